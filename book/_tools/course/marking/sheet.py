"""A table in a text file, whose cells can be changed with no other byte changing."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

LARGEST = 20 * 10**6
SEPARATORS = ",;\t|"
WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class Cell(NamedTuple):
    text: str  # without its quotes, and the space around it
    start: int
    end: int


def _decoded(data: bytes) -> tuple[str, str]:
    """The text, and an encoding that gives the same bytes back. Any mark at the start stays."""
    if data.startswith(codecs.BOM_UTF16_LE) or data[1:2] == b"\0":
        return data.decode("utf-16-le"), "utf-16-le"
    if data.startswith(codecs.BOM_UTF16_BE) or data[:1] == b"\0":
        return data.decode("utf-16-be"), "utf-16-be"
    try:
        return data.decode("utf-8"), "utf-8"
    except UnicodeDecodeError:  # of another code page, only names are misread
        return data.decode("cp1252", "surrogateescape"), "cp1252"


class Sheet:
    def __init__(self, path: Path) -> None:
        if not path.is_file():
            raise ValueError(f"There is no file {path}")
        if path.stat().st_size > LARGEST:
            raise ValueError(f"{path.name} is larger than {LARGEST // 10**6} MB")
        data = path.read_bytes()
        if data.startswith(WORKBOOKS):
            raise ValueError(
                f"{path.name} is a workbook or a zip. Give the sheet as the platform "
                "exported it, or save it as CSV."
            )
        try:
            self.text, self.encoding = _decoded(data)
        except UnicodeDecodeError:
            raise ValueError(f"{path.name} is cut short, or is not text") from None
        self.name = path.name

    def line(self, cell: Cell) -> int:
        return 1 + len(re.findall(r"\r\n?|\n", self.text[: cell.start]))

    def rows(self, separator: str) -> Iterator[list[Cell]]:
        """Those that hold anything. The csv module would not tell where each cell is."""
        between = re.escape(separator)
        form = re.compile(
            rf'(?P<cell> *"(?P<quoted>(?:[^"]|"")*+)" *|[^{between}\r\n]*)'
            rf"(?P<after>{between}|\r\n?|\n|\Z)"
        )
        row = []
        for found in form.finditer(self.text, self.text.startswith("\ufeff")):
            quoted = found["quoted"]
            text = found["cell"] if quoted is None else quoted.replace('""', '"')
            row.append(Cell(text.strip(), *found.span("cell")))
            if found["after"] != separator:
                if any(cell.text for cell in row):
                    yield row
                row = []

    def changed(self, new: Mapping[Cell, str], separator: str) -> bytes:
        """With numbers in these cells. An empty cell past its row's end brings its separators."""
        pieces, done = [], 0
        for cell in sorted(new, key=lambda cell: cell.start):
            number = new[cell].lstrip(separator)
            before = new[cell].removesuffix(number)
            if separator in number or '"' in self.text[cell.start : cell.end]:
                number = f'"{number}"'
            pieces += [self.text[done : cell.start], before, number]
            done = cell.end
        text = "".join([*pieces, self.text[done:]])
        return text.encode(self.encoding, "surrogateescape")
