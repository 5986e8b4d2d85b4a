"""The `sagmpc` command: gathers the commands, and turns errors into exit statuses."""

import os
import pkgutil
import sys
from importlib import import_module
from typing import Annotated

import typer

from ..core.errors import InputError, SagmpcError
from . import commands


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"sagmpc {version('sagmpc')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Simulate model predictive control of SAG mills. Start with: sagmpc run feed-size"""


def make_app() -> typer.Typer:
    """Every module of `commands` adds its own through its `app`."""
    app = typer.Typer(
        callback=_options,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for module in pkgutil.iter_modules(commands.__path__):
        app.add_typer(import_module(f"{commands.__name__}.{module.name}").app)
    return app


def main() -> None:
    """Exit status 0 for success, 2 for bad input, 130 after Ctrl-C and 1 for anything else."""
    # The matrices are small: more threads only contend.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="replace")
    try:
        make_app()(prog_name="sagmpc")
    except SagmpcError as error:
        print(" ".join(str(error).splitlines()), file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except KeyboardInterrupt:
        sys.exit(130)
