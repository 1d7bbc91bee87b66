"""Whose a file is, if no course platform has named it: by the folder that holds it."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import PurePosixPath

from platforms import Account

MOST_VERSIONS = 3  # of one notebook, in a folder that is taken for one student's
JOINERS = "\u200c\u200d"  # part of the spelling in Persian and in Indian scripts
# No folder may have these names on Windows.
RESERVED = re.compile(r"(?i)con|prn|aux|nul|com\d|lpt\d")


def _folders(path: str) -> list[str]:
    """Those that hold it, from the outermost."""
    return [path[: slash.start()] for slash in re.finditer("/", path)]


def of_files(
    files: Sequence[tuple[str, str, str]], accounts: Sequence[Account]
) -> list[str]:
    """The owner of each (path, assignment, written name). What is no notebook has only a path.

    Without a platform's name, it is the outermost folder that seems to be one student's.
    """
    inside = defaultdict(list)
    for file in files:
        for folder in _folders(file[0]):
            inside[folder].append(file)

    named = {file[0] for file, account in zip(files, accounts) if account.key}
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
            or any(path in named for path, _, _ in held)
        )

    shared = set(filter(is_shared, inside))

    def own_folder(path: str) -> str:
        names = (f.rpartition("/")[2] for f in _folders(path) if f not in shared)
        return re.sub(r"(?i)\.zip$", "", next(filter(as_id, names), ""))

    return [
        account.name or own_folder(file[0])
        for file, account in zip(files, accounts)
    ]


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
