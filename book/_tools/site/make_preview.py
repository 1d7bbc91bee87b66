"""Build a preview of the pages from the chapters' stored outputs, in seconds.

It executes only the chapters that are named, and needs no network and no browser.
"""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from jupyter_book.sphinx import build_sphinx

from book._tools import ROOT
from book._tools.chapters.names import chosen


def build(root: Path, folder: Path, live: list[str]) -> bool:
    """Write the pages into `folder`/html, and say whether that went well."""
    if folder.resolve() == (root / "_build").resolve():
        raise ValueError(
            f"a preview may not take the place of the site in {folder}"
        )
    settings = {
        "external_toc_path": (root / "_toc.yml").as_posix(),
        "nb_execution_mode": "off",
        "latex_individualpages": False,  # Jupyter Book insists on it
        "book_preview": True,
        "book_preview_live": live,
    }
    failure = build_sphinx(
        root,
        folder / "html",
        noconfig=True,
        path_config=root / "_config.yml",
        confoverrides=settings,
        warningiserror=True,
        keep_going=True,
    )
    return not failure


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("chapters", nargs="*", help="numbers or names, to execute")
    parser.add_argument(
        "--to", type=Path, default=ROOT / "_build" / "preview", help="its folder"
    )
    options = parser.parse_args()
    try:
        live = chosen(options.chapters) if options.chapters else []
        built = build(ROOT, options.to, [path.name for path in live])
    except ValueError as error:
        parser.error(str(error))
    first = (
        options.to.resolve()
        / "html"
        / "book"
        / f"{live[0].stem if live else 'index'}.html"
    )
    print(
        f"Open {first.as_uri()}" if built else "The preview has faults: see above."
    )
    sys.exit(not built)
