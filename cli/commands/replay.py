"""`sagmpc replay`."""

from pathlib import Path
from typing import Annotated

import typer

from ..console import AllowCode, NoReport, Overrides, print_table, progress_bar, say
from ..logs import BallCharges, Data, PlantName, Relines, Tags

app = typer.Typer()


@app.command()
def replay(
    data: Data,
    plant: PlantName,
    out: Annotated[Path, typer.Option(metavar="FILE.yaml", help="Where the scenario goes.")],
    tags: Tags = None,
    reline: Relines = None,
    balls: BallCharges = None,
    overrides: Overrides = None,
    no_report: NoReport = False,
    allow_code: AllowCode = False,
) -> None:
    """Make a scenario that replays a log: its estimated ore, stops and MV moves."""
    from ... import _history
    from ...core.yaml_files.documents import parse_assignments
    from ...estimator.logs.estimates_file import report_path
    from ...history.replaying import check_places

    check_places(out, [*data, tags, plant], report=not no_report)
    changes = parse_assignments(overrides or [])
    with progress_bar("Replaying") as progress:
        result = _history.replay(
            data,
            plant,
            tags=tags,
            relines=reline or (),
            ball_charges=balls or (),
            overrides=changes,
            progress=progress,
        )
    result.save(out, report=not no_report)
    print_table(result.table, result.title)
    print_table(result.reproduction, " ")
    print("", *result.site_control, sep="\n")
    for remark in (*result.notes, *(f"Warning: {warning}" for warning in result.warnings)):
        say(remark)
    if not no_report:
        say(f"Report: {report_path(out)}")
    say(f"Scenario: {out}. Check its limits, and then: sagmpc run {out}")
