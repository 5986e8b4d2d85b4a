"""Sets up the studies of what a plant's soft sensors can know, from a user's options."""

import math
import os
from collections.abc import Mapping, Sequence

from ..core.errors import InputError, quote
from ..core.signals import Instrument, find_signal
from ..core.units import parse_minutes, to_unit
from ..core.yaml_files.documents import Document
from ..estimator.inferential.chain import Chain, chain_of
from ..estimator.inferential.uncertainty import MAX_DRAWS, UncertaintyAnalysis, analyse
from ..estimator.kalman.ekf import EkfSettings, KalmanFilter
from ..estimator.kalman.observability import MAX_OBSERVED_SAMPLES, ObservabilityAnalysis, insight
from ..estimator.kalman.settings import Discharge
from ..plant.loading import load_plant
from ..plant.model import Plant
from ..plant.steady import usual_point

Names = str | Sequence[str] | None


def chain_uncertainty(
    plant: str | os.PathLike[str],
    errors: Mapping[str, float] | None,
    scale: float,
    draws: int,
    seed: int,
) -> tuple[Chain, UncertaintyAnalysis]:
    """The arguments are those of `sagmpc.uncertainty`."""
    stated = {name.strip().lower(): _error(name, value) for name, value in (errors or {}).items()}
    if not 0 < scale <= 100:
        raise InputError(f"scale cannot be {scale:g}. Use more than 0, up to 100.")
    if not 2 <= draws <= MAX_DRAWS:
        raise InputError(f"draws cannot be {draws}. Use from 2 to {MAX_DRAWS:,}.")
    if seed < 0:
        raise InputError(f"seed cannot be {seed}. Use 0 or more.")
    chain = chain_of(load_plant(plant))
    return chain, analyse(chain, stated, scale, draws, seed)


def filter_observability(
    loaded: Plant, readings: Names, parameters: Names, discharge: Discharge, duration: str
) -> ObservabilityAnalysis:
    """The arguments are those of `sagmpc.observability`."""
    stated = {"discharge": discharge, "parameters": _listed(parameters)}
    document = Document.from_mapping(stated, "observability")
    settings, sample_min = document.validate(EkfSettings), loaded.defaults.sample_min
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
    return insight(kalman, loaded, samples)


def _listed(names: str | Sequence[str] | None) -> list[str] | None:
    if isinstance(names, str):
        return [name.strip() for name in names.split(",") if name.strip()]
    return None if names is None else list(names)


def _error(name: str, given: object) -> float:
    if not isinstance(given, int | float | str) or (value := to_unit(given, "")) < 0:
        raise InputError(f"the error of {quote(name)} cannot be {quote(given)}. Use 0 or more.")
    return value
