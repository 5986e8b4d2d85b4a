"""A plant written with the builder alone, in the words of the released manual."""

import numpy as np
import pytest

from sagmpc.core.signals import Doubt, Signal
from sagmpc.plant.builder import PlantBuilder
from sagmpc.plant.model import Practice, State
from sagmpc.plant.simulator import Simulator
from sagmpc.plant.steady import steady_point


def test_a_tank_with_two_recycles_keeps_both_delays_and_its_water():
    water = Signal("water_m3h", "disturbance", "m³/h", "Water", 1, nominal=40, doubt=Doubt(2, 2))
    build = PlantBuilder([water, *(Signal(n, "output", "", n, 1) for n in ("out", "near", "far"))])
    held = build.states(State("held_t", guess=1.0, scale=10.0))
    out, fed = 6 * held, build.input("water_m3h")
    near, far = build.recycle(0.25 * out, 2), build.recycle(0.5 * out, 5)
    build.rates(held, fed + near + far - out)
    build.balance("water", held=held, inflow=fed, outflow=0.25 * out, recycled=np.ones(2))
    build.outputs(out=out, near=near, far=far)
    plant = build.build("Tank", practice=Practice(sample_min=2))
    assert plant.practice.sample_min == 2

    simulator, more, rows = Simulator(steady_point(plant), 1.0, 0.25), np.array([60.0]), []
    for _ in range(12):
        rows.append(simulator.outputs(more))
        simulator.advance(more)
    out, near, far = np.array(rows).T
    assert out[0] == pytest.approx(160)
    assert near[2:] == pytest.approx(0.25 * out[:-2])
    assert far[5:] == pytest.approx(0.5 * out[:-5])
    assert abs(simulator.balance_errors()["water"]) < 1e-12
