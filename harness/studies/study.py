"""From a study file to its cases, and from a case to the job that runs it."""

import itertools
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from ...core.catalog import locate
from ...core.errors import FieldError, InputError, Keys, quote, suggest
from ...core.yaml_files.documents import Document, read_document
from ...core.yaml_files.spelling import same_word
from ...scenarios.changes import random_stream
from ...scenarios.schema import Scenario
from ...scenarios.setup import Setup, prepare, scenario_document
from ...scenarios.study import MAX_RUNS, Study
from ..loop.assembly import check_estimators
from ..workers.jobs import Job, Record
from ..workers.measures import Better, find_measure, known_measures, measure_label, usual_measures
from ..workers.packing import Packer

_USUAL_DRAWS = 20
_SEEDS_PER_STUDY = 100_000
_MOST_PROBES = 8
_OVERRIDE = re.compile(r"(?:^|, with )--set (.+?): (.*)")


@dataclass(frozen=True)
class Case:
    """What controllers face alike: a scenario, a point of the grid, and a draw."""

    scenario: str
    point: Mapping[str, Any]
    draw: int
    drawn: Mapping[str, Any]
    """The random values, and the noise seed unless the scenario keeps its own."""


class Plan:
    """A study that has been checked as far as it can be without a run."""

    def __init__(self, document: Document, *, allow_code: bool = False) -> None:
        self.document, self.study = document, document.validate(Study)
        self.title = self.study.title or (document.path.stem if document.path else "Study")
        self._folder = document.path.parent if document.path else Path()
        self.scenarios = self._read_scenarios()
        self._packers = {
            name: Packer([_folder(scenario), self._folder], allow_code=allow_code)
            for name, scenario in self.scenarios.items()
        }
        self.refuse_size(len(self.scenarios) * self._points, ["grid"])
        self.setups = {name: self._probe(name) for name in self.scenarios}
        """A case of each scenario, made ready: the source of names, units and defaults."""

    @property
    def draws(self) -> int:
        """Of each scenario and grid point in a sweep."""
        return self.study.draws or (_USUAL_DRAWS if self.study.random else 1)

    @cached_property
    def controllers(self) -> dict[str, list[str]]:
        """Those to compare, by scenario."""
        found = {}
        for name, setup in self.setups.items():
            stated = list(setup.scenario.controllers)
            wanted = enumerate(self.study.compare)
            found[name] = [self.controller(name, c, ["compare", i]) for i, c in wanted] or stated
        return found

    @cached_property
    def measures(self) -> dict[str, Better]:
        """What the report shows, and which way is better."""
        known = [name for setup in self.setups.values() for name in known_measures(setup)]
        with self.document.located():
            stated = {
                find_measure(name, known, ("measures", name)): better
                for name, better in self.study.measures.items()
            }
        return stated or usual_measures(next(iter(self.setups.values())))

    def label(self, measure: str) -> str:
        """A measure in words, with its unit."""
        return (
            "Objective" if measure == "objective" else measure_label(self.setups.values(), measure)
        )

    def plant(self, case: Case) -> str:
        """The true plant of a case: its name, or its path if another has that name."""
        varied = {key.strip().lower(): v for key, v in {**case.point, **case.drawn}.items()}
        if "plant" in varied:
            return str(varied["plant"])
        files = {name: s.plant_files["plant",].resolve() for name, s in self.setups.items()}
        own = files[case.scenario]
        alone = all(other == own or other.stem != own.stem for other in files.values())
        return own.stem if alone else str(own)

    def controller(self, scenario: str, name: str, keys: Iterable[str | int]) -> str:
        """The controller of a scenario that the study names at `keys`."""
        stated = self.setups[scenario].scenario.controllers
        if same_word(name, stated) not in stated:
            message = f"{scenario} has no controller {quote(name)}.{suggest(name, stated)}"
            raise self.document.error(tuple(keys), message)
        return str(same_word(name, stated))

    def refuse_size(self, runs: int, keys: Iterable[str]) -> None:
        """Stop a study that is too large before any of it is laid out."""
        if runs > MAX_RUNS:
            count = f"{runs:,}" if runs < 10**12 else "countless"
            cause = f"the study has {count} runs, and the most is {MAX_RUNS:,}."
            raise self.document.error(tuple(keys), f"{cause} Ask for fewer, or split it.")

    def count_cases(self, draws: int) -> int:
        """How many `cases` gives for this many draws."""
        return len(self.scenarios) * self._points * draws

    def cases(self, draws: range | None = None) -> Iterator[Case]:
        """Every case of these draws, counted from 1; by default, of a sweep."""
        for name in self.scenarios:
            yield from self._cases(name, draws)

    def scenario(self, case: Case, more: Mapping[str, Any] | None = None) -> Document:
        """A case's scenario, with `more` keys replaced last."""
        overrides: dict[str, Any] = {}
        for layer in (self.study.set, case.point, case.drawn, more or {}):
            overrides = {k: v for k, v in overrides.items() if k not in layer} | dict(layer)
        return scenario_document(self.scenarios[case.scenario], overrides)

    def pack(
        self, case: Case, controller: str | None, more: Mapping[str, Any] | None = None
    ) -> Job:
        """The job of one controller in a case, or of all."""
        with self.located(case.scenario):
            document = self.scenario(case, more)
            scenario = document.validate(Scenario)
            with document.located():
                if controller is not None and controller not in scenario.controllers:
                    cure = "List the same controllers in every case."
                    raise FieldError(["controllers"], f"{controller} is missing. {cure}")
                return self._packers[case.scenario].pack(scenario, controller)

    def job(
        self, case: Case, controller: str, more: Mapping[str, Any] | None = None
    ) -> Job | Record:
        """As `pack`, but a value that the scenario refuses is one failed run."""
        try:
            job, limit_min = self.pack(case, controller, more), self.study.time_limit
        except InputError as error:
            return Record({}, str(error))
        return replace(job, time_limit_s=limit_min and 60 * limit_min)

    def ready(self, case: Case, more: Mapping[str, Any] | None = None) -> Setup:
        """A case made ready here, with errors placed in the files as written."""
        with self.located(case.scenario):
            document = self.scenario(case, more)
            paths = self._packers[case.scenario].paths(document)
            return prepare(replace(document, data=document.with_overrides(paths).data))

    @contextmanager
    def located(self, scenario: str) -> Iterator[None]:
        """A scenario takes the study's keys for `--set` options. Place its errors in the study."""
        try:
            yield
        except InputError as error:
            match = _OVERRIDE.search(str(error))
            if match is None:
                raise
            key, message = match.groups()
            if self.document.path is None and key not in message:
                message = f"{key}: {message}"
            placed = str(self.document.error(self._keys_of(key), message))
            where = f" (In {scenario}.)" * (len(self.scenarios) > 1)
            raise InputError(placed.replace("--set set.", "--set ", 1) + where) from None

    def check_estimators(self) -> None:
        """Refuse faulty settings of an estimator. This builds each, which takes a while."""
        for name, setup in self.setups.items():
            with self.located(name):
                check_estimators(setup)

    def _keys_of(self, key: str) -> Keys:
        def folded(text: str) -> str:
            return re.sub(r"[\s\]]", "", text).replace("[", ".").casefold()

        study = self.study
        sections: dict[Keys, Mapping[str, Any]] = {
            ("tune", "search"): study.tune.search,
            ("random",): study.random,
            ("grid",): study.grid,
            ("set",): study.set,
        }
        stated = ((*s, k) for s, keys in sections.items() for k in keys if folded(k) == folded(key))
        return next(stated, ())

    @property
    def _points(self) -> int:
        return math.prod(len(values) for values in self.study.grid.values())

    def _cases(self, name: str, draws: range | None) -> Iterator[Case]:
        study = self.study
        stated = {key.strip().lower() for key in (*study.set, *study.grid, *study.random)}
        seeded = (draws or study.draws or study.random) and "seed" not in stated
        draws = draws or range(1, self.draws + 1)
        # Each scenario meets other draws, but every point of its grid meets the same.
        place = list(self.scenarios).index(name)
        columns = {
            key: distribution.draw(random_stream(study.seed, f"{key} {place}"), draws[-1])
            for key, distribution in study.random.items()
        }
        for values in itertools.product(*study.grid.values()):
            for draw in draws:
                drawn = {key: column[draw - 1] for key, column in columns.items()}
                drawn |= {"seed": study.seed * _SEEDS_PER_STUDY + draw} if seeded else {}
                yield Case(name, dict(zip(study.grid, values, strict=True)), draw, drawn)

    def _read_scenarios(self) -> dict[str, Document]:
        found: dict[str, Document] = {}
        for i, given in enumerate(self.study.scenarios):
            keys: Keys = (
                ("scenario", i) if isinstance(self.study.scenario, tuple) else ("scenario",)
            )
            if isinstance(given, str):
                try:
                    path = locate(given, "scenario", beside=self._folder)
                except InputError as error:
                    raise self.document.error(keys, str(error)) from None
                name, document = path.stem, read_document(path)
            else:
                name = str(given.get("title") or f"scenario {i + 1}")
                lines = self.document.lines.items()
                inside = {k[len(keys) :]: n for k, n in lines if _starts(k, keys)}
                document = Document(given, self.document.name, self.document.path, (), inside)
            found[f"{name} ({i + 1})" if name in found else name] = document
        return found

    def _probe(self, name: str) -> Setup:
        """A slip in the file must stop the study, where a case that cannot run is only a row."""
        grid, errors = self.study.grid, []
        firsts = itertools.islice(self._cases(name, range(1, _MOST_PROBES + 1)), _MOST_PROBES)
        for i, case in enumerate(firsts):
            case = replace(case, point={key: each[i % len(each)] for key, each in grid.items()})
            try:
                self.pack(case, None)
                setup = self.ready(case)
            except InputError as error:
                errors.append(error)
            else:
                self._check_listed_values(case)
                return setup
        raise errors[0]

    def _check_listed_values(self, case: Case) -> None:
        for key, values in self.study.grid.items():
            for value in values:
                self.pack(replace(case, point={**case.point, key: value}), None)
        for key, distribution in self.study.random.items():
            for choice in distribution.choices or ():
                value = [choice] * distribution.count if distribution.count else choice
                self.pack(replace(case, drawn={**case.drawn, key: value}), None)


def _folder(document: Document) -> Path:
    return document.path.parent if document.path else Path()


def _starts(keys: Keys, head: Keys) -> bool:
    return [str(key).strip().lower() for key in keys[: len(head)]] == [str(key) for key in head]
