"""The files in a folder or a zip, and in the zips inside it.

A zip is read in memory, so the paths in it are only text, and nothing is written at them.
Files are given one at a time, so that a class need not fit in memory.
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
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import platforms

LARGEST_FILE = 50 * 10**6
# Of what one student has in a zip, and of the rest of a class's zip. Both are unpacked sizes.
STUDENT_BYTES, STUDENT_FILES = 2 * 10**9, 10_000
CLASS_BYTES, CLASS_FILES = 20 * 10**9, 100_000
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
    data: bytes = b""  # only if it may be a notebook or a receipt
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
        re.match(r"\.[^.]", part) and not platforms.may_name_a_student(part)
        for part in [*folders, name]
    )
    return hidden and not name.lower().endswith((".ipynb", ".zip"))


def _is_zip(path: str) -> bool:
    return path.lower().endswith(".zip")  # by name, since a .docx is a zip too


def _file(path: str, modified: float, data: bytes) -> File:
    may_be_json = b"{" in data[:1000] and not data.startswith((b"%PDF", b"PK"))
    wanted = may_be_json or platforms.is_receipt(path)
    return File(path, modified, digest(data), data if wanted else b"")


def _name_of(member: zipfile.ZipInfo) -> str:
    name = member.filename
    if not member.flag_bits & 0x800:  # many programs write UTF-8 without saying so
        with suppress(UnicodeError):
            name = name.encode("cp437").decode("utf-8")
    return printable(name.replace("\\", "/"))


class _Unpacker:
    """Reads one zip and those inside it. Each student's share of it has limits of its own."""

    def __init__(self, path: str) -> None:
        self.path = path
        self.sizes, self.counts = Counter[str](), Counter[str]()  # by share

    def _share(self, path: str) -> str:
        """What a platform has named, or else the zip inside ours, or else ours."""
        inner = path.removeprefix(f"{self.path}/")
        zipped = re.match(r"(?i).*?\.zip(?=/)", inner)
        part = platforms.named_part(inner) or (zipped[0] if zipped else "")
        return f"{self.path}/{part}" if part else self.path

    def _refused(
        self, members: list[tuple[zipfile.ZipInfo, str]]
    ) -> dict[str, str]:
        """The shares for which these would be too much, with the reason. The rest are counted."""
        sizes, counts, refused = Counter[str](), Counter[str](), {}
        for member, path in members:
            share = self._share(path)
            sizes[share] += min(member.file_size, LARGEST_FILE)
            counts[share] += 1
        for share in counts:
            size, count = (
                (CLASS_BYTES, CLASS_FILES)
                if share == self.path
                else (STUDENT_BYTES, STUDENT_FILES)
            )
            if (
                self.sizes[share] + sizes[share] > size
                or self.counts[share] + counts[share] > count
            ):
                name = share.rpartition("/")[2]
                refused[share] = (
                    f"{name} unpacks to over {size // 10**9} GB or {count} files"
                )
            else:
                self.sizes[share] += sizes[share]
                self.counts[share] += counts[share]
        return refused

    def files(
        self, source: Path | io.BytesIO, path: str, depth: int
    ) -> Iterator[File]:
        """Its files. If it gives none, then the zip itself, with the reason."""
        if depth > DEEPEST_ZIP:
            yield File(path, fault=f"zips are opened only {DEEPEST_ZIP} deep")
            return
        try:
            archive = zipfile.ZipFile(source)
        except UNREADABLE:
            yield File(path, fault="it is a damaged zip")
            return
        with archive:
            members = [
                (member, f"{path}/{name}")
                for member in archive.infolist()
                if not (name := _name_of(member)).endswith("/")
                and not _is_litter(name)
            ]
            if not members:
                yield File(path, fault="it is an empty zip")
            refused = self._refused(members)
            for share, reason in refused.items():
                yield File(max(share, path, key=len), fault=reason)
            for member, inner in members:
                if self._share(inner) not in refused:
                    yield from self._member(archive, member, inner, depth)

    def _member(
        self,
        archive: zipfile.ZipFile,
        member: zipfile.ZipInfo,
        path: str,
        depth: int,
    ) -> Iterable[File]:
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


def _on_disk(place: Path, path: str) -> Iterable[File]:
    try:
        if not place.is_file():
            return [File(path, fault="it is a broken link, or no ordinary file")]
        if _is_zip(path):
            return _Unpacker(path).files(place, path, 1)
        status = place.stat()
        if status.st_size > LARGEST_FILE:
            return [File(path, status.st_mtime, fault=TOO_LARGE)]
        return [_file(path, status.st_mtime, place.read_bytes())]
    except OSError as error:
        return [File(path, fault=f"it cannot be read ({error.strerror})")]


def _walk(folder: Path, prefix: str, above: set[Path]) -> Iterator[Iterable[File]]:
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


def _groups(source: Path) -> Iterable[Iterable[File]]:
    if source.is_dir():
        return _walk(source, "", {source.resolve()})
    return [_on_disk(source, printable(source.name))]


def each(source: Path) -> Iterator[File]:
    """The files with their data, under the paths that they have on the disk."""
    return (file for group in _groups(source) for file in group)


def listing(source: Path, look_at: Callable[[File], object]) -> list[File]:
    """Every file in a folder or a zip, or the one file that is given.

    Only `look_at` sees a file's data.
    """

    def without_data(file: File) -> File:
        look_at(file)
        return replace(file, data=b"")

    groups = [list(map(without_data, group)) for group in _groups(source)]
    loose = {(file.path, file.digest) for group in groups for file in group}
    return [f for group in groups if not _is_unzipped(group, loose) for f in group]
