"""Tries a fitted plant on a part of the log that it never saw, beside two plain forecasts.

From the same moments, each forecasts the readings from all that was logged until then. The plant
and the ARX model are also told the inputs to come from outside the site's control loops, and make
the loops' moves themselves. Told those moves too, a regression would read the ore to come off them,
and a plant with no response to them would beat the true one.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pandas as pd

from ..core.tables.cells import Integers
from ..plant.algebra import Array
from ..plant.site_loops import SiteLoop
from .arx import Arx, forecast_origins
from .candidates import Candidate
from .disturbances import Gains, Sizes
from .estimation import fitted_gains
from .predictor import LogPredictor
from .samples import SCATS, SOUND, Samples, Span
from .site_control import ClosedLoops

HORIZONS_MIN = (5, 15, 60)
METHODS = ("fitted", "no_change", "arx")

_WARM_UP_MIN, _FOLLOWED_MIN, _QUIET_MIN, _CHOOSING_MIN = 45, 720, 60, 2880
_QUIETENED = (
    "The mill does not follow its flow meters' small swings, so in the forecasts it gets each "
    "flow's median of the last hour, except through an upset."
)
_BLOCK_MIN, _DRAWS = 240, 1000


@dataclass(frozen=True, eq=False)
class ForecastTrial:
    """Forecasts from some samples, each a number of samples ahead."""

    origins: Integers
    ahead: list[int]
    forecasts: dict[str, Array]
    """By method. Then by horizon, origin and reading."""
    arx_order: int


def try_forecasts(
    candidate: Candidate,
    sizes: Sizes,
    samples: Samples,
    loops: Sequence[SiteLoop],
    seen: list[Span],
    unseen: list[Span],
) -> ForecastTrial:
    """The ARX model is fitted to the `seen` spans, as the plant and the loops were."""
    ahead = sorted({samples.count(minutes) for minutes in HORIZONS_MIN})
    arx = Arx(samples, loops, seen, ahead[-1])
    warm_up = max(arx.order, samples.count(_WARM_UP_MIN))
    origins = forecast_origins(samples, unseen, ahead[-1], warm_up)
    forecasts = dict.fromkeys(METHODS, np.empty((len(ahead), 0, len(samples.readings))))
    if not len(origins):
        return ForecastTrial(origins, ahead, forecasts, arx.order)

    plants = [_PlantForecast(candidate, Gains(candidate, sizes), samples, samples, loops)]
    if (quiet := _quietened(samples, loops)) is not None:
        gains = fitted_gains(candidate, quiet, seen, sizes, sizes)
        plants.append(_PlantForecast(candidate, gains, samples, quiet, loops))
    best = min(plants, key=lambda each: each.cost(seen, ahead[-2:][0])) if plants[1:] else plants[0]
    if best is not plants[0]:
        samples.log.notes.append(_QUIETENED)
    forecasts = {
        "fitted": best.forecast(origins, ahead[-1])[ahead],
        "no_change": np.tile(arx.held[origins], (len(ahead), 1, 1)),
        "arx": arx.forecast(origins)[np.array(ahead) - 1],
    }
    return ForecastTrial(origins, ahead, forecasts, arx.order)


def _quietened(samples: Samples, loops: Sequence[SiteLoop]) -> Samples | None:
    """With each flow from outside the loops at its recent median, except through an upset."""
    moved, calm = [loop.move for loop in loops], samples.coasting == 0
    flows = {}
    for name, values in samples.inputs.items():
        if name.endswith(("_tph", "_m3h")) and name not in moved and samples.meter_noise.get(name):
            lately = pd.Series(values).where(calm).rolling(samples.count(_QUIET_MIN), min_periods=1)
            flows[name] = np.where(calm, lately.median(), values)
    return replace(samples, inputs=samples.inputs | flows) if flows else None


@dataclass(frozen=True)
class _PlantForecast:
    """The loops read the meters of `samples`, and the mill gets the flows of `fed`."""

    candidate: Candidate
    gains: Gains
    samples: Samples
    fed: Samples
    loops: Sequence[SiteLoop]

    def forecast(self, origins: Integers, ahead: int) -> Array:
        """By samples ahead from 0, origin and reading."""
        predictor, starts = LogPredictor([self.candidate], self.fed, self.gains), []
        for first, end in self.samples.spans:
            if len(inside := origins[(first <= origins) & (origins < end)]):
                # The filter has been running for a while, as a site's would have been.
                since = max(first, inside[0] - self.samples.count(_FOLLOWED_MIN))
                starts += predictor.follow(
                    [(since, inside[-1] + 1)], kept=inside.tolist()
                ).snapshots
        spans = [(origin, origin + ahead + 1) for origin in origins.tolist()]
        closed = ClosedLoops(self.loops, self.samples, origins)
        return predictor.follow(spans, starts=starts, corrected=False, loops=closed).predicted[:, 0]

    def cost(self, spans: list[Span], ahead: int) -> float:
        """Of its forecasts of weight and power, on the last days of these spans."""
        samples = self.samples
        origins = forecast_origins(samples, spans, ahead, samples.count(_WARM_UP_MIN))
        origins = origins[origins > origins.max(initial=0) - samples.count(_CHOOSING_MIN)]
        if not len(origins):
            return 0.0
        logged = pd.DataFrame(samples.readings).iloc[origins + ahead]
        squares = ((logged - self.forecast(origins, ahead)[ahead]) ** 2).mean()
        return float(np.log(squares.drop([SCATS, SOUND], errors="ignore") + 1e-12).sum())


def forecast_errors(trial: ForecastTrial, samples: Samples) -> pd.DataFrame:
    """RMS errors by reading and horizon, and by how much the plant's is less than each other's.

    `when` is `always`, or `upsets` for the forecasts that span a stop or a large step of the feed.
    """
    upsets, rows = np.append(0, np.cumsum(samples.upset)), []
    for when, (column, name), index in product(
        ("always", "upsets"), enumerate(samples.readings), range(len(trial.ahead))
    ):
        ends = trial.origins + trial.ahead[index]
        target = samples.readings[name][ends]
        good = np.isfinite(target) & ((upsets[ends] > upsets[trial.origins]) | (when == "always"))
        if good.any():
            errors = [trial.forecasts[method][index, :, column] - target for method in METHODS]
            blocks = trial.origins[good] // samples.count(_BLOCK_MIN)
            ahead_min = trial.ahead[index] * samples.step_min
            rows.append([name, when, ahead_min, *_scores(np.array(errors)[:, good], blocks)])
    gains = [f"over_{other}{end}_pct" for other in METHODS[1:] for end in ("", "_low", "_high")]
    return pd.DataFrame(rows, columns=["reading", "when", "ahead_min", *METHODS, *gains])


def _scores(errors: Array, blocks: Integers) -> list[float]:
    """Each method's RMS error, and then the first's gain on each other with its 95 % interval.

    Forecasts overlap, so the interval comes from drawing whole blocks of them again and again.
    """
    block = pd.factorize(blocks)[0]
    sums = np.array([np.bincount(block, each**2) for each in errors]) + 1e-12
    count, rms = sums.shape[1], np.sqrt(sums.sum(axis=1) / len(block))
    drawn = sums[:, np.random.default_rng(0).integers(count, size=(_DRAWS, count))].sum(axis=2)
    scores: list[float] = rms.tolist()
    for other in range(1, len(errors)):
        ends = np.percentile(100 * (1 - np.sqrt(drawn[0] / drawn[other])), [2.5, 97.5])
        scores += [100 * (1 - rms[0] / rms[other]), *(ends if count > 2 else [math.nan] * 2)]
    return scores
