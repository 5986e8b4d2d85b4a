"""The plants among which a fit chooses, each at rest at the log's mean flows.

A candidate meets the log's level by construction: one factor on all its breakage rates makes it
pass the mean feed, and its power factor, zeros and scats scale give the mean readings. Were any
level left unmatched, the filter would run the candidate at another load than its own.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np

from ..core.errors import FieldError, InputError
from ..estimator.inferential.chain import circuit_file
from ..estimator.logs.log_signals import SPEED
from ..plant.algebra import Array, to_array
from ..plant.kernel import Kernel, make_function
from ..plant.model import Plant
from ..plant.sag.circuit import build_circuit
from ..plant.sag.file import CircuitFile, with_values
from ..plant.sag.mill import reference_mill
from ..plant.sag.reference import rate_ratio
from ..plant.sag.signals import bearing_kpa_per_t
from ..plant.steady import OperatingPoint, steady_point, steady_sensitivity, usual_point
from .constants import (
    BALLS,
    EMPTY,
    FEED_BELT,
    LIFE,
    PEBBLE_BELT,
    POWER_DOUBT,
    POWER_FACTOR,
    RATES,
    ROCK,
    SCALE,
    SCATS_DOUBT,
    TARE,
    ZERO_DOUBT,
    constants_of,
)
from .samples import FEED, POWER, PRESSURE, SCATS, WEIGHT, Samples, Span

ZEROS = {WEIGHT: TARE, PRESSURE: EMPTY}
_FLOWS = {FEED: "ore_tph", "feed_water_m3h": "water_m3h", "sump_water_m3h": "sump_water_m3h"}
_LEAST_LINER = 0.05


class Dynamics:
    """A plant's equations in the forms that the predictor steps, for many columns at once."""

    def __init__(self, plant: Plant, read: Sequence[str], step_min: float) -> None:
        eq, self.plant, self.read = plant.equations, plant, tuple(read)
        self.substeps = math.ceil(step_min - 1e-9)
        self.step_min, self.substep_min = step_min, step_min / self.substeps
        moving = ca.cse(ca.vertcat(eq.rates_per_min, eq.sent))
        shown = ca.cse(ca.vertcat(*(eq.outputs[name] for name in read)))
        # What depends on the parameters alone is worked out once for each candidate.
        both, symbols, parts = ca.extract_parametric(
            ca.vertcat(moving, shown), eq.parameters, {"extract_trivial": True}
        )
        self.prepare = make_function("prepare", [eq.parameters], [ca.vertcat(*parts)])
        given = [eq.states, eq.taps, ca.vertcat(*symbols)]
        rates, sent, shown = ca.vertsplit(
            both, [0, len(plant.states), moving.numel(), both.numel()]
        )
        self.move = make_function("move", [*given, eq.returned], [rates, sent])
        self.show = make_function("show", given, [shown])
        slopes = ca.jacobian(self.move(*given, eq.returned)[0], eq.states)
        self.slopes = Kernel(make_function("slopes", [*given, eq.returned], [slopes], share=False))
        self.liner = [state.name for state in plant.states].index("liner_t")

    def states(self, name: str) -> Array:
        """1 for each state of this name, and 0 for the rest."""
        return np.array([s.name.partition("[")[0] == name for s in self.plant.states], float)


@dataclass(frozen=True, eq=False)
class Candidate:
    """One plant of a family."""

    dynamics: Dynamics
    point: OperatingPoint
    values: dict[str, float]
    """By dotted key, with those that the log's level decides."""
    liner_t: Array
    """At each sample."""
    surprises: tuple[float, ...] = ()
    """How far its level is from what the plant file expects, in standard deviations."""
    scats_scale: float = 1.0
    """What the scats meter reads for each tonne."""

    @property
    def meter_scales(self) -> Array:
        """By reading."""
        return np.where(np.array(self.dynamics.read) == SCATS, self.scats_scale, 1.0)

    @cached_property
    def prepared(self) -> Array:
        """Its parameters, as `Dynamics` takes them."""
        return to_array(self.dynamics.prepare(self.point.parameters))

    @cached_property
    def sent(self) -> Array:
        """What is on the pebble belt at rest."""
        return to_array(self.dynamics.move(*self.point.arguments[:2], self.prepared, 0)[1])

    @cached_property
    def slopes(self) -> Array:
        """Of the rates by the states, with the pebble belt's load held."""
        return self.dynamics.slopes(*self.point.arguments[:2], self.prepared, self.sent)[0].copy()

    @cached_property
    def gains(self) -> Array:
        """The steady change of each reading for one unit of each input."""
        point, read = self.point, self.dynamics.read
        by_states = point.plant.jacobian("states", point.at, read) @ steady_sensitivity(point)[0]
        return np.asarray(by_states + point.plant.jacobian("inputs", point.at, read))

    def delays_min(self) -> tuple[list[float], float]:
        """Of each tap, and of the pebbles. Every tap with a delay is on the feed belt."""
        plant = self.dynamics.plant
        taps = [self.values.get(FEED_BELT, t.delay_min) * bool(t.delay_min) for t in plant.taps]
        return taps, self.values.get(PEBBLE_BELT, plant.recycle_delay_min)


class Family:
    """Gives a candidate for any distances of the constants from their priors."""

    def __init__(self, plant: Plant, samples: Samples, spans: list[Span]) -> None:
        """The log's level is taken over `spans`."""
        self.samples, self.means, stated = samples, samples.means(spans), circuit_file(plant)
        self.feed_tph = self.means[FEED]
        """What every candidate passes at rest."""
        usual = usual_point(plant)
        self.file = _recentred(stated, samples, self.means)
        known = usual.signals() | {SCALE: bearing_kpa_per_t(stated, reference_mill(stated))}
        known[BALLS] = self.file.balls.charge_pct
        self.constants = constants_of(self.file, samples, known)
        self.charge_t = float(reference_mill(stated).charge_weight_t)
        free = [c.key for c in self.constants if _is_parameter(c.key)]
        # A belt of no length would have no tap of its own to lengthen.
        built = {SCALE: known[SCALE], FEED_BELT: self.file.transport.feed_belt or 1.0}
        self.plant = build_circuit(with_values(self.file, built), [*free, *ZEROS.values()])
        self.dynamics = Dynamics(self.plant, list(samples.readings), samples.step_min)
        self._age_h = samples.liner_age_h(self.file.liner.life / 60)
        self._usual_age_h = float(self._age_h[samples.settled(spans)].mean())
        self._last = OperatingPoint(
            self.plant, usual.state, usual.inputs, self.plant.parameter_values({})
        )
        self._log_rates, self._trusts_tare = 0.0, True
        try:
            first = self.candidate(np.zeros(len(self.constants)))
        except FieldError:
            raise InputError(
                f"{samples.log.name}: no breakage rates let this plant pass the log's mean feed of "
                f"{self.means[FEED]:.4g} t/h. Check the units, and that the plant file is this "
                "mill's; sagmpc fit plant makes one from nameplate data."
            ) from None
        self._trusts_tare = abs(self._tare_surprise(first.values)) < 3

    def candidate(self, sigmas: Array) -> Candidate:
        """Raises `FieldError` if it has no steady state."""
        values = {c.key: c.at(s) for c, s in zip(self.constants, sigmas.tolist(), strict=True)}
        changes: dict[str, Any] = {k: value for k, value in values.items() if _is_parameter(k)}
        rates = np.array([value for key, value in values.items() if RATES in key])
        changes["breakage_rates"] = rates / self.file.breakage.rates_per_h
        changes["liner_wear"] = self.file.liner.life / values[LIFE]
        life_h = values[LIFE] / 60
        point = self._passing(
            values, changes, float(liner_t(self.plant, self._usual_age_h, life_h))
        )
        values |= {k: v * math.exp(self._log_rates) for k, v in values.items() if RATES in k}

        changes["breakage_rates"] *= math.exp(self._log_rates)
        for name, key in ({POWER: "power_factor"} | ZEROS).items():
            if name in self.means:
                # Each is linear in its one parameter, which moves no state.
                at_one, at_two = (
                    replace(point, parameters=self.plant.parameter_values(changes | {key: value}))
                    for value in (1.0, 2.0)
                )
                low, high = at_one.signals()[name], at_two.signals()[name]
                changes[key] = values[key] = 1 + (self.means[name] - low) / (high - low)
        factor = values.pop("power_factor")
        values[POWER_FACTOR] = factor * self.file.mill.power_factor
        point = replace(point, parameters=self.plant.parameter_values(changes))

        surprises = [
            math.log(factor) / POWER_DOUBT,
            self._tare_surprise(values) * self._trusts_tare,
        ]
        scale = 1.0
        if self.means.get(SCATS, 0) > 0:
            scale = self.means[SCATS] / max(point.signals()[SCATS], 1e-9)
            surprises.append(math.log(scale) / SCATS_DOUBT)
        worn = liner_t(self.plant, self._age_h, life_h)
        return Candidate(self.dynamics, point, values, worn, tuple(surprises), scale)

    def _tare_surprise(self, values: Mapping[str, float]) -> float:
        error_t = values.get(TARE, self.file.mill.tare_t) - self.file.mill.tare_t
        return error_t / (ZERO_DOUBT * self.charge_t)

    def _passing(
        self, values: Mapping[str, float], changes: Mapping[str, Any], steel_t: float
    ) -> OperatingPoint:
        """At the candidate's charges, with the factor on the rates found by the secant method."""
        held = {n: v for n, v in self.means.items() if n in self.plant.inputs}
        held = {n: v for n, v in held.items() if n not in (FEED, "balls_tph")}
        held = {n: self.plant.signals[n].nominal for n in (SPEED, *list(_FLOWS)[1:])} | held
        held |= {n: round(v) for n, v in held.items() if self.plant.signals[n].switch}
        held |= {name: values[name] for name in (ROCK, BALLS) if name in values}
        state = self._last.state.copy()
        state[self.dynamics.liner] = steel_t
        point, log_rates = replace(self._last, state=state), self._log_rates
        slope, before = 1.0, None
        for _ in range(30):
            factor = {"breakage_rates": changes["breakage_rates"] * math.exp(log_rates)}
            parameters = self.plant.parameter_values({**changes, **factor})
            point = steady_point(self.plant, held, parameters, point)
            feed_tph = point.inputs[self.plant.inputs.index(FEED)]
            short = math.log(self.feed_tph / max(feed_tph, 1e-9))
            if abs(short) < 1e-7:
                self._last, self._log_rates = point, log_rates
                return point
            if before is not None:
                slope = max((before[1] - short) / (log_rates - before[0]), 0.1)
            before = log_rates, short
            log_rates += min(max(short / slope, -0.3), 0.3)
        raise FieldError([], "the plant cannot pass the log's feed.")


def _is_parameter(key: str) -> bool:
    return key not in (ROCK, BALLS, FEED_BELT, PEBBLE_BELT, LIFE) and RATES not in key


def liner_t(plant: Plant, age_h: Any, life_h: float) -> Array:
    """The steel that is left after so many running hours."""
    new_t = next(state.guess for state in plant.states if state.name == "liner_t")
    return np.asarray(new_t * np.maximum(1 - age_h / life_h / 2, _LEAST_LINER))


def _recentred(file: CircuitFile, samples: Samples, means: Mapping[str, float]) -> CircuitFile:
    """The same mill, with the log's flows and speed as its usual ones."""
    more = means[FEED] / file.feed.ore_tph
    values = {
        f"feed.{key}": means.get(name, more * getattr(file.feed, key))
        for name, key in _FLOWS.items()
    }
    if SPEED in means:
        values["mill.speed_pct_critical"] = min(max(means[SPEED], 50), 95)
    if "balls_tph" in samples.inputs and file.balls.charge_pct:
        added_tph = float(samples.inputs["balls_tph"][~samples.stopped].mean())
        # A short log may hold one batch too few, or none.
        if len(samples) * samples.step_min > 7 * 1440 and added_tph > 0:
            values["balls.consumption_tph"] = added_tph
    if (seen := samples.log.inspections) and file.balls.charge_pct:
        values["balls.charge_pct"] = sum(each.ball_pct for _, each in seen) / len(seen)
    ratio = rate_ratio(file, with_values(file, values))
    rates = tuple(ratio * rate for rate in file.breakage.rates_per_h)
    return with_values(file, {**values, RATES: rates})
