"""A fitted candidate as a plant file."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import dropwhile
from pathlib import Path
from typing import Any

import pandas as pd

from ..core.errors import FieldError
from ..core.signals import Instrument
from ..plant.sag.file import CircuitFile, value_at, with_values
from ..plant.sag.reference import mill_contents, referred_to
from ..plant.site_loops import SiteLoop
from ..plant.steady import steady_point
from ..survey.plant_fit.draft import UNCALIBRATED, Draft, short
from ..survey.plant_fit.plant_text import plant_text
from .candidates import Candidate, Family
from .constants import BALLS, RATES, ROCK
from .disturbances import CORRELATION_MIN, RandomSource, Sizes
from .estimation import Estimation
from .findings import NOT_SETTLED, SETTLED
from .samples import CAMERAS, FEED, Samples

_LEGEND = """\
# Made by `sagmpc fit history`. A value with no mark is from the plant that the fit began with.
#   fitted       settled by the log
#   not settled  moved to agree with the log, which allows other values too; see the report
#   logged       the mean of the log
#   inferred     what the fitted mill holds at those means
"""
_USUAL = ("feed.ore_tph", "feed.water_m3h", "feed.sump_water_m3h", "mill.speed_pct_critical")


def fitted_file(
    stated: CircuitFile,
    family: Family,
    found: Estimation,
    constants: pd.DataFrame,
    loops: Sequence[SiteLoop],
) -> tuple[CircuitFile, str]:
    """The file, and its text. It has new liners, and is at rest at the log's mean charge."""
    candidate = found.candidate
    values = {key: value_at(family.file, key) for key in (*_USUAL, "balls.consumption_tph")}
    values["feed.ore_tph"] = _usual_feed_tph(family, candidate)
    origins = {key: "logged" for key in values if short(values[key]) != value_at(stated, key)}
    for key, row in constants.drop([ROCK, BALLS], errors="ignore").iterrows():
        if row["origin"] != "prior":
            values[str(key)] = round(row["value"], 6)
            whole = RATES if RATES in str(key) else str(key)
            sure = row["status"] == SETTLED and origins.get(whole, "fitted") == "fitted"
            origins[whole] = "fitted" if sure else NOT_SETTLED
    file = with_values(family.file, values)
    if constants["origin"].get(BALLS) == "fitted" or family.file.load != stated.load:
        file = referred_to(file, mill_contents(candidate.point))
        origins |= dict.fromkeys(("load.ore_t", "load.retained_pct", "load.water_t"), "inferred")
    if constants["origin"].get(BALLS) == "fitted":
        sure = constants["status"][BALLS] == SETTLED
        origins["balls.charge_pct"] = "fitted" if sure else NOT_SETTLED
    log_name = Path(family.samples.log.name).name
    cited = stated.citation.replace(UNCALIBRATED, "Made from nameplate data.")
    instruments = fitted_instruments(family.samples, found.sizes, family.means)
    changes = {
        "title": f"{stated.title.replace(' (uncalibrated)', '')}, fitted to a log",
        "citation": f"{cited} Fitted to {log_name} by sagmpc fit history.".strip(),
        "instruments": stated.instruments | instruments,
        "site_control": tuple(loops),
    }
    data = with_values(file, changes).model_dump(mode="json", exclude_unset=True, exclude_none=True)
    draft = Draft({"format": stated.format, "type": stated.type} | _rounded(data), origins)
    lines = dropwhile(lambda line: line.startswith("#"), plant_text(draft).splitlines(True))
    return draft.file, _LEGEND + "".join(lines)


def _rounded(data: Any) -> Any:
    if isinstance(data, dict):
        return {key: _rounded(value) for key, value in data.items()}
    if isinstance(data, list):
        return [_rounded(value) for value in data]
    return short(data, 6) if isinstance(data, float) else data


def fitted_instruments(
    samples: Samples, sizes: Sizes, means: Mapping[str, float]
) -> dict[str, Instrument]:
    """Of the readings, and of the flows and cameras that were logged."""
    found = {}
    for name in samples.readings:
        correlated = sizes[RandomSource("lingering", name, CORRELATION_MIN)]
        noise = math.hypot(correlated, sizes[RandomSource("fresh", name)])
        share_pct = round(100 * (correlated / noise) ** 2)
        lasting = {"correlation_time": f"{CORRELATION_MIN:g} min", "lingering_pct": share_pct}
        found[name] = Instrument.model_validate({"noise": short(noise, 3), **lasting})
    for name, noise in samples.meter_noise.items():
        if name in CAMERAS and noise:
            found[name] = Instrument(noise=short(noise, 3))
        elif (
            name.endswith(("_tph", "_m3h")) and name != "balls_tph" and means[name] > 10 * noise > 0
        ):
            found[name] = Instrument(noise_pct=short(100 * noise / means[name], 3))
    return found


def _usual_feed_tph(family: Family, candidate: Candidate) -> float:
    """The log's mean, unless a camera found the ore to be other than the file's usual."""
    plant, point = family.plant, candidate.point
    held = {name: candidate.values[name] for name in (ROCK, BALLS) if name in candidate.values}
    held |= {name: plant.signals[name].nominal for name in plant.names("disturbance")}
    with suppress(FieldError):
        point = steady_point(plant, held, start=point)
    return point.signals()[FEED]
