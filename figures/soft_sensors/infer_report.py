"""The report of `sagmpc infer`."""

import re
from contextlib import nullcontext

from ...estimator.logs.inference import Inferred
from ..names import name_in_words
from ..page import Page
from .infer_panels import inferred_trends
from .infer_spells import spell_table
from .infer_trends import main_estimates, plot_reading, plot_soft_sensor, plot_status
from .log_axis import dated, zone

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
_MOST_SPELLS, _UNFOLDED_SPELLS = 500, 25
_GRAVE = ("model_misfit", "no_charge_solution", "ball_charge_drift", "filter_diverged")


def inference_report(inferred: Inferred) -> Page:
    """The estimates and their bands, then why they may or may not be trusted."""
    log = inferred.log
    first, last = (dated(log, time_min) for time_min in log.time_min[[0, -1]])
    method = _METHODS[inferred.method] + (", smoothed" if inferred.smooth else "")
    about = f"{len(log):,} times from {first} to {last}, by {method}."
    about += f" Dates are in {zone(log)} throughout." if zone(log) else ""
    page = Page(inferred.title, about, signals=inferred.chain.plant.signals)
    for word in _GRAVE:
        if (share := inferred.findings[word].mean()) > 0.01:
            page.warning(f"{name_in_words(word)} at {share:.0%} of the rows. {_meaning(word)}")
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
        ends = [log.time_min[mask][[0, -1]] for mask in inferred.findings.masks.values()]
        firsts, lasts = ([dated(log, pair[side]) for pair in ends] for side in (0, 1))
        events = inferred.events.assign(first=firsts, last=lasts)
        page.table(events.assign(status=events["status"].map(name_in_words)))
        by_meaning: dict[str, list[str]] = {}
        for word in inferred.findings.masks:
            by_meaning.setdefault(_meaning(word), []).append(name_in_words(word))
        page.points([f"{', '.join(said)}: {meaning}" for meaning, said in by_meaning.items()])
    else:
        page.text("Every row is ok.")
    _spells(page, inferred)

    if log.inspections:
        page.heading("Calibration")
        table = inferred.calibration.table.assign(time=[dated(log, t) for t, _ in log.inspections])
        caption = f"The tare falls by {24 * inferred.calibration.wear_tph:z.2f} t a running day."
        if inferred.method == "ekf":
            caption += " The filter starts from this, and then estimates both for itself."
        page.table(table, caption)
    page.heading("What was assumed or skipped")
    page.points(inferred.notes)
    return page


def _spells(page: Page, inferred: Inferred) -> None:
    table, count = spell_table(inferred, _MOST_SPELLS)
    if not count:
        return
    page.heading("Stops, faults and holes")
    caption = f"Dates are in {zone(inferred.log)}. " * bool(zone(inferred.log))
    if count > len(table):
        caption += f"The longest {len(table)} of {count:,}. The status column has them all."
    with page.folded(f"{count:,} spells") if count > _UNFOLDED_SPELLS else nullcontext():
        page.table(table, caption.strip())


def _meaning(word: str) -> str:
    return next(text for pattern, text in _MEANINGS.items() if re.fullmatch(pattern, word))
