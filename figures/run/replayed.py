"""What a run's report adds when its scenario replays a log."""

from collections.abc import Mapping

import pandas as pd

from ...core.signals import Signal
from ...harness.loop.against_log import gains_in_words
from ...harness.loop.outcome import Outcome
from ..page import Page
from ..style import axis_label


def beside_the_log(page: Page, outcome: Outcome) -> None:
    """Each controller's gain on what really happened, and how far the replay can be trusted."""
    gains, reproduction = outcome.against_log, outcome.reproduction
    if len(gains) or len(reproduction):
        page.heading("Beside what really happened")
    if len(gains):
        page.table(
            gains_in_words(outcome.setup, gains),
            "By the instruments, with readings smoothed over 15 min. The interval allows for the "
            "ore, and not for the model: here an MPC's model is the plant, which flatters it.",
        )
    if len(reproduction):
        reproduction_table(page, reproduction, outcome.setup.plant.signals)


def reproduction_table(page: Page, table: pd.DataFrame, signals: Mapping[str, Signal]) -> None:
    """How well the logged moves give the logged readings."""
    words = {
        "mean_error": "Mean error",
        "rms_error": "RMS error",
        "log_std": "Log's standard deviation",
        "explained_pct": "Variance explained (%)",
    }
    page.table(
        table.rename(lambda name: axis_label(signals[name]))
        .rename(columns=words)
        .rename_axis("Reading"),
        "The plant under the logged moves, with no correction, against the log. The ore was "
        "inferred from these same readings, so a poor match condemns a replay and a good one does "
        "not prove it.",
    )
