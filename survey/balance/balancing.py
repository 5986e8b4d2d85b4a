"""Balances a survey, and sets out the result: flows, adjustments, units and what is in doubt."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, get_args

import casadi as ca
import numpy as np
import pandas as pd

from ...core.errors import FieldError, SolverError, quote, suggest
from ...plant.algebra import TINY, Array, Scalar, Vector
from ...plant.sizes.sieves import passing_size
from ...plant.stream import Stream
from .gross_errors import SIGNIFICANCE, GrossErrorTest, Suspect
from .network import Survey
from .reconciliation import BASIS_TPH, Method, Reconciliation, first_guess
from .samples import SIZES, Reading

CURVE_KEYS = ("d50c_mm", "sharpness", "bypass_pct")
# The contrast that proves a separation.
_DISTINCT = 2.5
_MEANINGLESS_POINTS = 25
# Of the largest flow. An error below this is no concern, however small the stream.
_TRICKLE = 0.01
_Entries = dict[str, dict[str, Any]]


@dataclass(frozen=True, eq=False)
class Balanced:
    """A balanced survey. In its entries and frames, NaN is what the readings do not determine."""

    survey: Survey
    method: Method
    flows: dict[str, Stream]
    """A balanced set of flows, of which the undetermined ones are arbitrary."""
    stream_entries: _Entries
    unit_entries: _Entries
    adjustments: pd.DataFrame
    """Each reading beside its balanced value. `score` is the adjustment in standard errors."""
    objective: float
    redundancy: int
    imbalance_tph: float
    suspects: list[str]
    undetermined: list[str]
    notes: list[str]

    @property
    def streams(self) -> pd.DataFrame:
        """Flows of each stream, with their standard errors."""
        return _frame(self.stream_entries, "stream")

    @property
    def units(self) -> pd.DataFrame:
        """Each unit's type, and how it divides its feed."""
        return _frame(self.unit_entries, "unit")

    @property
    def sizes(self) -> pd.DataFrame:
        """% retained on each sieve, by stream."""
        return self._by_sieve(self.stream_entries, SIZES)

    @property
    def partition(self) -> pd.DataFrame:
        """% of each class that a separator sends to its coarse product."""
        return self._by_sieve(self.unit_entries, "partition_pct")

    def _by_sieve(self, entries: _Entries, key: str) -> pd.DataFrame:
        columns = {name: entry[key] for name, entry in entries.items() if key in entry}
        return pd.DataFrame(columns, pd.Index(self.survey.sieve_labels, name="sieve_mm"))


def balance_survey(survey: Survey, method: str = "direct") -> Balanced:
    """Reconcile a checked survey by one of the four methods."""
    chosen: Any = method.strip().lower()
    if chosen not in get_args(Method):
        hint = suggest(chosen, get_args(Method))
        raise FieldError(["method"], f"{quote(method)} is not a method.{hint}")
    modelled = chosen in ("lynch", "plitt")
    problem = Reconciliation(survey, "direct" if modelled else chosen, first_guess(survey))
    point = problem.solve()
    flows = problem.streams(point)
    coarse = _coarse_products(survey, flows)
    if modelled and not coarse:
        cause = f"{chosen} needs sizes, and a separator with two products."
        raise FieldError(["method"], f"{cause} Use direct.")
    if chosen == "partition":
        # The same balances in other unknowns; those of the direct method stay regular at no flow.
        problem = Reconciliation(survey, "direct", flows)
        point = problem.start
    gross_errors = GrossErrorTest(problem, point)
    contrasts = {unit: _contrast(gross_errors, unit) for unit in coarse if modelled}
    if modelled:
        problem, point = _on_curves(survey, chosen, flows, coarse, contrasts)
        flows, gross_errors = problem.streams(point), GrossErrorTest(problem, point)

    streams = _estimated(
        gross_errors, {name: _stream_items(problem, name) for name in survey.pipes}
    )
    for entry in streams.values():
        if entry["solids_pct_sigma"] > _MEANINGLESS_POINTS:
            entry["solids_pct"] = entry["solids_pct_sigma"] = math.nan
    divided = _estimated(gross_errors, {u: _unit_items(problem, u, s) for u, s in coarse.items()})
    units = {name: {"type": unit.type} for name, unit in survey.units.items()}
    undetermined = _undetermined(streams, _TRICKLE * problem.basis_tph)
    for name, entry in divided.items():
        if modelled and (reason := _curve_caveat(entry, contrasts[name])):
            entry |= {key + tail: math.nan for key in CURVE_KEYS for tail in ("", "_sigma")}
            undetermined.append(f"The cut size of {name} is undetermined: {reason}.")
        units[name] |= {"coarse": coarse[name], **entry}
    imbalances = ca.vertcat(*(problem.imbalance(unit) for unit in survey.units.values()))
    return Balanced(
        survey=survey,
        method=chosen,
        flows=flows,
        stream_entries=streams,
        unit_entries=units,
        adjustments=_adjustments(gross_errors),
        objective=gross_errors.objective,
        redundancy=gross_errors.redundancy,
        imbalance_tph=float(np.abs(problem.evaluate(imbalances, point)).max()),
        suspects=[_accusation(survey, suspect) for suspect in gross_errors.suspects()],
        undetermined=undetermined,
        notes=_notes(gross_errors),
    )


def _mean_log_size(survey: Survey, flow: Stream) -> Scalar:
    assert survey.sieves is not None
    return ca.dot(ca.DM(np.log(survey.sieves.mean_mm)), flow.ore_tph) / (flow.solids_tph + TINY)


def _coarse_products(survey: Survey, flows: Mapping[str, Stream]) -> dict[str, str]:
    """For each separator with two products, the one with the larger mean size."""
    if survey.sieves is None:
        return {}
    return {
        name: max(products, key=lambda s: float(_mean_log_size(survey, flows[s])))
        for name, unit in survey.units.items()
        if len(products := [s for s in unit.products if s in survey.carrying_ore]) == 2
        and unit.type == "separator"
    }


def _stream_items(problem: Reconciliation, name: str) -> dict[str, Vector]:
    flow, sieves = problem.flows[name], problem.survey.sieves
    items = {key: getattr(flow, key) for key in ("solids_tph", "water_tph", "solids_pct")}
    if sieves:
        items["p80_mm"] = passing_size(sieves, flow.ore_tph)
        items[SIZES] = 100 * flow.ore_tph / ca.fmax(flow.solids_tph, TINY)
    return items


def _unit_items(problem: Reconciliation, name: str, coarse: str) -> dict[str, Vector]:
    feed, product = problem.mixed(problem.survey.units[name].feeds), problem.flows[coarse]
    items = {
        "solids_to_coarse_pct": 100 * product.solids_tph / (feed.solids_tph + TINY),
        "water_to_coarse_pct": 100 * product.water_tph / (feed.water_tph + TINY),
        "partition_pct": 100 * product.ore_tph / (feed.ore_tph + TINY),
    }
    if curve := problem.curves.get(name):
        values = (ca.exp(curve.log_d50c), curve.sharpness, 100 * curve.bypass)
        items |= dict(zip(CURVE_KEYS, values, strict=True))
    return items


def _estimated(
    gross_errors: GrossErrorTest, wanted: Mapping[str, Mapping[str, Vector]]
) -> _Entries:
    """Each item's value, and its standard error under the same key with `_sigma`."""
    flat = [(name, key, ca.SX(item)) for name in wanted for key, item in wanted[name].items()]
    values, errors = gross_errors.estimates(ca.vertcat(ca.SX(0, 1), *(item for *_, item in flat)))
    entries: _Entries = {name: {} for name in wanted}
    start = 0
    for name, key, item in flat:
        count = item.numel()
        place = slice(start, start + count) if count > 1 else start
        entries[name] |= {key: values[place].tolist(), f"{key}_sigma": errors[place].tolist()}
        start += count
    return entries


def _contrast(gross_errors: GrossErrorTest, unit: str) -> float:
    """Standard errors between the mean sizes of a separator's products; NaN if undetermined."""
    problem, survey = gross_errors.problem, gross_errors.problem.survey
    products = [name for name in survey.units[unit].products if name in survey.carrying_ore]
    first, second = (_mean_log_size(survey, problem.flows[name]) for name in products)
    gap, error = gross_errors.estimates(first - second)
    return float(abs(gap[0]) / (error[0] + TINY))


def _on_curves(
    survey: Survey,
    method: Method,
    flows: Mapping[str, Stream],
    coarse: Mapping[str, str],
    contrasts: Mapping[str, float],
) -> tuple[Reconciliation, Array]:
    """The model-based balance. A plain split gets no curve, which would distort the flows."""
    possible = {unit: name for unit, name in coarse.items() if not contrasts[unit] < _DISTINCT}
    proven = {unit: name for unit, name in coarse.items() if contrasts[unit] >= _DISTINCT}
    if possible != proven:
        # A curve can make up for a missing sample. If it cannot, the result says so of that unit.
        with suppress(SolverError):
            problem = Reconciliation(survey, method, flows, possible)
            return problem, problem.solve()
    problem = Reconciliation(survey, method, flows, proven)
    return problem, problem.solve()


def _curve_caveat(entry: Mapping[str, Any], contrast: float) -> str:
    """Why a separator's curve should not be believed, if there is a reason."""
    if contrast < _DISTINCT:
        return "its products are alike in size, as from a plain split, so it was given no curve"
    if math.isnan(entry.get("d50c_mm", math.nan)):
        return "the sizings do not show where it cuts"
    return "its standard error is over half of it" if _is_loose(entry, "d50c_mm") else ""


def _is_loose(entry: Mapping[str, Any], key: str, floor: float = 0) -> bool:
    return bool(entry[f"{key}_sigma"] > max(entry[key] / 2, floor))


def _undetermined(streams: _Entries, trickle_tph: float) -> list[str]:
    lines = []
    for key, words in (("solids_tph", "solids flow"), ("water_tph", "water"), (SIZES, "sizes")):
        if names := [s for s, e in streams.items() if np.isnan(e.get(key, 0)).any()]:
            lines.append(f"The readings do not determine the {words} of {', '.join(names)}.")
        if key != SIZES and (
            names := [s for s, entry in streams.items() if _is_loose(entry, key, trickle_tph)]
        ):
            lines.append(f"The {words} of {', '.join(names)} has a standard error over half of it.")
    return lines


def _adjustments(gross_errors: GrossErrorTest) -> pd.DataFrame:
    survey = gross_errors.problem.survey
    expressions = [gross_errors.problem.balanced(reading) for reading in survey.readings]
    balanced, errors = gross_errors.estimates(ca.vertcat(*expressions))
    measured: Array = np.array([reading.value for reading in survey.readings])
    columns = {
        "stream": [reading.stream for reading in survey.readings],
        "item": [_label(survey, reading) for reading in survey.readings],
        "measured": measured,
        "measured_sigma": [reading.sigma for reading in survey.readings],
        "balanced": balanced,
        "balanced_sigma": errors,
        "adjustment": balanced - measured,
        "score": gross_errors.scores,
    }
    return pd.DataFrame(columns)


def _label(survey: Survey, reading: Reading) -> str:
    if reading.item != SIZES:
        return reading.item
    sieve = survey.sieve_labels[reading.classes[-1]]
    return sieve if sieve == "pan" else f"{sieve} mm"


def _accusation(survey: Survey, suspect: Suspect) -> str:
    names = []
    for group in suspect.rivals:
        reading = survey.readings[group[0]]
        what = _label(survey, reading) if len(group) == 1 else "whole sizing"
        names.append(f"{reading.stream} ({what})")
    tail = " The survey cannot tell which." if len(names) > 1 else ""
    return f"The other readings contradict {' or '.join(names)}.{tail}"


def _notes(gross_errors: GrossErrorTest) -> list[str]:
    notes = []
    if not gross_errors.problem.survey.largest_flow:
        notes.append(f"No flow was measured, so flows are per {BASIS_TPH:g} t/h of feed.")
    if not gross_errors.redundancy:
        notes.append("No reading is checked by another, so a wrong one would not show.")
    elif gross_errors.chance < SIGNIFICANCE:
        ratio = (gross_errors.objective / gross_errors.redundancy) ** 0.5
        widened = gross_errors.variance_factor > 1
        effect = "are widened by as much" if widened else "are too small, or a reading is wrong"
        notes.append(
            f"The adjustments are {ratio:.2g} times what the deviations would explain, "
            f"so the standard errors {effect}."
        )
        survey = gross_errors.problem.survey
        guessed = [u for u in survey.units if u not in survey.unit_types]
        if mixers := ", ".join(u for u in guessed if survey.units[u].type == "mixer"):
            notes.append(f"Taken as mixers: {mixers}. If one breaks ore, give it a from_type.")
    return notes


def _frame(entries: _Entries, index: str) -> pd.DataFrame:
    rows = [{k: v for k, v in e.items() if not isinstance(v, list)} for e in entries.values()]
    return pd.DataFrame(rows, pd.Index(list(entries), name=index))
