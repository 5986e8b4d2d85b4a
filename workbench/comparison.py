"""The present runs over earlier ones: their trends and their scores."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..core.formatting import cell_text
from ..figures.interactive import TrendLine, Trends
from ..figures.run.best import RULE, best_cells
from ..figures.run.panels import run_trends, true_lines
from .records import RunRecord
from .runs import Tried

PREVIOUS = "previous"


@dataclass(frozen=True, eq=False)
class Earlier:
    """Runs to compare with: a pin, which is of one controller above all, or the previous ones."""

    label: str
    record: RunRecord
    controller: str | None = None
    colour: str = ""

    def differing(self, now: Tried) -> list[str]:
        """The controllers whose runs are not the present ones."""
        keys = self.record.facts.keys
        return [
            name for name in keys if keys[name] != now.keys.get(name) or name == self.controller
        ]

    def in_words(self, now: Tried) -> str:
        """How what it was made from differs."""
        whose = f" ({self.controller})" if self.controller else ""
        return f"{self.label}{whose}: {self.record.facts.basis.unlike(now.basis) or 'as now'}"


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
    lines, signal = [], now.outcome.setup.plant.signals[name]
    for other in earlier:
        if not (courses := other.record.courses(name)):
            continue
        shown = [other.controller] if other.controller else other.differing(now)
        for line in true_lines(signal, other.record.time_min, courses):
            if line.switch not in (*shown, "") or not shown:
                continue
            present = now.outcome.runs.get(line.switch or next(iter(now.keys)))
            same = present is not None and np.array_equal(present.frame[name], line.values)
            if same and not (other.controller and line.switch):
                continue
            line = replace(
                line,
                dashes=(),
                time_min=other.record.time_min,
                switch=other.label,
                owner=line.switch,
            )
            if other.controller:
                lines.append(replace(line, label=other.label, colour=other.colour, owner=""))
            else:
                lines.append(replace(line, label="was", faint=True))
    return lines


def scores(now: Tried, earlier: Sequence[Earlier]) -> dict[str, Any]:
    """A column for each run, with the best of each row marked, and how the runs differ."""
    columns, headings = {}, dict[str, str]()
    for other in [Earlier("", RunRecord.of(now)), *earlier]:
        facts = other.record.facts
        headings |= facts.headings
        for name in other.differing(now) if other.label else now.keys:
            columns[f"{name} ({other.label})" if other.label else name] = facts.scores[name]
    rows = [
        [words, *(_text(column.get(key)) for column in columns.values())]
        for key, words in headings.items()
    ]
    table = pd.DataFrame(list(columns.values()), columns=list(headings), dtype=float)
    return {
        "columns": ["", *columns],
        "rows": rows,
        "best": sorted(best_cells(now.outcome.setup, table)),
        "caption": f"Scored on the true plant, for seed {now.outcome.setup.scenario.seed}. {RULE}",
        "told": [other.in_words(now) for other in earlier],
    }


def _text(score: float | None) -> str:
    return cell_text(None if score is None else round(score, 3))
