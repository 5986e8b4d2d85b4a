"""The control problems on which `nmpc` is set beside other solvers, and how each is scored.

Every solver gets the same equations, horizon, cost and limits, and the true state and ore. They
drive the same simulator. The belts have no delay here, since the others have no way to state one.
"""

import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np

from sagmpc.controller.goals import Goals, Objective
from sagmpc.controller.mpc.controller import Mpc
from sagmpc.controller.mpc.horizon import growing_blocks
from sagmpc.controller.settings import MpcSettings
from sagmpc.core.loop_interface import Bound, Estimate, Situation
from sagmpc.plant.algebra import Array
from sagmpc.plant.loading import load_plant
from sagmpc.plant.sag.file import with_values
from sagmpc.plant.simulator import Simulator
from sagmpc.plant.steady import OperatingPoint, usual_point
from sagmpc.plant.units.circuit import build_circuit

SAMPLE_MIN, HORIZON, STEPS, LIMIT_WEIGHT = 2.0, 30, 60, 20.0

Policy = Callable[[Array, Array], Array]
"""From the state and the inputs in force to the moves."""


@cache
def _start(name: str, moves: tuple[str, ...]) -> OperatingPoint:
    """Every move is an ordinary one, so that all solve one problem."""
    no_belts = {"transport.feed_belt": 0.0, "transport.pebble_belt": 0.0}
    plant = build_circuit(with_values(load_plant(name).source, no_belts))
    working = {move: replace(plant.signals[move], duty="working") for move in moves}
    return usual_point(replace(plant, signals={**plant.signals, **working}))


@dataclass(frozen=True)
class Problem:
    """Outputs are held where they start, while `upset` is 10 % higher for half of the run."""

    plant: str
    moves: Mapping[str, tuple[float, float, float]]
    """Each one's equal-concern change in a minute, its lowest value and its highest."""
    held: Mapping[str, float]
    """Equal-concern errors."""
    most: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """Soft upper limits, each with its equal-concern error."""
    upset: str = "f80_mm"

    @property
    def start(self) -> OperatingPoint:
        return _start(self.plant, tuple(self.moves))

    @property
    def setpoints(self) -> dict[str, float]:
        usual = self.start.signals()
        return {name: usual[name] for name in self.held}


_SAG_MOVES = {"feed_tph": (1.5, 160, 260), "balls_tph": (0.01, 0, 3)}
_CHARGES = {"rock_charge_pct": 0.1, "ball_charge_pct": 0.2}
_CIRCUIT = Problem(
    "sabc",
    {
        "feed_tph": (8, 800, 1500),
        "sump_water_m3h": (10, 800, 2400),
        "pump_speed_pct": (0.3, 60, 95),
    },
    {"rock_charge_pct": 0.2, "sump_level_pct": 4, "product_p80_um": 2},
    {"cyclone_pressure_kpa": (150, 2)},
    "work_index_kwh_t",
)
_MILL = Problem(
    "northparkes", _SAG_MOVES, _CHARGES, {"power_kw": (2950, 15), "scats_tph": (115, 1)}
)
PROBLEMS = {
    "northparkes": _MILL,
    # Softer ore needs more feed to hold the charge, which would make more pebbles than this.
    "northparkes, at a limit": replace(
        _MILL, most={**_MILL.most, "scats_tph": (66.5, 1)}, upset="axb"
    ),
    "sabc": _CIRCUIT,
    # More water would hold the grind, at a higher pressure than this.
    "sabc, at a limit": replace(_CIRCUIT, most={"cyclone_pressure_kpa": (95, 2)}),
}


def ours(problem: Problem, *, blocked: bool, tolerance: float = 0.2) -> Policy:
    """With its default blocks and grid, or as the others: a move and a point at every sample.

    Like the others it is set up for speed: it keeps a Jacobian twice as far as it does by default.
    """
    plant, setpoints = problem.start.plant, problem.setpoints
    objectives = [Objective(n, "setpoint", 2, concern) for n, concern in problem.held.items()]
    objectives += [Objective(n, "max", 1, concern) for n, (_, concern) in problem.most.items()]
    limits = {name: Bound(low, high) for name, (_, low, high) in problem.moves.items()}
    limits |= {name: Bound(high=high) for name, (high, _) in problem.most.items()}
    settings = MpcSettings(
        manipulate=tuple(problem.moves),
        concern={name: concern for name, (concern, _, _) in problem.moves.items()},
        priorities="strict" if blocked else "weighted",
        limit_weight=LIMIT_WEIGHT,
        jacobian_tolerance=tolerance,
        blocks=tuple(growing_blocks(HORIZON) if blocked else [1] * HORIZON),
        grid=f"{SAMPLE_MIN * (HORIZON // 6 if blocked else 1)} min",
        settling=f"{4 * HORIZON * SAMPLE_MIN} min",
    )
    mpc = Mpc(problem.start, Goals(tuple(objectives)), settings, SAMPLE_MIN)
    manipulated = plant.names("manipulated")

    def policy(state: Array, inputs: Array) -> Array:
        named = dict(zip(plant.inputs, inputs.tolist(), strict=True))
        moves = {name: named.pop(name) for name in manipulated}
        estimate = Estimate(named, state=state)
        decision = mpc.step(Situation(0, {}, estimate, setpoints, limits, moves))
        if decision.status != "ok":
            raise RuntimeError(f"nmpc failed: {decision.status}")
        return np.array([decision.moves[name] for name in problem.moves])

    return policy


def closed_loop(problem: Problem, policy: Policy) -> Iterator[dict[str, float]]:
    """The figures so far, after each sample. So several solvers can take turns."""
    start, plant = problem.start, problem.start.plant
    simulator, inputs = Simulator(start, SAMPLE_MIN), start.inputs.copy()
    moved, upset = [plant.inputs.index(n) for n in problem.moves], plant.inputs.index(problem.upset)
    concerns, setpoints = [each[0] for each in problem.moves.values()], problem.setpoints
    seconds, cost, violation = [], 0.0, 0.0
    for step in range(STEPS):
        inputs[upset] = start.inputs[upset] * (1.1 if 5 <= step < STEPS / 2 + 5 else 1)
        began = time.process_time()
        moves = policy(simulator.state, inputs)
        seconds.append(time.process_time() - began)
        cost += np.sum(((moves - inputs[moved]) / concerns) ** 2) / SAMPLE_MIN
        inputs[moved] = moves
        simulator.advance(inputs)
        found = dict(zip(plant.outputs, simulator.outputs(inputs), strict=True))
        errors = [(found[n] - setpoints[n]) / concern for n, concern in problem.held.items()]
        past = [max(found[n] - high, 0) / concern for n, (high, concern) in problem.most.items()]
        cost += SAMPLE_MIN * np.sum(np.square(errors))
        violation += SAMPLE_MIN * LIMIT_WEIGHT * sum(each**2 + each / 2 for each in past)
        yield {
            "median step (ms)": 1000 * float(np.median(seconds)),
            "worst step (ms)": 1000 * max(seconds),
            "closed-loop cost": cost + violation,
            "of which violations": violation,
        }
