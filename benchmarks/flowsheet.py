"""How long the whole Northparkes circuit takes to solve, and how near it comes to its survey."""

import importlib
import statistics
import time

import numpy as np

import sagmpc
from sagmpc.plant.algebra import to_array
from sagmpc.plant.sizes.sieves import passing
from sagmpc.survey.secondary_fit import surveyed_streams

CIRCUIT = "northparkes-circuit"
PRESSURES_KPA = {"cyclone_pressure_kpa": 57.28, "secondary_cyclone_pressure_kpa": 150.17}


def cpu_seconds(name: str, settings: dict[str, float | str] | None = None) -> float:
    """From reading the file to the stream table."""
    start = time.process_time()
    sagmpc.steady(name, settings).to_dict()
    return time.process_time() - start


def main() -> None:
    """Print the figures of docs/explanation/validation.md."""
    for module in ("sagmpc._steady", "sagmpc.plant.flowsheet.solution", "scipy.interpolate"):
        importlib.import_module(module)
    print(f"first solve, building every equation: {cpu_seconds(CIRCUIT):.2f} s")
    later = [cpu_seconds(CIRCUIT, {"feed_tph": tph}) for tph in (150, 170, 190, 200, 210)]
    print(f"later solves, at other feed rates:    {statistics.median(later):.2f} s")
    specified = cpu_seconds(CIRCUIT, {"product_p80_um": 80})
    print(f"a specified product size:             {specified:.2f} s")
    print(f"optimising ball-mill-circuit:         {cpu_seconds('ball-mill-circuit'):.2f} s")

    state = sagmpc.steady(CIRCUIT)
    print("\nstream  solids %  water %  sizes, points   (streams over 10 t/h, and the mill's load)")
    for code, known in surveyed_streams().items():
        if float(known.solids_tph) > 10:
            model = state.flows[code]
            solids = 100 * (float(model.solids_tph / known.solids_tph) - 1)
            water = f"{100 * (float(model.water_tph) / known.water_tph - 1):+.1f}"
            gap = 100 * np.abs(to_array(passing(model.ore_tph) - passing(known.ore_tph))).max()
            water = water if known.water_tph > 1 else "dry"
            print(f"{code:6}  {solids:+8.1f}  {water:>7}  {gap:13.1f}")
    for name, kpa in PRESSURES_KPA.items():
        print(f"{name}: {state.signals[name]:.1f}, {100 * (state.signals[name] / kpa - 1):+.1f} %")


if __name__ == "__main__":
    main()
