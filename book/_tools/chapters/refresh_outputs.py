"""Execute chapters in place, to store the outputs that nbval will compare."""

from __future__ import annotations

import argparse
import base64
import os
import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError

from book._tools import BOOK
from book._tools.chapters.names import chosen
from book._tools.site import anchors


def refresh(path: Path) -> None:
    notebook = nbformat.read(path, as_version=4)
    anchors.respell(notebook, BOOK)
    client = NotebookClient(
        notebook,
        record_timing=False,
        store_widget_state=False,
        coalesce_streams=True,
    )
    client.execute(cwd=BOOK)
    # A widget means nothing without its kernel. The still picture beside it stays.
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            output.get("data", {}).pop(
                "application/vnd.jupyter.widget-view+json", None
            )
        if '"figure-1"' in cell.source:
            picture = base64.b64decode(cell.outputs[0].data["image/png"])
            (BOOK / "figure_1.png").write_bytes(picture)
    notebook.metadata.pop("widgets", None)
    nbformat.write(notebook, path)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("chapters", nargs="*", help="numbers or names; all if none")
    try:
        chapters = chosen(parser.parse_args().chapters)
    except ValueError as error:
        parser.error(str(error))
    os.environ.update(TQDM_DISABLE="1", OPENBLAS_NUM_THREADS="1")  # as in the tests
    for number, chapter in enumerate(chapters, 1):
        print(f"Executing {chapter.name} ({number} of {len(chapters)})", flush=True)
        try:
            refresh(chapter)
        except CellExecutionError as error:
            sys.exit(f"{chapter.name} is as it was. {error}")
