"""Python code that a scenario names, and importing it."""

from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from ..core.errors import FieldError, quote
from ..core.schema import Schema
from ..plant.own_code import CODE_NAME, imported, searching


class PythonSettings(Schema):
    """Your own code. A file that names any runs only with `--allow-code`."""

    type: Literal["python"] = "python"
    object: str = Field(pattern=CODE_NAME)
    """A class or function, as `module:name`. The scenario's folder is searched first."""
    options: dict[str, Any] = {}
    """Keyword arguments to call it with."""

    def imported(self, folder: Path) -> Any:
        """Import and call it. The caller has seen that this is allowed."""
        named = quote(self.object)
        try:
            with searching([folder]):
                made = imported(self.object, [folder], fresh=True)(**self.options)
        except (Exception, SystemExit) as error:
            cause = f"{named} could not be made ({type(error).__name__}: {error})."
            raise FieldError(["object"], f"{cause} Check its name and options.") from error
        if not callable(getattr(made, "step", None)):
            raise FieldError(["object"], f"{named} gives an object with no step method. Add one.")
        return made
