"""Follows a log with the nonlinear plant and true delays, for many candidates and stretches."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.tables.cells import Integers
from ..plant.algebra import Array
from .candidates import Candidate
from .disturbances import Gains
from .samples import Samples, Span
from .site_control import ClosedLoops
from .stepping import BatchStepper, Columns

_MOST_LOG_FACTOR = 1.2


@dataclass(frozen=True)
class Snapshot:
    """All that a filter carries, once it has taken in a sample's readings."""

    vector: Array
    belt: Array
    """What was sent round, latest first."""


@dataclass(frozen=True)
class Followed:
    """Each array is by sample, candidate and stretch, and then by reading or source."""

    predicted: Array
    errors: Array
    """The reading less its prediction, or NaN."""
    sources: Array
    """As predicted, before the sample's readings."""
    snapshots: list[Snapshot]


class LogPredictor:
    """For candidates of one family, which all take the same gains."""

    def __init__(self, candidates: Sequence[Candidate], samples: Samples, gains: Gains) -> None:
        self._candidates, self._samples, self._gains = candidates, samples, gains
        dynamics = self._dynamics = candidates[0].dynamics
        delayed_inputs, sources = dynamics.plant.delayed_inputs, gains.wandering
        self._states = len(dynamics.plant.states)
        self._on_inputs = np.array(
            [[t.signal == s.signal for t in delayed_inputs] for s in sources], float
        )
        self._on_readings = gains.observe[:, self._states :].T
        self._memories = gains.transition.diagonal()[self._states :]
        self._scales = np.array([each.meter_scales[None] for each in candidates])
        self._stepper = BatchStepper(candidates)
        signals = [dynamics.plant.signals[delayed.signal] for delayed in delayed_inputs]
        self._low, self._high = np.array([(s.low, s.high) for s in signals]).T
        # Each value sent is that at the start of a substep, and each returned is a mean over one.
        lags = np.array([each.delays_min()[1] for each in candidates]) / dynamics.substep_min - 0.5
        ages = np.arange(1, math.ceil(lags.max(initial=1)) + 1)
        self._blend = np.maximum(1 - np.abs(np.maximum(lags, 1)[:, None] - ages[:, None]), 0)

    def follow(
        self,
        spans: Sequence[Span],
        *,
        starts: Sequence[Snapshot] = (),
        corrected: bool = True,
        coasts: bool = False,
        kept: Sequence[int] = (),
        inputs: dict[str, Array] | None = None,
        loops: ClosedLoops | None = None,
    ) -> Followed:
        """Each stretch begins at the mean, or with one candidate at its snapshot in `starts`.

        A filter that `coasts` takes in no reading through an upset.
        Snapshots of the first stretch are `kept` at these samples. `inputs` replace the log's.
        With one candidate, `loops` make their moves from its readings, after the first sample.
        """
        dynamics, gains, states = self._dynamics, self._gains, self._states
        first, end = np.array(spans).T
        rows = first + np.arange((end - first).max())[:, None]
        readings = np.stack(
            [v[np.minimum(rows, end - 1)] for v in self._samples.readings.values()], -1
        )
        readings[rows >= end] = np.nan
        delayed_inputs = self._delayed_inputs(
            first, end, len(rows), self._samples.inputs | (inputs or {})
        )
        shape = (len(self._candidates), len(spans))
        show = Columns(dynamics.show, self._candidates, len(spans))
        upset = self._samples.upset[np.minimum(rows, end - 1)]

        rest, steady_belt = self._at_rest(first)
        vector, belt = rest.copy(), steady_belt.copy()
        if starts:
            vector[0] = [start.vector for start in starts]
            belt[0] = [start.belt for start in starts]
        state, wander = vector[..., :states], vector[..., states:]
        predicted = np.empty((len(rows), *shape, len(dynamics.read)))
        sources = np.empty((len(rows), *wander.shape) if shape == (1, 1) else 0)
        snapshots, wanted = [], set(kept)
        blend, floors = self._blend, dynamics.plant.state_floors
        known, measured = np.isfinite(readings), np.nan_to_num(readings)
        if coasts:
            known &= (self._samples.coasting[np.minimum(rows, end - 1)] == 0)[..., None]
        moves = {name: values[first] for name, values in self._samples.inputs.items()}
        with np.errstate(all="ignore"):
            for sample in range(len(rows)):
                substep = sample * dynamics.substeps
                shown = show(state, delayed_inputs[substep])[0]
                if not math.isfinite(shown.sum()):
                    # A copy that is lost begins again, and its large errors count against it.
                    bad = ~np.isfinite(shown).all(axis=-1)
                    vector[bad], belt[bad] = rest[bad], steady_belt[bad]
                    show(state, delayed_inputs[substep])
                predicted[sample] = shown * self._scales + wander @ self._on_readings
                if len(sources):
                    sources[sample] = wander
                if corrected:
                    most = gains.most(sample)
                    errors = (measured[sample] - predicted[sample]) * known[sample]
                    errors = np.minimum(np.maximum(errors, -most), most)
                    vector += errors @ gains.gains[min(sample, len(gains.gains) - 1)].T
                    np.maximum(state, floors, out=state)
                if first[0] + sample in wanted:
                    snapshots.append(Snapshot(vector[0, 0].copy(), belt[0, 0].copy()))

                if loops is not None and sample:
                    read = dict(zip(dynamics.read, predicted[sample, 0].T, strict=True))
                    made = loops.moves(sample, read)
                    self._move(delayed_inputs[substep + 1 :, 0], made, moves)
                    moves = made

                factors = np.exp(np.minimum(wander @ self._on_inputs, _MOST_LOG_FACTOR))
                for delayed in delayed_inputs[substep + 1 : substep + 1 + dynamics.substeps]:
                    fed = np.minimum(np.maximum(delayed * factors, self._low), self._high)
                    returned = np.einsum("cae,csae->cse", blend, belt)
                    sent = self._stepper.step(state, fed, returned, upset[sample])
                    belt[:, :, 1:] = belt[:, :, :-1]
                    belt[:, :, 0] = sent
                wander *= self._memories
        return Followed(predicted, readings[:, None] - predicted, sources, snapshots)

    def _move(
        self, delayed_inputs: Array, moves: dict[str, Array], before: dict[str, Array]
    ) -> None:
        """Write moves into the delayed inputs to come, which are by substep, stretch and input."""
        dynamics, delays_min = self._dynamics, self._candidates[0].delays_min()[0]
        for column, delayed in enumerate(dynamics.plant.delayed_inputs):
            if delayed.signal in moves:
                whole, part = divmod(delays_min[column] / dynamics.substep_min, 1)
                arriving = delayed_inputs[int(whole) : int(whole) + dynamics.substeps, :, column]
                arriving[:] = moves[delayed.signal]
                arriving[:1] += part * (before[delayed.signal] - moves[delayed.signal])

    def _at_rest(self, first: Integers) -> tuple[Array, Array]:
        vector = np.zeros((len(self._candidates), len(first), len(self._gains.transition)))
        belt = np.zeros((*vector.shape[:2], self._blend.shape[1], len(self._candidates[0].sent)))
        for index, each in enumerate(self._candidates):
            vector[index, :, : self._states], belt[index] = each.point.state, each.sent
            vector[index, :, self._dynamics.liner] = each.liner_t[first]
        return vector, belt

    def _delayed_inputs(
        self, first: Integers, end: Integers, length: int, inputs: dict[str, Array]
    ) -> Array:
        """By substep, from the one before the first. Then by candidate, stretch and input."""
        plant, count = self._dynamics.plant, self._dynamics.substeps
        substeps = first * count + np.arange(-1, length * count)[:, None]
        delayed_inputs = np.empty(
            (len(substeps), len(self._candidates), len(first), len(plant.delayed_inputs))
        )
        for index, each in enumerate(self._candidates):
            delayed_inputs[:, index] = each.point.arguments[1]
            for column, delay_min in enumerate(each.delays_min()[0]):
                if (values := inputs.get(plant.delayed_inputs[column].signal)) is not None:
                    whole, part = divmod(delay_min / self._dynamics.substep_min, 1)
                    now, before = (
                        values[np.clip((substeps - int(whole) - back) // count, 0, end - 1)]
                        for back in (0, 1)
                    )
                    delayed_inputs[:, index, :, column] = now + part * (before - now)
        return delayed_inputs
