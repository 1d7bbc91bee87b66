"""Build the whole browser edition into a folder, unless that is up to date."""

from __future__ import annotations

import shutil
from pathlib import Path

from book._tools.browser_edition import application, python, runtime
from book._tools.common import library_wheel, licences
from book._tools.course import editions

FOLDER = "lite"  # in the site. Readers' saved work is filed under its address, so never rename it.
# The part of JupyterLite that a notebook's page asks for. A test measures the whole download.
APPLICATION_BYTES = 8_500_000


def address(path: str) -> str:
    """Where a notebook opens, from the root of the site."""
    return f"{FOLDER}/notebooks/index.html?path={path}"


def _digest(notebooks: list[Path]) -> str:
    tools = [
        *Path(__file__).parent.glob("*.*"),
        *python.STATIC.rglob("*.*"),
        *licences.TEXTS.rglob("*.txt"),
    ]
    tools += [Path(editions.__file__), Path(licences.__file__)]
    paths = [*sorted(tools), *library_wheel.sources(), *notebooks]
    return runtime.sha256(
        str([(p.name, runtime.sha256(p.read_bytes())) for p in paths]).encode()
    )


def build(notebooks: list[Path], site: Path) -> None:
    """Raises `runtime.Unavailable`, and leaves no edition, if its files cannot be had."""
    target, lock, digest = site / FOLDER, runtime.read_lock(), _digest(notebooks)
    stamp = target / "inputs.txt"
    if stamp.exists() and stamp.read_text() == digest:
        return
    shutil.rmtree(target, ignore_errors=True)
    cache = runtime.fetch(lock, spare=site.parent / "runtime")
    application.build(lock, cache, notebooks, target)
    python.assemble(lock, cache, target / "python")
    wheels = [cache / name for name in lock["files"] if name.endswith(".whl")]
    licences.write(
        licences.of_browser_edition(wheels, target),
        "The browser edition serves this software, under these licences.",
        target / "licences.txt",
    )
    stamp.write_text(digest)


def download_megabytes(site: Path) -> int:
    """What a first visit fetches from a host that compresses nothing."""
    files = (
        path for path in (site / FOLDER / "python").rglob("*") if path.is_file()
    )
    return round(
        (APPLICATION_BYTES + sum(path.stat().st_size for path in files)) / 1e6
    )
