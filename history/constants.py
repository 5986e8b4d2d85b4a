"""The constants of a plant file that a log may settle, and how far each is doubted beforehand.

The doubts are engineering judgement. A fit works on each constant's distance from the file's
value, in standard deviations of its doubt.
"""

import math
from dataclasses import dataclass

from ..plant.sag.file import CircuitFile, value_at
from .samples import PRESSURE, SCATS, Samples

ROCK, BALLS = "rock_charge_pct", "ball_charge_pct"
SCALE, EMPTY, TARE = "mill.bearing_kpa_per_t", "mill.bearing_empty_kpa", "mill.tare_t"
FEED_BELT, PEBBLE_BELT, LIFE = "transport.feed_belt", "transport.pebble_belt", "liner.life"
POWER_FACTOR, RATES = "mill.power_factor", "breakage.rates_per_h"

POWER_DOUBT, SCATS_DOUBT, ZERO_DOUBT = 0.05, 0.07, 0.1
"""Of the power factor; of the scats scale; and of a weight's zero, over the charge's weight."""


@dataclass(frozen=True)
class DoubtedConstant:
    """Its value plus `shift` is log-normal."""

    key: str
    """Dotted, as in the plant file. The two charges go by their signals' names."""
    meaning: str
    prior: float
    doubt: float
    low: float = 0.0
    high: float = math.inf
    shift: float = 0.0

    def at(self, sigmas: float) -> float:
        """Its value at a distance from the prior."""
        return (self.prior + self.shift) * math.exp(self.doubt * sigmas) - self.shift

    @property
    def reach(self) -> tuple[float, float]:
        """The distances between which it may be fitted."""
        low, high = (
            math.log(max(end + self.shift, 1e-9) / (self.prior + self.shift)) / self.doubt
            for end in (self.low, self.high)
        )
        return min(max(low, -4), 0), max(min(high, 4), 0)


def constants_of(
    file: CircuitFile, samples: Samples, usual: dict[str, float]
) -> list[DoubtedConstant]:
    """`usual` has the plant's own charges and its `SCALE`. Inspections take the charges' place."""

    def stated(key: str, meaning: str, doubt: float, *span: float) -> DoubtedConstant:
        return DoubtedConstant(key, meaning, float(value_at(file, key)), doubt, *span)

    rock, rock_doubt = usual[ROCK], 0.25
    if seen := [inspection for _, inspection in samples.log.inspections]:
        rock = max(sum(each.total_pct - each.ball_pct for each in seen) / len(seen), 1.0)
        # The charge at a stop is only one draw from those that the mill runs at.
        rock_doubt = math.hypot(seen[0].total_sigma, 1.0) / math.sqrt(len(seen)) / rock
    fullest = max(file.overload.restore_pct + 3 - usual[BALLS], rock)
    found = [DoubtedConstant(ROCK, "Mean rock charge (%)", rock, rock_doubt, 1, fullest)]
    if usual[BALLS] > 0.5:
        doubt_pct = seen[0].ball_sigma if seen else 1.0
        doubt = min(doubt_pct / usual[BALLS], 0.3)
        found.append(DoubtedConstant(BALLS, "Ball charge (%)", usual[BALLS], doubt))
    if PRESSURE in samples.readings:
        doubt = 0.2 if file.mill.bearing_kpa_per_t else 1.0
        found.append(DoubtedConstant(SCALE, "Bearing pressure for each tonne", usual[SCALE], doubt))
    found += [
        stated(f"{RATES}.{knot}", f"Breakage rate at {size_mm:g} mm", 0.25)
        for knot, size_mm in enumerate(file.breakage.knots_mm)
    ]
    found += [
        stated("breakage.appearance_exponent", "Fineness of what breaks", 0.15, 0.3, 2),
        stated("breakage.power_exponent", "Response of breakage to power and speed", 0.3, 0.1, 3),
        stated("media.size_exponent", "Response of breakage to the rock's size", 0.3, 0, 3, 0.3),
        stated("slurry.tolerance_pct", "Indifference of breakage to water", 0.4, 10),
        stated("grate.discharge_factor", "Flow through the charge", 0.3),
        stated(FEED_BELT, "Delay of the feed (min)", 0.6, 0, 30, 1),
        stated(LIFE, "Liner life (min)", 0.7),
    ]
    if SCATS in samples.readings and file.grate.port_fraction:
        found.append(stated("grate.port_fraction", "Share of pebble ports", 0.3, 0, 0.9))
    if SCATS in samples.readings and file.transport.pebble_belt:
        found.append(stated(PEBBLE_BELT, "Delay of the pebbles (min)", 0.5, 1.5, 30))
    return found
