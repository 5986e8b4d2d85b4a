"""Simulate model predictive control and soft sensors for SAG grinding mills.

The public names load when first used, so that importing this is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

_HOMES = {
    "Decision": ".core.exchange",
    "Estimate": ".core.exchange",
    "InputError": ".core.errors",
    "Result": "._run",
    "SagmpcError": ".core.errors",
    "Situation": ".core.exchange",
    "SolverError": ".core.errors",
    "balance": "._balance",
    "check": "._files",
    "curves": "._curves",
    "design_test": "._identify",
    "fit_breakage": "._fit",
    "fit_partition": "._fit",
    "fit_plant": "._fit_plant",
    "identify": "._identify",
    "infer": "._infer",
    "linearise": "._linearise",
    "list_shipped": "._files",
    "make_figures": "._figures",
    "new": "._files",
    "observability": "._soft_sensors",
    "power": "._power",
    "run": "._run",
    "simulate_historian": "._soft_sensors",
    "steady": "._steady",
    "sweep": "._sweep",
    "tune": "._tune",
    "uncertainty": "._soft_sensors",
}
__all__ = [*_HOMES]  # noqa: PLE0604

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name == "__version__":
            return import_module("importlib.metadata").version(__name__)
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(_HOMES[name], __name__), name)

    def __dir__() -> list[str]:
        return __all__
