"""An agent's reward: minus one sample's share of the `cost` by which studies judge a run."""

from collections.abc import Mapping, Sequence

from ..harness.workers.measures import LIMIT_WEIGHT
from ..scenarios.setup import Setup


class Reward:
    """Squares of errors, violations and moves, each over its concern, against what is earned."""

    def __init__(self, setup: Setup, moves: Sequence[str]) -> None:
        signals, prices = setup.plant.signals, setup.demands.goals.prices
        self._demands, self._start = setup.demands, setup.truth.signals()
        self._strides = {name: signals[name].scale * setup.sample_min for name in moves}
        unit = sum(abs(price) * signals[name].scale for name, price in prices.items())
        self._prices = {name: price / unit for name, price in prices.items() if price}

    def __call__(self, sample: int, before: Mapping[str, float], now: Mapping[str, float]) -> float:
        """From the true signals a sample ago and at `sample`."""
        demands, cost = self._demands, 0.0
        for objective in demands.goals.objectives:
            value = now[objective.signal]
            if objective.side == "setpoint":
                cost += (
                    (value - demands.setpoints[objective.signal][sample]) / objective.concern
                ) ** 2
            else:
                limit = demands.limits[objective.signal]
                past = (
                    value - limit.high[sample]
                    if objective.side == "max"
                    else limit.low[sample] - value
                )
                cost += LIMIT_WEIGHT * (max(past, 0) / objective.concern) ** 2
        cost += sum(((now[n] - before[n]) / stride) ** 2 for n, stride in self._strides.items())
        return float(sum(p * (now[n] - self._start[n]) for n, p in self._prices.items()) - cost)
