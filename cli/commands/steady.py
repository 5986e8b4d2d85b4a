"""`sagmpc steady`."""

from pathlib import Path
from typing import Annotated

import typer

from ..console import AllowCode, AsJson, print_json, print_table, say
from ..destination import stated_folder

app = typer.Typer()


@app.command()
def steady(
    plant: Annotated[str, typer.Argument(help="A plant or flowsheet file, or a shipped name.")],
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="SIGNAL=VALUE",
            help="Set an input or hold an output. A flowsheet also takes dotted keys.",
        ),
    ] = None,
    as_json: AsJson = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Also save the tables, and a report with size plots."),
    ] = None,
    allow_code: AllowCode = False,
) -> None:
    """Solve the steady state of a plant or a flowsheet."""
    import pandas as pd

    from ... import _steady
    from ...core.yaml_files.documents import parse_assignments

    if out is not None:
        stated_folder(out, "steady", [plant])
    state = _steady.steady(plant, parse_assignments(settings or []))
    if as_json:
        print_json(state.to_dict())
    else:
        print(state.title)
        found = pd.DataFrame({"value": state.design}).rename_axis("found")
        for table in (state.signal_table, state.streams, found):
            if len(table):
                print()
                print_table(table)
        if state.contents:
            print(f"\n{', '.join(state.contents)}: what the mill holds, in t.")
    for note in state.notes:
        say(note)
    if out is not None:
        say(f"Report: {state.save(out) / 'report.html'}")
