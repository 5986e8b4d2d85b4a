"""`sagmpc serve` and `sagmpc export`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from ..console import AllowCode, NoReport, Overrides, print_table, say
from ..destination import result_folder

app = typer.Typer()
export = typer.Typer(help="Write a plant for another tool to run.", no_args_is_help=True)
app.add_typer(export, name="export")


@app.command()
def serve(
    scenario: Annotated[str, typer.Argument(help="A scenario file, or a shipped name.")],
    port: Annotated[int, typer.Option(metavar="N", help="With 0, any free one.")] = 4840,
    speed: Annotated[
        float | None, typer.Option(metavar="X", help="Times as fast as real time. Default: 1.")
    ] = None,
    lock_step: Annotated[
        bool, typer.Option("--lock-step", help="Wait for a client to end each sample.")
    ] = False,
    show_truth: Annotated[
        bool, typer.Option("--show-truth", help="Offer the true signals too.")
    ] = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The result folder. Default: results/NAME-served."),
    ] = None,
    overrides: Overrides = None,
    no_report: NoReport = False,
    allow_code: AllowCode = False,
    host: Annotated[str, typer.Option(metavar="ADDRESS", help="Where to listen.")] = "127.0.0.1",
    allow_remote: Annotated[
        bool, typer.Option("--allow-remote", help="Allow a host other than loopback.")
    ] = False,
    certificate: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Encrypt with this certificate.")
    ] = None,
    private_key: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The certificate's key.")
    ] = None,
    user: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Ask for this login, with SAGMPC_PASSWORD."),
    ] = None,
) -> None:
    """Serve the simulated mill to a control system, over OPC UA."""
    from ... import _links
    from ...core.yaml_files.documents import parse_assignments
    from ...harness.loop.metrics import in_words

    folder = result_folder(out, f"{Path(scenario).stem}-served", "serve")

    def ready(address: str) -> None:
        print(address, flush=True)
        say(f"Serving a simulated mill. Ctrl-C stops it, and writes the run so far to {folder}.")

    result = _links.serve(
        scenario,
        parse_assignments(overrides or []),
        out=folder,
        report=not no_report,
        port=port,
        speed=speed,
        lock_step=lock_step,
        show_truth=show_truth,
        host=host,
        allow_remote=allow_remote,
        certificate=certificate,
        private_key=private_key,
        user=user,
        password=os.environ.get("SAGMPC_PASSWORD") if user else None,
        allow_code=allow_code,
        ready=ready,
    )
    if result is None:
        say("No sample passed, so nothing was written.")
    else:
        print_table(in_words(result.setup, result.table), result.setup.scenario.title or "")
        say(f"Results: {folder}")


@export.command()
def fmu(
    plant: Annotated[str, typer.Argument(help="A plant file, or a shipped name.")],
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Default: NAME.fmu.")] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="SIGNAL=VALUE", help="Set the steady state to start from."),
    ] = None,
    platform: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Such as win64 or aarch64-linux. Default: this one."),
    ] = None,
    allow_code: AllowCode = False,
) -> None:
    """Write a plant as an FMI 2.0 co-simulation unit."""
    from ... import _links
    from ...core.output import safe_name
    from ...core.yaml_files.documents import parse_assignments

    file = out or Path(f"{safe_name(Path(plant).stem)}.fmu")
    changes = parse_assignments(settings or [])
    print(_links.export_fmu(plant, file, changes, platforms=platform or None, notify=say))
