"""One run as a parcel that any process can carry out, with or without the sender's files."""

import hashlib
import json
import os
import sys
import tempfile
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from importlib.resources import files as package_folder
from modulefinder import ModuleFinder
from pathlib import Path
from typing import Any

from ..core.catalog import locate, shipped
from ..core.documents import Document, dump_yaml
from ..core.errors import FieldError, InputError, Keys, SagmpcError, dotted, quote
from ..core.limits import MEGABYTE
from ..core.output import safe_name, write_text
from ..core.text import read_bytes
from ..scenarios.schema import Scenario
from ..scenarios.setup import prepare
from .assembly import OwnCode
from .measures import measured
from .outcome import run_all

MAX_SENT_BYTES = 20 * MEGABYTE
"""Of each file that travels with a run."""

_RUNNING_PACKAGES = ("core", "plant", "estimator", "controller", "scenarios", "harness")
# Building CasADi expressions is not safe in threads, and a real cluster's workers may have many.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Job:
    """A scenario as JSON, and the files that it names, by their path from its folder."""

    scenario: str
    files: Mapping[str, bytes]
    key: str
    """The same only for the same scenario, files and code, and so for the same result."""

    def write(self, path: Path) -> None:
        """Save it as a scenario file, with its files beside it."""
        write_text(path, dump_yaml(json.loads(self.scenario)))
        self.unpack(path.parent)

    def unpack(self, folder: Path) -> None:
        """Put its files in a folder."""
        for name, content in self.files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)


@dataclass(frozen=True)
class Record:
    """What came of a job: its measures, or why there are none."""

    measures: Mapping[str, float]
    reason: str = ""


class _Finder(ModuleFinder):
    def find_module(self, name: str, path: Any, parent: Any = None) -> Any:
        try:
            return super().find_module(name, path, parent)
        except AttributeError:  # it trips on a plain folder that has a module's name
            raise ImportError(name) from None


class Packer:
    """Makes jobs, reading each file once. Paths start from the first folder that has them."""

    def __init__(self, folders: Sequence[Path], *, allow_code: bool) -> None:
        self._folders, self._allow_code = folders, allow_code
        self._read: dict[Path, tuple[bytes, str]] = {}
        self._modules: dict[str, dict[str, Path]] = {}
        self._shipped = {item.path: name for name, item in shipped("plant").items()}
        self._paths: dict[str, Path] = {}

    def pack(self, scenario: Scenario, controller: str | None = None) -> Job:
        """A job for one controller of a scenario, or for all."""
        data = scenario.model_dump(mode="json", exclude_none=True)
        if controller is not None:
            # What cannot alter the result must not alter the key.
            data |= {"title": "", "description": "", "report": {}}
            data["controllers"] = {controller: data["controllers"][controller]}
        paths: dict[str, Path] = {}
        for keys, holder in _references(data):
            if keys[-1] == "object":
                paths |= self._code(holder["object"], keys)
            elif (path := self._path(holder[keys[-1]], keys)) in self._shipped:
                holder[keys[-1]] = self._shipped[path]
            else:
                holder[keys[-1]] = f"files/{self._file(path, keys)[1][:6]}-{safe_name(path.name)}"
                paths[holder[keys[-1]]] = path
        text = json.dumps(data)
        digests = [f"{name} {self._file(path)[1]}" for name, path in paths.items()]
        key = _digest("\n".join([_code_digest(), text, *digests]).encode())
        return Job(text, {name: self._file(path)[0] for name, path in paths.items()}, key)

    def paths(self, document: Document) -> dict[str, str]:
        """The full path of each plant and table that a scenario names, by dotted key."""
        with document.located():
            return {
                dotted(keys): str(self._path(holder[keys[-1]], keys).absolute())
                for keys, holder in _references(document.data)
                if keys[-1] != "object"
            }

    def _path(self, name: str, keys: Keys) -> Path:
        if name not in self._paths:
            holding = (f for f in self._folders if os.path.isfile(f / name))  # noqa: PTH113
            home = next(holding, self._folders[-1])
            try:
                is_table = str(keys[-1]).strip().lower() == "file"
                self._paths[name] = home / name if is_table else locate(name, "plant", beside=home)
            except InputError as error:
                raise FieldError(keys, str(error)) from None
        return self._paths[name]

    def _code(self, named: str, keys: Keys) -> dict[str, Path]:
        """A module and those it imports, as far as they are the user's own and not installed."""
        if not self._allow_code:
            cure = "If you trust it, add --allow-code (allow_code=True in Python)."
            raise FieldError(keys, f"the runs would import the Python code {quote(named)}. {cure}")
        module = named.split(":", maxsplit=1)[0].strip()
        if module not in self._modules:
            folders = [folder.resolve() for folder in (*self._folders, Path())]
            finder = _Finder([str(folder) for folder in folders])
            # What cannot be found or read here is installed, or fails with its reason in the run.
            with suppress(ImportError, SyntaxError, ValueError):
                finder.import_hook(module)
            found = (getattr(m, "__file__", None) for m in finder.modules.values())
            self._modules[module] = {
                next(p.relative_to(f) for f in folders if p.is_relative_to(f)).as_posix(): p
                for p in map(Path, filter(None, found))
            }
        return self._modules[module]

    def _file(self, path: Path, keys: Keys = ()) -> tuple[bytes, str]:
        if path not in self._read:
            try:
                content = read_bytes(path, MAX_SENT_BYTES)
            except InputError as error:
                raise FieldError(keys, str(error)) from None
            self._read[path] = content, _digest(content)
        return self._read[path]


def _references(node: Any, keys: Keys = ()) -> Iterator[tuple[Keys, Any]]:
    """The keys of each name of a file or of code, and the mapping that holds it."""
    for key, item in list(node.items() if isinstance(node, dict) else enumerate(node)):
        word = str(key).strip().lower()
        if isinstance(item, str) and word in ("plant", "model", "file", "object"):
            yield (*keys, "object" if word == "object" else key), node
        elif isinstance(item, dict | list) and not (word == "options" and keys != ("controllers",)):
            yield from _references(item, (*keys, key))


def run_job(job: Job) -> Record:
    """Carry a job out. It never raises, since one failed run must not end a study."""
    with _ONE_AT_A_TIME, tempfile.TemporaryDirectory(prefix="sagmpc-") as scratch:
        folder = Path(scratch).resolve()
        try:
            job.unpack(folder)
            setup = prepare(Document(json.loads(job.scenario), "scenario", folder / "scenario"))
            # A packer lets code into a job only if it was allowed.
            (run,) = run_all(setup, OwnCode(allowed=True)).runs.values()
            return Record(measured(setup, run))
        except (Exception, SystemExit) as error:
            kind = "" if isinstance(error, SagmpcError) else f"{type(error).__name__}: "
            reason = str(error).removeprefix("scenario: ").replace(str(folder), ".")
            return Record({}, " ".join(f"{kind}{reason}".split()))
        finally:
            _forget_modules(job, folder)


def _forget_modules(job: Job, folder: Path) -> None:
    """A worker outlives a study, and the next may bring other code under the same names."""
    for name in job.files:
        module = name.removesuffix(".py").removesuffix("/__init__").replace("/", ".")
        if Path(getattr(sys.modules.get(module), "__file__", None) or "").is_relative_to(folder):
            del sys.modules[module]


@cache
def _code_digest() -> str:
    """Of the source itself, since a checkout changes without a change of version."""
    contents = [version("casadi").encode()]
    for package in _RUNNING_PACKAGES:
        paths = Path(str(package_folder(f"sagmpc.{package}"))).rglob("*.py")
        contents += [path.read_bytes() for path in sorted(paths)]
    contents += [item.path.read_bytes() for item in shipped("plant").values()]
    return _digest(b"".join(contents))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:24]
