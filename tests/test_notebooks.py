"""Every notebook runs from top to bottom, in an empty folder, and shows a figure."""

import os
import tempfile
from pathlib import Path

import nbformat
import pytest
from jupyter_client import AsyncKernelManager
from nbclient import NotebookClient

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))


def every_output(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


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
        # nbclient's stand-in for the Output widget sends on the socket that it is waiting on, and
        # so can miss a reply. Without it, what a widget shows or raises goes to the cell.
        client.widget_registry.clear()
        client.execute(cleanup_kc=True)

    outputs = every_output(notebook)
    assert not [output for output in outputs if output["output_type"] == "error"]
    assert not [output for output in outputs if "Warning:" in output.get("text", "")]
    assert any("image/png" in output.get("data", {}) for output in outputs)
