"""Grinding tests: feeds, and their products after a time, by size class."""

from dataclasses import dataclass

import numpy as np

from ...core.errors import InputError, quote
from ...core.tables.reader import Table
from ...plant.algebra import Array
from ...plant.sizes.sieve_tables import (
    GRINDING_SLACK_PCT,
    SIZE_COLUMNS,
    closes,
    retained_from_passing,
    size_meaning,
)
from .curve_tables import numbers_within, one_column, size_classes

COLUMNS = ("test", "time_min", *SIZE_COLUMNS, "retained_pct", "passing_pct", "sigma_pct")
MAX_CLASSES = 50
MAX_PRODUCTS = 100
MAX_TIME_MIN = 1e6

_ROUNDING_PCT = 0.5


@dataclass(frozen=True)
class Product:
    """One product and its feed, in % by class with the pan last."""

    test: str
    time_min: float
    feed_pct: Array
    retained_pct: Array
    """NaN where a class was not measured."""
    sigma_pct: Array
    """NaN where the general error model holds."""

    @property
    def reached(self) -> Array:
        """1 for the classes that can hold anything: the feed's coarsest and all below it."""
        return np.maximum.accumulate(np.sign(self.feed_pct))


@dataclass(frozen=True)
class GrindingData:
    """Products on one series of mean sizes, which leaves out the pan."""

    name: str
    title: str
    size_mm: Array
    products: tuple[Product, ...]
    notes: tuple[str, ...]


def check_extent(name: str, classes: int, products: int) -> None:
    """Refuse more than can be fitted in reasonable time."""
    if classes > MAX_CLASSES or products > MAX_PRODUCTS:
        raise InputError(
            f"{name}: {classes} size classes and {products} products are over the limit of "
            f"{MAX_CLASSES} and {MAX_PRODUCTS}. Use one sieve series, or fit fewer tests."
        )


def closed(masses_pct: Array, place: str, sample: str, notes: list[str]) -> Array:
    """An analysis as given if it adds up to 100 but for rounding, or scaled if it nearly does."""
    total = float(np.nansum(masses_pct))
    if closes(total, _ROUNDING_PCT) or (total < 100 and np.isnan(masses_pct).any()):
        return masses_pct
    if not closes(total, GRINDING_SLACK_PCT):
        raise InputError(
            f"{place}: {sample} adds up to {total:.4g} %. "
            "Give the % retained in each class, the pan included."
        )
    notes.append(f"Scaled to 100 % from {total:.4g}: {sample}.")
    return masses_pct * 100 / total


def grinding_data(table: Table, title: str) -> GrindingData:
    """The tests in a table with one row for each size of each sample. Time 0 is the feed."""
    size_column = one_column(table, SIZE_COLUMNS)
    mass_column = one_column(table, ("retained_pct", "passing_pct"))
    classes = size_classes(table, size_column)
    times = numbers_within(table, "time_min", 0, MAX_TIME_MIN).tolist()
    masses = numbers_within(table, mass_column, 0, 100, blanks=True)
    sigmas = numbers_within(table, "sigma_pct", 1e-6, 1e6, optional=True)
    samples: dict[tuple[str, float], dict[int, int]] = {}
    for row, (test, time) in enumerate(zip(_test_names(table), times, strict=True)):
        if samples.setdefault((test, time), {}).setdefault(int(classes.of_row[row]), row) != row:
            raise table.error(
                row,
                size_column,
                f"{_sample_name(test, time)} has this size twice. Give a repeat its own test name.",
            )
    count = len(classes.size_mm) + 1
    check_extent(table.name, count, sum(time > 0 for _, time in samples))

    def analysis(test: str, time: float) -> Array:
        rows, sample = samples[test, time], _sample_name(test, time)
        place = f"{table.name}, {table.grid.line_word} {table.lines[min(rows.values())]}"
        for absent in sorted(set(range(min(rows), count - 1)) - set(rows)):
            raise InputError(
                f"{place}: {sample} has no row for the class of {classes.size_mm[absent]:.4g} mm. "
                "Add it; every sample needs the same sizes below its coarsest."
            )
        for row in rows.values():
            if np.isnan(masses[row]) and (time == 0 or mass_column == "passing_pct"):
                raise table.error(row, mass_column, "the value is missing. Write a number.")
        values = np.full(count, 0.0 if mass_column == "retained_pct" else 100.0)
        values[list(rows)] = masses[list(rows.values())]
        if mass_column == "passing_pct":
            values = retained_from_passing(values[:-1])
            for rise in np.flatnonzero(values < 0).tolist():
                raise table.error(rows[rise], mass_column, "more passes than on a coarser sieve.")
        elif count - 1 not in rows:
            values[-1] = np.maximum(100 - values.sum(), 0)
            table.note("Where a sample has no row for the pan, the pan took the remainder.")
        return closed(values, place, sample, table.notes)

    feeds = {test: analysis(test, time) for test, time in samples if time == 0}
    products = []
    for (test, time), rows in samples.items():
        if test not in feeds:
            message = f"test {quote(test)} has no feed. Add its rows, with a time of 0."
            raise table.error(min(rows.values()), "time_min", message)
        if time > 0:
            sigma_pct = np.full(count, np.nan)
            sigma_pct[list(rows)] = sigmas[list(rows.values())]
            products.append(Product(test, time, feeds[test], analysis(test, time), sigma_pct))
    for test in feeds:
        if all(product.test != test for product in products):
            message = f"test {quote(test)} has no product. Add one, with a time above 0."
            raise table.error(min(samples[test, 0].values()), "time_min", message)
    if mass_column == "passing_pct" and size_meaning(size_column, "class mean") == "class mean":
        table.note("Each % passing was taken to be that of the class's lower sieve.")
    return GrindingData(table.name, title, classes.size_mm, tuple(products), tuple(table.notes))


def _test_names(table: Table) -> list[str]:
    """A spreadsheet often names a test on its first row only."""
    if table.find("test") is None:
        return ["1"] * len(table)
    names, spelling = table.text("test"), dict[str, str]()
    for row, name in enumerate(names):
        if not (name or row):
            raise table.error(row, "test", "the cell is empty. Name the test.")
        if not name:
            table.note("An empty test name was taken to be the one above it.")
        names[row] = spelling.setdefault(name.casefold(), name) if name else names[row - 1]
    return names


def _sample_name(test: str, time_min: float) -> str:
    return f"test {quote(test)} at {time_min:g} min"
