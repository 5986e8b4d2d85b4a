"""`sagmpc linearise`, `sagmpc design-test` and `sagmpc identify`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..console import AllowCode, NoReport, print_table, progress_bar, say
from ..destination import result_folder

if TYPE_CHECKING:
    from ..._linear import LinearModel

app = typer.Typer()

PlantName = Annotated[str, typer.Argument(help="A plant file, or a shipped name.")]
Out = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR",
        help="The result folder, or a .yaml file for the model alone. Default: results/NAME-model.",
    ),
]


def _many(flag: str, metavar: str, text: str) -> object:
    return typer.Option(flag, metavar=metavar, help=f"{text} May be repeated.")


@app.command()
def linearise(
    plant: PlantName,
    out: Out = None,
    settings: Annotated[
        list[str] | None, _many("--set", "SIGNAL=VALUE", "Set the steady state.")
    ] = None,
    inputs: Annotated[list[str] | None, _many("--input", "NAME", "An input to keep.")] = None,
    outputs: Annotated[list[str] | None, _many("--output", "NAME", "An output to keep.")] = None,
    no_report: NoReport = False,
    allow_code: AllowCode = False,
) -> None:
    """Linearise a plant, and report its gains, relative gain array and loop margins."""
    from ... import _linear
    from ...core.yaml_files.documents import parse_assignments
    from ...figures.linear.report import terms_in_words

    destination = _destination(out, plant, "linearise")
    point = parse_assignments(settings or [])
    model = _linear.linearise(plant, point, inputs=inputs or (), outputs=outputs or ())
    print_table(terms_in_words(model.terms), model.file.title)
    _finish(model, destination, report=not no_report)


@app.command("design-test")
def design_test(
    plant: PlantName,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The scenario. Default: NAME-test.yaml.")
    ] = None,
    inputs: Annotated[
        list[str] | None, _many("--input", "NAME[=SIZE]", "An input to step, and by how much.")
    ] = None,
    pattern: Annotated[str, typer.Option(metavar="NAME", help="step or prbs.")] = "step",
    repeats: Annotated[int, typer.Option(metavar="N", help="Times to run the pattern.")] = 1,
    settling: Annotated[
        str | None, typer.Option(metavar="TIME", help="Settling time. Default: the model's.")
    ] = None,
    allow_code: AllowCode = False,
) -> None:
    """Plan a step or PRBS test, as a scenario to run or a schedule to follow."""
    from ... import _linear
    from ...core.output import safe_name

    sizes = {name: size or None for name, _, size in (text.partition("=") for text in inputs or ())}
    test = _linear.design_test(plant, sizes, pattern=pattern, repeats=repeats, settling=settling)
    path = test.save(out or f"{safe_name(Path(plant).stem)}-test.yaml")
    print_table(test.swings, f"Expected in a test of {test.scenario['duration']}")
    for warning in test.warnings:
        say(f"Warning: {warning}")
    say(f"Scenario: {path}")


@app.command()
def identify(
    data: Annotated[Path, typer.Argument(help="A table of logged inputs and outputs.")],
    out: Out = None,
    plant: Annotated[
        str | None,
        typer.Option("--plant", metavar="PLANT", help="The plant whose signals these are."),
    ] = None,
    inputs: Annotated[list[str] | None, _many("--input", "NAME[=COLUMN]", "An input.")] = None,
    outputs: Annotated[list[str] | None, _many("--output", "NAME[=COLUMN]", "An output.")] = None,
    integrating: Annotated[
        list[str] | None, _many("--integrating", "NAME", "An output that only ramps.")
    ] = None,
    validate: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A second table, to validate on.")
    ] = None,
    hold_out: Annotated[
        float, typer.Option(metavar="SHARE", help="Else, the share of DATA to validate on.")
    ] = 0.3,
    sample: Annotated[
        str | None, typer.Option(metavar="TIME", help="The model's step. Default: the table's.")
    ] = None,
    reader: Annotated[
        list[str] | None, _many("--read", "KEY=VALUE", "A reader option, such as day_first=true.")
    ] = None,
    no_report: NoReport = False,
    allow_code: AllowCode = False,
) -> None:
    """Fit a linear model to a logged plant test."""
    from ... import _linear
    from ...figures.linear.report import terms_in_words

    destination = _destination(out, data, "identify")
    with progress_bar("Fitting") as progress:
        model = _linear.identify(
            data,
            plant=plant,
            inputs=inputs or (),
            outputs=outputs or (),
            integrating=integrating or (),
            validate=validate,
            hold_out=hold_out,
            sample=sample,
            reader={key: value for key, _, value in (text.partition("=") for text in reader or ())},
            progress=progress,
        )
    print_table(terms_in_words(model.parameters), "Responses, with 95 % intervals")
    if not model.validation.empty:
        print_table(model.validation, "\nValidation on unseen data")
    for note in model.notes:
        say(note)
    _finish(model, destination, report=not no_report)


def _destination(out: Path | None, source: str | Path, command: str) -> Path:
    from ...controller.linear.arguments import is_yaml
    from ...core.errors import InputError
    from ...core.output import check_stamped

    if out is None or not is_yaml(out):
        return result_folder(out, f"{Path(source).stem}-model", command, [source])
    if Path(source).resolve() == out.resolve():
        raise InputError(f"{out}: saving here would replace {source}. Choose another --out.")
    check_stamped(out, command)
    return out


def _finish(model: "LinearModel", destination: Path, *, report: bool) -> None:
    for warning in model.warnings:
        say(f"Warning: {warning}")
    path = model.save(destination, report=report)
    say(f"Model: {path}")
    if report and path != destination:
        say(f"Report: {destination / 'report.html'}")
