"""What `nbgrader export` writes: a row for each file handed in, with why it lost each point."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from pathlib import Path
from textwrap import shorten
from typing import Any

import nbformat
import points
import record
import saved
import whole
from nbgrader.plugins import ExportPlugin
from restore import grade_id, label, tests

COLUMNS = [
    "student",
    "assignment",
    "numbers",
    "written",
    "total",
    "out of",
    "to read",
    "file",
    "notes",
    "owner",
]


def failure(cell: Any) -> str:
    errors = [
        output
        for output in cell.get("outputs", [])
        if output.output_type == "error"
    ]
    if not errors:
        return ""
    if any(error.ename == "CellTimeoutError" for error in errors):
        return "it ran too long, and was stopped"
    name, words = errors[0].ename, " ".join(errors[0].evalue.split())
    if name in ("AssertionError", "LookupError") and words:
        return words.rstrip(".")[:100]
    words = re.sub(r" \(\d+\.py, line \d+\)$", "", words)  # the kernel's own file
    return f"{name}: {words}"[:100]


def _named(cell: Any) -> str:
    """By its first words, since marking adds cells and so changes their numbers."""
    return f"the cell “{shorten(cell.source, 40, placeholder='…')}”"


def reasons(notebook: Any, as_saved: list[Any]) -> Iterator[str]:
    cells = notebook.cells
    exercises = {grade_id(test): name for name, test in tests(cells).items()}
    correct = saved.called_correct(as_saved, cells)
    for index, cell in enumerate(cells):
        if not (reason := failure(cell)):
            continue
        if exercise := exercises.get(grade_id(cell)):
            if reason.startswith("Not answered"):
                reason = failure(cells[index - 1]) or reason
            if exercise in correct:
                reason += ", but the saved file shows Correct"
            yield f"{label(cell)}: {reason}"
        elif not grade_id(cell):
            yield f"{_named(cell)}: {reason}"
        if reason.startswith("SyntaxError") and saved.ran_without_error(
            as_saved, cell.source
        ):
            version = notebook.metadata.language_info.version
            yield (
                f"{_named(cell)} ran for the student, "
                f"and may need a Python newer than {version}"
            )


def as_text(value: Any) -> Any:
    """A spreadsheet would run text that begins like a formula.

    One that does not split at commas also overlooks our quotes, and so begins a new cell
    after each semicolon, tab or line break.
    """
    if not isinstance(value, str):
        return value
    return re.sub(r'(^|[;\t\r\n])(?=[\s"]*[=+\-@])', r"\1'", value)


def _marks(entry: record.Entry, gradebook: Any) -> tuple[dict[str, Any], list[str]]:
    got = points.of(entry, gradebook)
    if isinstance(got, str):
        return {}, [got]
    row = dict(zip(COLUMNS[2:], got))
    as_saved = saved.code_cells(entry.student, entry.assignment)
    return row, list(reasons(nbformat.read(entry.autograded, 4), as_saved))


def _entries() -> list[record.Entry]:
    """Also for a notebook that is in `submitted` and not in the record."""
    entries = record.listed(record.read())
    recorded = {entry.notebook.parent for entry in entries}
    entries += [
        record.Entry(
            "",
            folder.relative_to(record.HERE).as_posix(),
            student=folder.parent.name,
            assignment=folder.name,
        )
        for folder in record.SUBMITTED.glob("*/*/")
        if folder not in recorded
    ]
    return sorted(
        entries, key=lambda e: (not e.student, e.assignment, e.student, e.file)
    )


class MarksWithNotes(ExportPlugin):
    def rows(self, gradebook: Any) -> Iterator[dict[str, Any]]:
        entries = _entries()
        for entry in entries:
            row = {"student": entry.student, "assignment": entry.assignment}
            row |= {"file": entry.file, "owner": entry.owner}
            notes = list(record.notes(entry, entries))
            if entry.student:
                if entry.student not in (self.student or [entry.student]):
                    continue
                if entry.assignment not in (self.assignment or [entry.assignment]):
                    continue
                marks, lost = _marks(entry, gradebook)
                row, notes = row | marks, notes + lost
            yield row | {"notes": "; ".join(notes)}

    def export(self, gradebook: Any) -> None:
        path = Path(self.to or "grades.csv")
        rows = [
            {name: as_text(v) for name, v in row.items()}
            for row in self.rows(gradebook)
        ]
        # The mark at the start tells a spreadsheet the encoding. It may split unquoted text at ";".
        text = io.StringIO(newline="")
        csv.writer(text).writerow(COLUMNS)
        csv.DictWriter(text, COLUMNS, quoting=csv.QUOTE_NONNUMERIC).writerows(rows)
        whole.write(path, text.getvalue().encode("utf-8-sig", "replace"))
        unmarked = sum("total" not in row for row in rows)
        to_read = sum(row.get("to read", 0) for row in rows)
        self.log.info(
            f"Wrote {path}: {len(rows) - unmarked} marked, and {unmarked} not. "
            f"Answers to read: {to_read}"
        )
