"""A limit that cannot be met at all gets a warning, and does not overload the mill."""

import pytest

import sagmpc
from sagmpc.scenarios.setup import prepare


def scenario(plant, limits, duration="2 h"):
    return {"plant": plant, "duration": duration, "limits": limits, "controllers": {"mpc": "nmpc"}}


@pytest.mark.parametrize(
    ("plant", "signal", "side", "bound"),
    [
        ("large-mill", "power_kw", "max", 2950),
        ("northparkes", "power_kw", "min", 4000),
        ("northparkes", "scats_tph", "min", 400),
    ],
)
def test_the_mpc_fails_safe(plant, signal, side, bound):
    result = sagmpc.run(scenario(plant, {signal: {side: bound}}))
    assert f"the limit {signal}.{side} of {bound} " in result.warnings[0]
    assert "cannot be met" in result.warnings[0]
    frame = result.frames["mpc"]
    assert frame["total_charge_pct"].max() < 45
    assert "overload" not in [e["kind"] for e in result.summary["controllers"]["mpc"]["events"]]
    if side == "max":
        assert frame["feed_tph"].max() <= frame["feed_tph"][0]


def test_a_limit_that_the_moves_can_reach_gets_no_warning():
    """Feed alone leaves 2,200 kW, and a slower mill draws less."""
    assert prepare(scenario("northparkes", {"power_kw": {"max": 2500}})).warnings == ()
    too_low = {"power_kw": {"max": 2000}}
    assert len(prepare(scenario("northparkes", too_low)).warnings) == 1
    slower = too_low | {"speed_pct_critical": {"min": 60}}
    assert prepare(scenario("northparkes", slower)).warnings == ()


def test_the_command_warns_before_it_runs(command, monkeypatch):
    def interrupted(*arguments, **options):
        raise KeyboardInterrupt

    monkeypatch.setattr("sagmpc._run.run_all", interrupted)
    status, _, err = command("run", "hardness", "--set", "limits.power_kw.max=1000")
    assert (status, err.count("cannot be met")) == (130, 1)
