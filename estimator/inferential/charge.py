"""Total and ball charge from power, from weight, and from both (Apelt 2007, section 5.1.3).

Power is Morrell's (eq. 5.17) and weight is the resting charge plus a tare (eq. 5.21), both with
the density of eq. 3.61. Both are proportional to that density, so their ratio gives the total
charge, and the density then gives the balls. One reading alone gives one charge if the other is
assumed. Charges are fractions of mill volume, and are sought from 0.03 to 0.55.

Eq. 3.61 packs rock as loosely as balls. Graded rock packs tighter, so some of a rise in the rock
is read as balls.
"""

from dataclasses import dataclass

import casadi as ca

from ...plant.algebra import TINY, Scalar
from ...plant.equipment.charge import bulk_density, charge_shape, charge_weight_t
from ...plant.equipment.grate import media_flow_m3h
from ...plant.equipment.power import charge_kw, no_load_kw
from ...plant.equipment.shell import Shell
from ...plant.sag.file import CircuitFile
from ...plant.stream import Stream
from .roots import newton

FILLINGS = (0.03, 0.55)

Solution = tuple[Scalar, Scalar]
"""A charge, and 1 if it is physical, else 0."""


@dataclass(frozen=True)
class ChargeModel:
    """A mill at one speed and discharge. Its power factor and tare are those of `file`."""

    file: CircuitFile
    shell: Shell
    speed_fraction: Scalar
    discharge: Stream
    density_factor: Scalar = 1.0

    @property
    def hold_up(self) -> Scalar:
        """Slurry in the charge, as a fraction of mill volume (eq. 5.11)."""
        flow_m3h = self.discharge.volume_m3h(self.file.ore.density_t_m3)
        full_m3h = media_flow_m3h(self.shell, self.file.grate, 1.0, self.speed_fraction)
        return ca.sqrt(flow_m3h / full_m3h + TINY)

    def readings(self, total: Scalar, balls: Scalar) -> tuple[Scalar, Scalar]:
        """Power in kW and weight in t."""
        kw, tonnes = self._per_density(total)
        density = self._density(total, balls)
        return self._idle_kw + kw * density, self.file.mill.tare_t + tonnes * density

    def from_both(self, power_kw: Scalar, weight_t: Scalar) -> tuple[Scalar, Scalar, Scalar]:
        """Total charge, ball charge, and 1 if they are physical, else 0."""
        net_kw, charge_t = power_kw - self._idle_kw, weight_t - self.file.mill.tare_t

        def error_kw(total: Scalar) -> Scalar:
            kw, tonnes = self._per_density(total)
            return kw / tonnes * charge_t - net_kw

        total, found = newton(error_kw, 0.23, FILLINGS, 4)
        balls, physical = self.balls_from_weight(weight_t, total)
        return total, balls, found * physical

    def total_from_weight(self, weight_t: Scalar, balls: Scalar) -> Solution:
        """At an assumed ball charge."""
        total, found = newton(lambda j: self.readings(j, balls)[1] - weight_t, 0.23, FILLINGS, 3)
        return total, found * (total >= balls)

    def total_from_power(self, power_kw: Scalar, balls: Scalar) -> Solution:
        """At an assumed ball charge. Of the two fillings that draw one power, the lower."""
        start = ca.fmax(balls, 0.1)
        total, found = newton(lambda j: self.readings(j, balls)[0] - power_kw, start, FILLINGS, 6)
        return total, found * (total >= balls)

    def balls_from_weight(self, weight_t: Scalar, total: Scalar) -> Solution:
        """At an assumed total charge."""
        charge_t = weight_t - self.file.mill.tare_t
        return self._balls(total, charge_t / self._per_density(total)[1])

    def balls_from_power(self, power_kw: Scalar, total: Scalar) -> Solution:
        """At an assumed total charge."""
        return self._balls(total, (power_kw - self._idle_kw) / self._per_density(total)[0])

    @property
    def _idle_kw(self) -> Scalar:
        return no_load_kw(self.shell, self.speed_fraction)

    def _per_density(self, total: Scalar) -> tuple[Scalar, Scalar]:
        shape = charge_shape(self.shell, total, self.speed_fraction)
        net_kw = self.file.mill.power_factor * charge_kw(self.shell, shape, 1.0)
        mill = self.file.mill
        tonnes = charge_weight_t(self.shell, shape, total, 1.0, mill.flight_share, mill.weight_span)
        return net_kw, tonnes

    def _density(self, total: Scalar, balls: Scalar) -> Scalar:
        file, pulp = self.file, self.discharge
        ore_t_m3 = file.ore.density_t_m3
        return self.density_factor * bulk_density(
            total,
            balls,
            ore_t_m3=ore_t_m3,
            void_fill=self.hold_up / (file.mill.porosity * total),
            slurry_solids_by_volume=pulp.solids_tph / ore_t_m3 / (pulp.volume_m3h(ore_t_m3) + TINY),
            steel_t_m3=file.balls.density_t_m3,
            porosity=file.mill.porosity,
        )

    def _balls(self, total: Scalar, density_t_m3: Scalar) -> Solution:
        all_rock, all_balls = self._density(total, 0.0), self._density(total, total)
        share = (density_t_m3 - all_rock) / (all_balls - all_rock)
        return total * share, (share >= 0) * (share <= 1)
