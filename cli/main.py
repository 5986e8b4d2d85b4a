"""The `sagmpc` command: gathers the commands, and turns errors into exit statuses."""

import atexit
import gc
import os
import pkgutil
import sys
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from ..core.errors import InputError, SagmpcError
from . import commands
from .destination import claims

_TASKS = {
    "Simulate control": ("run", "list", "new", "check", "workbench"),
    "Compare and tune": ("sweep", "tune", "handover"),
    "Study the plant": ("steady", "curves", "power", "figures"),
    "Soft sensors and logged data": (
        "infer",
        "replay",
        "historian",
        "uncertainty",
        "observability",
    ),
    "Fit models": ("balance", "fit", "linearise", "design-test", "identify"),
    "Use the mill in other tools": ("serve", "export"),
}


class _ByTask(TyperGroup):
    """Lists the commands under the task that each serves."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        placed = {name for names in _TASKS.values() for name in names}
        tasks = _TASKS | {"Other": tuple(name for name in self.commands if name not in placed)}
        width = max(map(len, self.commands))
        for task, names in tasks.items():
            rows = [
                (name.ljust(width), self.commands[name].get_short_help_str(200))
                for name in names
                if name in self.commands
            ]
            if rows:
                with formatter.section(task):
                    formatter.write_dl(rows)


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
    """Simulate model predictive control of SAG mills. Start with: sagmpc run demo"""


def make_app() -> typer.Typer:
    """Every module of `commands` adds its own through its `app`."""
    app = typer.Typer(
        cls=_ByTask,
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
    # Pydantic would search every installed package for plugins.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    # Importing makes millions of objects that all live on, and searching them for cycles is slow.
    gc.set_threshold(400_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="replace")
    try:
        with claims:
            make_app()(prog_name="sagmpc")
    except SagmpcError as error:
        print(" ".join(str(error).splitlines()), file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except KeyboardInterrupt:
        sys.exit(130)
