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
from ..core.signals import Signal
from ..estimator.inferential.chain import circuit_file
from ..estimator.logs.log_signals import SPEED
from ..plant.algebra import Array, to_array
from ..plant.equipment.power import POWER_FACTOR as MORRELL_FACTOR
from ..plant.flowsheet.dynamic import with_circuit
from ..plant.kernel import Kernel, make_function
from ..plant.model import DelayedInput, Plant
from ..plant.sag.feeders import feeder_signal, with_feeder_sizes
from ..plant.sag.file import CircuitFile, value_at, with_values
from ..plant.sag.mill import reference_mill
from ..plant.sag.reference import mill_contents, rate_ratio, referred_to
from ..plant.sag.signals import bearing_kpa_per_t
from ..plant.steady import OperatingPoint, steady_point, steady_sensitivity, usual_point
from ..plant.units import circuit
from .constants import (
    BALLS,
    EMPTY,
    FEED_BELT,
    FLOW,
    LIFE,
    PEBBLE_BELT,
    POWER_FACTOR,
    POWER_SIGMA,
    RATES,
    ROCK,
    SCALE,
    SCATS_SIGMA,
    TARE,
    USUAL_SOUND,
    ZERO_SIGMA,
    constants_of,
    is_from_nameplate,
)
from .samples import FEED, POWER, PRESSURE, SCATS, SOUND, WEIGHT, Samples, Span

ZEROS = {WEIGHT: TARE, PRESSURE: EMPTY}
_FLOWS = {FEED: "ore_tph", "feed_water_m3h": "water_m3h", "sump_water_m3h": "sump_water_m3h"}
_LEVEL = "log_rate_level"
_LEAST_LINER, _FAR_LOAD, _FAR_BALLS_PCT = 0.05, 0.2, 1.0


class Dynamics:
    """A plant's equations in the forms that the predictor steps, for many columns at once."""

    def __init__(self, plant: Plant, read: Sequence[str], step_min: float) -> None:
        eq, self.plant, self.read = plant.equations, plant, tuple(read)
        self.substeps = math.ceil(step_min - 1e-9)
        self.step_min, self.substep_min = step_min, step_min / self.substeps
        moving = ca.cse(ca.vertcat(eq.rates_per_min, eq.sent))
        shown = ca.cse(plant.closed(ca.vertcat(*(eq.outputs[name] for name in read))))
        # What depends on the parameters alone is worked out once for each candidate.
        both, symbols, parts = ca.extract_parametric(
            ca.vertcat(moving, shown), eq.parameters, {"extract_trivial": True}
        )
        self.prepare = make_function("prepare", [eq.parameters], [ca.vertcat(*parts)])
        given = [eq.states, eq.delayed_inputs, ca.vertcat(*symbols)]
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
    prior_residuals: tuple[float, ...] = ()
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
        """What is on the belts at rest. One may load the next."""
        sent = np.zeros(self.dynamics.plant.equations.sent.numel())
        for _ in self.dynamics.plant.delays:
            sent = to_array(self.dynamics.move(*self.point.arguments[:2], self.prepared, sent)[1])
        return sent

    @cached_property
    def slopes(self) -> Array:
        """Of the rates by the states, with the belts' loads held."""
        return self.dynamics.slopes(*self.point.arguments[:2], self.prepared, self.sent)[0].copy()

    @cached_property
    def gains(self) -> Array:
        """The steady change of each reading for one unit of each input."""
        point, read = self.point, self.dynamics.read
        by_states = point.plant.jacobian("states", point.at, read) @ steady_sensitivity(point)[0]
        return np.asarray(by_states + point.plant.jacobian("inputs", point.at, read))

    def delays_min(self) -> tuple[list[float], Array]:
        """Of each input, and of each delayed flow. Every delayed input is on the feed belt."""
        plant = self.dynamics.plant
        delayed_inputs = [
            self.values.get(FEED_BELT, t.delay_min) * bool(t.delay_min)
            for t in plant.delayed_inputs
        ]
        pebbles_min = self.values.get(PEBBLE_BELT, plant.delay_min(circuit.PEBBLE_BELT))
        return delayed_inputs, plant.flow_delays_min({circuit.PEBBLE_BELT: pebbles_min})


class Family:
    """Gives a candidate for any distances of the constants from their priors."""

    def __init__(self, plant: Plant, samples: Samples, spans: list[Span]) -> None:
        """The log's level is taken over `spans`."""
        self.samples, self.means, stated = samples, samples.means(spans), circuit_file(plant)
        self.feed_tph = self.means[FEED]
        """What every candidate passes at rest."""
        usual = usual_point(plant)
        self.file = with_feeder_sizes(_recentred(stated, samples, self.means))
        known = usual.signals() | {SCALE: bearing_kpa_per_t(stated, reference_mill(stated))}
        known[BALLS] = self.file.balls.charge_pct
        self.constants = constants_of(self.file, samples, known)
        self.charge_t, self._kpa_per_t = float(reference_mill(stated).charge_weight_t), known[SCALE]
        # A nameplate's power factor and tare were fitted to charges that are guesses.
        self.guessed = is_from_nameplate(stated)
        self.usual_power_factor = MORRELL_FACTOR if self.guessed else stated.mill.power_factor
        self._age_h = samples.liner_age_h(self.file.liner.life / 60)
        self._usual_age_h = float(self._age_h[samples.settled(spans)].mean())
        self._trusts_tare = False
        self._build(usual)
        try:
            self.first = self.candidate(np.zeros(len(self.constants)))
            """The plant file's own, brought to the log's level."""
        except FieldError:
            raise InputError(
                f"{samples.log.name}: no breakage rates let this plant pass the log's mean feed of "
                f"{self.means[FEED]:.4g} t/h. Check the units, and that the plant file is this "
                "mill's; sagmpc fit plant makes one from nameplate data."
            ) from None
        self._trusts_tare = not self.guessed and abs(self._tare_residual(self.first.values)) < 3

    @property
    def power_sigma(self) -> float:
        """Of the logarithm of the power factor. Morrell's model is about 7 % off on a new mill."""
        return 1.5 * POWER_SIGMA if self.guessed else POWER_SIGMA

    def _build(self, near: OperatingPoint) -> None:
        free = [c.key for c in self.constants if _is_parameter(c.key)]
        # A belt of no length would have no delay of its own to lengthen.
        built = {SCALE: self._kpa_per_t, FEED_BELT: self.file.transport.feed_belt or 1.0}
        levels = [*ZEROS.values(), USUAL_SOUND]
        self.plant = with_circuit(near.plant, with_values(self.file, built), [*free, *levels])
        self.dynamics = Dynamics(self.plant, list(self.samples.readings), self.samples.step_min)
        parameters = self.plant.parameter_values({})
        levelled = _with_rate_level(self.plant)
        self._last = OperatingPoint(levelled, near.state, np.append(near.inputs, 0.0), parameters)

    def refer_to(self, sigmas: Array) -> None:
        """Make a candidate's load the file's, if it is far from it.

        The plant's responses are counted from that load. Constants that hold there are converted
        along with their priors, so that every distance keeps its meaning.
        """
        candidate = self.candidate(sigmas)
        held, values = mill_contents(candidate.point), candidate.values
        ore_t, balls_pct = float(ca.sum1(held.ore_t)), values.get(BALLS, 0.0)
        moved = abs(math.log(ore_t / self.file.load.ore_t)), balls_pct - self.file.balls.charge_pct
        if moved[0] < _FAR_LOAD and abs(moved[1]) < _FAR_BALLS_PCT:
            return
        before = with_values(self.file, {k: v for k, v in values.items() if k not in (ROCK, BALLS)})
        after = referred_to(before, held)
        for index, each in enumerate(self.constants):
            if RATES in each.key or each.key == FLOW:
                prior = each.prior * value_at(after, each.key) / value_at(before, each.key)
                self.constants[index] = replace(each, prior=prior)
                self.file = with_values(self.file, {each.key: prior})
        kept = ("load", "balls.charge_pct", USUAL_SOUND)
        self.file = with_values(self.file, {key: value_at(after, key) for key in kept})
        self._build(candidate.point)

    def candidate(self, sigmas: Array) -> Candidate:
        """Raises `FieldError` if it has no steady state."""
        values = {c.key: c.at(s) for c, s in zip(self.constants, sigmas.tolist(), strict=True)}
        changes: dict[str, Any] = {k: value for k, value in values.items() if _is_parameter(k)}
        rates = np.array([value for key, value in values.items() if RATES in key])
        changes["breakage_rates"] = rates / self.file.breakage.rates_per_h
        changes["liner_wear"] = self.file.liner.life / values[LIFE]
        life_h = values[LIFE] / 60
        point, level = self._passing(
            values, changes, float(liner_t(self.plant, self._usual_age_h, life_h))
        )
        values |= {k: v * level for k, v in values.items() if RATES in k}

        changes["breakage_rates"] *= level
        levels = {POWER: "power_factor", SOUND: USUAL_SOUND} | ZEROS
        levels = {name: key for name, key in levels.items() if name in self.means}
        # Each reading is linear in its one parameter, which moves no state. The sound's odds are.
        at_one, at_two = (
            replace(
                point,
                parameters=self.plant.parameter_values(changes | dict.fromkeys(levels.values(), v)),
            ).signals()
            for v in (1.0, 2.0)
        )
        for name, key in levels.items():
            low, high, mean = at_one[name], at_two[name], self.means[name]
            changes[key] = values[key] = 1 + (mean - low) / (high - low)
            if name == SOUND:
                odds = _odds(mean) / _odds(low) * _odds(1.0)
                changes[key] = values[key] = 100 * odds / (1 + odds)
        factor = values.pop("power_factor")
        values[POWER_FACTOR] = factor * self.file.mill.power_factor
        point = replace(point, parameters=self.plant.parameter_values(changes))

        prior_residuals = [
            math.log(max(values[POWER_FACTOR], 1e-3) / self.usual_power_factor) / self.power_sigma,
            self._tare_residual(values) * self._trusts_tare,
        ]
        scale = 1.0
        if self.means.get(SCATS, 0) > 0:
            scale = self.means[SCATS] / max(point.signals()[SCATS], 1e-9)
            prior_residuals.append(math.log(scale) / SCATS_SIGMA)
        worn = liner_t(self.plant, self._age_h, life_h)
        return Candidate(self.dynamics, point, values, worn, tuple(prior_residuals), scale)

    def _tare_residual(self, values: Mapping[str, float]) -> float:
        error_t = values.get(TARE, self.file.mill.tare_t) - self.file.mill.tare_t
        return error_t / (ZERO_SIGMA * self.charge_t)

    def _passing(
        self, values: Mapping[str, float], changes: Mapping[str, Any], steel_t: float
    ) -> tuple[OperatingPoint, float]:
        """At the log's mean flows and a candidate's charges, with the factor on its rates."""
        plant, signals = self._last.plant, self.plant.signals
        held = {n: self.means.get(n, signals[n].nominal) for n in self.plant.inputs}
        held |= {n: round(v) for n, v in held.items() if signals[n].switch}
        held |= {name: values[name] for name in (ROCK, BALLS) if name in values}
        held[FEED] = self.feed_tph
        del held["balls_tph"]
        state = self._last.state.copy()
        state[self.dynamics.liner] = steel_t
        start = replace(self._last, state=state)
        found = self._last = steady_point(plant, held, plant.parameter_values(changes), start)
        point = OperatingPoint(self.plant, found.state, found.inputs[:-1], found.parameters)
        return point, math.exp(found.inputs[-1])


def _with_rate_level(plant: Plant) -> Plant:
    """With one more input, which scales every breakage rate, and gives way to the rock charge."""
    eq, level = plant.equations, ca.SX.sym(_LEVEL)
    rates = [i for i, each in enumerate(plant.parameters) if each.name == "breakage_rates"]
    scaled = eq.parameters[rates] * ca.exp(level)
    equations = replace(
        eq,
        delayed_inputs=ca.vertcat(eq.delayed_inputs, level),
        rates_per_min=ca.substitute(eq.rates_per_min, eq.parameters[rates], scaled),
    )
    return replace(
        plant,
        signals={**plant.signals, _LEVEL: Signal(_LEVEL, "disturbance", "", _LEVEL, 0.01, 0.0)},
        delayed_inputs=(*plant.delayed_inputs, DelayedInput(_LEVEL, 0.0)),
        equations=equations,
        defaults=replace(plant.defaults, pairings={**plant.defaults.pairings, ROCK: _LEVEL}),
    )


def _odds(pct: float) -> float:
    return max(pct, 1e-12) / max(100 - pct, 1e-12)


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
    if len(file.feeders) > 1:
        first, *others = file.feeders
        whole_pct = sum(feeder.share_pct for feeder in file.feeders.values())
        shares = {name: 100 * file.feeders[name].share_pct / whole_pct for name in others}
        logged = (name for name in others if feeder_signal(name) in means)
        shares |= {name: 100 * means[feeder_signal(name)] / means[FEED] for name in logged}
        shares[first] = max(100 - sum(shares.values()), 0)
        values |= {f"feeders.{name}.share_pct": round(pct, 3) for name, pct in shares.items()}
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
