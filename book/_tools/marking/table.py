"""What `nbgrader export` writes: a row for each file handed in, with why it lost each point."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import nbformat
from collect import HERE, SUBMITTED, read_record
from nbgrader.plugins import ExportPlugin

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
]
TEST = re.compile(r"# The number of exercise (\S+)")


def failure(cell: Any) -> str | None:
    errors = [
        output
        for output in cell.get("outputs", [])
        if output.output_type == "error"
    ]
    if any(error.ename == "CellTimeoutError" for error in errors):
        return "it ran too long, and was stopped"
    if (
        errors
        and errors[0].ename in ("AssertionError", "LookupError")
        and errors[0].evalue
    ):
        return errors[0].evalue.rstrip(".")[:100]
    return f"{errors[0].ename}: {errors[0].evalue}"[:100] if errors else None


def reasons(path: Path) -> Iterator[str]:
    cells = nbformat.read(path, as_version=4).cells
    for index, cell in enumerate(cells):
        marked = cell.metadata.get("nbgrader", {})
        if (
            marked.get("locked")
            and (test := TEST.match(cell.source))
            and failure(cell)
        ):
            yield f"{test[1]}: {failure(cells[index - 1]) or failure(cell)}"
        elif not marked and failure(cell):
            yield f"cell {index + 1}: {failure(cell)}"


def as_text(value: Any) -> Any:
    """A spreadsheet would run text that begins like a formula."""
    return (
        f"'{value}"
        if isinstance(value, str) and re.match(r"[=+\-@\t\r]", value)
        else value
    )


class MarksWithNotes(ExportPlugin):
    def rows(self, gradebook: Any) -> Iterator[dict[str, Any]]:
        record = read_record()
        files = {
            (r.get("student"), r.get("assignment")): name
            for name, r in record.items()
        }
        for folder in sorted(
            SUBMITTED.glob("*/*/"), key=lambda path: (path.name, path)
        ):
            student, assignment = folder.parent.name, folder.name
            if student not in (self.student or [student]):
                continue
            if assignment not in (self.assignment or [assignment]):
                continue
            file = files.get((student, assignment), "")
            row = {
                "student": student,
                "assignment": assignment,
                "file": Path(file).name,
            }
            notes = [record[file]["note"]] if file else []
            marked = (
                HERE / "autograded" / student / assignment / f"{assignment}.ipynb"
            )
            if marked.exists():
                work = gradebook.find_submission(assignment, student)
                grades = [
                    grade
                    for notebook in work.notebooks
                    for grade in notebook.grades
                ]
                row |= {
                    "numbers": work.code_score,
                    "written": work.written_score,
                    "total": work.score,
                    "out of": work.max_score,
                    "to read": sum(grade.needs_manual_grade for grade in grades),
                }
                notes += reasons(marked)
            else:
                notes.append(
                    "not marked: nbgrader autograde has not run it, or could not finish it"
                )
            yield row | {"notes": "; ".join(filter(None, notes))}
        for name, found in record.items():
            if "student" not in found:
                yield {"file": Path(name).name, "notes": found["note"]}

    def export(self, gradebook: Any) -> None:
        path = Path(self.to or "grades.csv")
        rows = [
            {name: as_text(v) for name, v in row.items()}
            for row in self.rows(gradebook)
        ]
        # The mark at the start tells a spreadsheet the encoding.
        with path.open("w", newline="", encoding="utf-8-sig") as file:
            writer = csv.DictWriter(file, COLUMNS)
            writer.writeheader()
            writer.writerows(rows)
        unmarked = sum("total" not in row for row in rows)
        self.log.info(
            f"Wrote {path}: {len(rows) - unmarked} marked, and {unmarked} not"
        )
