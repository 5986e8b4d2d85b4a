"""`sagmpc balance`."""

from pathlib import Path
from typing import Annotated

import typer

from ..console import AsJson, NoReport, print_json, print_table, say
from ..destination import stated_folder

app = typer.Typer()

_ADJUSTMENTS_SHOWN = 8


@app.command()
def balance(
    survey: Annotated[Path, typer.Argument(help="A table with a column for each stream.")],
    method: Annotated[str, typer.Option(help="direct, partition, lynch or plitt.")] = "direct",
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also write tables and a report here.")
    ] = None,
    no_report: NoReport = False,
    as_json: AsJson = False,
) -> None:
    """Reconcile the sizes, densities and flows of a survey."""
    from ... import _balance
    from ...survey.balance.tables import largest_adjustments, verdict, with_errors

    if out is not None:
        stated_folder(out, "balance", [survey])
    result = _balance.balance(survey, method=method)
    if out is not None:
        result.save(out, report=not no_report)
    if as_json:
        print_json(result.to_dict())
    else:
        print_table(with_errors(result.streams), result.title)
        if len(result.sizes):
            print_table(result.sizes, "\nRetained, %")
        print_table(with_errors(result.units), " ")
        print_table(largest_adjustments(result, _ADJUSTMENTS_SHOWN), "\nLargest adjustments")
        print(f"\n{verdict(result)}")
        for line in (*result.suspects, *result.undetermined):
            print(line)
    for note in result.notes:
        say(note)
    if out is not None:
        say(f"Results: {out}" if no_report else f"Report: {out / 'report.html'}")
