"""Write the student and instructor editions of the chapters to _build/course."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import nbformat

from mgcore.exercises import METADATA

BOOK = Path(__file__).parents[1]
SITE_LINK = re.compile(r"\[([^\]]+)\]\(reference/[^)]+\)")
BLANK = """\
from mgcore.exercises import check

my_answer = None  # work it out here
check(my_answer, "{key}")"""
START = """\
# Student edition

Choose a notebook. It opens in a new tab, and runs in this browser with nothing to install.

{chapters}

| To | Do this |
|---|---|
| Begin | Press **Run all**. Then fill in an exercise's cell, and press Shift+Enter. |
| Keep your work | Nothing: it is saved as you type, but only in this browser on this computer. |
| Hand it in, or take it home | Press **Download**. Do so before you leave a shared computer or a private window. |
| Stop a long cell | Press **Stop**. Python restarts, so run the earlier cells again. |
| Start again | Press **Fresh copy**. Your version is kept under another name. |
"""  # noqa: E501


def start_page(notebooks: list[Path]) -> Any:
    """The notebook that a class is sent to in the browser edition."""
    read = {path.name: nbformat.read(path, as_version=4) for path in notebooks}
    titles = {
        name: book.cells[0].source.partition("\n")[0].lstrip("# ")
        for name, book in read.items()
    }
    chapters = "\n".join(f"1. [{title}]({name})" for name, title in titles.items())
    cell = nbformat.v4.new_markdown_cell(
        START.format(chapters=chapters), id="start"
    )
    kernel = {"name": "python", "display_name": "Python", "language": "python"}
    return nbformat.v4.new_notebook(cells=[cell], metadata={"kernelspec": kernel})


def edition(path: Path, student: bool, beside_site: bool = False) -> Any:
    """Links to the reference pages become plain text, unless the site is there to follow them."""
    notebook = nbformat.read(path, as_version=4)
    for index, cell in enumerate(notebook.cells):
        if cell.cell_type == "markdown" and not beside_site:
            cell.source = SITE_LINK.sub(r"\1 page of the book", cell.source)
        if "solution" not in cell.metadata.get("tags", []):
            continue
        keys = [
            o.metadata[METADATA]
            for o in cell.outputs
            if METADATA in o.get("metadata", {})
        ]
        if len(keys) != 1:
            raise ValueError(
                f"a solution in {path.name} has {len(keys)} stored answers: "
                "it must call answer() once, and then needs `make outputs`"
            )
        cell.metadata.pop("jupyter", None)  # an instructor sees it unfolded
        if student:
            blank = BLANK.format(key=keys[0])
            notebook.cells[index] = nbformat.v4.new_code_cell(blank, id=cell.id)
    return notebook


def write(target: Path) -> None:
    for name in ("student", "instructor"):
        (target / name).mkdir(parents=True, exist_ok=True)
        for path in sorted(BOOK.glob("*.ipynb")):
            nbformat.write(
                edition(path, name == "student"), target / name / path.name
            )


if __name__ == "__main__":
    write(BOOK.parent / "_build" / "course")
    print("Wrote _build/course/student and _build/course/instructor")
