"""`sagmpc list`, `sagmpc new` and `sagmpc check`."""

from pathlib import Path
from typing import Annotated

import typer

from ..console import AllowCode, print_table

app = typer.Typer()


@app.command("list")
def list_shipped() -> None:
    """List the scenarios, plants and other files that ship."""
    from ... import _files

    print_table(_files.list_shipped())


@app.command()
def new(
    name: Annotated[str, typer.Argument(help="A shipped name.")],
    file: Annotated[Path | None, typer.Argument(help="Default: NAME.yaml, or NAME.csv.")] = None,
) -> None:
    """Copy a commented file to edit."""
    from ... import _files

    print(_files.new(name, file))


@app.command()
def check(
    file: Annotated[str, typer.Argument(help="A file, or a shipped name.")],
    allow_code: AllowCode = False,
) -> None:
    """Validate a file without running it."""
    from ... import _files

    print(f"{file}: valid, {_files.check(file)}")
