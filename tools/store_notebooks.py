"""Run the notebooks, or those that are named, in an empty folder, and store them with their output."""

import os
import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient

NOTEBOOKS = Path(__file__).parents[1] / "notebooks"


def outputs_to_keep(cell: nbformat.NotebookNode, folder: str) -> list[nbformat.NotebookNode]:
    """Without other libraries' progress bars, which go to stderr, and without the name of the temporary folder."""
    if "remove-output" in cell.metadata.get("tags", ()):
        return []
    outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
    for output in outputs:
        if output.output_type == "stream":
            output.text = output.text.replace(os.path.realpath(folder) + os.sep, "")
    return outputs


def store(path: Path) -> None:
    notebook = nbformat.read(path, 4)
    metadata = dict(notebook.metadata)  # running adds this machine's versions
    with tempfile.TemporaryDirectory() as folder:
        os.environ["BRIGHTWAY2_DIR"] = folder  # so that your own projects are left alone
        resources = {"metadata": {"path": folder}}
        NotebookClient(notebook, record_timing=False, coalesce_streams=True, resources=resources).execute()
    notebook.metadata = nbformat.from_dict(metadata)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = outputs_to_keep(cell, folder)
    nbformat.write(notebook, path)


if __name__ == "__main__":
    for path in [*map(Path, sys.argv[1:])] or sorted(NOTEBOOKS.glob("*.ipynb")):
        store(path)
