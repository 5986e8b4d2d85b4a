"""`sagmpc uncertainty`, `sagmpc observability` and `sagmpc historian`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..console import AllowCode, print_table, progress_bar, say
from ..destination import result_folder, stated_folder

app = typer.Typer()

Plant = Annotated[str, typer.Argument(help="A plant file, or a shipped name.")]
Folder = Annotated[
    Path | None, typer.Option(metavar="DIR", help="A folder for the tables and the report.")
]
Seed = Annotated[int, typer.Option(help="Seeds the random numbers.")]


@app.command()
def uncertainty(
    plant: Plant,
    out: Folder = None,
    errors: Annotated[
        list[str] | None,
        typer.Option("--error", metavar="INPUT=VALUE", help="An input's 99 % error, in its unit."),
    ] = None,
    scale: Annotated[float, typer.Option(help="Multiplies every error.")] = 1.0,
    draws: Annotated[int, typer.Option(help="Monte Carlo draws.")] = 2000,
    seed: Seed = 1,
    allow_code: AllowCode = False,
) -> None:
    """Propagate measurement errors through the algebraic soft sensors."""
    from ... import _soft_sensors
    from ...core.yaml_files.documents import parse_assignments

    if out is not None:
        stated_folder(out, "uncertainty", [plant])
    stated = parse_assignments(errors or [])
    result = _soft_sensors.uncertainty(plant, errors=stated, scale=scale, draws=draws, seed=seed)
    print_table(result.table, "Uncertainty at the steady state. An error is three sigmas.")
    print_table(result.ramp_slopes, "\nChange of each estimate per unit of one reading alone")
    if out is not None:
        say(f"Report: {result.save(out) / 'report.html'}")


@app.command()
def observability(
    plant: Plant,
    out: Folder = None,
    readings: Annotated[
        str | None,
        typer.Option(metavar="NAME,...", help="The outputs that are read. Default: the plant's."),
    ] = None,
    parameters: Annotated[
        str | None,
        typer.Option(metavar="NAME,...", help="Which of A, b, ta, fp and d0 are unknown."),
    ] = None,
    discharge: Annotated[
        str, typer.Option(metavar="instruments|bulk|sizes", help="How the discharge is read.")
    ] = "instruments",
    duration: Annotated[str, typer.Option(help="How long the readings last.")] = "8 h",
    allow_code: AllowCode = False,
) -> None:
    """Report which states and parameters are observable from a plant's instruments."""
    from ... import _soft_sensors

    if out is not None:
        stated_folder(out, "observability", [plant])
    model: Any = discharge
    result = _soft_sensors.observability(
        plant, readings=readings, parameters=parameters, discharge=model, duration=duration
    )
    print_table(result.unknowns, f"After {duration} of readings")
    print("", *result.findings, sep="\n")
    if out is not None:
        say(f"Report: {result.save(out) / 'report.html'}")


@app.command()
def historian(
    plant: Plant,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The folder to write. Default: historian.")
    ] = None,
    duration: Annotated[str, typer.Option(help="Length of the log.")] = "7 d",
    seed: Seed = 1,
    allow_code: AllowCode = False,
) -> None:
    """Simulate a historian's export, with its tag file and the true values."""
    from ... import _soft_sensors

    out = result_folder(out, "historian", "historian", [plant], parent=".")
    with progress_bar("Simulating") as progress:
        made = _soft_sensors.simulate_historian(
            plant, duration=duration, seed=seed, progress=progress
        )
    made.save(out)
    files = f'"{out / "historian.csv"}" --plant "{plant}" --tags "{out / "tags.yaml"}"'
    say(f"Simulated data: {out}. Try: sagmpc infer {files} --out estimates.csv")
