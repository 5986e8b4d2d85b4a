"""Back-calculate breakage and selection functions from grinding tests.

With M the measured and P the predicted % in a class, the criteria are the sums of

    squares     (M - P)²
    weighted    (M - P)² / (K + X M)²
    chi2        (M - P)² / P
    cumulative  (M - P)², of % passing

Gupta, Hodouin and Spring (1985), CANMET SPOC manual, chapter 7.2, sections 2.1 and 4.4.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np
import pandas as pd

from ...plant.algebra import TINY, Array, Matrix, Vector, to_array
from ...plant.equipment.kinetics import (
    BreakageFunction,
    Selection,
    SelectionForm,
    breakage_matrix,
    ground,
    selection_rates,
)
from .constants import Constant, Estimates, Values, estimate
from .grinding_data import GrindingData, Product

CRITERIA = ("squares", "weighted", "chi2", "cumulative")

_BREAKAGE = {
    "b1": Constant(0, 1),
    "b2": Constant(0.01, 20),
    # At 20 the steep term is spent within one root-two class, so no data can ask for more.
    "b3": Constant(0.01, 20),
    "b4": Constant(-2, 2),
    "b5": Constant(-2, 2),
    "b6": Constant(-2, 2),
}
_POWER_LAW = {"s1": Constant(1e-12, 1e12, logarithmic=True), "s2": Constant(-50, 50)}
_SELECTION = {
    "polynomial": _POWER_LAW | {"s3": Constant(-50, 50), "s4": Constant(-50, 50)},
    "hump": _POWER_LAW | {"s3": Constant(1e-5, 1e5, logarithmic=True), "s4": Constant(0, 20)},
}
_USUAL = {"b1": 0.4, "b2": 1.0, "b3": 4.0, "s2": 0.5}
_HIGHER = dict.fromkeys(("b4", "b5", "b6", "s3", "s4"), 0.0)


@dataclass(frozen=True)
class Forms:
    """The functions to fit and the mill's mixing. A known matrix stands in for its function."""

    breakage_constants: int
    selection_constants: int
    selection_form: SelectionForm
    mixers: tuple[float, ...] = ()
    known_breakage: Array | None = None
    known_rates: Array | None = None

    @property
    def constants(self) -> dict[str, Constant]:
        """Every constant of the chosen forms."""
        breakage = list(_BREAKAGE.items())[: self.breakage_constants]
        selection = list(_SELECTION[self.selection_form].items())[: self.selection_constants]
        return dict(
            breakage * (self.known_breakage is None) + selection * (self.known_rates is None)
        )

    def breakage(self, size_mm: Array, values: Values) -> Matrix:
        """The breakage matrix."""
        if self.known_breakage is not None:
            return ca.sparsify(ca.DM(self.known_breakage))
        return breakage_matrix(
            size_mm, BreakageFunction.model_construct(constants=_family("b", values))
        )

    def rates(self, size_mm: Array, values: Values) -> Vector:
        """The rate of each class."""
        if self.known_rates is not None:
            return ca.DM(self.known_rates)
        form, constants = self.selection_form, _family("s", values)
        return selection_rates(size_mm, Selection.model_construct(form=form, constants=constants))

    def unit(self, size_mm: Array, values: Values) -> dict[str, Any]:
        """The fitted functions under the keys of a flowsheet's kinetic mill."""
        unit: dict[str, Any] = {}
        if constants := _family("b", values):
            unit["breakage"] = {"constants": list(constants)}
        if "b6" in values:
            ratio = float(size_mm[0] / size_mm[-1]) ** (1 / (len(size_mm) - 1))
            unit["breakage"] |= {"top_size_mm": float(size_mm[0]), "sieve_ratio": ratio}
        if constants := _family("s", values):
            unit["selection"] = {"form": self.selection_form, "constants": list(constants)}
        return unit | ({"mixers": list(self.mixers)} if self.mixers else {})


@dataclass(frozen=True)
class Criterion:
    """What is minimised. The weighted one takes a deviation of K + X M."""

    name: str
    threshold_pct: float = 0.2
    relative: float = 0.05

    def used(self, product: Product) -> list[int]:
        """The classes that say something about the constants."""
        used = np.isfinite(self._measured(product)) & (product.reached > 0)
        used[-1] &= self.name != "cumulative"
        return np.flatnonzero(used).tolist()

    def observations(self, product: Product) -> int:
        """A whole analysis adds up to 100, so one of its classes says nothing new."""
        used = len(self.used(product))
        return used - (used == int(product.reached.sum()))

    def residuals(self, product: Product, predicted_pct: Vector) -> Vector:
        """Measured less predicted, weighted, for the classes in use."""
        used = self.used(product)
        measured = self._measured(product)[used]
        if self.name == "cumulative":
            return ca.DM(measured) - (100 - ca.cumsum(predicted_pct))[used, 0]
        difference = ca.DM(measured) - predicted_pct[used, 0]
        if self.name == "chi2":
            return difference / ca.sqrt(ca.fmax(predicted_pct[used, 0], 0) + TINY)
        if self.name == "weighted":
            own, general = product.sigma_pct[used], self.threshold_pct + self.relative * measured
            return difference / ca.DM(np.where(np.isnan(own), general, own))
        return difference

    def _measured(self, product: Product) -> Array:
        if self.name != "cumulative":
            return product.retained_pct
        # Below a class that was not measured, what passes is counted up from the pan.
        from_pan = np.append(np.cumsum(product.retained_pct[:0:-1])[::-1], 0)
        from_top = 100 - np.cumsum(product.retained_pct)
        return np.where(np.isnan(from_top), from_pan, from_top)


def predicted_pct(data: GrindingData, forms: Forms, values: Values) -> list[Vector]:
    """Each product. Those ground for the same time share one matrix exponential."""
    breakage, rates = forms.breakage(data.size_mm, values), forms.rates(data.size_mm, values)
    columns: dict[int, Vector] = {}
    for time in dict.fromkeys(product.time_min for product in data.products):
        alike = {i: p.feed_pct for i, p in enumerate(data.products) if p.time_min == time}
        feeds = ca.DM(np.column_stack(list(alike.values())))
        made = ground(breakage, rates, feeds, time, forms.mixers)
        columns |= zip(alike, ca.horzsplit(made), strict=True)
    return [columns[index] for index in sorted(columns)]


def fit_functions(
    data: GrindingData,
    forms: Forms,
    criterion: Criterion,
    fixed: Mapping[str, float],
    start: Mapping[str, float],
) -> Estimates:
    """Fit the simplest forms first, since the fuller ones have false minima far from them."""

    def misfit(values: Values) -> Vector:
        pairs = zip(data.products, predicted_pct(data, forms, values), strict=True)
        return ca.vertcat(*(criterion.residuals(product, made) for product, made in pairs))

    def best(held: Mapping[str, float], starts: list[dict[str, float]]) -> Estimates:
        count = sum(map(criterion.observations, data.products))
        return estimate(forms.constants, held, misfit, starts, source=data.name, observations=count)

    higher, humps = dict(_HIGHER), [dict[str, float]()]
    if forms.selection_form == "hump":
        top, middle = float(data.size_mm[0]), float(np.median(data.size_mm))
        higher |= {"s3": 1e5, "s4": 2.0}
        humps = [{"s3": size_mm, "s4": 2.0} for size_mm in (2 * top, top / 2, middle)]
    usual = _USUAL | {"s1": _rough_rate(data)} | higher
    held = {name: value for name, value in higher.items() if name in forms.constants}
    simple = usual | best(held | dict(fixed), [usual]).values
    starts = [base | hump for base in (simple, usual) for hump in humps]
    return best(fixed, starts + [simple | humps[0] | dict(start)] * bool(start))


def point_table(
    data: GrindingData, forms: Forms, criterion: Criterion, values: Values
) -> pd.DataFrame:
    """Measured and predicted % of every class. The pan's size is 0."""
    frames = []
    for product, made in zip(data.products, predicted_pct(data, forms, values), strict=True):
        residuals = np.full(len(product.feed_pct), np.nan)
        residuals[criterion.used(product)] = to_array(criterion.residuals(product, made))
        columns = {
            "test": product.test,
            "time_min": product.time_min,
            "size_mm": [*data.size_mm, 0.0],
            "feed_pct": product.feed_pct,
            "measured_pct": product.retained_pct,
            "predicted_pct": to_array(made),
            "residual": residuals,
        }
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames, ignore_index=True)


def rate_table(data: GrindingData, forms: Forms, found: Estimates) -> pd.DataFrame:
    """Each class's rate with its 95 % interval, which is symmetrical in the logarithm."""
    rates, errors = found.propagate(lambda values: forms.rates(data.size_mm, values)[:-1])
    with np.errstate(all="ignore"):
        factor = np.exp(found.solution.coverage() * errors / rates)
        ends = {"low_95": rates / factor, "high_95": rates * factor}
    known = np.isfinite(factor) & (errors > 0)
    columns = {name: np.where(known, end, np.nan) for name, end in ends.items()}
    return pd.DataFrame({"rate_per_min": rates} | columns, pd.Index(data.size_mm, name="size_mm"))


def design_warnings(data: GrindingData, criterion: Criterion, found: Estimates) -> list[str]:
    """Weaknesses of the tests and of the criterion, which the intervals do not show."""
    said = []
    tops = {int(np.argmax(product.feed_pct > 1)) for product in data.products}
    if {name[0] for name in found.free} == {"b", "s"} and max(tops) - min(tops) < 2:
        said.append(
            "The feeds have much the same top size, so they say little to tell breakage from "
            "selection. Add finer feeds, or fix the b constants from batch tests."
        )
    if stray := {p.test: 0 for p in data.products if (p.retained_pct[p.reached == 0] > 0).any()}:
        said.append(
            f"A product is coarser than its feed in test {', '.join(stray)}. "
            "Those classes were left out."
        )
    if criterion.name == "cumulative" and found.free:
        said.append("Cumulative residuals are not independent, so the intervals are too narrow.")
    if criterion.name != "weighted" and any(np.isfinite(p.sigma_pct).any() for p in data.products):
        said.append("sigma_pct was not used, since only the weighted criterion takes it.")
    return said


def _family(letter: str, values: Values) -> tuple[Any, ...]:
    return tuple(value for name, value in values.items() if name.startswith(letter))


def _rough_rate(data: GrindingData) -> float:
    """A first s1, from how fast the coarsest third of each feed disappears."""
    rates = []
    for product in data.products:
        coarse = min(int(np.argmax(np.cumsum(product.feed_pct) > 30)), len(data.size_mm) - 1)
        before, after = (
            np.nansum(m[: coarse + 1]) for m in (product.feed_pct, product.retained_pct)
        )
        left = np.clip(after / (before + TINY), 0.01, 0.99)
        rates.append(-np.log(left) / product.time_min / data.size_mm[coarse] ** _USUAL["s2"])
    return float(np.median(rates))
