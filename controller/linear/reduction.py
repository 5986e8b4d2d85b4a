"""A plant near one point, as a linear plant file.

Each step response of the plant's Jacobian is matched by as few lags and integrators as bring it
within 2 % of its peak over ten horizons, with more weight on its start. What is slower than that
span becomes a slope. Delays on inputs are kept; a recycle's delay is left out.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from ...core.errors import InputError
from ...plant.algebra import Array
from ...plant.linear.file import LinearFile, Term
from ...plant.linearisation import step_response
from ...plant.model import Plant
from ...plant.steady import OperatingPoint
from .model_file import Pair, linear_file, signal_entry
from .regression import Fit, Path, Regression
from .responses import figures, unit_response

TOLERANCE = 0.02
_HORIZONS, _MOST_TERMS = 10, 5
_APPARENT_DEAD = 10
"""Samples of dead time that may stand in for small lags."""
_NEGLIGIBLE = 0.05
"""In errors of concern, after a change of an input as large as the input itself."""


@dataclass(frozen=True, eq=False)
class Reduction:
    """A file, and the responses that it stands for."""

    file: LinearFile
    exact: dict[Pair, Array]
    """By output and input, at each sample after a unit step."""
    errors: dict[Pair, float]
    """The largest difference from each, over its peak."""


def usual_outputs(plant: Plant) -> tuple[str, ...]:
    """The outputs that are measured, or that an operator holds."""
    held = {*plant.defaults.setpoints, *plant.defaults.pairings}
    every = plant.offer(LinearFile) is not None
    return tuple(n for n in plant.outputs if every or n in held or plant.signals[n].instrument)


def reduce(point: OperatingPoint, inputs: Sequence[str], outputs: tuple[str, ...]) -> Reduction:
    """A plant that is linear already keeps its own terms."""
    plant, sample_min = point.plant, point.plant.defaults.sample_min
    samples = min(math.ceil(_HORIZONS * plant.defaults.horizon_min / sample_min), 20_000)
    direct = plant.function(outputs, ("states", "delayed_inputs"))(*point.arguments)[1].full()
    terms, exact, errors = {}, {}, {}
    for name in inputs:
        responses = step_response(point, name, outputs, sample_min, samples).T
        delayed_inputs = [
            (j, delayed.delay_min)
            for j, delayed in enumerate(plant.delayed_inputs)
            if delayed.signal == name
        ]
        for output, response, row in zip(outputs, responses, direct, strict=True):
            pair, peak = (output, name), np.abs(response).max()
            effect = peak * plant.input_sizes[plant.inputs.index(name)]
            if stated := plant.offer(LinearFile):
                found = list(stated.pairs.get(pair, ()))
            elif effect > _NEGLIGIBLE * plant.signals[output].scale:
                found = [
                    Term.model_validate({"gain": figures(row[j]), "dead_time": f"{delay!r} min"})
                    for j, delay in delayed_inputs
                    if abs(row[j]) > TOLERANCE / 2 * peak
                ]
                left = response - unit_response(found, samples + 1, sample_min)
                found += _matching_terms(left, TOLERANCE * peak, sample_min)
            else:
                continue
            if found and peak:
                terms[pair], exact[pair] = found, response
                error = response - unit_response(found, samples + 1, sample_min)
                errors[pair] = float(np.abs(error).max() / peak)

    if not terms:
        raise InputError("--output: none of these responds to the inputs. Choose others.")
    values = point.signals()
    signals = [replace(plant.signals[name], nominal=values[name]) for name in (*inputs, *outputs)]
    entries = {signal.name: signal_entry(signal) for signal in signals}
    head = {"title": f"{plant.title}, linearised", "sample": f"{sample_min!r} min"}
    head["horizon"] = f"{plant.defaults.horizon_min!r} min"
    return Reduction(linear_file(head, signals, entries, terms, plant), exact, errors)


def _matching_terms(response: Array, allowed: float, sample_min: float) -> list[Term]:
    """One term with a free dead time if that will do, else several that start together."""

    def error(terms: Sequence[Term]) -> float:
        return float(np.abs(response - unit_response(terms, len(response), sample_min)).max())

    onset = max(int(np.argmax(np.abs(response) > 1e-6 * allowed)) - 1, 0)
    tried: list[list[Term]] = [[]]
    attempts = chain(
        _growing_sums(response, 0, onset + _APPARENT_DEAD, 1, sample_min),
        _growing_sums(response, onset, 1, _MOST_TERMS, sample_min),
    )
    while error(tried[-1]) > allowed and (terms := next(attempts, None)):
        tried.append(terms)
    return min(tried, key=error)


def _growing_sums(
    response: Array, onset: int, longest_dead: int, most: int, sample_min: float
) -> Iterator[list[Term]]:
    """The best sums of 1, 2, 3, ... terms, with dead times up to `longest_dead` after the onset."""
    count = len(response) - onset
    spaced = np.unique(np.geomspace(1, count, 150).astype(int) - 1)
    kept = np.full(count, np.nan)
    kept[spaced] = response[onset + spaced]
    regression = Regression(np.ones((count, 1)), kept, np.empty((count, 0)), (0, 0), longest_dead)

    def terms(fit: Fit) -> list[Term]:
        return [
            replace(path.shape, dead=onset + path.shape.dead).term(size, sample_min)
            for path, size in zip(fit.paths, fit.sizes.tolist(), strict=True)
        ]

    fit = regression.fit([])
    for _ in range(most):
        fit = regression.refined([*fit.paths, regression.best_addition(fit, [0])[0]])
        # A lag much longer than the span has a gain that the span cannot show, so try a ramp first.
        found = [path.shape for path in fit.paths]
        shapes = [replace(s, lag=math.inf) if s.lag > 2 * count else s for s in found]
        if shapes != found:
            yield terms(regression.refined([Path(0, shape) for shape in shapes]))
        yield terms(fit)
