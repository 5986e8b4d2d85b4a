"""Whiten's crusher with King's appearance function (Apelt 2007, eqs. 3.101 and 3.106)."""

from typing import Self

import casadi as ca
from pydantic import Field, model_validator

from ...core.schema import Schema
from ..algebra import Matrix, Vector
from ..sizes import Sieves
from ..stream import Stream
from .appearance import appearance_matrix, impact_passing
from .classification import whiten_selection


class Crusher(Schema):
    """The pebble crusher."""

    k1_mm: float = Field(gt=0)
    """Nothing below this size is broken. Fitted."""
    k2_mm: float = Field(gt=0)
    """Everything above this size is broken. Fitted."""
    k3: float = Field(default=2.3, gt=0)
    """Shape of the selection curve between the two."""
    t10_pct: float = Field(default=12, gt=0, lt=100)
    """Fragments below a tenth of their parent's size."""
    appearance_exponent: float = Field(default=0.9, gt=0, le=3)
    """The exponent of King's appearance function. Fitted."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.k1_mm >= self.k2_mm:
            raise ValueError("k1_mm must be below k2_mm")
        return self


def crushing_matrix(selection: Vector, appearance: Matrix) -> Matrix:
    """Takes feed to product by size: what is selected is broken and offered again."""
    identity = ca.DM.eye(selection.shape[0])
    # The pan cannot break, so selecting all of it would never end.
    selection = ca.vertcat(selection[:-1], 0)
    cycle = ca.tril(identity - ca.mtimes(appearance, ca.diag(selection)))
    return ca.mtimes(ca.diag(1 - selection), ca.solve(cycle, identity))


def crusher_product(sieves: Sieves, crusher: Crusher, feed: Stream) -> Stream:
    """The crushed stream. The crusher holds nothing."""
    selection = whiten_selection(ca.DM(sieves.mean_mm), crusher.k1_mm, crusher.k2_mm, crusher.k3)
    t10 = crusher.t10_pct * ca.DM.ones(sieves.classes)
    appearance = appearance_matrix(impact_passing(sieves, t10, crusher.appearance_exponent))
    return Stream(ca.mtimes(crushing_matrix(selection, appearance), feed.ore_tph), feed.water_tph)
