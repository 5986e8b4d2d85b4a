"""Readings that are slow, late or lingering, and an interlock that believes them."""

import numpy as np
import pytest

import sagmpc


def run(duration="1 h", **keys):
    blind = {"m": {"type": "manual", "estimator": "none"}}
    return sagmpc.run({"plant": "northparkes", "duration": duration, "controllers": blind, **keys})


def test_a_slow_late_analyser_shows_the_last_sample_whose_result_is_in():
    frame = run(
        instruments={"t80_mm": {"every": "10 min", "delay": "15 min"}},
        disturbances=[{"signal": "feed_tph", "at": "2 min", "to": 120}],
    ).frames["m"]
    assert frame["t80_mm_measured"][:15].isna().all()
    taken = (np.arange(15, 61) - 15) // 10 * 10
    np.testing.assert_array_equal(frame["t80_mm_measured"][15:], frame["t80_mm"][taken])


def test_lingering_noise_has_its_size_and_its_correlation_time():
    noisy = {"noise": 20, "correlation_time": "10 min", "lingering_pct": 50}
    frame = run("4 d", sample="5 min", instruments={"bearing_pressure_kpa": noisy}).frames["m"]
    error = frame["bearing_pressure_kpa_measured"] - frame["bearing_pressure_kpa"]
    assert error.std() == pytest.approx(20, rel=0.08)
    assert error.autocorr(1) == pytest.approx(0.5 * np.exp(-0.5), abs=0.08)


def test_an_interlock_on_a_reading_trips_when_that_reading_lies():
    lies = [{"kind": "bias", "signal": "weight_t", "at": "10 min", "until": "20 min", "size": 40}]
    stated = {"watches": "weight_t", "trip": 200, "restore": 190}
    on_truth, on_reading = (run(faults=lies, interlock=each) for each in (None, stated))
    assert on_truth.table["overloads"]["m"] == 0
    assert on_reading.frames["m"].query("feed_tph == 0")["time_min"].tolist() == [*range(10, 20)]
