"""Reads a logged test, and what is asked of it, into a request for identification."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace

from ...core.errors import InputError, quote, suggest
from ...core.logs.parts import LogSource
from ...core.yaml_files.documents import Document
from ...plant.opening import open_plant
from ..linear.arguments import duration
from . import logged_test
from .identified import Request

Source = str | os.PathLike[str]


@dataclass(frozen=True)
class LoggedSignals:
    """As `sagmpc.identify` takes them."""

    inputs: list[str]
    outputs: list[str]
    integrating: list[str]


def read_request(
    data: LogSource,
    validate: LogSource | None,
    plant: Source | None,
    named: LoggedSignals,
    hold_out: float,
    sample: str | None,
    reader: Mapping[str, object] | None,
) -> Request:
    """Check the options, and put the logs on one time step."""
    if not 0 <= hold_out <= 0.5:
        raise InputError(f"--hold-out cannot be {hold_out:g}. Use a share from 0 to 0.5.")
    sample_min, inputs, outputs = duration(sample, "--sample"), named.inputs, named.outputs
    options = Document.from_mapping(reader or {}, "--read").validate(logged_test.ReaderOptions)
    stated = None if plant is None else open_plant(plant)
    names = [*inputs, *outputs, *(stated.signals if stated else ())]
    history = logged_test.open_log(data, names, options)
    like = stated or logged_test.likest_plant(history)
    channels = logged_test.find_channels(history, like, inputs, outputs)
    log, unseen = logged_test.resampled(history, channels, sample_min), None
    if validate is not None:
        second = logged_test.open_log(validate, [channel.column for channel in channels], options)
        unseen = logged_test.resampled(second, channels, log.sample_min)
        log = replace(log, notes=(*log.notes, *(f"{unseen.name}: {n}" for n in unseen.notes)))
    ramps = [name.strip().lower() for name in named.integrating]
    for name in ramps:
        if name not in log.outputs:
            cure = suggest(name, log.outputs.columns)
            raise InputError(f"--integrating: {quote(name)} is not one of the outputs.{cure}")
    return Request(log, channels, like, stated is not None, ramps, unseen, hold_out)
