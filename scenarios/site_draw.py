"""One seed's draw of a site. What a plant has no signal or parameter for is left out."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ..core.signals import Instrument, filter_memory
from ..plant.algebra import Array
from ..plant.model import Plant
from .changes import random_stream, wander
from .site import SiteConditions

_DAY_MIN = 1440
_MOST_SIGMAS = 2.5
_HARD_IS_COARSE = -0.5
_CYCLONE_METERS = ("cyclone_flow_m3h", "cyclone_pressure_kpa", "product_p80_um")


@dataclass(frozen=True, eq=False)
class SiteErrors:
    """What only the true plant, its instruments and its actuators know. By default, nothing."""

    gains: Mapping[str, float] = field(default_factory=dict)
    """By signal: a reading is this times the truth, plus its offset."""
    offsets: Mapping[str, Array] = field(default_factory=dict)
    """By signal and sample."""
    parameter_factors: Mapping[int, Array] = field(default_factory=dict)
    """By index of parameter, and by sample."""
    stopped: Array | None = None
    """By sample, 1 while the feed is stopped."""
    lags_min: Mapping[str, float] = field(default_factory=dict)
    batches_min: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """By move: the time of its first batch, and the time between batches."""


class SiteDraw:
    """Each error has a stream of its own, so that changing one leaves the others as they were."""

    def __init__(self, site: SiteConditions, plant: Plant, times_min: Array, seed: int) -> None:
        self._site, self._plant, self._times_min, self._seed = site, plant, times_min, seed

        def with_hardness(name: str) -> Array:
            own = math.sqrt(1 - _HARD_IS_COARSE**2) * self._ore_wave(name)
            return _HARD_IS_COARSE * self._ore_wave("axb") + own

        logs = {
            "axb": site.hardness_pct * self._ore_wave("axb"),
            "f80_mm": site.size_pct * with_hardness("f80_mm"),
            "fines_pct": site.fines_pct * self._ore_wave("fines_pct"),
        }
        if "ball_mills_on" in plant.inputs:
            logs["work_index_kwh_t"] = site.work_index_pct * with_hardness("work_index_kwh_t")
        self.ore_factors = {n: np.exp(log / 100) for n, log in logs.items() if n in plant.inputs}
        """By disturbance and sample."""

    def parameters(self, values: Array) -> Array:
        """These parameters with the site's lasting errors."""
        site, values = self._site, values.copy()
        sigmas_pct = {
            "power_factor": site.power_model_pct,
            "breakage_rates": site.breakage_rates_pct,
            "discharge_rate": site.discharge_rate_pct,
            "pebble_ports": site.pebble_ports_pct,
            **dict.fromkeys(("impact_a", "abrasion_ta"), site.ore_tests_pct),
            "cut_size": site.cut_size_pct,
            "grinding_rate": site.ball_milling_pct,
            **dict.fromkeys(("pump_head", "capacity", "water_split"), site.hydraulics_pct),
        }
        for i, parameter in enumerate(self._plant.parameters):
            place = [p.name for p in self._plant.parameters[:i]].count(parameter.name)
            error = self._normal(f"{parameter.name} {place}")
            values[i] *= math.exp(sigmas_pct.get(parameter.kind or parameter.name, 0) / 100 * error)
        return values

    def start(self, believed: Mapping[str, float]) -> dict[str, float]:
        """What to set for the true steady state: other charges and ore, at the usual density."""
        plant, site = self._plant, self._site
        found = {}
        for name, sigma in (
            ("rock_charge_pct", site.rock_charge_pct),
            ("ball_charge_pct", site.ball_charge_pct),
        ):
            if name in plant.defaults.pairings and name in believed:
                error = sigma * self._normal(name)
                found[name] = believed[name] + max(error, -believed[name] / 2) * (
                    believed[name] > 1e-6
                )
        if "feed_solids_pct" in plant.defaults.pairings and "feed_solids_pct" in believed:
            found["feed_solids_pct"] = believed["feed_solids_pct"]
        for name, factors in self.ore_factors.items():
            signal = plant.signals[name]
            value = believed.get(name, signal.nominal) * factors[0]
            found[name] = float(np.clip(value, signal.low, signal.high))
        return found

    def instruments(self, fitted: Mapping[str, Instrument]) -> dict[str, Instrument]:
        """With noise that lingers, where an instrument states none of its own."""
        site = self._site
        correlated = {"correlation_time": site.lingering_time, "lingering_pct": site.lingering_pct}
        return {
            name: each if each.correlation_time else each.model_copy(update=correlated)
            for name, each in fitted.items()
        }

    def errors(self) -> SiteErrors:
        """Those of the instruments and actuators, and the power's wander."""
        site, plant = self._site, self._plant
        meters_pct = {"feed_tph": site.feed_meter_pct, "scats_tph": site.scats_meter_pct}
        meters_pct |= {n: site.water_meter_pct for n in plant.inputs if n.endswith("water_m3h")}
        meters_pct |= dict.fromkeys(plant.defaults.weights, site.weight_span_pct)
        if "cyclones_open" in plant.inputs:
            meters_pct |= dict.fromkeys(_CYCLONE_METERS, site.cyclone_meters_pct)
        gains = {
            n: math.exp(pct / 100 * self._normal(f"{n} gain")) for n, pct in meters_pct.items()
        }
        offsets = {}
        for name, (empty, charge) in plant.defaults.weights.items():
            phase = self._random(f"{name} wave").uniform(0, 2 * math.pi)
            wave = site.error_factor * np.sin(2 * math.pi * self._times_min / _DAY_MIN + phase)
            zero_pct = (
                site.weight_zero_pct * self._normal(f"{name} zero") + site.weight_wave_pct * wave
            )
            weeks = self._times_min / (7 * _DAY_MIN)
            zero_pct += site.weight_drift_pct * self._normal(f"{name} drift") * weeks
            offsets[name] = charge * zero_pct / 100 + (1 - gains[name]) * empty

        factors = {}
        for i, each in enumerate(plant.parameters):
            if (each.kind or each.name) == "power_factor":
                wave = self._wave(each.name.removesuffix("_factor"), site.power_wander_time)
                factors[i] = np.exp(site.error_factor * site.power_wander_pct / 100 * wave)
        batches, every_min = {}, site.ball_batch_every
        if every_min and "balls_tph" in plant.inputs:
            batches["balls_tph"] = (self._random("balls").uniform(0, every_min), every_min)
        lags = {"feed_tph": site.feed_lag} if site.feed_lag and "feed_tph" in plant.inputs else {}
        return SiteErrors(gains, offsets, factors, self._stops(), lags, batches)

    def _stops(self) -> Array:
        site, times_min = self._site, self._times_min
        stopped, lengths = np.zeros(len(times_min)), self._random("stop lengths")
        for at_min in self._moments("stops", site.stops_per_day):
            length_min = site.shortest_stop + lengths.random() * (
                site.longest_stop - site.shortest_stop
            )
            stopped[(times_min >= at_min) & (times_min < at_min + length_min)] = 1
        return stopped

    def _ore_wave(self, name: str) -> Array:
        site = self._site
        changes = self._moments("feeders", site.feeder_changes_per_day)
        levels = self._random(f"{name} feeders").standard_normal(len(changes) + 1)
        steps = levels[np.searchsorted(changes, self._times_min)] * bool(
            site.feeder_changes_per_day
        )
        return np.asarray(self._wave(name, site.ore_time) + site.feeder_step * steps)

    def _wave(self, name: str, memory_min: float) -> Array:
        kicks = self._random(f"{name} wander").standard_normal(len(self._times_min))
        return wander(kicks, filter_memory(memory_min, float(self._times_min[1])), under_way=True)

    def _moments(self, name: str, per_day: float) -> list[float]:
        """Times of a Poisson process. A longer run has the same ones, and more."""
        random, moments = self._random(name), [0.0]
        while per_day and moments[-1] <= self._times_min[-1]:
            moments.append(moments[-1] + random.exponential(_DAY_MIN / per_day))
        return moments[1:-1]

    def _normal(self, name: str) -> float:
        drawn = np.clip(self._random(name).standard_normal(), -_MOST_SIGMAS, _MOST_SIGMAS)
        return self._site.error_factor * float(drawn)

    def _random(self, name: str) -> np.random.Generator:
        return random_stream(self._seed, f"site {name}")
