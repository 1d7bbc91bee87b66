"""The form in which start.js gets Python's files: gzip, which a browser unpacks by itself."""

from __future__ import annotations

import gzip
import io
import json
import re
import zipfile
from pathlib import Path, PurePosixPath

from book._tools.browser_edition.runtime import sha256

Files = dict[str, bytes]
# Folders, SciPy's tests, and what only a compiler or a desktop window needs.
UNUSED = re.compile(r"/$|^scipy/.*/tests/|\.(a|h|pxd|pyx)$|/mpl-data/images/")
# To keep the download small, the bytecode of these replaces their source. No reader calls them.
SOURCELESS = ("jedi/", "parso/", "prompt_toolkit/", "pyparsing/", "micropip/")
CACHE_TAG = "cpython-{}{}"


def members(archive: Path | None) -> Files:
    if archive is None:
        return {}
    with zipfile.ZipFile(archive) as opened:
        names = (name for name in opened.namelist() if not UNUSED.search(name))
        return {name: opened.read(name) for name in names}


def joined(files: Files, bytecode: Files, python: str) -> bytes:
    """A package with its bytecode: a line with each file's name and size, and then the files."""
    files, tag = dict(files), CACHE_TAG.format(*python.split("."))
    for name in [name for name in files if f"{name}c" in bytecode]:
        if name.startswith(SOURCELESS):
            del files[name]
            place = f"{name}c"
        else:
            path = PurePosixPath(name)
            place = str(path.parent / "__pycache__" / f"{path.stem}.{tag}.pyc")
        files[place] = bytecode[f"{name}c"]
    index = json.dumps([[name, len(content)] for name, content in files.items()])
    return b"".join([index.encode(), b"\n", *files.values()])


def standard_library(archive: Path, bytecode: Files) -> bytes:
    """Python reads it as a zip file, and more quickly if that is not compressed."""
    out = io.BytesIO()
    with zipfile.ZipFile(archive) as whole, zipfile.ZipFile(out, "w") as plain:
        for name in whole.namelist():
            if code := bytecode.get(f"stdlib/{name}c"):
                plain.writestr(zipfile.ZipInfo(f"{name}c"), code)
            else:
                plain.writestr(zipfile.ZipInfo(name), whole.read(name))
    return out.getvalue()


def write(name: str, content: bytes, folder: Path) -> str:
    """Returns the file's name. That follows the content, so that no cache can serve an old one."""
    path = folder / f"{name}.{sha256(content)[:12]}.packed"
    path.write_bytes(gzip.compress(content, 6, mtime=0))
    return path.name
