"""Makes the estimator and the controller that a scenario's settings describe."""

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ...core.errors import InputError, quote, suggest, under
from ...core.loop_interface import Controller, Estimate, Estimator
from ...core.yaml_files.documents import Document
from ...core.yaml_files.spelling import same_word
from ...plant.own_code import check_allowed, law_names, permit
from ...scenarios.estimators.base import Truth
from ...scenarios.own_code import PythonSettings
from ...scenarios.schema import Scenario
from ...scenarios.setup import Setup, prepare


@dataclass(frozen=True)
class OwnCode:
    """A user's objects, and whether the scenario may name code to import."""

    allowed: bool = False
    controllers: Mapping[str, Controller] = field(default_factory=dict)
    estimator: Estimator | None = None
    laws: Mapping[str, Callable[..., Any] | str] = field(default_factory=dict)


def prepare_with(document: Document, code: OwnCode, only: str | Sequence[str] = ()) -> Setup:
    """The scenario, with a user's objects among its controllers and in place of its estimator.

    `only` names those of its own controllers that are kept. By default all are.
    """
    own: dict[str, object] = {}
    if only:
        document = _with_only(document, [only] if isinstance(only, str) else only)
    if code.controllers:
        stated = document.validate(Scenario).controllers
        own["controllers"] = {n: c.model_dump(exclude_none=True) for n, c in stated.items()} | {
            name: _named(controller) for name, controller in code.controllers.items()
        }
    if code.estimator is not None:
        own["estimator"] = _named(code.estimator)
    own |= {f"laws.{kind}": name for kind, name in law_names(code.laws).items()}
    with permit(code.allowed, code.laws):
        return prepare(replace(document, data=document.with_overrides(own).data))


def _with_only(document: Document, only: Sequence[str]) -> Document:
    known, kept = document.validate(Scenario).controllers, set()
    for text in only:
        for name in [text] if same_word(text, known) in known else text.split(","):
            if (found := same_word(name.strip(), known)) not in known:
                cause = f"the scenario has no controller {quote(name)}."
                raise InputError(f"--only: {cause}{suggest(name, known)}")
            kept.add(found)
    key = same_word("controllers", document.data)
    stated = document.data.get(key) or {name: {"type": c.type} for name, c in known.items()}
    chosen = {name: settings for name, settings in stated.items() if name in kept}
    return replace(document, data={**document.data, key: chosen})


def make_estimator(setup: Setup, name: str, code: OwnCode, truth: Truth) -> Estimator:
    """The estimator for a controller. Only `perfect` is handed the truth."""
    own = setup.scenario.controllers[name].estimator
    if own is None and code.estimator is not None:
        return copy.deepcopy(code.estimator)
    settings = own or setup.scenario.estimator
    keys = ("controllers", name, "estimator") if own else ("estimator",)
    with setup.document.located(), under(*keys):
        _check_allowed(settings, code)
        return settings.make(setup.briefings[name], truth if settings.sees_truth else None)


def check_estimators(setup: Setup) -> None:
    """Make each built-in estimator once, to show what is wrong with its settings."""
    for name, settings in setup.scenario.controllers.items():
        if not isinstance(settings.estimator or setup.scenario.estimator, PythonSettings):
            make_estimator(setup, name, OwnCode(), lambda: Estimate({}))


def make_controller(setup: Setup, name: str, code: OwnCode) -> Controller:
    """A fresh controller."""
    if name in code.controllers:
        return code.controllers[name]
    settings = setup.scenario.controllers[name]
    with setup.document.located(), under("controllers", name):
        _check_allowed(settings, code)
        return settings.make(setup.briefings[name])


def _check_allowed(settings: object, code: OwnCode) -> None:
    if isinstance(settings, PythonSettings) and not code.allowed:
        check_allowed(settings.object, ("object",))


def _named(thing: object) -> dict[str, str]:
    """How a saved scenario refers to an object that was passed in."""
    return {"type": "python", "object": f"{type(thing).__module__}:{type(thing).__name__}"}
