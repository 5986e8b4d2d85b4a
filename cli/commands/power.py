"""`sagmpc power`."""

from pathlib import Path
from typing import Annotated

import typer

from ..console import say

app = typer.Typer()


@app.command()
def power(mills: Annotated[Path, typer.Argument(help="A table with one mill to a row.")]) -> None:
    """Print a table of mills as CSV, with Morrell's power added."""
    from ... import _steady
    from ...core.output import csv_text

    frame = _steady.power(mills)
    for note in frame.attrs["notes"]:
        say(note)
    print(csv_text(frame), end="")
