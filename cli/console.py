"""Printing: results to standard output, progress and warnings to standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    import pandas as pd


def _permitted(context: typer.Context, allowed: bool) -> bool:
    """Plant files are read in many places, so the leave lasts for the whole command."""
    if allowed:
        from ..plant.own_code import permit

        context.with_resource(permit(allowed=True))
    return allowed


AsJson = Annotated[bool, typer.Option("--json", help="Print JSON in place of tables.")]
AllowCode = Annotated[
    bool,
    typer.Option(
        "--allow-code", help="Let the file run the Python code that it names.", callback=_permitted
    ),
]
NoReport = Annotated[bool, typer.Option("--no-report", help="Leave out the report and figures.")]
Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Replace a value, by its dotted key."),
]


def say(text: str) -> None:
    """A remark or a warning, apart from the results."""
    print(text, file=sys.stderr)


def print_json(data: object) -> None:
    """Strict JSON."""
    from ..core.output import json_text

    print(json_text(data), end="")


def print_table(frame: "pd.DataFrame", title: str = "") -> None:
    """A frame as plain aligned text, never cut to the terminal's width. Text is set left."""
    from ..core.formatting import cell_text, is_numeric

    shown = frame.reset_index() if frame.index.name is not None else frame
    columns = []
    for name, values in shown.items():
        cells = [str(name), *(cell_text(value) for value in values)]
        width = max(map(len, cells))
        numeric = is_numeric(values)
        cells.insert(1, "-" * width)
        columns.append([cell.rjust(width) if numeric else cell.ljust(width) for cell in cells])
    if title:
        print(title)
    for row in zip(*columns, strict=True):
        print("  ".join(row).rstrip())


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """A callback for (done, total). The bar shows only on a terminal."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(escape(label), total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
