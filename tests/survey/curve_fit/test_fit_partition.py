"""Partition fits, against Erasmus (1975), Table 1, and another solver."""

import json

import casadi as ca
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import curve_fit

from sagmpc import InputError, fit_partition
from sagmpc.plant.equipment.partition import Partition, share_to_coarse
from sagmpc.plant.equipment.washer import Washer, washer_curve
from sagmpc.plant.sizes.sieves import Sieves

DENSITIES = np.linspace(1.31, 1.49, 10)
COMPUTED_PCT = np.array([96.2, 93.8, 89.0, 74.3, 31.6, 11.0, 5.0, 2.3, 0.7, 0])
SIEVES = Sieves(tuple(0.6 / 2 ** (np.arange(10) / 2)))


def test_table_1_observed_is_fitted_more_closely_than_published(command, tmp_path):
    status, output, _ = command(
        *["fit", "partition", "washer-partition", "--json", "--out", "here"]
    )
    result = json.loads(output)
    points = pd.DataFrame(result["points"])
    assert status == 0
    assert result["objective"] < 11.4 < np.sum((points["measured_pct"] - COMPUTED_PCT) ** 2)
    assert result["parameters"]["cut_point"] == pytest.approx(1.382, abs=0.002)
    assert (tmp_path / "here" / "figures" / "partition.png").is_file()
    unit = Washer(**result["unit"], washability=[{"relative_density": 1.4, "mass_pct": 100}])
    shares = washer_curve(unit).to_floats(ca.DM(DENSITIES)).full().ravel()
    assert 100 * shares == pytest.approx(list(points["predicted_pct"]))


@pytest.mark.parametrize("product", ["floats", "sinks"])
def test_table_1_computed_lies_on_the_curve(product):
    measured = COMPUTED_PCT if product == "floats" else 100 - COMPUTED_PCT
    fit = fit_partition(pd.DataFrame({"relative_density": DENSITIES, "partition_pct": measured}))
    assert fit.product == product
    assert list(fit.points["predicted_pct"]) == pytest.approx(measured, abs=0.06)


def test_the_command_prints_tables_5_and_6(command):
    flags = "--curve correlated --fix cut_point=1.48 --no-report"
    lines = map(
        str.split, command(*f"fit partition washer-partition {flags}".split())[1].splitlines()
    )
    printed = {words[0]: words[1] for words in lines if len(words) > 1}
    assert float(printed["probable_error"]) == 0.015
    assert float(printed["error_area"]) == pytest.approx(2.17, abs=0.005)


@pytest.mark.parametrize(
    "shape",
    [
        {"curve": "lynch", "sharpness": 4},
        {"curve": "whiten", "sharpness": 2, "fish_hook": 0.6},
        {"curve": "plitt", "sharpness": 1.7},
        {"curve": "karra"},
        {"curve": "rogers", "sharpness": 2.5},
    ],
)
def test_each_size_curve_is_recovered_from_a_simulated_test(shape):
    unit = shape | {"d50c_mm": 0.13, "bypass_pct": 22}
    to_fines = 100 - 100 * share_to_coarse(SIEVES, Partition(**unit), 0.13).full().ravel()
    data = pd.DataFrame({"sieve_mm": [*SIEVES.apertures_mm, "pan"], "partition_pct": to_fines})
    fit = fit_partition(data, curve=shape["curve"])
    assert fit.product == "fines"
    assert fit.unit == {"curve": unit.pop("curve")} | fit.parameters
    assert fit.parameters == pytest.approx(unit, rel=1e-5)
    assert fit.alternatives["objective"][shape["curve"]] < 1e-8


def test_errors_agree_with_scipy_in_other_parameters():
    def plitt(size_mm, d50_mm, sharpness, bypass_pct):  # by the actual cut size
        left = 50 / (100 - bypass_pct)
        return 100 - (100 - bypass_pct) * left ** ((size_mm / d50_mm) ** sharpness)

    sizes, sigmas = SIEVES.mean_mm, np.linspace(0.5, 2, 11)
    measured = plitt(sizes, 0.1, 2, 20) + np.random.default_rng(1).normal(0, sigmas)
    values, covariance = curve_fit(plitt, sizes, measured, (0.1, 2, 20), sigmas)
    data = pd.DataFrame({"size_mm": sizes, "partition_pct": measured, "sigma_pct": sigmas})
    fit = fit_partition(data, curve="plitt")
    ours = pd.concat([fit.measures, fit.constants]).loc[["d50_mm", "sharpness", "bypass_pct"]]
    assert list(ours["value"]) == pytest.approx(values, rel=1e-4)
    assert list(ours["standard_error"]) == pytest.approx(np.sqrt(covariance.diagonal()), rel=1e-3)


def test_a_splitter_has_no_cut_size():
    fit = fit_partition(pd.DataFrame({"size_mm": SIEVES.mean_mm, "partition_pct": 48}))
    assert fit.constants["status"]["d50c_mm"] == "undetermined"
    assert "splits more than it separates" in fit.warnings[-1]
    assert fit.to_dict()["constants"][0]["standard_error"] is None


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"partition_pct": [0.1, 0.5, 0.9]}, {}, "look like fractions"),
        ({"partition_pct": [10, 50, 900]}, {}, "row 3.*900 is not from"),
        ({"sigma_pct": [1, None, 1]}, {}, "row 2.*one for every point"),
        ({}, {"curve": "whiten"}, "3 independent measurements cannot give 4"),
        ({}, {"curve": "arctangent"}, "Choose from: lynch"),
        ({}, {"fix": {"d50c_mm": -1}}, "--fix: d50c_mm cannot be"),
    ],
)
def test_bad_input(columns, options, message):
    data = pd.DataFrame({"size_mm": [1, 2, 3], "partition_pct": [10, 50, 90]} | columns)
    with pytest.raises(InputError, match=message):
        fit_partition(data, **options)
