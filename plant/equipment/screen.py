r"""Screen or trommel.

A share $C$ of the water passes, and of each class of ore a share

$$
C\, E(x_i / d_{50c})
$$

on Whiten's curve, with no fish hook.

| symbol | in the code | unit |
| --- | --- | --- |
| $100\, C$ | `water_to_fines_pct` | % |
| $d_{50c}$ | `d50c_mm`, fitted with the `sharpness` | mm |

Range: near the load at which it was fitted, since the cut does not follow the load.

Reference: Apelt (2007), section 3.3.4.
"""

import casadi as ca
from pydantic import Field

from ...core.schema import Schema
from ..sizes.sieves import Sieves
from ..stream import Stream
from .classification import whiten_to_fines


class Screen(Schema):
    """The mill's discharge screen."""

    d50c_mm: float = Field(gt=0)
    """Corrected cut size. Fitted."""
    sharpness: float = Field(default=8, gt=0, le=50)
    """Whiten's alpha. Fitted."""
    water_to_fines_pct: float = Field(default=99.94, gt=0, le=100)
    """Water that passes the screen."""


def screen_products(sieves: Sieves, screen: Screen, feed: Stream) -> tuple[Stream, Stream]:
    """Undersize and oversize."""
    water = screen.water_to_fines_pct / 100
    ratio = ca.DM(sieves.mean_mm) / screen.d50c_mm
    return feed.split(water * whiten_to_fines(ratio, screen.sharpness), water)
