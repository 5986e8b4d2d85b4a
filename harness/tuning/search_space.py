"""What a search may change: a study's own ranges, or the usual ones for a controller's type."""

from dataclasses import dataclass
from typing import Any

from ...core.errors import quote
from ...scenarios.distributions import Range
from ...scenarios.setup import Setup
from ..loop.outcome import scenario_data
from ..studies.study import Case, Plan


@dataclass(frozen=True)
class Space:
    """The ranges to search for one controller, and where it stands now."""

    controller: str
    ranges: dict[str, Range]
    before: dict[str, Any]
    """Each key's value in the first scenario, or None if it has none."""
    stated: dict[str, dict[str, Any]]
    """By scenario, defaults written out so that the keys have something to reach into."""


def search_space(plan: Plan) -> Space:
    """The space of a study's `tune` section."""
    name, setup = _controller(plan), next(iter(plan.setups.values()))
    ranges = plan.study.tune.search or _usual_ranges(setup, name)
    if not ranges:
        cause = f"{quote(name)} is of a type that has no usual settings to search."
        raise plan.document.error(["tune"], f"{cause} List some under tune.search.")
    keys = [key.strip().casefold() for key in ranges]
    own_filter = any(key.startswith(f"controllers.{name}.estimator.".casefold()) for key in keys)
    stated = {
        scenario: _stated(each, name, own_filter=own_filter)
        for scenario, each in plan.setups.items()
    }
    data = scenario_data(setup)
    own = data["controllers"][name]
    own.setdefault("estimator", data["estimator"])
    if "concern" in own:
        own["concern"] = {a.signal: a.concern for a in setup.demands.goals.objectives} | own[
            "concern"
        ]
    if "back_off" in own:
        own["back_off"] = dict.fromkeys(setup.demands.limits, 0.0) | own["back_off"]
    space = Space(name, ranges, {key: _value(data, key) for key in ranges}, stated)
    for case in {case.scenario: case for case in plan.cases(range(1, 2))}.values():
        _check_ranges(plan, case, space)
    return space


def _controller(plan: Plan) -> str:
    first, setup = next(iter(plan.setups.items()))
    wanted, stated = plan.study.tune.controller, setup.scenario.controllers
    if wanted is None:
        # A search that names one controller's keys says which is meant.
        parts = [key.split(".") for key in plan.study.tune.search]
        named = [p[1].strip() for p in parts if p[0].strip().lower() == "controllers" and p[1:]]
        usual = max(reversed(stated), key=lambda name: stated[name].tuning_rank)
        wanted = named[0] if named else usual
    for scenario in plan.setups:
        plan.controller(scenario, wanted, ["tune", "controller"])
    name = plan.controller(first, wanted, [])
    for key in plan.study.tune.search:
        section, other, *_ = (part.strip().casefold() for part in f"{key}.".split("."))
        if section == "controllers" and other != name.casefold():
            cause = f"{key} is not a setting of {name}, the controller being tuned."
            raise plan.document.error(["tune", "search", key], f"{cause} Tune one at a time.")
    return name


def _usual_ranges(setup: Setup, name: str) -> dict[str, Range]:
    ranges = setup.scenario.controllers[name].usual_ranges(
        setup.briefings[name], setup.written.controllers[name]
    )
    return {f"controllers.{name}.{key}": each for key, each in ranges.items()}


def _stated(setup: Setup, name: str, *, own_filter: bool) -> dict[str, Any]:
    written = setup.written.controllers[name]
    stated = setup.scenario.controllers[name].spelled_out(written)
    if own_filter and written.estimator is None:
        stated["estimator"] = setup.scenario.estimator.model_dump(mode="json", exclude_none=True)
    return {f"controllers.{name}.{key}": value for key, value in stated.items()}


def _value(data: Any, key: str) -> Any:
    for part in (part.strip() for part in key.split(".")):
        if isinstance(data, list) and part.isdecimal() and int(part) < len(data):
            data = data[int(part)]
        else:
            data = data.get(part, data.get(part.lower())) if isinstance(data, dict) else None
    return data


def _check_ranges(plan: Plan, case: Case, space: Space) -> None:
    """Both ends of each range must suit the schema, and the middle of all must suit the plant."""
    middle = {}
    for key, each in space.ranges.items():
        values = each.choices or [each.written(each.at(share), 3) for share in (0.5, 0, 1)]
        middle[key] = values[0]
        for value in values:
            plan.pack(case, space.controller, space.stated[case.scenario] | middle | {key: value})
    plan.ready(case, space.stated[case.scenario] | middle)
