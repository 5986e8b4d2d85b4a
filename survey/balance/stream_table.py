"""Reads a survey from a table with a column for each stream and a row for each item."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from ...core.errors import FieldError, InputError, quote, suggest
from ...core.tables.cells import Floats
from ...core.tables.headers import Header, closest, fold, split_unit
from ...core.tables.reader import Table, read_table
from ...core.units import conversion_factor, is_unit
from ...core.yaml_files.explain import explain
from ...plant.sizes.sieve_tables import closes, retained_from_passing
from ...plant.sizes.sieves import Sieves
from .balancing import Balanced, balance_survey
from .network import MAX_FLOWS, MAX_SIEVES, MAX_STREAMS, UNIT_TYPES, Pipe, Survey
from .samples import SIZES, Sample

_NUMBERS = {
    **dict.fromkeys((name for name in Sample.model_fields if "_tph" in name), "t/h"),
    **dict.fromkeys(("pulp_m3h", "pulp_m3h_sigma"), "m³/h"),
    **dict.fromkeys(("solids_pct", "solids_pct_sigma", "retained_pct_sigma", "sigma_pct"), "%"),
    **dict.fromkeys(("pulp_density_t_m3", "pulp_density_t_m3_sigma", "ore_density_t_m3"), "t/m³"),
}
_LABELS = ("from", "to", "from_type", *_NUMBERS, "pan")
_REMARKS = ("remark", "remarks", "note", "notes", "comment", "comments")
_NO_UNIT = ("", "-", "–", "—")
# No sieve is this coarse, so such apertures were meant in µm.
_COARSEST_MM = 1500


class StreamTable:
    """The samples of a table. Stream and unit names keep their letter case."""

    def __init__(self, path: str | os.PathLike[str] | pd.DataFrame) -> None:
        self.table = table = read_table(path, expect=["item"])
        self.items = table.find("item") or table.columns[0]
        self.streams = [name for name in table.columns if name != self.items]
        for name in list(self.streams):
            if fold(name) in _REMARKS or not any(table.text(name)):
                self.streams.remove(name)
                table.note(f"Column {quote(name)} was skipped, as it is not a stream.")
        if not self.streams:
            raise InputError(f"{table.name}: no streams. Add a column for each, beside the items.")
        for header in table.headers:
            if header.aliases[:1] and header.name.startswith(f"{header.aliases[0]} #"):
                cause = f"two columns are called {quote(header.aliases[0])}"
                raise InputError(f"{table.name}: {cause}. Give each stream its own name.")
        most_rows = MAX_SIEVES + len(_LABELS)
        for count, limit, what in (
            (len(self.streams), MAX_STREAMS, "streams"),
            (len(table), most_rows, "rows"),
            (len(self.streams) * len(table), MAX_FLOWS, "cells"),
        ):
            if count > limit:
                cure = "Balance the circuit in parts, or on fewer sieves."
                raise InputError(f"{table.name}: more than {limit:,} {what}. {cure}")
        self.rows: dict[str, int] = {}
        self.sieve_rows: list[int] = []
        self._sort_rows()
        self.sieves = self._sieves()
        self.samples = {name: self._sample(name) for name in self.streams}

    def survey(self) -> Survey:
        """The samples with their connections, checked."""
        for label in ("from", "to"):
            if label not in self.rows:
                cure = "Add rows from and to, with the unit at each end of each stream."
                raise InputError(f"{self.table.name}: no row {quote(label)}. {cure}")
        spelled: dict[str, str] = {}
        types: dict[str, str] = {}
        pipes = {}
        for name, sample in self.samples.items():
            ends = (self._word(name, "from"), self._word(name, "to"))
            source, destination = (spelled.setdefault(end.casefold(), end) for end in ends)
            pipes[name] = Pipe(source, destination, sample)
            if kind := self._word(name, "from_type").lower():
                if kind not in UNIT_TYPES:
                    cause = f"{quote(kind)} is not a type of unit.{suggest(kind, UNIT_TYPES)}"
                    raise self._error(name, "from_type", cause)
                if types.setdefault(source, kind) != kind:
                    cause = f"{quote(source)} is a {types[source]} already. Give it one type."
                    raise self._error(name, "from_type", cause)
        survey = Survey(self.sieves, pipes, types, self._ore_density())
        with self.located():
            survey.check()
        return survey

    @contextmanager
    def located(self) -> Iterator[None]:
        """Give its cell to a `FieldError` whose keys are a stream and an item."""
        try:
            yield
        except FieldError as error:
            raise self._error(str(error.keys[0]), str(error.keys[1]), error.message) from None

    def _sort_rows(self) -> None:
        first = self.items
        labels = [Header(text, split_unit(text)[1]) for text in self.table.text(first)]
        for label in _LABELS:
            found = [row for row in closest(labels, label) if row not in self.rows.values()]
            if len(found) > 1:
                raise self.table.error(found[1], first, f"a second row {quote(label)}. Keep one.")
            if found:
                self.rows[label] = found[0]
        self._units = {label: labels[row].unit for label, row in self.rows.items()}
        for row, header in enumerate(labels):
            if row in self.rows.values():
                continue
            if not header.name.lstrip("+-−<'=\" .,")[:1].isdigit():
                hint = suggest(fold(header.name), _LABELS)
                cause = f"{quote(header.name)} is neither a sieve size nor an item.{hint}"
                raise self.table.error(row, first, cause)
            self.sieve_rows.append(row)

    def _sieves(self) -> Sieves | None:
        first, rows = self.items, self.sieve_rows
        # The pan is often written as 0, or as "-38" for what passes the finest sieve.
        texts = self.table.text(first)
        for row in [row for row in rows if texts[row][0] in "-−<"]:
            self._take_as_pan(row)
        sizes = dict(zip(rows, self._numbers(rows, first, "mm").tolist(), strict=True))
        for row in [row for row in rows if sizes[row] == 0]:
            self._take_as_pan(row)
        if not rows:
            return None
        rows.sort(key=lambda row: -sizes[row])
        for coarse, fine in pairwise(rows):
            if sizes[coarse] == sizes[fine]:
                raise self.table.error(fine, first, "this sieve is listed twice. Keep one.")
        if not (sizes[rows[-1]] >= 1e-4 and sizes[rows[0]] <= _COARSEST_MM):
            cure = 'Write sizes in mm, or with their unit, as in "2360 µm".'
            raise self.table.error(rows[0], first, f"no sieves have these sizes. {cure}")
        if sizes[rows[-1]] >= 20:
            self.table.note('Sieve sizes were read as mm. For microns, write "38 µm".')
        return Sieves(tuple(sizes[row] for row in rows))

    def _take_as_pan(self, row: int) -> None:
        if self.rows.setdefault("pan", row) != row:
            cause = "a second pan. Name each class by the sieve that it lies on."
            raise self.table.error(row, self.items, cause)
        self.sieve_rows.remove(row)

    def _sample(self, stream: str) -> Sample:
        values: dict[str, Any] = {
            label: value
            for label in _NUMBERS
            if label in Sample.model_fields and (value := self._number(stream, label)) is not None
        }
        if self.sieves and (sizes := self._sizes(stream)) is not None:
            values[SIZES] = sizes
        try:
            return Sample.model_validate(values)
        except ValidationError as failure:
            error = explain(failure, Sample, values)
            rows = [*self.sieve_rows, self.rows.get("pan")]
            if len(error.keys) > 1 and (row := rows[int(error.keys[1])]) is not None:
                raise self.table.error(row, stream, "this is negative. Use 0 or more.") from None
            message = error.message.removeprefix(f"{SIZES}: ")
            raise self._error(stream, str(error.keys[0]), message) from None

    def _sizes(self, stream: str) -> list[float | None] | None:
        rows = self.sieve_rows + [self.rows[pan] for pan in ("pan",) if pan in self.rows]
        sizes = self._numbers(rows, stream, "%")
        if not np.nansum(np.abs(sizes)):
            return None
        if "pan" not in self.rows:
            given = ~np.isnan(sizes)
            retained = retained_from_passing(sizes[given])
            if (retained < 0).any() or closes(np.nansum(sizes)):
                cure = 'Add a row "pan", or give cumulative % passing.'
                raise self._error(stream, SIZES, f"the sizes have no pan. {cure}")
            self.table.note("With no pan row, the sizes were read as cumulative % passing.")
            sizes = np.append(sizes, 0)
            sizes[np.append(given, True)] = retained
        return [None if np.isnan(value) else value for value in sizes.tolist()]

    def _ore_density(self) -> float | None:
        stated = {name: self._number(name, "ore_density_t_m3") for name in self.streams}
        values = {value: name for name, value in stated.items() if value is not None}
        for value, name in values.items():
            if len(values) > 1 or not 1 < value < 8:
                cause = "the ore needs one density, between 1 and 8 t/m³. Give it once."
                raise self._error(name, "ore_density_t_m3", cause)
        return next(iter(values), None)

    def _number(self, stream: str, label: str) -> float | None:
        if label not in self.rows:
            return None
        unit = self._units[label] if is_unit(self._units[label]) else _NUMBERS[label]
        value = float(self._numbers([self.rows[label]], stream, unit)[0])
        try:
            return None if np.isnan(value) else value * conversion_factor(unit, _NUMBERS[label])
        except InputError as error:
            raise self._error(self.items, label, str(error)) from None

    def _numbers(self, rows: list[int], column: str, unit: str) -> Floats:
        """Some cells of a column. Each row has its own unit, so they are read apart."""
        table = self.table
        grid = replace(table.grid, cells=table.grid.cells[rows], lines=table.lines[rows])
        labels = column == self.items
        # A stream called "feed_t" declares no unit.
        headers = [Header(h.name, h.unit if labels and h.unit else unit) for h in table.headers]
        part = Table(headers, grid, marks=table.proven_marks)
        return part.numbers(column, blanks=not labels, unit=unit) if rows else np.zeros(0)

    def _word(self, stream: str, label: str) -> str:
        word = self.table.text(stream)[self.rows[label]] if label in self.rows else ""
        return "" if word in _NO_UNIT else " ".join(word.split())

    def _error(self, stream: str, label: str, message: str) -> InputError:
        row = self.rows.get(label, self.sieve_rows[0] if self.sieve_rows else 0)
        return self.table.error(row, stream, message)


def balance_table(streams: StreamTable, method: str) -> Balanced:
    """The table's survey, balanced, with what was assumed in reading it among the notes."""
    try:
        balanced = balance_survey(streams.survey(), method)
    except FieldError as error:
        raise InputError(f"--method: {error.message}") from None
    return replace(balanced, notes=[*streams.table.notes, *balanced.notes])


def table_of(survey: Survey, streams: Mapping[str, Mapping[str, Any]]) -> pd.DataFrame:
    """Balanced streams in the layout that `StreamTable` reads."""
    numbers = ["solids_tph", "water_tph", "solids_pct"]
    columns = [["from", "from_type", "to", *numbers, *survey.sieve_labels]]
    for name, pipe in survey.pipes.items():
        kind = survey.units[pipe.source].type if pipe.source else ""
        values = [*(streams[name][key] for key in numbers), *streams[name].get(SIZES, ())]
        columns.append([pipe.source, kind, pipe.destination, *values])
    return pd.DataFrame(zip(*columns, strict=True), columns=["item", *survey.pipes])
