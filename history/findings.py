"""What a fit found, as tables: the constants, the steady responses and the noise."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..estimator.logs.log_signals import SPEED, is_feeder
from ..plant.algebra import Array
from ..plant.sag.file import value_at
from .candidates import ZEROS, Family
from .constants import POWER_FACTOR, RATES, USUAL_SOUND, ZERO_SIGMA
from .disturbances import Sizes
from .estimation import NUDGE, Estimation
from .samples import FEED, WEIGHT, Span
from .windows import has_moved

SETTLED, NOT_SETTLED = "settled", "not settled"

_BAND_SIGMAS = 1.96
_NARROWED = 0.5
"""A log settles what its moves alone leave at most this share of the prior sigma in."""
_RESPONSES = (FEED, SPEED, "feed_water_m3h", "fines_pct", "f80_mm")


class Spreads:
    """Carries a fit's covariances to whatever follows from its constants, to first order."""

    def __init__(self, family: Family, found: Estimation) -> None:
        self._family, self._found, self._best = family, found, found.candidate
        highs = np.array([constant.reach[1] for constant in family.constants])
        self._nudges = np.where(found.sigmas + NUDGE > highs, -NUDGE, NUDGE)
        nudged = [family.candidate(each) for each in found.sigmas + np.diag(self._nudges)]
        self._tried = [self._best, *nudged]
        self._first = family.first

    def constants(self) -> pd.DataFrame:
        """By dotted key. `origin` is `fitted`, `prior`, or `level` if it follows from the means."""
        family, found, best = self._family, self._found, self._best.values
        rows = {}
        for constant, sigmas in zip(family.constants, found.sigmas, strict=True):
            key = constant.key
            distances = np.array([constant.distance(each.values[key]) for each in self._tried])
            spreads = self._spreads(distances)
            low, high = (constant.at(distances[0] + s * _BAND_SIGMAS * spreads[0]) for s in (-1, 1))
            origin = "fitted" if sigmas else "level" if RATES in key else "prior"
            is_bounded = math.isinf(constant.shift)
            ends = (
                (max(low, constant.low), min(high, constant.high))
                if is_bounded
                else (max(low, 0), high)
            )
            status = _status(spreads[1] / min(1.0, spreads[2]))
            rows[key] = (constant.meaning, constant.prior, best[key], *ends, status, origin)
        levels = {POWER_FACTOR: ("Power factor", family.power_sigma * family.usual_power_factor)}
        if USUAL_SOUND in best:
            levels[USUAL_SOUND] = ("Sound at the usual load (%)", 10.0)
        for name, key in ZEROS.items():
            if key in best:
                charge = family.charge_t if name == WEIGHT else family.means[name] - best[key]
                levels[key] = (f"{family.plant.signals[name].label}, empty", ZERO_SIGMA * charge)
        for key, (meaning, prior_sigma) in levels.items():
            spreads = self._spreads(np.array([each.values[key] for each in self._tried]))
            ends = best[key] - _BAND_SIGMAS * spreads[0], best[key] + _BAND_SIGMAS * spreads[0]
            status = _status(spreads[1] / min(prior_sigma, spreads[2]))
            rows[key] = (meaning, value_at(family.file, key), best[key], *ends, status, "level")
        columns = ["meaning", "prior", "value", "low", "high", "status", "origin"]
        return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("constant")

    def responses(self, spans: list[Span]) -> pd.DataFrame:
        """The steady change of each reading for one unit of each input, at the log's mean."""
        samples, plant, rows = self._family.samples, self._family.plant, []
        gains, first = np.array([each.gains for each in self._tried]), self._first.gains
        for row, reading in enumerate(samples.readings):
            for name in (n for n in samples.inputs if n in _RESPONSES or is_feeder(n)):
                at = row, plant.inputs.index(name)
                spreads = self._spreads(gains[:, *at])
                value, half = gains[0][at], _BAND_SIGMAS * spreads[0]
                # The model ties its responses together, but only a move can bear one out.
                shown = has_moved(samples, name, spans) and half < abs(value)
                status = _status(spreads[1] / max(spreads[2], 1e-12)) if shown else NOT_SETTLED
                rows.append((reading, name, first[at], value, value - half, value + half, status))
        columns = ["reading", "input", "prior", "value", "low", "high", "status"]
        return pd.DataFrame(rows, columns=columns)

    def _spreads(self, values: Array) -> list[float]:
        """From a value for each plant tried, its sigma: as fitted, by moves alone, and at first."""
        slopes = (values[1:] - values[0]) / self._nudges
        covariances = (self._found.covariance, self._found.from_moves, np.eye(len(slopes)))
        return [math.sqrt(slopes @ each @ slopes) for each in covariances]


def noise_table(sizes: Sizes, units: Mapping[str, str]) -> pd.DataFrame:
    """Each random source's standard deviation."""
    rows = []
    for source, size in sizes.items():
        is_share = source.kind in ("ore", "meter", "balls")
        unit = "% a day" if source.kind == "balls" else "%" if is_share else units[source.signal]
        rows.append((source.signal, source.kind, source.memory_min, size * 100**is_share, unit))
    return pd.DataFrame(rows, columns=["signal", "kind", "memory_min", "sigma", "unit"])


def _status(share: float) -> str:
    return SETTLED if share < _NARROWED else NOT_SETTLED
