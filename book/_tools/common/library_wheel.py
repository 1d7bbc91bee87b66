"""Build mgcore's ordinary wheel, with no pip and no network."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from book._tools import ROOT

BUILD = "from setuptools.build_meta import build_wheel; build_wheel('.')"


def sources() -> list[Path]:
    inside = (
        path
        for name in ("mgcore", "book/data")
        for path in (ROOT / name).rglob("*")
    )
    files = (p for p in inside if p.is_file() and "__pycache__" not in p.parts)
    return [ROOT / "pyproject.toml", ROOT / "README.md", *sorted(files)]


def build(folder: Path) -> Path:
    with tempfile.TemporaryDirectory() as scratch:
        # In the real tree, setuptools would also pack what an earlier build left in build/.
        for path in sources():
            copy = Path(scratch) / path.relative_to(ROOT)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, copy)
        undated = os.environ | {
            "SOURCE_DATE_EPOCH": "315532800"
        }  # one source, one wheel
        command = [sys.executable, "-c", BUILD]
        done = subprocess.run(
            command, cwd=scratch, env=undated, capture_output=True, text=True
        )
        if done.returncode:
            raise ValueError(
                f"mgcore's wheel could not be built:\n{done.stderr[-2000:]}"
            )
        (wheel,) = Path(scratch).glob("*.whl")
        return Path(shutil.copy(wheel, folder))
