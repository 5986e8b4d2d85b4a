"""Fits the secondary circuit of `northparkes-circuit` to the streams of the 1997 survey.

Run `python -m sagmpc.survey.secondary_fit`. Each unit is fitted alone, on its surveyed feed, to
its products' cumulative sizes in points and their flows in %. So the circulating load of the
closed circuit, and its pressure, are results and not targets.
"""

from collections.abc import Mapping
from importlib.resources import files

import casadi as ca
import numpy as np

from ..core.catalog import open_document
from ..plant.algebra import Vector
from ..plant.flowsheet.layout import Layout
from ..plant.sag.file import with_values
from ..plant.sizes.sieves import passing
from ..plant.stream import Stream
from ..plant.units.wiring import Wiring
from .balance.stream_table import StreamTable
from .least_squares import solve
from .plant_fit.circuit_survey import Known

# By unit, what is fitted. The search starts from the survey's own values (Apelt 2007, Fig. B.5).
_STARTS = {
    "ball_mill": {"log_rates.0": 0.827, "log_rates.1": 1.56, "log_rates.2": 3.41, "log_rates.3": 1},
    "trommel": {"d50c_mm": 12.13, "sharpness": 4.68},
    "secondary_cyclone": {
        "cut_constant": 4.6e-5,
        "water_constant": 18.89,
        "sharpness": 1.48,
        "fish_hook": 0.527,
    },
}
# Flows below this are printed to too few figures to be matched in %.
_LEAST_WATER_TPH = 10


def surveyed_streams() -> dict[str, Stream]:
    """The published streams, by code."""
    table = StreamTable(str(files(__package__) / "data" / "northparkes-streams.csv"))
    return {
        code: Known(
            s.solids_tph, s.water_tph, tuple(pct or 0 for pct in s.retained_pct or ())
        ).stream
        for code, s in table.samples.items()
    }


def fit_secondary() -> dict[str, float]:
    """The constants to four figures, by their dotted keys in the flowsheet."""
    layout = Layout(open_document("northparkes-circuit", "plant"))
    streams, fitted = surveyed_streams(), dict[str, float]()
    for name, starts in _STARTS.items():
        keys, first = [f"units.{name}.{key}" for key in starts], np.array(list(starts.values()))
        ratios = ca.SX.sym("ratios", len(keys))
        trial = dict(zip(keys, ca.vertsplit(ratios * first), strict=True))
        misfit = _misfit(layout, name, trial, streams)
        found = solve(ratios, misfit, np.ones(len(keys)), what=f"the fit of {name}", lower=0.01)
        fitted |= {k: float(f"{v:.4g}") for k, v in zip(keys, found.values * first, strict=True)}
    return fitted


def _misfit(
    layout: Layout, name: str, trial: Mapping[str, Vector], streams: Mapping[str, Stream]
) -> Vector:
    unit = with_values(layout.file, trial).units[name]
    wiring, parts = Wiring(layout.site, steady=True, streams=dict(streams)), []
    wiring.add(name, unit, unit.feed, "")
    for code in unit.outlets().values():
        made, known = wiring.streams[code], streams[code]
        parts += [
            passing(made.ore_tph) - passing(known.ore_tph),
            made.solids_tph / known.solids_tph - 1,
        ]
        if known.water_tph > _LEAST_WATER_TPH:
            parts.append(made.water_tph / known.water_tph - 1)
    return 100 * ca.vertcat(*parts)


if __name__ == "__main__":
    print("\n".join(f"{key}: {value:g}" for key, value in fit_secondary().items()))
