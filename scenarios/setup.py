"""From a scenario file to everything that a run needs, checked in full before any run starts."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..core.catalog import locate, open_document
from ..core.errors import FieldError, InputError, Keys, under
from ..core.limits import MAX_SAMPLES
from ..core.output import safe_name
from ..core.schema import Schema
from ..core.signals import Instrument, find_signal
from ..core.yaml_files.documents import Document, read_document
from ..plant.algebra import Array
from ..plant.economics import with_economics
from ..plant.model import Interlock, Plant
from ..plant.opening import open_plant
from ..plant.own_code import permit
from ..plant.sag.laws import Laws
from ..plant.steady import OperatingPoint
from .briefing import Briefing, Demands
from .changes import Disturbance, Timeline
from .controllers.base import ControllerKind
from .demands import lay_out_demands
from .events import RUNNING, EventsBySample, events_by_sample, lay_out_relines, unpeggings
from .fast_forward import planned_skipping
from .faults import SENSOR_FAULTS, Fault
from .profiles import with_profiles_read
from .reachable import unreachable_limits
from .replayed import ReplayedLog, read_replayed
from .schema import Scenario
from .site_draw import SiteDraw, SiteErrors
from .starting import believed_start, interlock_of, true_start, with_pegging_estimated

ScenarioSource = str | os.PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Setup:
    """A scenario made ready. Only the simulator starts from `truth`; the rest hold `model`."""

    document: Document
    scenario: Scenario
    """With every default filled in."""
    truth: OperatingPoint
    model: OperatingPoint
    times_min: Array
    schedule: Array
    """By sample and input: the disturbances, and the moves that no controller makes."""
    instruments: dict[str, Instrument]
    demands: Demands
    briefings: dict[str, Briefing]
    """By controller: all that it and its estimator are built from."""
    plant_files: dict[Keys, Path] = field(default_factory=dict)
    """The plant files that the scenario names, by their place in it."""
    warnings: tuple[str, ...] = ()
    site: SiteErrors = field(default_factory=SiteErrors)
    interlock: Interlock | None = None
    inspections: dict[int, dict[str, float]] = field(default_factory=dict)
    """By sample: the outputs that an inspection shows, each with its sigma."""
    replayed: ReplayedLog | None = None
    events: EventsBySample = field(default_factory=dict)
    phases: Array | None = None
    """By sample, where there are relines: whether the mill is running, stopped or starting."""

    @property
    def plant(self) -> Plant:
        """The true plant's description, which names the signals of every result."""
        return self.truth.plant

    @property
    def sample_min(self) -> float:
        """Time between samples."""
        return float(self.times_min[1])

    @cached_property
    def weights(self) -> Array:
        """The samples that each row stands for: 1, unless the run is fast-forwarded."""
        strides = np.round(np.diff(self.times_min) / self.sample_min)
        return np.append(strides, 1.0)

    @cached_property
    def running(self) -> NDArray[np.bool_]:
        """By sample: whether the mill is clear of a reline."""
        rows = len(self.times_min)
        return np.full(rows, True) if self.phases is None else self.phases[:rows] == RUNNING

    @cached_property
    def written(self) -> Scenario:
        """The scenario before any default was filled in."""
        return self.document.validate(Scenario)

    def first(self, rows: int | None) -> Self:
        """As if the scenario had ended after so many rows."""
        if rows is None or rows == len(self.times_min):
            return self
        demands, times_min = self.demands, self.times_min[:rows]
        setpoints = {name: trajectory[:rows] for name, trajectory in demands.setpoints.items()}
        limits = {
            name: replace(limit, low=limit.low[:rows], high=limit.high[:rows])
            for name, limit in demands.limits.items()
        }
        return replace(
            self,
            scenario=self.scenario.model_copy(update={"duration": float(times_min[-1])}),
            times_min=times_min,
            schedule=self.schedule[:rows],
            demands=replace(demands, setpoints=setpoints, limits=limits),
        )

    def __deepcopy__(self, memo: object) -> Self:
        return self  # It never changes, so copies of a run share it.

    @property
    def folder(self) -> Path:
        """Where the scenario's relative paths start."""
        return self.document.folder_of((), "")


def scenario_document(
    source: ScenarioSource | Document, overrides: Mapping[str, object] | None = None
) -> Document:
    """A path, a shipped name or a mapping, with dotted keys replaced."""
    if isinstance(source, Mapping):
        source = Document.from_mapping(source)
    elif not isinstance(source, Document):
        source = open_document(source, "scenario")
    if not overrides:
        return source
    # An override reaches into a default controller or estimator as it would into a stated one.
    stated = {str(key).strip().lower() for key in source.data}
    defaults: dict[str, object] = {}
    if "controllers" not in stated and any(key.startswith("controllers.") for key in overrides):
        usual = Scenario.model_fields["controllers"].default
        defaults["controllers"] = {name: {"type": c.type} for name, c in usual.items()}
    if "estimator" not in stated and any(key.startswith("estimator.") for key in overrides):
        defaults["estimator"] = {"type": "ekf"}
    data = {**source.data, **defaults}
    if isinstance(data.get("estimator"), str):
        data["estimator"] = {"type": data["estimator"]}
    if data.get("site") == "typical" and any(key.startswith("site.") for key in overrides):
        data["site"] = {}
    if isinstance(named := data.get("controllers"), dict):
        data["controllers"] = {
            n: {"type": c} if isinstance(c, str) else c for n, c in named.items()
        }
    return replace(source, data=data).with_overrides(overrides)


def prepare(
    source: ScenarioSource | Document, overrides: Mapping[str, object] | None = None
) -> Setup:
    """Read, check and complete a scenario."""
    document = scenario_document(source, overrides)
    scenario = document.validate(Scenario)
    laws = {str(kind): name for kind, name in scenario.laws.items()}
    with document.located(), permit(laws=laws, folder=document.folder_of((), "")):
        replace(document, data={"laws": laws}).validate(_WithLaws)
        return _prepare(document, scenario)


class _WithLaws(Schema):
    """Shows a fault in a scenario's laws at its place there, and not in the plant file."""

    laws: Laws


def _prepare(document: Document, scenario: Scenario) -> Setup:
    files: dict[Keys, Path] = {}

    def load(section: Keys, key: str, name: str) -> Plant:
        keys = (*section, key)
        try:
            path = files[keys] = locate(name, "plant", beside=document.folder_of(keys, name))
        except InputError as error:
            raise FieldError([key], str(error)) from None
        built = open_plant(read_document(path))
        if scenario.economics is None or section:
            return built
        with under("economics"):
            return with_economics(built, scenario.economics)

    plant = load((), "plant", scenario.plant)
    if scenario.laws and not any(name.endswith("reline") for name in plant.equations.events):
        raise FieldError(
            ["laws"], "this plant has no SAG mill whose laws could change. Remove this."
        )
    sample_min = scenario.sample or plant.defaults.sample_min
    times_min = _times_min(scenario, sample_min)
    warnings: list[str] = []
    believed = plant if scenario.model is None else load((), "model", scenario.model)
    _check_model(plant, believed)
    model = believed_start(scenario, believed, warnings)
    site = SiteDraw(scenario.site, plant, times_min, scenario.seed) if scenario.site else None
    truth = true_start(scenario, plant, model, site, warnings)
    interlock = interlock_of(scenario, truth, model)
    start, timeline = truth.signals(), Timeline(times_min, scenario.seed)
    scenario = with_pegging_estimated(with_profiles_read(scenario, plant, document), believed)
    events = events_by_sample(scenario.events, plant, sample_min)
    phases = lay_out_relines(scenario.relines, plant, times_min, events)
    changes = (*scenario.disturbances, *unpeggings(events, sample_min))
    schedule = _schedule(changes, plant, start, timeline, site.ore_factors if site else {})
    errors, replayed = site.errors() if site else SiteErrors(), None
    if scenario.replay is not None:
        folder = document.folder_of(("replay", "file"), scenario.replay.file)
        replayed = read_replayed(folder / scenario.replay.file, plant, times_min)
        schedule, errors = (
            replayed.under(schedule, truth.inputs, plant),
            replayed.with_stops(errors),
        )
    instruments = _instruments(scenario, plant)
    demands, sections = lay_out_demands(scenario, plant, start, timeline)
    warnings += unreachable_limits(model, demands)
    working = site.instruments(instruments) if site else instruments
    inspections = _inspections(scenario, plant, sample_min)
    skipping = planned_skipping(scenario, plant, times_min, phases, events, inspections)
    if skipping is not None:
        calm = _schedule(
            [c for c in changes if not skipping.is_ripple(c)], plant, start, timeline, {}
        )
        schedule, errors = skipping.schedule(schedule, calm, plant), skipping.errors(errors)
        times_min, phases = times_min[skipping.kept], phases[skipping.kept]
        demands, inspections = skipping.demands(demands), skipping.by_sample(inspections)
        events = skipping.by_sample(events)
    briefing = Briefing(
        model,
        {} if site else {name: start[name] for name in working},
        demands.without_true_starts(),
        instruments,
        sample_min,
        scenario.noise,
        site is not None,
        inspections,
        events,
        document.folder_of((), ""),
        tuple(name.strip().lower() for name in scenario.limits),
        scenario.estimator.usual_ranges(),
        scenario.estimator.type != "none",
    )

    _check_names(scenario)
    controllers: dict[str, ControllerKind] = {}
    briefings = {}
    for name, settings in scenario.controllers.items():
        with under("controllers", name):
            own = settings.own_model(model, partial(load, ("controllers", name), "model"))
            briefings[name] = replace(briefing, own_model=own)
            controllers[name] = settings.filled(briefings[name])
        if skipping is not None:
            skips = skipping.with_skips(events, controllers[name])
            briefings[name] = replace(briefings[name], events=skips)

    shown = [
        find_signal(plant.signals, name, ["report", "signals", i]).name
        for i, name in enumerate(scenario.report.signals)
    ]
    report = {"signals": tuple(shown), "predictions_at": _prediction_times(scenario, sample_min)}
    filled = {
        **sections,
        "title": scenario.title or (document.path.stem if document.path else plant.title),
        "sample": sample_min,
        "fast_forward": skipping is not None,
        "faults": tuple(_fault(i, f, plant, instruments) for i, f in enumerate(scenario.faults)),
        "instruments": dict.fromkeys(scenario.instruments) | instruments,
        "controllers": controllers,
        "report": scenario.report.model_copy(update=report),
    }
    scenario = scenario.model_copy(update=filled)
    return Setup(
        document,
        scenario,
        truth,
        model,
        times_min,
        schedule,
        working,
        demands,
        briefings,
        files,
        tuple(warnings),
        errors,
        interlock,
        inspections,
        replayed,
        events,
        phases if scenario.relines else None,
    )


def _check_model(plant: Plant, model: Plant) -> None:
    for name in model.names("manipulated"):
        if name not in plant.names("manipulated"):
            cure = "Choose a model of the same circuit."
            raise FieldError(["model"], f"the model moves {name}, which the plant lacks. {cure}")


def _inspections(
    scenario: Scenario, plant: Plant, sample_min: float
) -> dict[int, dict[str, float]]:
    shown = [name for name in ("total_charge_pct", "ball_charge_pct") if name in plant.outputs]
    if scenario.inspections and not shown:
        raise FieldError(["inspections"], "this plant has no charge to inspect. Remove this.")
    return {round(i.at / sample_min): dict.fromkeys(shown, i.sigma) for i in scenario.inspections}


def _times_min(scenario: Scenario, sample_min: float) -> Array:
    samples = scenario.duration / sample_min
    if samples < 1:
        raise FieldError(["duration"], "the duration is less than one sample. Lengthen it.")
    if samples > MAX_SAMPLES:
        cause = f"the run has {samples:.3g} samples, and the most is {MAX_SAMPLES:,}."
        raise FieldError(["duration"], f"{cause} Shorten it, or lengthen the sample.")
    if scenario.step and sample_min / scenario.step > 10_000:
        raise FieldError(["step"], "the step is under 1/10,000 of a sample. Lengthen it.")
    return np.arange(int(samples + 1e-9) + 1, dtype=np.float64) * sample_min


def _schedule(
    disturbances: Sequence[Disturbance],
    plant: Plant,
    start: Mapping[str, float],
    timeline: Timeline,
    ore_factors: Mapping[str, Array],
) -> Array:
    changes: dict[str, list[Any]] = {}
    for i, change in enumerate(disturbances):
        changes.setdefault(change.signal, []).append((("disturbances", i), change))
    # A wander is laid out before any that follows it.
    wandering = [change.signal for change in disturbances if change.form == "random"]
    level = {**start, **{name: start[name] / each[0] for name, each in ore_factors.items()}}
    trajectories = {
        name: timeline.trajectory(plant.signals[name], level[name], changes.get(name, ()))
        for name in dict.fromkeys([*wandering, *plant.inputs])
    }
    for name, factors in ore_factors.items():
        trajectories[name] = trajectories[name] * factors
    blended: dict[str, Array] = {}
    if (blend := plant.defaults.blend) and blend.signals:
        with under("disturbances"):
            blended = blend.followed(start, trajectories)
    trajectories |= blended
    for name in (*ore_factors, *blended):
        signal = plant.signals[name]
        trajectories[name] = np.clip(trajectories[name], signal.low, signal.high)
    return np.column_stack([trajectories[name] for name in plant.inputs])


def _instruments(scenario: Scenario, plant: Plant) -> dict[str, Instrument]:
    fitted = {name: signal.instrument for name, signal in plant.signals.items()}
    for name, instrument in scenario.instruments.items():
        fitted[find_signal(plant.signals, name, ["instruments", name]).name] = instrument
    for name in plant.names("manipulated"):
        # With no meter, what was asked for is what is known.
        fitted[name] = fitted[name] or Instrument()
    return {name: instrument for name, instrument in fitted.items() if instrument is not None}


def _fault(index: int, fault: Fault, plant: Plant, instruments: Mapping[str, Instrument]) -> Fault:
    keys = ("faults", index)
    if fault.kind in SENSOR_FAULTS:
        read = {name: plant.signals[name] for name in instruments}
        if fault.signal in plant.signals and fault.signal not in read:
            cure = f"Choose from: {', '.join(read)}."
            raise FieldError((*keys, "signal"), f"{fault.signal} has no instrument. {cure}")
        signal = find_signal(read, fault.signal, (*keys, "signal"))
    else:
        signal = find_signal(plant.signals, fault.signal, (*keys, "signal"), "manipulated")
    size = None if fault.size is None else signal.amount(fault.size, (*keys, "size"))
    to = None if fault.to is None else signal.value(fault.to, (*keys, "to"))
    return fault.model_copy(update={"signal": signal.name, "size": size, "to": to})


def _check_names(scenario: Scenario) -> None:
    files: dict[str, str] = {}
    for name in scenario.controllers:
        if files.setdefault(safe_name(name).casefold(), name) != name:
            cause = "two controllers' names differ only in case, so their files would clash."
            raise FieldError(["controllers", name], f"{cause} Rename one.")


def _prediction_times(scenario: Scenario, sample_min: float) -> tuple[float, ...]:
    if scenario.report.predictions_at is not None:
        return scenario.report.predictions_at
    starts = sorted(
        {c.at for c in scenario.disturbances} | {f.at for f in scenario.faults} or {0.0}
    )
    soon = (start + 15 * sample_min for start in starts[:3])
    return tuple(time for time in soon if time <= scenario.duration)
