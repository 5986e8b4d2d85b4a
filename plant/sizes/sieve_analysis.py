"""A sieve analysis as a laboratory reports it: retained or passing, in mm, µm or mesh.

Mesh numbers stand for the standard apertures of ISO 565 and ASTM E11.
"""

from itertools import pairwise
from pathlib import Path
from typing import Any, Literal, Self

import casadi as ca
import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from ...core.errors import FieldError, InputError
from ...core.schema import Schema
from ...core.units import conversion_factor
from ..algebra import TINY, Vector
from .sieve_tables import SIZE_COLUMNS, check_sizing, retained_from_passing, sizes_with_pan
from .sieves import Sieves, passing_at, retained

MAX_SIEVES = 80

# Aperture in mm, Tyler mesh, US mesh.
_MESHES = (
    (8.0, 2.5, None), (6.7, 3, None), (5.6, 3.5, 3.5), (4.75, 4, 4), (4.0, 5, 5), (3.35, 6, 6),
    (2.8, 7, 7), (2.36, 8, 8), (2.0, 9, 10), (1.7, 10, 12), (1.4, 12, 14), (1.18, 14, 16),
    (1.0, 16, 18), (0.85, 20, 20), (0.71, 24, 25), (0.6, 28, 30), (0.5, 32, 35), (0.425, 35, 40),
    (0.355, 42, 45), (0.3, 48, 50), (0.25, 60, 60), (0.212, 65, 70), (0.18, 80, 80),
    (0.15, 100, 100), (0.125, 115, 120), (0.106, 150, 140), (0.09, 170, 170), (0.075, 200, 200),
    (0.063, 250, 230), (0.053, 270, 270), (0.045, 325, 325), (0.038, 400, 400),
    (0.032, 450, 450), (0.025, 500, 500), (0.02, 635, 635),
)  # fmt: skip
_MESH_MM = {
    "mesh": {tyler: mm for mm, tyler, _ in _MESHES},
    "us_mesh": {us: mm for mm, _, us in _MESHES if us},
}
# Every one of these is an aperture here, `size_mm` too.
_SIZE_COLUMNS = {
    **{name: name.rpartition("_")[2] for name in SIZE_COLUMNS},
    "mesh": "mesh",
    "tyler_mesh": "mesh",
    "us_mesh": "us_mesh",
}
_AMOUNTS = ("retained_pct", "passing_pct")


class SieveAnalysis(Schema):
    """Measured sizes, written out or in a table."""

    type: Literal["sieves"]
    """The source of the sizes."""
    apertures: tuple[PositiveFloat, ...] = Field(default=(), max_length=MAX_SIEVES)
    """The sieves, coarsest first. By default the flowsheet's."""
    unit: Literal["mm", "um", "µm", "mesh", "us_mesh"] = "mm"
    """Of the apertures. `mesh` is Tyler's."""
    retained_pct: tuple[NonNegativeFloat, ...] = ()
    """On each sieve, then in the pan."""
    passing_pct: tuple[NonNegativeFloat, ...] = ()
    """Cumulative, through each sieve."""
    file: str | None = None
    """A table in place of the above: sieve_mm, sieve_um, mesh or us_mesh, and one kind of %."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if sum(map(bool, (self.retained_pct, self.passing_pct, self.file))) != 1:
            raise FieldError([], "give one of retained_pct, passing_pct and file.")
        if self.file and self.apertures:
            raise FieldError(["apertures"], "the file gives the apertures. Remove these.")
        if self.apertures:
            self.fractions(self.sieves)
        return self

    @property
    def sieves(self) -> Sieves:
        """The analysis's own series."""
        if meshes := _MESH_MM.get(self.unit):
            for i, mesh in enumerate(self.apertures):
                if mesh not in meshes:
                    cure = "Tyler's series is mesh and the American us_mesh; or give mm."
                    raise FieldError(["apertures", i], f"{mesh:g} is no {self.unit} sieve. {cure}")
            sizes_mm = [meshes[mesh] for mesh in self.apertures]
        else:
            sizes_mm = [round(a * conversion_factor(self.unit, "mm"), 12) for a in self.apertures]
        if len(sizes_mm) < 2 or any(coarse <= fine for coarse, fine in pairwise(sizes_mm)):
            raise FieldError(["apertures"], "list two sieves or more, the coarsest first.")
        return Sieves(tuple(sizes_mm))

    def fractions(self, own: Sieves) -> Vector:
        """Fraction in each class of the series that the analysis was made on."""
        count, through = len(own.apertures_mm), self.passing_pct
        if through:
            if len(through) != count:
                cause = f"there are {len(through)} values for {count} sieves."
                raise FieldError(["passing_pct"], f"{cause} Give one for each, and no pan.")
            if (retained_from_passing(through) < 0).any():
                cure = "Give the cumulative % through each, from 100 down."
                raise FieldError(["passing_pct"], f"more passes a finer sieve. {cure}")
            if through[0] <= 1:
                cure = "Give %, not fractions, and start from a sieve that most of it passes."
                raise FieldError(["passing_pct"], f"{through[0]:g} % passes the top sieve. {cure}")
            return retained(ca.DM(through) / 100)
        check_sizing(self.retained_pct, own.classes, ["retained_pct"])
        return ca.DM(self.retained_pct) / sum(self.retained_pct)

    def passing(self, sieves: Sieves) -> Vector:
        """Fraction passing each sieve of any series."""
        own = self.sieves if self.apertures else sieves
        # So large a mass that the guard against an empty stream leaves no trace of oversize.
        return passing_at(own, self.fractions(own) / TINY, sieves.apertures_mm)


def read_analysis(path: Path) -> tuple[SieveAnalysis, list[str]]:
    """The analysis in a table, and what was assumed. A pan that is left out takes the rest."""
    from ...core.tables.reader import read_table

    table = read_table(path, expect=[*_SIZE_COLUMNS, *_AMOUNTS])
    size = next((name for name in _SIZE_COLUMNS if table.find(name)), None)
    amount = next((name for name in _AMOUNTS if table.find(name)), None)
    if size is None or amount is None:
        wanted = ", ".join(_AMOUNTS if size else _SIZE_COLUMNS)
        raise InputError(f"{path}: a column is missing. Add one of {wanted}.")
    apertures, amounts = sizes_with_pan(table, size), table.numbers(amount)
    pan = apertures == 0
    for row in np.flatnonzero(~pan & ~(apertures > 0)).tolist():
        raise table.error(row, size, "this is no sieve. Write its size, or pan.")
    for row in np.flatnonzero(amounts < 0).tolist():
        raise table.error(row, amount, "it is below 0. Write a percentage.")
    if len(table) > MAX_SIEVES + 1 or pan.all() or pan.sum() > 1:
        raise InputError(f"{path}: give from 2 to {MAX_SIEVES} sieves, and at most one pan.")
    unit = _SIZE_COLUMNS[size]
    rows = np.flatnonzero(~pan)
    rows = rows[np.argsort(apertures[rows] * (1 if unit in _MESH_MM else -1))]
    values = amounts[rows].tolist()
    if amount == "retained_pct":
        rest = max(100 - sum(values), 0) if sum(values) > 1 else 0
        values += amounts[pan].tolist() or [rest]
    fields: dict[str, Any] = {"apertures": tuple(apertures[rows].tolist()), amount: tuple(values)}
    fields["unit"] = unit
    analysis = SieveAnalysis.model_construct(type="sieves", **fields)
    try:
        analysis.fractions(analysis.sieves)
    except FieldError as error:
        raise InputError(f"{path}: {error.message}") from None
    return analysis, list(table.notes)
