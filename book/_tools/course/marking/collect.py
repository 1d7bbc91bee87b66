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
from itertools import count
from pathlib import Path, PurePosixPath

import contents
import handed_in
import owners
import record
from record import HERE, SUBMITTED, Entry


def _submit(entry: Entry, name: str, data: bytes, entries: list[Entry]) -> None:
    """Copy it to a folder of its own. Names that differ in case only are one folder on a Mac."""
    # nbgrader reads only plain UTF-8, and Windows' editors also save in other ways.
    data = data.decode(json.detect_encoding(data), "replace").encode()
    if not entry.student:
        taken = {
            e.student.casefold()
            for e in entries
            if e.assignment == entry.assignment
        }
        for number in count(1):
            entry.student = name if number == 1 else f"{name}.{number}"
            if entry.student.casefold() not in taken and (
                not entry.notebook.exists() or entry.notebook.read_bytes() == data
            ):
                break
    if not entry.notebook.exists():  # the teacher may have mended the copy
        entry.notebook.parent.mkdir(parents=True, exist_ok=True)
        entry.notebook.write_bytes(data)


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
        if PurePosixPath(one.file).name != PurePosixPath(other.file).name:
            return False
        if one.platform.account or other.platform.account:
            return one.platform == other.platform
        if one_students and "/" not in one.file:
            same_download = _stem(one.source) == _stem(other.source)
            return same_download or not Path(other.source).exists()
        return one.file == other.file or one.owner == other.owner

    waiting = defaultdict(list)
    for entry in old:
        waiting[entry.digest].append(entry)
    pairs = {}
    for same in (in_place, moved):
        for index, entry in enumerate(new):
            # Format 1 knows the contents only of the files that it could mark.
            for other in waiting[entry.digest] + [
                e for e in waiting[""] if not e.student
            ]:
                if index not in pairs and same(entry, other):
                    pairs[index] = other
                    waiting[other.digest].remove(other)
    return pairs


def _without_repeats(files: list[handed_in.File]) -> list[handed_in.File]:
    """Two downloads from a platform, side by side, hold most of its files twice."""
    unique: dict[object, handed_in.File] = {}
    for index, file in enumerate(files):
        parts = file.path.split("/")
        start = next(
            (i for i, p in enumerate(parts) if owners.from_platform(p)), None
        )
        unique.setdefault(
            index if start is None else (*parts[start:], file.digest), file
        )
    return list(unique.values())


def collect(source: Path) -> tuple[list[Entry], list[Entry]]:
    """The entries of these files, and those of all that were ever collected."""
    old, files = record.read(), _without_repeats(handed_in.read(source))
    if not files:
        raise ValueError(f"{source} holds no files")
    found = [contents.of(file) for file in files]
    whose = owners.of_files(
        [(file.path, has.assignment, has.name) for file, has in zip(files, found)]
    )
    batch = 1 + max((entry.batch for entry in old), default=0)
    new = [
        Entry(source.as_posix(), file.path, file.digest, file.modified, batch)
        for file in files
    ]
    for entry, owner, has in zip(new, whose, found):
        entry.owner, entry.assignment = owner.name, has.assignment

    before = _collected_before(new, old)
    for index, entry in before.items():
        new[index].student, new[index].batch = entry.student, entry.batch
        new[index].modified = entry.modified  # copying a file renews its date
    # A file that could not be marked gives way to whatever has replaced it.
    origins = "\n".join(["", *(f"{entry.origin}/" for entry in new)])
    renewed = set(before.values())
    entries = [
        entry
        for entry in old
        if entry not in renewed
        and (entry.student or f"\n{entry.origin}/" not in origins)
    ] + new

    for entry, file, (_, name, fault) in zip(new, files, found):
        if fault and not entry.student:
            entry.owner, entry.note = entry.owner or name, f"not marked: {fault}"
            continue
        names = [name, entry.owner, PurePosixPath(file.path).stem, "unnamed"]
        _submit(
            entry, next(filter(None, map(owners.as_id, names))), file.data, entries
        )
        entry.note = "" if name or entry.owner else record.NAMELESS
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
    for entry in new:
        where = [entry.student, entry.assignment] if entry.student else []
        print(f"{entry.file}:", ", ".join([*where, *record.notes(entry, entries)]))
    works = Counter(entry.assignment for entry in new if entry.student)
    counts = [f"{number} for {work}" for work, number in sorted(works.items())]
    counts.append(f"{len(new) - sum(works.values())} that cannot be marked")
    print(f"\nFiles: {', '.join(counts)}.")
    if contents.OLD_PYTHON:
        print(
            "This Python lacks some syntax that students can use in the browser. "
            f"To be sure of marking every file, {contents.ASK_FOR_PYTHON}."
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
