"""Fits a mill of which no stream was sampled: its rates' level, its slurry, and its recycles.

The borrowed breakage rates are scaled until the mill holds its stated charge. The flow through the
charge is set so that the charge weighs what Morrell's power model takes it to weigh, with slurry
in its voids and no more. A borrowed grate may then pass far more scats than any mill carries, and
a borrowed cyclone return far more underflow. Each is changed only as far as that takes.
"""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from ...core.errors import FieldError
from ...plant.algebra import Array, to_array
from ...plant.equipment.energy import SLURRY_MM
from ...plant.sag.file import value_at, with_values
from ...plant.sag.mill import surveyed_contents
from ...plant.sag.power_table import usual_density_t_m3
from ...plant.sag.reference import AT_ITS_REFERENCE
from ...plant.steady import OperatingPoint, SteadyProblem
from ...plant.steady_table import SteadyState, tabulate
from ...plant.units.circuit import build_circuit
from .draft import Draft, short
from .file import Readings

RATES = "breakage.rates_per_h"
_PEBBLES, _FLOW, _CUT = "grate.pebble_factor", "grate.discharge_factor", "cyclone.cut_constant"
_KEYS = (RATES, _FLOW, _PEBBLES, _CUT)
_LEVEL, _DRAINING, _TIGHTNESS, _COARSENESS = range(4)
_REACH = np.array([[-9.0, -7.0, -2.9, 0.0], [9.0, 4.0, 12.0, 5.0]])
# Over the fresh feed. Assumed.
_MOST_SCATS, _MOST_UNDERFLOW = 0.4, 2.5
_LEAST_SLURRY = 0.03
"""Of the charge's mass."""
_LOST = 10.0


@dataclass
class NameplateFit:
    """Its unknowns are logarithms: of the rates, the flow, the grate's tightness, and the cut."""

    draft: Draft
    readings: Readings
    objective: float = field(init=False, default=0.0)

    def __post_init__(self) -> None:
        file = self._file = self.draft.file
        self._keys = [key for key in _KEYS if self.draft.is_open(key)]
        plant = build_circuit(with_values(file, AT_ITS_REFERENCE), free=self._keys)
        # Near the greatest throughput a rate hardly decides the load, so the load is held and the
        # feed is matched.
        held = {"ball_charge_pct": file.balls.charge_pct, "ore_load_t": file.load.ore_t}
        if self.readings.total_charge_pct:
            held = {"ball_charge_pct": file.balls.charge_pct}
            held["total_charge_pct"] = self.readings.total_charge_pct
        if RATES not in self._keys:
            held = {"ball_charge_pct": file.balls.charge_pct}
        pairings = {**plant.defaults.pairings, "ore_load_t": "feed_tph"}
        plant = replace(plant, defaults=replace(plant.defaults, pairings=pairings))
        self._problem, self._held = SteadyProblem(plant, tuple(held)), np.array([*held.values()])
        self._point = OperatingPoint(
            plant,
            np.array([state.guess for state in plant.states]),
            np.array([plant.signals[name].nominal for name in plant.inputs]),
            plant.parameter_values({}),
        )

    def run(self) -> SteadyState:
        """Put the fitted constants into the draft, and give the steady state that they lead to."""
        movable = [index for index, key in enumerate(_KEYS) if key in self._keys]
        unknowns, free = np.zeros(len(_KEYS)), [i for i in movable if i == _LEVEL]
        while True:
            unknowns = self._solve(unknowns, free)
            excess = self._misfits(unknowns)
            excess[_DRAINING] = np.inf
            if self.readings.scats_tph:
                excess[_TIGHTNESS] = np.inf
            if not (more := [i for i in movable if i not in free and excess[i] > 0]):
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
        # Whatever else cannot be met, the mill must pass its feed.
        weights = np.where(np.array(free) == _LEVEL, 100.0, 1.0) ** (len(free) > 1)
        start = np.maximum(unknowns[free], _REACH[0, free] + 0.01)
        for weighted in (np.ones(len(free)), weights):
            start = (
                least_squares(
                    lambda values, by=weighted: by * self._misfits(at(values - 1))[free],
                    start + 1,  # The first step is as long as the start is large.
                    bounds=_REACH[:, free] + 1,
                    diff_step=1e-5,
                    max_nfev=60,
                ).x
                - 1
            )
        return at(start)

    def _constants(self, unknowns: Array) -> dict[str, Any]:
        file, (level, draining, tightness, coarseness) = self._file, unknowns.tolist()
        # Pebbles that do not leave must be ground, or they would fill the mill.
        is_fine = np.clip(np.log(44.8 / np.array(file.breakage.knots_mm)) / math.log(2.8), 0, 1)
        factors = np.exp(level + is_fine * max(tightness, 0) / 2)
        values = {
            RATES: tuple((factors * file.breakage.rates_per_h).tolist()),
            _FLOW: file.grate.discharge_factor * math.exp(draining),
            _PEBBLES: file.grate.pebble_factor * math.exp(-tightness),
            _CUT: file.cyclone.cut_constant * math.exp(coarseness) if file.cyclone else None,
        }
        return {key: values[key] for key in self._keys}

    def _misfits(self, unknowns: Array) -> Array:
        """Logarithms of the feed, slurry, scats and underflow, over what each should be."""
        plant, file, readings = self._point.plant, self._file, self.readings
        trial = replace(self._point, parameters=plant.parameter_values(self._constants(unknowns)))
        point = self._problem.solve(trial, self._held) or self._problem.solve(
            trial, self._held, 0.5
        )
        if point is None:
            return np.full(len(_KEYS), _LOST)
        self._point, state = point, tabulate(point)
        found = state.signals
        feed_tph = max(found["feed_tph"], 1e-9)
        underflow_tph = float(state.flows["SMTF"].solids_tph) - feed_tph - found["scats_tph"]
        ratios = [
            feed_tph / file.feed.ore_tph,
            self._slurry_ratio(state),
            found["scats_tph"] / (readings.scats_tph or _MOST_SCATS * feed_tph),
            underflow_tph / (_MOST_UNDERFLOW * feed_tph),
        ]
        return np.log(np.maximum(ratios, 1e-6))

    def _slurry_ratio(self, state: SteadyState) -> float:
        """The slurry held, over what brings the charge to its usual density."""
        file, load = self._file, state.flows["SMRC"]
        if not self.draft.is_open("load.water_t"):
            return float(load.water_tph) / file.load.water_t
        total, balls = (state.signals[f"{n}_charge_pct"] / 100 for n in ("total", "ball"))
        density = usual_density_t_m3(total, balls, file.ore.density_t_m3, file.balls.density_t_m3)
        charge_t = density * total * float(file.mill.shell().volume_m3)
        rock_t = file.sieves.share_above(SLURRY_MM) @ to_array(load.ore_tph)
        media_t = rock_t + to_array(surveyed_contents(file).balls_t).sum()
        slurry_t = float(load.solids_tph + load.water_tph) - rock_t
        return float(slurry_t / max(charge_t - media_t, _LEAST_SLURRY * charge_t))
