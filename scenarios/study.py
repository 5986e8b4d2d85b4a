"""The study file: scenarios to run many times, what to vary, and what to measure or tune."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from ..controller.settings import Span
from ..core.catalog import open_document, shipped
from ..core.errors import FieldError
from ..core.schema import FileSchema, Schema
from ..core.yaml_files.documents import Document
from ..core.yaml_files.spelling import same_word
from .distributions import Distribution, Range

MAX_RUNS = 50_000
MAX_SCENARIOS = 100
MAX_TRIALS = 5_000

StudySource = str | os.PathLike[str] | Mapping[str, Any]
_Named = str | dict[str, Any]
# The keys of these sections have dots of their own.
_DOTTED_SECTIONS = (
    "set",
    "grid",
    "random",
    "measures",
    "tune.search",
    "tune.objective",
    "tune.at_most",
)


class Tuning(Schema):
    """What `sagmpc tune` searches, and for what."""

    controller: str | None = None
    """The controller to tune. By default the scenario's last MPC, or else its last PID."""
    objective: dict[str, float] = Field(default={"cost": 1}, min_length=1)
    """Weights by measure. The sum is minimised, so weigh negatively what should be high."""
    at_most: dict[str, float] = {}
    """Ceilings on the means of measures. A trial within them beats any that is not."""
    search: dict[str, Range] = Field(default={}, max_length=100)
    """Ranges by dotted scenario key. By default the controller's main settings and its filter's."""
    trials: int = Field(default=20, ge=1, le=MAX_TRIALS)
    """Settings to try."""
    draws: int = Field(default=2, ge=1, le=MAX_RUNS)
    """Draws of each scenario on which every trial is scored."""
    unseen_draws: int = Field(default=6, ge=2, le=MAX_RUNS)
    """Further draws, kept from the search, on which its result is judged."""


class Study(FileSchema):
    """Every scenario, at every point of the grid, for every draw, under every controller."""

    title: str | None = None
    """A heading for the report."""
    description: str = ""
    """A paragraph for the report."""
    scenario: _Named | Annotated[tuple[_Named, ...], Field(min_length=1, max_length=MAX_SCENARIOS)]
    """A shipped name, a path from the study's folder, a scenario written out, or a list of them."""
    compare: tuple[str, ...] = ()
    """The controllers to run, the baseline first. By default all of the scenario's."""
    set: dict[str, Any] = {}
    """Values for every run, by dotted scenario key."""
    grid: dict[str, Annotated[tuple[Any, ...], Field(min_length=1)]] = {}
    """Lists of values by dotted key. Every combination is run."""
    random: dict[str, Distribution] = Field(default={}, max_length=200)
    """Distributions by dotted key. Each draw takes one value from each."""
    draws: int | None = Field(default=None, ge=1, le=MAX_RUNS)
    """Each has a noise seed of its own. By default 20 with `random`; else the scenario as it is."""
    seed: int = Field(default=1, ge=0, le=10**9)
    """Decides every draw."""
    measures: dict[str, Literal["low", "high"]] = Field(default={}, max_length=20)
    """What the report shows, and which way is better. The first two make the trade-off."""
    time_limit: Span | None = None
    """Longest that one run may take on the clock. A run that passes it is recorded as failed."""
    tune: Tuning = Tuning()

    @property
    def scenarios(self) -> tuple[_Named, ...]:
        """One or many, as a list."""
        return self.scenario if isinstance(self.scenario, tuple) else (self.scenario,)

    @model_validator(mode="after")
    def _varies_each_key_once(self) -> Self:
        places: dict[str, str] = {}
        sections: dict[tuple[str, ...], Mapping[str, object]] = {
            ("grid",): self.grid,
            ("random",): self.random,
            ("tune", "search"): self.tune.search,
        }
        for section, keys in sections.items():
            for key in keys:
                if other := places.get(key.strip().casefold()):
                    raise FieldError([*section, key], f"it is under {other} too. Keep one.")
                places[key.strip().casefold()] = section[-1]
        for key, values in self.grid.items():
            if len(set(map(repr, values))) < len(values):
                raise FieldError(["grid", key], "a value is listed twice. Keep one.")
        if len(set(self.compare)) < len(self.compare):
            raise FieldError(["compare"], "a controller is listed twice. Keep one.")
        return self


def is_study(document: Document) -> bool:
    """Whether a file is meant as a study, however faulty."""
    keys = {str(key).strip().lower() for key in document.data}
    return "plant" not in keys and bool(keys & {"scenario", "scenarios", "grid", "random", "tune"})


def study_document(
    source: StudySource,
    overrides: Mapping[str, object] | None = None,
    kinds: tuple[str, str] = ("study", "scenario"),
) -> Document:
    """A study, or the plainest study of a scenario. An override of no study key is a `set`."""
    if isinstance(source, Mapping):
        document = Document.from_mapping(source, "study")
    else:
        document = open_document(source, *kinds)
    if not is_study(document):
        document = Document(_study_of(document), document.name, document.path)
    for key, value in (overrides or {}).items():
        head = same_word(key.replace("[", ".").split(".")[0], Study.model_fields)
        key = key if head in Study.model_fields else f"set.{key}"
        document = _overridden(document, key, value)
    return document


def _study_of(scenario: Document) -> dict[str, Any]:
    path, title = scenario.path, scenario.data.get(same_word("title", scenario.data))
    ours = {item.path: name for name, item in shipped("scenario").items()}
    named = scenario.data if path is None else ours.get(path, path.name)
    return {"scenario": named} | ({"title": title} if isinstance(title, str) else {})


def _overridden(document: Document, key: str, value: object) -> Document:
    section = next((s for s in _DOTTED_SECTIONS if key.lower().startswith(f"{s}.")), None)
    if section is None:
        return document.with_overrides({key: value})
    stated: Any = document.data
    for part in section.split("."):
        stated = stated.get(same_word(part, stated)) if isinstance(stated, dict) else None
    entries = dict(stated) if isinstance(stated, dict) else {}
    entry = same_word(key[len(section) + 1 :], entries)
    changed = document.with_overrides({section: entries | {entry: value}})
    return replace(changed, overridden=(*document.overridden, (*section.split("."), entry)))
