"""The controllers `nmpc` and `linear_mpc`."""

from collections.abc import Callable, Mapping
from typing import Literal, Self

from ...controller.mpc.controller import Mpc
from ...controller.mpc.horizon import growing_blocks
from ...controller.settings import LinearMpcSettings, MpcSettings
from ...core.errors import FieldError
from ...core.limits import MAX_GRID_POINTS, MAX_HORIZON_SAMPLES, MAX_PLAN_VARIABLES
from ...core.signals import Signal, find_signal
from ...core.units import format_minutes
from ...plant.linearisation import linearised
from ...plant.model import Plant
from ...plant.steady import OperatingPoint, usual_point
from ..briefing import Briefing, by_signal
from ..distributions import Range, either_side
from .base import ControllerKind, back_off_ranges, check_whole_steps, named


class _Predictive(ControllerKind, MpcSettings):
    tuning_rank = 3

    def filled(self, briefing: Briefing) -> Self:
        """With its moves, horizon, blocks and concerns stated."""
        model = (briefing.own_model or briefing.model).plant
        plant, sample_min = briefing.model.plant, briefing.sample_min
        # A model with no ball feeder leaves the ball charge to the operators.
        left = [n for n in plant.defaults.anchors if plant.defaults.pairings[n] not in model.inputs]
        for objective in briefing.demands.goals.objectives:
            if objective.side == "setpoint" and objective.signal not in (*model.outputs, *left):
                cure = "Add it to the model, or drop its setpoint with null."
                raise FieldError(
                    ["model"], f"the model does not predict {objective.signal}. {cure}"
                )
        movable = {name: plant.signals[name] for name in model.inputs if name in plant.inputs}
        moves = [
            find_signal(movable, name, ["manipulate", i], "manipulated").name
            for i, name in enumerate(self.manipulate)
        ] or [
            name for name in movable if name in briefing.demands.limits or _is_free(movable[name])
        ]
        if not moves:
            raise FieldError(
                [], "the model has no manipulated signal of this plant. Check its names."
            )
        working = [
            find_signal(movable, name, ["working", i], "manipulated").name
            for i, name in enumerate(self.working)
        ]
        moves = list(dict.fromkeys([*moves, *working]))
        check_whole_steps(briefing, moves)
        if self.priorities == "weighted" and briefing.demands.goals.prices:
            cause = "prices and maximise act through the target, which weighted leaves out."
            raise FieldError(["priorities"], f"{cause} Use strict.")

        horizon_min = self.horizon or max(
            plant.defaults.horizon_min, 6 * sample_min, sum(self.blocks) * sample_min
        )
        samples = round(horizon_min / sample_min)
        delay_min = max(
            min((t.delay_min for t in model.delayed_inputs if t.signal == m), default=0)
            for m in moves
        )
        if horizon_min < sample_min or horizon_min <= delay_min:
            cause = (
                f"the horizon ends before a move takes effect ({max(delay_min, sample_min):g} min)."
            )
            raise FieldError(["horizon"], f"{cause} Lengthen it.")
        grid_min = self.grid or max(samples // 6, 1) * sample_min
        if (
            samples > MAX_HORIZON_SAMPLES
            or horizon_min / max(grid_min, sample_min) > MAX_GRID_POINTS
        ):
            most = f"{MAX_HORIZON_SAMPLES:,} samples and {MAX_GRID_POINTS} grid points"
            raise FieldError(["horizon"], f"the horizon is beyond {most}. Shorten it.")
        blocks = list(self.blocks) or growing_blocks(samples)
        if sum(blocks) > samples:
            cause = f"the blocks add up to {sum(blocks)} samples and the horizon has {samples}."
            raise FieldError(["blocks"], f"{cause} Shorten them or lengthen it.")
        if len(blocks) * len(moves) > MAX_PLAN_VARIABLES:
            cause = f"blocks times moves is more than {MAX_PLAN_VARIABLES}."
            raise FieldError(["blocks"], f"{cause} Use fewer, longer blocks.")
        blocks[-1] += samples - sum(blocks)
        settling_min = self.settling or 4 * horizon_min
        if not horizon_min <= settling_min <= 1000 * horizon_min:
            raise FieldError(["settling"], "settling must be from 1 to 1000 horizons. Change it.")

        concern = by_signal(self.concern, plant.signals, "concern", "manipulated", "output")
        filled = {
            "manipulate": tuple(moves),
            "working": tuple(working),
            "horizon": horizon_min,
            "grid": grid_min,
            "settling": settling_min,
            "blocks": tuple(blocks),
            "concern": {name: plant.signals[name].scale for name in moves} | concern,
            "back_off": by_signal(self.back_off, plant.signals, "back_off", "output"),
        }
        return self.model_copy(update=filled)

    def make(self, briefing: Briefing) -> Mpc:
        model = briefing.own_model or briefing.model
        shares = model.plant.has_states_of(briefing.model.plant)
        goals, trajectories = briefing.demands.goals, briefing.demands.trajectories
        return Mpc(
            model, goals, self, briefing.sample_min, shares_states=shares, trajectories=trajectories
        )

    def in_words(self, signals: Mapping[str, Signal]) -> str:
        moves = ", ".join(named(signals[name]) for name in self.manipulate)
        return f"MPC over {format_minutes(self.horizon or 0)}, moving {moves}"

    def usual_ranges(self, briefing: Briefing, written: Self) -> dict[str, Range]:
        ranges = {"move_suppression": either_side(self.move_suppression, 5)}
        if not (written.blocks or written.settling):
            ranges["horizon"] = either_side(self.horizon or 0, 2, "min")
        # Only the ratios of concerns matter, so the first setpoint's stays.
        for objective in [
            objective
            for objective in briefing.demands.goals.objectives
            if objective.side == "setpoint"
        ][1:4]:
            concern = self.concern.get(objective.signal, objective.concern)
            ranges[f"concern.{objective.signal}"] = either_side(concern, 5)
        for name in self.manipulate[1:] if briefing.demands.goals.prices else ():
            if name in self.working or briefing.model.plant.signals[name].duty == "fixed":
                ranges[f"concern.{name}"] = either_side(self.concern[name], 4)
        return (
            ranges
            | back_off_ranges(briefing, self.back_off, heeds_risk=True)
            | self.estimator_ranges(briefing)
        )


class Nmpc(_Predictive):
    """Model predictive control on the plant's nonlinear model."""

    def in_words(self, signals: Mapping[str, Signal]) -> str:
        return f"Nonlinear {super().in_words(signals)}"


class LinearMpc(_Predictive, LinearMpcSettings):
    """Model predictive control on a linear model."""

    # Stated again, since pydantic would take that of the first base.
    type: Literal["linear_mpc"] = "linear_mpc"

    tuning_rank = 2

    def own_model(self, model: OperatingPoint, load: Callable[[str], Plant]) -> OperatingPoint:
        if not self.model:
            key = ("linearised", model.state.tobytes(), model.inputs.tobytes())
            return model.plant.built(key, lambda: linearised(model))
        point = usual_point(load(self.model))
        if not point.plant.is_linear:
            message = "this plant is not linear. Make a model of it with sagmpc linearise."
            raise FieldError(["model"], message)
        return point

    def in_words(self, signals: Mapping[str, Signal]) -> str:
        return f"Linear {super().in_words(signals)}"


def _is_free(signal: Signal) -> bool:
    return signal.kind == "manipulated" and signal.duty != "fixed"
