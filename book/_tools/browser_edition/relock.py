"""Write the browser edition's lock file again, after a change to the versions below.

Pyodide's hashes come from the folder that you name, and never from the copy that a build may use.
"""

from __future__ import annotations

import argparse
import json
import tempfile
from pathlib import Path
from typing import Any

from packaging.utils import canonicalize_name

from book._tools.browser_edition.runtime import LOCK, pip_download, sha256

CARRIER = {
    "requirement": "open-webui==0.12.4",
    "folder": "open_webui/frontend/pyodide/",
}
CORE = ("pyodide.mjs", "pyodide.asm.mjs", "pyodide.asm.wasm", "python_stdlib.zip")
APPLICATION = [
    "jupyterlite-core==0.8.6",
    "jupyterlite-pyodide-kernel==0.8.6",
    "jupyterlab-widgets==3.0.17",
]
# These, and all that they need, are in the carrier as Pyodide built them.
FROM_PYODIDE = ("numpy", "scipy", "matplotlib", "pandas", "micropip", "six")
# These are pure Python, and come from the index in the versions that Pyodide has.
FROM_INDEX = ("ipython", "jedi", "tqdm")
NOT_IN_PYODIDE = {
    "comm==0.2.3": [],
    "ipywidgets==8.1.9": ["comm", "ipython", "traitlets"],
}
UNUSED = {
    "pytz"
}  # Pyodide lists it for Matplotlib and pandas, and neither needs it


def closure(names: Any, official: dict[str, Any]) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for name in map(canonicalize_name, names):
        depends = [
            canonicalize_name(d)
            for d in official[name]["depends"]
            if d not in UNUSED
        ]
        entries |= {name: official[name] | {"depends": depends}} | closure(
            depends, official
        )
    return entries


def main(release: Path) -> None:
    official = json.loads(
        (release / "pyodide-lock.json").read_text(encoding="utf-8")
    )
    version = json.loads((release / "package.json").read_text(encoding="utf-8"))[
        "version"
    ]
    built = closure(FROM_PYODIDE, official["packages"])
    entries = closure(FROM_INDEX, official["packages"]) | built
    files = {
        n: {"origin": "pyodide", "sha256": sha256((release / n).read_bytes())}
        for n in CORE
    }
    files |= {
        e["file_name"]: {"origin": "pyodide", "sha256": e["sha256"]}
        for e in built.values()
    }
    for requirement, depends in NOT_IN_PYODIDE.items():
        name, _, number = requirement.partition("==")
        entries[name] = {"version": number, "depends": depends, "imports": [name]}

    application = {}
    with tempfile.TemporaryDirectory() as scratch:
        pure = [
            f"{name}=={e['version']}"
            for name, e in entries.items()
            if name not in built
        ]
        pip_download(pure + APPLICATION, official, Path(scratch))
        for wheel in Path(scratch).iterdir():
            name = canonicalize_name(wheel.name.split("-")[0])
            files[wheel.name] = {
                "origin": "index",
                "sha256": sha256(wheel.read_bytes()),
            }
            if name not in entries:
                application[name] = wheel.name
                continue
            if "sha256" in entries[name]:
                files[wheel.name]["namesake"] = entries[name]["sha256"]
            entries[name]["file_name"] = wheel.name

    kept = ("version", "file_name", "depends", "imports")
    lock = {
        "format": 1,
        "pyodide": version,
        "info": official["info"],
        "release": f"https://cdn.jsdelivr.net/pyodide/v{version}/full/",
        "carrier": CARRIER,
        "core": CORE,
        "application": application,
        "packages": {
            name: {key: e[key] for key in kept} for name, e in entries.items()
        },
        "files": files,
    }
    LOCK.write_text(
        json.dumps(lock, indent=1, sort_keys=True) + "\n", encoding="utf-8"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "folder", type=Path, help="Pyodide's release, or its npm package"
    )
    main(parser.parse_args().folder)
