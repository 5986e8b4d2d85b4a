"""Size curves of a steady state's streams, and its report."""

from collections.abc import Sequence

import pandas as pd

from ...core.errors import InputError, quote, suggest
from ...core.yaml_files.spelling import same_word
from ...plant.algebra import TINY
from ...plant.steady_table import SteadyState
from ..page import Page
from ..size_curves import draw_passing
from ..style import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, SKY, VERMILION, Drawing, styled

_COLOURS = (BLUE, ORANGE, GREEN, PURPLE, VERMILION, SKY, INK, GREY)
_MARKERS = "os^Dvx+*"
_PANEL_CURVES = 6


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
        ax.legend(lines, shown, loc="upper left", bbox_to_anchor=(1, 1))
    axes[-1].set_xlabel("Size (mm)")
    return figure


def steady_report(state: SteadyState) -> Page:
    """Stream table, size curves, signals, connections and recycles."""
    page = Page(state.title, "Simulated steady state")
    for note in state.notes:
        page.warning(note)
    if state.design:
        page.heading("Design")
        page.table(pd.DataFrame({"value": state.design}).rename_axis("found"))
    if state.flows:
        page.heading("Streams")
        held = f" {', '.join(state.contents)}: what the mill holds, in t." * bool(state.contents)
        page.table(state.streams, f"Dry solids and water, and the size that 80 % passes.{held}")
    if _carrying_ore(state):
        page.heading("Sizes")
        page.figure(
            "sizes", plot_stream_sizes(state), "Cumulative size curves. The dotted line is 80 %."
        )
    if state.signals:
        page.heading("Signals")
        page.table(state.signal_table)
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


def _carrying_ore(state: SteadyState) -> list[str]:
    return [code for code, flow in state.flows.items() if float(flow.solids_tph) > TINY]
