"""What must hold for any input. Every case is seeded."""

import runpy
from pathlib import Path

import casadi as ca
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sagmpc
from sagmpc.plant.algebra import to_array
from sagmpc.plant.simulator import Simulator
from sagmpc.plant.sizes.sieves import Sieves, passing, passing_size, shifted_sizes

RANDOM = runpy.run_path(str(Path(__file__).parents[1] / "benchmarks" / "random_scenarios.py"))
seeded = settings(derandomize=True, deadline=None, database=None, max_examples=25)


@pytest.mark.parametrize("seed", range(8))
def test_a_random_scenario_keeps_every_invariant(seed):
    RANDOM["check_invariants"](sagmpc.run(RANDOM["random_scenario"](seed)))


@seeded
@given(
    st.lists(
        st.fixed_dictionaries({n: st.floats(*span) for n, span in RANDOM["LEVELS"].items()}),
        min_size=1,
        max_size=4,
    )
)
def test_inventories_stay_positive_and_mass_is_conserved(survey_point, legs):
    simulator, plant = Simulator(survey_point, 10.0), survey_point.plant
    for leg in legs:
        simulator.advance(np.array([leg.get(name, 1.0) for name in plant.inputs]))
        assert (simulator.state / plant.state_scales).min() > -1e-6
    assert max(map(abs, simulator.balance_errors().values())) < 1e-6


@seeded
@given(
    st.lists(st.floats(0, 100), min_size=5, max_size=20).filter(lambda m: sum(m) > 1),
    st.floats(0.25, 1.9),
)
def test_size_curves_stay_monotone(masses, ratio):
    sieves = Sieves(tuple(100 / 1.6**i for i in range(len(masses) - 1)))
    shifted = shifted_sizes(sieves, masses, ratio, (0.25, 1.9))
    assert (np.diff(to_array(passing(shifted))) <= 1e-9).all()
    assert float(ca.sum1(shifted)) == pytest.approx(1)
    sizes_mm = [float(passing_size(sieves, ca.DM(masses), share)) for share in (0.2, 0.5, 0.8)]
    assert sizes_mm == sorted(sizes_mm)


def test_a_flooded_mill_that_starts_to_turn_within_a_long_sample(survey_point):
    plant, ends = survey_point.plant, []
    for sample_min, samples in ((10.0, 1), (0.1, 100)):
        simulator = Simulator(survey_point, sample_min)
        for speed, water in ((0, 250), (95, 0)):
            inputs = survey_point.inputs.copy()
            inputs[[plant.inputs.index(n) for n in ("speed_pct_critical", "feed_water_m3h")]] = (
                speed,
                water,
            )
            for _ in range(samples):
                simulator.advance(inputs)
        ends.append(simulator.state / plant.state_scales)
    np.testing.assert_allclose(*ends, rtol=0.03, atol=1e-3)
