"""What `sagmpc sweep` and `sagmpc tune` share."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from .console import say

Workers = Annotated[
    int | None,
    typer.Option(metavar="N", help="Local processes. Default: one for each core. 0 needs no Dask."),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Use the workers of this Dask scheduler.")
]


@contextmanager
def resumable(folder: Path) -> Iterator[None]:
    """After Ctrl-C, say that nothing is lost."""
    try:
        yield
    except KeyboardInterrupt:
        say(f"Stopped. Finished runs are kept in {folder}; the same command goes on from there.")
        raise
