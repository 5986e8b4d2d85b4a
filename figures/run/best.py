"""Which scores of a comparison deserve a mark."""

import pandas as pd

from ...scenarios.setup import Setup

RULE = (
    "Bold marks the best of a row, and any that are as good, where another is clearly worse: "
    "by 5 % and a tenth of the equal-concern error in an error, by 1 % of the time past a limit, "
    "or by 0.5 % in what is maximised."
)


def best_cells(setup: Setup, table: pd.DataFrame) -> set[tuple[int, int]]:
    """Of a table with a row for each run: (row, column) when it is turned, after its headings."""
    cells = set()
    for row, (key, values) in enumerate(table.astype(float).items()):
        if (judged := _judged(setup, str(key), float(values.abs().min()))) is None:
            continue
        sign, margin = judged
        behind = (sign * values - (sign * values).min()).to_numpy()
        if (behind > margin).any():
            cells |= {(row, 1 + i) for i, gap in enumerate(behind) if gap <= margin}
    return cells


def _judged(setup: Setup, key: str, size: float) -> tuple[int, float] | None:
    """1 if less is better and -1 if more is, and the least difference that matters."""
    name, _, measure = key.rpartition(".")
    goals = setup.demands.goals
    if measure in ("rms_error", "max_error"):
        concerns = [a.concern for a in goals.objectives if (a.signal, a.side) == (name, "setpoint")]
        return (1, max(0.1 * concerns[0], 0.05 * size)) if concerns else None
    if measure == "time_over_pct":
        return 1, 1.0
    maximised = measure == "mean" and setup.scenario.maximise and name in goals.prices
    return (-1, 0.005 * size) if maximised or key == "worth_per_h" else None
