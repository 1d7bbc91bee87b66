"""Where a platform's sheet has its students, and where it takes an assignment's marks."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection
from itertools import islice
from typing import NamedTuple

from sheet import SEPARATORS, Cell, Sheet

IDENTIFIERS = {"Moodle": "identifier", "Blackboard": "username", "Canvas": "id"}
NAMES = ("fullname", "student", "lastname", "firstname")
# "Homework [Total Pts: 6 Score] |4711" on Blackboard, and "Homework (4711)" on Canvas
BLACKBOARD = re.compile(
    r"(?s)(?P<title>.*?)(?:\[(?P<about>[^][]*)\])?\s*\|\s*(?P<id>\d+)"
)
CANVAS = re.compile(r"(?s)(?P<title>.*)\((?P<id>\d+)\)")
NUMBER = re.compile(r"\d+(?:[.,]\d+)?")


class Column(NamedTuple):
    place: int
    header: str
    title: str
    id: str = ""
    out_of: str = ""  # as the sheet writes it, if it does


class Student(NamedTuple):
    identifier: str
    name: str
    cells: list[Cell]


def plain(text: str) -> str:
    """Its letters and digits. A platform drops or replaces the other signs in a file's name."""
    return "".join(
        filter(str.isalnum, unicodedata.normalize("NFC", text).casefold())
    )


def _text(row: list[Cell], place: int) -> str:
    return row[place].text if place < len(row) else ""


class Layout:
    def __init__(self, sheet: Sheet, id_column: str = "") -> None:
        self.sheet = sheet
        for self.separator in SEPARATORS:
            rows = sheet.rows(self.separator)
            for row in islice(rows, 20):  # a title may come first
                if self._is_header([cell.text for cell in row], id_column):
                    self.rows = list(rows)
                    return
        wanted = (
            f"no column {id_column}"
            if id_column
            else "no column Identifier, as Moodle's grading worksheet has, no Student and ID, "
            "as Canvas's sheet has, and no Username, as Blackboard's has. If its headers are "
            "in another language, name them with --id-column and --column"
        )
        raise ValueError(f"{sheet.name} has {wanted}.")

    def _is_header(self, headers: list[str], id_column: str) -> bool:
        self.headers, self.names = headers, list(map(plain, headers))
        if "identifier" in self.names:
            self.platform = "Moodle"
        elif {"student", "section"} & set(self.names) and "id" in self.names:
            self.platform = "Canvas"
        elif "username" in self.names or any(map(BLACKBOARD.fullmatch, headers)):
            self.platform = "Blackboard"
        else:  # Canvas's headers are never translated
            self.platform = "Moodle"
        name = plain(id_column) or IDENTIFIERS[self.platform]
        if name not in self.names or len(headers) < 2:
            return False
        self.identifiers = self.names.index(name)
        return True

    def students(self) -> list[Student]:
        students = []
        names = [place for place, name in enumerate(self.names) if name in NAMES]
        for row in self.rows:
            if any(cell.text for cell in row[len(self.headers) :]) or any(
                self.sheet.text[cell.start : cell.end].count('"') % 2
                and cell.text.startswith('"')
                for cell in row
            ):
                raise ValueError(
                    f"Line {self.sheet.line(row[0])} of {self.sheet.name} has more cells than "
                    "its header, or an unclosed quote. Export the sheet again."
                )
            identifier = _text(row, self.identifiers)
            if self.platform != "Blackboard":
                # "Participant 1001" in any language, or 201.0 from a spreadsheet
                found = re.fullmatch(r"\D*(\d+)(?:[.,]0+)?", identifier)
                identifier = found[1] if found else identifier
            if identifier and plain(identifier) != self.names[self.identifiers]:
                name = " ".join(
                    filter(None, (_text(row, place) for place in names))
                )
                students.append(Student(identifier.casefold(), name, row))
        return students

    def _of_moodle(self, asked: str) -> list[Column]:
        if "scale" in self.names:
            raise ValueError(
                f"{self.sheet.name} is marked on a scale of words. In Moodle, set the "
                "assignment's grade type to Point, and export it again."
            )
        name = plain(asked) or "grade"
        if name not in self.names:
            raise ValueError(
                f"{self.sheet.name} has no column {asked or 'Grade'}. Name the one for the "
                f"marks with --column. It has: {', '.join(self.headers)}"
            )
        place = self.names.index(name)
        # In any language, the maximum comes next.
        beside = (
            self.names.index("maximumgrade")
            if "maximumgrade" in self.names
            else place + 1
        )
        found = (_text(student.cells, beside) for student in self.students())
        out_of = next(filter(NUMBER.fullmatch, found), "")
        return [Column(place, self.headers[place], self.headers[place], "", out_of)]

    def _of_canvas(self) -> list[Column]:
        possible: list[Cell] = next(
            (
                row
                for row in self.rows
                if "pointspossible" in (plain(c.text) for c in row)
            ),
            [],
        )
        columns = []
        for place, header in enumerate(self.headers):
            out_of, named = _text(possible, place), CANVAS.fullmatch(header)
            if NUMBER.match(out_of) or (named and not out_of):
                title, number = named.groups() if named else (header, "")
                columns.append(Column(place, header, title, number, out_of))
        return columns

    def _of_blackboard(self) -> list[Column]:
        columns = []
        for place, header in enumerate(self.headers):
            named = BLACKBOARD.fullmatch(header)
            # "up to" marks a sum of other columns.
            if named and "up to" not in (about := named["about"] or ""):
                out_of = (
                    "100"
                    if "Percentage" in about
                    else "".join(NUMBER.findall(about)[:1])
                )
                columns.append(
                    Column(place, header, named["title"], named["id"], out_of)
                )
        return columns

    def column(self, asked: str, titles: Collection[str]) -> Column:
        """The one that is asked for, or else the only one, or that with one of these titles."""
        if self.platform == "Moodle":
            return self._of_moodle(asked)[0]
        columns = (
            self._of_canvas()
            if self.platform == "Canvas"
            else self._of_blackboard()
        )
        if not columns:
            raise ValueError(f"{self.sheet.name} has no column for an assignment")
        if asked:
            fitting = [
                c
                for c in columns
                if asked.strip() in (c.header, c.title.strip(), c.id)
            ]
            fitting = fitting or [
                c for c in columns if plain(c.title) == plain(asked)
            ]
        elif len(columns) > 1:
            fitting = [c for c in columns if plain(c.title) in map(plain, titles)]
        else:
            fitting = columns
        if len(fitting) != 1:
            choices = "".join(
                f"\n  {column.header}" for column in fitting or columns
            )
            raise ValueError(
                f"Which column of {self.sheet.name} takes the marks? Give its title or its "
                f"number with --column.{choices}"
            )
        return fitting[0]

    def decimal_sign(self, column: Column) -> str:
        """That of the column's maximum, or else of its marks, or else of the sheet."""
        for texts in (
            [column.out_of] * (self.platform != "Blackboard"),
            [_text(row, column.place) for row in self.rows],
            [cell.text for row in self.rows for cell in row],
        ):
            for text in texts:
                if found := re.fullmatch(r"\d+([.,])\d\d?", text):
                    return found[1]
        return "."
