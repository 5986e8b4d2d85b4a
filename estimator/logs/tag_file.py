"""The tag file: what a log's columns are, how to read it, and what happened at the mill."""

import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, Self, TypeVar

from pydantic import Field, PositiveFloat, field_validator, model_validator

from ...core.errors import FieldError, InputError, quote
from ...core.logs.zones import time_zone
from ...core.schema import FileSchema, Schema
from ...core.signals import Instrument
from ...core.text import decode
from ...core.yaml_files.documents import Document, read_document
from ..inferential.algebraic import AlgebraicSettings
from ..kalman.settings import EkfSettings

MAX_EVENTS = 10_000
"""Of each of inspections, relines and ball charges."""

Event = TypeVar("Event", bound=Schema)
Time = str | float
"""A date and time, or an elapsed time if the log gives that."""


class Tag(Schema):
    """Where one signal is in the log."""

    column: str
    """Its header, or its name in a log with a row for each reading."""
    unit: str | None = None
    """Its unit, if the log does not say. Speed may be in rpm, and cyclone solids a pulp density."""
    points: tuple[tuple[float, float], tuple[float, float]] | None = None
    """Two pairs of reading and value for a straight line, as from bearing pressure to tonnes."""
    on_above: float | None = None
    """Makes a switch of a reading, such as `crusher_on` of the crusher's power."""

    @model_validator(mode="after")
    def _one_conversion(self) -> Self:
        if self.points and self.on_above is not None:
            raise FieldError(["on_above"], "points and on_above do not go together. Remove one.")
        if self.points and any(a == b for a, b in zip(*self.points, strict=True)):
            raise FieldError(["points"], "the two points give no slope. Move them apart.")
        return self


class Inspection(Schema):
    """The charges as measured in the stopped mill."""

    time: Time
    """When the mill was stopped, or any time during the stop."""
    total_pct: float = Field(ge=3, le=55)
    """Total charge, in % of mill volume."""
    ball_pct: float = Field(ge=0, le=45)
    """Ball charge, in % of mill volume."""
    total_sigma: PositiveFloat = 1.0
    """Standard deviation of the total charge, in points."""
    ball_sigma: PositiveFloat = 0.5
    """Standard deviation of the ball charge, in points."""

    @model_validator(mode="after")
    def _balls_fit(self) -> Self:
        if self.ball_pct > self.total_pct:
            raise FieldError([], "the ball charge is above the total. Give the total first.")
        return self


class BallCharge(Schema):
    """A batch of new balls."""

    time: Time
    """When it went in."""
    tonnes: float = Field(gt=0, le=500)
    """Its mass."""


class TagFile(FileSchema):
    """Everything that `sagmpc infer` may be told about a log. All of it is optional."""

    title: str | None = None
    """A heading for the report."""
    tags: dict[str, Tag] = {}
    """By signal. A header alone will do. A signal left out is sought under its own name."""
    time_column: str | None = None
    """The column with the time, if it cannot be told."""
    tag_column: str | None = None
    """In a log with a row for each reading, the column with the tag's name."""
    value_column: str | None = None
    """In such a log, the column with the value."""
    quality_column: str | None = None
    """In such a log, the column that says whether the value is good."""
    good_quality: tuple[int | str, ...] = ()
    """The quality flags that mean good, if they are neither usual words nor OPC codes."""
    on_change: bool | None = None
    """Whether a value is stored only when it changes, if that is told wrongly."""
    day_first: bool | None = None
    """Whether 01/02 is 1 February, if the dates do not show it."""
    year_first: bool | None = None
    """Whether 24-03-13 is in 2024, if the dates do not show it."""
    timezone: str | None = None
    """The log's zone: an offset such as UTC+10, or Australia/Sydney to undo clock changes."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, if the numbers do not show it."""
    encoding: str | None = None
    """The text encoding, if it is guessed wrongly."""
    sheet: str | None = None
    """The sheet of a workbook."""
    inspections: tuple[Inspection, ...] = Field(default=(), max_length=MAX_EVENTS)
    """They calibrate the power factor and the tare."""
    relines: tuple[Time, ...] = Field(default=(), max_length=MAX_EVENTS)
    """When new liners went in."""
    ball_charges: tuple[BallCharge, ...] = Field(default=(), max_length=MAX_EVENTS)
    """Every batch of balls in the log's time, in place of a `balls_tph` tag."""
    instruments: dict[str, Instrument] = {}
    """Noise by signal, in place of the plant file's. It also serves for laboratory values."""
    algebraic: AlgebraicSettings = AlgebraicSettings()
    """Settings of the algebraic method, which also calibrates and starts the filter."""
    ekf: EkfSettings = EkfSettings()
    """Settings of the filter."""

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        if name:
            time_zone(name)
        return name

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        decode(b"    ", "encoding", name)
        return name

    @field_validator("tags", mode="before")
    @classmethod
    def _header_alone(cls, tags: Any) -> Any:
        if not isinstance(tags, dict):
            return tags
        return {name: {"column": t} if isinstance(t, str) else t for name, t in tags.items()}


def load_tags(
    tags: str | os.PathLike[str] | Mapping[str, Any] | None,
    overrides: Mapping[str, object] | None = None,
    inspections: Sequence[str | Sequence[object]] = (),
    relines: Sequence[object] = (),
    ball_charges: Sequence[str | Sequence[object]] = (),
) -> tuple[Document, TagFile]:
    """A tag file, or a mapping laid out like one, with changes and further events."""
    if tags is None or isinstance(tags, Mapping):
        document = Document.from_mapping(tags or {}, "tags")
    else:
        document = read_document(Path(tags))
    document = document.with_overrides(overrides or {})
    return document, with_events(document.validate(TagFile), inspections, relines, ball_charges)


def with_events(
    stated: TagFile,
    inspections: Sequence[str | Sequence[object]],
    relines: Sequence[object],
    ball_charges: Sequence[str | Sequence[object]],
) -> TagFile:
    """The file with further events, each a sequence or as text with commas between."""
    seen = _events(Inspection, "inspection", inspections, ("time", "total_pct", "ball_pct"))
    added = _events(BallCharge, "ball charge", ball_charges, ("time", "tonnes"))
    more = {
        "inspections": (*stated.inspections, *seen),
        "relines": (*stated.relines, *map(str, [relines] if isinstance(relines, str) else relines)),
        "ball_charges": (*stated.ball_charges, *added),
    }
    return stated.model_copy(update=more)


def _events(
    kind: type[Event], what: str, given: Sequence[str | Sequence[object]], keys: tuple[str, ...]
) -> Iterator[Event]:
    for event in [given] if isinstance(given, str) else given:
        parts: list[object]
        if not isinstance(event, str):
            parts = list(event) if isinstance(event, Sequence) else [event]
        elif ";" in event:
            time, *numbers = event.split(";")
            parts = [time, *(number.replace(",", ".").strip(" %") for number in numbers)]
        else:
            parts = [part.strip(" %") for part in event.rsplit(",", len(keys) - 1)]
        name = f"{what} {quote(event)}"
        if len(parts) != len(keys):
            raise InputError(f"{name}: expected {','.join(keys).upper()}. Give just those.")
        fields = dict(zip(keys, map(str, parts), strict=True))
        yield Document.from_mapping(fields, name).validate(kind)
