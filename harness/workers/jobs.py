"""One run as a parcel that any process can carry out, with or without the sender's files."""

import json
import sys
import tempfile
import threading
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from ...core.errors import SagmpcError
from ...core.results import Files, write_files
from ...core.yaml_files.documents import Document, dump_yaml
from ...plant.own_code import permit
from ...scenarios.setup import prepare
from ..loop.assembly import OwnCode
from ..loop.outcome import run_all
from .deadline import TimeLimitPassed, within
from .measures import measured

# Building CasADi expressions is not safe in threads, and a real cluster's workers may have many.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Job:
    """A scenario as JSON, and the files that it names, by their path from its folder."""

    scenario: str
    files: Mapping[str, bytes]
    key: str
    """The same only for the same scenario, files and code, and so for the same result."""
    time_limit_s: float | None = None
    allow_code: bool = False

    def saved_as(self, name: str) -> Files:
        """It as a scenario file of this name, with its files beside it."""
        beside = {str(PurePosixPath(name).parent / n): content for n, content in self.files.items()}
        return {name: dump_yaml(json.loads(self.scenario)), **beside}


@dataclass(frozen=True)
class Record:
    """What came of a job: its measures, or why there are none."""

    measures: Mapping[str, float]
    reason: str = ""


def run_job(job: Job) -> Record:
    """Carry a job out. It never raises, since one failed run must not end a study."""
    with _ONE_AT_A_TIME, tempfile.TemporaryDirectory(prefix="sagmpc-") as scratch:
        folder = Path(scratch).resolve()
        try:
            write_files(folder, job.files)
            return within(job.time_limit_s, lambda: _recorded(job, folder))
        except TimeLimitPassed:
            return Record({}, f"it passed the time limit of {job.time_limit_s:g} s.")
        except (Exception, SystemExit) as error:
            kind = "" if isinstance(error, SagmpcError) else f"{type(error).__name__}: "
            reason = str(error).removeprefix("scenario: ").replace(str(folder), ".")
            return Record({}, " ".join(f"{kind}{reason}".split()))
        finally:
            _forget_modules(job, folder)


def _recorded(job: Job, folder: Path) -> Record:
    with permit(job.allow_code):
        setup = prepare(Document(json.loads(job.scenario), "scenario", folder / "scenario"))
    # A packer lets code into a job only if it was allowed.
    (run,) = run_all(setup, OwnCode(allowed=True)).runs.values()
    return Record(measured(setup, run))


def _forget_modules(job: Job, folder: Path) -> None:
    """A worker outlives a study, and the next may bring other code under the same names."""
    for name in job.files:
        module = name.removesuffix(".py").removesuffix("/__init__").replace("/", ".")
        if Path(getattr(sys.modules.get(module), "__file__", None) or "").is_relative_to(folder):
            del sys.modules[module]
