"""The present runs over earlier ones: their trends and their scores."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from ..core.formatting import cell_text
from ..figures.interactive import TrendLine, Trends
from ..figures.run.panels import run_trends, true_lines
from ..harness.loop.metrics import heading
from .runs import Tried

PREVIOUS = "previous"

# From Paul Tol's muted scheme, and so apart from the controllers' own colours.
_PIN_COLOURS = ("#882255", "#999933", "#332288", "#44AA99", "#AA4499", "#117733")
_LOWER_IS_BETTER = ("rms_error", "max_error", "time_over_pct")


@dataclass(frozen=True, eq=False)
class Earlier:
    """Runs to compare with: a pin, which is of one controller above all, or the previous ones."""

    label: str
    tried: Tried
    controller: str | None = None

    def differing(self, now: Tried) -> list[str]:
        """The controllers whose runs are not the present ones."""
        keys = self.tried.keys
        return [
            name for name in keys if keys[name] != now.keys.get(name) or name == self.controller
        ]


def compared_trends(now: Tried, earlier: Sequence[Earlier]) -> Trends:
    """The previous runs are faint, and each pin has a colour of its own."""
    trends = run_trends(now.outcome)
    panels = [
        replace(panel, lines=[*_earlier_lines(panel.name, now, earlier), *panel.lines])
        for panel in trends.panels
    ]
    switches = {line.switch for panel in trends.panels for line in panel.lines}
    return replace(trends, panels=panels, off=sorted(switches - {"", *now.keys}))


def _earlier_lines(name: str, now: Tried, earlier: Sequence[Earlier]) -> list[TrendLine]:
    lines = []
    for index, other in enumerate(earlier):
        outcome = other.tried.outcome
        if name not in outcome.setup.plant.signals:
            continue
        shown = [other.controller] if other.controller else other.differing(now)
        for line in true_lines(
            outcome.setup.plant.signals[name],
            outcome.setup.times_min,
            {c: r.frame[name].to_numpy() for c, r in outcome.runs.items()},
        ):
            if line.switch not in (*shown, "") or not shown:
                continue
            present = now.outcome.runs.get(line.switch or next(iter(now.keys)))
            same = present is not None and present.frame[name].equals(pd.Series(line.values))
            if same and not (other.controller and line.switch):
                continue
            line = replace(line, dashes=(), time_min=outcome.setup.times_min, owner=line.switch)
            if other.controller:
                colour = _PIN_COLOURS[index % len(_PIN_COLOURS)]
                line = replace(line, label=other.label, switch=other.label, colour=colour, owner="")
            else:
                line = replace(line, label="was", switch=other.label, faint=True)
            lines.append(line)
    return lines


def scores(now: Tried, earlier: Sequence[Earlier]) -> dict[str, Any]:
    """A column for each run, with the least error of each row marked."""
    columns, words = {}, dict[str, str]()
    for other in [Earlier("", now), *earlier]:
        outcome = other.tried.outcome
        table = outcome.table.round(3).astype(object)
        words |= {key: heading(outcome.setup, key) for key in table.columns}
        for name in other.differing(now) if other.label else now.keys:
            columns[f"{name} ({other.label})" if other.label else name] = table.loc[name]
    frame = pd.DataFrame(columns).reindex(list(words))
    rows, best = [], []
    for row, (key, values) in enumerate(frame.iterrows()):
        rows.append([words[str(key)], *map(cell_text, values)])
        if str(key).endswith(_LOWER_IS_BETTER) and values.nunique() > 1:
            best += [[row, 1 + i] for i, value in enumerate(values) if value == values.min()]
    return {"columns": ["", *columns], "rows": rows, "best": best}
