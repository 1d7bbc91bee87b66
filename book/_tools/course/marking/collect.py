"""Put students' downloads where nbgrader looks for them.

Usage: python collect.py FOLDER
       python collect.py DOWNLOAD.zip

A notebook is known by its cells, whatever its file is called. Its student is the name written in
it, or else the platform's name for it, its own folder's, or the file's. No file is changed or
replaced, and one that was collected before is recognised.
"""

from __future__ import annotations

import json
import re
import sys
from collections import Counter, defaultdict
from dataclasses import replace
from itertools import chain, count
from pathlib import Path, PurePosixPath

import contents
import handed_in
import owners
import platforms
import record
import survey
import whole
from record import HERE, SUBMITTED, Entry

UNCOPIED = "not marked: it could not be copied"


def _is_free(place: Path, data: bytes) -> bool:
    """Whether it holds nothing but the start of `data`, as an older kit left it on a full disk."""
    return not place.exists() or data.startswith(place.read_bytes())


def _submit(entry: Entry, name: str, data: bytes, entries: list[Entry]) -> None:
    """Copy it to a folder of its own. Names that differ in case only are one folder on a Mac."""
    # nbgrader reads only plain UTF-8, and Windows' editors also save in other ways.
    data = data.decode(json.detect_encoding(data), "replace").encode()
    filed = replace(entry)
    if not filed.student:
        taken = {
            e.student.casefold()
            for e in entries
            if e.assignment == entry.assignment
        }
        for number in count(1):
            filed.student = name if number == 1 else f"{name}.{number}"
            if filed.student.casefold() not in taken and _is_free(
                filed.notebook, data
            ):
                break
    place = filed.notebook
    is_whole = place.exists() and place.stat().st_size >= len(data)
    # The teacher may have mended the copy.
    if not is_whole and _is_free(place, data):
        whole.write(place, data)
    entry.student = filed.student


def _stem(source: str) -> str:
    return re.sub(r"( ?\(\d+\))?(\.zip)?$", "", PurePosixPath(source).name)


def _collected_before(new: list[Entry], old: list[Entry]) -> dict[int, Entry]:
    """The old entry of each new one that has one, even if it has come by another path."""
    works = [entry.assignment for entry in new if entry.assignment]
    # Students' folders may be collected one by one, and two of them may hold the same file.
    one_students = len(works) == len(set(works))

    def in_place(one: Entry, other: Entry) -> bool:
        return one.origin == other.origin

    def moved(one: Entry, other: Entry) -> bool:
        ours, theirs = one.account, other.account
        if ours.key and theirs.key:
            return (ours.key, ours.order) == (theirs.key, theirs.order)
        if ours.key or theirs.key:  # alone, it was not known for Canvas's
            return platforms.may_name_a_student(one.name)
        if one_students and "/" not in one.file:
            same_download = _stem(one.source) == _stem(other.source)
            return same_download or not Path(other.source).exists()
        return one.file == other.file or one.owner == other.owner

    waiting = defaultdict(list)
    for entry in old:
        # Format 1 knows the contents only of the files that it could mark.
        if entry.digest or not entry.student:
            waiting[entry.name, entry.digest].append(entry)
    pairs = {}
    for same in (in_place, moved):
        for index, entry in enumerate(new):
            others = chain(
                waiting[entry.name, entry.digest], waiting[entry.name, ""]
            )
            if index not in pairs and (
                other := next((o for o in others if same(entry, o)), None)
            ):
                pairs[index] = other
                waiting[other.name, other.digest].remove(other)
    return pairs


def _copy(
    source: Path, wanted: list[tuple[Entry, survey.Found]], entries: list[Entry]
) -> None:
    """Read the files again, and submit these. One that fails stops no other."""
    waiting = defaultdict(list)
    for entry, found in wanted:
        waiting[found.file.path, found.file.digest].append((entry, found.has.name))
        entry.note = f"{UNCOPIED} (it changed meanwhile), so collect again"
    for file in handed_in.each(source):
        for entry, name in waiting.pop((file.path, file.digest), []):
            names = [name, entry.owner, PurePosixPath(entry.file).stem, "unnamed"]
            student = next(filter(None, map(owners.as_id, names)))
            try:
                _submit(entry, student, file.data, entries)
                entry.note = "" if name or entry.owner else record.NAMELESS
            except OSError as error:
                entry.note = f"{UNCOPIED} ({error.strerror}), so collect again"


def collect(source: Path) -> tuple[list[Entry], list[Entry]]:
    """The entries of these files, and those of all that were ever collected."""
    old = record.read()
    found = survey.of(source, {entry.account for entry in old})
    whose = owners.of_files(
        [(one.path, one.has.assignment, one.has.name) for one in found],
        [one.account for one in found],
    )
    batch = 1 + max((entry.batch for entry in old), default=0)
    new = [
        Entry(
            source.as_posix(), one.path, one.file.digest, one.file.modified, batch
        )
        for one in found
    ]
    for entry, owner, one in zip(new, whose, found):
        entry.owner, entry.assignment = owner, one.has.assignment
        entry.account = one.account

    before = _collected_before(new, old)
    for index, entry in before.items():
        again = new[index]
        again.student, again.batch = entry.student, entry.batch
        # Copying a file renews its date. In a platform's zip, it was handed in once more.
        is_dated = again.account.key and source.suffix.lower() == ".zip"
        again.modified = max(entry.modified, again.modified if is_dated else 0)
    # A file that could not be marked gives way to whatever has replaced it.
    origins = {
        e.origin[: end.start()] for e in new for end in re.finditer("/|$", e.origin)
    }
    renewed = set(before.values())
    entries = [
        entry
        for entry in old
        if entry not in renewed and (entry.student or entry.origin not in origins)
    ] + new

    wanted = []
    for entry, one in zip(new, found):
        if one.has.fault and not entry.student:
            entry.owner = entry.owner or one.has.name
            entry.note = f"not marked: {one.has.fault}"
        else:
            wanted.append((entry, one))
    _copy(source, wanted, entries)
    record.write(entries)
    return new, entries


def main(source: Path) -> None:
    if not source.exists():
        raise ValueError(f"There is no folder or zip {source}")
    if HERE.is_relative_to(source) or source.is_relative_to(SUBMITTED):
        raise ValueError(
            f"Give the students' files a folder of their own, and not {source}"
        )
    new, entries = collect(source)
    rows = record.listed(new)
    for entry in rows:
        where = [entry.student, entry.assignment] if entry.student else []
        print(f"{entry.file}:", ", ".join([*where, *record.notes(entry, entries)]))
    works = Counter(entry.assignment for entry in new if entry.student)
    counts = [f"{number} for {work}" for work, number in sorted(works.items())]
    receipts = sum(map(record.is_receipt, new)) - sum(map(record.is_receipt, rows))
    counts.append(
        f"{len(new) - sum(works.values()) - receipts} that cannot be marked"
    )
    counts += [f"{receipts} of Blackboard's receipts"] * bool(receipts)
    print(f"\nFiles: {', '.join(counts)}.")
    if contents.OLD_PYTHON:
        print(
            "This Python lacks some syntax that students can use in the browser. "
            f"To be sure of marking every file, {contents.ASK_FOR_PYTHON}."
        )
    if uncopied := [entry for entry in new if entry.note.startswith(UNCOPIED)]:
        raise ValueError(
            f"Not copied: {len(uncopied)}. The first is {uncopied[0].file}, "
            f"which is {uncopied[0].note}."
        )


if __name__ == "__main__":
    if len(sys.argv) != 2 or sys.argv[1] in ("-h", "--help"):
        sys.exit(__doc__)
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        main(Path(sys.argv[1]).expanduser().resolve())
    except UnicodeEncodeError:
        sys.exit(
            "A name cannot be written in this system's encoding. Set PYTHONUTF8=1."
        )
    except ValueError as error:
        sys.exit(str(error))
    except OSError as error:
        sys.exit(
            f"{error.filename}: {error.strerror}. Mend that, and collect again."
        )
