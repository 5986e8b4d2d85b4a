"""`sagmpc infer`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..console import AllowCode, NoReport, Overrides, print_table, progress_bar, say
from ..logs import BallCharges, Data, Inspections, PlantName, Relines, Tags

app = typer.Typer()


@app.command()
def infer(
    data: Data,
    plant: PlantName,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Where the estimates go.")
    ] = None,
    method: Annotated[
        str, typer.Option(metavar="algebraic|ekf", help="The inferential chain, or the filter.")
    ] = "algebraic",
    inspection: Inspections = None,
    reline: Relines = None,
    balls: BallCharges = None,
    tags: Tags = None,
    propose_tags: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Only write a tag file, guessed from the log, to check."),
    ] = None,
    lab: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Laboratory values, for the filter.")
    ] = None,
    smooth: Annotated[
        bool, typer.Option("--smooth", help="Let each estimate use later readings too.")
    ] = False,
    overrides: Overrides = None,
    no_report: NoReport = False,
    allow_code: AllowCode = False,
) -> None:
    """Estimate charges, sizes and hardness from logged data."""
    from ... import _infer
    from ...core.errors import InputError
    from ...core.yaml_files.documents import parse_assignments
    from ...estimator.logs.estimates_file import check_outputs, report_path

    changes = parse_assignments(overrides or [])
    if propose_tags is not None:
        _propose(data, plant, tags, changes, propose_tags)
        return
    if out is None:
        raise InputError("no place for the estimates. Give one, as in --out estimates.csv.")
    check_outputs(out, [*data, tags, lab, plant], report=not no_report)
    _check_is_ours(out)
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
            overrides=changes,
            progress=progress,
        )
    result.save(out, report=not no_report)
    print_table(result.table, result.title)
    for table in (result.calibration.table, result.events):
        if len(table):
            print_table(table, " ")
    for note in result.notes:
        say(note)
    say(f"Estimates: {out}" + ("" if no_report else f"\nReport: {report_path(out)}"))


def _check_is_ours(file: Path) -> None:
    from ...core.errors import InputError

    if file.is_file():
        with file.open(encoding="utf-8", errors="replace") as stream:
            header = stream.readline().strip()
        if header and not ("_estimate" in header and "status" in header.split(",")):
            cause = "it holds no estimates of sagmpc infer, and would be lost."
            raise InputError(f"{file}: {cause} Name another file, or remove it.")


def _propose(
    data: list[Path], plant: str, tags: Path | None, changes: dict[str, Any], file: Path
) -> None:
    from ...core.errors import InputError
    from ...core.output import write_text
    from ...estimator.logs.plant_log import propose_tag_file
    from ...estimator.logs.tag_file import load_tags
    from ...plant.loading import load_plant

    if file.exists():
        raise InputError(f"{file}: it exists, and would be lost. Name a new file.")
    text = propose_tag_file(data, load_plant(plant), load_tags(tags, changes)[1])
    write_text(file, text)
    print(text, end="")
    say(f"Check every line of {file}, and then run again with --tags {file}.")
