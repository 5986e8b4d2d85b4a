"""The room that the charge takes.

Balls take their volume and their voids. All ore above 16 mm takes room too, but less than balls
of the same volume would: it is graded, and part of it lies in the voids between the balls.
"""

import casadi as ca

from ..algebra import TINY, Scalar, smooth_min

NESTING = 0.5
"""Share of its own room that a little rock saves in a bed of balls. Assumed."""
USUAL_ROCK_POROSITY = 0.27
"""Voids in a bed of rock and pebbles alone, as the Northparkes survey implies with `NESTING`."""

_ROUNDING = 0.1


def rock_room_m3(rock_m3: Scalar, steel_m3: Scalar, rock_porosity: Scalar) -> Scalar:
    """Bulk volume that rock adds to a bed of balls.

    V = S (1 − 0.5 B / (S + B)) / (1 − ε), for S m³ of solid ore above 16 mm, B m³ of steel, and
    the porosity ε of the rock alone. It holds from an autogenous charge to balls alone.
    """
    ball_share = steel_m3 / (rock_m3 + steel_m3 + TINY)
    return rock_m3 * (1 - NESTING * ball_share) / (1 - rock_porosity)


def implied_rock_porosity(rock_m3: Scalar, steel_m3: Scalar, room_m3: Scalar) -> Scalar:
    """The porosity with which `rock_room_m3` gives this room."""
    return 1 - rock_room_m3(rock_m3, steel_m3, 0.0) / room_m3


def lifted_share(
    charge_m3: Scalar, solid_m3: Scalar, slurry_m3: Scalar, usual_slurry: Scalar
) -> Scalar:
    """Share of the slurry that the voids hold. The rest lies in a pool and draws no power.

    `usual_slurry` is its volume over the charge's at the survey. That much always fits, since the
    power factor was set with it.
    """
    voids_m3 = ca.fmax(charge_m3 - solid_m3, (1 + _ROUNDING) * usual_slurry * charge_m3)
    return smooth_min(1, voids_m3 / (slurry_m3 + TINY), _ROUNDING)
