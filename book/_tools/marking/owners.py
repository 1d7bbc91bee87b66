"""Whose a file is, by its path: a course platform's name for it, or the folder that holds it."""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

# Each matches the start of a folder's or a file's name. `order` grows with each attempt.
PLATFORMS = {
    "Moodle": r"(?P<name>.+)_(?P<number>\d+)_assignsubmission_",
    "Blackboard": r"(?P<title>.+)_(?P<name>[^_]+)_attempt_(?P<order>\d{4}(?:-\d\d){5})",
    "Canvas": r"(?P<name>[^_]+)_(?:(?i:late)_)?(?P<number>[1-9]\d+)_(?P<order>[1-9]\d\d+)_",
}
JOINERS = "\u200c\u200d"  # part of the spelling in Persian and in Indian scripts
RESERVED = re.compile(
    r"(?i)con|prn|aux|nul|com\d|lpt\d"
)  # no folder's name on Windows


class Owner(NamedTuple):
    name: str = ""
    account: str = ""  # tells apart all of a platform's students, also namesakes
    order: int = 0


def from_platform(path: str) -> Owner | None:
    for part in path.split("/"):
        for platform, pattern in PLATFORMS.items():
            if match := re.match(pattern, part):
                found = match.groupdict()
                name = " ".join(filter(None, [found["name"], found.get("number")]))
                account = f"{platform} {found.get('title', '')} {name}"
                return Owner(
                    name, account, int(found.get("order", "0").replace("-", ""))
                )
    return None


def _folders(path: str) -> list[str]:
    """Those that hold it, from the outermost."""
    return [path[: slash.start()] for slash in re.finditer("/", path)]


def of_files(files: Sequence[tuple[str, str, str]]) -> list[Owner]:
    """The owner of each (path, assignment, written name). What is no notebook has only a path.

    Without a platform's name, it is the outermost folder that seems to be one student's.
    """
    inside = defaultdict(list)
    for file in files:
        for folder in _folders(file[0]):
            inside[folder].append(file)

    def is_shared(folder: str) -> bool:
        held = inside[folder]
        places = [(work, path.rpartition("/")[0]) for path, work, _ in held if work]
        assignments = {work for work, _ in places}
        if len(held) == len(files):  # as is the folder that unzipping adds
            has_a_file = any(
                path.rpartition("/")[0] == folder for path, _, _ in held
            )
            if len(places) > len(assignments) or not has_a_file:
                return True
        return (
            len(set(places)) > len(assignments)
            or len({name for _, _, name in held if name}) > 1
            or any(from_platform(path) for path, _, _ in held)
        )

    shared = set(filter(is_shared, inside))

    def own_folder(path: str) -> Owner:
        names = (f.rpartition("/")[2] for f in _folders(path) if f not in shared)
        return Owner(re.sub(r"(?i)\.zip$", "", next(filter(as_id, names), "")))

    return [from_platform(path) or own_folder(path) for path, _, _ in files]


def as_id(name: str) -> str:
    """Its words, joined by hyphens: safe as a folder's name, and in a spreadsheet."""
    kept = (
        letter
        if unicodedata.category(letter)[0] in "LMN" or letter in JOINERS
        else " "
        for letter in unicodedata.normalize("NFC", name)
    )
    words = [word for word in "".join(kept).split() if any(map(str.isalnum, word))]
    plain = "-".join(words)[:60]
    return f"{plain}_" if RESERVED.fullmatch(plain) else plain
