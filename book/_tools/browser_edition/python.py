"""The folder that a browser starts Python from: Pyodide, the pinned packages, and mgcore."""

from __future__ import annotations

import json
import tempfile
import zipfile
from email import message_from_bytes
from pathlib import Path
from typing import Any

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from book._tools.browser_edition import bytecode, packs
from book._tools.common import library_wheel

STATIC = Path(__file__).with_name("static")
MISTYPED = Path(__file__).with_name("mistyped_numbers.py")  # start.js loads it
# JupyterLite's kernel, which it would otherwise install at each start.
KERNEL = ("piplite", "ipykernel", "pyodide_kernel")
BROWSER = {
    "sys_platform": "emscripten",
    "platform_system": "Emscripten",
    "extra": "",
}


def _check_needs(wheel: Path, available: dict[str, Any]) -> None:
    with zipfile.ZipFile(wheel) as archive:
        (member,) = (
            name
            for name in archive.namelist()
            if name.endswith(".dist-info/METADATA")
        )
        metadata = message_from_bytes(archive.read(member))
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


def _kernel_wheels(carrier: Path, folder: Path) -> list[Path]:
    with zipfile.ZipFile(carrier) as archive:
        inside = (name for name in archive.namelist() if name.endswith(".whl"))
        wanted = {
            Path(n).name: n for n in inside if Path(n).name.startswith(KERNEL)
        }
        return [Path(archive.extract(name, folder)) for name in wanted.values()]


def assemble(lock: dict[str, Any], cache: Path, folder: Path) -> None:
    """Fill `folder`. A page or a worker then imports `loadPyodide` from its `start.js`."""
    pinned = folder / lock["pyodide"]
    pinned.mkdir(parents=True)
    # As one file, since a second request would delay the start.
    scripts = ((STATIC / name).read_bytes() for name in ("start.js", "mount.js"))
    (folder / "start.js").write_bytes(b"\n".join(scripts))
    with tempfile.TemporaryDirectory() as scratch:
        library = library_wheel.build(Path(scratch))
        _check_needs(library, lock["packages"])
        wheels = [cache / entry["file_name"] for entry in lock["packages"].values()]
        kernel = cache / lock["application"]["jupyterlite-pyodide-kernel"]
        wheels += _kernel_wheels(kernel, Path(scratch))
        compiled = packs.members(bytecode.archive(cache, wheels))
        packages = {
            wheel.name.split("-")[0]: packs.write(
                wheel.stem,
                packs.joined(
                    packs.members(wheel), compiled, lock["info"]["python"]
                ),
                pinned,
            )
            for wheel in [*wheels, library]
        }
    advice = {MISTYPED.name: MISTYPED.read_bytes()}
    packages[MISTYPED.stem] = packs.write(
        MISTYPED.stem, packs.joined(advice, {}, lock["info"]["python"]), pinned
    )
    contents = {name: (cache / name).read_bytes() for name in lock["core"]}
    stdlib = "python_stdlib.zip"
    contents[stdlib] = packs.standard_library(cache / stdlib, compiled)
    core = {
        name: packs.write(name, content, pinned)
        for name, content in contents.items()
    }
    listing = {
        "folder": pinned.name,
        "info": lock["info"],
        "core": core,
        "packages": packages,
    }
    (folder / "packages.json").write_text(json.dumps(listing), encoding="utf-8")
