"""The soft sensors' sections of `sagmpc figures`."""

from typing import Any

from ...estimator.inferential.chain import Chain
from ...estimator.inferential.ramps import ramp_tests
from ...estimator.inferential.uncertainty import analyse
from ...harness.loop.outcome import Outcome
from ..curves.branches import POINT
from ..page import Page
from ..soft_sensors import uncertainty_plots as draw
from ..soft_sensors.infer_trends import plot_convergence
from ..style import legend_above

_ESTIMATES = {
    "total_charge_from_power_pct": ("total charge from power", "points"),
    "total_charge_from_weight_pct": ("total charge from weight", "points"),
    "ball_charge_from_power_pct": ("ball charge from power", "points"),
    "ball_charge_from_weight_pct": ("ball charge from weight", "points"),
    "t80_mm": ("transfer size T80", "mm"),
    "f80_mm": ("feed size F80", "mm"),
}
_DRAWS = 2000

_FIRST_GUESS = {"ball_charge_pct": 12.07}
_WRONG_START = {"start": _FIRST_GUESS, "doubts": {"ball_charge_pct": {"initial": 2}}}
CONVERGENCE: dict[str, Any] = {
    "plant": "northparkes",
    "duration": "4 h",
    "controllers": {
        name: {"type": "manual", "estimator": {"type": "ekf", "discharge": name, **_WRONG_START}}
        for name in ("instruments", "bulk", "sizes")
    },
}
"""A mill at rest, and a filter for each model of the discharge that starts 15 % low on balls."""


def add_errors(page: Page, chain: Chain) -> None:
    """Sensitivities, shares of the error, and ramp tests of the algebraic soft sensors."""
    analysis = analyse(chain, {}, 1.0, _DRAWS, 1)
    page.heading("Soft sensor errors")
    page.text("The thesis's errors of each input, carried through to each estimate.")
    for name, (words, unit) in _ESTIMATES.items():
        ax = draw.plot_sensitivities(analysis, name)
        ax.set_xlabel(f"Change of the estimate for +1 σ ({unit})")
        page.figure(f"sensitivity-{name}", ax, f"Sensitivity of the {words}.")
        ax = draw.plot_error_shares(analysis, name)
        ax.set_xlabel("Share of the estimate's variance (%)")
        page.figure(f"error-shares-{name}", ax, f"Where the error of the {words} comes from.")
    caption = f"Every estimate's error, by linear propagation and by {_DRAWS} random draws."
    page.figure("error-agreement", draw.plot_agreement(analysis), caption)

    ramps = ramp_tests(chain)
    page.heading("Ramp tests")
    page.text("One reading moves while the others stand still, as an instrument's error does.")
    for name, words in (("power_kw", "power"), ("weight_t", "weight")):
        caption = f"The charges as {words} is ramped. A line ends where no charge is physical."
        page.figure(f"ramp-{name}", draw.plot_ramp_charges(ramps, name), caption)
    caption = "The feed size as each reading is ramped."
    page.figure("ramp-feed-size", draw.plot_ramp_feed_size(ramps), caption)


def add_convergence(page: Page, outcome: Outcome) -> None:
    """The Kalman filter's recovery from a wrong start, in a run of `CONVERGENCE`."""
    page.heading("Filter convergence")
    page.text(
        "A simulated mill at rest, and Kalman filters that start 15 % low on ball charge. They "
        "differ in how they read the mill's discharge. Bands are 95 %."
    )
    for name in ("ball_charge_pct", "total_charge_pct", "f80_mm"):
        label = outcome.setup.plant.signals[name].label
        ax = plot_convergence(outcome, name)
        if name in _FIRST_GUESS:
            ax.plot(0, _FIRST_GUESS[name], label="first guess", clip_on=False, **POINT)
            legend_above(ax)
        page.figure(f"filter-{name}", ax, f"{label}.")
