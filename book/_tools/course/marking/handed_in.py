"""The files in a folder or a zip, and in the zips inside it.

A zip is read in memory, so the paths in it are only text, and nothing is written at them.
"""

from __future__ import annotations

import hashlib
import io
import lzma
import os
import re
import time
import unicodedata
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import owners

LARGEST_FILE = 50 * 10**6
LARGEST_ZIP = 2 * 10**9  # unpacked, with the zips inside it
MOST_FILES_IN_A_ZIP = 10_000
DEEPEST_ZIP = 3
LITTER = re.compile(
    r"__MACOSX|__pycache__|\.ipynb_checkpoints|\.virtual_documents|\.DS_Store"
    r"|\._.*|Thumbs\.db|desktop\.ini"
)
UNREADABLE = (
    OSError,
    EOFError,
    ValueError,
    RuntimeError,
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
)
TOO_LARGE = f"it is larger than {LARGEST_FILE // 10**6} MB"


@dataclass(frozen=True)
class File:
    path: str  # within what is being collected. A zip counts as a folder.
    modified: float = 0
    digest: str = ""
    data: bytes = b""  # kept only if it may be a notebook
    fault: str = ""  # why it could not be read


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def printable(name: str) -> str:
    """With composed accents, and without what would upset a terminal or an encoder."""
    name = re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", "\ufffd", name)
    return unicodedata.normalize("NFC", name)


def _is_litter(path: str) -> bool:
    """What systems and editors leave behind. A hidden notebook is still somebody's work."""
    *folders, name = parts = path.split("/")
    if any(LITTER.fullmatch(part) for part in parts):
        return True
    hidden = any(
        re.match(r"\.[^.]", part) and not owners.from_platform(part)
        for part in [*folders, name]
    )
    return hidden and not name.lower().endswith((".ipynb", ".zip"))


def _is_zip(path: str) -> bool:
    return path.lower().endswith(".zip")  # by name, since a .docx is a zip too


def _file(path: str, modified: float, data: bytes) -> File:
    may_be_json = b"{" in data[:1000] and not data.startswith((b"%PDF", b"PK"))
    return File(path, modified, digest(data), data if may_be_json else b"")


def _name_of(member: zipfile.ZipInfo) -> str:
    name = member.filename
    if not member.flag_bits & 0x800:  # many programs write UTF-8 without saying so
        with suppress(UnicodeError):
            name = name.encode("cp437").decode("utf-8")
    return printable(name.replace("\\", "/"))


class _Unpacker:
    """Reads one zip and those inside it, which share its limits."""

    def __init__(self) -> None:
        self.bytes_left, self.files_left = LARGEST_ZIP, MOST_FILES_IN_A_ZIP

    def files(self, source: Path | io.BytesIO, path: str, depth: int) -> list[File]:
        """Its files. If it gives none, then the zip itself, with the reason."""
        if depth > DEEPEST_ZIP:
            return [File(path, fault=f"zips are opened only {DEEPEST_ZIP} deep")]
        try:
            archive = zipfile.ZipFile(source)
        except UNREADABLE:
            return [File(path, fault="it is a damaged zip")]
        with archive:
            members = [
                (member, name)
                for member in archive.infolist()
                if not (name := _name_of(member)).endswith("/")
                and not _is_litter(name)
            ]
            size = sum(min(member.file_size, LARGEST_FILE) for member, _ in members)
            if not members:
                return [File(path, fault="it is an empty zip")]
            if size > self.bytes_left or len(members) > self.files_left:
                limits = f"{LARGEST_ZIP // 10**9} GB or {MOST_FILES_IN_A_ZIP} files"
                return [File(path, fault=f"it unpacks to over {limits}")]
            self.bytes_left -= size
            self.files_left -= len(members)
            return [
                file
                for member, name in members
                for file in self._member(archive, member, f"{path}/{name}", depth)
            ]

    def _member(
        self,
        archive: zipfile.ZipFile,
        member: zipfile.ZipInfo,
        path: str,
        depth: int,
    ) -> list[File]:
        modified = time.mktime((*member.date_time, 0, 0, -1))
        if member.file_size > LARGEST_FILE:
            return [File(path, modified, fault=TOO_LARGE)]
        if member.flag_bits & 1:
            return [File(path, modified, fault="its zip needs a password")]
        try:
            with archive.open(member) as packed:
                data = packed.read(LARGEST_FILE)
        except UNREADABLE as error:
            return [File(path, modified, fault=f"it cannot be unzipped ({error})")]
        if _is_zip(path):
            return self.files(io.BytesIO(data), path, depth + 1)
        return [_file(path, modified, data)]


def _on_disk(place: Path, path: str) -> list[File]:
    try:
        if not place.is_file():
            return [File(path, fault="it is a broken link, or no ordinary file")]
        if _is_zip(path):
            return _Unpacker().files(place, path, 1)
        status = place.stat()
        if status.st_size > LARGEST_FILE:
            return [File(path, status.st_mtime, fault=TOO_LARGE)]
        return [_file(path, status.st_mtime, place.read_bytes())]
    except OSError as error:
        return [File(path, fault=f"it cannot be read ({error.strerror})")]


def _walk(folder: Path, prefix: str, above: set[Path]) -> Iterator[list[File]]:
    """The files that each entry gives. Links are followed, unless they lead back up."""
    try:
        names = sorted(os.listdir(folder))
    except OSError as error:
        yield [File(prefix or ".", fault=f"it cannot be read ({error.strerror})")]
        return
    for name in names:
        place, path = folder / name, prefix + printable(name)
        if not place.is_dir():
            yield [] if _is_litter(path) else _on_disk(place, path)
        elif place.resolve() not in above:
            yield from _walk(place, f"{path}/", above | {place.resolve()})


def _is_unzipped(group: list[File], loose: set[tuple[str, str]]) -> bool:
    """Whether these files of a zip all lie beside it as well, or in a folder of its name."""
    found = re.match(r"(?i)(.*?)([^/]*)\.zip/", group[0].path) if group else None
    if not found:
        return False
    beside, name = found.groups()
    inner = [(file.path[found.end() :], file.digest) for file in group]
    places = [f"{beside}{name}/"]
    if (
        len(inner) > 1 or "/" in inner[0][0]
    ):  # one bare file may be another student's copy
        places.append(beside)
    return any(
        all((place + path, contents) in loose for path, contents in inner)
        for place in places
    )


def read(source: Path) -> list[File]:
    """Every file in a folder or a zip, or the one file that is given."""
    name = printable(source.name)
    if source.is_dir():
        groups = list(_walk(source, "", {source.resolve()}))
        loose = {(file.path, file.digest) for group in groups for file in group}
        return [
            f for group in groups if not _is_unzipped(group, loose) for f in group
        ]
    if not _is_zip(name):
        return _on_disk(source, name)
    files = _Unpacker().files(source, name, 1)
    if files[0].path == name:
        raise ValueError(f"{source} cannot be collected: {files[0].fault}")
    if owners.from_platform(name) and sum(bool(f.data) for f in files) <= 1:
        return files  # one student's zip, whose name tells its owner
    return [replace(f, path=f.path.removeprefix(f"{name}/")) for f in files]
