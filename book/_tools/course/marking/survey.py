"""A first reading of what was handed in: what each file is, and whose."""

from __future__ import annotations

from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

import contents
import handed_in
import platforms


class Found(NamedTuple):
    file: handed_in.File  # without its data
    path: str  # as the teacher sees it
    has: contents.Contents
    account: platforms.Account


def _without_repeats(found: list[Found]) -> list[Found]:
    """Two downloads from a platform, side by side, hold most of its files twice."""
    unique: dict[object, Found] = {}
    for index, one in enumerate(found):
        start = platforms.named_part(one.path).rfind("/") + 1
        same = (one.path[start:], one.file.digest) if one.account.key else index
        unique.setdefault(same, one)
    return list(unique.values())


def of(source: Path, known: Collection[platforms.Account]) -> list[Found]:
    """No file stays in memory. `known` are the accounts of earlier collections."""
    held: dict[tuple[str, str], contents.Contents] = {}

    def look_at(file: handed_in.File) -> None:
        held[file.path, file.digest] = contents.of(file)

    files = handed_in.listing(source, look_at)
    if not files:
        raise ValueError(f"{source} holds no files")
    has = [held[file.path, file.digest] for file in files]
    around = ""
    if source.is_file() and source.suffix.lower() == ".zip":
        name = handed_in.printable(source.name)
        if files[0].path == name:
            raise ValueError(f"{source} cannot be collected: {files[0].fault}")
        notebooks = sum(bool(one.assignment) for one in has)
        # One student's zip keeps its name, which tells its owner.
        if not (platforms.may_name_a_student(name) and notebooks <= 1):
            around = f"{name}/"
    paths = [file.path.removeprefix(around) for file in files]
    seen = [
        platforms.Seen(path, file.digest, one.assignment, one.user)
        for path, file, one in zip(paths, files, has)
    ]
    accounts = platforms.of_files(seen, source.name, known)
    return _without_repeats(list(map(Found, files, paths, has, accounts)))
