"""Python code that a scenario names, and importing it."""

import sys
from importlib import import_module
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from ..core.errors import FieldError, quote
from ..core.schema import Schema


class PythonSettings(Schema):
    """Your own code. A file that names any runs only with `--allow-code`."""

    type: Literal["python"] = "python"
    object: str = Field(pattern=r"^[^:]+:[^:]+$")
    """A class or function, as `module:name`. The scenario's folder is searched first."""
    options: dict[str, Any] = {}
    """Keyword arguments to call it with."""

    def imported(self, folder: Path) -> Any:
        """Import and call it. The caller has seen that this is allowed."""
        named = quote(self.object)
        module_name, attribute = (part.strip() for part in self.object.split(":"))
        search_path = list(sys.path)
        sys.path[:0] = [str(folder.resolve()), str(Path.cwd())]
        try:
            made = getattr(_module(module_name, sys.path[:2]), attribute)(**self.options)
        except (Exception, SystemExit) as error:
            cause = f"{named} could not be made ({type(error).__name__}: {error})."
            raise FieldError(["object"], f"{cause} Check its name and options.") from error
        finally:
            sys.path[:] = search_path
        if not callable(getattr(made, "step", None)):
            raise FieldError(["object"], f"{named} gives an object with no step method. Add one.")
        return made


def _module(name: str, folders: list[str]) -> Any:
    """A file beside the scenario is read afresh, since many share a name such as `controller`."""
    spec = None if "." in name else PathFinder.find_spec(name, folders)
    if spec is None or spec.loader is None:
        return import_module(name)
    # It must be listed while it runs, but may not displace the caller's module of that name.
    displaced = {name: sys.modules[name]} if name in sys.modules else {}
    module = sys.modules[name] = module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    finally:
        del sys.modules[name]
        sys.modules.update(displaced)
    return module
