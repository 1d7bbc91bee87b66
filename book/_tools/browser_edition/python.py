"""The folder that a browser starts Python from: Pyodide, the pinned wheels, and mgcore's own."""

from __future__ import annotations

import gzip
import json
import os
import shutil
import subprocess
import sys
import tempfile
import zipfile
from email import message_from_bytes
from pathlib import Path
from typing import Any

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from browser_edition.runtime import sha256

STATIC = Path(__file__).with_name("static")
ROOT = Path(__file__).parents[3]
BROWSER = {
    "sys_platform": "emscripten",
    "platform_system": "Emscripten",
    "extra": "",
}


def library_sources() -> list[Path]:
    inside = (
        path
        for name in ("mgcore", "book/data")
        for path in (ROOT / name).rglob("*")
    )
    files = (
        path
        for path in inside
        if path.is_file() and "__pycache__" not in path.parts
    )
    return [ROOT / "pyproject.toml", ROOT / "README.md", *sorted(files)]


def _library_wheel(folder: Path) -> Path:
    """mgcore's ordinary wheel, named after its content so that no cache can serve an old one."""
    with tempfile.TemporaryDirectory() as scratch:
        # In the real tree, setuptools would also pack what an earlier build left in build/.
        for path in library_sources():
            copy = Path(scratch) / path.relative_to(ROOT)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, copy)
        command = [
            sys.executable,
            "-m",
            "pip",
            "wheel",
            "--quiet",
            "--disable-pip-version-check",
        ]
        command += [
            "--no-deps",
            "--no-index",
            "--no-build-isolation",
            "--no-cache-dir",
            ".",
        ]
        undated = os.environ | {
            "SOURCE_DATE_EPOCH": "315532800"
        }  # one source, one wheel
        subprocess.run(command, cwd=scratch, env=undated, check=True)
        (wheel,) = Path(scratch).glob("*.whl")
        name, version, tags = wheel.name.split("-", 2)
        build = "0" + sha256(wheel.read_bytes())[:12]
        return Path(shutil.move(wheel, folder / f"{name}-{version}-{build}-{tags}"))


def _library_entry(wheel: Path, available: dict[str, Any]) -> dict[str, Any]:
    with zipfile.ZipFile(wheel) as archive:
        (member,) = (
            name
            for name in archive.namelist()
            if name.endswith(".dist-info/METADATA")
        )
        metadata = message_from_bytes(archive.read(member))
    depends = []
    for need in map(Requirement, metadata.get_all("Requires-Dist", [])):
        if need.marker is None or need.marker.evaluate(BROWSER):
            name = canonicalize_name(need.name)
            if (
                name not in available
                or available[name]["version"] not in need.specifier
            ):
                raise ValueError(
                    f"mgcore needs {need}, which the browser edition lacks. Add it in relock.py, "
                    "or mark it `sys_platform != 'emscripten'` in pyproject.toml."
                )
            depends.append(name)
    entry = {
        "version": metadata["Version"],
        "file_name": wheel.name,
        "depends": depends,
    }
    return entry | {"imports": ["mgcore"]}


def _copy_smaller(source: Path, target: Path) -> None:
    """This saves a reader 9 MB where the host does not compress."""
    if source.name.startswith("pyodide.asm."):  # start.js unpacks these
        Path(f"{target}.packed").write_bytes(
            gzip.compress(source.read_bytes(), 6, mtime=0)
        )
    elif source.name.startswith("scipy-"):
        with zipfile.ZipFile(source) as whole, zipfile.ZipFile(target, "w") as lean:
            for member in whole.infolist():
                if "/tests/" not in member.filename:
                    lean.writestr(member, whole.read(member))
    else:
        shutil.copyfile(source, target)


def assemble(lock: dict[str, Any], cache: Path, folder: Path) -> None:
    """Fill `folder`. A page or a worker then imports `loadPyodide` from its `start.js`."""
    folder.mkdir(parents=True)
    shutil.copyfile(STATIC / "start.js", folder / "start.js")
    # Browsers keep these files. Under a new version they get new addresses.
    pinned = folder / lock["pyodide"]
    pinned.mkdir()
    for name in [
        *lock["core"],
        *(entry["file_name"] for entry in lock["packages"].values()),
    ]:
        _copy_smaller(cache / name, pinned / name)
    entries = lock["packages"] | {
        "mgcore": _library_entry(_library_wheel(pinned), lock["packages"])
    }
    common = {
        "install_dir": "site",
        "package_type": "package",
        "unvendored_tests": False,
    }
    packages = {
        name: common
        | e
        | {"name": name, "sha256": sha256((pinned / e["file_name"]).read_bytes())}
        for name, e in entries.items()
    }
    listing = {"folder": pinned.name, "info": lock["info"], "packages": packages}
    (folder / "packages.json").write_text(json.dumps(listing), encoding="utf-8")
