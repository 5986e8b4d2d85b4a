import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

SIZES_MM = [2.36, 1.18, 0.6, 0.3, 0.15, 0.075, 0.038]


@pytest.fixture(scope="session")
def round_trip():
    """The simulated mill and its surveys, which the benchmark defines."""
    script = Path(__file__).parents[2] / "benchmarks" / "fit_plant.py"
    return SimpleNamespace(**runpy.run_path(str(script)))


@pytest.fixture
def write_table(tmp_path):
    """Writes streams, each a mapping of row labels to cells, as a survey table."""

    def write(streams):
        labels = list(dict.fromkeys(label for cells in streams.values() for label in cells))
        rows = [["item", *streams]]
        rows += [[label, *(s.get(label, "") for s in streams.values())] for label in labels]
        path = tmp_path / "survey.csv"
        path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows), encoding="utf-8")
        return path

    return write


@pytest.fixture(scope="session")
def closed_circuit():
    """True flows of a ball mill closed by a Plitt cyclone, worked out in NumPy alone."""
    edges = np.array([SIZES_MM[0] * 2**0.5, *SIZES_MM, SIZES_MM[-1] / 2])
    to_coarse = 0.25 + 0.75 * (1 - 0.5 ** ((np.sqrt(edges[1:] * edges[:-1]) / 0.14) ** 2))
    fresh = 2.0 * np.array([12, 20, 18, 14, 11, 8, 6, 11])
    grinding = 0.55 * np.eye(8) + 0.3 * np.eye(8, k=-1) + 0.15 * np.eye(8, k=-2)
    grinding[-1] += 1 - grinding.sum(axis=0)
    fed = np.linalg.solve(np.eye(8) - grinding * to_coarse, fresh)
    under = to_coarse * fed
    return {
        "fresh": ("", "sump", fresh, 60),
        "water": ("", "sump", 0 * fresh, 390),
        "pumped": ("sump", "cyclone", fed, 600 + 150),
        "under": ("cyclone", "ball mill", under, 300),
        "over": ("cyclone", "", fed - under, 450),
        "ground": ("ball mill", "sump", grinding @ under, 300),
    }


@pytest.fixture
def sample_circuit(closed_circuit):
    """Cells of a survey of that circuit: one flow, densities and sizes, with seeded noise."""

    def sample(seed=None):
        random = np.random.default_rng(seed)

        def noisy(value):
            return value * (1 + (seed is not None) * 0.05 * random.normal(size=np.shape(value)))

        streams = {}
        for name, (source, destination, ore, water) in closed_circuit.items():
            cells = streams[name] = {"from": source, "to": destination}
            cells["solids_pct"] = 100 * ore.sum() / (ore.sum() + noisy(water))
            if ore.any():
                masses = noisy(ore)
                cells |= dict(zip([*SIZES_MM, "pan"], 100 * masses / masses.sum(), strict=True))
        streams["fresh"]["solids_tph"] = noisy(200)
        return streams

    return sample
