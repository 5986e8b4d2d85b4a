import pytest

import sagmpc


@pytest.fixture(scope="session")
def curves():
    vary = {"ball_charge_pct": [11], "axb": [27]}
    return sagmpc.curves("northparkes", vary=vary, maxima={"power_kw": 2950})


@pytest.fixture(scope="session")
def lumped_curves():
    return sagmpc.curves("le-roux-2013", vary={"fines_energy_kwh_t": [24, 36]})


@pytest.fixture(scope="session")
def troubled_run():
    """Two faults, a setpoint beyond a limit, an overload, and names that are markup."""
    return sagmpc.run(
        {
            "title": "<script>alert(1)</script> costs $5 or $6",
            "plant": "northparkes",
            "duration": "90 min",
            "disturbances": [{"signal": "feed_tph", "at": "5 min", "to": 450}],
            "faults": [
                {"kind": "freeze", "signal": "weight_t", "at": "20 min", "until": "40 min"},
                {"kind": "spike", "signal": "power_kw", "at": "60 min", "size": 600},
            ],
            "setpoints": {"rock_charge_pct": 12},
            "limits": {"power_kw": {"max": 2900}},
            "controllers": {"_$x_{$ 磨": {"type": "manual"}, "mpc": {"type": "nmpc"}},
        }
    )
