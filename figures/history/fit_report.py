"""The report of `sagmpc fit history`."""

import math

import pandas as pd

from ...core.formatting import cell_text
from ...core.units import format_minutes
from ...history.fitting import FittedHistory
from ..page import Page
from ..style import axis_label
from .panels import fit_trends
from .plots import plot_forecast_errors, plot_forecasts

_RANGE = {
    "prior": "Prior",
    "value": "Fitted",
    "low": "95 % from",
    "high": "to",
    "status": "Status",
}
_KINDS = {
    "ore": "wander of the ore",
    "meter": "error of its meter",
    "balls": "unlogged change",
    "drift": "drift",
    "lingering": "autocorrelated noise",
    "fresh": "fresh noise",
}


def history_fit_report(fit: FittedHistory) -> Page:
    """The verdict and its proof, then what was settled."""
    samples, log = fit.samples, fit.samples.log
    first, split, last = map(log.when, samples.time_min[[0, fit.split, -1]])
    page = Page(
        fit.title,
        f"Fitted from {first} to {split}, and validated from then to {last}, "
        f"in samples of {format_minutes(samples.step_min)}.",
    )
    for line in (*fit.caveats, *fit.warnings):
        page.warning(line)
    page.points([line for line in fit.verdict if line not in fit.caveats])
    page.heading("The site's own control")
    page.points(fit.site_control)
    if len(fit.forecasts):
        _forecasts(page, fit)
    page.heading("Trends")
    page.trends(fit_trends(fit))
    if len(fit.forecasts):
        with page.folded("Figures for print"):
            ahead = format_minutes(fit.trial.ahead[-1] * samples.step_min)
            for name in samples.readings:
                page.figure(name, plot_forecasts(fit, name), f"Each forecast is {ahead} old.")
    _settled(page, fit)
    page.heading("What was assumed or skipped")
    page.points(fit.notes)
    page.listing("The fitted plant", fit.text)
    return page


def _forecasts(page: Page, fit: FittedHistory) -> None:
    page.heading("Forecasts of unseen data")
    page.figure("forecast-errors", plot_forecast_errors(fit))
    captions = {
        "always": f"RMS errors of {len(fit.trial.origins):,} forecasts. The plant and the ARX "
        f"model, of order {fit.trial.arx_order}, are told the same inputs to come from outside the "
        "site's loops, and make those loops' moves themselves. Brackets hold 95 % intervals.",
        "upsets": "Only the forecasts that span a stop or a large step of the feed. Those come "
        "from outside any control loop, so they test the response that a new controller relies on.",
    }
    for when, rows in fit.forecasts.groupby("when", sort=False):
        table = {
            "Reading": [axis_label(fit.plant.signals[name]) for name in rows["reading"]],
            "Minutes ahead": rows["ahead_min"].map("{:g}".format).tolist(),
            "Fitted plant": rows["fitted"].tolist(),
            "No change": rows["no_change"].tolist(),
            "ARX": rows["arx"].tolist(),
            "Better than no change (%)": _with_intervals(rows, "over_no_change"),
            "Better than ARX (%)": _with_intervals(rows, "over_arx"),
        }
        page.table(pd.DataFrame(table), captions[str(when)])


def _with_intervals(rows: pd.DataFrame, key: str) -> list[str]:
    figures = rows[[f"{key}_pct", f"{key}_low_pct", f"{key}_high_pct"]].to_numpy()
    return [
        f"{gain:z.0f}" + ("" if math.isnan(low) else f" ({low:z.0f} to {high:z.0f})")
        for gain, low, high in figures
    ]


def _settled(page: Page, fit: FittedHistory) -> None:
    signals = fit.plant.signals
    labels = {name: axis_label(signal) for name, signal in signals.items()}
    page.heading("Steady responses")
    responses = fit.responses.assign(
        reading=fit.responses["reading"].map(labels), input=fit.responses["input"].map(labels)
    )
    page.table(
        responses.rename(columns=_RANGE | {"reading": "Change of", "input": "For one unit of"}),
        "At the log's mean load, with every other input held. The first guess is at the mean feed.",
    )
    page.heading("Constants")
    page.table(
        fit.constants.rename_axis("Key").rename(
            columns=_RANGE | {"meaning": "Meaning", "origin": "Value from"}
        ),
        "A constant is identified (settled) if the log at least halved its prior standard "
        "deviation. A value from the level is whatever gives the log's means. The intervals allow "
        "for modest errors in the model's form, but not for a belt or a move that was not logged.",
    )
    page.heading("Noise and wander")
    rows = [
        (
            signals[name].label if name in signals else "Mass of the balls",
            _KINDS[kind],
            format_minutes(memory_min) if memory_min else "",
            f"{cell_text(sigma)} {unit}",
        )
        for name, kind, memory_min, sigma, unit in fit.noise.itertuples(index=False)
    ]
    page.table(
        pd.DataFrame(rows, columns=["Signal", "Source", "Lasts", "Standard deviation"]),
        "Hardness and size are confounded with each other, and with any unlogged change of load.",
    )
