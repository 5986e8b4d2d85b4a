"""Makes the estimator and the controller that a scenario's settings describe."""

import copy
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path
from typing import Any

from ...controller.conventional.pid import PidController
from ...controller.mpc.controller import Mpc
from ...controller.settings import MpcSettings, PidSettings
from ...core.errors import FieldError, quote
from ...core.loop_interface import Controller, Decision, Estimate, Estimator, Situation
from ...estimator.inferential.algebraic import AlgebraicEstimator, AlgebraicSettings
from ...estimator.kalman.ekf import EkfSettings, KalmanFilter
from ...scenarios.defaults import under
from ...scenarios.schema import PythonSettings
from ...scenarios.setup import Setup


@dataclass(frozen=True)
class OwnCode:
    """A user's objects, and whether the scenario may name code to import."""

    allowed: bool = False
    controllers: Mapping[str, Controller] = field(default_factory=dict)
    estimator: Estimator | None = None


class _Manual:
    def step(self, situation: Situation) -> Decision:
        return Decision({})


class _Perfect:
    def __init__(self, truth: Callable[[], Estimate]) -> None:
        self._truth = truth

    def step(self, time_min: float, readings: Mapping[str, float]) -> Estimate:
        return self._truth()


def make_estimator(
    setup: Setup, name: str, code: OwnCode, truth: Callable[[], Estimate]
) -> Estimator:
    """The estimator for a controller. Only `perfect` is handed the truth."""
    own = setup.scenario.controllers[name].estimator
    if own is None and code.estimator is not None:
        return copy.deepcopy(code.estimator)
    settings = own or setup.scenario.estimator
    keys = ("controllers", name, "estimator") if own else ("estimator",)
    with setup.document.located(), under(*keys):
        if isinstance(settings, EkfSettings):
            noisy = setup.scenario.noise
            return KalmanFilter(
                setup.model, setup.instruments, setup.sample_min, settings, noisy=noisy
            )
        if isinstance(settings, AlgebraicSettings):
            return AlgebraicEstimator(setup.model, setup.sample_min, settings)
        if isinstance(settings, PythonSettings):
            made: Estimator = _imported(settings, setup.folder, code)
            return made
        return _Perfect(truth)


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
    if isinstance(settings, PidSettings):
        return PidController(settings, setup.sample_min)
    if isinstance(settings, MpcSettings):
        model = setup.linear_models.get(name, setup.model)
        shares = model.plant.equations.states is setup.plant.equations.states
        return Mpc(model, setup.demands.goals, settings, setup.sample_min, shares_states=shares)
    if isinstance(settings, PythonSettings):
        with setup.document.located(), under("controllers", name):
            made: Controller = _imported(settings, setup.folder, code)
            return made
    return _Manual()


def _imported(settings: PythonSettings, folder: Path, code: OwnCode) -> Any:
    named = quote(settings.object)
    if not code.allowed:
        cure = "If you trust it, run with --allow-code (allow_code=True in Python)."
        raise FieldError(["object"], f"this file would run the Python code {named}. {cure}")
    module_name, attribute = (part.strip() for part in settings.object.split(":"))
    search_path = list(sys.path)
    sys.path[:0] = [str(folder.resolve()), str(Path.cwd())]
    try:
        made = getattr(_module(module_name, sys.path[:2]), attribute)(**settings.options)
    except Exception as error:
        cause = f"{named} could not be made ({type(error).__name__}: {error})."
        raise FieldError(["object"], f"{cause} Check its name and options.") from error
    finally:
        sys.path[:] = search_path
    if not callable(getattr(made, "step", None)):
        raise FieldError(["object"], f"{named} gives an object with no step method. Add one.")
    return made


def _module(name: str, folders: list[str]) -> Any:
    """A file beside the scenario is read afresh, since many share a name such as `controller`."""
    spec = None if "." in name else PathFinder.find_spec(name, folders)
    if spec is None or spec.loader is None:
        return import_module(name)
    # It must be listed while it runs, but may not displace the caller's module of that name.
    displaced = {name: sys.modules[name]} if name in sys.modules else {}
    module = sys.modules[name] = module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    finally:
        del sys.modules[name]
        sys.modules.update(displaced)
    return module
