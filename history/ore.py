"""The ore that a log implies: what a plant must be fed to read as the log does."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..core.errors import FieldError, InputError
from ..estimator.inferential.chain import circuit_file
from ..plant.algebra import Array
from ..plant.model import Plant
from ..plant.steady import OperatingPoint, steady_point, usual_point
from .candidates import Candidate, Dynamics, liner_t
from .disturbances import Gains, Sizes, first_sizes
from .estimation import fitted_gains
from .predictor import LogPredictor
from .samples import CAMERAS, FEED, POWER, Samples

ORE_STEPS = 4

_FIT_FIRST = "Fit the plant to this log first, with sagmpc fit history."
_WARM_UP_MIN = 30


@dataclass(frozen=True, eq=False)
class ImpliedOre:
    """Arrays are by sample."""

    trajectories: dict[str, Array]
    """By disturbance, as the ore goes on the belt. Outside the log's spans it is the mean."""
    reproduced: dict[str, Array]
    """What the plant reads with this ore and the logged moves, and no correction."""
    sizes: Sizes


def steady_at(plant: Plant, values: dict[str, float], liner_age_h: float = 0) -> OperatingPoint:
    """The steady state with these inputs and this first reading. The feed gives way."""
    start = usual_point(plant)
    state = start.state.copy()
    life_h = circuit_file(plant).liner.life / 60
    state[[each.name for each in plant.states].index("liner_t")] = liner_t(
        plant, liner_age_h, life_h
    )
    return steady_point(plant, values, start=OperatingPoint(plant, state, *start.at[1:]))


def settable(plant: Plant, values: dict[str, float]) -> dict[str, float]:
    """Of a log's values, those that decide a steady state: the weight, and most inputs."""
    weight = next(name for name in plant.defaults.weights if name in values)
    names = [n for n in values if n in plant.inputs and n not in (FEED, "balls_tph")]
    found = {n: round(values[n]) if plant.signals[n].switch else values[n] for n in names}
    return found | {weight: values[weight]}


def implied_ore(plant: Plant, samples: Samples, advanced: Callable[[], None]) -> ImpliedOre:
    """By a smoother, so each value rests on the readings after it too."""
    candidate, spans = as_it_is(plant, samples), samples.spans
    guess = sizes = first_sizes(samples, {n: plant.signals[n].scale for n in samples.readings})
    for _ in range(2):
        sizes = fitted_gains(candidate, samples, spans, sizes, guess).sizes
        advanced()
    # A replay can change only the ore, so the ore has to account for all that moves the weight.
    unplayed = [
        source
        for source in sizes
        if source.kind == "balls"
        or source.signal == FEED
        or (source.kind == "drift" and source.signal in plant.defaults.weights)
    ]
    gains = Gains(candidate, sizes, unplayed)
    # With no feed the ore can explain nothing, and the gains would have it try.
    fed = samples.settled(spans)
    read = {name: np.where(fed, values, np.nan) for name, values in samples.readings.items()}
    predictor = LogPredictor([candidate], replace(samples, readings=read), gains)
    logs = np.full((len(samples), len(gains.wandering)), np.nan)
    ahead = round(circuit_file(plant).transport.feed_belt / samples.step_min)
    for first, end in spans:
        followed = predictor.follow([(first, end)])
        arriving = followed.sources[:, 0, 0] + gains.hindsight(followed.errors[:, 0, 0])
        logs[first:end] = arriving[np.minimum(np.arange(end - first) + ahead, end - first - 1)]
    logs = np.where(np.isnan(logs), np.nanmean(logs, axis=0), logs)
    advanced()

    trajectories = {}
    for name in ("axb", "f80_mm", *(n for n in CAMERAS if n in samples.inputs)):
        signal, own = plant.signals[name], [source.signal == name for source in gains.wandering]
        trajectory = samples.inputs.get(name, signal.nominal) * np.exp(logs[:, own].sum(axis=1))
        trajectories[name] = np.clip(trajectory, signal.low, signal.high)
    reproduced = np.full((len(samples), len(samples.readings)), np.nan)
    for first, end in spans:
        shown = predictor.follow([(first, end)], corrected=False, inputs=trajectories).predicted[
            :, 0, 0
        ]
        warm = samples.count(_WARM_UP_MIN)
        reproduced[first + warm : end] = shown[warm:]
    advanced()
    return ImpliedOre(trajectories, dict(zip(samples.readings, reproduced.T, strict=True)), sizes)


def as_it_is(plant: Plant, samples: Samples) -> Candidate:
    """The plant at the log's mean weight."""
    life_h, means = circuit_file(plant).liner.life / 60, samples.means(samples.spans)
    age_h, name = samples.liner_age_h(life_h), samples.log.name
    wanted = settable(plant, means)
    try:
        point = steady_at(plant, wanted, float(age_h[samples.settled(samples.spans)].mean()))
    except FieldError:
        weight = next(reversed(wanted))
        cause = f"the plant cannot rest at the log's mean {weight} of {wanted[weight]:.4g}."
        raise InputError(f"{name}: {cause} {_FIT_FIRST}") from None
    signals = point.signals()
    for signal, most in ((FEED, 1.6), (POWER, 1.25)):
        if abs(math.log(max(signals[signal], 1e-9) / means[signal])) > math.log(most):
            raise InputError(
                f"{name}: at the log's mean weight the plant has {signal} = {signals[signal]:.4g}, "
                f"and the log has {means[signal]:.4g}. {_FIT_FIRST}"
            )
    dynamics = Dynamics(plant, list(samples.readings), samples.step_min)
    return Candidate(dynamics, point, {}, liner_t(plant, age_h, life_h))
