"""A log is fitted to a flowsheet through its primary circuit."""

import pytest

import sagmpc
from sagmpc.core.yaml_files.documents import dump_yaml


def test_a_circuit_with_a_recycle_from_outside_is_fitted_whole(
    simulated, true_plant, truth, tmp_path
):
    def sheet(primary, name):
        units = {
            "bleed": {
                "type": "splitter",
                "feed": "PCUB",
                "products": ["a", "b"],
                "shares_pct": [8],
            },
            "pipe": {"type": "belt", "feed": "a", "product": "back", "delay": "2 min"},
        }
        data = {"type": "flowsheet", "primary": primary, "units": units, "returns": "back"}
        (tmp_path / name).write_text(dump_yaml(data), "utf-8")
        return str(tmp_path / name)

    levels = {60: 150, 150: 180, 240: 0, 248: 170, 360: 145, 450: 175}
    steps = [{"signal": "feed_tph", "at": f"{at} min", "to": to} for at, to in levels.items()]
    _, log = simulated("10 h", plant=sheet(true_plant, "true.yaml"), disturbances=steps)
    fit = sagmpc.fit_history(log, sheet("northparkes", "start.yaml"))
    for key in ("mill.bearing_kpa_per_t", "transport.feed_belt"):
        assert fit.constants["value"][key] == pytest.approx(truth[key], rel=0.1)

    fitted = fit.save(tmp_path / "fit", report=False) / "plant.yaml"
    ours, true = (sagmpc.steady(p, {"feed_tph": 165}) for p in (fitted, tmp_path / "true.yaml"))
    assert ours.signals["power_kw"] == pytest.approx(true.signals["power_kw"], rel=0.01)
    assert ours.streams["solids_tph"]["back"] > 5
