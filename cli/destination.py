"""Which result folder a command gets. It keeps the folder to itself until it ends."""

import os
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from .console import say

claims = ExitStack()
"""Closed when the command ends."""


def stated_folder(out: Path, command: str, inputs: Sequence[str | Path | None] = ()) -> Path:
    """The folder of `--out`, unless saving there would lose something."""
    from ..core.claims import KeptFolderError, claimed
    from ..core.output import check_destination

    with ExitStack() as trying:
        check_destination(out, command)
        trying.enter_context(claimed(out))
        for read in (Path(path) for path in inputs if path):
            if os.path.exists(read) and read.resolve().is_relative_to(out.resolve()):  # noqa: PTH110
                raise KeptFolderError(out, f"holds {read}, which is an input and would be lost")
        claims.push(trying.pop_all())
    return out


def result_folder(
    out: Path | None,
    name: str,
    command: str,
    inputs: Sequence[str | Path | None] = (),
    parent: str = "results",
) -> Path:
    """Without `--out`, the first of results/NAME, results/NAME-2 and so on that loses nothing."""
    from ..core.claims import KeptFolderError
    from ..core.output import numbered, safe_name

    if out is not None:
        return stated_folder(out, command, inputs)
    names, cause = numbered(Path(parent, safe_name(name))), ""
    while True:
        try:
            folder = stated_folder(next(names), command, inputs)
        except KeptFolderError as refusal:
            cause = cause or refusal.cause
        else:
            if cause:
                say(f"{cause} Writing to {folder} instead.")
            return folder
