"""`sagmpc fit`."""

import typer

from ..fit_plant import plant

app = typer.Typer()
fit = typer.Typer(help="Fit a model to test or survey data.", no_args_is_help=True)
app.add_typer(fit, name="fit")
fit.command("plant")(plant)
