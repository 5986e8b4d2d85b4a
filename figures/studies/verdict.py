"""What a sweep found, in a few sentences."""

import math

from ...core.formatting import cell_text
from ...harness.studies.paired import between
from ...harness.studies.sweep import Sweep


def verdict(sweep: Sweep) -> str:
    """The best design by the first measure against the runner-up, and what that costs."""
    (main, better), *others = sweep.plan.measures.items()
    means = sweep.table.groupby("design", sort=False)[main].mean().dropna()
    ranked = list(means.sort_values(ascending=better == "low", kind="stable").index)
    label = sweep.plan.label(main)
    if len(ranked) < 2 or not (found := between(sweep.table, main, better, *ranked[:2])):
        return f"{label}: no two designs finished the same cases, so none is compared."
    first, second = ranked[:2]
    figures = f"{cell_text(found['mean'])} against {cell_text(found['baseline_mean'])}"
    if found["tied_pct"] == 100:
        said = f"{first} and {second} tie, at {cell_text(found['mean'])}."
    elif math.isnan(found["difference_low"]):
        said = f"{first} leads {second}, {figures}, but one draw cannot tell that from chance."
    elif _is_clear(found):
        said = f"{first} is best, {figures} for the runner-up, {second}."
    else:
        said = f"no clear winner. {first} leads {second}, {figures}, which may be chance."
    sides: dict[str, list[str]] = {"better": [], "worse": []}
    for measure, way in others:
        if (other := between(sweep.table, measure, way, first, second)) and _is_clear(other):
            gains = (other["difference"] > 0) == (way == "high")
            sides["better" if gains else "worse"].append(sweep.plan.label(measure))
    rest = [
        f"{first} is clearly {side} than {second} in: {'; '.join(measures)}."
        for side, measures in sides.items()
        if measures
    ]
    return " ".join([f"{label}: {said}", *rest])


def _is_clear(found: dict[str, float]) -> bool:
    return found["difference_low"] * found["difference_high"] > 0
