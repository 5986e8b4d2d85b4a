"""A linear plant file as python-control's objects, in changes from nominal and in minutes."""

import math
from typing import Any

import control
import numpy as np

from ...core.errors import InputError
from ...plant.linear.file import LinearFile, Term
from .responses import sampled_parts

MAX_STATES = 3000


def transfer_function(file: LinearFile, pade_order: int) -> Any:
    """Continuous, with a Padé approximation of each dead time."""

    def element(terms: tuple[Term, ...]) -> Any:
        total = control.tf(0, 1)
        for dead_min in {term.dead_time for term in terms}:
            together = [term for term in terms if term.dead_time == dead_min]
            parts = [_lagged(term) for term in together if term.gain]
            if slope := sum(term.slope_per_min for term in together):
                parts.append(control.tf(slope, [1, 0]))
            total += sum(parts) * control.tf(*control.pade(dead_min, pade_order))
        return total

    rows = [[element(file.pairs.get((y, u), ())) for u in file.inputs] for y in file.outputs]
    return control.tf(
        [[cell.num[0][0] for cell in row] for row in rows],
        [[cell.den[0][0] for cell in row] for row in rows],
        0,
        inputs=list(file.inputs),
        outputs=list(file.outputs),
    )


def _lagged(term: Term) -> Any:
    lags = math.prod(control.tf(1, [lag, 1]) for lag in term.lags)
    return control.tf([term.gain * term.lead, term.gain], 1) * lags


def state_space(file: LinearFile, sample_min: float) -> Any:
    """Sampled, and exact. Its states are each input's past values, then each lag and slope."""
    inputs, outputs = list(file.inputs), list(file.outputs)
    depths = dict.fromkeys(inputs, 0)
    for (_, name), terms in file.pairs.items():
        waits = (math.ceil(term.dead_time / sample_min - 1e-9) for term in terms)
        depths[name] = max(depths[name], *waits, 0)
    parts = [
        (outputs.index(output), name, part)
        for (output, name), terms in file.pairs.items()
        for term in terms
        for part in sampled_parts(term, sample_min)
    ]
    memory = sum(depths.values())
    states = memory + sum(len(part.advance) for _, _, part in parts)
    if states > MAX_STATES:
        cause = f"the dead times need {states:,} states at this sample; the most is {MAX_STATES:,}."
        raise InputError(f"{cause} Use a longer sample.")

    # Columns are the states and then the inputs, so that an input of any age is one column.
    advance, observe = (np.zeros((rows, states + len(inputs))) for rows in (states, len(outputs)))
    aged, row = {}, 0
    for index, name in enumerate(inputs):
        aged[name] = [states + index, *range(row, row + depths[name])]
        advance[aged[name][1:], aged[name][:-1]] = 1
        row += depths[name]
    for output, name, part in parts:
        own = slice(row, row + len(part.advance))
        observe[output, aged[name][part.wait]] += part.direct
        advance[own, own], observe[output, own] = part.advance, part.observe
        for column, weight in zip(aged[name][part.wait :], (part.newer, part.older), strict=False):
            advance[own, column] = weight
        row = own.stop
    matrices = (*np.hsplit(advance, [states]), *np.hsplit(observe, [states]))
    return control.ss(*matrices, sample_min, inputs=inputs, outputs=outputs)
