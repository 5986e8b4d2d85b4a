"""A signal's own name is a header in every reader."""

import pandas as pd
import pytest

import sagmpc
from sagmpc.core.catalog import shipped
from sagmpc.core.logs.history import read_history
from sagmpc.core.tables.reader import read_table
from sagmpc.plant.loading import load_plant


@pytest.mark.parametrize("name", shipped("plant"))
def test_every_shipped_signal_reads_unchanged(name):
    try:
        signals = load_plant(name).signals
    except sagmpc.InputError as error:
        pytest.skip(str(error))
    columns = {n + end: s.unit for n, s in signals.items() for end in ("", "_measured")}
    frame = pd.DataFrame({"time_min": [0, 1], **{column: [2, 3] for column in columns}})
    for source in (read_table(frame), read_history(frame)):
        for column, unit in columns.items():
            assert source.numbers(column, unit=unit).tolist() == [2, 3]


def test_a_unit_of_two_words_is_converted():
    table = read_table(pd.DataFrame({"Work index (kJ/kg)": [72], "water_l_s": [10]}))
    assert table.numbers("work_index_kwh_t")[0] == pytest.approx(20)
    assert table.numbers("water_l_s", unit="m³/h")[0] == pytest.approx(36)


@pytest.mark.parametrize("name", ["work_index_kwh_t", "valve_d", "pump_m"])
def test_a_profile_takes_a_name_that_seems_to_end_in_another_unit(name, column, saved, tmp_path):
    column["disturbances"] = {name: {"nominal": 20, "unit": "kWh/t"}}
    (tmp_path / "it.csv").write_text(f"time_min,{name}\n0,20\n4,22\n")
    scenario = {"plant": saved(column), "duration": "4 min", "controllers": {"it": "manual"}}
    scenario["disturbances"] = [{"signal": name, "file": str(tmp_path / "it.csv")}]
    assert sagmpc.run(scenario).frames["it"][name].iloc[-1] == 22
