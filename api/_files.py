"""`sagmpc.list_shipped`, `sagmpc.new` and `sagmpc.check`."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from .core.catalog import copy_shipped, shipped

if TYPE_CHECKING:
    import pandas as pd


def list_shipped() -> "pd.DataFrame":
    """The name, kind and title of every file that ships."""
    import pandas as pd

    rows = [(item.name, item.kind, item.title) for item in shipped().values()]
    return pd.DataFrame(rows, columns=["name", "kind", "title"])


def new(name: str, file: str | os.PathLike[str] | None = None) -> Path:
    """Copy a shipped file, comments and all, to edit. Nothing is overwritten.

    Args:
        name: What to copy: a scenario, plant, study, survey or table.
        file: Where to put it. By default its own name, in the working folder.
    """
    return copy_shipped(name, file)


def check(file: str | os.PathLike[str]) -> str:
    """Validate a file without running it, and say what it holds.

    Args:
        file: A path or a shipped name. Python code that it names is not imported.
    """
    from .harness.checking import check_file

    return check_file(file)
