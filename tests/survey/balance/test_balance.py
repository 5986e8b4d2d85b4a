"""backfill-survey.csv is Table I of Woollacott, Moys and Hinde (1992), model-transcribed."""

import json
from pathlib import Path

import numpy as np
import pytest

import sagmpc

BACKFILL = Path(__file__).with_name("backfill-survey.csv")
METHODS = ("direct", "partition", "lynch", "plitt")


@pytest.fixture(scope="module")
def backfill():
    return {method: sagmpc.balance(BACKFILL, method=method) for method in METHODS}


def flows(entry):
    return np.append(
        entry["solids_tph"] * np.array(entry["retained_pct"]) / 100, entry["water_tph"]
    )


@pytest.mark.parametrize("method", METHODS)
def test_backfill_closes_to_rounding_error(backfill, method):
    streams = {name: flows(entry) for name, entry in backfill[method].to_dict()["streams"].items()}
    for feed, number in (("feed", 1), ("under1", 2), ("over1", 3)):
        products = streams[f"under{number}"] + streams[f"over{number}"]
        np.testing.assert_allclose(products, streams[feed], rtol=0, atol=1e-11)
    assert min(stream.min() for stream in streams.values()) >= 0


@pytest.mark.parametrize(
    ("method", "primary_mm", "sharpness", "third_mm"),
    [("lynch", 0.116, 3.11, 0.137), ("plitt", 0.121, 2.24, 0.132)],
)
def test_backfill_cut_sizes_match_table_2(backfill, method, primary_mm, sharpness, third_mm):
    units = backfill[method].to_dict()["units"]
    assert units["cyclone1"]["d50c_mm"] == pytest.approx(primary_mm, rel=0.1)
    assert units["cyclone1"]["sharpness"] == pytest.approx(sharpness, rel=0.1)
    assert units["cyclone3"]["d50c_mm"] == pytest.approx(third_mm, rel=0.1)
    assert units["cyclone2"]["d50c_mm"] is None
    assert any("cut size of cyclone2" in line for line in backfill[method].undetermined)


def test_direct_and_partition_agree_and_a_curve_costs_more(backfill):
    direct, partition = backfill["direct"], backfill["partition"]
    np.testing.assert_allclose(partition.sizes, direct.sizes, atol=1e-4)
    assert partition.objective == pytest.approx(direct.objective)
    assert backfill["lynch"].objective > direct.objective
    table = direct.adjustments
    assert ((table["adjustment"] / table["measured_sigma"]) ** 2).sum() == pytest.approx(
        direct.objective
    )


def test_three_flows_match_the_textbook_solution(write_table):
    measured, sigma = np.array([100.0, 62, 44]), np.array([1.0, 2, 4])
    ends = [("", "tee"), ("tee", ""), ("tee", "")]
    streams = {
        name: {"from": a, "to": b, "solids_tph": value, "solids_tph_sigma": error}
        for name, (a, b), value, error in zip("abc", ends, measured, sigma, strict=True)
    }
    result = sagmpc.balance(write_table(streams))
    signs, share = np.array([1, -1, -1]), sigma**2 / (sigma**2).sum()
    expected = measured - signs * share * (signs @ measured)
    np.testing.assert_allclose(result.streams["solids_tph"], expected, rtol=1e-7)
    np.testing.assert_allclose(result.streams["solids_tph_sigma"], sigma * np.sqrt(1 - share))
    assert result.redundancy == 1
    assert result.streams["water_tph"].isna().all()
    assert result.undetermined == ["The readings do not determine the water of a, b, c."]


def test_a_recycle_an_unmeasured_stream_and_the_curve_are_recovered(
    write_table, sample_circuit, closed_circuit
):
    streams = sample_circuit()
    streams["pumped"] = {"from": "sump", "to": "cyclone"}
    result = sagmpc.balance(write_table(streams), method="plitt")
    for name, (*_, ore, water) in closed_circuit.items():
        assert flows(result.stream_entries[name]) == pytest.approx([*ore, water], 1e-4, abs=1e-6)
    curve = result.units.loc["cyclone", ["d50c_mm", "sharpness", "bypass_pct"]]
    assert curve.tolist() == pytest.approx([0.14, 2, 25], rel=1e-3)
    assert result.units.loc["ball mill", "type"] == "mill"
    assert not result.suspects + result.undetermined


def test_standard_errors_match_the_scatter_of_repeated_surveys(
    write_table, sample_circuit, closed_circuit
):
    results = [sagmpc.balance(write_table(sample_circuit(seed))) for seed in range(12)]
    rows = [result.streams.loc["under"] for result in results]
    true_tph = closed_circuit["under"][2].sum()
    scores = np.array([(row["solids_tph"] - true_tph) / row["solids_tph_sigma"] for row in rows])
    assert 0.6 < np.sqrt((scores**2).mean()) < 1.5
    assert sum(bool(result.suspects) for result in results) <= 1


def test_a_wrong_flow_is_named(write_table, sample_circuit, closed_circuit):
    streams = sample_circuit(1)
    for name, (*_, ore, _) in closed_circuit.items():
        streams[name]["solids_tph"] = ore.sum()
    streams["ground"]["solids_tph"] *= 0.6
    suspects = sagmpc.balance(write_table(streams)).suspects
    assert suspects == ["The other readings contradict ground (solids_tph)."]


def test_a_biased_sample_is_named_and_a_wide_deviation_corrects_it(write_table, sample_circuit):
    streams = sample_circuit()
    true_pan = streams["pumped"]["pan"]
    sizes = [label for label in streams["pumped"] if not isinstance(label, str) or label == "pan"]
    coarser = np.array([streams["pumped"][s] for s in sizes]) * np.linspace(1.5, 0.6, len(sizes))
    streams["pumped"] |= dict(zip(sizes, 100 * coarser / coarser.sum(), strict=True))
    trusted = sagmpc.balance(write_table(streams))
    assert trusted.suspects[0] == "The other readings contradict pumped (whole sizing)."
    streams["pumped"]["sigma_pct"] = 100
    doubted = sagmpc.balance(write_table(streams))
    assert doubted.sizes["pumped"]["pan"] == pytest.approx(true_pan, rel=0.01)
    assert trusted.sizes["pumped"]["pan"] < 0.95 * true_pan


def test_a_circulating_load_that_nothing_shows_is_undetermined(write_table, sample_circuit):
    streams = sample_circuit()
    for name in ("pumped", "under", "ground"):
        streams[name] = {key: streams[name][key] for key in ("from", "to")}
    data = sagmpc.balance(write_table(streams), method="lynch").to_dict()
    assert data["streams"]["under"]["solids_tph"] is None
    assert data["streams"]["over"]["solids_tph"] == pytest.approx(200)
    assert data["units"]["cyclone"]["d50c_mm"] is None
    assert "solids flow of pumped, under, ground" in data["undetermined"][0]


def test_a_splitter_slurry_readings_and_a_skipped_sieve(write_table):
    feed = {"from": "", "to": "box", "pulp_m3h": 140, "pulp_density_t_m3": 200 / 140}
    streams = {
        "feed": feed | {"ore_density_t_m3": 2.5, "600 µm": 20, "300 µm": 30, "pan": 50},
        "left": {"from": "box", "from_type": "splitter", "to": "", "solids_tph": 25},
        "right": {"from": "Box", "to": "", "600 µm": 20, "pan": 80},
    }
    result = sagmpc.balance(write_table(streams))
    assert result.survey.sieves.apertures_mm == (0.6, 0.3)
    np.testing.assert_allclose(flows(result.stream_entries["right"]), [15, 22.5, 37.5, 75], 1e-5)


def test_the_command_prints_json_and_writes_a_table_that_reads_back(command, backfill):
    status, out, _ = command("balance", BACKFILL, "--method", "Lynch", "--json", "--out", "b")
    assert status == 0
    assert json.loads(out)["objective"] == pytest.approx(backfill["lynch"].objective)
    assert "cut size of cyclone2" in Path("b/report.html").read_text(encoding="utf-8")
    status, out, _ = command("balance", "b/balanced.csv")
    assert status == 0
    assert "closes to rounding error" in out
    assert sagmpc.balance("b/balanced.csv").objective < 1e-4


def test_other_spellings_of_the_table_give_the_same_result(tmp_path, backfill):
    rows = [line.split(",") for line in BACKFILL.read_text(encoding="utf-8").splitlines()]
    retained = np.array([row[1:] for row in rows[4:]], dtype=float)
    passing = 100 - np.cumsum(retained, axis=0)[:-1]
    rows[3][0] = "Solids (%)"
    rows[4:] = [
        [f"+{1000 * float(row[0]):g} µm", *(f"{value:.1f}" for value in values)]
        for row, values in zip(rows[4:-1], passing, strict=True)
    ][::-1]
    rows = [["Remarks" if row is rows[0] else "checked", *row[1:], row[0]] for row in rows]
    text = "Survey of 3 May\n\n" + "\r\n".join(";".join(row) for row in rows).replace(".", ",")
    (path := tmp_path / "saved.csv").write_text(text, encoding="utf-16")
    result = sagmpc.balance(path)
    np.testing.assert_allclose(result.sizes, backfill["direct"].sizes, atol=1e-5)
    assert any("cumulative % passing" in note for note in result.notes)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("solids_pct", "solid_pct", r'line 4.*Did you mean "solids_pct"'),
        ("61.8", "618", r'line 4, column "under1".*at most 100'),
        ("16.4,33.5", "-16.4,33.5", r'line 6, column "feed".*negative'),
        ("50.3", "5.03", r'column "feed".*sum to 54.73'),
        ("12.4,0.5", "12.4,x", r'line 5, column "over3".*not a number'),
        ("0.053", "0.075", "listed twice"),
        ("to,cyclone1,cyclone2", "to,cyclone1,cyclon2", r'line 3.*nothing leaves "cyclon2"'),
        ("cyclone3,,,,", "cyclone3,cyclone2,,,", "starts and ends at one unit"),
        ("cyclone3,,,,", "cyclone3,cyclone1,cyclone1,cyclone1,cyclone1", "can never leave"),
        ("over3", "over2", 'two columns are called "over2"'),
        ("\nfrom,", "\n# from,", 'no row "from"'),
        ("solids_pct", "pulp_m3h", "ore_density_t_m3"),
        ("\npan", "\n0.01,0,0,0,0,0,0,0" * 200 + "\npan", "more than .* rows"),
    ],
)
def test_bad_tables_name_the_place_and_the_cause(tmp_path, old, new, message):
    path = tmp_path / "bad.csv"
    path.write_text(BACKFILL.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")
    with pytest.raises(sagmpc.InputError, match=message):
        sagmpc.balance(path)


def test_an_unknown_method_is_refused():
    with pytest.raises(sagmpc.InputError, match='Did you mean "plitt"'):
        sagmpc.balance(BACKFILL, method="plit")
