"""The constants of a plant file that a log may identify, each with its prior.

The priors' widths are engineering judgement, and are wider for a plant made from nameplate data,
most of whose constants are guesses. A fit works on each constant's distance from the file's value,
in standard deviations of its prior.
"""

import math
from dataclasses import dataclass

from ..estimator.logs.log_signals import SPEED
from ..plant.sag.file import CircuitFile, value_at
from .samples import PRESSURE, SCATS, SOUND, WEIGHT, Samples

ROCK, BALLS = "rock_charge_pct", "ball_charge_pct"
SCALE, EMPTY, TARE = "mill.bearing_kpa_per_t", "mill.bearing_empty_kpa", "mill.tare_t"
FEED_BELT, PEBBLE_BELT, LIFE = "transport.feed_belt", "transport.pebble_belt", "liner.life"
POWER_FACTOR, RATES, FLOW = "mill.power_factor", "breakage.rates_per_h", "grate.discharge_factor"
USUAL_SOUND = "sound.usual_pct"

POWER_SIGMA, SCATS_SIGMA, ZERO_SIGMA = 0.05, 0.07, 0.1
"""Of the power factor; of the scats scale; and of a weight's zero, over the charge's weight."""

_FORM_SHARE = 0.2
_FORM_SIGMAS = {ROCK: 0.08, BALLS: 0.03, SCALE: 0.04, FEED_BELT: 0.04}
"""What a model of the wrong form leaves in a constant however long the log, as a logarithm. It is
about what fits of a one-ore plant to simulated two-ore mills left. For any other constant it is
`_FORM_SHARE` of its prior's width."""


@dataclass(frozen=True)
class PlantConstant:
    """Its value plus `shift` is log-normal. With an infinite shift, its value is normal."""

    key: str
    """Dotted, as in the plant file. The two charges go by their signals' names."""
    meaning: str
    prior: float
    sigma: float
    low: float = 0.0
    high: float = math.inf
    shift: float = 0.0

    def distance(self, value: float) -> float:
        """From the prior, in its standard deviations."""
        if math.isinf(self.shift):
            return (value - self.prior) / self.sigma
        return math.log(max(value + self.shift, 1e-9) / (self.prior + self.shift)) / self.sigma

    def at(self, distance: float) -> float:
        """The value at such a distance."""
        if math.isinf(self.shift):
            return self.prior + self.sigma * distance
        return (self.prior + self.shift) * math.exp(self.sigma * distance) - self.shift

    @property
    def reach(self) -> tuple[float, float]:
        """The distances between which it may be fitted."""
        return min(max(self.distance(self.low), -4), 0), max(min(self.distance(self.high), 4), 0)

    @property
    def form_error(self) -> float:
        """The part of its prior's width that no log can remove."""
        return min(_FORM_SIGMAS.get(self.key, _FORM_SHARE * self.sigma) / self.sigma, 0.45)


def is_from_nameplate(file: CircuitFile) -> bool:
    """Whether no survey stands behind a plant."""
    return "nameplate data" in file.citation


def constants_of(
    file: CircuitFile, samples: Samples, usual: dict[str, float]
) -> list[PlantConstant]:
    """`usual` has the plant's own charges and its `SCALE`. Inspections take the charges' place."""
    guessed, read = is_from_nameplate(file), samples.readings

    def stated(key: str, meaning: str, sigmas: tuple[float, float], *span: float) -> PlantConstant:
        """`sigmas` are for a surveyed plant, and for one from nameplate data."""
        return PlantConstant(key, meaning, float(value_at(file, key)), sigmas[guessed], *span)

    def normal(key: str, meaning: str, sigma: float, low: float, high: float) -> PlantConstant:
        return stated(key, meaning, (sigma, sigma), low, high, math.inf)

    found = _charges(file, samples, usual)
    if PRESSURE in read:
        sigma = 0.2 if file.mill.bearing_kpa_per_t else 1.0
        found.append(PlantConstant(SCALE, "Bearing pressure for each tonne", usual[SCALE], sigma))
    if WEIGHT in read and PRESSURE not in read:
        found.append(stated("mill.weight_span", "Span of the load cell", (0.05, 0.4), 0.05, 20))
    found += [
        stated(f"{RATES}.{knot}", f"Breakage rate at {size_mm:g} mm", (0.25, 0.6))
        for knot, size_mm in enumerate(file.breakage.knots_mm)
    ]
    found += [
        stated("breakage.appearance_exponent", "Fineness of what breaks", (0.25, 0.3), 0.3, 2),
        stated("breakage.power_exponent", "Response of breakage to power", (0.3, 0.4), 0.1, 3),
        stated("media.size_exponent", "Response of breakage to rock size", (0.3, 0.5), 0, 3, 0.3),
        stated("slurry.tolerance_pct", "Indifference of breakage to water", (0.4, 0.6), 10),
        stated(FLOW, "Flow through the charge", (0.3, 0.8)),
        stated(FEED_BELT, "Delay of the feed (min)", (0.6, 0.6), 0, 30, 1),
        stated(LIFE, "Liner life (min)", (0.7, 0.7)),
    ]
    speed_moves = SPEED in samples.inputs and samples.inputs[SPEED][~samples.stopped].std() > 0
    if speed_moves:
        found.append(normal("grate.speed_exponent", "Response of slurry flow to speed", 1, -3, 4))
        found.append(normal("mill.flight_share", "Response of the weight to flight", 0.4, 0, 1))
    if SCATS in read:
        key = "grate.pebble_flow_exponent"
        found.append(stated("grate.pebble_factor", "Flow of pebbles", (0.3, 1.0), 0, 20))
        found.append(stated(key, "Response of pebbles to slurry flow", (0.7, 1.2), 0, 8, math.inf))
    if SCATS in read and speed_moves:
        key = "grate.pebble_speed_exponent"
        found.append(normal(key, "Response of pebbles to speed", 1.2, -3, 8))
    if SCATS in read and file.grate.port_fraction and guessed:
        found.append(stated("grate.port_fraction", "Share of pebble ports", (0.3, 0.8), 0, 0.9))
    if SCATS in read and file.transport.pebble_belt:
        found.append(stated(PEBBLE_BELT, "Delay of the pebbles (min)", (0.5, 0.5), 1.5, 30))
    for name, to in (("speed", "speed"), ("load", "the load")) if SOUND in read else ():
        key = f"sound.{name}_exponent"
        found.append(stated(key, f"Response of the sound to {to}", (0.7, 0.7), 0, 20, 0.1))
    for name, feeder in file.feeders.items():
        size_mm = feeder.f80_mm or 0.0
        key, most_mm = f"feeders.{name}.f80_mm", min(0.6 * file.sieves_mm[0], 400)
        found.append(
            PlantConstant(key, f"F80 of feeder {name}", size_mm, (0.2, 0.5)[guessed], 1, most_mm)
        )
    return found


def _charges(file: CircuitFile, samples: Samples, usual: dict[str, float]) -> list[PlantConstant]:
    rock = usual[ROCK]
    rock_sigma, ball_points = (0.9, 2.5) if is_from_nameplate(file) else (0.25, 1.0)
    if seen := [inspection for _, inspection in samples.log.inspections]:
        rock = max(sum(each.total_pct - each.ball_pct for each in seen) / len(seen), 1.0)
        # The charge at a stop is only one draw from those that the mill runs at.
        rock_sigma = min(math.hypot(seen[0].total_sigma, 1.0) / math.sqrt(len(seen)) / rock, 0.9)
        ball_points = seen[0].ball_sigma
    fullest = max(file.overload.restore_pct + 3 - usual[BALLS], rock)
    found = [PlantConstant(ROCK, "Mean rock charge (%)", rock, rock_sigma, 0.2, fullest)]
    if usual[BALLS] > 0.5:
        sigma = min(ball_points / usual[BALLS], 0.3)
        found.append(PlantConstant(BALLS, "Ball charge (%)", usual[BALLS], sigma, 0, 25))
    return found
