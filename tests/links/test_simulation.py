import numpy as np
import pandas as pd
import pytest

import sagmpc


def test_the_same_moves_give_the_readings_and_the_table_of_run(script):
    simulation = sagmpc.Simulation(script.scenario)
    seen = [simulation.reset(), *(simulation.step(moves) for moves in script.moves[:-1])]
    assert simulation.done
    np.testing.assert_equal([dict(situation.readings) for situation in seen], script.readings)
    (frame,) = simulation.result().frames.values()
    pd.testing.assert_frame_equal(frame, script.result.frames["mine"], check_exact=True)


def test_a_move_left_out_follows_the_scenario_and_the_end_is_the_end(script):
    simulation = sagmpc.Simulation(script.scenario)
    for _ in script.moves:
        simulation.step({})
    with pytest.raises(sagmpc.InputError, match="ended at 20 min"):
        simulation.step({})
    (frame,) = simulation.result().frames.values()
    pd.testing.assert_frame_equal(frame, script.result.frames["manual"], check_exact=True)


def test_copies_results_and_refused_moves_leave_it_undisturbed(script, tmp_path):
    simulation = sagmpc.Simulation(script.scenario)
    for moves in script.moves[:4]:
        simulation.step(moves)
    assert simulation.copy().step({"feed_tph": 100}).moves["feed_tph"] < 180
    for bad, said in (({"feed": 1}, "feed_tph"), ({"feed_tph": "a"}, "number"), ([1], "by signal")):
        with pytest.raises(sagmpc.InputError, match=said):
            simulation.step(bad)
    early = simulation.result()
    assert early.frames["simulation"]["time_min"].tolist() == [0, 1, 2, 3, 4]
    assert early.summary["controllers"]["simulation"]["events"] == []
    pd.testing.assert_frame_equal(sagmpc.load(early.save(tmp_path / "r")).table, early.table)
    np.testing.assert_equal(dict(simulation.step(script.moves[4]).readings), script.readings[5])


def test_reset_repeats_a_seed_and_takes_another(script):
    simulation = sagmpc.Simulation(script.scenario)
    simulation.step()
    assert simulation.reset().readings == script.readings[0]
    assert simulation.reset(seed=8).readings != script.readings[0]
    assert simulation.reset(seed=7).readings == script.readings[0]
