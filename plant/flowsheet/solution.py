"""From a flowsheet file and some settings to its steady state, or to a plant."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from ...core.errors import FieldError, InputError, Keys
from ...core.signals import find_signal
from ...core.tables.headers import fold, named_unit
from ...core.yaml_files.documents import Document
from ...core.yaml_files.spelling import same_word
from ..algebra import Array
from ..model import Plant
from ..sag.file import value_at
from ..steady import OperatingPoint, steady_point, usual_point
from ..steady_table import MILL_CONTENTS, SteadyState, instability
from ..support import outside_support
from ..units.sag_mill import SagMillUnit
from .design import DesignSearch, Requirement, Variable
from .dynamic import assemble
from .file import MAX_FLOW_TPH, FlowsheetFile
from .layout import Layout
from .quantities import check_values, number_key
from .signals import input_signals, output_signal
from .solver import Solved, Solver

_KEPT = 8
_plants: dict[object, Plant] = {}


def flowsheet_plant(document: Document) -> Plant:
    """Validate and build. The same content gives the same object, built once in a process."""
    with document.located():
        layout = Layout(document)
        key = (layout.file.model_dump_json(), *layout.circuits.values(), *layout.own_units.values())
        if key not in _plants:
            _plants[key] = assemble(_ready_to_run(layout))
        for oldest in list(_plants)[:-_KEPT]:
            del _plants[oldest]
        return _plants[key]


def _ready_to_run(layout: Layout) -> Layout:
    """With the values that its design finds, and each feed's rate as an input."""
    file, found = layout.file, dict[str, float]()
    if file.design is not None:
        problem = _Problem(layout, {})
        problem.solve()
        found = problem.found
        for name in (key for key in found if "." not in key):
            cure = f"Remove design, and set {name} under the scenario's start."
            raise FieldError(["design"], f"a run cannot vary the primary circuit's signals. {cure}")
    changes: dict[str, object] = {**found, "design": None}
    for code, feed in file.feeds.items():
        name, key = f"{fold(code)}_tph", f"feeds.{code}.solids_tph"
        is_free = key not in layout.input_keys.values() and name not in file.inputs | file.outputs
        if is_free and feed.solids_tph and layout.primary is None:
            most = min(2 * found.get(key, feed.solids_tph), MAX_FLOW_TPH)
            changes[f"inputs.{name}"] = {"sets": key, "min": 0, "max": most, "rate": most / 30}
    return Layout(layout.document.with_overrides(changes))


def solve_flowsheet(document: Document, settings: Mapping[str, Any] | None = None) -> SteadyState:
    """`settings` holds signals by name, and the file's own values by dotted key."""
    fields = FlowsheetFile.model_fields
    given = dict(settings or {})
    dotted = [key for key in given if "." in key or same_word(key, fields) in fields]
    document = document.with_overrides({key: given.pop(key) for key in dotted})
    with document.located():
        return _Problem(Layout(document), given).solve()


def check_flowsheet(document: Document) -> str:
    """Validate and solve, and say what the file holds."""
    state = solve_flowsheet(document)
    file = Layout(document).file
    if file.lags and not file.design:
        flowsheet_plant(document)
    counts = {"unit": len(file.units), "stream": len(state.flows)}
    told = ", ".join(f"{count} {word}{'s' * (count != 1)}" for word, count in counts.items())
    return f"a flowsheet with {told} and a steady state"


@contextmanager
def _from_the_command_line() -> Iterator[None]:
    try:
        yield
    except FieldError as error:
        raise InputError(f"--set {error}") from None


class _Problem:
    """Values are named by dotted key, or else are signals of the primary circuit."""

    def __init__(self, layout: Layout, settings: Mapping[str, Any]) -> None:
        self._layout, self._inputs = layout, input_signals(layout)
        self._values: dict[str, Any] = {}
        self._variables: dict[str, Variable] = {}
        self._demands: list[Requirement] = []
        self.found: dict[str, float] = {}
        """What the design found, once it is solved."""
        self._upstream: tuple[dict[str, Any], OperatingPoint] | None = None
        if layout.primary is not None and layout.primary_document is not None:
            with layout.primary_document.located():
                self._upstream = {}, usual_point(layout.primary)
        with _from_the_command_line():
            self._take_settings(settings)
            self._primary_point(self._values)
        objective = self._take_design()
        asked = [(demand.name, demand.keys) for demand in self._demands] + objective
        # A varied key is a quantity too, so that it can be the objective.
        self._echoes = {i: self._varied(name) for i, (name, _) in enumerate(asked)}
        asked = [item for i, item in enumerate(asked) if self._echoes[i] is None]
        varied = [key for key in self._variables if "." in key]
        self._solver = Solver(layout, varied, asked)
        if layout.network.returns:
            # The primary circuit then rests only together with the rest.
            whole = assemble(
                layout, varied=[k for k in varied if k not in layout.input_keys.values()]
            )
            self._upstream = {}, usual_point(whole)

    def solve(self) -> SteadyState:
        layout, design, found = self._layout, self._layout.file.design, {}
        notes = list(layout.notes)
        if self._variables:
            search = DesignSearch(self._trial, list(self._variables.values()), self._demands)
            direction = bool(design.minimise) - bool(design.maximise) if design else 0
            values = search.solve(direction)
            if search.is_at_edge(values):
                notes.append("The design is at the edge of overload. Add a limit to keep it clear.")
            found = self.found = dict(zip(self._variables, values.tolist(), strict=True))
            check_values(layout.file, {k: v for k, v in found.items() if "." in k}, ("design",))
        solved = self._solved(self._values | found)
        point = self._primary_point(self._values | found)
        notes += instability(point) if point else []
        notes += outside_support(layout.primary, solved.signals) if layout.primary else []
        known = layout.primary.signals if layout.primary else {}
        mills = [unit for unit in layout.file.units.values() if isinstance(unit, SagMillUnit)]
        return SteadyState(
            layout.file.title,
            solved.signals,
            {n: known[n].unit if n in known else named_unit(n) for n in solved.signals},
            layout.site.sieves,
            solved.streams,
            contents=(
                *([MILL_CONTENTS] if known else []),
                *(m.contents for m in mills if m.contents),
            ),
            routes={
                code: (source or "", layout.network.target.get(code, ""))
                for code, source in layout.network.source.items()
            },
            loops=tuple(
                {"units": list(block.units), "tears": list(block.tears), "iterations": count}
                for block, count in zip(self._solver.loops, solved.iterations, strict=True)
            ),
            design={self._variables[key].name: value for key, value in found.items()},
            notes=(*notes, *self._remarks(solved, found)),
            own_equations=layout.own_equations,
            citation=layout.file.citation,
            labels={name: signal.label for name, signal in known.items()},
            usual=usual_point(layout.primary).signals() if layout.primary else {},
        )

    def _take_settings(self, settings: Mapping[str, Any]) -> None:
        layout = self._layout
        outputs = {n: output_signal(layout, n, 1.0) for n in layout.file.outputs}
        known = {**(layout.primary.signals if layout.primary else {}), **self._inputs, **outputs}
        claimed: dict[str, str] = {}
        for given, value in settings.items():
            of_unit = fold(given).startswith(tuple(f"{fold(unit)}_" for unit in layout.file.units))
            if same_word(given, known) not in known and (of_unit or not known):
                cure = "Set a key such as units.NAME.KEY, or specify a result under design."
                raise FieldError([given], f"this is not an input. {cure}")
            signal = find_signal(known, given, [given])
            name = decided = signal.name
            if name in outputs:
                if not (decided := layout.file.outputs[name].set_by or ""):
                    raise FieldError([given], "it follows from the rest. Give the output a set_by.")
                wanted, lever = signal.value(value, [given]), layout.file.inputs[decided]
                self._demands.append(Requirement(name, (), wanted, wanted))
                self._variables[layout.input_keys[decided]] = Variable(
                    decided, self._inputs[decided].nominal, lever.min, lever.max
                )
            elif name in self._inputs:
                self._values[layout.input_keys[name]] = signal.value(value, [given])
            else:
                self._values[name] = value
            if claimed.setdefault(decided, name) != name:
                cause = f"{claimed[decided]} and {name} both decide {decided}."
                raise FieldError([given], f"{cause} Set only one of them.")

    def _take_design(self) -> list[tuple[str, Keys]]:
        """Adds its variables and demands, and gives its objective."""
        file, design = self._layout.file, self._layout.file.design
        if design is None:
            return []
        for name, span in design.vary.items():
            keys: Keys = ("design", "vary", name)
            key, start = self._variable(name, keys)
            if key in self._variables or key in self._values:
                raise FieldError(keys, f"{name} is decided twice. Vary it or set it, once.")
            for side, bound in dict(span).items():
                if "." in key:
                    check_values(file, {key: bound}, (*keys, side))
                elif self._layout.primary is not None:
                    self._layout.primary.signals[key].value(bound, (*keys, side))
            self._variables[key] = Variable(name, start, span.min, span.max)
        for name, value in design.specify.items():
            self._demands.append(Requirement(name, ("design", "specify", name), value, value))
        for name, limit in design.limits.items():
            low = -math.inf if limit.min is None else limit.min
            high = math.inf if limit.max is None else limit.max
            self._demands.append(Requirement(name, ("design", "limits", name), low, high))
        objectives = {"maximise": design.maximise, "minimise": design.minimise}
        return [(name, ("design", key)) for key, name in objectives.items() if name]

    def _variable(self, name: str, keys: Keys) -> tuple[str, float]:
        """Its key, and its value to start from."""
        layout, upstream = self._layout, self._primary_point(self._values)
        known = dict(self._inputs)
        if layout.primary is not None:
            settable = (*layout.primary.inputs, *layout.primary.defaults.pairings)
            signals = map(layout.primary.signals.__getitem__, settable)
            known |= {signal.name: signal for signal in signals if not signal.switch}
        if "." in name or not known:
            key = number_key(layout.file, name, keys)
        elif (key := find_signal(known, name, keys).name) in self._inputs:
            key = layout.input_keys[key]
        elif upstream is not None:
            return key, upstream.signals()[key]
        return key, value_at(layout.file, key)

    def _varied(self, name: str) -> str | None:
        return next((k for k in self._variables if "." in k and same_word(name, [k]) == k), None)

    def _primary_point(self, values: Mapping[str, Any]) -> OperatingPoint | None:
        if self._upstream is None:
            return None
        before, point = self._upstream
        plant, names = point.plant, {key: name for name, key in self._layout.input_keys.items()}
        known = {*plant.signals, *(parameter.name for parameter in plant.parameters)}
        settings = {n: v for key, v in values.items() if (n := names.get(key, key)) in known}
        if settings != before:
            parameters = np.array([settings.get(p.name, p.nominal) for p in plant.parameters])
            signals = {name: value for name, value in settings.items() if "." not in name}
            self._upstream = settings, steady_point(plant, signals, parameters, point)
        return self._upstream[1]

    def _solved(self, values: Mapping[str, Any]) -> Solved:
        return self._solver.solve(values, self._primary_point(values))

    def _trial(self, varied: Array) -> Array:
        values = self._values | dict(zip(self._variables, varied.tolist(), strict=True))
        answers = iter(self._solved(values).asked)
        return np.array([values[key] if key else next(answers) for key in self._echoes.values()])

    def _remarks(self, solved: Solved, found: Mapping[str, float]) -> Iterator[str]:
        for name, unit in self._layout.file.units.items():
            built = self._solver.wiring.units[name]
            results = {key: solved.signals[built.prefix + key] for key in built.results}
            remarks = unit.remarks(results)
            if results.get("water_m3h") == 0:
                remarks.append("no water is added, as its feed is no thicker than solids_pct.")
            yield from (f"{name}: {remark}" for remark in remarks)
        for key, value in found.items():
            variable = self._variables[key]
            if min(value - variable.low, variable.high - value) < 1e-6 * (
                variable.high - variable.low
            ):
                yield f"{variable.name} ended on its bound of {value:.4g}."
