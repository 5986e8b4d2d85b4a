"""What the page may ask for. Nothing is kept here but runs, so tabs cannot disturb each other."""

import base64
import hashlib
import io
import json
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, Field, ValidationError

from .._curves import curves
from ..core.catalog import shipped
from ..core.errors import InputError, SagmpcError, quote
from ..core.output import plain, write_text
from ..core.text import confined_to
from ..figures.run.trends import objective_in_words
from ..harness.loop.assembly import OwnCode
from ..harness.loop.outcome import Outcome, Progress, scenario_data
from ..plant.curves.curve_set import CurveSet
from ..scenarios.schema import Scenario
from ..scenarios.setup import Setup
from .charge_plane import charge_plane
from .comments import with_comments
from .comparison import Earlier, compared_trends, scores
from .drafts import SUFFIXES, ScenarioDraft, choices, document_of, open_draft, under
from .drawings import circuit, cross_section
from .draws import DRAWS, try_draws
from .printing import printed_sketch, printed_table, printed_trends
from .runs import RunStore, Tried, run_keys

_KEPT_CURVES = 8
_PRINT_DPI = 300


class EarlierDraft(ScenarioDraft):
    """A pin, or the previous runs. They are made again if they are no longer kept."""

    label: str
    key: str
    controller: str | None = None


class PageRequest(BaseModel):
    """Each action reads the fields that it needs."""

    draft: ScenarioDraft = ScenarioDraft(source="", data={})
    earlier: list[EarlierDraft] = Field(default=[], max_length=20)
    name: str = ""
    """A file, a shipped name or a controller."""
    text: str = ""
    overwrite: bool = False
    key: str = ""
    time_min: float = 0.0
    window: tuple[float, float] = (0.0, 1.0)
    off: list[str] = []
    sketch: dict[str, Any] | None = None
    table: dict[str, Any] | None = None
    format: Literal["pdf", "svg", "png"] = "pdf"


class Workbench:
    """Reads and writes under `folder` alone, but for reading the files that ship."""

    ACTIONS = ("start", "open", "run", "moment", "contours", "draws", "save", "export")

    def __init__(self, folder: Path, scenario: str, *, allow_code: bool = False) -> None:
        self._folder, self._allow_code = folder.resolve(), allow_code
        own = {item.path.parent for item in shipped("scenario", "plant").values()}
        self._readable = [self._folder, *own]
        self._store = RunStore(OwnCode(allow_code))
        self._curves: dict[str, CurveSet | str] = {}
        with confined_to(self._readable):
            self._first = open_draft(self._folder, scenario)["source"]

    def do(self, action: str, body: bytes, progress: Progress) -> Any:
        """The answer to a request, as data for JSON."""
        try:
            request = PageRequest.model_validate_json(body)
        except ValidationError as error:
            raise InputError(f"a bad request: {error.errors()[0]['msg']}.") from None
        with confined_to(self._readable):
            return getattr(self, f"_{action}")(request, progress)

    def _start(self, request: PageRequest, progress: Progress) -> dict[str, Any]:
        return {
            "schema": Scenario.model_json_schema(),
            "first": self._first,
            "folder": hashlib.sha256(bytes(self._folder)).hexdigest()[:12],
            "draws": DRAWS,
            **choices(self._folder),
        }

    def _open(self, request: PageRequest, progress: Progress) -> dict[str, Any]:
        return open_draft(self._folder, request.name)

    def _prepared(self, draft: ScenarioDraft) -> Setup:
        return self._store.prepare(document_of(draft, self._folder))

    def _run(self, request: PageRequest, progress: Progress) -> dict[str, Any]:
        setup = self._prepared(request.draft)
        now, ran = self._store.run(setup, progress)
        earlier, notes = self._earlier(request, progress)
        return {
            "key": now.key,
            "ran": ran,
            "notes": notes,
            "controllers": list(now.keys),
            "end_min": float(setup.times_min[-1]),
            "sample_min": setup.sample_min,
            "filled": scenario_data(setup),
            "signals": {
                name: {"label": signal.label, "unit": signal.unit, "kind": signal.kind}
                for name, signal in setup.plant.signals.items()
            },
            "parameters": list(dict.fromkeys(p.name for p in setup.plant.parameters)),
            "trends": compared_trends(now, earlier).data(),
            "scores": scores(now, earlier),
        }

    def _earlier(self, request: PageRequest, progress: Progress) -> tuple[list[Earlier], list[str]]:
        found, notes = [], []
        for other in request.earlier:
            try:
                if self._store.has(other.key):
                    tried = self._store.find(other.key)
                else:
                    tried = self._store.run(self._prepared(other), progress)[0]
            except SagmpcError as error:
                notes.append(f"{other.label} cannot be run again: {error}")
            else:
                found.append(Earlier(other.label, tried, other.controller))
        return found, notes

    def _moment(self, request: PageRequest, progress: Progress) -> dict[str, Any]:
        outcome = self._store.find(request.key).outcome
        setup, name = outcome.setup, request.name
        run = outcome.runs.get(name) or list(outcome.runs.values())[-1]
        sample = int(np.abs(setup.times_min - request.time_min).argmin())
        row = run.frame.iloc[sample]
        values = {signal: float(row[signal]) for signal in setup.plant.signals}
        known = self._curves.get(_curves_key(self._store.find(request.key)))
        sketches = {
            "circuit": circuit(setup.plant, values),
            "section": cross_section(setup.plant, values),
            "plane": charge_plane(known, run.frame, sample)
            if isinstance(known, CurveSet)
            else None,
        }
        made = [p for p in run.predictions if p.time_min[0] <= row["time_min"] + 1e-9][-1:]
        plans = [
            {
                "time_min": plan.time_min.tolist(),
                "values": {
                    signal: plain(trajectory.tolist()) for signal, trajectory in plan.values.items()
                },
                "held": setup.plant.inputs,
            }
            for plan in made
        ]
        return {
            "time_min": float(row["time_min"]),
            "plan": next(iter(plans), None),
            "status": row["solver_status"],
            **{state: _objectives(outcome, row[state]) for state in ("active", "given_up")},
            "sketches": {view: s.data() for view, s in sketches.items() if s is not None},
            "contours": None if known is None else known if isinstance(known, str) else "",
        }

    def _contours(self, request: PageRequest, progress: Progress) -> None:
        tried = self._store.find(request.key)
        setup, key = tried.outcome.setup, _curves_key(tried)
        if key in self._curves:
            return
        # A family of one, at the value that it has anyway, asks for no further curve.
        start = setup.model.signals()
        one = {name: [start[name]] for name in setup.plant.names("disturbance")[:1]}
        try:
            self._curves[key] = curves(setup.plant_files["plant",], setup.scenario.start, vary=one)
        except SagmpcError as error:
            self._curves[key] = str(error).rpartition(": ")[2]
        if len(self._curves) > _KEPT_CURVES:
            del self._curves[next(iter(self._curves))]

    def _draws(self, request: PageRequest, progress: Progress) -> dict[str, Any]:
        setup = self._prepared(request.draft)
        return try_draws(setup, allow_code=self._allow_code, progress=progress)

    def _save(self, request: PageRequest, progress: Progress) -> dict[str, Any]:
        name = request.name.strip()
        if not name.lower().endswith(SUFFIXES):
            raise InputError(f"{quote(name)} is no name for a scenario. End it in .yaml.")
        path, keys = under(self._folder, name), run_keys(self._prepared(request.draft))
        moved = None
        with suppress(InputError):
            moved = run_keys(self._prepared(ScenarioDraft(source=name, data=request.draft.data)))
        if moved != keys:
            raise InputError(
                "the files that the scenario names would not be found from there. "
                "Save it in the folder that it came from."
            )
        if not request.overwrite and (path.is_symlink() or path.exists()):
            return {"exists": True}
        write_text(path, with_comments(request.text, request.draft.data))
        return open_draft(self._folder, name)

    def _export(self, request: PageRequest, progress: Progress) -> str:
        if request.sketch is not None:
            drawing = printed_sketch(request.sketch)
        elif request.table is not None:
            drawing = printed_table(request.table)
        else:
            earlier = self._earlier(request, progress)[0]
            trends = compared_trends(self._store.find(request.key), earlier)
            drawing = printed_trends(trends, request.window, request.off)
        file = io.BytesIO()
        drawing.savefig(file, format=request.format, dpi=_PRINT_DPI)
        return base64.b64encode(file.getvalue()).decode()


def _objectives(outcome: Outcome, cell: str) -> list[str]:
    signals = outcome.setup.plant.signals
    return [
        objective_in_words(outcome, a) if a.rpartition(".")[0] in signals else a
        for a in cell.split()
    ]


def _curves_key(tried: Tried) -> str:
    setup = tried.outcome.setup
    return json.dumps([str(setup.plant_files["plant",]), setup.scenario.start, id(setup.plant)])
