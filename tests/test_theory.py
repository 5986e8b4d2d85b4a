"""The theory pages against the code: the MPC's problem as printed, and the sheets' names."""

import re
import runpy
from dataclasses import dataclass
from itertools import pairwise
from math import ceil, inf
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize

import sagmpc
from sagmpc.plant.linearisation import step_response

ROOT = Path(__file__).parent.parent
PAGE = (ROOT / "docs" / "theory" / "mpc.md").read_text(encoding="utf-8")
SHEETS = runpy.run_path(str(ROOT / "docs" / "generate.py"))["SHEETS"]
MODULES = [module for *_, modules in SHEETS.values() for module in modules.split()]


def printed(pattern):
    return float(re.search(pattern, PAGE)[1])


STRETCHES = printed(r"\$S = (\d+)\$ stretches")
RANK_FACTOR = printed(r"W\\, (\d+)\^\{\\ell_a\}")
LINEAR_SLACK = 1 / printed(r"\\tfrac\{1\}\{(\d+)\} s_")
GIVEN_UP = printed(r"z_a \\bar e_a > ([\d.]+)\$")
PRICED_OFFSET = printed(r"if there are prices \| (\d+) \|")


@dataclass
class Aim:
    signal: str
    z: int
    r: float
    c: float
    priority: float = inf


@dataclass
class Move:
    name: str
    now: float
    low: float
    high: float
    rate: float
    sigma: float


def least(cost, start, above_zero):
    constraints = {"type": "ineq", "fun": above_zero}
    options = {"ftol": 1e-11, "maxiter": 1000}
    size = max(abs(cost(start)), 1)
    found = minimize(
        lambda x: cost(x) / size,
        start,
        method="SLSQP",
        jac="3-point",
        constraints=constraints,
        options=options,
    )
    assert found.success, found.message
    return found.x


def grid_points(blocks, delay, longest):
    horizon = sum(blocks)
    marks = {0, 1, horizon, *(min(start + delay, horizon) for start in np.cumsum([0, *blocks]))}
    pieces = (np.linspace(a, b, ceil((b - a) / longest) + 1) for a, b in pairwise(sorted(marks)))
    return np.concatenate([piece[1:] for piece in pieces]).round()


def printed_plan(response, rest, moves, aims, *, blocks, delay, grid, tau=0, price=None):
    """By block and move, for a plant at rest with a sample of 1 min. `response` is to a step."""
    n, starts = np.array(blocks), np.cumsum([0, *blocks[:-1]])
    t = grid_points(blocks, delay, grid)
    h, q = np.diff(t, prepend=0), np.append(1, (n[:-1] + n[1:]) / 2)
    z, c = np.array([(a.z, a.c) for a in aims]).T
    now, low, high, rate, sigma = np.array([list(vars(m).values())[1:] for m in moves]).T
    low, high = (low - now) / sigma, (high - now) / sigma
    first = np.array([rest[a.signal] - a.r for a in aims]) / c

    def slopes(time):
        steps = [[response(a.signal, m.name, time) for m in moves] for a in aims]
        return np.array(steps) * sigma / c[:, None]

    gains, allowed, target = slopes(4 * n.sum()), np.full(len(aims), inf), np.zeros(len(moves))

    def misses(v):
        e = first + gains @ v
        return np.where(z, np.maximum(z * e, 0), np.abs(e))

    def no_worse(v):
        e, kept = first + gains @ v, np.isfinite(allowed)
        sides = (allowed - e)[kept & (z >= 0)], (allowed + e)[kept & (z <= 0)]
        return np.concatenate([*sides, v - low, high - v])

    for priority in sorted({a.priority for a in aims}):
        rank = np.array([a.priority == priority for a in aims])
        target = least(lambda v, rank=rank: np.sum(misses(v)[rank] ** 2), target, no_worse)
        allowed[rank] = misses(target)[rank] + 1e-6
    if price is not None:
        target = least(lambda v: -np.dot(price, sigma * v), target, no_worse)
    settled = first + gains @ target

    given_up = z * settled > GIVEN_UP
    tracked = (z == 0) | given_up | ((price is not None) & (np.abs(settled) <= GIVEN_UP))
    soft = np.flatnonzero((z != 0) & ~given_up)
    path = settled + np.outer(np.exp(-t / tau) if tau else 0 * t, first - settled)
    priorities = {a.priority for a in aims if a.z}
    weights = [20 * RANK_FACTOR ** sum(p > aims[a].priority for p in priorities) for a in soft]
    stretch = (STRETCHES * np.arange(len(t)) // len(t)).astype(int)
    by_change = np.array([[slopes(time - start) for start in starts] for time in t])
    offset, count = inf if price is None else PRICED_OFFSET, len(n) * len(moves)

    def parts(x):
        v = x[:count].reshape(len(n), -1)
        changes = np.diff(v, axis=0, prepend=0)
        errors = first + np.einsum("kbam,bm->ka", by_change, changes)
        return v, changes, errors, x[count:].reshape(int(STRETCHES), -1)[stretch]

    def cost(x):
        v, changes, errors, s = parts(x)
        return (
            h @ ((errors - path)[:, tracked] ** 2).sum(axis=1)
            + (changes**2 / q[:, None]).sum()
            + n @ (((v - target) / offset) ** 2).sum(axis=1)
            + h @ (s**2 + LINEAR_SLACK * s) @ weights
        )

    def within(x):
        v, changes, errors, s = parts(x)
        most = np.outer(q, rate / sigma)
        gaps = (s - (z * errors)[:, soft], x[count:], v - low, high - v)
        return np.concatenate([g.ravel() for g in (*gaps, most - changes, most + changes)])

    x = least(cost, np.zeros(count + int(STRETCHES) * len(soft)), within)
    return now + sigma * parts(x)[0], parts(x)[3].max(initial=0), given_up.any()


def controllers_plan(scenario, moves, blocks):
    exact = {"noise": False, "estimator": "perfect", "duration": "2 min"}
    result = sagmpc.run(scenario | exact, {"report.predictions_at": [0]})
    (plan,) = result.runs["mpc"].predictions
    rows = np.searchsorted(plan.time_min, np.cumsum([0, *blocks[:-1]]))
    return np.column_stack([plan.values[move.name][rows] for move in moves])


LAGS = {
    "level": {"feed": (2.0, 12), "water": (-1.0, 6)},
    "size": {"feed": (0.5, 9), "water": (1.5, 15)},
    "power": {"feed": (3.0, 2), "water": (-2.5, 20)},
}


@pytest.mark.parametrize(
    ("case", "most_power", "tau"),
    [("a limit on the way", 9.5, 0), ("a limit given up", 1.0, 4), ("prices", 16.0, 0)],
)
def test_the_printed_problem_gives_the_mpcs_plan(saved, case, most_power, tau):
    moves = [Move("feed", 5, 4.5, 9, 0.6, 0.4 / 2), Move("water", 5, 3, 7, 0.3, 0.25 / 2)]
    aims = [Aim("power", 1, most_power, 0.5, 1), Aim("size", 1, 16, 1, 2), Aim("level", 0, 13, 0.2)]
    scenario = {"setpoints": {"level": 13}, "prices": {"feed": 1} if case == "prices" else {}}
    if case == "a limit on the way":
        aims.append(Aim("size", 0, 13, 1))
        scenario["setpoints"]["size"] = 13
    plant = {
        "type": "linear",
        "manipulated": {m.name: {"nominal": 5, "concern": 2 * m.sigma} for m in moves},
        "outputs": {a.signal: {"nominal": 10, "concern": a.c} for a in aims},
        "responses": {
            y: {u: {"gain": k, "lag": f"{lag} min", "dead_time": "2 min"} for u, (k, lag) in row}
            for y, row in ((y, row.items()) for y, row in LAGS.items())
        },
    }
    limits = {m.name: {"min": m.low, "max": m.high, "rate": m.rate} for m in moves}
    limits |= {a.signal: {"max": a.r, "priority": a.priority} for a in aims if a.z}
    blocks = [1, 1, 2, 4, 8, 14]
    mpc = {"horizon": "30 min", "move_suppression": 2, "reference_time": f"{tau} min"}
    scenario |= {"plant": saved(plant), "sample": "1 min", "limits": limits}
    scenario["controllers"] = {"mpc": {"type": "linear_mpc", **mpc}}

    def response(output, move, time):
        gain, lag = LAGS[output][move]
        return gain * (1 - np.exp(-max(time - 2, 0) / lag))

    options = {"blocks": blocks, "delay": 2, "grid": 5, "tau": tau}
    options["price"] = [1, 0] if case == "prices" else None
    plan, slack, given_up = printed_plan(response, dict.fromkeys(LAGS, 10), moves, aims, **options)
    assert given_up == (case == "a limit given up")
    assert slack > 0.01 or case != "a limit on the way"
    assert controllers_plan(scenario, moves, blocks) == pytest.approx(plan, abs=2e-3)


def test_it_gives_the_nonlinear_mpcs_plan_for_the_mill(survey_point):
    rest, blocks = survey_point.signals(), [1, 1, 2, 4, 8, 16, 28]
    moves = [Move("feed_tph", 185, 0, 260, 3, 1.5)]
    rock = Aim("rock_charge_pct", 0, rest["rock_charge_pct"] + 1, 0.1)
    scats = Aim("scats_tph", 1, rest["scats_tph"] + 6, 2, 1)
    mpc = {"type": "nmpc", "manipulate": ["feed_tph"], "horizon": "60 min", "iterations": 1}
    scenario = {
        "plant": "northparkes",
        "setpoints": {rock.signal: {"value": rock.r, "concern": rock.c}, "ball_charge_pct": None},
        "limits": {
            "scats_tph": {"max": scats.r, "concern": scats.c},
            "feed_tph": {"max": 260, "rate": 3},
        },
        "controllers": {"mpc": mpc | {"concern": {"feed_tph": 1.5}}},
    }
    names = (rock.signal, scats.signal)
    steps = step_response(survey_point, "feed_tph", names, 1, 241)

    def response(output, move, time):
        return steps[max(int(time), 0), names.index(output)]

    plan, *_ = printed_plan(response, rest, moves, [rock, scats], blocks=blocks, delay=2, grid=10)
    assert plan.max() > 195
    assert controllers_plan(scenario, moves, blocks) == pytest.approx(plan, abs=0.02)


def test_every_piece_of_equipment_has_its_sheet_on_a_page():
    files = {f"equipment/{file.stem}" for file in ROOT.glob("plant/equipment/[!_]*.py")}
    assert files <= set(MODULES)


@pytest.fixture(scope="module")
def names_in_the_code():
    texts = (file.read_text(encoding="utf-8") for file in ROOT.glob("plant/**/*.py"))
    return {word for text in texts for word in re.findall(r"\w+", text.split('"""', 2)[-1])}


@pytest.mark.parametrize("module", [name for name in MODULES if name != "lumped/circuit"])
def test_a_sheet_has_its_equation_units_range_and_reference(module, names_in_the_code):
    sheet = (ROOT / "plant" / f"{module}.py").read_text(encoding="utf-8").split('"""')[1]
    _, table = sheet.split("| symbol | in the code | unit |")
    assert "$" in sheet
    assert "\nRange: " in table
    assert "\nReference: " in table
    assert set(re.findall(r"`(?:\w+\.)?(\w+)`", table)) <= names_in_the_code
