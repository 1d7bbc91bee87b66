"""Print the book from its single-page form, with its solutions and without them."""

from __future__ import annotations

import io
import subprocess
import sys
from pathlib import Path
from typing import Any

import yaml
from playwright.sync_api import sync_playwright
from pypdf import PdfReader

from book._tools import ROOT
from book._tools.common.chromium import launch
from mgcore.version import VERSION

FOOTER = '<p style="font-size:9px; margin:auto" class="pageNumber"></p>'
FILES = ("mgcore.pdf", "mgcore-without-solutions.pdf")
MARGIN, SCALE = 20, 0.8  # in millimetres, on A4
WIDTH = int((210 - 2 * MARGIN) / 25.4 * 96 / SCALE)  # of the text, in CSS pixels


def single_page() -> Path:
    build = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()"]
    build += ["build", str(ROOT), "--builder", "singlehtml", "--quiet"]
    subprocess.run(build, check=True, stdout=subprocess.DEVNULL)
    # Sphinx writes the page into book/, with links that start from the folder above.
    site = ROOT / "_build" / "singlehtml"
    text = (site / "book" / "index.html").read_text(encoding="utf-8")
    whole = site / "print.html"
    whole.write_text(text.replace("../_figures", "_figures"), encoding="utf-8")
    return whole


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
    page.add_style_tag(path=Path(__file__).with_suffix(".css"))
    page.add_script_tag(path=Path(__file__).with_suffix(".js"))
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
        display_header_footer=True,
        header_template="<p></p>",
        footer_template=FOOTER,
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
    _, pages = _print(page, final=False)
    page.evaluate("pages => writePageNumbers(pages)", pages)
    pdf, final_pages = _print(page, final=True)
    if final_pages != pages:
        raise RuntimeError("Writing the contents' page numbers moved the pages.")
    return pdf


def main() -> None:
    with sync_playwright() as playwright:
        page = open_for_paper(launch(playwright), single_page())
        whole, bare = (ROOT / "_build" / name for name in FILES)
        whole.write_bytes(with_page_numbers(page))
        page.evaluate("removeSolutions()")
        bare.write_bytes(with_page_numbers(page))
    print(f"Wrote {whole.relative_to(ROOT)} and {bare.relative_to(ROOT)}")


if __name__ == "__main__":
    try:
        main()
    except FileNotFoundError as error:
        sys.exit(str(error))
