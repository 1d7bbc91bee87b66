"""A step of `nbgrader autograde`: give a student's notebook the cells that nbgrader marks.

Students get no test cells. They may have deleted, copied or converted a cell, written their
reasoning in another, or have an edition without nbgrader's metadata.
"""

from __future__ import annotations

import ast
import re
import warnings
from collections import defaultdict
from itertools import pairwise
from pathlib import Path
from typing import Any

import nbformat
from IPython.core.inputtransformer2 import TransformerManager
from nbformat import v4
from nbgrader.api import Gradebook
from nbgrader.preprocessors import NbGraderPreprocessor

from mgcore.exercises import METADATA

SOURCE = Path(__file__).with_name("source")
MISSING = 'raise LookupError("the cell for this answer is missing")'
ADDED_TO = "mgcore_added_to"  # in an added cell's metadata: the id of its exercise
TEST = re.compile(r"# The number of exercise (\S+)")
PLACEHOLDER = re.compile(
    r"Your reasoning\.|Double-click here to write it\.|Formulas go between dollar signs\."
)
MENTION = re.compile(
    r"(?im)(?:^\W*|\bex(?:ercise|\.)? *)(\d+(?:\.\d+)?)(?: ?\(([a-z])\)|([a-z])\b)?"
)
BOOK_ID = re.compile(r"start|name|[a-z]+-[0-9a-f]{1,6}")


def grade_id(cell: Any) -> str | None:
    return cell.metadata.get("nbgrader", {}).get("grade_id")


def tests(cells: list[Any]) -> dict[str, Any]:
    """The test cells, by the id of their exercise."""
    return {
        name.removesuffix("-test"): cell
        for cell in cells
        if (name := grade_id(cell))
        and name.endswith("-test")
        and TEST.match(cell.source)
    }


def label(test: Any) -> str:
    return TEST.findall(test.source)[0]


def _plain(cell: Any, kind: str, name: str) -> Any:
    """A valid cell with the same text, whatever program saved it."""
    # A raw cell would go into the marker's page as HTML.
    new_cell = v4.new_code_cell if kind == "code" else v4.new_markdown_cell
    new = new_cell(cell.source, id=name)
    if kind == "markdown" and cell.get("attachments"):
        new.attachments = cell.attachments
    if METADATA in cell.metadata:
        new.metadata[METADATA] = cell.metadata[METADATA]
    return new


def _is_blank(text: str) -> bool:
    return not PLACEHOLDER.sub("", text).strip("* \t\r\n")


def _is_prose(code: str) -> bool:
    try:
        with warnings.catch_warnings(action="ignore"):
            body = ast.parse(TransformerManager().transform_cell(code)).body
    except (SyntaxError, ValueError):
        return True
    return bool(body) and all(
        isinstance(line, ast.Expr)
        and isinstance(getattr(line.value, "value", 0), str)
        for line in body
    )


def _words_in(cell: Any, handed_out: str) -> str:
    """What may be reasoning. A new cell is for code, so words also end up in those."""
    if cell.cell_type != "code":
        return "" if _is_blank(cell.source) else cell.source
    if not re.search(r"my_answer|check\w*\(", cell.source) and _is_prose(
        cell.source
    ):
        return cell.source
    comments = re.findall(r"(?m)(?:^|\s)#+ *(.*\S)", cell.source)
    return "\n\n".join(
        comment
        for comment in comments
        if comment not in handed_out
        and not comment.startswith("one number,")
        and sum(map(str.isalpha, comment)) >= 8
    )


def _mentions(words: str, label: str) -> bool:
    """Part 3.9a is meant by "3.9a" and "3.9 (a)", and by "3.9" with no letter."""
    for number, bracketed, plain in MENTION.findall(words):
        part = (bracketed or plain).lower()
        if label in (number, number + part):
            return True
        if not part and re.fullmatch(rf"{re.escape(number)}[a-z]", label):
            return True
    return False


def _gather_reasoning(cells: list[Any], source: list[Any]) -> None:
    """Copy into each exercise's written answer what the student wrote elsewhere under it."""
    labels = {name: label(test) for name, test in tests(cells).items()}
    starts = {name: name for name in labels} | {
        question.id: answer.id
        for question, answer in pairwise(source)
        if answer.id in labels and not grade_id(question)
    }
    known = {cell.id for cell in source} | {"keys"}
    texts = {cell.source for cell in source}
    handed_out, found, current = "\n".join(texts), defaultdict(list), None
    for cell in cells:
        current = starts.get(cell.id, current)
        if cell.id not in labels:
            # Another edition's question has another id, but it has a hint.
            if (
                cell.id in known
                or cell.source in texts
                or ">Hint</summary>" in cell.source
            ):
                continue
            if current:
                cell.metadata[ADDED_TO] = current
            elif BOOK_ID.fullmatch(cell.id):
                continue
        if words := _words_in(cell, handed_out):
            for name in labels:
                if name == current or _mentions(words, labels[name]):
                    found[f"{name}-words"].append(
                        f"*From another cell:*\n\n{words}"
                    )
    for cell in cells:
        if cell.id in found:
            cell.source = "\n\n".join([cell.source, *found[cell.id]])


class RestoreCells(NbGraderPreprocessor):
    def preprocess(self, nb: Any, resources: Any) -> tuple[Any, Any]:
        names = resources["nbgrader"]
        source = nbformat.read(
            SOURCE / names["assignment"] / f"{names['notebook']}.ipynb", 4
        )
        # An assignment stays as it was generated, even if a newer kit has replaced its source.
        with Gradebook(names["db_url"]) as gradebook:
            generated = gradebook.find_notebook(
                names["notebook"], names["assignment"]
            )
            texts = {cell.name: cell.source for cell in generated.source_cells}

        # The cell's own id counts first: a copy of a cell has its metadata too.
        places = {
            grade_id(cell): i for i, cell in reversed(list(enumerate(nb.cells)))
        }
        places |= {
            cell.metadata.get("id"): i for i, cell in enumerate(nb.cells)
        }  # Colab's
        places |= {cell.get("id"): i for i, cell in enumerate(nb.cells)}
        ours = {cell.id: cell for cell in source.cells}
        ids = {places[name]: name for name in ours if name in places}
        cells = []
        for index, cell in enumerate(nb.cells):
            name = ids.get(index) or cell.get("id", "")
            if not re.fullmatch(r"[\w-]{1,64}", name, re.ASCII):
                name = f"unnamed_{index}"
            kind = ours[name].cell_type if name in texts else cell.cell_type
            if not (name in texts and name.endswith("-test")):
                cells.append(_plain(cell, kind, name))

        theirs, place = {cell.id: cell for cell in cells}, len(cells)
        for wanted in (cell for cell in source.cells if cell.id in texts):
            wanted.source = texts[wanted.id]
            cell = theirs.get(wanted.id, wanted)
            if cell is not wanted:
                place = next(i for i, other in enumerate(cells) if other is cell)
            elif wanted.cell_type == "code" and wanted.metadata.nbgrader.solution:
                cell.source, place = MISSING, len(cells)
            if cell is wanted:
                cells.insert(place, cell)
            elif cell.cell_type == "markdown" and _is_blank(cell.source):
                cell.source = wanted.source  # which nbgrader knows as no response
            cell.metadata.nbgrader, place = wanted.metadata.nbgrader, place + 1
        _gather_reasoning(cells, source.cells)
        metadata = {"kernelspec": source.metadata.kernelspec}
        return v4.new_notebook(cells=cells, metadata=metadata), resources
