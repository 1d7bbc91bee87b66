"""Print the book to _build/mgcore.pdf, from its single-page form."""

from __future__ import annotations

import subprocess
import sys
from pathlib import Path

from chromium import launch
from playwright.sync_api import sync_playwright

ROOT = Path(__file__).parents[2]
FOOTER = '<p style="font-size:9px; margin:auto" class="pageNumber"></p>'
UNFOLD = """
    for (const fold of document.querySelectorAll("details.answer, .tag_solution details"))
        fold.open = true;
    for (const image of document.images) image.loading = "eager";
    for (const link of document.querySelectorAll("a.internal, a.image-reference"))
        link.href = "#" + link.href.split("#").pop();
"""


def main() -> None:
    build = [
        "jupyter-book",
        "build",
        str(ROOT),
        "--builder",
        "singlehtml",
        "--quiet",
    ]
    subprocess.run(build, check=True)
    # Sphinx writes the page into book/, with links that start from the folder above.
    site = ROOT / "_build" / "singlehtml"
    text = (site / "book" / "index.html").read_text(encoding="utf-8")
    whole = site / "print.html"
    whole.write_text(text.replace("../_figures", "_figures"), encoding="utf-8")
    target = ROOT / "_build" / "mgcore.pdf"
    with sync_playwright() as playwright:
        page = launch(playwright).new_page(color_scheme="light")
        page.goto(whole.as_uri())
        page.evaluate(f"async () => {{ {UNFOLD} await MathJax.startup.promise; }}")
        page.evaluate("document.fonts.ready.then(() => {})")
        page.pdf(
            path=target,
            format="A4",
            scale=0.85,
            margin=dict.fromkeys(("top", "bottom", "left", "right"), "18mm"),
            display_header_footer=True,
            header_template="<p></p>",
            footer_template=FOOTER,
            outline=True,
            tagged=True,
        )
    print(f"Wrote {target.relative_to(ROOT)}")


if __name__ == "__main__":
    try:
        main()
    except FileNotFoundError as error:
        sys.exit(str(error))
