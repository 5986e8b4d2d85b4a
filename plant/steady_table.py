"""A steady state as numbers: its signals, and its streams with their sizes."""

from dataclasses import dataclass
from typing import Any

import casadi as ca
import pandas as pd

from .algebra import TINY, to_array
from .sizes import Sieves, passing_size
from .steady import OperatingPoint
from .stream import Stream


@dataclass(frozen=True, eq=False)
class SteadyState:
    """Signals by name, and streams by code."""

    title: str
    signals: dict[str, float]
    units: dict[str, str]
    sieves: Sieves | None
    flows: dict[str, Stream]

    @property
    def streams(self) -> pd.DataFrame:
        """One row for each stream."""
        rows = {
            code: {key: value for key, value in entry.items() if key != "retained_pct"}
            for code, entry in self.to_dict()["streams"].items()
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("stream")

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        if self.sieves is None:
            return {"signals": self.signals, "streams": {}}
        streams = {code: stream_entry(self.sieves, flow) for code, flow in self.flows.items()}
        sieves_mm = list(self.sieves.apertures_mm)
        return {"signals": self.signals, "sieves_mm": sieves_mm, "streams": streams}


def stream_entry(sieves: Sieves, stream: Stream) -> dict[str, Any]:
    """A numeric stream as JSON holds it."""
    solids_tph = float(stream.solids_tph)
    return {
        "solids_tph": solids_tph,
        "water_tph": float(stream.water_tph),
        "solids_pct": float(stream.solids_pct),
        "p80_mm": float(passing_size(sieves, stream.ore_tph)),
        "retained_pct": (100 * to_array(stream.ore_tph) / max(solids_tph, TINY)).tolist(),
    }


def tabulate(point: OperatingPoint) -> SteadyState:
    """The signals and streams at a point."""
    plant, eq = point.plant, point.plant.equations
    columns = [plant.closed(ca.vertcat(s.ore_tph, s.water_tph)) for s in eq.streams.values()]
    function = ca.Function("streams", [eq.states, eq.taps, eq.parameters], columns)
    values = function.call(list(point.arguments))
    flows = {code: Stream(v[:-1], v[-1]) for code, v in zip(eq.streams, values, strict=True)}
    units = {name: signal.unit for name, signal in plant.signals.items()}
    return SteadyState(plant.title, point.signals(), units, plant.sieves, flows)
