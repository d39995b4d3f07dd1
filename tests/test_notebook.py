"""The example notebook, in a real Jupyter kernel."""

import base64
import shutil

import nbformat
from nbclient import NotebookClient

from tests.helpers import ROOT


def test_the_example_notebook_shows_tables_and_pictures_and_no_noise(tmp_path, monkeypatch):
    folder = shutil.copytree(
        ROOT / "examples", tmp_path / "examples", ignore=shutil.ignore_patterns("results")
    )
    for name in (
        "IPYTHONDIR",
        "JUPYTER_DATA_DIR",
    ):  # so that the kernel is this Python, as it comes
        monkeypatch.setenv(name, str(tmp_path / name))
    notebook = nbformat.read(folder / "tour.ipynb", as_version=4)
    NotebookClient(notebook, timeout=500, resources={"metadata": {"path": folder}}).execute()
    nbformat.write(notebook, tmp_path / "executed.ipynb")

    for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
        assert [output for output in cell.outputs if output.output_type == "stream"] == []
        *before, result = (output.data for output in cell.outputs)
        if ".plot_" in cell.source:
            assert base64.b64decode(result["image/png"]).startswith(b"\x89PNG")
        else:
            assert "<table" in result["text/html"]
        assert ["<progress" in shown["text/html"] for shown in before] == [True] * (
            "sweeps.run" in cell.source
        )
