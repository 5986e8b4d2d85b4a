"""Feeds from laws, blasts and sieve analyses."""

import math
from pathlib import Path

import numpy as np
import pytest

import sagmpc
from sagmpc.core.results import write_files
from sagmpc.plant.flowsheet.copying import plant_copies

X = np.array([32, 16, 8, 4, 2, 1, 0.5, 0.25, 0.125])
R = np.minimum(X / 20, 1)
LAWS = [
    ({"type": "rosin_rammler"}, 1 - np.exp(-((X / 20) ** 1.3))),
    ({"type": "schuhmann"}, R**1.3),
    ({"type": "gaudin_meloy"}, 1 - (1 - R) ** 1.3),
    ({"type": "harris", "coarse_exponent": 2.5}, 1 - (1 - R**1.3) ** 2.5),
    ({"type": "broadbent_callcott"}, (1 - np.exp(-(R**1.3))) / (1 - 1 / math.e)),
]
BLAST = {
    "type": "kuz_ram",
    "burden_m": 4,
    "spacing_m": 5,
    "bench_m": 10,
    "hole_mm": 140,
    "charge_kg": 128,
    "charge_length_m": 8,
    "drilling_error_m": 0.2,
}


@pytest.fixture
def fed(solve):
    return lambda sizes, **keys: solve(feeds={"ore": {"solids_tph": 10, "sizes": sizes}}, **keys)


@pytest.mark.parametrize(("law", "expected"), LAWS)
def test_law_by_its_own_size_and_by_p80(fed, law, expected):
    law = law | {"exponent": 1.3}
    assert fed(law | {"size_mm": 20}).sizes["ore"].tolist() == pytest.approx(100 * expected)
    assert fed(law | {"p80_mm": 4}).sizes["ore"][4] == pytest.approx(80)


def test_kuz_ram_against_the_published_equations(fed):
    mean_mm = 10 * 14.2695 * (200 / 128) ** 0.8 * 128 ** (1 / 6)
    uniformity = (2.2 - 14 * 4 / 140) * (1 - 0.2 / 4) * (1 + (1.25 - 1) / 2) * 0.8
    sieves = [4000, mean_mm, mean_mm / 2, 10]
    passing = fed(BLAST, sieves_mm=sieves).sizes["ore"].tolist()
    assert passing[1:3] == pytest.approx([50, 100 * (1 - 0.5 ** (0.5**uniformity))])
    softer = fed(BLAST | {"rock_factor": 6.5}, sieves_mm=sieves)
    assert softer.sizes["ore"].iloc[2] == pytest.approx(50)


def test_feed_above_the_top_sieve_is_pointed_out(fed):
    assert "above the top sieve" in fed(BLAST).notes[0]


@pytest.mark.parametrize(
    "analysis",
    [
        {"apertures": [2, 0.6, 0.106], "retained_pct": [0, 30, 45, 25]},
        {"apertures": [2000, 600, 106], "unit": "µm", "passing_pct": [100, 70, 25]},
        {"apertures": [9, 28, 150], "unit": "mesh", "passing_pct": [100, 70, 25]},
        {"apertures": [10, 30, 140], "unit": "us_mesh", "retained_pct": [0, 30.3, 45.45, 25.25]},
    ],
)
def test_one_analysis_written_four_ways(fed, analysis):
    sizes = fed({"type": "sieves", **analysis}, sieves_mm=None).sizes["ore"]
    assert sizes.to_dict() == pytest.approx({2: 100, 0.6: 70, 0.106: 25})


def test_analysis_on_other_sieves_follows_the_curve_it_sampled(fed):
    apertures = np.array([45, 22.4, 11.2, 5.6, 2.8, 1.4, 0.71, 0.355, 0.18, 0.09])
    measured = 100 * (1 - np.exp(-apertures / 6))
    state = fed({"type": "sieves", "apertures": apertures, "passing_pct": measured})
    assert state.sizes["ore"].tolist() == pytest.approx(100 * (1 - np.exp(-X / 6)), abs=0.6)


def write_sheet(folder, table):
    (folder / "sizes.csv").write_bytes(table)
    path = folder / "sheet.yaml"
    feed = "{solids_tph: 5, sizes: {type: sieves, file: sizes.csv}}"
    path.write_text(f"type: flowsheet\nfeeds:\n  1: {feed}\n")
    return path


@pytest.mark.parametrize(
    "table",
    [
        b"size_mm,retained_pct\n2,0\n0.6,30\n0.106,45\npan,25\n",
        b"size_um,retained_pct\n106,45\n600,30\n2000,0\n",
        "Size (µm);Passing (%)\r\n2000;100\r\n600;70,0\r\n106;25\r\n".encode("utf-16"),
        b"Mesh,Passing %\n9,100\n28,70\n150,25\nPan,0\n",
        b"US mesh,retained_pct\n10,0\n30,30\n140,45\n0,25\n",
    ],
)
def test_analysis_from_a_table(tmp_path, table):
    sizes = sagmpc.steady(write_sheet(tmp_path, table)).sizes["1"]
    assert sizes.to_dict() == pytest.approx({2: 100, 0.6: 70, 0.106: 25})


def test_a_copy_needs_no_table(tmp_path):
    path = write_sheet(tmp_path, b"mesh,passing_pct\n9,100\n28,70\n150,25\n")
    before = sagmpc.steady(path).to_dict()
    copy = tmp_path / "copy.yaml"
    write_files(copy.parent, plant_copies(Path(path), copy.name))
    (tmp_path / "sizes.csv").unlink()
    assert sagmpc.steady(tmp_path / "copy.yaml").to_dict() == before


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (b"size_mm,mass\n2,1\n1,2\n", "Add one of retained_pct"),
        (b"size_mm,passing_pct\n2,100\nfine,20\n1,50\n", "line 3.*no sieve"),
        (b"size_mm,passing_pct\n2,10\n1,50\n", "more passes a finer sieve"),
        (b"size_mm,retained_pct\n2,0.2\n1,0.5\n", "not 100"),
    ],
)
def test_bad_table(tmp_path, table, message):
    with pytest.raises(sagmpc.InputError, match=message):
        sagmpc.steady(write_sheet(tmp_path, table))


@pytest.mark.parametrize(
    ("sizes", "message"),
    [
        ({"apertures": [8, 11], "unit": "mesh", "passing_pct": [90, 50]}, "11 is no mesh sieve"),
        ({"apertures": [1, 2], "passing_pct": [90, 50]}, "coarsest first"),
        ({"apertures": [2, 1], "passing_pct": [0.9, 0.5]}, "not fractions"),
        ({"apertures": [2, 1], "retained_pct": [20, 70, 100]}, "not the cumulative"),
        ({"retained_pct": [20, 70, 10]}, "Give 10"),
        ({"type": "harris", "size_mm": 3}, "coarse_exponent"),
        (BLAST | {"hole_mm": 0.14}, "hole_mm is in mm"),
    ],
)
def test_bad_sizes(fed, sizes, message):
    with pytest.raises(sagmpc.InputError, match=message):
        fed({"type": "sieves"} | sizes)
