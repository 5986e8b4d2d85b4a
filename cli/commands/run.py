"""`sagmpc run`."""

from pathlib import Path
from typing import Annotated

import typer

from ..console import AllowCode, NoReport, Overrides, print_table, progress_bar, say

app = typer.Typer()


@app.command()
def run(
    scenario: Annotated[str, typer.Argument(help="A scenario file, or a shipped name.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The result folder. Default: results/NAME.")
    ] = None,
    overrides: Overrides = None,
    no_report: NoReport = False,
    allow_code: AllowCode = False,
) -> None:
    """Run every controller of a scenario and compare them."""
    from ... import _run
    from ...core.output import check_destination, safe_name
    from ...core.yaml_files.documents import parse_assignments
    from ...harness.loop.against_log import gains_in_words
    from ...harness.loop.metrics import in_words

    folder = out or Path("results", safe_name(Path(scenario).stem))
    check_destination(folder)
    changes = parse_assignments(overrides or [])
    with progress_bar("Running") as progress:
        result = _run.run(scenario, changes, allow_code=allow_code, progress=progress)
    print_table(in_words(result.setup, result.table), result.setup.scenario.title or "")
    if len(gains := result.against_log):
        print_table(gains_in_words(result.setup, gains), "\nBeside what really happened")
    if len(result.reproduction):
        print_table(result.reproduction, "\nThe logged moves, against the logged readings")
    for note in (*result.setup.document.notes, *result.warnings):
        say(note)
    for name, finished in result.runs.items():
        if failures := finished.statistics["solver_failures"]:
            say(f"Warning: {failures} solves of {name} failed; see solver_status in its table.")
    result.save(folder, report=not no_report)
    say(f"Results: {folder}" if no_report else f"Report: {folder / 'report.html'}")
