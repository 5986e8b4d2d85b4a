"""`sagmpc workbench`."""

from pathlib import Path
from typing import Annotated

import typer

from ..console import AllowCode, say

app = typer.Typer()


@app.command()
def workbench(
    scenario: Annotated[
        str | None,
        typer.Argument(
            help="A scenario, or a plant to start one on: a file under this folder, or a "
            "shipped name. By default the last one opened here, or feed-size."
        ),
    ] = None,
    port: Annotated[
        int | None, typer.Option(metavar="N", min=0, max=65535, help="By default 8642, if free.")
    ] = None,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the link.")] = False,
    allow_code: AllowCode = False,
) -> None:
    """Edit, run and compare scenarios in a browser."""
    import threading
    import webbrowser

    from ...workbench.actions import Workbench
    from ...workbench.server import open_server

    with open_server(Workbench(Path.cwd(), scenario, allow_code=allow_code), port) as server:
        print(server.link, flush=True)
        say(f"The workbench is at that link, and uses files under {Path.cwd()}. Ctrl-C ends it.")
        if not no_browser:
            threading.Thread(target=webbrowser.open, args=[server.link], daemon=True).start()
        server.serve_forever()
