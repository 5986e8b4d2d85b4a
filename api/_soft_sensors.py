"""`sagmpc.uncertainty`, `sagmpc.observability` and `sagmpc.simulate_historian`."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from .core.errors import InputError, quote
from .core.output import staged_folder, write_csv
from .core.signals import Instrument, find_signal
from .core.units import parse_minutes, to_unit
from .core.yaml_files.documents import Document
from .estimator.inferential.chain import chain_of
from .estimator.inferential.ramps import ramp_slopes, ramp_tests
from .estimator.inferential.uncertainty import MAX_DRAWS, UncertaintyAnalysis, analyse
from .estimator.kalman.ekf import EkfSettings, KalmanFilter
from .estimator.kalman.observability import MAX_OBSERVED_SAMPLES, ObservabilityAnalysis, insight
from .estimator.kalman.settings import Discharge
from .plant.loading import load_plant
from .plant.steady import usual_point

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .harness.loop.historian import SimulatedHistorian
    from .harness.loop.outcome import Progress

Source = str | os.PathLike[str]


@dataclass(frozen=True, eq=False, repr=False)
class Uncertainty(UncertaintyAnalysis):
    """The algebraic estimates' errors: `table`, `inputs`, `ramps`, `plot()` and `save()`."""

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

    def save(self, folder: Source) -> Path:
        """Write the tables and a report into a `folder`, whole or not at all."""
        from .figures.soft_sensors.uncertainty_report import uncertainty_report

        with staged_folder(folder) as staging:
            write_csv(self.table.reset_index(), staging / "uncertainty.csv")
            write_csv(self.inputs, staging / "inputs.csv")
            write_csv(self.ramps, staging / "ramps.csv")
            page = uncertainty_report(self.title, self, self.ramps)
            page.write(staging / "report.html", staging / "figures")
        return Path(folder)

    def __repr__(self) -> str:
        return self.table.round(3).to_string()


@dataclass(frozen=True, eq=False, repr=False)
class Observability(ObservabilityAnalysis):
    """What instruments can tell: `findings`, `unknowns`, `directions`, `plot()` and `save()`."""

    title: str

    def plot(self) -> "Axes":
        """How much of the doubt about each unknown the readings leave."""
        from .figures.soft_sensors.uncertainty_plots import plot_doubt_left

        return plot_doubt_left(self)

    def save(self, folder: Source) -> Path:
        """Write the tables and a report into a `folder`, whole or not at all."""
        from .figures.soft_sensors.uncertainty_report import observability_report

        with staged_folder(folder) as staging:
            write_csv(self.unknowns.reset_index(), staging / "unknowns.csv")
            write_csv(self.directions, staging / "directions.csv")
            write_csv(self.modes, staging / "modes.csv")
            page = observability_report(self.title, self)
            page.write(staging / "report.html", staging / "figures")
        return Path(folder)

    def __repr__(self) -> str:
        return "\n".join([self.unknowns.round(3).to_string(), *self.findings])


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
    stated = {name.strip().lower(): _error(name, value) for name, value in (errors or {}).items()}
    if not 0 < scale <= 100:
        raise InputError(f"scale cannot be {scale:g}. Use more than 0, up to 100.")
    if not 2 <= draws <= MAX_DRAWS:
        raise InputError(f"draws cannot be {draws}. Use from 2 to {MAX_DRAWS:,}.")
    if seed < 0:
        raise InputError(f"seed cannot be {seed}. Use 0 or more.")
    chain = chain_of(load_plant(plant))
    found = analyse(chain, stated, scale, draws, seed)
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
    stated = {"discharge": discharge, "parameters": _listed(parameters)}
    document = Document.from_mapping(stated, "observability")
    settings, sample_min = document.validate(EkfSettings), loaded.practice.sample_min
    samples = math.ceil(parse_minutes(duration) / sample_min)
    if not 0 < samples <= MAX_OBSERVED_SAMPLES:
        cure = f"Use from 1 to {MAX_OBSERVED_SAMPLES:,} samples of {sample_min:g} min."
        raise InputError(f"the duration cannot be {quote(duration)}. {cure}")
    fitted = {name: s.instrument for name, s in loaded.signals.items() if s.instrument}
    if (names := _listed(readings)) is not None:
        read = [find_signal(loaded.signals, name, ["readings"]) for name in names]
        fitted = {name: fitted[name] for name in loaded.inputs if name in fitted}
        fitted |= {s.name: s.instrument or Instrument(noise=s.scale) for s in read}
    kalman = KalmanFilter(usual_point(loaded), fitted, sample_min, settings)
    if not kalman.read:
        raise InputError(f"no output is read. Choose from: {', '.join(loaded.outputs)}.")
    return Observability(**vars(insight(kalman, loaded, samples)), title=loaded.title)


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


def _listed(names: str | Sequence[str] | None) -> list[str] | None:
    if isinstance(names, str):
        return [name.strip() for name in names.split(",") if name.strip()]
    return None if names is None else list(names)


def _error(name: str, given: object) -> float:
    if not isinstance(given, int | float | str) or (value := to_unit(given, "")) < 0:
        raise InputError(f"the error of {quote(name)} cannot be {quote(given)}. Use 0 or more.")
    return value
