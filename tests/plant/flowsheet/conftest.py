import pytest

from sagmpc.core.yaml_files.documents import Document
from sagmpc.plant.flowsheet.solution import solve_flowsheet

SIEVES_MM = [32, 16, 8, 4, 2, 1, 0.5, 0.25, 0.125]
ORE = {
    "solids_tph": 100,
    "water_tph": 50,
    "sizes": {"type": "schuhmann", "size_mm": 32, "exponent": 0.5},
}


@pytest.fixture
def sheet():
    """A flowsheet with one feed, `ore`, unless another is given."""

    def make(units=None, **keys):
        data = {"type": "flowsheet", "sieves_mm": SIEVES_MM, "feeds": {"ore": ORE}}
        return Document.from_mapping(data | {"units": units or {}} | keys, "sheet")

    return make


@pytest.fixture
def solve(sheet):
    return lambda units=None, **keys: solve_flowsheet(sheet(units, **keys))
