r"""Where a ball lands.

The outermost ball leaves the shoulder along the tangent, at the liner's speed
$v_l = 2\pi N r_m$, and flies until it meets the shell's circle again:

$$
X = r_m \cos\theta_S - v_l t \sin\theta_S, \qquad
Y = r_m \sin\theta_S + v_l t \cos\theta_S - \frac{g t^2}{2}, \qquad X^2 + Y^2 = r_m^2
$$

At an impact angle below the toe's, it strikes bare liner.

| symbol | in the code | unit |
| --- | --- | --- |
| $X$, $Y$ | `ball_position_m` | m |
| $t$ | `flight_time_s` | s |
| The angle of $(X, Y)$ | `impact_angle` | rad |

Range: that of the charge's shape. The lifters' face angle plays no part.

Reference: Apelt (2007), eqs. 3.69 to 3.90.
"""

import math

import casadi as ca

from ..algebra import GRAVITY_M_S2, TINY, Scalar
from .charge import ChargeShape
from .shell import Shell


def ball_position_m(shell: Shell, shape: ChargeShape, time_s: Scalar) -> tuple[Scalar, Scalar]:
    """Horizontal and vertical distance from the mill's axis, a time after the shoulder."""
    travel_m = 2 * math.pi * shape.rev_s * shell.radius_m * time_s
    cos, sin = ca.cos(shape.shoulder_angle), ca.sin(shape.shoulder_angle)
    return (
        shell.radius_m * cos - travel_m * sin,
        shell.radius_m * sin + travel_m * cos - GRAVITY_M_S2 * time_s**2 / 2,
    )


def flight_time_s(shell: Shell, shape: ChargeShape) -> Scalar:
    """Time until the ball meets the shell's circle again."""
    speed = 2 * math.pi * shape.rev_s * shell.radius_m
    cos, sin = ca.cos(shape.shoulder_angle), ca.sin(shape.shoulder_angle)
    # The quartic in time has a double root at the launch, which leaves a quadratic.
    discriminant = GRAVITY_M_S2 * shell.radius_m * sin - (speed * sin) ** 2
    return 2 * (speed * cos + ca.sqrt(ca.fmax(discriminant, TINY))) / GRAVITY_M_S2


def impact_angle(shell: Shell, shape: ChargeShape) -> Scalar:
    """Angle of the landing point, from 0 to 2π like the toe's."""
    across, up = ball_position_m(shell, shape, flight_time_s(shell, shape))
    return math.pi + ca.atan2(-up, -across)
