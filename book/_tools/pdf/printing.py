"""Print the book from its single-page form, with its solutions and without them."""

from __future__ import annotations

import argparse
import io
import re
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import yaml
from playwright.sync_api import sync_playwright
from pypdf import PdfReader

from book._tools import ROOT
from book._tools.common.chromium import launch
from mgcore import machine
from mgcore.version import VERSION

FILES = ("mgcore.pdf", "mgcore-without-solutions.pdf")
MARGIN, SCALE = 20, 0.8  # in millimetres, on A4
WIDTH = int((210 - 2 * MARGIN) / 25.4 * 96 / SCALE)  # of the text, in CSS pixels
# Or loading, and each round of the welcome game, would lay out the whole book.
CHAPTERS_AT_REST = (
    '<style id="at-rest">.toctree-wrapper { content-visibility: hidden }</style>'
)
NO_INK = "body { visibility: hidden }"  # the same pages, in less time
# The others serve a reader at a screen, and some search the whole book at every change.
IDLE_SCRIPT = re.compile(
    r'<script[^>]* src="(?![^"]*/(?:mathjax/|game\.js))[^>]*></script>'
)


def single_page() -> Path:
    build = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()"]
    build += ["build", str(ROOT), "--builder", "singlehtml", "--quiet"]
    subprocess.run(build, check=True, stdout=subprocess.DEVNULL)
    # Sphinx writes the page into book/, with links that start from the folder above.
    site = ROOT / "_build" / "singlehtml"
    text = (site / "book" / "index.html").read_text(encoding="utf-8")
    text = IDLE_SCRIPT.sub("", text.replace("../_figures", "../figures"))
    css, js = (Path(__file__).with_suffix(end).as_uri() for end in (".css", ".js"))
    own = f'<link rel="stylesheet" href="{css}"><script src="{js}"></script>'
    own += CHAPTERS_AT_REST
    whole = site / "print.html"
    whole.write_text(text.replace("</head>", f"{own}</head>", 1), encoding="utf-8")
    return whole


@contextmanager
def _styled(page: Any, css: str) -> Iterator[None]:
    style = page.add_style_tag(content=css)
    yield
    style.evaluate("style => style.remove()")


def open_for_paper(browser: Any, whole: Path) -> Any:
    """A browser page that is laid out as it will be printed."""
    page = browser.new_page(
        viewport={"width": WIDTH, "height": 1000},
        color_scheme="light",
        reduced_motion="reduce",
    )
    page.set_default_timeout(600_000)
    page.emulate_media(media="print")
    page.goto(whole.as_uri())
    # Nobody can play on paper, so it shows a game that has been played.
    page.dispatch_event(".mg-game [data-part=play]", "click")
    page.wait_for_selector(".mg-game.finished")
    about = yaml.safe_load((ROOT / "_config.yml").read_text(encoding="utf-8"))
    details = {
        "author": about["author"],
        "version": VERSION,
    }
    page.evaluate("details => prepareForPaper(details)", details)
    return page


def _print(page: Any, final: bool) -> tuple[bytes, dict[str, int]]:
    """The PDF, and the page of each anchor that it links to."""
    pdf = page.pdf(
        format="A4",
        scale=SCALE,
        margin=dict.fromkeys(("top", "bottom", "left", "right"), f"{MARGIN}mm"),
        outline=final,
        tagged=final,
    )
    reader = PdfReader(io.BytesIO(pdf))
    return pdf, {
        name.lstrip("/"): (reader.get_destination_page_number(place) or 0) + 1
        for name, place in reader.named_destinations.items()
    }


def with_page_numbers(page: Any) -> bytes:
    """Print twice, since only a printed copy tells where each heading falls."""
    with _styled(page, NO_INK):
        _, pages = _print(page, final=False)
    page.evaluate("pages => writePageNumbers(pages)", pages)
    pdf, final_pages = _print(page, final=True)
    if final_pages != pages:
        raise RuntimeError("Writing the contents' page numbers moved the pages.")
    return pdf


def write(whole: Path, name: str) -> None:
    """One of `FILES`, in a browser of its own, so that both can be printed at once."""
    with sync_playwright() as playwright:
        page = open_for_paper(launch(playwright), whole)
        if name != FILES[0]:
            page.evaluate("removeSolutions()")
        (ROOT / "_build" / name).write_bytes(with_page_numbers(page))
    print(f"Wrote _build/{name}", flush=True)


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    try:
        with ThreadPoolExecutor(min(len(FILES), machine.cores())) as pool:
            list(pool.map(partial(write, single_page()), FILES))
    except FileNotFoundError as error:
        sys.exit(str(error))
