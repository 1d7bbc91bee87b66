"""JupyterLite, from the pinned wheels, with the chapters and the student edition as its files."""

from __future__ import annotations

import importlib.util
import json
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path
from typing import Any

import nbformat

from book._tools.browser_edition.python import STATIC
from book._tools.browser_edition.runtime import Unavailable, sha256
from book._tools.course import editions

APPS = (
    "notebooks",
    "tree",
    "edit",
    "consoles",
    "lab",
)  # their menus lead to one another
START = "student/start.ipynb"


def _write_files(notebooks: list[Path], folder: Path) -> None:
    files = {START: editions.start_page(notebooks)}
    for path in notebooks:
        files[path.name] = nbformat.read(path, as_version=4)
        files[f"student/{path.name}"] = editions.edition(
            path, student=True, beside_site=True
        )
    (folder / "student").mkdir(parents=True)
    for name, notebook in files.items():
        # As a Jupyter server sends it. A file splits text into lines, and JupyterLite would
        # not join those of a Markdown output.
        (folder / name).write_text(json.dumps(notebook), encoding="utf-8")


def build(
    lock: dict[str, Any], cache: Path, notebooks: list[Path], target: Path
) -> None:
    if importlib.util.find_spec("jupyterlite_core") is None:
        raise Unavailable(
            "jupyterlite-core is not installed. It is in requirements.txt."
        )
    wheels = {name: cache / file for name, file in lock["application"].items()}
    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch)
        for name in ("jupyter-lite.json", "overrides.json"):
            shutil.copy(STATIC / name, source)
        _write_files(notebooks, source / "files")
        with zipfile.ZipFile(wheels.pop("jupyterlite-core")) as core:
            (archive,) = (name for name in core.namelist() if name.endswith(".tgz"))
            options = [f"--app-archive={core.extract(archive, source / 'core')}"]
        options += [
            f"--LiteBuildConfig.federated_extensions={w}" for w in wheels.values()
        ]
        options += [f"--apps={app}" for app in APPS]
        options += [
            "--ignore-sys-prefix",
            "--no-sourcemaps",
            f"--output-dir={target}",
        ]
        command = [sys.executable, "-m", "jupyterlite_core", "build", *options]
        done = subprocess.run(command, cwd=source, capture_output=True, text=True)
        if done.returncode:
            raise RuntimeError(
                f"JupyterLite's build failed:\n{done.stdout[-2000:]}{done.stderr}"
            )

    _add_own_script_and_style(target)
    _add_worker(target)
    with (target / "service-worker.js").open("ab") as service_worker:
        service_worker.write(b"\n" + (STATIC / "relay.js").read_bytes())


def _add_worker(target: Path) -> None:
    """The kernel's own worker, but one that starts Python without waiting to be asked."""
    (kernel,) = target.glob("extensions/**/comlink.worker.*.js")
    (target / "worker.js").write_text(
        f'import "./{kernel.relative_to(target).as_posix()}";\n'
        'import { prepare } from "./python/start.js";\n\nprepare();\n'
    )


def _add_own_script_and_style(target: Path) -> None:
    parts = (
        path.read_text(encoding="utf-8")
        for path in sorted(STATIC.glob("page/*.js"))
    )
    script = "\n".join(['(() => {\n"use strict";', *parts, "})();\n"]).encode()
    style = (STATIC / "book.css").read_bytes()
    (target / "book.js").write_bytes(script)
    (target / "book.css").write_bytes(style)
    tags = (
        f'<script src="../book.js?{sha256(script)[:8]}"></script>\n    '
        f'<link rel="stylesheet" href="../book.css?{sha256(style)[:8]}">\n    '
    )
    for page in (target / app / "index.html" for app in APPS):
        text = page.read_text(encoding="utf-8")
        page.write_text(
            text.replace("<script", f"{tags}<script", 1), encoding="utf-8"
        )
