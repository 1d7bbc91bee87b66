"""A Sphinx extension that puts the course kit and the PDFs in the site, where a page asks:

```{downloads}
```
"""

from __future__ import annotations

import hashlib
import importlib.util
import os
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.errors import SphinxError
from sphinx.util import logging
from sphinx.util.docutils import SphinxDirective

from book._tools import BOOK, ROOT
from book._tools.common.chromium import executable
from book._tools.course import kit

PRINTER = BOOK / "_tools" / "pdf"
FOLDER = "downloads"
KIT = "mgcore-course.zip"
PDFS = {
    "mgcore.pdf": "the book as a PDF",
    "mgcore-without-solutions.pdf": "the PDF without solutions",
}


class Links(nodes.General, nodes.Element):
    """Stands for the links until the page is written."""


class Downloads(SphinxDirective):
    def run(self) -> list[nodes.Node]:
        self.env.metadata[self.env.docname]["downloads"] = True
        return [Links()]


@cache
def can_print() -> bool:
    def look() -> bool:
        from playwright.sync_api import sync_playwright

        with sync_playwright() as playwright:
            return bool(executable(playwright))

    if os.environ.get("MGCORE_PDF") == "no":
        return False
    # Playwright refuses a thread that has an event loop, as running a notebook leaves.
    with ThreadPoolExecutor(1) as pool:
        return (
            bool(importlib.util.find_spec("playwright"))
            and pool.submit(look).result()
        )


def _pages(app: Any, env: Any) -> list[str]:
    """They are written anew in every build, since Chromium may have come or gone."""
    if app.builder.name != "html":
        return []
    return [name for name, about in env.metadata.items() if about.get("downloads")]


def _write_links(app: Any, tree: Any, page: str) -> None:
    for place in list(tree.findall(Links)):
        if app.builder.name != "html":
            place.parent.remove(place)
            continue
        files = {KIT: "the course kit"} | (PDFS if can_print() else {})
        root = "../" * page.count("/")
        links = (
            f'<a href="{root}{FOLDER}/{name}">{words}</a>'
            for name, words in files.items()
        )
        html = (
            f'<p class="mg-downloads screen-only">Download {" · ".join(links)}</p>'
        )
        place.replace_self(nodes.raw("", html, format="html"))


def _print_if_changed(site: Path) -> None:
    inputs = [
        *site.glob("book/**/*.html"),
        *site.glob("_static/*.css"),
        *PRINTER.glob("printing.*"),
    ]
    text = b"".join(path.read_bytes() for path in sorted(inputs))
    # Sphinx adds a checksum to some links only from its second build on.
    digest = hashlib.sha256(re.sub(rb"\?v=\w+", b"", text)).hexdigest()
    stamp = site.parent / "pdf-inputs.txt"
    printed = all(
        path.exists() for path in [stamp, *(site.parent / name for name in PDFS)]
    )
    if not printed or stamp.read_text() != digest:
        logging.getLogger(__name__).info("printing the PDFs")
        if subprocess.run(
            [sys.executable, "-m", "book._tools.pdf.printing"],
            cwd=ROOT,
            timeout=1800,
        ).returncode:
            raise SphinxError("The PDFs could not be printed.")
        stamp.write_text(digest)


def _publish(app: Any, error: Exception | None) -> None:
    if error or not _pages(app, app.env):
        return
    site = Path(app.outdir)
    shutil.rmtree(site / FOLDER, ignore_errors=True)
    (site / FOLDER).mkdir()
    kit.write_zip(site / FOLDER / KIT)
    if not can_print():
        message = "The site has no PDF: there is no Chromium or Chrome, or MGCORE_PDF is no."
        logging.getLogger(__name__).info(message, color="yellow")
        return
    _print_if_changed(site)
    for name in PDFS:
        shutil.copyfile(site.parent / name, site / FOLDER / name)


def setup(app: Any) -> dict[str, Any]:
    app.add_directive("downloads", Downloads)
    app.connect("env-updated", _pages)
    app.connect("doctree-resolved", _write_links)
    app.connect("build-finished", _publish, priority=800)
    return {"parallel_read_safe": True}
