"""What every reader of sieve data shares: the sizes, the pan, % passing, and closing to 100 %.

A column `sieve_mm` is always the aperture that a class lies on. What `size_mm` means differs by
tradition, so each reader states it as a `SizeMeaning`.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

import numpy as np

from ...core.errors import FieldError
from ..algebra import Array

if TYPE_CHECKING:
    from ...core.tables.reader import Table

SizeMeaning = Literal["aperture", "class mean"]

SIZE_COLUMNS = ("size_mm", "size_um", "sieve_mm", "sieve_um")
SURVEY_SLACK_PCT = 3.0
"""How far from 100 a stream's sizing may sum."""
GRINDING_SLACK_PCT = 5.0
"""The same for a laboratory test, whose product loses dust."""


def size_meaning(column: str, bare: SizeMeaning) -> SizeMeaning:
    """What a column's numbers are, to a reader that takes `size_mm` to mean `bare`."""
    return bare if column.startswith("size") else "aperture"


def sizes_with_pan(table: "Table", column: str, unit: str | None = None) -> Array:
    """A column of sizes, with 0 for the pan and NaN for what is neither."""
    sizes = table.parse(column, unit)
    sizes[[cell.casefold() == "pan" for cell in table.text(column)]] = 0
    return sizes


def retained_from_passing(passing_pct: Sequence[float] | Array) -> Array:
    """% in each class, the pan last. A class is negative where more passes a finer sieve."""
    return -np.diff([100, *passing_pct, 0])


def closes(total_pct: float, slack_pct: float = SURVEY_SLACK_PCT) -> bool:
    """Whether classes that sum to this can be a whole sample."""
    return abs(total_pct - 100) <= slack_pct


def check_sizing(retained_pct: Sequence[float], classes: int, keys: Sequence[str]) -> None:
    """Refuse what cannot be the % retained in each class."""
    if len(retained_pct) != classes:
        cure = f"Give {classes}: one for each sieve, then the pan."
        raise FieldError(keys, f"retained_pct has {len(retained_pct)} values. {cure}")
    if not closes(sum(retained_pct)):
        cure = "Give the % retained in each class, not the cumulative %."
        raise FieldError(keys, f"retained_pct sums to {sum(retained_pct):.4g}, not 100. {cure}")
