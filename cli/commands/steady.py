"""`sagmpc steady`."""

from typing import Annotated

import typer

from ..console import AsJson, print_json, print_table

app = typer.Typer()


@app.command()
def steady(
    plant: Annotated[str, typer.Argument(help="A plant file, or a shipped name.")],
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="SIGNAL=VALUE", help="Set an input, or hold an output."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Solve a plant's steady state."""
    import pandas as pd

    from ... import _steady
    from ...core.documents import parse_assignments

    state = _steady.steady(plant, parse_assignments(settings or []))
    if as_json:
        print_json(state.to_dict())
        return
    signals = pd.DataFrame({"value": state.signals, "unit": state.units})
    print_table(signals.rename_axis("signal"), state.title)
    if state.flows:
        print_table(state.streams, " ")
