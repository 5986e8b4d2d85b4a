"""A unit's C: the plant's equations as CasADi writes them, its numbers, and the fixed files."""

import math
from collections import Counter
from collections.abc import Iterable
from importlib.resources import files

import casadi as ca

from ...plant import simulator
from ...plant.model import Plant
from ...plant.steady import OperatingPoint

MAIN_FILE = "unit.c"


def parameter_names(plant: Plant) -> list[str]:
    """As a scenario's `mismatch` names them, with a number for each of a group."""
    counts, seen = Counter(p.name for p in plant.parameters), Counter[str]()
    names = []
    for parameter in plant.parameters:
        seen[parameter.name] += 1
        number = f"_{seen[parameter.name]}" if counts[parameter.name] > 1 else ""
        names.append(f"mismatch.{parameter.name}{number}")
    return names


def unit_sources(start: OperatingPoint, step_min: float, identifier: str) -> dict[str, str]:
    """Texts by file name. `plant.h` still lacks the unit's GUID, which follows from them all."""
    plant = start.plant
    functions = {
        "plant_step": simulator.step_function(plant),
        "plant_outputs": simulator.output_function(plant),
        "plant_rates": plant.function(),
    }
    # Only the FMI functions are exported, and every other name is this unit's own, so two units
    # cannot mix their equations, whether they are loaded or compiled together.
    prefix = f"unit_{identifier.encode().hex()}"
    options = {"with_export": False, "casadi_int": "long long", "prefix": prefix}
    generator = ca.CodeGenerator("model.c", options)
    wrapped = []
    for name, function in functions.items():
        arguments = function.mx_in()
        wrapped.append(ca.Function(f"{prefix}_{name}", arguments, function.call(arguments)))
        generator.add(wrapped[-1])
    sample_min = plant.defaults.sample_min
    constants = {
        "N_STATES": len(plant.states),
        "N_INPUTS": len(plant.inputs),
        "N_OUTPUTS": len(plant.outputs),
        "N_PARAMETERS": len(plant.parameters),
        "N_DELAYED": len(plant.delayed_inputs),
        "N_RECYCLE": plant.equations.returned.numel(),
        "N_ARGUMENTS": max(f.sz_arg() for f in wrapped),
        "N_RESULTS": max(f.sz_res() for f in wrapped),
        "N_INTEGERS": max(f.sz_iw() for f in wrapped),
        "N_REALS": max(f.sz_w() for f in wrapped),
        "SAMPLE_MIN": float(sample_min),
        "STEPS": round(sample_min / step_min),
        "N_BELTS": len(plant.delays),
        "LONGEST_BELT_MIN": float(max((delay.minutes for delay in plant.delays), default=0)),
        "LONGEST_DELAY_MIN": float(
            max((delayed.delay_min for delayed in plant.delayed_inputs), default=0)
        ),
        "MOST_STEPS": simulator.MOST_STEPS,
        "MOST_STIFFNESS": simulator.MOST_STIFFNESS,
        "RECHECK_SHARE": simulator.RECHECK_SHARE,
    }
    arrays: dict[str, Iterable[float]] = {
        "START_STATE": start.state,
        "START_INPUTS": start.inputs,
        "START_PARAMETERS": start.parameters,
        "POSITIVE": [parameter.positive for parameter in plant.parameters],
        "STATE_SCALES": plant.state_scales,
        "INPUT_LOWS": [plant.signals[name].low for name in plant.inputs],
        "INPUT_HIGHS": [plant.signals[name].high for name in plant.inputs],
        "DELAYED_INPUTS": [plant.inputs.index(delayed.signal) for delayed in plant.delayed_inputs],
        "BELT_DELAYS_MIN": plant.flow_delays_min(),
        "INPUT_DELAYS_MIN": [delayed.delay_min for delayed in plant.delayed_inputs],
    }
    names = [*plant.inputs, *plant.outputs, *parameter_names(plant)]
    lines = ["/* The plant's sizes and its starting point. Every array ends in a spare 0. */"]
    lines += [f"#define {name} {value!r}" for name, value in constants.items()]
    lines += [
        f"static const double {name}[] = {{{', '.join(map(_number, [*values, 0]))}}};"
        for name, values in arrays.items()
    ]
    lines.append(f"static const char *const NAMES[] = {{{', '.join(map(_string, names))}}};\n")
    fixed = (MAIN_FILE, "mill.c", "types.h")
    texts = {name: files(__package__).joinpath(name).read_text("utf-8") for name in fixed}
    own = [f"#define UNIT_PREFIX {identifier}_\n"]
    own += [f"#define {name} {prefix}_{name}\n" for name in functions]
    made = {"model.c": generator.dump(), "plant.h": "\n".join(lines), "names.h": "".join(own)}
    return texts | made


def _number(value: float) -> str:
    return repr(float(value)) if math.isfinite(value) else "-" * (value < 0) + "INFINITY"


def _string(text: str) -> str:
    """A name comes from a user's file, so nothing in it may be read as C."""
    kept = (
        chr(b) if (chr(b).isalnum() and b < 128) or b in b"_." else f"\\{b:03o}"
        for b in text.encode()
    )
    return f'"{"".join(kept)}"'
