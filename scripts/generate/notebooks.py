"""Run the notebooks, and save them with their outputs.

Give the paths of notebooks to refresh only those.
"""

import argparse
import base64
import io
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbformat import NotebookNode
from PIL import Image

NOTEBOOKS = Path(__file__).parents[2] / "notebooks"
CELL_TIMEOUT_SECONDS = 600
PLOT_COLOURS = 128


def refresh(path: Path) -> None:
    """Run one notebook, and overwrite it with the new outputs."""
    notebook = nbformat.read(path, as_version=4)
    client = NotebookClient(
        notebook, timeout=CELL_TIMEOUT_SECONDS, record_timing=False, coalesce_streams=True
    )
    client.execute(cwd=path.parent)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            # Notices about compilation and progress depend on the machine, and are not results.
            cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
            for output in cell.outputs:
                _compress_plot(output)
    nbformat.write(notebook, path)


def _compress_plot(output: NotebookNode) -> None:
    """Store an output's picture with a palette, which makes it about a third of the size."""
    encoded = output.get("data", {}).get("image/png")
    if encoded is None:
        return
    picture = Image.open(io.BytesIO(base64.b64decode(encoded))).convert("RGB")
    compressed = io.BytesIO()
    picture.quantize(PLOT_COLOURS, Image.Quantize.MAXCOVERAGE).save(
        compressed, "PNG", optimize=True
    )
    output.data["image/png"] = base64.b64encode(compressed.getvalue()).decode()


def main() -> None:
    """Refresh the notebooks that the command line names, or all of them."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebooks", nargs="*", type=Path)
    paths = parser.parse_args().notebooks or sorted(NOTEBOOKS.glob("*.ipynb"))
    for path in paths:
        refresh(path)
        print(f"{path.name}: {path.stat().st_size / 1000:.0f} kB")


if __name__ == "__main__":
    main()
