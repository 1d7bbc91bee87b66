"""Write a file whole or not at all, so that a full disk leaves no cut file under its name."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path


def write(path: Path, data: bytes) -> None:
    draft = path.with_name(f".{path.name}.tmp")
    new_folders = [folder for folder in path.parents if not folder.exists()]
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            file.write(data)
            file.flush()
            # A network's disk may only now say that it is full.
            os.fsync(file.fileno())
        draft.replace(path)
    except BaseException as error:
        # nbgrader would take an empty folder for a student's work.
        for remove in [draft.unlink, *(folder.rmdir for folder in new_folders)]:
            with suppress(OSError):
                remove()
        if isinstance(error, OSError):
            error.filename, error.filename2 = str(path), None
        raise
