"""`sagmpc infer`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..console import NoReport, Overrides, print_table, progress_bar, say

app = typer.Typer()


@app.command()
def infer(
    data: Annotated[Path, typer.Argument(help="The log: CSV, TSV, xlsx or Parquet.")],
    plant: Annotated[
        str, typer.Option("--plant", metavar="PLANT", help="A plant file, or a shipped name.")
    ],
    out: Annotated[Path, typer.Option(metavar="FILE.csv", help="Where the estimates go.")],
    method: Annotated[
        str, typer.Option(metavar="algebraic|ekf", help="The inferential chain, or the filter.")
    ] = "algebraic",
    inspection: Annotated[
        list[str] | None,
        typer.Option(metavar="TIME,TOTAL_PCT,BALL_PCT", help="Charges seen in the stopped mill."),
    ] = None,
    reline: Annotated[
        list[str] | None, typer.Option(metavar="TIME", help="When new liners went in.")
    ] = None,
    balls: Annotated[
        list[str] | None, typer.Option(metavar="TIME,TONNES", help="A batch of new balls.")
    ] = None,
    tags: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A tag file: names, units and events.")
    ] = None,
    lab: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Laboratory values, for the filter.")
    ] = None,
    smooth: Annotated[
        bool, typer.Option("--smooth", help="Let each estimate use later readings too.")
    ] = False,
    overrides: Overrides = None,
    no_report: NoReport = False,
) -> None:
    """Estimate charges, sizes and hardness from logged data."""
    from ... import _infer
    from ...core.yaml_files.documents import parse_assignments

    _infer.check_outputs(out, [data, tags, lab, plant], report=not no_report)
    chosen: Any = method
    with progress_bar("Inferring") as progress:
        result = _infer.infer(
            data,
            plant,
            method=chosen,
            inspections=inspection or (),
            relines=reline or (),
            ball_charges=balls or (),
            tags=tags,
            lab=lab,
            smooth=smooth,
            overrides=parse_assignments(overrides or []),
            progress=progress,
        )
    result.save(out, report=not no_report)
    print_table(result.table, result.title)
    for table in (result.calibration.table, result.events):
        if len(table):
            print_table(table, " ")
    for note in result.notes:
        say(note)
    say(f"Estimates: {out}" + ("" if no_report else f"\nReport: {_infer.report_path(out)}"))
