r"""Mill sound.

A microphone beside the shell hears steel strike steel. The mill grows louder as it speeds up, and
as it loses the ore and water, of mass $M_o$, that cushion the balls. Every site has a scale of its
own, so the reading $S$ is stated at the usual point, which a subscript 0 marks:

$$
\ln\frac{S}{100 - S} = \ln\frac{S_0}{100 - S_0}
+ a_s \ln\frac{\phi}{\phi_0} - b_s \ln\frac{M_o}{M_{o,0}}
$$

| symbol | in the code | unit |
| --- | --- | --- |
| $S$, $S_0$ | `sound_pct`, `usual_pct` | % |
| $a_s$, $b_s$ | `speed_exponent`, `load_exponent` | |

Range: a stopped mill is silent. The constants hold for one microphone, so fit them to its log.

Reference: the form is this project's own. Its default constants are assumed.
"""

import casadi as ca
from pydantic import Field

from ...core.schema import Schema
from ..algebra import Scalar

_TRACE = 0.01


class Sound(Schema):
    """The microphone's scale. `sagmpc fit history` fits it to a log that has `sound_pct`."""

    usual_pct: float = Field(default=60, gt=0, lt=100)
    """Reading at the usual speed and load."""
    speed_exponent: float = Field(default=3, ge=0, le=20)
    """How steeply it rises with speed."""
    load_exponent: float = Field(default=3, ge=0, le=20)
    """How steeply it falls with the ore and water in the mill."""


def sound_pct(sound: Sound, speed_ratio: Scalar, load_ratio: Scalar) -> Scalar:
    """The reading, from the speed and the mass of ore and water, each over its usual value."""
    speed, load = (
        ca.log((ca.fmax(ratio, 0) + _TRACE) / (1 + _TRACE)) for ratio in (speed_ratio, load_ratio)
    )
    louder = sound.speed_exponent * speed - sound.load_exponent * load
    odds = sound.usual_pct / (100 - sound.usual_pct) * ca.exp(ca.fmin(louder, 30))
    return 100 * odds / (1 + odds) * ca.fmin(speed_ratio / 0.2, 1)
