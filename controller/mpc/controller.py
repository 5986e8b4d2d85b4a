"""Model predictive control by real-time iteration (Diehl, Bock and Schlöder 2005).

Each sample it simulates its last plan, linearises along it, picks a target under strict
priorities, and solves one QP for a better plan. On a linear model that is linear MPC.
"""

from collections.abc import Mapping
from dataclasses import replace
from itertools import compress

import numpy as np

from ...core.loop_interface import Bound, Decision, Prediction, Situation
from ...plant.algebra import Array, clipped
from ...plant.steady import OperatingPoint
from ..goals import Goals
from ..settings import MpcSettings
from .aim import Aim, Outlook, Room
from .charging import Charging
from .feedback import Feedback
from .horizon import Horizon
from .levels import LevelHolding, LevelRange
from .planner import MoveProblem, Planner
from .predictor import Predictor
from .qp import QpError
from .switching import Switching
from .wanted import Wanted

_LARGE_STEP = 25.0
"""In moves of concern."""
_RANK_FACTOR = 3.0


def _charging(
    start: OperatingPoint, goals: Goals, settings: MpcSettings, sample_min: float
) -> list[Charging]:
    """Each slow move that holds an anchored output, as long as another move is left to plan."""
    plant = start.plant
    moves = {name: plant.defaults.pairings[name] for name in plant.defaults.anchors}
    slow = [
        n
        for n in settings.manipulate
        if plant.signals[n].duty == "slow" and n not in settings.working
    ]
    held = [a for a in goals.objectives if a.side == "setpoint" and moves.get(a.signal) in slow]
    return [Charging(start, objective, sample_min) for objective in held] * (
        len(held) < len(settings.manipulate)
    )


class Mpc:
    """Takes settings with every default filled in."""

    def __init__(
        self,
        start: OperatingPoint,
        goals: Goals,
        settings: MpcSettings,
        sample_min: float,
        *,
        shares_states: bool = True,
        trajectories: Mapping[str, Array] | None = None,
    ) -> None:
        """`shares_states` says that the estimator's state vector is this model's too.

        `trajectories` has each objective's scheduled value at every sample, for preview.
        """
        plant = self._plant = start.plant
        self._settings = settings
        self._charging = _charging(start, goals, settings, sample_min)
        slow = {name for each in self._charging for name in (each.move, each.objective.signal)}
        self._moves = tuple(name for name in settings.manipulate if name not in slow)
        self._objectives = objectives = [
            a for a in goals.objectives if a.signal in plant.outputs and a.signal not in slow
        ]
        shown = [
            *(objective.signal for objective in objectives),
            *goals.prices,
            *plant.defaults.setpoints,
        ]
        self._outputs = outputs = tuple(name for name in plant.outputs if name in shown)

        def samples(minutes: float | None) -> int:
            return max(round((minutes or 0) / sample_min), 1)

        grid = Horizon(
            plant, sample_min, settings.blocks, samples(settings.grid), samples(settings.settling)
        )
        self._grid, self._times_min = grid, grid.edges[:-1] * sample_min
        self._levels = LevelHolding(start, self._moves, sample_min)
        tolerance, levels = settings.jacobian_tolerance, LevelRange(start) if self._levels else None
        self._predictor = Predictor(plant, grid, self._moves, outputs, tolerance, levels)
        self._feedback = Feedback(
            start,
            self._predictor,
            grid,
            outputs,
            shares_states=shares_states,
            bias_min=settings.bias_time,
            as_estimated={objective.signal for objective in objectives if objective.risk_pct},
            preview=settings.preview,
        )
        self._wanted = Wanted(
            objectives, settings.back_off, grid, trajectories if settings.preview else None
        )

        self._columns = [plant.inputs.index(name) for name in self._moves]
        self._rows = np.array([outputs.index(objective.signal) for objective in objectives], int)
        settling_min = grid.edges[-1] * sample_min
        self._aim = Aim(start, goals, objectives, self._moves, settings, settling_min)
        self._scales, self._concerns, self._sides = (
            self._aim.scales,
            self._aim.concerns,
            self._aim.sides,
        )
        self._names = [objective.name for objective in objectives]
        self._limits = np.flatnonzero(self._sides)
        self._output_prices = np.array([goals.prices.get(name, 0.0) for name in outputs])
        self._move_prices = np.array([goals.prices.get(name, 0.0) for name in self._moves])
        self._slopes: tuple[Array, ...] = (np.empty(0),)
        """The predictor's last, and what an `Outlook` makes of them."""
        whole = [i for i, name in enumerate(self._moves) if plant.signals[name].whole]
        self._switching = Switching(whole, objectives, settings.switch_every)
        ranks = sorted({objectives[i].priority for i in self._limits}, reverse=True)
        lifts = np.array([min(ranks.index(objectives[i].priority), 6) for i in self._limits])
        weights = settings.limit_weight * _RANK_FACTOR**lifts
        self._planner = Planner(grid, len(self._moves), weights)

    def step(self, situation: Situation) -> Decision:
        """The next moves. If a solve fails, the fallback's, with the failure as the status."""
        decision = self._planned(situation)
        surplus = {each.objective.name for each in self._charging if each.has_surplus}
        moves = {**decision.moves, **{each.move: each.step(situation) for each in self._charging}}
        unplanned = self._is_stopped(situation) or decision.status != "ok"
        moves |= self._levels.moves(situation, needed=unplanned)
        return replace(decision, moves=moves, given_up=decision.given_up | surplus)

    def _planned(self, situation: Situation) -> Decision:
        free = self._room(situation)
        room = self._pinned(free, dict.fromkeys(self._switching.moves, 0))
        self._aim.begin(room)
        try:
            with np.errstate(over="raise", invalid="raise"):
                self._feedback.update(situation)
                if self._levels and self._is_stopped(situation):
                    # A circuit full of water has no grind to plan for. The last plan is kept.
                    return Decision({name: situation.moves[name] for name in self._moves})
                self._fit_plan(situation, room)
                outlook: Outlook | None = None
                if self._switching.is_due(situation.time_min):
                    outlook = self._outlook(situation, room)
                    steps = self._best_steps(situation, outlook, free)
                    if any(steps.values()):
                        room, outlook = self._pinned(free, steps), None
                        self._fit_plan(situation, room)
                for _ in range(1 if self._plant.is_linear else self._settings.iterations):
                    outlook = outlook or self._outlook(situation, room)
                    (decision, step), outlook = self._improve(situation, room, outlook), None
                    if step < _LARGE_STEP:
                        break
                return decision
        except (QpError, FloatingPointError) as error:
            self._predictor.forget()
            status = str(error) if isinstance(error, QpError) else "not_finite"
            return Decision(self._fallback(situation, room), status)

    @property
    def _plan(self) -> Array:
        return self._feedback.trajectory[self._grid.past :, self._columns]

    def _is_stopped(self, situation: Situation) -> bool:
        lock = self._plant.defaults.interlock
        return lock is not None and situation.held.get(lock.cuts) == 0

    def _room(self, situation: Situation) -> Room:
        last = np.array([situation.moves[name] for name in self._moves])
        held, lock = situation.held, self._plant.defaults.interlock
        if self._is_stopped(situation):
            # How long the feed will stay off is unknown, so the rest waits for it.
            held = {**situation.moves, **held}
        bounds = [
            Bound(held[name], held[name]) if name in held else situation.limits.get(name, Bound())
            for name in self._moves
        ]
        if lock and lock.cuts in self._moves and self._near_the_trip(situation):
            index = self._moves.index(lock.cuts)
            bounds[index] = replace(bounds[index], high=bounds[index].low)
        low, high, rates = np.array([(b.low, b.high, b.rate_per_min) for b in bounds]).T
        scales = self._scales
        rates = rates * self._grid.sample_min
        return Room(last, (low - last) / scales, (high - last) / scales, rates / scales)

    def _pinned(self, room: Room, steps: Mapping[int, int]) -> Room:
        """With each whole-number move held at this step from where it stands, if it may be."""
        low, high = room.low.copy(), room.high.copy()
        for i, step in steps.items():
            low[i] = high[i] = min(max(step / self._scales[i], room.low[i]), room.high[i])
        return Room(room.last, low, high, room.rates)

    def _best_steps(self, situation: Situation, outlook: Outlook, room: Room) -> dict[int, int]:
        """Where the target is best for the whole-number moves, one step away at most."""
        return self._switching.best_steps(
            situation.time_min, lambda steps: self._aim.trial(outlook, self._pinned(room, steps))
        )

    def _near_the_trip(self, situation: Situation) -> bool:
        """Whether the feed must fall, whatever is asked, so that the interlock need not act."""
        lock = self._plant.defaults.interlock
        if lock is None or any(objective.signal == lock.watches for objective in self._objectives):
            return False
        # The load goes on rising for as long as the feed takes to come down.
        return situation.estimated(lock.watches) > lock.restore + (lock.trip - lock.restore) / 4

    def _block_bounds(self, room: Room) -> tuple[Array, Array]:
        """As `Bound.reach`, for every block."""
        reach = self._planner.reach_samples[:, None] * room.rates
        return clipped(room.low, -reach, reach), clipped(room.high, -reach, reach)

    def _fit_plan(self, situation: Situation, room: Room) -> None:
        """Bring the last plan within this sample's bounds, and others' moves into it."""
        trajectory, past = self._feedback.trajectory, self._grid.past
        for i, name in enumerate(self._plant.inputs):
            if name in situation.moves and name not in self._moves:
                trajectory[past:, i] = situation.held.get(name, situation.moves[name])
        for each in self._charging:
            trajectory[past:, self._plant.inputs.index(each.move)] = each.daily
        low, high = (room.last + bound * self._scales for bound in self._block_bounds(room))
        trajectory[past:, self._columns] = clipped(self._plan, low, high)

    def _outlook(self, situation: Situation, room: Room) -> Outlook:
        feedback, concerns = self._feedback, self._concerns
        outputs, slopes = self._predictor.predict(
            feedback.state, feedback.trajectory, feedback.drift
        )
        if slopes is not self._slopes[0]:
            scaled = slopes * np.tile(self._scales, len(self._plan))
            held = scaled[-1].reshape(len(self._outputs), *self._plan.shape).sum(axis=1)
            worth = self._output_prices @ held + self._move_prices * self._scales
            by_objective = (each[..., self._rows, :] / concerns[:, None] for each in (scaled, held))
            self._slopes = slopes, scaled, *by_objective, worth
        _, slopes, error_slopes, gains, worth = self._slopes
        plan = ((self._plan - room.last) / self._scales).ravel()
        free, wanted = outputs + feedback.corrections() - slopes @ plan, self._wanted.now(situation)
        errors = free[:, self._rows] - wanted - self._wanted.changes(situation.time_min)
        return Outlook(free, slopes, plan, wanted, errors / concerns, error_slopes, gains, worth)

    def _improve(
        self, situation: Situation, room: Room, outlook: Outlook
    ) -> tuple[Decision, float]:
        sides, errors, error_slopes = self._sides, outlook.errors[:-1], outlook.error_slopes[:-1]
        if self._settings.priorities == "strict":
            rest, settled = self._aim.ranked(outlook, room)
            missed, active = self._aim.verdicts(situation, settled)
        else:
            rest = self._aim.homeward(room)
            settled, missed = np.zeros(len(sides)), np.full(len(sides), False)
            active = missed

        # What cannot be met is steered to the best that can; prices steer to their limits.
        tracked = (sides == 0) | missed | (active & self._aim.priced)
        path = settled + self._approach(outlook.wanted, settled)
        low, high = self._block_bounds(room)
        moves = self._planner.solve(
            MoveProblem(
                errors=(errors - path)[:, tracked],
                error_slopes=error_slopes[:, tracked],
                excess=np.where(missed, -np.inf, sides * errors)[:, self._limits],
                excess_slopes=error_slopes[:, self._limits] * sides[self._limits, None],
                rest=rest,
                rest_weights=self._aim.rest_weights,
                low=low,
                high=high,
                rates=room.rates,
            )
        )
        if self._settings.priorities != "strict":
            missed, active = self._aim.verdicts(
                situation, errors[-1] + error_slopes[-1] @ moves.ravel()
            )
        plan = room.last + clipped(moves, low, high) * self._scales
        self._feedback.trajectory[self._grid.past :, self._columns] = plan
        outputs = (outlook.free + outlook.slopes @ moves.ravel())[:-1]
        decision = Decision(
            dict(zip(self._moves, plan[0].tolist(), strict=True)),
            active=frozenset(compress(self._names, active.tolist())),
            given_up=frozenset(compress(self._names, missed.tolist())),
            prediction=self._prediction(situation, outputs, plan),
        )
        return decision, float(np.abs(moves.ravel() - outlook.plan).max())

    def _approach(self, wanted: Array, settled: Array) -> Array:
        """The reference path's distance from the target, by grid point and objective."""
        lag_min = self._settings.reference_time
        if not lag_min:
            return np.zeros(len(wanted))
        now = (self._feedback.now[self._rows] - wanted) / self._concerns
        return np.outer(np.exp(-self._times_min[1:] / lag_min), now - settled)

    def _prediction(self, situation: Situation, outputs: Array, plan: Array) -> Prediction:
        outputs = np.concatenate([self._feedback.now[None], outputs])
        columns = np.concatenate([outputs.T, plan[self._grid.blocks].T])
        names = (*self._outputs, *self._moves)
        values = dict(zip(names, columns, strict=True))
        return Prediction(situation.time_min + self._times_min, values)

    def _fallback(self, situation: Situation, room: Room) -> dict[str, float]:
        """Go on with the last good plan; if the interlock is near, wind its input down."""
        wanted = (self._plan[0] - room.last) / self._scales
        interlock = self._plant.defaults.interlock
        if interlock and situation.estimated(interlock.watches) > interlock.restore:
            wanted[np.equal(self._moves, interlock.cuts)] = -np.inf
        low, high = self._block_bounds(room)
        moves = room.last + clipped(wanted, low[0], high[0]) * self._scales
        return dict(zip(self._moves, moves.tolist(), strict=True))
