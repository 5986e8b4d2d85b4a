"""The sections of `sagmpc figures`: the kinds of figure in Apelt (2007), from the models."""

from collections.abc import Mapping

from ...harness.loop.metrics import in_words
from ...harness.loop.outcome import Outcome
from ...plant.sag.file import CircuitFile
from ...plant.stream import Stream
from ..curves import unit_functions as draw
from ..page import Page
from ..run.narrative import conditions
from ..run.trends import plot_trend

_MILL_STREAMS = {"SMFF": "fresh feed", "SMRC": "mill load", "SMDC": "mill discharge"}
_CIRCUIT_STREAMS = {
    "OSCF": "scats",
    "OSCP": "crusher product",
    "PCFD": "cyclone feed",
    "PCUF": "underflow",
    "PCOF": "overflow",
}

_OPEN, _CLOSED = ("manual",), ("pid", "mpc")
_STUDY_FIGURES = (
    ("8.44", "rock_charge_pct", _OPEN + _CLOSED),
    ("8.45", "rock_charge_pct", _CLOSED),
    ("8.46", "feed_tph", _CLOSED),
    ("8.47", "ball_charge_pct", _OPEN + _CLOSED),
    ("8.48", "balls_tph", _OPEN + _CLOSED),
    ("8.49", "power_kw", _OPEN),
    ("8.50", "power_kw", _CLOSED),
    ("8.51", "weight_t", _OPEN),
    ("8.52", "weight_t", _CLOSED),
    ("8.53", "t80_mm", _OPEN + _CLOSED),
)
_LOOPS = {_OPEN: "open", _CLOSED: "closed", _OPEN + _CLOSED: "open and closed"}


def add_mill(page: Page, file: CircuitFile, surveyed: Mapping[str, Stream]) -> None:
    """The charge, and the functions inside each unit."""
    speed, balls = file.mill.speed_pct_critical, file.balls.charge_pct
    ball_charges = [balls, round(0.7 * balls), round(1.3 * balls)]
    page.heading("The mill")
    page.figure(
        "cross-section",
        draw.plot_cross_section(file, [speed, round(0.9 * speed), round(1.1 * speed)]),
        "The charge at the surveyed speed, and the flight of the outermost ball at three speeds. "
        "A ball that lands above the toe strikes bare liner.",
    )
    page.figure(
        "power-and-weight",
        draw.plot_filling(file, ball_charges),
        "Power and weight as ore of the surveyed sizes is added to three ball charges.",
    )
    page.figure(
        "breakage-rates",
        draw.plot_breakage_rates(file, ball_charges),
        "Breakage rates. The knots are fitted to the survey; the response to balls is predicted.",
    )
    page.heading("Unit functions")
    page.figure("grate", draw.plot_grate(file), "Classification at the grate.")
    if file.crusher:
        page.figure("crusher", draw.plot_crusher(file.crusher), "Selection in the pebble crusher.")
    if file.cyclone:
        caption = "Partition in the primary cyclone, fitted to the survey."
        page.figure("cyclone", draw.plot_cyclone(file, file.cyclone, surveyed), caption)
    caption = "Hardness of a ball's surface as it wears from its new size."
    page.figure("ball-hardness", draw.plot_ball_hardness(file), caption)


def add_sizes(
    page: Page, file: CircuitFile, model: Mapping[str, Stream], surveyed: Mapping[str, Stream]
) -> None:
    """The steady state's streams against the survey."""
    page.heading("Size distributions")
    page.text(
        "Lines are the model's steady state. Marks are JKSimMet's fit to the 1997 survey (Apelt "
        "2007, Tables C.1 to C.4). The model was fitted to them, so agreement is not a prediction."
    )
    for name, streams in (("mill", _MILL_STREAMS), ("circuit", _CIRCUIT_STREAMS)):
        drawn = draw.plot_model_and_survey(file, model, surveyed, streams)
        page.figure(f"sizes-{name}", drawn, f"Streams of the {name}.")


def add_linear_study(page: Page, outcome: Outcome) -> None:
    """Figures 8.44 to 8.53, from the scenario `thesis-mpc`."""
    page.heading("The linear study")
    page.text("Section 8.3 of the thesis, simulated on its 10 × 5 linear plant.")
    page.points(conditions(outcome.setup))
    page.figure("study-f80_mm", plot_trend(outcome, "f80_mm"), "The disturbance.")
    for number, name, controllers in _STUDY_FIGURES:
        label = outcome.setup.plant.signals[name].label
        caption = f"{label}, {_LOOPS[controllers]} loop, as in Figure {number}."
        drawn = plot_trend(outcome, name, controllers=controllers)
        page.figure(f"study-{number.replace('.', '-')}-{name}", drawn, caption)


def add_physical_study(page: Page, outcome: Outcome) -> None:
    """The same comparison on the nonlinear mill, with noise and inferred charges."""
    page.heading("The same test on the physical mill")
    page.text("Simulated, with noisy instruments. Neither feed size nor charge is measured.")
    page.points(conditions(outcome.setup))
    page.own_names = list(outcome.runs)
    page.table(in_words(outcome.setup, outcome.table.drop(columns="solve_time_ms").round(3)))
    for name in ("rock_charge_pct", "power_kw", "feed_tph"):
        label = outcome.setup.plant.signals[name].label
        page.figure(f"physical-{name}", plot_trend(outcome, name), f"{label}, by controller.")
