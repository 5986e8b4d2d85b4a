"""Checks a controller's settings against the plant, and fills in what they leave out."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

from ..controller.conventional.pid import tuned
from ..controller.mpc.horizon import growing_blocks
from ..controller.settings import MpcSettings, PidLoop, PidSettings
from ..core.errors import FieldError
from ..core.limits import MAX_GRID_POINTS, MAX_HORIZON_SAMPLES, MAX_PLAN_VARIABLES
from ..core.signals import Instrument, Kind, Signal, find_signal
from ..plant.model import Plant
from ..plant.steady import OperatingPoint
from .demands import Demands

AnyPid = TypeVar("AnyPid", bound=PidSettings)
AnyMpc = TypeVar("AnyMpc", bound=MpcSettings)


@dataclass(frozen=True)
class Surroundings:
    """What a controller's defaults depend on."""

    model: OperatingPoint
    start: Mapping[str, float]
    """The true plant's first signals, which are the default setpoints."""
    demands: Demands
    instruments: Mapping[str, Instrument]
    sample_min: float


@contextmanager
def under(*keys: str | int) -> Iterator[None]:
    """Put these keys before those of any `FieldError` raised inside."""
    try:
        yield
    except FieldError as error:
        raise FieldError((*keys, *error.keys), error.message) from None


def filled_pid(settings: AnyPid, around: Surroundings) -> AnyPid:
    """With its loops listed and tuned."""
    plant = around.model.plant
    usual = tuple(PidLoop(move=move, hold=hold) for move, hold in plant.practice.loops.items())
    loops: list[PidLoop] = []
    for i, loop in enumerate(settings.loops or usual):
        with under("loops", i):
            loops.append(_filled_loop(loop, around))
            if sum(other.move == loops[-1].move for other in loops) > 1:
                raise FieldError(["move"], f"two loops move {loop.move}. Keep one.")
    if not loops:
        raise FieldError([], "this plant has no usual PID loops. List them under loops.")
    back_off = _by_signal(settings.back_off, plant.signals, "back_off", "output")
    return settings.model_copy(update={"loops": tuple(loops), "back_off": back_off})


def _filled_loop(loop: PidLoop, around: Surroundings) -> PidLoop:
    signals, demands = around.model.plant.signals, around.demands
    move = find_signal(signals, loop.move, ["move"], "manipulated").name
    hold = find_signal(signals, loop.hold, ["hold"], "output")
    loop = loop.model_copy(update={"move": move, "hold": hold.name})
    loop = tuned(loop, around.model, around.sample_min, around.instruments.get(hold.name))
    if loop.setpoint is not None:
        return loop.model_copy(update={"setpoint": hold.value(loop.setpoint, ["setpoint"])})
    side = "max" if (loop.gain or 0) > 0 else "min"
    limited = any(aim.name == f"{hold.name}.{side}" for aim in demands.goals.aims)
    if hold.name in demands.setpoints or (limited and demands.goals.prices.get(move, 0) > 0):
        return loop
    return loop.model_copy(update={"setpoint": around.start[hold.name]})


def filled_mpc(settings: AnyMpc, model: Plant, around: Surroundings) -> AnyMpc:
    """With its moves, horizon, blocks and concerns stated. `model` is what it predicts with."""
    plant, sample_min = around.model.plant, around.sample_min
    for aim in around.demands.goals.aims:
        if aim.side == "setpoint" and aim.signal not in model.outputs:
            cure = "Add it to the model, or drop its setpoint with null."
            raise FieldError(["model"], f"the model does not predict {aim.signal}. {cure}")
    movable = {name: plant.signals[name] for name in model.inputs if name in plant.inputs}
    moves = [
        find_signal(movable, name, ["manipulate", i], "manipulated").name
        for i, name in enumerate(settings.manipulate)
    ] or [name for name in movable if name in around.demands.limits or _is_free(movable[name])]
    if not moves:
        raise FieldError([], "the model has no manipulated signal of this plant. Check its names.")
    moves = list(dict.fromkeys(moves))

    horizon_min = settings.horizon or max(
        plant.practice.horizon_min, 6 * sample_min, sum(settings.blocks) * sample_min
    )
    samples = round(horizon_min / sample_min)
    delay_min = max(
        min((t.delay_min for t in model.taps if t.signal == m), default=0) for m in moves
    )
    if horizon_min < sample_min or horizon_min <= delay_min:
        cause = f"the horizon ends before a move takes effect ({max(delay_min, sample_min):g} min)."
        raise FieldError(["horizon"], f"{cause} Lengthen it.")
    grid_min = settings.grid or max(samples // 6, 1) * sample_min
    if samples > MAX_HORIZON_SAMPLES or horizon_min / max(grid_min, sample_min) > MAX_GRID_POINTS:
        most = f"{MAX_HORIZON_SAMPLES:,} samples and {MAX_GRID_POINTS} grid points"
        raise FieldError(["horizon"], f"the horizon is beyond {most}. Shorten it.")
    blocks = list(settings.blocks) or growing_blocks(samples)
    if sum(blocks) > samples:
        cause = f"the blocks add up to {sum(blocks)} samples and the horizon has {samples}."
        raise FieldError(["blocks"], f"{cause} Shorten them or lengthen it.")
    if len(blocks) * len(moves) > MAX_PLAN_VARIABLES:
        cause = f"blocks times moves is more than {MAX_PLAN_VARIABLES}."
        raise FieldError(["blocks"], f"{cause} Use fewer, longer blocks.")
    blocks[-1] += samples - sum(blocks)
    settling_min = settings.settling or 4 * horizon_min
    if not horizon_min <= settling_min <= 1000 * horizon_min:
        raise FieldError(["settling"], "settling must be from 1 to 1000 horizons. Change it.")

    concern = _by_signal(settings.concern, plant.signals, "concern", "manipulated", "output")
    filled = {
        "manipulate": tuple(moves),
        "horizon": horizon_min,
        "grid": grid_min,
        "settling": settling_min,
        "blocks": tuple(blocks),
        "concern": {name: plant.signals[name].scale for name in moves} | concern,
        "back_off": _by_signal(settings.back_off, plant.signals, "back_off", "output"),
    }
    return settings.model_copy(update=filled)


def _is_free(signal: Signal) -> bool:
    return signal.kind == "manipulated" and signal.duty != "fixed"


def _by_signal(
    given: Mapping[str, float], signals: Mapping[str, Signal], key: str, *kinds: Kind
) -> dict[str, float]:
    return {find_signal(signals, n, [key, n], *kinds).name: value for n, value in given.items()}
