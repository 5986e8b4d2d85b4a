"""Unit models against figures worked out apart from the code."""

import math

import casadi as ca
import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad

import sagmpc
from sagmpc.plant.algebra import to_array
from sagmpc.plant.equipment.charge import charge_shape
from sagmpc.plant.equipment.cyclone import cyclone_products
from sagmpc.plant.equipment.grate import discharge_rate_per_h
from sagmpc.plant.equipment.power import charge_kw
from sagmpc.plant.equipment.shell import Shell
from sagmpc.plant.stream import Stream


def test_slurry_beyond_the_voids_flows_as_a_pool(northparkes):
    """Apelt (2007), eqs. 3.6 and 3.7, for 4 % of the mill in the voids and 6 % in the pool."""
    file = northparkes.source
    shell, grate = file.mill.shell(), file.grate
    open_m2, root_m = 0.179 * math.pi * 3.56**2, math.sqrt(7.12)
    through_m3h = 6100 * 0.04**2 * 0.8031**2.5 * open_m2 * 0.758**-1.38 * root_m
    pool_m3h = 935 * 0.06 * 0.8031**2 * open_m2 * root_m
    flow_m3h = discharge_rate_per_h(shell, grate, 0.10, 0.04, 0.758) * 0.10 * shell.volume_m3
    assert pool_m3h == pytest.approx(688, abs=1)
    assert float(flow_m3h) == pytest.approx(grate.discharge_factor * through_m3h + pool_m3h)


def test_the_cyclone_gives_the_surveyed_products_from_the_surveyed_feed(northparkes):
    """JKSimMet's figures for the primary cyclone (Apelt 2007, appendices B and C)."""
    file = northparkes.source
    fit = sagmpc.steady("northparkes").flows["PCFD"]
    feed = Stream(fit.ore_tph * 185 / fit.solids_tph, 179.3)
    made = cyclone_products(file.sieves, file.cyclone, feed, 2.7)
    assert float(made.pressure_kpa) == pytest.approx(57.3, abs=0.2)
    assert float(made.overflow.water_tph / 179.3) == pytest.approx(0.650, abs=0.005)
    assert float(made.underflow.solids_tph) == pytest.approx(150.7, abs=1)
    assert to_array(made.overflow.column + made.underflow.column) == pytest.approx(
        to_array(feed.column)
    )
    coarse = ca.DM(file.sieves.share_above(1.0))
    assert float(ca.dot(coarse, made.overflow.ore_tph)) < 0.01


def test_the_charges_power_is_the_integral_of_lifting_and_throwing_it():
    """Morrell's rings of charge, summed by quadrature over a flat-ended mill."""
    shell = Shell(7.12, 3.53, 1.6, 0)
    shape = charge_shape(shell, 0.23, 0.758)
    outer, inner, lift = 3.56, float(shape.inner_radius_m), float(shape.lift)
    slip = (1 - 0.23) ** 0.4532

    def ring_kw(radius):
        rev_s = float(shape.rev_s) * outer * (radius - slip * inner)
        speed = 2 * math.pi * rev_s / (outer - slip * inner)
        return 4.15 * 3.53 * speed * (9.81 * radius * lift + speed**2 / 2)

    assert float(charge_kw(shell, shape, 4.15)) == pytest.approx(quad(ring_kw, inner, outer)[0])


def test_an_empty_mill_draws_its_no_load_power(tmp_path):
    mills = {"diameter_m": 3.27, "length_m": [3.6, 7.0], "speed_pct_critical": 72.67}
    empty = {"total_charge_pct": 0, "ball_charge_pct": 0, "ore_sg": 2.9, "cone_angle_deg": 0}
    pd.DataFrame(mills | empty).to_csv(tmp_path / "mills.csv", index=False)
    expected_kw = 1.68 * (3.27**2.5 * 0.7267 * np.array([3.6, 7.0])) ** 0.82
    assert expected_kw == pytest.approx([41.9, 72.4], abs=0.1)
    assert (
        sagmpc.power(tmp_path / "mills.csv")["power_kw"].tolist() == expected_kw.round(1).tolist()
    )
