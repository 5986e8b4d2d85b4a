"""A tuning tried on many draws of the site."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._run import run
from ..core.formatting import cell_text
from ..figures.style import GREY, INK, controller_lines
from ..harness.loop.metrics import heading
from ..harness.loop.outcome import Progress
from ..harness.studies.paired import paired
from ..scenarios.setup import Setup
from .sketch import Sketch, ticks

DRAWS = 20

_PLOTTED = ("rms_error", "time_over_pct", ".mean", "worth_per_h")
_ROW, _WIDTH, _NAMES = 17, 660, 110


def try_draws(setup: Setup, *, allow_code: bool, progress: Progress) -> dict[str, Any]:
    """Every controller on the same seeds, none of them the one that it was tuned on."""
    document, first = setup.document, setup.scenario.seed + 1
    site = {} if setup.scenario.site else {"site": "typical"}
    tables = {}
    for draw in range(DRAWS):

        def advanced(done: int, total: int, draw: int = draw) -> None:
            progress(draw * total + done, DRAWS * total)

        source: Any = document
        changes = {**site, "seed": first + draw}
        tables[draw] = run(source, changes, allow_code=allow_code, progress=advanced).table
    table = pd.concat(tables, names=["draw"]).drop(columns="solve_time_ms")
    by_measure = {heading(setup, key): table[key].unstack(sort=False) for key in table.columns}
    plotted = [heading(setup, key) for key in table.columns if key.endswith(_PLOTTED)]
    return {
        "caption": (
            f"Seeds {first} to {first + DRAWS - 1} of {'a typical' if site else 'its own'} site. "
            "Each cell is the mean, with the least and the greatest. A difference is taken seed "
            "by seed, and has a 95 % interval."
        ),
        "table": _summary(by_measure),
        "sketch": _strips({words: by_measure[words] for words in plotted}).data(),
    }


def _summary(by_measure: Mapping[str, Any]) -> dict[str, Any]:
    def ranged(*figures: float) -> str:
        middle, low, high = (cell_text(round(float(figure), 3)) for figure in figures)
        return middle if low == high else f"{middle} ({low} to {high})"

    names = list(next(iter(by_measure.values())).columns)
    rows = []
    for words, draws in by_measure.items():
        row = [words, *(ranged(*draws[name].agg(["mean", "min", "max"])) for name in names)]
        if len(names) > 1:
            last, before = (draws[name].to_numpy(float) for name in (names[-1], names[-2]))
            change = paired(last, before, "low")
            row.append(ranged(*(change[f"difference{end}"] for end in ("", "_low", "_high"))))
        rows.append(row)
    difference = [f"{names[-1]} less {names[-2]}"] if len(names) > 1 else []
    return {"columns": ["", *names, *difference], "rows": rows, "best": []}


def _strips(by_measure: Mapping[str, Any]) -> Sketch:
    """A tick for each draw."""
    sketch, y = Sketch(_WIDTH, 0), 0.0
    for words, draws in by_measure.items():
        low, high = float(draws.min().min()), float(draws.max().max())
        room = 0.04 * (high - low) or 1.0
        ends, places = (low - room, high + room), (_NAMES, _WIDTH - 15)
        sketch.text(0, y + 12, words, "start", bold=True)
        top, bottom = y + 20, y + 20 + _ROW * len(draws.columns)
        for tick in ticks(*ends):
            x = float(np.interp(tick, ends, places))
            sketch.line([(x, top), (x, bottom)], "#e0e0e0")
            sketch.text(x, bottom + 12, f"{tick:g}", colour=GREY)
        for row, (name, look) in enumerate(controller_lines(list(draws.columns)).items()):
            y = top + _ROW * (row + 0.5)
            sketch.text(_NAMES - 8, y + 4, name[:16], "end", INK)
            for x in np.interp(draws[name].dropna(), ends, places):
                sketch.line([(x, y - 6), (x, y + 6)], look["color"], 1.6)
        y = bottom + 22
    sketch.height = y
    return sketch
