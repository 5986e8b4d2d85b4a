"""What a filter assumes, by default, about the things in a SAG circuit that it cannot read."""

from ...core.signals import Prior

ORE_DOUBTS = {
    "f80_mm": Prior(0.04, 0.05),
    "axb": Prior(0.04, 0.04),
    "fines_pct": Prior(0.03, 0.03),
}
"""As fractions of the surveyed value."""

MOISTURE_DOUBT = Prior(0.5, 0.3)
BALL_CHARGE_DOUBT = Prior(0.5, 0.005)

PARAMETER_DOUBTS = {
    "breakage_rates": Prior(0.06, 0.002),
    "discharge_rate": Prior(0.05, 0.002),
    "liner_wear": Prior(0.15, 0.002),
    "ball_wear": Prior(0.15, 0.002),
}
"""A parameter that is not listed is taken as known."""

FORGOTTEN_AFTER_H = {
    "breakage_rates": 24.0,
    "f80_mm": 24.0,
    "axb": 24.0,
    "fines_pct": 24.0,
    "moisture_pct": 24.0,
}
"""Time constants with which a filter lets an estimate fall back to where it started.

The readings cannot tell rates, ore and tare apart, so over days of small errors they would wander
off together. Ore varies about a mean and the rates belong to the ore of the day, so what the
readings do not keep up may lapse.
"""

INVENTORY_DRIFT = 0.02
"""Unexplained change of each ore and water inventory in an hour, over its usual size."""

CHOSEN_DOUBT = Prior(0.1, 0.01)
"""Of the factor on A, ta or the pebble ports, where the filter is asked to estimate it."""
