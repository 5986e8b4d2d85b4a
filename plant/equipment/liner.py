r"""Liner wear, and the load cell.

The grate and the lining of the discharge half wear at a steady rate, so that half of their steel
goes in a liner's life. That lightens the load cell:

$$
\frac{dm_l}{dt} = -\frac{\omega\, m_{l,0}}{2\, T_l}, \qquad
W = W_0 + W_c - (m_{l,0} - m_l)
$$

Every plate and lifter loses the same thickness, in proportion to the steel that has gone. Only
half the belly wears, so the mean diameter grows by that thickness once. The drive holds its rpm
as the mill widens. Bearing pressure is a straight line in $W$.

| symbol | in the code | unit |
| --- | --- | --- |
| $m_l$, $m_{l,0}$ | `liner_t`; `wearing_steel_t`, from the sizes of plates and lifters | t |
| $T_l$ | `life` | h |
| $W$, $W_0$ | `weight_t`; `tare_t`, fitted | t |

Range: one liner's life. Wear fades out over the last tenth of the steel.

Reference: Apelt (2007), eqs. 4.18 to 4.28.
"""

import math

from pydantic import Field

from ...core.schema import Schema
from ...core.units import Minutes
from ..algebra import Scalar, fade_in
from .charge import STEEL_T_M3
from .shell import Shell


class Liner(Schema):
    """The wearing steel, as new at the surveyed point."""

    shell_diameter_m: float | None = Field(default=None, gt=0)
    """Diameter inside the bare shell. By default, 0.2 m more than inside the liners."""
    plate_mm: float = Field(default=50, gt=0)
    """Thickness of the shell plates."""
    high_lifters: int = Field(default=24, ge=0)
    """Number of high lifter bars."""
    high_lifter_mm: float = Field(default=180, gt=0)
    """Their height."""
    low_lifters: int = Field(default=24, ge=0)
    """Number of low lifter bars."""
    low_lifter_mm: float = Field(default=75, gt=0)
    """Their height."""
    lifter_width_mm: float = Field(default=200, gt=0)
    """Width of every lifter bar."""
    grate_mm: float = Field(default=100, gt=0)
    """Thickness of the grate."""
    grate_segments: int = Field(default=24, ge=0)
    """Grate segments, each with a high lifter."""
    density_t_m3: float = Field(default=STEEL_T_M3, gt=0)
    """Density of the lining."""
    life: Minutes = Field(default=6 * 7 * 24 * 60, gt=0)
    """Running time in which half of this steel wears away."""


def lining_t(liner: Liner, shell: Shell, worn_mm: float = 0.0) -> float:
    """Mass of the lining in the discharge half of the belly."""
    plate_m = (liner.plate_mm - worn_mm) / 1000
    proud_mm = liner.high_lifters * (liner.high_lifter_mm - liner.plate_mm - worn_mm)
    proud_mm += liner.low_lifters * (liner.low_lifter_mm - liner.plate_mm - worn_mm)
    outside_m = liner.shell_diameter_m or shell.diameter_m + 0.2
    section_m2 = math.pi * plate_m * (outside_m - plate_m) + proud_mm * liner.lifter_width_mm / 1e6
    return float(liner.density_t_m3 * section_m2 * shell.belly_length_m / 2)


def grate_t(liner: Liner, shell: Shell, open_fraction: float, worn_mm: float = 0.0) -> float:
    """Mass of the grate and its lifters."""
    plate_m2 = shell.section_m2 * (1 - open_fraction) - math.pi * shell.trunnion_diameter_m**2 / 4
    lifter_m2 = liner.lifter_width_mm * (liner.high_lifter_mm - liner.plate_mm - worn_mm) / 1e6
    lifters_m3 = liner.grate_segments * lifter_m2 * (shell.diameter_m - shell.trunnion_diameter_m)
    return float(liner.density_t_m3 * (plate_m2 * (liner.grate_mm - worn_mm) / 1000 + lifters_m3))


def wearing_steel_t(liner: Liner, shell: Shell, open_fraction: float, worn_mm: float = 0) -> float:
    """Lining and grate together."""
    return lining_t(liner, shell, worn_mm) + grate_t(liner, shell, open_fraction, worn_mm)


def liner_wear_tph(liner: Liner, new_t: float, liner_t: Scalar, pace: Scalar) -> Scalar:
    """Steel lost. `pace` is 1 at the survey and 0 at a stop; wear ends as the steel runs out."""
    return pace * new_t / 2 / (liner.life / 60) * fade_in(liner_t / new_t, 0.1)
