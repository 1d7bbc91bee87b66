"""collected.json: what became of each file that was handed in, and how the files are related."""

from __future__ import annotations

import json
import re
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath
from posixpath import commonpath

import handed_in
import owners
import platforms
import whole
from platforms import Account

HERE = Path(__file__).resolve().parent
SUBMITTED = HERE / "submitted"
RECORD = HERE / "collected.json"
# Format 1 maps each absolute path to its student, assignment and note. Format 2 has no accounts.
FORMAT = 3
MOST_UNMARKED = 10  # rows for one student's files that cannot be marked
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
    account: Account = field(default_factory=Account)

    @property
    def origin(self) -> str:
        return f"{self.source}/{self.file}"

    @property
    def name(self) -> str:
        return self.file.rpartition("/")[2]

    @property
    def notebook(self) -> Path:
        return (
            SUBMITTED / self.student / self.assignment / f"{self.assignment}.ipynb"
        )

    @property
    def autograded(self) -> Path:
        return HERE / "autograded" / self.notebook.relative_to(SUBMITTED)


def _from_format_1(files: dict[str, dict[str, str]]) -> Iterator[Entry]:
    """It did not say which folder was collected, so take the one that holds all the files."""
    paths = [handed_in.printable(path.replace("\\", "/")) for path in files]
    folders = [PurePosixPath(path).parent for path in paths]
    common = commonpath(
        [
            str(f.parent if platforms.may_name_a_student(f.name) else f)
            for f in folders
        ]
        or [""]
    )
    for path, found in zip(paths, files.values()):
        entry = Entry(common, path.removeprefix(common).lstrip("/"))
        entry.student = found.get("student", "")
        entry.assignment = found.get("assignment", "")
        if not found["note"].endswith("has another file for this notebook"):
            entry.note = found["note"]
        if entry.student and entry.notebook.is_file():
            entry.digest = handed_in.digest(entry.notebook.read_bytes())
        yield entry


def _with_accounts(entries: list[Entry]) -> list[Entry]:
    """Formats 1 and 2 guessed some owners. The folders keep their names, which hold the marks."""
    known: set[Account] = set()
    for source in dict.fromkeys(entry.source for entry in entries):
        group = [entry for entry in entries if entry.source == source]
        seen = [platforms.Seen(e.file, e.digest, e.assignment) for e in group]
        accounts = platforms.of_files(seen, source, known)
        names = owners.of_files(
            [(e.file, e.assignment, "") for e in group], accounts
        )
        known.update(accounts)
        for entry, account, name in zip(group, accounts, names):
            entry.account = account
            if account.key or platforms.named_part(entry.file):
                if (
                    entry.student
                    and not name
                    and _name(entry) == owners.as_id(entry.owner).casefold()
                ):
                    entry.note = NAMELESS
                entry.owner = name
    return entries


def read() -> list[Entry]:
    if not RECORD.exists():
        return []
    try:
        record = json.loads(RECORD.read_bytes())
        if record["format"] == 1:
            return _with_accounts(list(_from_format_1(record["files"])))
        if record["format"] == 2:
            return _with_accounts([Entry(**entry) for entry in record["files"]])
        if record["format"] == FORMAT:
            return [
                Entry(**entry | {"account": Account(**entry["account"])})
                for entry in record["files"]
            ]
    except (ValueError, KeyError, TypeError, AttributeError):
        sys.exit(
            f"{RECORD} is damaged. Move it away, and collect again: the marks stay."
        )
    sys.exit(f"{RECORD.name} is from a newer course kit")


def write(entries: list[Entry]) -> None:
    files = [vars(e) | {"account": e.account._asdict()} for e in entries]
    whole.write(
        RECORD, json.dumps({"format": FORMAT, "files": files}, indent=1).encode()
    )


def is_receipt(entry: Entry) -> bool:
    return not entry.student and platforms.is_receipt(entry.file)


def listed(entries: list[Entry]) -> list[Entry]:
    """Those that get a row. Receipts get none, and one student's flood of files gets one."""
    attempts = {
        (e.account.key, e.account.order) for e in entries if not is_receipt(e)
    }
    rows, unmarked = {}, defaultdict(list)
    for entry in entries:
        if not is_receipt(entry):
            rows[entry] = entry
            if entry.owner and not entry.student:
                unmarked[entry.source, entry.owner].append(entry)
        elif (entry.account.key, entry.account.order) not in attempts:
            note = (
                "not marked: it is Blackboard's receipt, and no file came with it"
            )
            rows[entry] = replace(entry, note=note)
    for group in unmarked.values():
        group.sort(key=lambda entry: not entry.file.endswith(".ipynb"))
        if rest := group[MOST_UNMARKED:]:
            last = group[MOST_UNMARKED - 1]
            more = f"nor are {len(rest)} more of its owner's files"
            rows[last] = replace(last, note=f"{last.note}; {more}")
            for entry in rest:
                del rows[entry]
    return list(rows.values())


def _download_number(entry: Entry) -> int:
    """A browser calls its second download "name (1).ipynb"."""
    found = re.search(r"\((\d+)\)\.\w+$", entry.file)
    return int(found[1]) if found else 0


# What can tell the newest file, best first, and by how much it must lead. A zip's dates are coarse.
SIGNS_OF_AGE: list[tuple[str, Callable[[Entry], float | None], float]] = [
    ("the platform's order", lambda entry: entry.account.order or None, 0),
    ("the files' dates", lambda entry: entry.modified or None, 2),
    ("the order of collection", lambda entry: entry.batch, 0),
    ("the numbers in the files' names", _download_number, 0),
]


def newest(versions: list[Entry]) -> tuple[list[Entry], str]:
    """Those that may be the newest, and the sign that tells if they are all the same."""
    for sign, age, lead in SIGNS_OF_AGE:
        ages = [found for v in versions if (found := age(v)) is not None]
        if len(ages) == len(versions):
            least = max(ages) - lead
            versions = [v for v, found in zip(versions, ages) if found >= least]
        if len({version.digest for version in versions}) == 1:
            return versions, sign
    return versions, ""


def _which_is_newer(entry: Entry, others: list[Entry]) -> str:
    names = ", ".join(other.student for other in others)
    (first, *_), sign = newest([entry, *others])
    if not sign:
        return (
            f"{names} may be the same student's, and nothing tells which is newer"
        )
    if first.digest == entry.digest:
        return f"newer than {names}, by {sign}"
    return f"older than {first.student}, by {sign}"


def _name(entry: Entry) -> str:
    return entry.student.partition(".")[0].casefold()


def _same_student(one: Entry, other: Entry) -> bool:
    if one.account.key and other.account.key:
        return one.account.key == other.account.key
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
