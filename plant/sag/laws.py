"""The equations of a SAG mill that a plant file can replace."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

from pydantic import PrivateAttr, model_validator

from ...core.errors import FieldError, quote, suggest
from ...core.schema import Schema
from ..algebra import Scalar, Vector
from ..equipment.power import no_load_kw
from ..equipment.shell import Shell
from ..own_code import CODE_NAME, OwnFunction, own_function, permission
from .austin import austin_kw


@dataclass(frozen=True)
class MillState:
    """What a law is told. docs/how-to/own-equations.md describes each field."""

    diameter_m: Scalar
    length_m: Scalar
    trunnion_diameter_m: Scalar
    cone_angle_deg: Scalar
    volume_m3: Scalar
    speed_fraction: Scalar
    filling: Scalar
    ball_filling: Scalar
    hold_up: Scalar
    charge_density_t_m3: Scalar
    ore_density_t_m3: Scalar
    ball_density_t_m3: Scalar
    ore_t: Vector
    water_t: Scalar
    size_mm: Vector
    sieves_mm: Vector
    t10_pct: Vector = None


def _austin(mill: MillState, stock: Scalar) -> Scalar:
    shell = Shell(mill.diameter_m, mill.length_m, mill.trunnion_diameter_m, mill.cone_angle_deg)
    charge = mill.filling, mill.ball_filling, mill.ore_density_t_m3, mill.ball_density_t_m3
    return no_load_kw(shell, mill.speed_fraction) + austin_kw(shell, mill.speed_fraction, *charge)


_SHIPPED: dict[str, dict[str, Callable[..., Any] | None]] = {
    "power": {"morrell": None, "austin": _austin}
}
_WANTED = {
    "power": "the power in kW",
    "discharge": "a rate per hour for each of mill.size_mm",
    "breakage_rates": "a rate per hour for each of mill.size_mm",
    "appearance": "the share of each parent (column) that passes each sieve (row)",
    "wear": "the liner's loss in t/h",
}


class Laws(Schema):
    """Equations in place of the stock ones, as `module:function`. Those need `--allow-code`."""

    power: str | None = None
    """Power at the motor. `morrell`, the default, and `austin` ship."""
    discharge: str | None = None
    """Rate at which each size leaves the mill."""
    breakage_rates: str | None = None
    """Rate at which each size is struck."""
    appearance: str | None = None
    """Sizes of the fragments."""
    wear: str | None = None
    """Steel that the liner loses."""

    _functions: dict[str, OwnFunction] = PrivateAttr(default_factory=dict)

    @model_validator(mode="after")
    def _found(self) -> Self:
        now = permission()
        for kind, name in self.stated.items():
            shipped = _SHIPPED.get(kind, {})
            if (word := name.strip().lower()) in shipped:
                self._functions |= {kind: OwnFunction(word, shipped[word])} if shipped[word] else {}
            elif not re.match(CODE_NAME, name):
                cure = suggest(name, shipped) or " Name your own as module:function."
                raise FieldError([kind], f"no {kind} law is called {quote(name)}.{cure}")
            elif now.allowed or name in now.passed or not now.describing:
                self._functions[kind] = own_function(name, (kind,))
        return self

    @property
    def stated(self) -> dict[str, str]:
        """The names, by kind."""
        return {kind: name for kind, name in self if name is not None}

    @property
    def functions(self) -> dict[str, OwnFunction]:
        """Those that are not the stock equation, by kind."""
        return self._functions

    def record(self, prefix: str = "") -> dict[str, dict[str, str]]:
        """Of each of `functions`, by its key in the file."""
        return {f"{prefix}laws.{kind}": law.record for kind, law in self._functions.items()}

    def apply(self, kind: str, mill: MillState, stock: Any) -> Any:
        """The answer of one of `functions`, which must be shaped as the stock equation's."""
        law, keys = self._functions[kind], ("laws", kind)
        law = OwnFunction(law.name, law.function or _SHIPPED.get(kind, {}).get(law.name))
        return law.checked(keys, law(keys, mill, stock), stock.shape, _WANTED[kind])
