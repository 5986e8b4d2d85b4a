"""Proposes settings with Optuna's tree-structured Parzen estimator (Bergstra and others, 2011)."""

import math
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from typing import Any

from ...core.errors import InputError, SagmpcError
from ...core.units import to_unit
from ...scenarios.distributions import Range
from .search_space import Space

_DIGITS = 3


def need_optuna() -> None:
    """Say how to get the `tune` extra, if it is missing."""
    if find_spec("optuna") is None:
        raise SagmpcError('Tuning needs Optuna. Install it with pip install "sagmpc[tune]".')


class Sampler:
    """Optuna sees each range as 0 to 1, or as the numbers of its choices."""

    def __init__(self, space: Space, trials: int, seed: int) -> None:
        import optuna
        from optuna.distributions import (
            BaseDistribution,
            CategoricalDistribution,
            FloatDistribution,
        )

        self._space, self._open = space, deque[Any]()
        self._distributions: dict[str, BaseDistribution] = {
            key: CategoricalDistribution(range(len(each.choices)))
            if each.choices
            else FloatDistribution(0, 1)
            for key, each in space.ranges.items()
        }
        random_first = min(max(trials // 4, 4), 20)
        sampler = optuna.samplers.TPESampler(n_startup_trials=random_first, seed=seed)
        with _quiet():
            self._study = optuna.create_study(sampler=sampler)

    def start_from(self, excess: float, objective: float) -> None:
        """Tell how the present settings did, if they lie in the space."""
        from optuna.trial import create_trial

        where = {
            k: _position(each, self._space.before[k]) for k, each in self._space.ranges.items()
        }
        if not any(map(math.isnan, where.values())):
            known = create_trial(
                params=where,
                distributions=self._distributions,
                value=objective,
                constraints={"ceilings": excess},
            )
            self._study.add_trial(known)

    def ask(self) -> dict[str, Any]:
        """Settings to try, as a scenario would state them."""
        self._open.append(trial := self._study.ask(self._distributions))
        return {
            key: each.choices[trial.params[key]]
            if each.choices
            else each.written(each.at(trial.params[key]), _DIGITS)
            for key, each in self._space.ranges.items()
        }

    def tell(self, excess: float, objective: float) -> None:
        """How the oldest open trial did. Both are infinite if it failed, so that it is shunned."""
        trial = self._open.popleft()
        trial.set_constraint("ceilings", excess)
        with _quiet():
            self._study.tell(trial, objective)


def _position(each: Range, value: Any) -> float:
    if each.choices:
        return each.choices.index(value) if value in each.choices else math.nan
    with suppress(InputError):
        if isinstance(value, str | int | float):
            return each.share(to_unit(value, each.unit))
    return math.nan


@contextmanager
def _quiet() -> Iterator[None]:
    from optuna import logging

    level = logging.get_verbosity()
    logging.set_verbosity(logging.WARNING)
    try:
        yield
    finally:
        logging.set_verbosity(level)
