"""How far each inferential estimate can be trusted (Apelt 2007, chapter 6).

Derivatives are exact, by automatic differentiation through the root finders (eq. 6.7). They give
the linear uncertainty (eq. 6.2) and each input's share of its variance (eq. 6.9). The same errors,
drawn at random and run through the full equations, check the linear figure. Errors are
independent and normal, and the point is the plant's steady state.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import casadi as ca
import numpy as np
import pandas as pd

from ...core.errors import FieldError, quote, suggest
from ...plant.algebra import Scalar
from ...plant.equipment.rates import Operation, regression_log_rates
from ...plant.sag.mill import recycle_ratio, surveyed_f80_mm
from ...plant.stream import Stream
from .chain import ASSUMED, PHYSICAL, Chain
from .propagation import Formula
from .published_errors import (
    CHARGE_ERRORS,
    DISCHARGE_ERRORS,
    RATE_ERRORS,
    SIGMAS_PER_ERROR,
    Error,
    as_sigmas,
    feed_errors,
)
from .steps import Steps, rate_name

MAX_DRAWS = 200_000

Equations = Callable[[Chain, Steps], dict[str, Scalar]]


@dataclass(frozen=True, eq=False)
class UncertaintyAnalysis:
    """The uncertainty of every estimate, and where it comes from."""

    table: pd.DataFrame
    """By estimate: its value, both sigmas, and each as a 99 % error in % of the value."""
    inputs: pd.DataFrame
    """By estimate and input: the input's sigma, the sensitivity, and the share of the variance."""


def analyse(
    chain: Chain, errors: Mapping[str, float], scale: float, draws: int, seed: int
) -> UncertaintyAnalysis:
    """`errors` replace the published ones, in each input's own unit. `scale` multiplies all."""
    studies: dict[str, tuple[Equations, Mapping[str, Error]]] = {
        "charge": (_charge, CHARGE_ERRORS),
        "discharge": (_discharge, DISCHARGE_ERRORS),
        "feed": (_feed, feed_errors(chain.file)),
        "breakage": (_breakage, RATE_ERRORS),
    }
    known = dict.fromkeys(name for _, published in studies.values() for name in published)
    for name in errors.keys() - known.keys():
        raise FieldError([], f"{quote(name)} is not an input with an error.{suggest(name, known)}")
    nominal = chain.nominal | {
        "discharge_tph": float(chain.usual_discharge.solids_tph),
        "discharge_solids_pct": float(chain.usual_discharge.solids_pct),
        "f80_mm": surveyed_f80_mm(chain.file),
        "recycle_ratio": float(
            recycle_ratio(chain.file, chain.nominal["feed_tph"], chain.steps({}).pebbles)
        ),
    }
    random, tables, inputs = np.random.default_rng(seed), [], []
    for study, (equations, published) in studies.items():
        stated = {n: Error(amount=errors[n]) if n in errors else e for n, e in published.items()}
        sigmas = {name: scale * sigma for name, sigma in as_sigmas(stated, nominal).items()}
        formula = _formula(chain, equations, nominal, tuple(sigmas))
        table, by_input = _propagated(formula, sigmas, draws, random)
        tables.append(table.assign(study=study)[["study", *table.columns]])
        inputs.append(by_input)
    return UncertaintyAnalysis(pd.concat(tables), pd.concat(inputs, ignore_index=True))


def _formula(
    chain: Chain, equations: Equations, nominal: Mapping[str, float], varied: tuple[str, ...]
) -> Formula:
    return chain.plant.built(
        equations, lambda: Formula(lambda v: equations(chain, chain.steps(v)), nominal, varied)
    )


def _propagated(
    formula: Formula, sigmas: Mapping[str, float], draws: int, random: np.random.Generator
) -> tuple[pd.DataFrame, pd.DataFrame]:
    values, slopes, spread = formula.at({}), formula.slopes({}), np.array([*sigmas.values()])
    tried = {name: random.normal(formula.nominal[name], s, draws) for name, s in sigmas.items()}
    drawn = formula.over(tried, draws)
    rows, inputs = {}, []
    for name, slope in zip(formula.outputs, slopes, strict=True):
        if name.endswith(PHYSICAL):
            continue
        variances = (slope * spread) ** 2
        solved = drawn[name][(drawn.get(name + PHYSICAL, 1) == 1) & np.isfinite(drawn[name])]
        linear = np.sqrt(variances.sum())
        sampled = solved.std(ddof=1) if len(solved) > 1 else np.nan
        to_pct = 100 * SIGMAS_PER_ERROR / abs(values[name]) if values[name] else np.nan
        rows[name] = {
            "value": values[name],
            "linear_sigma": linear,
            "monte_carlo_sigma": sampled,
            "linear_error_pct": linear * to_pct,
            "monte_carlo_error_pct": sampled * to_pct,
            "unsolved_pct": 100 - 100 * len(solved) / draws,
        }
        shares = 100 * variances / (variances.sum() or 1)
        columns = {"input": formula.inputs, "sigma": spread, "sensitivity": slope}
        inputs.append(pd.DataFrame({"estimate": name, **columns, "share_pct": shares}))
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("estimate"), pd.concat(inputs)


def _charge(chain: Chain, steps: Steps) -> dict[str, Scalar]:
    solids_tph, solids_pct = steps.given["discharge_tph"], steps.given["discharge_solids_pct"]
    values, physical = steps.charge_values(Stream(solids_tph, solids_tph * (100 / solids_pct - 1)))
    return values | {name + PHYSICAL: flag for name, flag in physical.items()}


def _discharge(chain: Chain, steps: Steps) -> dict[str, Scalar]:
    return steps.discharge_values()


def _feed(chain: Chain, steps: Steps) -> dict[str, Scalar]:
    contents, matched = steps.contents(*(steps.given[name] / 100 for name in ASSUMED))
    sizes, possible = steps.feed_values(contents)
    flows = {n: value for n, value in steps.flow_values().items() if n != "underflow_split_pct"}
    return sizes | flows | {name + PHYSICAL: matched * possible for name in sizes}


def _breakage(chain: Chain, steps: Steps) -> dict[str, Scalar]:
    """The published regression in full, which the plant applies only in part."""
    given = steps.given
    at = Operation(
        ball_charge_pct=given["ball_charge_pct"],
        f80_mm=given["f80_mm"],
        speed_fraction=steps.speed_fraction,
        recycle_ratio=given["recycle_ratio"],
        critical_rpm=60 * steps.shell.critical_rev_s,
        ball_mm=steps.file.balls.new_mm,
    )
    return {rate_name(i): rate for i, rate in enumerate(ca.vertsplit(regression_log_rates(at)))}
