"""What every unit of a flowsheet has in common."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated, ClassVar, Self

import casadi as ca
from pydantic import BeforeValidator, Field, model_validator

from ...core.errors import FieldError, Keys
from ...core.schema import Schema
from ..algebra import Scalar, Vector
from ..sag.file import CircuitFile
from ..sizes.sieves import Sieves
from ..stream import Stream

MAX_BRANCHES = 20


def _name(given: object) -> object:
    # Streams are often numbered.
    name = str(given).strip() if type(given) in (int, str) else given
    if isinstance(name, str) and not (0 < len(name) <= 60 and name.isprintable()):
        raise ValueError("a name has 1 to 60 characters on one line. Change it")
    if isinstance(name, str) and "." in name:
        raise ValueError("a name cannot hold a dot, which joins keys. Use an underscore")
    return name


Name = Annotated[str, BeforeValidator(_name)]
Names = Annotated[
    tuple[Name, ...],
    BeforeValidator(lambda given: [given] if type(given) in (int, str) else given),
    Field(min_length=1, max_length=MAX_BRANCHES),
]


@dataclass(frozen=True)
class Site:
    """What all the units share."""

    sieves: Sieves
    ore_t_m3: float
    plants: Mapping[str, CircuitFile]
    """The plant files that units refer to, by the name that they use."""


@dataclass(frozen=True)
class Inlet:
    """What a unit works on."""

    streams: Sequence[Stream]
    mixed: Stream
    """The streams together, with any water that is added."""
    held: Stream
    """Its contents in t, if it has any."""


@dataclass(frozen=True)
class Made:
    """What a unit gives."""

    products: Sequence[Stream]
    results: Mapping[str, Scalar] = field(default_factory=dict)
    gain_tph: Vector | None = None
    """How fast its contents grow, as a stream's column."""


class Unit(Schema):
    """Any unit mixes its feeds, and may dilute them."""

    OUTLETS: ClassVar[tuple[str, ...]] = ()
    """The keys that name its products, in the order in which `run` gives them."""

    feed: Names
    """The stream that enters, or a list of them."""
    water_m3h: float = Field(default=0, ge=0)
    """Water added to the feed."""
    solids_pct: float | None = Field(default=None, gt=0, le=100)
    """Density control: water is added until the feed has no more solids than this."""

    @model_validator(mode="after")
    def _one_way_to_add_water(self) -> Self:
        if self.water_m3h and self.solids_pct is not None:
            raise FieldError(["solids_pct"], "this decides the water too. Remove one of them.")
        return self

    def outlets(self) -> dict[Keys, str]:
        """The names of its products, by their place in the unit."""
        return {(key,): getattr(self, key) for key in self.OUTLETS}

    def added_m3h(self, feed: Stream) -> Scalar:
        """The water that is added to this feed."""
        if self.solids_pct is None:
            return self.water_m3h
        return ca.fmax(feed.solids_tph * (100 / self.solids_pct - 1) - feed.water_tph, 0)

    def first_contents(self, site: Site) -> Stream | None:
        """A guess in t, for a unit whose contents must be solved for."""
        return None

    def run(self, site: Site, inlet: Inlet) -> Made:
        """Its equations."""
        raise NotImplementedError

    def remarks(self, results: Mapping[str, float]) -> list[str]:
        """Warnings about a solved state."""
        return []


class OneProduct(Unit):
    """A unit with a single product."""

    OUTLETS = ("product",)

    product: Name
    """The stream that leaves."""
