"""collected.json: what became of each file that was handed in, and how the files are related."""

from __future__ import annotations

import json
import re
import sys
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from pathlib import Path, PurePosixPath
from posixpath import commonpath

import handed_in
import owners

HERE = Path(__file__).resolve().parent
SUBMITTED = HERE / "submitted"
RECORD = HERE / "collected.json"
FORMAT = 2  # Format 1 maps each absolute path to its student, assignment and note.
NAMELESS = "no name is written in it"


@dataclass(eq=False)
class Entry:
    source: str  # the folder or zip that was collected
    file: str  # the path within it
    digest: str = ""
    modified: float = 0
    batch: int = 0  # counts the runs of collect.py
    owner: str = ""
    student: str = ""  # empty if it cannot be marked
    assignment: str = ""
    note: str = ""

    @property
    def origin(self) -> str:
        return f"{self.source}/{self.file}"

    @property
    def platform(self) -> owners.Owner:
        return owners.from_platform(self.file) or owners.Owner()

    @property
    def notebook(self) -> Path:
        return (
            SUBMITTED / self.student / self.assignment / f"{self.assignment}.ipynb"
        )


def _from_format_1(files: dict[str, dict[str, str]]) -> Iterator[Entry]:
    """It did not say which folder was collected, so take the one that holds all the files."""
    paths = [handed_in.printable(path.replace("\\", "/")) for path in files]
    folders = [PurePosixPath(path).parent for path in paths]
    common = commonpath(
        [str(f.parent if owners.from_platform(f.name) else f) for f in folders]
        or [""]
    )
    for path, found in zip(paths, files.values()):
        entry = Entry(common, path.removeprefix(common).lstrip("/"))
        entry.owner = entry.platform.name
        entry.student = found.get("student", "")
        entry.assignment = found.get("assignment", "")
        if not found["note"].endswith("has another file for this notebook"):
            entry.note = found["note"]
        if entry.student and entry.notebook.is_file():
            entry.digest = handed_in.digest(entry.notebook.read_bytes())
        yield entry


def read() -> list[Entry]:
    if not RECORD.exists():
        return []
    try:
        record = json.loads(RECORD.read_bytes())
        if record["format"] == 1:
            return list(_from_format_1(record["files"]))
        if record["format"] == FORMAT:
            return [Entry(**entry) for entry in record["files"]]
    except (ValueError, KeyError, TypeError, AttributeError):
        sys.exit(
            f"{RECORD} is damaged. Move it away, and collect again: the marks stay."
        )
    sys.exit(f"{RECORD.name} is from a newer course kit")


def write(entries: list[Entry]) -> None:
    record = {"format": FORMAT, "files": [asdict(entry) for entry in entries]}
    draft = RECORD.with_suffix(".tmp")
    draft.write_text(json.dumps(record, indent=1), encoding="utf-8")
    draft.replace(RECORD)


def _download_number(entry: Entry) -> int:
    """A browser calls its second download "name (1).ipynb"."""
    found = re.search(r"\((\d+)\)\.\w+$", entry.file)
    return int(found[1]) if found else 0


# What can tell the newest file, best first, and by how much it must lead. A zip's dates are coarse.
SIGNS_OF_AGE: list[tuple[str, Callable[[Entry], float], float]] = [
    ("the platform's order", lambda entry: entry.platform.order or float("nan"), 0),
    ("the files' dates", lambda entry: entry.modified or float("nan"), 2),
    ("the order of collection", lambda entry: entry.batch, 0),
    ("the numbers in the files' names", _download_number, 0),
]


def _which_is_newer(entry: Entry, others: list[Entry]) -> str:
    names, versions = ", ".join(other.student for other in others), [entry, *others]
    for sign, age, lead in SIGNS_OF_AGE:
        newest = max(versions, key=age)
        rivals = [v for v in versions if v.digest != newest.digest]
        if all(age(newest) - age(rival) > lead for rival in rivals):
            if newest.digest == entry.digest:
                return f"newer than {names}, by {sign}"
            return f"older than {newest.student}, by {sign}"
    return f"{names} may be the same student's, and nothing tells which is newer"


def _name(entry: Entry) -> str:
    return entry.student.partition(".")[0].casefold()


def _same_student(one: Entry, other: Entry) -> bool:
    if one.platform.account and other.platform.account:
        return one.platform.account == other.platform.account
    if NAMELESS in (one.note, other.note):
        return one.origin == other.origin
    return _name(one) == _name(other) or (
        bool(one.owner) and one.owner == other.owner
    )


def notes(entry: Entry, entries: list[Entry]) -> Iterator[str]:
    """Its own note, and those on its copies, its other versions and its namesakes."""
    if entry.note:
        yield entry.note
    if any(e.file == entry.file and e.source != entry.source for e in entries):
        yield f"collected from {PurePosixPath(entry.source).name}"
    if not entry.student:
        marked = [e for e in entries if e.student and e.owner == entry.owner]
        if entry.owner and marked:
            yield f"its owner also handed in {marked[-1].file}"
        return
    others = [
        other
        for other in entries
        if other is not entry
        and other.student
        and other.assignment == entry.assignment
    ]
    if copies := [o.file for o in others if o.digest and o.digest == entry.digest]:
        more = f" and {len(copies) - 3} more" * (len(copies) > 3)
        yield f"identical to {', '.join(copies[:3])}{more}"
    others = [other for other in others if other.digest != entry.digest]
    if versions := [other for other in others if _same_student(entry, other)]:
        yield _which_is_newer(entry, versions)
    for other in others:
        if _name(other) == _name(entry) and other.owner and other not in versions:
            yield f"{other.student} is another student, {other.owner}"
