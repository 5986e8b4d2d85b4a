"""Runs as plain numbers, which outlast their plant file and the server."""

import io
from dataclasses import dataclass
from typing import Self

import numpy as np
from pydantic import BaseModel

from ..core.output import plain
from ..harness.loop.metrics import heading
from ..plant.algebra import Array
from .edits import Basis
from .runs import Tried


class _Facts(BaseModel):
    basis: Basis
    keys: dict[str, str]
    """Of each controller's run."""
    signals: list[str]
    scores: dict[str, dict[str, int | float | None]]
    """By controller, and then by measure."""
    headings: dict[str, str]


@dataclass(frozen=True, eq=False)
class RunRecord:
    """All that a comparison shows of some runs."""

    facts: _Facts
    time_min: Array
    values: Array
    """By controller, signal and sample."""

    @classmethod
    def of(cls, tried: Tried) -> Self:
        """Of runs that are still in memory."""
        setup, table = tried.outcome.setup, tried.outcome.table
        signals = list(setup.plant.signals)
        facts = _Facts(
            basis=tried.basis,
            keys=tried.keys,
            signals=signals,
            scores=plain(table.to_dict("index")),
            headings={key: heading(setup, key) for key in table.columns},
        )
        values = [run.frame[signals].to_numpy(float).T for run in tried.outcome.runs.values()]
        return cls(facts, setup.times_min, np.array(values))

    def courses(self, signal: str) -> dict[str, Array]:
        """By controller. Empty if that plant had no such signal."""
        if signal not in self.facts.signals:
            return {}
        rows = self.values[:, self.facts.signals.index(signal)]
        return dict(zip(self.facts.keys, rows, strict=True))

    def packed(self) -> bytes:
        """As an NPZ file."""
        file, facts = io.BytesIO(), np.frombuffer(self.facts.model_dump_json().encode(), np.uint8)
        np.savez_compressed(file, facts=facts, time_min=self.time_min, values=self.values)
        return file.getvalue()

    @classmethod
    def unpacked(cls, content: bytes) -> Self:
        """From `packed`."""
        with np.load(io.BytesIO(content), allow_pickle=False) as file:
            facts = _Facts.model_validate_json(file["facts"].tobytes())
            return cls(facts, file["time_min"], file["values"])
