"""The power factor and the tare through a log, from mill inspections.

Each inspection, with the readings just before it, gives one power factor and one tare. They are
fitted together by generalised least squares, with one factor for the whole log and a tare that
falls with running time and returns to one value at each reline. The tare falls only if a second
inspection or a wear rate says so; otherwise it is constant, and its sigma grows instead.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.tables.cells import Integers, Mask
from ...plant.algebra import Array
from ..inferential.chain import ASSUMED, CALIBRATED, CHARGE_READINGS, Chain
from ..inferential.propagation import Formula
from ..inferential.published_errors import CHARGE_ERRORS, as_sigmas
from ..inferential.row_solver import Calibrated, chain_inputs
from .log_signals import FEED, POWER, SPEED
from .plant_log import PlantLog

_AVERAGED_MIN = 10
_BEFORE_MIN, _AFTER_MIN = 720, 120
"""How far from an inspection its readings may be."""
_UNKNOWN = 1e3
_TOTAL_SWING_PCT, _UNINSPECTED_BALLS_PCT = 3.0, 1.5
_FACTOR, _NEW_TARE, _FIRST_TARE, _WEAR = np.eye(4)

Evidence = tuple[Array, Array, Array]
"""Rows that take the four unknowns to what was found, what was found, and its covariance."""


@dataclass(frozen=True, eq=False)
class LogCalibration:
    """What the chain assumes at each row."""

    rows: Calibrated
    balls_pct: Array
    """What charging and wear have done to the ball charge since the start, where that is known."""
    table: pd.DataFrame
    """By inspection: what was seen, the factor and tare that it gives, and those in use."""
    wear_tph: float
    inspected_rows: list[int]

    def at(self, row: int) -> Calibrated:
        """The inputs of one row."""
        shape = self.balls_pct.shape
        inputs = {n: np.broadcast_to(v, shape)[row] for n, v in self.rows.inputs.items()}
        return Calibrated(inputs, {})


def calibrate(log: PlantLog, chain: Chain, stopped: Mask, wear_tph: float | None) -> LogCalibration:
    """Fit the inspections. Without any, the plant file stands as one at the log's start."""
    # Through a gap the mill is taken to run, unless it is stopped on both sides.
    turning = np.diff(log.time_min) * ~(stopped[1:] & stopped[:-1])
    run_h = np.append(0, np.cumsum(turning)) / 60
    life = np.searchsorted(log.relines, log.time_min, side="right")
    age_h = run_h - np.interp(np.append(log.time_min[0], log.relines), log.time_min, run_h)[life]
    by_unknowns = np.outer(life > 0, _NEW_TARE) + np.outer(life == 0, _FIRST_TARE)
    by_unknowns -= np.outer(age_h, _WEAR)

    windows = [_window(log, stopped, time_min) for time_min, _ in log.inspections]
    at = [int(rows[-1]) for rows in windows]
    priors = _priors(log, chain, set(life[at].tolist()), age_h[life == 0][-1], wear_tph)
    worn_t = np.zeros(len(log))
    for _ in range(3):
        seen = [
            _inspected(log, chain, number, rows, worn_t[row], by_unknowns[row])
            for number, (rows, row) in enumerate(zip(windows, at, strict=True))
        ]
        fit, covariance = _fitted(seen + priors)
        if len(seen) > 1 and fit @ _WEAR < -1e-5:
            fit = _fitted([*seen, *priors, _prior(_WEAR, 0, 1e-6)])[0]
            rising = "The inspections show no fall of the tare. If there was a reline, state it."
            log.notes += [rising] * (rising not in log.notes)
        tare_t = by_unknowns @ fit
        worn_t = np.maximum(fit @ (_NEW_TARE if log.relines else _FIRST_TARE) - tare_t, 0)

    balls_pct, assumed_balls, ball_variance = _ball_trajectory(log, chain, run_h, at)
    totals = [inspection.total_pct for _, inspection in log.inspections]
    inputs = {
        "mill.power_factor": fit @ _FACTOR,
        "mill.tare_t": tare_t,
        "mill.diameter_m": chain.worn_diameter_m(np.minimum(worn_t, chain.liner_t())),
        "total_charge_pct": np.mean(totals or chain.nominal["total_charge_pct"]),
        "ball_charge_pct": assumed_balls,
    }
    variances = {
        "mill.power_factor": _FACTOR @ covariance @ _FACTOR,
        "mill.tare_t": np.einsum("ij,ij->i", by_unknowns @ covariance, by_unknowns),
        "total_charge_pct": _TOTAL_SWING_PCT**2,
        "ball_charge_pct": ball_variance,
    }
    table = pd.DataFrame(
        {
            "time": [log.when(time_min) for time_min, _ in log.inspections],
            "total_pct": totals,
            "ball_pct": [inspection.ball_pct for _, inspection in log.inspections],
            "power_factor": [found[0] for _, found, _ in seen],
            "tare_t": [found[1] for _, found, _ in seen],
            "power_factor_used": fit @ _FACTOR,
            "tare_used_t": tare_t[at],
        }
    )
    rows = Calibrated(inputs, variances, by_unknowns @ covariance @ _FACTOR)
    return LogCalibration(rows, balls_pct, table, float(fit @ _WEAR), at)


def _window(log: PlantLog, stopped: Mask, time_min: float) -> Integers:
    """The last running rows before an inspection, or failing those the first after it."""
    good = ~stopped
    needed = [name for name in CHARGE_READINGS if name in log.readings]
    if not needed:
        raise InputError(f"{log.name}: an inspection needs power_kw or weight_t. Log one of them.")
    if stopped.all():
        seen = [name for name in (POWER, FEED, SPEED) if name in log.readings]
        most = ", ".join(f"{name} {np.nanmax(log.readings[name]):.4g}" for name in seen)
        cause = f"the mill never runs in it: its highest readings are {most}."
        raise InputError(f"{log.name}: {cause} Check the units of those columns.")
    life = np.searchsorted(log.relines, log.time_min, side="right")
    good &= life == np.searchsorted(log.relines, time_min, side="left")
    since = time_min + 1e-6 - log.time_min
    # A crash stop leaves the charge as it was, however long the stop lasts.
    idle_min = np.append(0, np.cumsum(np.diff(log.time_min) * stopped[:-1] * stopped[1:]))
    since_running = since - (np.interp(time_min, log.time_min, idle_min) - idle_min)
    before = good & (since >= 0) & (since_running <= _BEFORE_MIN)
    for near, way in ((before, -1), (good & (since < 0) & (since > -_AFTER_MIN), 0)):
        read = [np.flatnonzero(near & np.isfinite(log.readings[name])) for name in needed]
        if all(len(rows) for rows in read):
            ends = log.time_min[[rows[way] for rows in read]]
            low, high = ends.min() + way * _AVERAGED_MIN, ends.max() + (1 + way) * _AVERAGED_MIN
            if (apart_min := abs(ends - time_min).max()) > max(2 * log.step_min, _AVERAGED_MIN):
                log.notes.append(
                    f"The inspection at {log.when(time_min)} was matched to the running mill's "
                    f"readings {apart_min:.0f} min {'before' if way else 'after'} it."
                )
            return np.flatnonzero(near & (log.time_min >= low) & (log.time_min <= high))
    first, last = (log.when(log.time_min[row]) for row in (0, -1))
    raise InputError(
        f"{log.name}: the inspection at {log.when(time_min)} has no readings of the running mill "
        f"in the {_BEFORE_MIN // 60} h before it. The log runs from {first} to {last}; "
        "check the time."
    )


def _inspected(
    log: PlantLog, chain: Chain, number: int, rows: Integers, worn_t: float, tare_row: Array
) -> Evidence:
    time_min, inspection = log.inspections[number]
    means = {name: pd.Series(values[rows]).mean() for name, values in log.readings.items()}
    inputs = chain_inputs(chain, {name: np.array([mean]) for name, mean in means.items()}, 1)
    point = {name: float(values[0]) for name, values in inputs.items()} | {
        "mill.diameter_m": chain.worn_diameter_m(worn_t),
        "total_charge_pct": inspection.total_pct,
        "ball_charge_pct": inspection.ball_pct,
    }
    sigmas = dict(zip(ASSUMED, (inspection.total_sigma, inspection.ball_sigma), strict=True))
    for name in CHARGE_READINGS:
        count = np.isfinite(log.readings[name][rows]).sum() if name in means else 1
        noise = log.instruments[name].sigma(point.get(name, chain.nominal[name])) / np.sqrt(count)
        sigmas[name] = max(noise, 1e-4 * chain.nominal[name])
    formula = chain.plant.built(
        "calibration", lambda: Formula(chain.calibrated_at, chain.nominal, chain.formula.inputs)
    )
    found = formula.at(point)
    if "power_kw" in means and not 0.5 < found[CALIBRATED[0]] < 3:
        raise InputError(
            f"{log.name}: the inspection at {log.when(time_min)} needs a power factor of "
            f"{found[CALIBRATED[0]]:.3g}, and about 1.4 is usual. Check its charges, the unit of "
            "power and the plant."
        )
    effects = formula.slopes(point) * [sigmas.get(name, 0.0) for name in formula.inputs]
    absent = [name not in means for name in CHARGE_READINGS]
    values = np.where(absent, np.nan, [found[key] for key in CALIBRATED[:2]])
    return np.array([_FACTOR, tare_row]), values, effects @ effects.T


def _priors(
    log: PlantLog, chain: Chain, lives: set[int], first_life_h: float, wear_tph: float | None
) -> list[Evidence]:
    usual_tph = chain.liner_t() / 2 / (chain.file.liner.life / 60)
    sigmas: Mapping[str, float] = as_sigmas(
        {key: CHARGE_ERRORS[key] for key in CALIBRATED[:2]}, chain.nominal
    )
    factor, tare_t = (chain.nominal[key] for key in CALIBRATED[:2])
    priors = [
        _prior(_FACTOR, factor, _UNKNOWN if lives else sigmas[CALIBRATED[0]]),
        _prior(_FIRST_TARE, tare_t, _UNKNOWN if lives or log.relines else sigmas[CALIBRATED[1]]),
        _prior(_NEW_TARE, tare_t, _UNKNOWN if lives else sigmas[CALIBRATED[1]]),
    ]
    if wear_tph is not None:
        priors.append(_prior(_WEAR, wear_tph, 0.05 * wear_tph + 1e-4))
    elif len(log.inspections) > 1:
        priors.append(_prior(_WEAR, usual_tph, 3 * usual_tph))
    else:
        priors.append(_prior(_WEAR, 0, usual_tph))
    if log.relines and not (0 in lives and len(lives) > 1):
        # With no inspection on one side of a reline, the old liner is taken to be worn out.
        jump, worn_t = _NEW_TARE - _FIRST_TARE + first_life_h * _WEAR, chain.liner_t() / 2
        priors.append(_prior(jump, worn_t, worn_t / 4))
        log.notes.append(
            f"The first reline was taken to add {worn_t:.0f} t, as the plant file's liner does. "
            "Inspections before and after it would settle this."
        )
    return priors


def _prior(row: Array, value: float, sigma: float) -> Evidence:
    return row[None, :], np.array([value]), np.array([[sigma**2]])


def _fitted(evidence: list[Evidence]) -> tuple[Array, Array]:
    whitened = []
    for rows, found, covariance in evidence:
        known = np.isfinite(found)
        root = np.linalg.cholesky(covariance[np.ix_(known, known)])
        whitened.append(np.linalg.solve(root, np.column_stack([rows, found])[known]))
    system = np.vstack(whitened)
    inverse = np.linalg.pinv(system[:, :-1], rcond=1e-14)
    return inverse @ system[:, -1], inverse @ inverse.T


def _ball_trajectory(
    log: PlantLog, chain: Chain, run_h: Array, at: list[int]
) -> tuple[Array, Array, Array]:
    """The change by charging and wear, the charge through the inspections, and its variance."""
    balls, added_t = chain.file.balls, np.zeros(len(log))
    for time_min, tonnes in log.ball_charges:
        added_t[np.searchsorted(log.time_min, time_min)] += tonnes
    if "balls_tph" in log.readings:
        rate_tph = pd.Series(log.readings["balls_tph"]).ffill().bfill().to_numpy()
        added_t[1:] = rate_tph[:-1] * np.diff(run_h)
    per_t = balls.charge_pct / float(chain.usual.balls_t.full().sum())
    worn_pct = per_t * balls.consumption_tph * run_h
    counted = bool(log.ball_charges) or "balls_tph" in log.readings
    change = counted * (per_t * np.cumsum(added_t) - worn_pct)

    seen = [inspection.ball_pct for _, inspection in log.inspections] or [balls.charge_pct]
    sigma = max((i.ball_sigma for _, i in log.inspections), default=_UNINSPECTED_BALLS_PCT)
    rows = at or [0]
    trajectory = change + np.interp(log.time_min, log.time_min[rows], np.array(seen) - change[rows])
    known = worn_pct[rows]
    after = np.searchsorted(known, worn_pct).clip(max=len(known) - 1)
    unseen = np.minimum(abs(worn_pct - known[after]), abs(worn_pct - known[(after - 1).clip(0)]))
    return change, np.clip(trajectory, 0, 45), sigma**2 + np.minimum(0.25 * unseen, 3) ** 2
