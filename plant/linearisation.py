"""A plant near one point: exact discrete steps of its Jacobian, and the linear plant itself."""

from dataclasses import replace

import casadi as ca
import numpy as np
from scipy.linalg import expm

from .algebra import Array, Vector
from .steady import OperatingPoint


def discretise(slopes: Array, span_min: float) -> tuple[Array, Array]:
    """For x' = A x + c with c constant, the matrices that take x(0) and c to x(span)."""
    size = len(slopes)
    block = np.zeros((2 * size, 2 * size))
    block[:size, :size] = slopes * span_min
    block[:size, size:] = np.eye(size) * span_min
    both = expm(block)[:size]
    return np.ascontiguousarray(both[:, :size]), np.ascontiguousarray(both[:, size:])


def step_response(
    point: OperatingPoint, move: str, outputs: tuple[str, ...], sample_min: float, samples: int
) -> Array:
    """Change of each output (column) per unit step of an input, at 0, 1, ... `samples` samples."""
    plant = point.plant
    a, b = (m.full() for m in plant.function(None, ("states", "taps"))(*point.arguments))
    c, d = (m.full() for m in plant.function(outputs, ("states", "taps"))(*point.arguments))
    carry, gather = discretise(a, sample_min)
    response = np.zeros((samples + 1, len(outputs)))
    for j, tap in enumerate(plant.taps):
        if tap.signal != move:
            continue
        first = int(np.ceil(tap.delay_min / sample_min - 1e-9))
        state = discretise(a, first * sample_min - tap.delay_min)[1] @ b[:, j]
        push = gather @ b[:, j]
        for k in range(first, samples + 1):
            response[k] += c @ state + d[:, j]
            state = carry @ state + push
    return response


def linearised(point: OperatingPoint) -> OperatingPoint:
    """The same point on a linear plant with the same signals, states and input delays."""
    plant, eq = point.plant, point.plant.equations
    groups = ("states", "taps", "parameters")
    offset = ca.vertcat(eq.states, eq.taps, eq.parameters) - np.concatenate(point.arguments)

    def tangent(outputs: tuple[str, ...] | None) -> Vector:
        slopes = ca.horzcat(*plant.function(outputs, groups)(*point.arguments))
        return plant.function(outputs)(*point.arguments) + ca.mtimes(ca.sparsify(slopes), offset)

    equations = replace(
        eq,
        rates_per_min=tangent(None),
        outputs=dict(zip(plant.outputs, ca.vertsplit(tangent(plant.outputs)), strict=True)),
        returned=ca.SX(0, 1),
        sent=ca.SX(0, 1),
        undelayed=ca.SX(0, 1),
        balances={},
        streams={},
    )
    states = tuple(replace(state, positive=False) for state in plant.states)
    linear = replace(plant, equations=equations, states=states, delays=())
    return replace(point, plant=linear)
