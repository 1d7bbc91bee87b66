"""Which file gives each student in a platform's sheet their mark."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import platforms
import record
from columns import Column, Student, plain
from contents import OTHER_ARCHIVES, OTHER_NOTEBOOK
from record import Entry


class Choice(NamedTuple):
    """The copies of the file that counts. If none does, the remark says why."""

    copies: list[Entry]
    remarks: list[str]


def _download(entry: Entry) -> tuple[str, str]:
    return entry.source, platforms.named_part(entry.file).rpartition("/")[0]


def files_for(assignment: str, entries: list[Entry]) -> list[Entry]:
    """Its notebooks, and all else in the downloads that may be this assignment's."""
    works: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for entry in entries:
        if entry.assignment:
            works[_download(entry)][entry.assignment] += 1

    def came_with_it(entry: Entry) -> bool:
        counts = works[_download(entry)]
        return 2 * counts[assignment] >= max(counts.values(), default=0)

    return [e for e in entries if e.assignment == assignment or came_with_it(e)]


def _splits(entry: Entry) -> Iterator[tuple[str, str]]:
    """The ways to read Blackboard's name for it as a title and a user name."""
    head = entry.account.key if entry.account.platform == "Blackboard" else ""
    for mark in re.finditer("_", head):
        yield head[: mark.start()], head[mark.end() :]


def titles(files: list[Entry]) -> set[str]:
    """What Blackboard may call their assignment."""
    return {
        title
        for entry in files
        for title, user in _splits(entry)
        if entry.account.identifier in ("", user)
    }


def by_identifier(
    files: list[Entry], platform: str, column: Column, students: list[Student]
) -> tuple[dict[str, list[Entry]], list[Entry]]:
    """The files of each student in the sheet, and those that are nobody's there."""
    owned: dict[str, list[Entry]] = {student.identifier: [] for student in students}
    strays: list[Entry] = []
    for entry in files:
        # The column's title tells for sure where a user name begins.
        users = [
            u for title, u in _splits(entry) if plain(title) == plain(column.title)
        ]
        known = [
            i.casefold()
            for i in (*users, entry.account.identifier)
            if i.casefold() in owned
        ]
        is_here = known and entry.account.platform == platform
        (owned[known[0]] if is_here else strays).append(entry)
    return owned, strays


def why_stray(entry: Entry, platform: str) -> str:
    account = entry.account
    if account.platform != platform:
        reason = f"its name has no identifier from {platform}"
    elif account.identifier:
        reason = f"{account.identifier} is not in the sheet"
    elif platform == "Canvas":
        reason = "it is anonymous"
    else:
        reason = "no user name in the sheet follows the column's title in it"
    student = f" (it is {entry.student} in grades.csv)" if entry.student else ""
    return f"{entry.file}: {reason}{student}"


def _has_the_name(student: Student, entry: Entry) -> bool:
    """A name never makes a match. It can only cast doubt on one."""
    words = map(plain, student.name.replace(",", " ").split())
    return all(word in plain(entry.account.name) for word in words)


def _replaces(later: Entry, marked: Entry) -> bool:
    """Whether a file that cannot be marked takes the other's place, or only goes with it."""
    if later.note.endswith(OTHER_NOTEBOOK):
        return False
    # Canvas numbers the files of one attempt too.
    is_another_attempt = (
        later.account.platform == "Blackboard"
        and later.account.order > marked.account.order
    )
    return (
        bool(later.assignment)
        or later.file.lower().endswith((".ipynb", ".zip", *OTHER_ARCHIVES))
        or is_another_attempt
        or _download(later) != _download(marked)
    )


def _is_later(entry: Entry, marked: Entry) -> bool:
    return record.newest([entry, marked])[0] == [entry]


def which_counts(student: Student, files: list[Entry], assignment: str) -> Choice:
    platform = files[0].account.platform
    if platform == "Moodle" and len(names := {e.account.name for e in files}) > 1:
        files = [entry for entry in files if _has_the_name(student, entry)]
        if len({entry.account.name for entry in files}) != 1:
            return Choice(
                [], [f"{' and '.join(sorted(names))} have the same number"]
            )
    versions = [e for e in files if e.student and e.assignment == assignment]
    if not versions:
        reasons = (
            f"{e.file} is {e.assignment if e.student else e.note}" for e in files
        )
        return Choice([], ["; ".join(reasons)])
    candidates, sign = record.newest(versions)
    if not sign:
        which = " and ".join(entry.student for entry in candidates)
        return Choice(
            [], [f"nothing tells which of {which} in grades.csv is the newest"]
        )
    counts, remarks = candidates[0], []
    if len({entry.digest for entry in versions}) > 1:
        remarks.append(f"{counts.student} counts, as the newest by {sign}")
    for other in files:
        if other.student or other.assignment not in ("", assignment):
            continue
        if _is_later(other, counts) and _replaces(other, counts):
            return Choice([], [f"the newest file, {other.file}, is {other.note}"])
        if not _is_later(counts, other) and other.file.endswith(".ipynb"):
            remarks.append(f"{other.file} is {other.note}")
    if platform != "Blackboard" and not _has_the_name(student, counts):
        remarks.append(f"the file is named for {counts.account.name}")
    copies = [e for e in versions if e.digest == counts.digest]
    return Choice(sorted(copies, key=lambda entry: entry is not counts), remarks)
