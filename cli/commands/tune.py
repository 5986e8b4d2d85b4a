"""`sagmpc tune`."""

from pathlib import Path
from typing import Annotated

import typer

from ..console import AllowCode, NoReport, Overrides, print_table, progress_bar, say
from ..destination import result_folder
from ..studies import Scheduler, Workers, resumable

app = typer.Typer()


@app.command()
def tune(
    scenario: Annotated[str, typer.Argument(help="A scenario or study file, or a shipped name.")],
    controller: Annotated[
        str | None, typer.Option(metavar="NAME", help="Default: the last MPC, else the last PID.")
    ] = None,
    trials: Annotated[
        int | None, typer.Option(metavar="N", help="Settings to try. Default: 20.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The result folder. Default: results/NAME-tuned."),
    ] = None,
    overrides: Overrides = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    no_report: NoReport = False,
    allow_code: AllowCode = False,
) -> None:
    """Optimise a controller's tuning, and validate it on unseen seeds."""
    from ... import _studies
    from ...core.yaml_files.documents import parse_assignments
    from ...figures.studies.tables import before_and_after, settings_in_words, troubles

    name = "-".join(filter(None, [Path(scenario).stem, controller, "tuned"]))
    folder = result_folder(out, name, "tune")
    with resumable(folder), progress_bar("Searching") as progress:
        result = _studies.tune(
            scenario,
            parse_assignments(overrides or []),
            controller=controller,
            trials=trials,
            checkpoint=folder,
            workers=workers,
            scheduler=scheduler,
            allow_code=allow_code,
            progress=progress,
        )
    plan = result.search.plan
    title = f"Tuning {result.search.space.controller}: {plan.title}"
    print_table(settings_in_words(result.settings), title)
    title = f"\nOn {plan.study.tune.unseen_draws} unseen draws, with 95 % intervals"
    print_table(before_and_after(result.differences, plan.label), title)
    print(f"\n{result.verdict}")
    for note in plan.document.notes:
        say(note)
    for remark in (*result.cautions, *troubles(result.runs, "design")):
        say(f"Warning: {remark}")
    with resumable(folder):
        result.save(folder, report=not no_report)
    say(f"Tuned scenario: {folder / 'scenario.yaml'}")
    if not no_report:
        say(f"Report: {folder / 'report.html'}")
