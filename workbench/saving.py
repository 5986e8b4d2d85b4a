"""Where a draft may be saved, and what that would replace."""

import os
from collections.abc import Collection
from pathlib import Path

from ..core.errors import InputError, quote
from ..core.manifest import recorded_in
from ..core.output import check_file_destination
from ..core.yaml_files.documents import read_document
from ..harness.checking import kind_of
from .drafts import SUFFIXES, Opened, open_scenario, under

_OTHER_NAME = "Choose another name."


def replaced_scenario(folder: Path, name: str, read: Collection[Path]) -> Opened | None:
    """The scenario that saving would replace. Any other kind of file is refused.

    `read` holds the files that the draft needs.
    """
    if not name.lower().endswith(SUFFIXES):
        raise InputError(f"{quote(name)} is no name for a scenario. End it in .yaml.")
    path = under(folder, name)
    check_file_destination(path)
    if not os.path.exists(path):  # noqa: PTH110 (Path.exists raises on a name that is too long)
        return None
    if any(path.samefile(file) for file in read):
        raise InputError(
            f"{quote(name)} is read by this scenario, and would be lost. {_OTHER_NAME}"
        )
    if results := recorded_in(path):
        cause = f"records how the results in {quote(results.name)} were made"
        raise InputError(f"{quote(name)} {cause}. {_OTHER_NAME}")
    try:
        kind = kind_of(read_document(path))
        found = open_scenario(folder, name) if kind == "scenario" else None
    except InputError as error:
        raise InputError(f"{error} So it is not replaced. {_OTHER_NAME}") from None
    if found is None or not (found.data.keys() & {"plant", "controllers", "duration"}):
        what = f"a {kind} file" if found is None else "not a scenario"
        raise InputError(f"{quote(name)} is {what}, and would be lost. {_OTHER_NAME}")
    return found
