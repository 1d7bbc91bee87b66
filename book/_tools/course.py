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


def edition(path: Path, student: bool) -> Any:
    notebook = nbformat.read(path, as_version=4)
    for index, cell in enumerate(notebook.cells):
        if cell.cell_type == "markdown":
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
