"""Whose a file is, by its path: a course platform's name for it, or the folder that holds it."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import PurePosixPath
from typing import NamedTuple

# Each matches the start of a folder's or a file's name. `order` grows with each attempt.
PLATFORMS = {
    "Moodle": r"(?P<name>.+)_(?P<number>\d+)_assignsubmission_",
    "Blackboard": r"(?P<title>.+)_(?P<name>[^_]+)_attempt_(?P<order>\d{4}(?:-\d\d){5})",
    "Canvas": r"(?P<name>[^_]+)_(?:(?i:late)_)?(?P<number>[1-9]\d+)_(?P<order>[1-9]\d\d+)_",
}
MOST_VERSIONS = 3  # of one notebook, in a folder that is taken for one student's
JOINERS = "\u200c\u200d"  # part of the spelling in Persian and in Indian scripts
RESERVED = re.compile(
    r"(?i)con|prn|aux|nul|com\d|lpt\d"
)  # no folder's name on Windows


class Owner(NamedTuple):
    name: str = ""
    account: str = ""  # tells apart all of a platform's students, also namesakes
    order: int = 0


def from_platform(path: str) -> Owner | None:
    *folders, name = path.split("/")
    zips = [folder for folder in folders if folder.lower().endswith(".zip")]
    for platform, pattern in PLATFORMS.items():
        # Canvas names only files, and a course's folder may look the same: phys_101_2026_hw.
        for part in (
            [name, *zips[::-1]] if platform == "Canvas" else [*folders, name]
        ):
            if match := re.match(pattern, part):
                found = match.groupdict()
                who = " ".join(filter(None, [found["name"], found.get("number")]))
                order = int(found.get("order", "0").replace("-", ""))
                return Owner(
                    who, f"{platform} {found.get('title', '')} {who}", order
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

    all_notebooks = sum(bool(work) for _, work, _ in files)

    def is_shared(folder: str) -> bool:
        held = inside[folder]
        notebooks = [(PurePosixPath(path), work) for path, work, _ in held if work]
        works = Counter(work for _, work in notebooks)
        # The folder that unzipping adds holds everything. So may that of a class of one,
        # whose files have no name of their own.
        plain = [
            p.parent == PurePosixPath(folder) and w in p.name for p, w in notebooks
        ]
        if len(held) == len(files) and not (plain and all(plain)):
            return True
        most_versions = 1 if len(notebooks) == all_notebooks else MOST_VERSIONS
        return (
            max(works.values(), default=0) > most_versions
            or len({(path.parent, work) for path, work in notebooks}) > len(works)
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
