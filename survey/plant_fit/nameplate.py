"""Fits a mill of which no stream was sampled: its rates' level, and if need be its recycles.

The borrowed breakage rates are scaled until the mill holds its stated charge. A borrowed grate
may then pass far more scats than any mill carries, and a borrowed cyclone return far more
underflow. What the file left open of either is changed only as far as that takes.
"""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from ...core.errors import FieldError
from ...plant.algebra import Array
from ...plant.sag.circuit import build_circuit
from ...plant.sag.file import value_at, with_values
from ...plant.sag.reference import AT_ITS_REFERENCE
from ...plant.steady import OperatingPoint, SteadyProblem
from ...plant.steady_table import SteadyState, tabulate
from .draft import Draft, short
from .file import Readings

RATES = "breakage.rates_per_h"
_PORTS, _SLOT, _FLOW = "grate.port_fraction", "grate.slot_mm", "grate.discharge_factor"
_CUT = "cyclone.cut_constant"
# Over the fresh feed. Assumed.
_MOST_SCATS, _MOST_UNDERFLOW = 0.4, 2.5
_LEVEL, _TIGHTNESS, _COARSENESS = range(3)
_REACH = np.array([[-9.0, -2.4, 0.0], [9.0, 12.0, 5.0]])
_LOST = 10.0


@dataclass
class NameplateFit:
    """Its three unknowns are logarithms: of the rates, the grate's tightness, and the cut size."""

    draft: Draft
    readings: Readings
    objective: float = field(init=False, default=0.0)

    def __post_init__(self) -> None:
        file = self._file = self.draft.file
        self._keys = [k for k in (RATES, _PORTS, _SLOT, _FLOW, _CUT) if self.draft.is_open(k)]
        plant = build_circuit(with_values(file, AT_ITS_REFERENCE), free=self._keys)
        # Near the greatest throughput a rate hardly decides the load, so the load is held and the
        # feed is matched.
        held = {"ball_charge_pct": file.balls.charge_pct, "ore_load_t": file.load.ore_t}
        if self.readings.total_charge_pct:
            held = {"ball_charge_pct": file.balls.charge_pct}
            held["total_charge_pct"] = self.readings.total_charge_pct
        if RATES not in self._keys:
            held = {"ball_charge_pct": file.balls.charge_pct}
        pairings = {**plant.practice.pairings, "ore_load_t": "feed_tph"}
        plant = replace(plant, practice=replace(plant.practice, pairings=pairings))
        self._problem, self._held = SteadyProblem(plant, tuple(held)), np.array([*held.values()])
        self._point = OperatingPoint(
            plant,
            np.array([state.guess for state in plant.states]),
            np.array([plant.signals[name].nominal for name in plant.inputs]),
            plant.parameter_values({}),
        )

    def run(self) -> SteadyState:
        """Put the fitted constants into the draft, and give the steady state that they lead to."""
        unknowns, free = np.zeros(3), [_LEVEL] * (RATES in self._keys)
        movable = {_TIGHTNESS: {_PORTS, _SLOT, _FLOW}, _COARSENESS: {_CUT}}
        while True:
            unknowns = self._solve(unknowns, free)
            excess = self._misfits(unknowns)
            if self.readings.scats_tph:
                excess[_TIGHTNESS] = np.inf
            open_to_change = (i for i, keys in movable.items() if keys & set(self._keys))
            if not (more := [i for i in open_to_change if i not in free and excess[i] > 0]):
                break
            free += more
        if self._misfits(unknowns)[_LEVEL] == _LOST:
            raise FieldError([], "no steady state was found.")
        self.objective = float(np.sum((100 * self._misfits(unknowns)[free]) ** 2))
        for key, value in self._constants(unknowns).items():
            if value != value_at(self._file, key):
                # A full mill is near its greatest throughput, where rounding would move it far.
                stated = [short(v, 7) for v in value] if key == RATES else short(value, 7)
                self.draft.put("fitted", {key: stated})
        return tabulate(self._point)

    def _solve(self, unknowns: Array, free: list[int]) -> Array:
        def at(values: Array) -> Array:
            trial = unknowns.copy()
            trial[free] = values
            return trial

        if not free:
            return unknowns
        start = np.maximum(unknowns[free], _REACH[0, free] + 0.01)
        found = least_squares(
            lambda values: self._misfits(at(values - 1))[free],
            start + 1,  # The first step is as long as the start is large.
            bounds=_REACH[:, free] + 1,
            diff_step=1e-5,
            max_nfev=60,
        )
        return at(found.x - 1)

    def _constants(self, unknowns: Array) -> dict[str, Any]:
        file, (level, tightness, coarseness) = self._file, unknowns.tolist()
        grate = file.grate
        narrowest_mm = min(max(file.screen.d50c_mm, 2 * grate.water_like_mm), grate.slot_mm)
        slot_mm = grate.slot_mm + (grate.slot_mm - narrowest_mm) * math.expm1(-tightness / 2)
        values = {
            RATES: tuple(rate * math.exp(level) for rate in file.breakage.rates_per_h),
            _PORTS: min(grate.port_fraction * math.exp(-tightness), 1),
            _SLOT: min(slot_mm, max(grate.port_mm / 1.02, grate.slot_mm)),
            _FLOW: grate.discharge_factor * math.exp(-tightness / 4),
            _CUT: file.cyclone.cut_constant * math.exp(coarseness) if file.cyclone else None,
        }
        return {key: values[key] for key in self._keys}

    def _misfits(self, unknowns: Array) -> Array:
        """Logarithms of the feed, the scats and the underflow, over what each should be."""
        plant, file, readings = self._point.plant, self._file, self.readings
        trial = replace(self._point, parameters=plant.parameter_values(self._constants(unknowns)))
        point = self._problem.solve(trial, self._held) or self._problem.solve(
            trial, self._held, 0.5
        )
        if point is None:
            return np.full(3, _LOST)
        self._point, state = point, tabulate(point)
        found = state.signals
        feed_tph = max(found["feed_tph"], 1e-9)
        scats = found["scats_tph"] / (readings.scats_tph or _MOST_SCATS * feed_tph)
        underflow_tph = float(state.flows["SMTF"].solids_tph) - feed_tph - found["scats_tph"]
        return np.log(
            np.maximum(
                [feed_tph / file.feed.ore_tph, scats, underflow_tph / (_MOST_UNDERFLOW * feed_tph)],
                1e-6,
            )
        )
