"""A Sphinx extension that puts the course kit and the PDFs in the site, where a page asks:

```{downloads}
```
"""

from __future__ import annotations

import hashlib
import importlib.util
import os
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

CONFIG = ROOT / "_config.yml"
PRINTING = "the PDFs"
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


def _offers_downloads(app: Any) -> bool:
    return app.builder.name == "html" and not app.config.book_preview


def _pages(app: Any, env: Any) -> list[str]:
    """They are written anew in every build, since Chromium may have come or gone."""
    if not _offers_downloads(app):
        return []
    return [name for name, about in env.metadata.items() if about.get("downloads")]


def _write_links(app: Any, tree: Any, page: str) -> None:
    for place in list(tree.findall(Links)):
        if not _offers_downloads(app):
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


def _print_if_changed(app: Any) -> None:
    tools = [
        path
        for folder in ("_static", "_tools/pdf", "_tools/site")
        for path in sorted((BOOK / folder).glob("*.*"))
    ]
    read_at = repr(sorted(app.env.all_docs.items())).encode()
    text = b"".join([read_at, *(path.read_bytes() for path in [CONFIG, *tools])])
    digest, build = hashlib.sha256(text).hexdigest(), Path(app.outdir).parent
    stamp = build / "pdf-inputs.txt"
    printed = all(path.exists() for path in [stamp, *(build / n for n in PDFS)])
    with app.progress.step(PRINTING):
        if printed and stamp.read_text() == digest:
            return
        command = [sys.executable, "-m", "book._tools.pdf.printing"]
        if subprocess.run(command, cwd=ROOT, timeout=1800).returncode:
            raise SphinxError("The PDFs could not be printed.")
    stamp.write_text(digest)


def _plan(app: Any) -> None:
    app.printing = None
    if _offers_downloads(app) and can_print():
        app.progress.planned.add(PRINTING)


def _begin_printing(app: Any, builder: Any) -> None:
    """All the pages have been read, so the PDFs can be made while the site is written."""
    if _pages(app, app.env) and can_print():
        app.printing = ThreadPoolExecutor(1).submit(_print_if_changed, app)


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
    app.printing.result()
    for name in PDFS:
        shutil.copyfile(site.parent / name, site / FOLDER / name)


def setup(app: Any) -> dict[str, Any]:
    app.add_directive("downloads", Downloads)
    app.connect("builder-inited", _plan, priority=400)
    app.connect("env-updated", _pages)
    app.connect("write-started", _begin_printing)
    app.connect("doctree-resolved", _write_links)
    app.connect("build-finished", _publish, priority=800)
    return {"parallel_read_safe": True}
