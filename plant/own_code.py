"""A user's own Python code: whether a file may name it, importing it, and calling it on symbols."""

import hashlib
import inspect
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from functools import lru_cache
from importlib import import_module
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path
from typing import Any

import casadi as ca

from ..core.errors import FieldError, Keys, quote

CODE_NAME = r"^[^:]+:[^:]+$"
_AS_FLOAT = ca.SX.__float__
_USE_CASADI = "Its numbers are symbols, so use CasADi's functions in place of NumPy, math and if."


@dataclass(frozen=True)
class Permission:
    """What the plant files that are read may do."""

    allowed: bool = False
    describing: bool = False
    """Nothing will be computed, so a law that is not allowed can be left out."""
    laws: Mapping[str, str] = field(default_factory=dict)
    """Names in place of those in any plant file, by kind of law."""
    folders: tuple[Path, ...] = ()
    passed: Mapping[str, Callable[..., Any]] = field(default_factory=dict)
    """Functions from Python, by the name that they are recorded under. They need no leave."""
    imported: dict[str, Callable[..., Any]] = field(default_factory=dict)
    """For a file that is checked again, away from its folder."""


_permission: ContextVar[Permission | None] = ContextVar("permission", default=None)


def permission() -> Permission:
    """The one in force."""
    return _permission.get() or Permission()


@contextmanager
def permit(
    allowed: bool = False,
    laws: Mapping[str, Callable[..., Any] | str] | None = None,
    folder: Path | None = None,
    *,
    describing: bool = False,
) -> Iterator[None]:
    """Add to the permission in force. `folder` is then searched first."""
    now, names = permission(), law_names(laws or {})
    passed = {names[kind]: law for kind, law in (laws or {}).items() if callable(law)}
    wider = replace(
        now,
        allowed=now.allowed or allowed,
        describing=now.describing or describing,
        laws={**now.laws, **names},
        folders=now.folders if folder is None else (folder, *now.folders),
        passed={**now.passed, **passed},
    )
    token = _permission.set(wider)
    try:
        yield
    finally:
        _permission.reset(token)


def law_names(laws: Mapping[str, Callable[..., Any] | str]) -> dict[str, str]:
    """As a file would name them. What cannot be imported is told apart by its kind."""
    names = {}
    for kind, law in laws.items():
        own = getattr(law, "__qualname__", "<>")
        name = f"{getattr(law, '__module__', '')}:{f'<{kind}>' if '<' in own else own}"
        names[kind] = name if callable(law) else law
    return names


class OwnEquations(dict[str, dict[str, str]]):
    """The record of each law and unit of a plant that is not the stock one, by its key."""


@dataclass(frozen=True)
class OwnFunction:
    """A function that a plant calls as it is built. A pickle keeps only its name."""

    name: str
    function: Callable[..., Any] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return OwnFunction, (self.name,)

    @property
    def record(self) -> dict[str, str]:
        """Its name, and where it can be read a digest of its source."""
        with suppress(OSError, TypeError):
            source = inspect.getsource(self.function)  # type: ignore[arg-type]
            return {"name": self.name, "sha256": hashlib.sha256(source.encode()).hexdigest()}
        return {"name": self.name}

    def __call__(self, keys: Keys, *arguments: Any, **options: Any) -> Any:
        function = self.function or own_function(self.name, keys).function
        assert function is not None
        try:
            with _strictly():
                return function(*arguments, **options)
        except Exception as error:
            said = f"{type(error).__name__}: {' '.join(str(error).split())}"
            on_symbols = any(word in said.lower() for word in ("numpy", "casadi", "sx"))
            cure = _USE_CASADI if on_symbols else "Check it."
            raise FieldError(keys, f"{self.name} failed ({said[:200]}). {cure}") from error

    def checked(self, keys: Keys, answer: Any, shape: tuple[int, int], wanted: str) -> Any:
        """An answer of its as a CasADi value, which must have this shape."""
        try:
            value = ca.vertcat(*answer) if isinstance(answer, list | tuple) else answer
            value = value if isinstance(value, ca.SX) else ca.DM(value)
        except (NotImplementedError, RuntimeError, TypeError):
            value = None
        if answer is None or value is None or value.shape != shape:
            given = quote(answer) if answer is None or value is None else _size(value.shape)
            cause = f"{self.name} returned {given}."
            raise FieldError(keys, f"{cause} It must return {_size(shape)}: {wanted}.")
        return value


@contextmanager
def _strictly() -> Iterator[None]:
    """Given a symbol, NumPy only warns, and `float` and `math` give NaN without a word."""

    def refuse(value: Any) -> float:
        if not value.is_constant():
            raise TypeError("a CasADi symbol was taken for a number")
        return float(_AS_FLOAT(value))

    ca.SX.__float__ = refuse
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            yield
    finally:
        ca.SX.__float__ = _AS_FLOAT


def _size(shape: tuple[int, int]) -> str:
    rows, columns = shape
    return f"a {rows} × {columns} matrix" if columns != 1 else f"{rows} value{'s' * (rows != 1)}"


def own_function(name: str, keys: Keys) -> OwnFunction:
    """The function that `module:name` stands for, if it is allowed."""
    now = permission()
    if name in now.passed:
        return OwnFunction(name, now.passed[name])
    check_allowed(name, keys)
    try:
        found = now.imported[name] = imported(name, now.folders, fresh=False)
    except (Exception, SystemExit) as error:
        if not (isinstance(error, ImportError) and name in now.imported):
            cause = f"{quote(name)} could not be imported ({type(error).__name__}: {error})."
            cure = "Put its module beside the file, or pass the function from Python."
            raise FieldError(keys, f"{cause} {cure}") from error
        found = now.imported[name]
    return OwnFunction(name, found)


def check_allowed(name: str, keys: Keys) -> None:
    """Refuse code that a file names, unless that was allowed."""
    if not permission().allowed:
        cure = "If you trust it, run with --allow-code (allow_code in Python)."
        raise FieldError(keys, f"this file would run the Python code {quote(name)}. {cure}")


@contextmanager
def searching(folders: Sequence[Path]) -> Iterator[list[str]]:
    """Put these folders, and then the working one, first on the import path."""
    before, first = list(sys.path), [str(folder.resolve()) for folder in (*folders, Path())]
    sys.path[:0] = first
    try:
        yield first
    finally:
        sys.path[:] = before


def imported(name: str, folders: Sequence[Path], *, fresh: bool) -> Any:
    """A file in these folders is read afresh, or else when it has changed. Many share a name."""
    module, attribute = (part.strip() for part in name.split(":"))
    with searching(folders) as first:
        spec = None if "." in module else PathFinder.find_spec(module, first)
        if spec is None or spec.origin is None:
            return getattr(import_module(module), attribute)
        read = _module.__wrapped__ if fresh else _module
        return getattr(read(module, spec.origin, Path(spec.origin).read_bytes(), *first), attribute)


@lru_cache(maxsize=32)
def _module(name: str, origin: str, source: bytes, *folders: str) -> Any:
    spec = PathFinder.find_spec(name, list(folders))
    assert spec is not None
    # It must be listed while it runs, but may not displace the caller's module of that name.
    displaced = {name: sys.modules[name]} if name in sys.modules else {}
    module = sys.modules[name] = module_from_spec(spec)
    try:
        exec(compile(source, origin, "exec"), vars(module))
    finally:
        del sys.modules[name]
        sys.modules.update(displaced)
    return module
