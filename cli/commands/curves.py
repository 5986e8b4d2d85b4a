"""`sagmpc curves` and `sagmpc figures`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from ...core.errors import InputError, quote
from ..console import AllowCode, print_table, progress_bar, say
from ..destination import result_folder

app = typer.Typer()


class Preset(StrEnum):
    """The size and type of figures."""

    screen = "screen"
    print = "print"


Formats = Annotated[
    str, typer.Option("--format", metavar="LIST", help="Files for each figure: png,svg,pdf,csv.")
]
Presets = Annotated[
    Preset, typer.Option(case_sensitive=False, help="print suits one column of a journal.")
]


def _assignments(flag: str, meaning: str, value: str = "VALUE") -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(flag, metavar=f"SIGNAL={value}", help=meaning)
    return option


def _by_signal(flag: str, assignments: list[str] | None) -> dict[str, str]:
    """Values stay text, which each signal reads in its own unit."""
    values = {}
    for assignment in assignments or []:
        name, _, value = (part.strip() for part in assignment.partition("="))
        if not (name and value):
            raise InputError(
                f"{flag} {quote(assignment)}: no signal or no value. Write SIGNAL=VALUE."
            )
        values[name] = value
    return values


@app.command()
def curves(
    plant: Annotated[str, typer.Argument(help="A plant file, or a shipped name.")],
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The result folder. Default: results/NAME-curves."),
    ] = None,
    settings: Annotated[
        list[str] | None, _assignments("--set", "Move the operating point.")
    ] = None,
    vary: Annotated[
        list[str] | None, _assignments("--vary", "Draw a family of curves by this signal.", "A,B,C")
    ] = None,
    minima: Annotated[list[str] | None, _assignments("--min", "A lower limit.")] = None,
    maxima: Annotated[list[str] | None, _assignments("--max", "An upper limit.")] = None,
    data: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A log of charges, or of power and weight, to plot."),
    ] = None,
    inspection: Annotated[
        str | None,
        typer.Option(metavar="TIME,TOTAL_PCT,BALL_PCT", help="Calibrate the contours on the log."),
    ] = None,
    run: Annotated[
        str | None, typer.Option(metavar="SCENARIO", help="Run a scenario and plot its paths.")
    ] = None,
    formats: Formats = "png,csv",
    preset: Presets = Preset.screen,
    allow_code: AllowCode = False,
) -> None:
    """Draw a plant's contours, operating curves and grind curves."""
    from ... import _curves
    from ...figures.style import checked_formats
    from ...plant.curves.curve_set import table_in_words

    folder = result_folder(out, f"{Path(plant).stem}-curves", "curves", [plant])
    chosen = checked_formats(formats)
    with progress_bar("Tracing") as progress:
        result = _curves.curves(
            plant,
            _by_signal("--set", settings),
            vary=_by_signal("--vary", vary),
            minima=_by_signal("--min", minima),
            maxima=_by_signal("--max", maxima),
            data=data,
            inspection=inspection,
            run=run,
            allow_code=allow_code,
            progress=progress,
        )
    print_table(table_in_words(result), result.plant.title)
    for note in result.notes:
        say(note)
    result.save(folder, formats=chosen, preset=preset.value)
    say(f"Report: {folder / 'report.html'}")


@app.command()
def figures(
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The result folder. Default: results/figures."),
    ] = None,
    formats: Formats = "png,svg,pdf,csv",
    preset: Presets = Preset.screen,
) -> None:
    """Draw the whole thesis-style set of figures, with an index page."""
    from ... import _curves

    out = result_folder(out, "figures", "figures")
    with progress_bar("Drawing") as progress:
        index = _curves.make_figures(out, formats=formats, preset=preset.value, progress=progress)
    say(f"Index: {index}")
