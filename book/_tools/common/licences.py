"""Gather the licences of the software that the site serves, in one text file."""

from __future__ import annotations

import json
import re
import zipfile
from collections.abc import Iterable, Iterator
from importlib.metadata import distribution
from pathlib import Path

TEXTS = Path(__file__).with_name("licence_texts")  # of what comes without its own
NAME = re.compile(r"(?i:licen[cs]e|copying)[^/]*(?<!\.py)(?<!\.pyc)(?<!\.json)$")
# Their scripts and styles are in the reading pages.
PAGE_PACKAGES = (
    "sphinx",
    "sphinx-book-theme",
    "pydata-sphinx-theme",
    "myst-nb",
    "pygments",
    "sphinx-comments",
    "sphinx-copybutton",
    "sphinx-design",
    "sphinx-thebe",
    "sphinx-togglebutton",
)

Notices = Iterator[tuple[str, str]]


def _kept(*names: str) -> Notices:
    return (
        (name, (TEXTS / f"{name}.txt").read_text(encoding="utf-8"))
        for name in names
    )


def of_pages() -> Notices:
    yield from _kept("MathJax")
    for package in map(distribution, PAGE_PACKAGES):
        for file in package.files or ():
            if NAME.search(file.name):
                yield (
                    f"{package.name} {package.version}: {file}",
                    file.read_text(encoding="utf-8"),
                )


def of_browser_edition(wheels: Iterable[Path], folder: Path) -> Notices:
    yield from _kept("Pyodide", "Python")
    # Pyodide's builds hold these libraries, but not their notices.
    for path in sorted(TEXTS.glob("in_binaries/*.txt")):
        yield (
            f"{path.stem}, inside the compiled modules",
            path.read_text(encoding="utf-8"),
        )
    for wheel in wheels:
        with zipfile.ZipFile(wheel) as archive:
            for member in archive.infolist():
                if NAME.search(member.filename):
                    text = archive.read(member).decode(errors="replace")
                    yield f"{wheel.name}: {member.filename}", text
    for listing in sorted(folder.rglob("third-party-licenses.json")):
        for package in json.loads(listing.read_text(encoding="utf-8"))["packages"]:
            title = f"{package['name']} {package['versionInfo']}: {package['licenseId']}"
            yield title, package["extractedText"]


def write(notices: Notices, introduction: str, path: Path) -> None:
    rule = "=" * 79
    parts = (
        f"{rule}\n{title}\n{rule}\n{text.strip()}"
        for title, text in dict(notices).items()
    )
    # The mark at the start tells a browser the encoding, which a static host may not.
    path.write_text(
        "\n\n".join([introduction, *parts]) + "\n", encoding="utf-8-sig"
    )
