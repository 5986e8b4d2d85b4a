"""Plans of moves that show a plant's dynamics: doublets in turn, or binary sequences together.

A step test gives each input in turn an up-and-down doublet, in three rounds whose steps last one,
a quarter and half of that input's settling time. Long steps show gains and short ones dead times.
Doublets bring an integrator back, and the last round, which moves every input, serves to validate.

A PRBS test drives all inputs with one maximum-length sequence, shifted far enough apart that
they are nearly uncorrelated. It takes less of the plant's time for the same accuracy.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.signal import fftconvolve, max_len_seq

from ...plant.algebra import Array
from ...plant.linearisation import step_response
from ...plant.steady import OperatingPoint
from ..linear.regression import LONGEST_DEAD

Pattern = Literal["step", "prbs"]
_ROUNDS = (1, 0.25, 0.5)
_CLOCKS_TO_SETTLE = 8
_SHORTEST_SETTLING = 12


@dataclass(frozen=True)
class Probe:
    """An input under test."""

    name: str
    rest: float
    low: float
    high: float
    settling: int
    """In samples."""


def settling_samples(point: OperatingPoint, name: str, outputs: tuple[str, ...]) -> int:
    """When the outputs that an input moves most are within 5 % of a steady value or a ramp."""
    plant = point.plant
    sample_min, horizon_min = plant.defaults.sample_min, plant.defaults.horizon_min
    samples = int(np.clip(8 * horizon_min / sample_min, 2 * _SHORTEST_SETTLING, 20_000))
    responses = step_response(point, name, outputs, sample_min, samples)
    responses = responses / [plant.signals[output].scale for output in outputs]
    ramps = np.outer(np.arange(-samples, 1), responses[-1] - responses[-2]) + responses[-1]
    transients = np.abs(responses - ramps)
    sizes = np.maximum(transients.max(axis=0), 0.2 * transients.max())
    unsettled = np.flatnonzero((transients > 0.05 * sizes + 1e-9).any(axis=1))
    return int(np.clip(unsettled.max(initial=0), _SHORTEST_SETTLING, samples // 2))


def planned_samples(kind: Pattern, probes: Sequence[Probe], repeats: int) -> int:
    """The length of `planned_moves`, known before anything is allocated."""
    if kind == "prbs":
        bits, clock = _register(probes)
        cycle = ((1 << bits) - 1) * clock
    else:
        cycle = sum(2 * hold + pause for _, hold, pause in _doublets(probes))
    return repeats * cycle + 2 * _quiet(probes)


def planned_moves(kind: Pattern, probes: Sequence[Probe], repeats: int) -> Array:
    """Each input's value (column) at each sample, with a quiet spell at both ends."""
    cycle = _sequences(probes) if kind == "prbs" else _steps(probes)
    quiet = np.zeros((_quiet(probes), len(probes)), int)
    sides = np.vstack([quiet, np.tile(cycle, (repeats, 1)), quiet])
    levels = np.array([(probe.low, probe.rest, probe.high) for probe in probes])
    return np.asarray(levels[np.arange(len(probes)), sides + 1])


def swings(
    point: OperatingPoint, probes: Sequence[Probe], moves: Array, outputs: tuple[str, ...]
) -> Array:
    """Each output's change (column) at each sample of a plan, by the plant's Jacobian."""
    sample_min, total = point.plant.defaults.sample_min, np.zeros((len(moves), len(outputs)))
    for probe, values in zip(probes, moves.T, strict=True):
        response = step_response(point, probe.name, outputs, sample_min, len(moves))
        steps = np.diff(values, prepend=probe.rest)[:, None]
        total += fftconvolve(response, steps, axes=0)[: len(moves)]
    return total


def _quiet(probes: Sequence[Probe]) -> int:
    return max(probe.settling for probe in probes) // 4 + 1


def _doublets(probes: Sequence[Probe]) -> list[tuple[int, int, int]]:
    """The input, the length of each step and the pause after them."""
    return [
        (column, math.ceil(share * probe.settling), math.ceil(share * probe.settling / 2))
        for share in _ROUNDS
        for column, probe in enumerate(probes)
    ]


def _steps(probes: Sequence[Probe]) -> Array:
    alone = np.eye(len(probes), dtype=int)
    return np.vstack(
        [
            np.outer(np.repeat([1, -1, 0], [hold, hold, pause]), alone[column])
            for column, hold, pause in _doublets(probes)
        ]
    )


def _register(probes: Sequence[Probe]) -> tuple[int, int]:
    """The register's bits, and the samples between switches."""
    settling = max(probe.settling for probe in probes)
    clock = math.ceil(settling / _CLOCKS_TO_SETTLE)
    # Any closer, and one input could pass for another with a long dead time.
    apart = max(2 * settling, LONGEST_DEAD + settling) / clock
    return max(math.ceil(math.log2(apart * len(probes) + 1)), 6), clock


def _sequences(probes: Sequence[Probe]) -> Array:
    bits, clock = _register(probes)
    sides = 2 * max_len_seq(bits)[0].astype(int) - 1
    shifted = [np.roll(sides, i * len(sides) // len(probes)) for i in range(len(probes))]
    return np.repeat(np.column_stack(shifted), clock, axis=0)
