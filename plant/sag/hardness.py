r"""Hardness that travels with the ore.

With one ore, all that the mill holds is equally hard, and new feed replaces it. Its hardness $H$
is the surveyed A × b over its own, and it breaks with $b = b_0 / H$ at constant $A$:

$$
\frac{dH}{dt} = \frac{F}{\sum_i s_i} \left(\frac{(Ab)_0}{(Ab)_\text{feed}} - H\right)
$$

With two ores, the hard part of each class is a state too. It obeys the same balance, at the same
rates $R_i$, with its own $b$. So it stays longer, and builds up in the load and the scats.

| symbol | in the code | unit |
| --- | --- | --- |
| $H$ | `hardness` | |
| $(Ab)_\text{feed}$ | `axb`, after the belt's delay | |

Range: A × b from 0.6 to 1.8 times the survey's.

Reference: both forms are this project's own, and are assumed.
"""

from dataclasses import dataclass

import casadi as ca

from ..algebra import TINY, Scalar, Vector, smooth_max
from ..builder import PlantBuilder, inventory_states
from ..model import State
from ..stream import Stream
from .feed import hard_share
from .file import CircuitFile, Components
from .mill import Tumbling, grinding_tph, surveyed_contents
from .priors import INVENTORY_DRIFT

_LEAST_LOAD = 0.2
"""Share of the usual load that new ore always mixes into, which keeps an empty mill from being
stiff."""


@dataclass(frozen=True)
class OneOre:
    """All the ore held is equally hard."""

    mill: Tumbling
    impact_b: Scalar

    def ground_tph(self, file: CircuitFile, rates_per_h: Vector) -> Vector:
        """Net gain of each class by breakage."""
        return grinding_tph(file, self.mill, rates_per_h, self.mill.contents.ore_t, self.impact_b)


@dataclass(frozen=True)
class TwoOres:
    """The hard part of each class is a state, and the rest is soft."""

    mill: Tumbling
    hard_t: Vector
    hard_b: float
    soft_b: float

    @property
    def discharge(self) -> Stream:
        """The hard ore that leaves the mill."""
        return Stream(self.mill.discharge_per_h * self.mill.passage * self.hard_t, 0)

    def ground_tph(self, file: CircuitFile, rates_per_h: Vector) -> Vector:
        """Net gain of each class by breakage, of both ores."""
        soft_t = self.mill.contents.ore_t - self.hard_t
        soft_tph = grinding_tph(file, self.mill, rates_per_h, soft_t, self.soft_b)
        return soft_tph + self._hard_ground_tph(file, rates_per_h)

    def close(
        self, build: PlantBuilder, file: CircuitFile, rates_per_h: Vector, arriving_tph: Vector
    ) -> None:
        """Declare the hard ore's balance in the mill."""
        ground_tph = self._hard_ground_tph(file, rates_per_h)
        build.rates(self.hard_t, arriving_tph - self.discharge.ore_tph + ground_tph)
        ore_t = ca.sum1(self.mill.contents.ore_t) + TINY
        build.outputs(hard_load_pct=100 * ca.sum1(self.hard_t) / ore_t)

    def _hard_ground_tph(self, file: CircuitFile, rates_per_h: Vector) -> Vector:
        return grinding_tph(file, self.mill, rates_per_h, self.hard_t, self.hard_b)


def held_ore(
    build: PlantBuilder, file: CircuitFile, mill: Tumbling, fresh_tph: Scalar
) -> OneOre | TwoOres:
    """Declare the states that remember what ore the mill has been fed."""
    if file.ore.components is not None:
        return _two_ores(build, file, file.ore.components, mill)
    usual_axb, least_t = file.ore.axb, _LEAST_LOAD * file.load.ore_t
    hardness = build.states(State("hardness", 1.0, 1.0))
    arriving = usual_axb / build.input("axb", file.transport.feed_belt)
    mixed_t = smooth_max(ca.sum1(mill.contents.ore_t), least_t, least_t)
    build.rates(hardness, fresh_tph / mixed_t * (arriving - hardness))
    return OneOre(mill, file.ore.impact_b / smooth_max(hardness, 0.02, 0.02))


def _two_ores(build: PlantBuilder, file: CircuitFile, two: Components, mill: Tumbling) -> TwoOres:
    # Hard ore stays longer by about its hardness, which gives a first guess of its share.
    share = float(hard_share(two, file.ore.axb)) * file.ore.axb / two.hard.axb
    guess_t = share * surveyed_contents(file).ore_t
    hard_t = build.states(*inventory_states("hard_ore_t", guess_t, INVENTORY_DRIFT))
    return TwoOres(mill, hard_t, two.hard.axb / file.ore.impact_a, two.soft.axb / file.ore.impact_a)
