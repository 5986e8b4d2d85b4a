"""Every notebook runs from top to bottom, in an empty folder, and shows a figure."""

import asyncio
import os
import tempfile
from pathlib import Path

import nbformat
import pytest
from jupyter_client import AsyncKernelManager
from nbclient import NotebookClient

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))


def every_output(notebook):
    """A widget keeps what its function shows or raises, apart from the cell's own outputs."""
    widgets = notebook.metadata.get("widgets", {}).get("application/vnd.jupyter.widget-state+json")
    states = [model["state"] for model in widgets["state"].values()] if widgets else []
    return [output for part in (*notebook.cells, *states) for output in part.get("outputs", [])]


async def execute_awake(client):
    """After a widget's messages, a cell can wait unseen in the socket. Any traffic frees it."""
    running = asyncio.create_task(client.async_execute(cleanup_kc=True))
    while not (await asyncio.wait([running], timeout=2))[0]:
        if client.code_cells_executed and client.kc and client.kc.channels_running:
            client.kc.kernel_info()
    running.result()


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebook_runs(path, tmp_path, monkeypatch):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    assert not every_output(notebook), "notebooks are saved without outputs"

    # No kernel of the user's own may stand in for this interpreter, and none of their files change.
    for name in ("JUPYTER_DATA_DIR", "IPYTHONDIR"):
        monkeypatch.setenv(name, str(tmp_path / name))
    # A socket's path must be short, which pytest's folders are not.
    with tempfile.TemporaryDirectory() as sockets:
        local = {"transport": "ipc", "ip": f"{sockets}/kernel"}
        manager = AsyncKernelManager(**({"ip": "127.0.0.1"} if os.name == "nt" else local))
        place = {"metadata": {"path": str(tmp_path)}}
        client = NotebookClient(notebook, manager, timeout=600, resources=place)
        asyncio.run(execute_awake(client))

    outputs = every_output(notebook)
    assert not [output for output in outputs if output["output_type"] == "error"]
    assert not [output for output in outputs if "Warning:" in output.get("text", "")]
    assert any("image/png" in output.get("data", {}) for output in outputs)
