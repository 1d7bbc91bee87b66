"""The chapters as notebooks: their live widgets, and a student's copy."""

import re

import nbformat
import pytest
from nbclient import NotebookClient

from book._tools.course import editions
from tests.fixtures.places import BOOK
from tests.fixtures.support import quick_and_wide

CHAPTERS = sorted(path.stem for path in BOOK.glob("0*.ipynb"))

# Run in the chapter's own kernel, on the widgets that its cells displayed.
DRIVE = """
import ipywidgets

def raise_it(*args, **kwargs):
    raise AssertionError("a callback raised")

get_ipython().showtraceback, usual = raise_it, get_ipython().showtraceback
try:
    boxes = [w for w in ipywidgets.widgets.widget._instances.values() if type(w) is ipywidgets.VBox]
    for box in boxes:
        *sliders, image, numbers = box.children
        for slider in sliders:
            for index in (0, len(slider.options) - 1):
                before, moved = bytes(image.value), index != slider.index
                slider.set_state({"index": index})  # as a message from the browser does
                assert (bytes(image.value) != before) == moved, slider.description
                assert "could not be drawn" not in numbers.value and "</span>" in numbers.value
finally:
    get_ipython().showtraceback = usual
print(len(boxes))
"""


def printed_by(notebook, folder):
    NotebookClient(notebook, store_widget_state=False).execute(cwd=folder)
    return [output.get("text") for cell in notebook.cells for output in cell.get("outputs", [])]


@pytest.mark.parametrize("name", quick_and_wide(CHAPTERS, ["04_grand_canonical"]))
def test_live_widgets(name, tmp_path):
    notebook = nbformat.read(BOOK / f"{name}.ipynb", as_version=4)
    _, imports, *cells = (cell for cell in notebook.cells if cell.cell_type == "code")
    explorers = [cell for cell in cells if "Explorer(" in cell.source]
    needed = [cell for cell in cells if "for-explorers" in cell.metadata.get("tags", [])]
    notebook.cells = [imports, *needed, *explorers, nbformat.v4.new_code_cell(DRIVE)]
    assert printed_by(notebook, tmp_path)[-1] == f"{len(explorers)}\n" != "0\n"


@pytest.mark.parametrize("name", CHAPTERS)
def test_nbval_has_numbers_to_compare_for_every_figure(name):
    """It skips pictures. It compares an explorer's readout, and a still figure's conclusion."""
    for cell in nbformat.read(BOOK / f"{name}.ipynb", as_version=4).cells:
        shown = [output.get("data", {}) for output in cell.get("outputs", [])]
        if any("image/png" in data for data in shown):
            texts = [data.get("text/markdown") or data["text/plain"] for data in shown]
            _alt, _, compared = "\n".join(texts).partition("\n")
            assert re.search(r"\d[.%]|\d\d", re.sub(r"Figure \d\.\d\.", "", compared)), texts
            assert not any(tag.startswith("nbval") for tag in cell.metadata.get("tags", []))


@pytest.mark.wide
def test_a_student_notebook_runs_outside_the_repository(tmp_path):
    notebook = editions.edition(BOOK / "03_canonical.ipynb", student=True)  # it reads stored runs
    printed = "".join(filter(None, printed_by(notebook, tmp_path)))  # a line may come in pieces
    assert printed.count("Not answered yet.\n") == 13
