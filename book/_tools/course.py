"""Write the student and instructor editions of the chapters to _build/course."""

from __future__ import annotations

import re
from functools import cache
from pathlib import Path
from typing import Any

import nbformat

from mgcore.exercises import FOLD, METADATA, Key

BOOK = Path(__file__).resolve().parents[1]
PAGE_LINK = re.compile(r"\[([^\]]+)\]\(([\w./]+\.md)(#[^)]*)?\)")
DIRECTIVE = re.compile(r"^(```|:::)\{", re.MULTILINE)
HOW_TO_START = """\
> **How to start.** Choose **Run ▸ Run All Cells**, and wait for the last one. That brings the sliders to life, and defines what the exercises use.
>
> The exercises are at the end. Work each out in its cell, replace `None` by your number, and press Shift+Enter. The cell says how close you must be, and shows the solution once you are right.
> If you are stuck, open the hint. Code that only draws a figure is collapsed: click it to read it."""  # noqa: E501
BLANK = """\
from mgcore.exercises import check

my_answer = None  # one number, {precision}

check(my_answer, "{key}")"""
WRITTEN = "**Your reasoning.** *Double-click here to write it. Formulas go between dollar signs.*"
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


@cache
def pages() -> list[Path]:
    """The pages that travel with the notebooks: those that Jupyter can show as they are."""
    found = sorted([*BOOK.glob("*.md"), *BOOK.glob("reference/*.md")])
    return [p for p in found if not DIRECTIVE.search(p.read_text(encoding="utf-8"))]


def without_dead_links(text: str, folder: Path) -> str:
    """A link to a page that stays behind becomes its own words, which are in a sentence."""
    kept = pages()
    return PAGE_LINK.sub(
        lambda link: link[0] if (folder / link[2]).resolve() in kept else link[1],
        text,
    )


def _blanks(solution: Any, path: Path) -> list[Any]:
    """What a student gets in place of a solution: a cell for a number, and one for words."""
    keys = [
        output.metadata[METADATA]
        for output in solution.outputs
        if METADATA in output.get("metadata", {})
    ]
    if len(keys) != 1:
        raise ValueError(
            f"a solution in {path.name} has {len(keys)} stored answers: "
            "it must call answer() once, and then needs `make outputs`"
        )
    within = Key.read(keys[0]).within
    precision = f"to within ±{within:g}" if within else "exactly"
    blank = BLANK.format(key=keys[0], precision=precision)
    return [
        nbformat.v4.new_code_cell(blank, id=solution.id),
        nbformat.v4.new_markdown_cell(WRITTEN, id=f"{solution.id}-words"),
    ]


def _unfolded(solution: Any) -> list[Any]:
    solution.metadata.pop("jupyter", None)
    for data in (output.get("data", {}) for output in solution.outputs):
        if "text/markdown" in data:
            opened = FOLD.replace("<details", "<details open")
            data["text/markdown"] = data["text/markdown"].replace(FOLD, opened)
    return [solution]


def edition(path: Path, student: bool, beside_site: bool = False) -> Any:
    """A chapter for a class. Beside the site, a link to any page can be followed."""
    notebook, cells = nbformat.read(path, as_version=4), []
    for cell in notebook.cells:
        if cell.cell_type == "markdown" and not beside_site:
            cell.source = without_dead_links(cell.source, BOOK)
        if "solution" in cell.metadata.get("tags", []):
            cells += _blanks(cell, path) if student else _unfolded(cell)
        else:
            cells.append(cell)
    if len(cells) > len(notebook.cells):  # it has exercises to fill in
        cells.insert(1, nbformat.v4.new_markdown_cell(HOW_TO_START, id="start"))
    notebook.cells = cells
    return notebook


def write(target: Path) -> None:
    for name in ("student", "instructor"):
        (target / name / "reference").mkdir(parents=True, exist_ok=True)
        for path in sorted(BOOK.glob("*.ipynb")):
            notebook = edition(path, name == "student")
            nbformat.write(notebook, target / name / path.name)
        for path in pages():
            text = without_dead_links(path.read_text(encoding="utf-8"), path.parent)
            (target / name / path.relative_to(BOOK)).write_text(
                text, encoding="utf-8"
            )


if __name__ == "__main__":
    write(BOOK.parent / "_build" / "course")
    print("Wrote _build/course/student and _build/course/instructor")
