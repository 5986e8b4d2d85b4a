"""The balanced flows that lie nearest to a survey's readings.

Woollacott, Moys and Hinde (1992), for any circuit. The sum of squared adjustments, each over its
standard deviation, is least subject to conservation of water and of each size class at each unit
(of the total alone in a mill), with no flow negative. The methods differ in what else holds:

    direct       nothing
    partition    a product is its unit's feed times a partition number for each class
    lynch        the coarse product of a separator follows Lynch's curve, with a bypass
    plitt        the same with Plitt's curve
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import casadi as ca
import numpy as np
from scipy.optimize import lsq_linear

from ...core.errors import SolverError
from ...plant.algebra import TINY, Array, Scalar, Vector, to_array
from ...plant.equipment.partition import USUAL_SHARPNESS, corrected_to_coarse, with_bypass
from ...plant.stream import Stream
from .network import Node, Survey
from .samples import SIZES, Reading

Method: TypeAlias = Literal["direct", "partition", "lynch", "plitt"]

BASIS_TPH = 100.0
"""The feed, when no flow was measured."""

# Holds what the readings leave free near its first guess, and is too weak to move the rest.
# The firmer ones serve where so much is free that the solver loses its way.
_TETHERS = (1e-7, 1e-4, 1e-2)
_IPOPT = {"print_level": 0, "sb": "yes", "bound_relax_factor": 0, "tol": 1e-9, "max_iter": 600}


@dataclass(frozen=True)
class Curve:
    """A separator's partition curve, as symbols."""

    log_d50c: Scalar
    sharpness: Scalar
    bypass: Scalar


@dataclass
class _Unknowns:
    symbols: list[Vector] = field(default_factory=list)
    start: list[float] = field(default_factory=list)
    lower: list[float] = field(default_factory=list)
    upper: list[float] = field(default_factory=list)

    def add(self, start: Any, lower: float = 0, upper: float = math.inf) -> Vector:
        values = np.clip(np.atleast_1d(start), lower, upper).tolist()
        self.start += values
        self.lower += [lower] * len(values)
        self.upper += [upper] * len(values)
        self.symbols.append(ca.SX.sym("x", len(values)))
        return self.symbols[-1]


class Reconciliation:
    """One method's problem, from first guesses of the flows. `coarse` names each curve's stream."""

    def __init__(
        self,
        survey: Survey,
        method: Method,
        guess: Mapping[str, Stream],
        coarse: Mapping[str, str] | None = None,
    ) -> None:
        self.survey, self._guess, self._unknowns = survey, guess, _Unknowns()
        self.basis_tph = survey.largest_flow or BASIS_TPH
        self.flows = {name: self._declare(name) for name in survey.pipes}
        self.residuals = ca.vertcat(
            *((self.balanced(r) - r.value) / r.sigma for r in survey.readings)
        )

        self.curves: dict[str, Curve] = {}
        rules = [self.imbalance(unit) for unit in survey.units.values()]
        self._balances = ca.vertcat(*rules) / self.basis_tph
        for name, unit in survey.units.items():
            if unit.type == "splitter" or method == "partition":
                rules += self._partitioned(unit)
            elif coarse and name in coarse:
                rules.append(self._on_curve(name, coarse[name], method))
        if not survey.largest_flow:
            rules.append(self.mixed(survey.feeds).solids_tph - BASIS_TPH)
        stacked = ca.vertcat(*rules) / self.basis_tph
        self.constraints = stacked[[i for i in range(stacked.numel()) if not stacked[i].is_zero()]]
        self.unknowns = ca.vertcat(*self._unknowns.symbols)
        self.start = np.array(self._unknowns.start)

    def mixed(self, names: tuple[str, ...]) -> Stream:
        """These streams together."""
        return sum((self.flows[name] for name in names[1:]), self.flows[names[0]])

    def imbalance(self, unit: Node) -> Vector:
        """What enters a unit less what leaves it, in t/h."""
        entering, leaving = self.mixed(unit.feeds), self.mixed(unit.products)
        ore = entering.ore_tph - leaving.ore_tph
        return ca.vertcat(
            ca.sum1(ore) if unit.breaks else ore, entering.water_tph - leaving.water_tph
        )

    def balanced(self, reading: Reading) -> Scalar:
        """What a perfect instrument would have read."""
        flow = self.flows[reading.stream]
        if reading.item == SIZES:
            return 100 * ca.sum1(flow.ore_tph[list(reading.classes)]) / (flow.solids_tph + TINY)
        if not reading.item.startswith("pulp"):
            return getattr(flow, reading.item)
        pulp_m3h = flow.volume_m3h(self.survey.ore_density_t_m3 or 1)
        mass_tph = flow.solids_tph + flow.water_tph
        return pulp_m3h if reading.item == "pulp_m3h" else mass_tph / (pulp_m3h + TINY)

    def evaluate(self, expression: Vector, point: Array) -> Array:
        """An expression in the unknowns, as a matrix of numbers."""
        function = ca.Function("value", [self.unknowns], [ca.SX(expression)])
        return np.asarray(function(point).full())

    def streams(self, point: Array) -> dict[str, Stream]:
        """The flows as numbers."""
        columns = [flow.column for flow in self.flows.values()]
        values = self.evaluate(ca.horzcat(*columns), point).T
        return {s: Stream(ca.DM(v[:-1]), v[-1]) for s, v in zip(self.flows, values, strict=True)}

    def solve(self) -> Array:
        """The unknowns at the minimum."""
        drift = ca.sumsqr(self.unknowns - self.start)
        bounds = {"lbx": self._unknowns.lower, "ubx": self._unknowns.upper, "lbg": 0, "ubg": 0}
        quiet = {"print_time": False, "show_eval_warnings": False}
        for tether in _TETHERS:
            cost = ca.sumsqr(self.residuals) + tether * drift
            problem = {"x": self.unknowns, "f": cost, "g": self.constraints}
            solver = ca.nlpsol("balance", "ipopt", problem, {"ipopt": _IPOPT, **quiet})
            point = to_array(solver(x0=self.start, **bounds)["x"])
            status = solver.stats()["return_status"]
            # IPOPT catches Ctrl-C and reports it as a status.
            if status in ("NonIpopt_Exception_Thrown", "User_Requested_Stop"):
                raise KeyboardInterrupt
            if solver.stats()["success"]:
                return self._closed(point)
        cure = "Check the connections and the units of the readings, or try another method."
        raise SolverError(f"the balance did not converge ({status}). {cure}")

    def _closed(self, point: Array) -> Array:
        """Takes out what the solver's tolerance left of the imbalance, sparing the small flows."""
        gaps = self.evaluate(self._balances, point).ravel()
        if np.abs(gaps).max() < 1e-14:
            return point
        reach = np.sqrt(np.abs(point))
        slopes = self.evaluate(ca.jacobian(self._balances, self.unknowns), point) * reach
        return np.asarray(point - reach * np.linalg.lstsq(slopes, gaps)[0])

    def _declare(self, name: str) -> Stream:
        guess, basis = self._guess[name], self.basis_tph
        ore = ca.SX.zeros(self.survey.classes)
        if name in self.survey.carrying_ore:
            ore = basis * self._unknowns.add(to_array(guess.ore_tph) / basis)
        return Stream(ore, basis * self._unknowns.add(float(guess.water_tph) / basis))

    def _partitioned(self, unit: Node) -> list[Vector]:
        """Every product but the last as a share of the feed; in a splitter, one share of all."""
        products = [name for name in unit.products if name in self.survey.carrying_ore]
        if unit.breaks:
            return []
        feed, rules = self.mixed(unit.feeds), []
        guessed = sum(to_array(self._guess[name].ore_tph) for name in products) + TINY
        for name in products[:-1]:
            flow, shares = self.flows[name], to_array(self._guess[name].ore_tph) / guessed
            if unit.type == "splitter":
                share = self.survey.shares.get(name) or self._unknowns.add(
                    np.average(shares, weights=guessed), 0, 1
                )
                rules.append(flow.water_tph - share * feed.water_tph)
            else:
                share = self._unknowns.add(shares, 0, 1)
            rules.append(flow.ore_tph - share * feed.ore_tph)
        return rules

    def _on_curve(self, name: str, coarse: str, method: Method) -> Vector:
        assert self.survey.sieves is not None
        form: Literal["lynch", "plitt"] = "plitt" if method == "plitt" else "lynch"
        size_mm, unit = self.survey.sieves.mean_mm, self.survey.units[name]
        fed = sum(to_array(self._guess[feed].ore_tph) for feed in unit.feeds) + TINY
        shares = to_array(self._guess[coarse].ore_tph) / fed
        bypass = min(shares[-1], 0.9)
        # The cut that misplaces least ore.
        misplaced = np.cumsum(fed * ((1 + bypass) / 2 - shares))
        cut_mm = self.survey.sieves.edges_mm[int(np.argmin(misplaced)) + 1]
        span = math.log(size_mm[-1] / 10), math.log(10 * size_mm[0])
        curve = self.curves[name] = Curve(
            self._unknowns.add(math.log(cut_mm), *span),
            self._unknowns.add(USUAL_SHARPNESS[form], 0.2, 30),
            self._unknowns.add(bypass, 0, 1),
        )
        ratio = ca.DM(size_mm) / ca.exp(curve.log_d50c)
        share = with_bypass(corrected_to_coarse(form, ratio, curve.sharpness), curve.bypass)
        return self.flows[coarse].ore_tph - share * self.mixed(unit.feeds).ore_tph


def first_guess(survey: Survey) -> dict[str, Stream]:
    """Flows from the balances that are linear once the sizings are taken as exact."""
    names, basis = list(survey.pipes), survey.largest_flow or BASIS_TPH
    own = dict(zip(names, np.eye(len(names)), strict=True))
    sizes = {name: np.zeros(survey.classes) for name in names}
    for reading in survey.readings:
        sizes[reading.stream][list(reading.classes)] = (
            reading.value / 100 / (len(reading.classes) or 1)
        )

    def closest(equations: list[tuple[Array, float]]) -> Array:
        for unit in survey.units.values():
            fed = np.sum([own[name] for name in unit.feeds], axis=0)
            equations.append((10 * (fed - sum(own[name] for name in unit.products)), 0))
        equations += [(1e-3 * own[name], 5e-4 * basis) for name in names]
        rows, values = zip(*equations, strict=True)
        return np.asarray(lsq_linear(np.array(rows), values, (0.01 * basis, np.inf)).x)

    samples = {name: pipe.sample for name, pipe in survey.pipes.items()}
    known = [(own[name], s.solids_tph) for name, s in samples.items() if s.solids_tph]
    known = known or [(np.sum([own[name] for name in survey.feeds], axis=0), basis)]
    known += [(100 * own[name], 0) for name in names if name not in survey.carrying_ore]
    for unit in survey.units.values():
        ore = [name for name in unit.feeds + unit.products if name in survey.carrying_ore]
        if ore and not unit.breaks and all(sizes[name].any() for name in ore):
            signs = {name: 1 if name in unit.feeds else -1 for name in ore}
            by_class = sum(np.outer(np.cumsum(sizes[s]), signs[s] * own[s]) for s in ore)
            known += [(row, 0) for row in np.atleast_2d(by_class)]
    solids = dict(zip(names, closest(known), strict=True))
    wet = [(own[name], s.water_tph) for name, s in samples.items() if s.water_tph is not None]
    wet += [
        (own[name], solids[name] * (100 / s.solids_pct - 1))
        for name, s in samples.items()
        if s.solids_pct
    ]
    usual = sum(sizes.values()) + np.full(survey.classes, 0.01)
    return {
        name: Stream(
            ca.DM(solids[name] * (sizes[name] if sizes[name].any() else usual / usual.sum())), water
        )
        for name, water in zip(names, closest(wet), strict=True)
    }
