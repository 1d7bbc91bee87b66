"""Write a copy of a platform's sheet, with an assignment's marks filled in.

The sheet is Moodle's grading worksheet, or the gradebook that Canvas or Blackboard exports.
"""

from __future__ import annotations

import argparse
import sys
from collections import defaultdict
from pathlib import Path
from typing import Any

import matching
import points
import record
import whole
from columns import NUMBER, Column, Layout, Student
from handed_in import printable
from sheet import Cell, Sheet

UNTRIED = (
    "This has not been tried on a real platform. "
    "Check the marks that the platform shows before you release them."
)
# On Canvas: excused, and not assigned or still anonymous
LEFT_ALONE = ("EX", "N/A")
# The lists that are printed, in this order
CHECK = "Filled in, but check"
TO_READ = "Still to read"
UNMARKED = "Left as they were"
NO_ROW = "Files with no match in the sheet"
NO_FILE = "In the sheet, with no file"


def _factor(column: Column, out_of: float, options: argparse.Namespace) -> float:
    stated = column.out_of.replace(",", ".")
    maximum = float(stated) if NUMBER.fullmatch(stated) else None
    if options.scale:
        if not maximum:
            raise ValueError(
                f"{column.header} has no maximum to scale to. Use --points."
            )
        return maximum / out_of
    if column.out_of and maximum != out_of and not options.points:
        raise ValueError(
            f"{column.header} is out of {column.out_of}, and {options.assignment} is out of "
            f"{out_of:g}. Add --scale to convert the marks, or --points to write them as they are."
        )
    return 1


class Filling:
    """The sheet's new cells, and what the teacher must be told."""

    def __init__(
        self, layout: Layout, column: Column, options: argparse.Namespace
    ) -> None:
        self.layout, self.column, self.options = layout, column, options
        self.cells: dict[Cell, str] = {}
        self.lists: dict[str, list[str]] = defaultdict(list)
        self.decimal_sign = layout.decimal_sign(column)

    def _tell(self, heading: str, student: Student, words: str = "") -> None:
        identifier = student.cells[self.layout.identifiers].text
        who = f"{student.name} ({identifier})" if student.name else identifier
        self.lists[heading].append(f"{who}: {words}" if words else who)

    def add(
        self, student: Student, files: list[record.Entry], gradebook: Any
    ) -> None:
        if not files:
            return self._tell(NO_FILE, student)
        choice = matching.which_counts(student, files, self.options.assignment)
        if not choice.copies:
            return self._tell(UNMARKED, student, choice.remarks[0])
        marks = {entry: points.of(entry, gradebook) for entry in choice.copies}
        marked = {e: got for e, got in marks.items() if not isinstance(got, str)}
        if not marked:
            entry = choice.copies[0]
            return self._tell(UNMARKED, student, f"{entry.file} is {marks[entry]}")
        # Of identical files, the teacher need read only one.
        entry, got = min(marked.items(), key=lambda pair: pair[1].to_read)
        mark = round(got.total * _factor(self.column, got.out_of, self.options), 2)
        if got.to_read:
            self._tell(
                TO_READ,
                student,
                f"{got.to_read}, under {entry.student} in Formgrader",
            )
        if self.options.unread or not got.to_read:
            self._write(student, mark, choice.remarks)

    def _write(self, student: Student, mark: float, remarks: list[str]) -> None:
        lacking = max(0, self.column.place + 1 - len(student.cells))
        end = student.cells[-1].end
        cell = Cell("", end, end) if lacking else student.cells[self.column.place]
        if cell.text in LEFT_ALONE:
            words = f"the sheet says {cell.text}, and the mark would be {mark:g}"
            return self._tell(UNMARKED, student, words)
        text = f"{mark:.2f}".rstrip("0").rstrip(".").replace(".", self.decimal_sign)
        if NUMBER.fullmatch(cell.text):
            if float(cell.text.replace(",", ".")) == mark:
                text = cell.text
            else:
                remarks = [*remarks, f"{text} replaces {cell.text}"]
        self.cells[cell] = self.layout.separator * lacking + text
        if remarks:
            self._tell(CHECK, student, "; ".join(remarks))

    def print_lists(self) -> None:
        for heading in (CHECK, TO_READ, UNMARKED, NO_ROW, NO_FILE):
            if lines := self.lists[heading]:
                print(
                    f"{heading}:",
                    *(f"  {printable(line)}" for line in lines),
                    "",
                    sep="\n",
                )
        if self.lists[TO_READ]:
            print(
                "Answers that are still to read count as 0 here."
                if self.options.unread
                else "Whoever has answers to read gets no mark yet. Read them and fill the sheet "
                "again, or add --unread to count them as 0."
            )


def main(options: argparse.Namespace) -> None:
    source = options.sheet.expanduser()
    target = (options.to or source.with_stem(f"{source.stem}-filled")).expanduser()
    layout = Layout(Sheet(source), options.id_column)
    if target.exists() and target.samefile(source):
        raise ValueError(
            "The copy needs a name of its own, so that the sheet stays as it is."
        )
    entries = record.listed(record.read())
    collected = sorted({entry.assignment for entry in entries if entry.student})
    if options.assignment not in collected:
        raise ValueError(
            f"No file was collected for {options.assignment}. "
            f"Collected so far: {', '.join(collected) or 'nothing'}."
        )
    files = matching.files_for(options.assignment, entries)
    titles = matching.titles(files) if layout.platform == "Blackboard" else set()
    column = layout.column(options.column, {options.assignment, *titles})
    students = layout.students()
    owned, strays = matching.by_identifier(files, layout.platform, column, students)

    filling = Filling(layout, column, options)
    with points.gradebook() as gradebook:
        for student in students:
            filling.add(student, owned[student.identifier], gradebook)
    filling.lists[NO_ROW] = [matching.why_stray(e, layout.platform) for e in strays]
    filling.print_lists()
    if not filling.cells:
        other = " Is it the sheet of this assignment?" * (not any(owned.values()))
        raise ValueError(
            f"No mark could be filled in, so nothing was written.{other}"
        )
    whole.write(target, layout.sheet.changed(filling.cells, layout.separator))
    print(
        f"Wrote {target} for {layout.platform}, with marks for {len(filling.cells)} of its "
        f"{len(students)} students in the column {printable(column.header)}.\n{UNTRIED}"
    )


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__, epilog=UNTRIED)
    add = parser.add_argument
    add("assignment", help="such as 01_introduction")
    add("sheet", type=Path, help="as the platform exported it")
    add(
        "--column",
        default="",
        help="the title or number of the column for the marks",
    )
    add(
        "--id-column",
        default="",
        help="the header of the identifiers, if it is not in English",
    )
    add(
        "--unread",
        action="store_true",
        help="count answers that are still to read as 0",
    )
    add(
        "--to",
        type=Path,
        help="the copy; by default beside the sheet, with -filled in its name",
    )
    add = parser.add_mutually_exclusive_group().add_argument
    add(
        "--scale",
        action="store_true",
        help="convert the marks to the column's maximum",
    )
    add(
        "--points",
        action="store_true",
        help="write the points, whatever the column's maximum",
    )
    return parser


if __name__ == "__main__":
    sys.stdout.reconfigure(errors="backslashreplace", line_buffering=True)  # type: ignore[union-attr]
    try:
        main(_parser().parse_args())
    except ValueError as error:
        sys.exit(str(error))
    except OSError as error:
        sys.exit(f"{error.filename}: {error.strerror}")
