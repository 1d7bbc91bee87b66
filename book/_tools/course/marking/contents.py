"""What a file holds: its assignment, the name in it, and whether it can be marked."""

from __future__ import annotations

import ast
import json
import re
import sys
from collections import Counter
from functools import cache
from typing import Any, NamedTuple

import handed_in
import owners
import platforms
from record import HERE

NEWEST_NOTEBOOK_FORMAT = 2
OLD_PYTHON = sys.version_info < (3, 12)
ASK_FOR_PYTHON = (
    "make the environment again with Python 3.12 or 3.13, and collect again"
)
# Python 3.12 added f-strings that nest, and type parameters.
NEW_SYNTAX = re.compile(r"""\b(?i:r?f|fr)["']|\b(?:def|class) \w+\[|\btype \w""")
DAMAGED = "it is not a notebook, or it is damaged"
OTHER_NOTEBOOK = (
    "no assignment of this course kit",
    "none of this course's notebooks",
)
OTHER_ARCHIVES = (".7z", ".rar", ".tar", ".gz", ".tgz", ".xz", ".bz2")


class Contents(NamedTuple):
    assignment: str = ""
    name: str = ""
    fault: str = ""  # why it cannot be marked
    user: str = ""  # the user name in a receipt


class NotMarkable(Exception):
    """Says why, in the words of the table."""


def _text(cell: Any) -> str:
    return "".join(cell["source"])


def _grade_ids(notebook: Any) -> set[str]:
    marks = (cell["metadata"].get("nbgrader", {}) for cell in notebook["cells"])
    return {mark["grade_id"] for mark in marks if "grade_id" in mark}


@cache
def _assignments() -> dict[str, set[str]]:
    paths = sorted(HERE.glob("source/*/*.ipynb"))
    return {path.stem: _grade_ids(json.loads(path.read_bytes())) for path in paths}


def assignment_of(notebook: Any) -> str:
    cells, about = notebook["cells"], notebook["metadata"].get("mgcore", {})
    if about.get("format", 1) > NEWEST_NOTEBOOK_FORMAT:
        raise NotMarkable("it is from a newer edition than this course kit")
    named = about.get("name", "").removesuffix(".ipynb")
    ids = _grade_ids(notebook) | {cell.get("id") for cell in cells}
    shared = Counter({name: len(ids & own) for name, own in _assignments().items()})
    found = (
        named
        if named in shared
        else max(+shared, key=shared.__getitem__, default="")
    )
    if not about and any(
        "solution" in c["metadata"].get("tags", []) for c in cells
    ):
        which = f" ({found})" if found else ""
        raise NotMarkable(
            f"it is the edition with solutions{which}, and not the student edition"
        )
    if not found:
        title = re.match(r"# +(.{1,80})", _text(cells[0]) if cells else "")
        which = named or (f'"{title[1]}"' if title else "")
        raise NotMarkable(
            f"it is {which}, which is {OTHER_NOTEBOOK[0]}"
            if which
            else f"it is {OTHER_NOTEBOOK[1]}"
        )
    return found


def written_name(notebook: Any) -> str:
    """From the name's own cell, or else from a copy of it."""
    cells = notebook["cells"]
    own = [c for c in cells if "name" in (c.get("id"), c["metadata"].get("id"))]
    copies = [c for c in cells if _text(c).startswith("**Your name")]
    for cell in own + copies:
        name = re.sub(
            r"Your name:?|Double-click here to write it\.?|\*", "", _text(cell)
        )
        if owners.as_id(name):
            return handed_in.printable(" ".join(name.split()))[:200]
    return ""


def _refuse_newer_syntax(notebook: Any) -> None:
    """The browser accepts it, so it must not cost a point."""
    for number, cell in enumerate(notebook["cells"], 1):
        errors = [output.get("ename") for output in cell.get("outputs", [])]
        if cell["cell_type"] != "code" or "SyntaxError" in errors:
            continue
        try:
            ast.parse(code := re.sub(r"(?m)^( *)[%!].*", r"\1pass", _text(cell)))
        except SyntaxError as error:
            line = "".join(code.splitlines()[: error.lineno][-1:])
            if NEW_SYNTAX.search(line):
                raise NotMarkable(
                    f"this Python cannot read cell {number}: {ASK_FOR_PYTHON}"
                ) from None


def of(file: handed_in.File) -> Contents:
    if file.fault:
        return Contents(fault=file.fault)
    if platforms.is_receipt(file.path):
        text = file.data[:1000].decode(json.detect_encoding(file.data), "replace")
        user = handed_in.printable(platforms.user_in_receipt(text))
        return Contents(fault="it is Blackboard's receipt", user=user)
    if file.path.lower().endswith(OTHER_ARCHIVES):
        return Contents(
            fault="only zips are opened, so unpack it and collect again"
        )
    assignment = name = ""
    try:
        notebook = json.loads(file.data)
        name = written_name(notebook)
        assignment = assignment_of(notebook)
        if OLD_PYTHON:
            _refuse_newer_syntax(notebook)
    except NotMarkable as reason:
        return Contents(assignment, name, handed_in.printable(str(reason)))
    except (
        ValueError,
        KeyError,
        TypeError,
        AttributeError,
        RecursionError,
    ) as error:
        if isinstance(error, UnicodeDecodeError) and b'"cells"' in file.data:
            return Contents(fault="it was saved in an encoding other than UTF-8")
        return Contents(fault=DAMAGED)
    return Contents(assignment, name)
