"""The report of `sagmpc infer`."""

import re

from ...estimator.logs.inference import Inferred
from ..page import Page
from .infer_panels import inferred_trends
from .infer_trends import main_estimates, plot_reading, plot_soft_sensor, plot_status

_METHODS = {"algebraic": "the algebraic chain", "ekf": "the Kalman filter"}
_MEANINGS = {
    "stopped": "The mill is not turning, and nothing is estimated.",
    "crusher_off": "Pebbles return uncrushed. The algebraic method reads them as balls.",
    ".*_missing": "There is no reading.",
    ".*_out_of_range": "The reading is impossible, and was left out.",
    ".*_stuck": "The reading repeats for too long to be chance, and was left out.",
    ".*_rejected": "The reading disagrees with the others, and was left out.",
    ".*_drifting": "For hours the reading keeps to one side of what the others imply.",
    ".*_imbalance": "Metered in and out differ for hours. Check feed, water and cyclone meters.",
    "ball_charge_drift": "The estimate moves faster than balls can. Check power and weight.",
    "no_.*_solution": "No physical mill gives these readings. Check the calibration.",
    "model_misfit": "The model no longer explains the readings. Inspect, or fit the plant again.",
    "filter_diverged": "The filter lost the mill here, and started afresh.",
}
_GRAVE = ("model_misfit", "no_charge_solution", "ball_charge_drift", "filter_diverged")


def inference_report(inferred: Inferred) -> Page:
    """The estimates and their bands, then why they may or may not be trusted."""
    log = inferred.log
    first, last = map(log.when, log.time_min[[0, -1]])
    method = _METHODS[inferred.method] + (", smoothed" if inferred.smooth else "")
    page = Page(inferred.title, f"{len(log):,} times from {first} to {last}, by {method}")
    for word in _GRAVE:
        if (share := inferred.findings[word].mean()) > 0.01:
            page.warning(f"{word} at {share:.0%} of the rows. {_meaning(word)}")
    if not log.inspections:
        page.warning("No inspection was given, so the charges rest on the plant file's tare.")

    page.heading("Trends")
    page.trends(inferred_trends(inferred))
    with page.folded("Figures for print"):
        for name in ("weight_t", "power_kw", "feed_tph", "scats_tph"):
            if name in log.readings:
                page.figure(name, plot_reading(inferred, name))
        for name in main_estimates(inferred):
            page.figure(name, plot_soft_sensor(inferred, name))

    page.heading("Estimates")
    words = {
        "p5": "5th centile",
        "p95": "95th centile",
        "sigma": "usual sigma",
        "rows_pct": "% of rows",
    }
    page.table(inferred.table.rename(columns=words))

    page.heading("Status")
    if inferred.findings.masks:
        page.figure("status", plot_status(inferred))
        page.table(inferred.events)
        by_meaning: dict[str, list[str]] = {}
        for word in inferred.findings.masks:
            by_meaning.setdefault(_meaning(word), []).append(word)
        page.points([f"{', '.join(said)}: {meaning}" for meaning, said in by_meaning.items()])
    else:
        page.text("Every row is ok.")

    if log.inspections:
        page.heading("Calibration")
        table = inferred.calibration.table.rename(
            columns=lambda name: name.replace("_pct", " %").replace("_", " ")
        )
        caption = f"The tare falls by {24 * inferred.calibration.wear_tph:z.2f} t a running day."
        if inferred.method == "ekf":
            caption += " The filter starts from this, and then estimates both for itself."
        page.table(table, caption)
    page.heading("What was assumed or skipped")
    page.points(inferred.notes)
    return page


def _meaning(word: str) -> str:
    return next(text for pattern, text in _MEANINGS.items() if re.fullmatch(pattern, word))
