"""Makes jobs: gathers the plants, tables and code that a scenario names, to travel with it."""

import hashlib
import json
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from importlib.metadata import version
from importlib.resources import files as package_folder
from modulefinder import ModuleFinder
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

from ...core.catalog import locate, shipped
from ...core.errors import FieldError, InputError, Keys, dotted, quote
from ...core.limits import MEGABYTE
from ...core.output import safe_name
from ...core.schema import FORMAT
from ...core.text import read_bytes
from ...core.yaml_files.documents import Document
from ...plant.flowsheet.copying import plant_copies, shipped_name
from ...scenarios.schema import Scenario
from .jobs import Job

MAX_SENT_BYTES = 20 * MEGABYTE
"""Of each file that travels with a run."""

_PLANT_KEYS, _TABLE_KEY, _CODE_KEY = ("plant", "model"), "file", "object"
_RUNNING_PACKAGES = ("core", "plant", "estimator", "controller", "scenarios", "harness")
_FOLDER = "files"

Files = dict[str, bytes]


class Packer:
    """Reads each file once. A path starts from the first of the folders that has it."""

    def __init__(self, folders: Sequence[Path], *, allow_code: bool) -> None:
        self._folders, self._allow_code = folders, allow_code
        self._copies: dict[str, tuple[str, Files]] = {}
        self._modules: dict[str, Files] = {}
        self._plants: dict[str, Files] = {}

    def pack(self, scenario: Scenario, controller: str | None = None) -> Job:
        """A job for one controller of a scenario; or for all, as a user would write it."""
        data = scenario.model_dump(mode="json", exclude_none=True, exclude_unset=controller is None)
        if controller is not None:
            # What cannot alter the result must not alter the key.
            data = {k: v for k, v in data.items() if k not in ("title", "description", "report")}
            data["controllers"] = {controller: data["controllers"][controller]}
        files, code = Files(), Files()
        for keys, holder in _references(data):
            name = holder[keys[-1]]
            with _at(keys):
                if keys[-1] == _CODE_KEY:
                    code |= self._code(name)
                    continue
                if name not in self._copies:
                    self._copies[name] = self._copy(_find(name, keys, self._folders), keys)
            copy, needed = self._copies[name]
            holder[keys[-1]] = f"{_FOLDER}/{copy}" if needed else copy
            files |= needed
            with _at(keys):
                code |= self._plant_code(name, keys)
        for kind, name in data.get("laws", {}).items():
            with _at(("laws", kind)):
                code |= self._code(name) if ":" in name else {}
        # A copy's name holds a digest of its content, so the text stands for those files too.
        text = json.dumps({"format": FORMAT, **data})
        key = _digest(b"\0".join([_source_digest().encode(), text.encode(), *code.values()]))
        return Job(text, files | code, key, allow_code=self._allow_code)

    def paths(self, document: Document) -> dict[str, str]:
        """The full path of each plant and table that a scenario names, by dotted key."""
        return {
            dotted(keys): str(_find(holder[keys[-1]], keys, self._folders).absolute())
            for keys, holder in _references(document.data)
            if _word(keys) != _CODE_KEY
        }

    def _copy(self, path: Path, keys: Keys) -> tuple[str, Files]:
        """A file's new name, and it and whatever it names. A shipped plant needs no copy."""
        if name := shipped_name(path):
            return name, {}
        if _word(keys) == _TABLE_KEY:
            content = read_bytes(path, MAX_SENT_BYTES)
            name = f"{_digest(content)[:12]}-{safe_name(path.name)}"
            return name, {f"{_FOLDER}/{name}": content}
        digest = _digest("".join(plant_copies(path, "plant.yaml").values()).encode())
        name = f"{digest[:12]}-{safe_name(path.name)}"
        return name, {
            f"{_FOLDER}/{n}": text.encode() for n, text in plant_copies(path, name).items()
        }

    def _plant_code(self, name: str, keys: Keys) -> Files:
        """The laws and units that a plant's files name."""
        if name not in self._plants and _word(keys) != _TABLE_KEY:
            path, texts = _find(name, keys, self._folders), self._copies[name][1].values()
            named = (n for text in texts for n in _code_names(YAML(typ="safe").load(text)))
            found = (self._code(each, path.parent) for each in named)
            self._plants[name] = {file: text for files in found for file, text in files.items()}
        return self._plants.get(name, {})

    def _code(self, named: str, *first: Path) -> Files:
        """A module and those it imports, as far as they are the user's own and not installed."""
        if not self._allow_code:
            cure = "If you trust it, add --allow-code (allow_code=True in Python)."
            raise InputError(f"the runs would import the Python code {quote(named)}. {cure}")
        module = named.split(":", maxsplit=1)[0].strip()
        if module not in self._modules:
            folders = [folder.resolve() for folder in (*first, *self._folders, Path())]
            finder = _Finder([str(folder) for folder in folders])
            # What cannot be found or read here is installed, or fails with its reason in the run.
            with suppress(ImportError, SyntaxError, ValueError):
                finder.import_hook(module)
            self._modules[module] = {
                name: read_bytes(path, MAX_SENT_BYTES) for name, path in finder.found.items()
            }
        return self._modules[module]


class _Finder(ModuleFinder):
    """Follows imports without running them, and notes each source file by its import path."""

    def __init__(self, folders: list[str]) -> None:
        super().__init__(folders)
        self.found: dict[str, Path] = {}

    def load_module(self, fqname: str, fp: Any, pathname: str, file_info: Any) -> Any:
        if pathname and (path := Path(pathname)).suffix == ".py":
            ending = "/__init__.py" if path.stem == "__init__" else ".py"
            self.found[fqname.replace(".", "/") + ending] = path
        return super().load_module(fqname, fp, pathname, file_info)

    def find_module(self, name: str, path: Any, parent: Any = None) -> Any:
        try:
            return super().find_module(name, path, parent)
        except AttributeError:  # it trips on a plain folder that has a module's name
            raise ImportError(name) from None


def _references(node: Any, keys: Keys = ()) -> Iterator[tuple[Keys, Any]]:
    """The keys of each name of a file or of code, and the mapping that holds it."""
    for key, item in list(node.items() if isinstance(node, dict) else enumerate(node)):
        word = _word((key,))
        if isinstance(item, str) and word in (*_PLANT_KEYS, _TABLE_KEY, _CODE_KEY):
            yield (*keys, key), node
        elif isinstance(item, dict | list) and (word != "options" or keys == ("controllers",)):
            yield from _references(item, (*keys, key))


def _code_names(node: Any, inside_laws: bool = False) -> Iterator[str]:
    """Each `module:name` in a plant file, however its keys are spelt."""
    for key, item in node.items() if isinstance(node, dict) else ():
        if isinstance(item, str) and ":" in item and (inside_laws or _word((key,)) == _CODE_KEY):
            yield item
        yield from _code_names(item, _word((key,)) == "laws")


def _word(keys: Keys) -> str:
    return str(keys[-1]).strip().lower()


def _find(name: str, keys: Keys, folders: Sequence[Path]) -> Path:
    home = next((f for f in folders if os.path.isfile(f / name)), folders[-1])  # noqa: PTH113
    return home / name if _word(keys) == _TABLE_KEY else locate(name, "plant", beside=home)


@contextmanager
def _at(keys: Keys) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise FieldError(keys, str(error)) from None


@cache
def _source_digest() -> str:
    """Of the source itself, since a checkout changes without a change of version."""
    contents = [version("casadi").encode()]
    for package in _RUNNING_PACKAGES:
        paths = Path(str(package_folder(f"sagmpc.{package}"))).rglob("*.py")
        contents += [path.read_bytes() for path in sorted(paths)]
    contents += [item.path.read_bytes() for item in shipped("plant").values()]
    return _digest(b"".join(contents))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:24]
