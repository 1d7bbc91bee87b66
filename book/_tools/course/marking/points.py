"""A file's points, from nbgrader's gradebook."""

from __future__ import annotations

import json
import re
from typing import Any, NamedTuple

from nbgrader.api import Gradebook, MissingEntry
from record import HERE, Entry


class Points(NamedTuple):
    numbers: float
    written: float
    total: float
    out_of: float
    to_read: int


def gradebook() -> Any:
    return Gradebook(f"sqlite:///{HERE / 'gradebook.db'}")


def of(entry: Entry, gradebook: Any) -> Points | str:
    """Or why it has none."""
    name = entry.assignment
    try:
        work = gradebook.find_submission(name, entry.student)
    except MissingEntry:
        chapter = re.match(r"0(\d)_", name)
        which = (
            f"chapter {chapter[1]}, {name},"
            if chapter
            else f"the assignment {name},"
        )
        return f"not marked: it is {which} and awaits `nbgrader autograde {name}`"
    if not entry.autograded.exists():
        return "not marked: nbgrader autograde could not finish it"
    try:
        json.loads(entry.autograded.read_bytes())
    except ValueError:
        again = f"nbgrader autograde {name} --force --student {entry.student}"
        return f"not marked: its marked copy is cut short, so run `{again}`"
    grades = [grade for notebook in work.notebooks for grade in notebook.grades]
    to_read = sum(grade.needs_manual_grade for grade in grades)
    return Points(
        work.code_score, work.written_score, work.score, work.max_score, to_read
    )
