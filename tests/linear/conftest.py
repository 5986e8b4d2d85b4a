import pytest

from sagmpc.core.documents import dump_yaml


def lag(gain, lag_min, dead_min):
    return {"gain": gain, "lag": f"{lag_min} min", "dead_time": f"{dead_min} min"}


@pytest.fixture
def column():
    """Wood and Berry's distillation column (1973), the textbook 2 x 2 plant."""
    return {
        "type": "linear",
        "manipulated": {"reflux": {"nominal": 2}, "steam": {"nominal": 1.7}},
        "outputs": {
            "top": {"nominal": 96, "concern": 1, "instrument": {"noise": 0.05}},
            "bottom": {"nominal": 5, "concern": 1, "instrument": {"noise": 0.05}},
        },
        "responses": {
            "top": {"reflux": lag(12.8, 16.7, 1), "steam": lag(-18.9, 21, 3)},
            "bottom": {"reflux": lag(6.6, 10.9, 7), "steam": lag(-19.4, 14.4, 3)},
        },
    }


@pytest.fixture
def saved(tmp_path):
    def save(data, name="plant.yaml"):
        (tmp_path / name).write_text(dump_yaml(data), encoding="utf-8")
        return str(tmp_path / name)

    return save
