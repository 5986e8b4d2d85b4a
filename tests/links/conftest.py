from types import SimpleNamespace

import pytest

import sagmpc


@pytest.fixture(scope="session")
def script():
    """A scenario, moves for each of its samples, and what a controller read under `run`."""
    scenario = {
        "plant": "northparkes",
        "duration": "20 min",
        "seed": 7,
        "disturbances": [{"signal": "f80_mm", "at": "3 min", "by": 9}],
        "faults": [{"kind": "dropout", "signal": "weight_t", "at": "5 min", "until": "8 min"}],
        "controllers": {"manual": "manual"},
    }
    # The last of the three is beyond the rate limit.
    moves = [{"feed_tph": (180.0, 172.5, 130.0)[k // 7]} for k in range(21)]

    def run(moves):
        readings = []

        def step(situation):
            readings.append(dict(situation.readings))
            return moves[len(readings) - 1]

        return sagmpc.run(scenario, controllers={"mine": SimpleNamespace(step=step)}), readings

    result, readings = run(moves)
    return SimpleNamespace(
        scenario=scenario, moves=moves, readings=readings, result=result, run=run
    )
