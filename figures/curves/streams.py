"""Size curves of a steady state's streams, and its report."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...core.errors import InputError, quote, suggest
from ...core.yaml_files.spelling import same_word
from ...plant.algebra import TINY
from ...plant.steady_table import SteadyState
from ...survey.plant_fit.file import STREAM_NAMES
from ..names import name_in_words
from ..page import Page
from ..size_curves import draw_passing
from ..style import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, SKY, VERMILION, Drawing, styled

_COLOURS = (BLUE, ORANGE, GREEN, PURPLE, VERMILION, SKY, INK, GREY)
_MARKERS = "os^Dvx+*"
_PANEL_CURVES = 6
_STREAM_NAMES = STREAM_NAMES | {"SMTF": "total mill feed"}
_MAIN_SIGNALS = (
    *("feed_tph", "f80_mm", "axb", "speed_pct_critical"),
    *("total_charge_pct", "ball_charge_pct", "power_kw", "weight_t"),
)


@styled()
def plot_stream_sizes(state: SteadyState, streams: Sequence[str] | None = None) -> Drawing:
    """Cumulative passing against log size, in as many panels as keep the curves apart."""
    carrying = _carrying_ore(state)
    if not carrying:
        raise InputError(f"{quote(state.title)} has no streams of sized ore to plot.")
    codes = [same_word(code, carrying) for code in streams or carrying]
    for code in codes:
        if code not in carrying:
            raise InputError(f"no stream {quote(code)} carries ore.{suggest(code, carrying)}")
    count = -(-len(codes) // _PANEL_CURVES)
    each = -(-len(codes) // count)
    figure = Drawing(figsize=(7.5, 0.5 + 2.7 * count))
    axes = figure.subplots(count, sharex=True, squeeze=False)[:, 0]
    sizes = state.sizes
    for panel, ax in enumerate(axes):
        shown = codes[panel * each : (panel + 1) * each]
        lines = [
            # Staggered marks tell apart the streams whose curves coincide.
            draw_passing(
                ax,
                sizes.index,
                sizes[code],
                color=colour,
                linestyle="-",
                marker=mark,
                markersize=4,
                markevery=(i % 3, 3),
            )
            for i, (code, colour, mark) in enumerate(zip(shown, _COLOURS, _MARKERS, strict=False))
        ]
        ax.axhline(80, color=GREY, linewidth=0.8, linestyle=":")
        ax.set_ylabel("Passing (%)")
        ax.legend(
            lines,
            [_stream_name(state, code) for code in shown],
            loc="upper left",
            bbox_to_anchor=(1, 1),
        )
    axes[-1].set_xlabel("Size (mm)")
    return figure


def steady_report(state: SteadyState) -> Page:
    """Stream table, size curves, signals, connections and recycles."""
    units = (unit for route in state.routes.values() for unit in route)
    page = Page(state.title, "Simulated steady state", own_names=[*state.flows, *units])
    for note in state.notes:
        page.warning(note)
    _basis(page, state)
    if state.design:
        page.heading("Design")
        page.table(pd.DataFrame({"value": state.design}).rename_axis("found"))
    if state.flows:
        page.heading("Streams")
        held = f" {', '.join(state.contents)}: what the mill holds, in t." * bool(state.contents)
        named = state.streams.rename(index=lambda code: _stream_name(state, code))
        page.table(named, f"Dry solids and water, and the size that 80 % passes.{held}")
    if _carrying_ore(state):
        page.heading("Sizes")
        page.figure(
            "sizes", plot_stream_sizes(state), "Cumulative size curves. The dotted line is 80 %."
        )
    if state.signals:
        page.heading("Signals")
        page.table(_signals(state, list(state.signals)))
    if state.routes:
        page.heading("Connections")
        routes = pd.DataFrame(state.routes, index=["from", "to"]).T
        page.table(routes.rename_axis("stream"), "A blank is outside the flowsheet's own units.")
    if state.loops:
        page.heading("Recycles")
        loops = pd.DataFrame(state.loops)
        page.table(
            loops.assign(units=loops["units"].str.join(", "), tears=loops["tears"].str.join(", "))
        )
    return page


def _basis(page: Page, state: SteadyState) -> None:
    """What was set, and what the plant rests on."""
    page.heading("What was set")
    page.points([f"{key} = {value}" for key, value in state.settings.items()])
    rest = "An output that is set frees the input that decides it. The other inputs are"
    page.text(f"{rest if state.settings else 'Nothing. Every input is'} as in the plant file.")
    page.heading("What the plant was fitted to")
    page.text(state.citation or "The plant file names no source for its values.")
    if main := [name for name in _MAIN_SIGNALS if name in state.usual]:
        caption = "The further from the plant file's own point, the more the model extrapolates."
        page.table(_signals(state, main), caption)


def _signals(state: SteadyState, names: Sequence[str]) -> pd.DataFrame:
    table: dict[str, list[str] | list[float]] = {
        "Signal": [
            state.labels.get(name) or name_in_words(name).partition(" (")[0] for name in names
        ],
        "Unit": [state.units[name] for name in names],
        "Here": [state.signals[name] for name in names],
    }
    if state.settings and state.usual:
        table["At the plant file's point"] = [state.usual.get(name, np.nan) for name in names]
    return pd.DataFrame(table)


def _stream_name(state: SteadyState, code: str) -> str:
    """Its code, with what it is or where it runs."""
    source, target = state.routes.get(code, ("", ""))
    route = " ".join([f"from {source}"] * bool(source) + [f"to {target}"] * bool(target))
    words = _STREAM_NAMES.get(code) or (route if code.isupper() else "")
    return f"{code}, {words}" if words else code


def _carrying_ore(state: SteadyState) -> list[str]:
    return [code for code, flow in state.flows.items() if float(flow.solids_tph) > TINY]
