"""`sagmpc.uncertainty`, `sagmpc.observability` and `sagmpc.simulate_historian`."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from .core.results import Files, FolderResult, WritablePage
from .core.units import parse_minutes
from .estimator.inferential.ramps import ramp_slopes, ramp_tests
from .estimator.inferential.uncertainty import UncertaintyAnalysis
from .estimator.kalman.observability import ObservabilityAnalysis
from .estimator.kalman.settings import Discharge
from .harness.soft_sensors import chain_uncertainty, filter_observability
from .plant.loading import load_plant

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .harness.loop.historian import SimulatedHistorian
    from .harness.loop.outcome import Progress

Source = str | os.PathLike[str]


@dataclass(frozen=True, eq=False, repr=False)
class Uncertainty(FolderResult, UncertaintyAnalysis):
    """The algebraic estimates' errors: `table`, `inputs`, `ramps`, `plot()` and `save()`."""

    _command = "uncertainty"

    title: str
    ramps: pd.DataFrame
    """The estimates as each reading alone goes from -10 to +10 %."""

    @property
    def ramp_slopes(self) -> pd.DataFrame:
        """Change of each estimate per unit of each ramped reading."""
        return ramp_slopes(self.ramps)

    def plot(self, estimate: str = "total_charge_pct") -> "Axes":
        """Each input's share of the variance of an `estimate`."""
        from .figures.soft_sensors.uncertainty_plots import plot_error_shares

        return plot_error_shares(self, estimate)

    def _files(self) -> Files:
        return {
            "uncertainty.csv": self.table.reset_index(),
            "inputs.csv": self.inputs,
            "ramps.csv": self.ramps,
        }

    def _report(self) -> WritablePage:
        from .figures.soft_sensors.uncertainty_report import uncertainty_report

        return uncertainty_report(self.title, self, self.ramps)

    def _shown(self) -> Sequence[str | pd.DataFrame]:
        return [self.table.round(3)]


@dataclass(frozen=True, eq=False, repr=False)
class Observability(FolderResult, ObservabilityAnalysis):
    """What instruments can tell: `findings`, `unknowns`, `directions`, `plot()` and `save()`."""

    _command = "observability"

    title: str

    def plot(self) -> "Axes":
        """How much of the uncertainty about each unknown the readings leave."""
        from .figures.soft_sensors.uncertainty_plots import plot_uncertainty_left

        return plot_uncertainty_left(self)

    def _files(self) -> Files:
        return {
            "unknowns.csv": self.unknowns.reset_index(),
            "directions.csv": self.directions,
            "modes.csv": self.modes,
        }

    def _report(self) -> WritablePage:
        from .figures.soft_sensors.uncertainty_report import observability_report

        return observability_report(self.title, self)

    def _shown(self) -> Sequence[str | pd.DataFrame]:
        return [self.unknowns.round(3), *self.findings]


def uncertainty(
    plant: Source,
    *,
    errors: Mapping[str, float] | None = None,
    scale: float = 1.0,
    draws: int = 2000,
    seed: int = 1,
) -> Uncertainty:
    """Propagate the inputs' errors through the inferential chain, linearly and by Monte Carlo.

    Args:
        plant: A SAG circuit's file, or a shipped name.
        errors: 99 % errors (three sigmas) by input, in its unit, in place of the published ones.
        scale: Multiplies every error.
        draws: How many Monte Carlo draws to make.
        seed: Seeds them.
    """
    chain, found = chain_uncertainty(plant, errors, scale, draws, seed)
    return Uncertainty(found.table, found.inputs, chain.plant.title, ramp_tests(chain))


def observability(
    plant: Source,
    *,
    readings: str | Sequence[str] | None = None,
    parameters: str | Sequence[str] | None = None,
    discharge: Discharge = "instruments",
    duration: str = "8 h",
) -> Observability:
    """Find what the Kalman filter can learn from a plant's instruments at its steady state.

    Args:
        plant: A plant file, or a shipped name.
        readings: The outputs that are read. By default those with an instrument.
        parameters: Which of a SAG circuit's A, b, ta, fp and d0 are unknown. By default b and d0.
        discharge: How the discharge is read: "instruments", "bulk" or "sizes".
        duration: How long the readings last.
    """
    loaded = load_plant(plant)
    found = filter_observability(loaded, readings, parameters, discharge, duration)
    return Observability(**vars(found), title=loaded.title)


def simulate_historian(
    plant: Source = "northparkes",
    *,
    duration: str = "7 d",
    seed: int = 1,
    progress: "Progress | None" = None,
) -> "SimulatedHistorian":
    """Simulate a historian's export with its faults, to try `infer` on. Call `save` to write it.

    Args:
        plant: A SAG circuit's file, or a shipped name.
        duration: Length of the log, at one row a minute.
        seed: Seeds the ore, the noise and the errors of inspections and laboratory.
        progress: Called with the samples done and the samples in all.
    """
    from .harness.loop.historian import simulate

    return simulate(os.fspath(plant), parse_minutes(duration), seed, progress)
