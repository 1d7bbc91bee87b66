"""A notebook's editions for a class: the student's, the instructor's, and nbgrader's."""

from __future__ import annotations

import json
import re
import shutil
from collections.abc import Collection, Sequence
from functools import cache
from itertools import zip_longest
from pathlib import Path
from typing import Any, NamedTuple

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell

from mgcore.exercises import FOLD, METADATA, Key

# This file also goes into the kit, so it imports nothing of the tools.
BOOK = Path(__file__).resolve().parent.parent.parent
LINK = re.compile(r"\[([^\]]+)\]\(([\w./]+\.(?:md|ipynb))(#[^)]*)?\)")
DIRECTIVE = re.compile(r"^(```|:::)\{", re.MULTILINE)
FORMAT = 2  # of a student's notebook. Format 1 has no such mark, and a key in each answer's cell.
HOW_TO_START = """\
> **How to start.** Press **Run all** (in JupyterLab, Run ▸ Run All Cells). That defines what the exercises use, and brings any sliders to life.
>
> Work each exercise out in its cell, replace `None` by your number, and press Shift+Enter or ▶. {functions}{checking}
>
> Marking runs the notebook afresh from the top, so an answer can use only what is defined above it. {counting}
>
> In the browser, press **Download** before you leave: Safari deletes saved work after seven days without a visit, and a shared computer may do so at once."""  # noqa: E501
CHECKED = "The cell says how close you must be, and shows the solution once you are right. If you are stuck, open the hint. Code that only draws a figure is collapsed: click it to read it."  # noqa: E501
UNCHECKED = "The cell says how close you must be. Your teacher will mark it."
FUNCTIONS = "Where a cell holds an unfinished function, complete that, and the cell computes the number. "  # noqa: E501
COUNTING = "If you check an exercise more than once, the last answer counts."
NAME = "**Your name:** *Double-click here to write it.*"
KEYS = """\
# This folded cell lets the exercises check your answers.
from mgcore.exercises import remember_keys

remember_keys({keys})"""
BLANK = """\
import numpy as np
import mgcore as mg
{imports}
{start}  # one number, {precision}{check}"""
# A cell that begins so, just before a solution, becomes the student's cell for that exercise.
STARTER = re.compile(r"# Starter for exercise\b.*\n?")
SHOW = 'print("Not answered yet." if my_answer is None else my_answer)'
WRITTEN = "**Your reasoning.** *Double-click here to write it. Formulas go between dollar signs.*"
# Taking the answer away keeps it from passing for that of the next exercise.
TEST = """\
# The number of exercise {label}
### BEGIN HIDDEN TESTS
from mgcore.exercises import require

require(globals().pop("my_answer", None), "{key}")
### END HIDDEN TESTS"""
START = """\
# Student edition

Choose a notebook. It opens in a new tab, and runs in this browser with nothing to install.
To go on from a file that you downloaded, press **Open my file**, above.

{chapters}

**Download your work before you leave.** It is saved as you type, but only in this browser on this computer.
Safari deletes it after seven days without a visit, and a shared computer or a private window may do so at once.

| To | Do this |
|---|---|
| Begin | Press **Run all**. Then fill in an exercise's cell, and press Shift+Enter or ▶. |
| Hand it in, or take it home | Write your name at the top, and press **Download**. |
| Go on at another computer | Open this page, and press **Open my file**. |
| Stop a long cell | Press **Stop**. Python restarts, and forgets its variables. |
| Start again | Press **Fresh copy**. Your version is kept under another name. |
"""  # noqa: E501


class Exercise(NamedTuple):
    id: str  # of its solution's cell. Saved and handed-in work is matched by it.
    label: str
    key: str
    starter: str = ""  # code that sets `my_answer` from the student's function


def start_page(notebooks: list[Path]) -> Any:
    """The notebook that a class is sent to in the browser edition."""
    read = {path.name: nbformat.read(path, as_version=4) for path in notebooks}
    titles = {
        name: book.cells[0].source.partition("\n")[0].lstrip("# ")
        for name, book in read.items()
    }
    chapters = "\n".join(f"1. [{title}]({name})" for name, title in titles.items())
    cell = new_markdown_cell(START.format(chapters=chapters), id="start")
    cell.metadata.update(editable=False, deletable=False)
    kernel = {"name": "python", "display_name": "Python", "language": "python"}
    return nbformat.v4.new_notebook(cells=[cell], metadata={"kernelspec": kernel})


@cache
def pages() -> list[Path]:
    """The pages that travel with the notebooks: those that Jupyter can show as they are."""
    found = sorted([*BOOK.glob("*.md"), *BOOK.glob("reference/*.md")])
    return [p for p in found if not DIRECTIVE.search(p.read_text(encoding="utf-8"))]


def without_dead_links(
    text: str, folder: Path, left_out: Collection[Path] = ()
) -> str:
    """A link to a file of the book that stays behind becomes its own words."""

    def living(link: re.Match[str]) -> str:
        target = (folder / link[2]).resolve()
        travels = (
            target in pages() if target.suffix == ".md" else target not in left_out
        )
        return link[0] if travels else link[1]

    return LINK.sub(living, text)


def _is_starter(cell: Any) -> bool:
    return cell.cell_type == "code" and bool(STARTER.match(cell.source))


def _with_starters(
    path: Path, cells: list[Any], exercises: dict[str, Exercise]
) -> dict[str, Exercise]:
    found = dict(exercises)
    for number, (cell, following) in enumerate(zip_longest(cells, cells[1:]), 1):
        if not _is_starter(cell):
            continue
        which = f"cell {number} of {path.name} is a starter"
        if cell.id in exercises or not following or following.id not in exercises:
            raise ValueError(f"{which}: its solution must be the next cell")
        if not re.search(r"(?m)^my_answer *=", cell.source):
            raise ValueError(f"{which}: it must end by setting my_answer")
        code = STARTER.sub("", cell.source, count=1).strip()
        found[following.id] = exercises[following.id]._replace(starter=code)
    return found


def _read(path: Path) -> tuple[Any, dict[str, Exercise]]:
    """The notebook, and its exercises by the id of their cell."""
    notebook, exercises = nbformat.read(path, as_version=4), dict[str, Exercise]()
    notebook.nbformat_minor = max(5, notebook.nbformat_minor)
    for number, cell in enumerate(notebook.cells):
        cell.setdefault("id", f"cell-{number}")
        outputs = (output.get("metadata", {}) for output in cell.get("outputs", []))
        keys = [metadata[METADATA] for metadata in outputs if METADATA in metadata]
        # Also without its tag, or a forgotten tag would hand the answer out.
        calls = cell.cell_type == "code" and re.search(
            r"(?<![\w])answer\(", cell.source
        )
        if not (keys or calls or "solution" in cell.metadata.get("tags", [])):
            continue
        if len(keys) != 1:
            raise ValueError(
                f"cell {number + 1} of {path.name} is a solution with {len(keys)} stored answers: "
                "it must call answer() once, and the notebook must then be run and saved"
            )
        named = re.match(r"# Solution to exercise ([\w.]*\w)", cell.source)
        label = named[1] if named else str(len(exercises) + 1)
        if label in (exercise.label for exercise in exercises.values()):
            raise ValueError(f"{path.name} has two solutions to exercise {label}")
        exercises[cell.id] = Exercise(cell.id, label, keys[0])
    return notebook, _with_starters(path, notebook.cells, exercises)


def has_exercises(path: Path) -> bool:
    return bool(_read(path)[1])


def _graded(cell: Any, solution: bool, points: int = 0) -> Any:
    cell.metadata.deletable = False
    cell.metadata.nbgrader = {
        "schema_version": 3,
        "grade_id": cell.id,
        "solution": solution,
        "locked": not solution,
        "grade": bool(points),
        "task": False,
    } | ({"points": points} if points else {})
    return cell


def _blanks(exercise: Exercise, checked: bool) -> list[Any]:
    """What a student gets in place of a solution: a cell for a number, and one for words."""
    within = Key.read(exercise.key).within
    if checked:
        check = f'\n\ncheck_exercise(my_answer, "{exercise.label}")'
    else:  # a computed number would otherwise stay unseen
        check = f"\n\n{SHOW}" if exercise.starter else ""
    source = BLANK.format(
        imports="from mgcore.exercises import check_exercise\n" if checked else "",
        precision=f"to within ±{within:g}" if within else "exactly",
        start=f"\n{exercise.starter}" if exercise.starter else "my_answer = None",
        check=check,
    )
    number = new_code_cell(source, id=exercise.id)
    if checked:
        number.metadata[METADATA] = {exercise.label: exercise.key}
    words = new_markdown_cell(WRITTEN, id=f"{exercise.id}-words")
    return [_graded(number, solution=True), _graded(words, solution=True, points=1)]


def _keys(exercises: Collection[Exercise]) -> Any:
    """For the front ends that do not send a cell's metadata to its kernel."""
    keys = json.dumps(
        {exercise.label: exercise.key for exercise in exercises}, indent=4
    )
    folded = {
        "jupyter": {"source_hidden": True},
        "cellView": "form",
        "deletable": False,
    }
    return new_code_cell(KEYS.format(keys=keys), id="keys", metadata=folded)


def _unfolded(solution: Any) -> Any:
    solution.metadata.pop("jupyter", None)
    for data in (output.get("data", {}) for output in solution.outputs):
        if "text/markdown" in data:
            opened = FOLD.replace("<details", "<details open")
            data["text/markdown"] = data["text/markdown"].replace(FOLD, opened)
    return solution


def _clear_outputs(notebook: Any) -> None:
    notebook.metadata.pop("widgets", None)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.update(outputs=[], execution_count=None)


def edition(
    path: Path,
    student: bool,
    beside_site: bool = False,
    left_out: Collection[Path] = (),
    checked: bool = True,
) -> Any:
    """A notebook for a class.

    Args:
        path: The notebook, with its solutions' outputs.
        student: Whether the solutions give way to blanks, or are unfolded.
        beside_site: If so, a link to any page can be followed.
        left_out: The chapters that the class does not get.
        checked: If not, a student's copy holds no key, and no output that might tell an answer.
    """
    (notebook, exercises), cells = _read(path), []
    for cell in notebook.cells:
        if cell.cell_type == "markdown" and not beside_site:
            cell.source = without_dead_links(cell.source, BOOK, left_out)
        if student and _is_starter(cell):
            continue  # it is part of the blank
        if cell.id not in exercises:
            cells.append(cell)
        else:
            cells += (
                _blanks(exercises[cell.id], checked)
                if student
                else [_unfolded(cell)]
            )
    notebook.cells = cells
    if student:
        notebook.metadata.mgcore = {"format": FORMAT, "name": path.name}
    if student and exercises:
        if checked:  # after the cell that finds the library, if there is one
            ids = [cell.id for cell in cells]
            cells.insert(
                ids.index("setup") + 1 if "setup" in ids else 1,
                _keys(exercises.values()),
            )
        has_functions = any(exercise.starter for exercise in exercises.values())
        how = HOW_TO_START.format(
            functions=FUNCTIONS if has_functions else "",
            checking=CHECKED if checked else UNCHECKED,
            counting=COUNTING if checked else "",
        )
        cells[1:1] = [
            new_markdown_cell(how, id="start"),
            new_markdown_cell(NAME, id="name"),
        ]
    if student and not checked:
        _clear_outputs(notebook)
    return notebook


def for_marking(path: Path) -> Any:
    """nbgrader's source: a student's copy, with a hidden test after each number."""
    notebook = edition(path, student=True, beside_site=True, checked=False)
    exercises = _read(path)[1]
    for index, cell in reversed(list(enumerate(notebook.cells))):
        if exercise := exercises.get(cell.id):
            source = TEST.format(label=exercise.label, key=exercise.key)
            test = new_code_cell(source, id=f"{cell.id}-test")
            notebook.cells.insert(
                index + 1, _graded(test, solution=False, points=1)
            )
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    notebook.metadata.kernelspec = kernel  # that of the teacher's environment
    return notebook


def check_own(paths: Sequence[Path], chapters: Collection[str]) -> None:
    """Refuse a teacher's notebook that cannot become an assignment."""
    taken = {name.casefold() for name in chapters} | {"start.ipynb"}
    for path in paths:
        if path.suffix != ".ipynb" or not path.is_file():
            raise ValueError(f"there is no notebook {path}")
        if (
            path.name.casefold() in taken
            or not path.stem.replace("-", "_").replace("_", "").isalnum()
        ):
            raise ValueError(
                f"{path.name} needs a name of its own, made of letters, digits, - and _"
            )
        if not has_exercises(path):
            raise ValueError(
                f"{path.name} has no exercise: no cell in it calls answer()"
            )
        taken.add(path.name.casefold())


def add_own(path: Path, kit: Path) -> Path:
    """Write the class's copy and nbgrader's source, and return the first."""
    handout = kit / "student" / path.name
    source = kit / "marking" / "source" / path.stem / path.name
    notebooks = {
        handout: edition(path, student=True, beside_site=True, checked=False),
        source: for_marking(path),
    }
    if source.exists() and nbformat.read(source, 4) != notebooks[source]:
        # Or nbgrader would pass over the assignment, and mark with the old answers.
        shutil.rmtree(kit / "marking" / "release" / path.stem, ignore_errors=True)
    for target, notebook in notebooks.items():
        target.parent.mkdir(parents=True, exist_ok=True)
        nbformat.write(notebook, target)
    return handout
