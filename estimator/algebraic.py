"""Total and ball charge from power and weight alone (Apelt 2007, eqs. 5.17 and 5.21).

Both readings are proportional to the charge's density, so their ratio gives the total charge,
and the density then gives the balls (eq. 3.61). The power factor and the tare are calibrated on
the model's starting point, as on one mill inspection.
"""

import math
from collections.abc import Mapping
from typing import Literal

import casadi as ca
from scipy.optimize import brentq

from ..core.errors import FieldError
from ..core.exchange import Estimate, Event
from ..core.schema import Schema
from ..core.signals import filter_memory
from ..core.units import Minutes
from ..plant.circuit_file import CircuitFile
from ..plant.kernel import Kernel, make_function
from ..plant.mill import surveyed_contents, tumble
from ..plant.steady import OperatingPoint
from ..plant.units.charge import bulk_density, charge_shape, charge_weight_t
from ..plant.units.power import charge_kw, no_load_kw

_FILLINGS = (0.03, 0.55)


class AlgebraicSettings(Schema):
    """The charge estimate of Apelt (2007), from power and weight."""

    type: Literal["algebraic"] = "algebraic"
    filter: Minutes = 10
    """Time constant of a filter on both readings. The estimate magnifies their noise."""


class AlgebraicEstimator:
    """Keeps its last estimate, and says so, while the readings have no physical solution."""

    def __init__(
        self, start: OperatingPoint, sample_min: float, settings: AlgebraicSettings
    ) -> None:
        file = start.plant.source
        if not isinstance(file, CircuitFile):
            raise FieldError(["type"], "the algebraic estimator needs a SAG circuit. Use ekf.")
        self._model = Kernel(start.plant.built("algebraic", lambda: _charge_function(file)))
        self._memory = filter_memory(settings.filter, sample_min)
        known = start.signals()
        self._speed = known["speed_pct_critical"] / 100
        self._filtered = {name: known[name] for name in ("power_kw", "weight_t")}
        self._charges = known["total_charge_pct"] / 100, known["ball_charge_pct"] / 100
        idle_kw, net_kw, charge_t = self._model(*self._charges, self._speed)[0]
        self._factor = (known["power_kw"] - idle_kw) / net_kw
        self._tare_t = known["weight_t"] - charge_t
        self._solved = True

    def step(self, time_min: float, readings: Mapping[str, float]) -> Estimate:
        """Solve for both charges."""
        for name, last in self._filtered.items():
            if math.isfinite(readings[name]):
                self._filtered[name] = last + (1 - self._memory) * (readings[name] - last)
        if math.isfinite(readings["speed_pct_critical"]):
            self._speed = readings["speed_pct_critical"] / 100
        charges = self._solve()
        events: tuple[Event, ...] = ()
        if (charges is not None) != self._solved:
            self._solved = not self._solved
            kind = "estimate_restored" if self._solved else "estimate_held"
            events = (Event(time_min, kind, "power and weight against a physical charge"),)
        total, balls = self._charges = charges or self._charges
        values = {"total_charge_pct": total, "ball_charge_pct": balls}
        values["rock_charge_pct"] = total - balls
        return Estimate({name: 100 * value for name, value in values.items()}, events=events)

    def _solve(self) -> tuple[float, float] | None:
        charge_t = self._filtered["weight_t"] - self._tare_t

        def power_error_kw(filling: float) -> float:
            idle_kw, net_kw, model_t = self._model(filling, 0, self._speed)[0]
            power_kw = idle_kw + self._factor * net_kw * charge_t / model_t
            return float(power_kw - self._filtered["power_kw"])

        if power_error_kw(_FILLINGS[0]) * power_error_kw(_FILLINGS[1]) >= 0:
            return None
        filling = brentq(power_error_kw, *_FILLINGS)
        all_rock_t, all_balls_t = (self._model(filling, b, self._speed)[0][2] for b in (0, filling))
        share = (charge_t - all_rock_t) / (all_balls_t - all_rock_t)
        return (filling, filling * share) if 0 <= share <= 1 else None


def _charge_function(file: CircuitFile) -> ca.Function:
    """(total filling, ball filling, speed) to no-load power, charge power and charge weight."""
    filling, balls, speed = ca.SX.sym("filling"), ca.SX.sym("balls"), ca.SX.sym("speed")
    shell, ore_t_m3 = file.mill.shell(), file.ore.density_t_m3
    surveyed = tumble(file, shell, surveyed_contents(file), file.mill.speed_pct_critical / 100)
    pulp = surveyed.discharge
    density = bulk_density(
        filling,
        balls,
        ore_t_m3=ore_t_m3,
        void_fill=surveyed.hold_up / (file.mill.porosity * filling),
        slurry_solids_by_volume=pulp.solids_tph / ore_t_m3 / pulp.volume_m3h(ore_t_m3),
        steel_t_m3=file.balls.density_t_m3,
        porosity=file.mill.porosity,
    )
    shape = charge_shape(shell, filling, speed)
    results = ca.vertcat(
        no_load_kw(shell, speed),
        charge_kw(shell, shape, density),
        charge_weight_t(shell, shape, filling, density),
    )
    return make_function("charge", [filling, balls, speed], [results])
