"""A flow of ore, by size class, and water."""

from dataclasses import dataclass

import casadi as ca

from .algebra import TINY, Scalar, Vector


@dataclass(frozen=True)
class Stream:
    """Dry ore in each size class and water, both in t/h."""

    ore_tph: Vector
    water_tph: Scalar

    @classmethod
    def from_column(cls, column: Vector) -> "Stream":
        """The stream whose `column` this is."""
        return cls(column[:-1], column[-1])

    @property
    def column(self) -> Vector:
        """Ore by class, then water."""
        return ca.vertcat(self.ore_tph, self.water_tph)

    @property
    def solids_tph(self) -> Scalar:
        """Dry ore of all sizes."""
        return ca.sum1(self.ore_tph)

    @property
    def solids_pct(self) -> Scalar:
        """Solids by mass."""
        return 100 * self.solids_tph / (self.solids_tph + self.water_tph + TINY)

    def volume_m3h(self, ore_density_t_m3: Scalar) -> Scalar:
        """Pulp flow."""
        return self.solids_tph / ore_density_t_m3 + self.water_tph

    def split(self, ore_share: Vector, water_share: Scalar) -> tuple["Stream", "Stream"]:
        """The given shares, and the rest."""
        part = Stream(self.ore_tph * ore_share, self.water_tph * water_share)
        return part, Stream(self.ore_tph * (1 - ore_share), self.water_tph * (1 - water_share))

    def __add__(self, other: "Stream") -> "Stream":
        """The two streams mixed."""
        return Stream(self.ore_tph + other.ore_tph, self.water_tph + other.water_tph)
