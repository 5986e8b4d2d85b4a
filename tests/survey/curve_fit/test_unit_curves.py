"""Partition curves, the washer and the kinetic mill, against published tables and closed forms."""

import casadi as ca
import numpy as np
import pytest
from pydantic import ValidationError
from scipy.integrate import quad, quad_vec
from scipy.linalg import expm

from sagmpc.plant.algebra import to_array
from sagmpc.plant.equipment import kinetics, partition, washer
from sagmpc.plant.equipment.kinetics import BreakageFunction, KineticMill, Selection
from sagmpc.plant.equipment.partition import Partition
from sagmpc.plant.equipment.washer import DensityCurve, Washer
from sagmpc.plant.sizes.sieves import Sieves
from sagmpc.plant.stream import Stream

SIEVES = Sieves((8, 4, 2, 1, 0.5, 0.25))
FEED = Stream(ca.DM([5, 10, 20, 30, 20, 10, 5]), 40)
SIZE_MM = SIEVES.mean_mm[:-1]
MILL = {"breakage": {"constants": (0.4, 0.9, 5)}, "selection": {"constants": (0.3, 0.7)}}
COAL = [
    {"relative_density": density, "mass_pct": mass, "ash_pct": ash}
    for density, mass, ash in [(1.25, 50, 4), (1.5, 20, 20), (1.9, 30, 60)]
]

# Erasmus (1975), Tables 5, 6 and 7, model-transcribed. After the cut point: density range,
# probable error, half the Mayer error, half the 5 to 95 % spread, error area, and two ratios.
ERASMUS = [
    (1.40, 0.167, 0.013, 0.031, 0.046, 1.89, 0.95, 0.94),
    (1.48, 0.182, 0.015, 0.036, 0.052, 2.17, 0.86, 0.84),
    (1.56, 0.195, 0.017, 0.040, 0.057, 2.39, 0.78, 0.75),
    (1.64, 0.206, 0.019, 0.043, 0.062, 2.59, 0.71, 0.68),
]


@pytest.mark.parametrize("row", ERASMUS)
def test_erasmus_tables_5_and_6(row):
    curve = DensityCurve.correlated(row[0])
    assert curve.cut_point == pytest.approx(row[0])
    widths = curve.spread(1), curve.probable_error, curve.spread(0.9) / 2, curve.spread(0.95) / 2
    assert widths == pytest.approx(row[1:5], abs=0.002)
    assert curve.error_area == pytest.approx(row[5], abs=0.02)


@pytest.mark.parametrize("row", ERASMUS)
def test_erasmus_table_7_is_about_the_centre_and_at_75_and_90_pct(row):
    """Its headings say the cut point, and 75 and 95 %, but its figures are these."""
    curve = DensityCurve.correlated(row[0])
    offsets = [[curve.density_at(d) - curve.centre for d in (p, 1 - p)] for p in (0.75, 0.9)]
    assert [-light / heavy for light, heavy in offsets] == pytest.approx(row[6:], abs=0.005)


def test_error_area_and_asymmetry_agree_with_the_curve():
    curve = DensityCurve.through(1.6, 30, -1.1, 1.45)
    misplaced = quad(lambda s: 1 - curve.to_floats(s), curve.density_at(1), 1.6)[0]
    misplaced += quad(curve.to_floats, 1.6, curve.density_at(0))[0]
    assert curve.error_area == pytest.approx(100 * misplaced)
    light = curve.spread(0.95) / (1 + 1 / curve.asymmetry(0.95))
    assert curve.to_floats(1.6 - light) == pytest.approx(0.95)


def test_yield_and_ash_from_washability():
    unit = Washer(cut_point=1.5, washability=COAL, water_to_floats_pct=75)
    made = washer.washer_yield(washer.washer_curve(unit), unit.washability)
    assert float(made.yield_pct) == pytest.approx(50 + 10)
    assert float(made.floats_ash_pct) == pytest.approx((50 * 4 + 10 * 20) / 60)
    assert float(made.sinks_ash_pct) == pytest.approx((10 * 20 + 30 * 60) / 40)
    floats, sinks = washer.washer_products(unit, FEED)
    assert (float(floats.solids_tph), sinks.water_tph) == pytest.approx((60, 10))


@pytest.mark.parametrize(
    ("curve", "printed"),
    [
        ("lynch", lambda x: np.expm1(3 * x) / (np.exp(3 * x) + np.exp(3) - 2)),
        ("plitt", lambda x: 1 - np.exp(-0.693 * x**2.25)),
        ("karra", lambda x: 1 - np.exp(-0.693 * x**5.846)),
        ("rogers", lambda x: 1 / (1 + np.exp(3 * (1 - x**3)))),
    ],
)
def test_size_curves_are_the_printed_ones(curve, printed):
    unit = Partition(curve=curve, d50c_mm=1.5, bypass_pct=20)
    fine, coarse = partition.partition_products(SIEVES, unit, FEED)
    expected = 0.2 + 0.8 * printed(SIEVES.mean_mm / 1.5)
    assert to_array(coarse.ore_tph / FEED.ore_tph) == pytest.approx(expected, abs=1e-4)
    assert to_array((fine + coarse).ore_tph) == pytest.approx(to_array(FEED.ore_tph))
    assert coarse.water_tph == pytest.approx(8)


@pytest.mark.parametrize("curve", list(partition.USUAL_SHARPNESS))
def test_size_curves_pass_a_half_and_stay_finite(curve):
    ratio = ca.SX.sym("ratio")
    assert partition.corrected_to_coarse(curve, 1.0, 2, 0.5) == pytest.approx(0.5)
    share = partition.corrected_to_coarse(curve, ratio, 50, 0.5)
    both = ca.Function("both", [ratio], [ca.vertcat(share, ca.gradient(share, ratio))])
    assert to_array(both(1e9)) == pytest.approx([1, 0])
    assert to_array(both(1e-9))[0] == pytest.approx(0, abs=1e-6)


def test_ideal_screen_and_karras_cut_size():
    ideal = partition.share_to_coarse(SIEVES, Partition(curve="ideal", d50c_mm=1), 8**0.5)
    assert to_array(ideal) == pytest.approx([1, 1, 0.5, 0, 0, 0, 0])
    deck = Partition(curve="karra", aperture_mm=3, load_factor=2)
    near_mesh = 0.2 * np.log2(1.25 / 0.75)
    expected = 3 * 0.975 * 2**-0.148 * (1 - near_mesh) ** 0.511
    assert float(partition.cut_size_mm(SIEVES, deck, FEED)) == pytest.approx(expected)


def test_six_constant_breakage_and_the_hump():
    function = BreakageFunction(constants=(0.4, 0.9, 5, 0.1, 0.02, 0.3))
    matrix = kinetics.breakage_matrix(SIZE_MM, function).full()
    fines = 0.4 * SIZE_MM[1] ** -0.1
    assert matrix[4:, 1].sum() == pytest.approx(fines / 4**0.94 + (1 - fines) / 4**5.6)
    # A shorter series keeps the numbering of the one that was fitted.
    anchored = function.model_copy(update={"top_size_mm": SIZE_MM[1], "sieve_ratio": 2})
    longer = kinetics.breakage_matrix(SIZE_MM, anchored).full()
    assert longer[1:, 1:] == pytest.approx(kinetics.breakage_matrix(SIZE_MM[1:], function).full())
    rates = kinetics.selection_rates(SIZE_MM, Selection(form="hump", constants=(2, 0.8, 3, 2.5)))
    assert to_array(rates) == pytest.approx([*(2 * SIZE_MM**0.8 / (1 + (SIZE_MM / 3) ** 2.5)), 0])


def test_wild_constants_still_conserve_mass_and_sign():
    function = BreakageFunction(constants=(0.9, 0.2, 9, 2, -1, -2))
    matrix = kinetics.breakage_matrix(SIZE_MM, function).full()
    assert matrix.min() >= 0
    assert matrix.sum(axis=0) == pytest.approx(1)


def _mill(exponent):
    breakage = kinetics.breakage_matrix(SIZE_MM, BreakageFunction(**MILL["breakage"]))
    rates = kinetics.selection_rates(SIZE_MM, Selection(constants=(0.3, exponent)))
    return breakage, rates, (breakage.full() - np.eye(7)) * to_array(rates)


@pytest.mark.parametrize("time", [0, 0.01, 3, 500, 1e7])
@pytest.mark.parametrize("exponent", [0, 0.7], ids=["equal rates", "unequal rates"])
def test_batch_matches_scipys_exponential(time, exponent):
    breakage, rates, change = _mill(exponent)
    made = kinetics.batch_matrix(breakage, rates, time).full()
    assert made == pytest.approx(expm(change * time), abs=1e-9)


def test_continuous_is_the_batch_averaged_over_residence_times():
    change, feed = _mill(0.7)[2], to_array(FEED.ore_tph)

    def leaving(t):  # mixers of 3 and 1.2 min, after 1.8 min of plug flow
        return (np.exp(-t / 3) - np.exp(-t / 1.2)) / 1.8 * expm(change * (t + 1.8)) @ feed

    mill = KineticMill(**MILL, holdup_t=10, mixers=(0.5, 0.2))
    product = kinetics.kinetic_mill_product(SIEVES, mill, FEED)
    assert to_array(product.ore_tph) == pytest.approx(quad_vec(leaving, 0, 100)[0])
    empty = kinetics.kinetic_mill_product(SIEVES, mill, Stream(ca.DM.zeros(7), 0))
    assert not to_array(empty.ore_tph).any()


@pytest.mark.parametrize(
    ("schema", "given", "message"),
    [
        (Partition, {}, "cut size is missing"),
        (Partition, {"d50c_mm": 1, "fish_hook": 1}, "only the whiten"),
        (Partition, {"curve": "karra", "aperture_mm": 1}, "either d50c_mm"),
        (Washer, {"cut_point": 1.2, "washability": COAL}, "no curve outside"),
        (Washer, {"cut_point": 1.5, "steepness": 9, "washability": COAL}, "or none"),
        (BreakageFunction, {"constants": (0.4, 1, 4, 0, 0)}, "3, 4 or 6"),
        (Selection, {"form": "hump", "constants": (1, 1)}, "takes four"),
        (KineticMill, MILL, "either residence_min"),
        (KineticMill, MILL | {"holdup_t": 1, "mixers": (0.7, 0.7)}, "more than 1"),
    ],
)
def test_contradictory_units_are_refused(schema, given, message):
    with pytest.raises(ValidationError, match=message):
        schema(**given)
