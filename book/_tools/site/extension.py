"""The book's Sphinx extension: it sets up the others, and makes some small changes to the theme."""

from __future__ import annotations

import re
import sys
from pathlib import Path
from typing import Any
from urllib.parse import urlparse

from docutils import nodes
from sphinx.util import logging

from book._tools import BOOK, collect_garbage_rarely
from book._tools.browser_edition import edition
from book._tools.common import licences

EXTENSIONS = (
    "progress",
    "anchors",
    "downloads",
    "equation_links",
    "execution",
    "folded_code",
    "preview",
    "run_links",
    "search",
    "solutions",
    "welcome_game",
)
NEWEST_LOCKED = (3, 13)  # of the Pythons in .ci/lock.py
CAPTION = re.compile(r"Figure\s\w+\.\d+\.")


def _launch_buttons(app: Any, config: Any) -> None:
    """Offer the repository, Binder and Colab only once `_config.yml` names a repository."""
    options = config.html_theme_options
    published = bool(options.get("repository_url"))
    options["use_repository_button"] = published
    if not published:
        options["launch_buttons"] = {}
    elif urlparse(options["repository_url"]).hostname != "github.com":
        # Colab reads no other host.
        options["launch_buttons"].pop("colab_url", None)


def _say_if_unlocked(app: Any, error: Exception | None) -> None:
    """For those who installed with pip, which says it only in a flood of other lines."""
    if sys.version_info[:2] > NEWEST_LOCKED:
        logging.getLogger(__name__).info(
            "The locks end at Python {}.{}, so this environment ignored them. "
            "Its packages may differ from the tested ones.".format(*NEWEST_LOCKED),
            color="yellow",
        )


def _set_icon(app: Any, config: Any) -> None:
    config.html_favicon = str(BOOK / "_static" / "icon.svg")


def _drop_thebe(
    app: Any, page: str, template: str, context: dict[str, Any], tree: Any
) -> None:
    """Thebe is not used, and its settings are declared twice, which is a script error."""
    context["script_files"][:] = [
        script
        for script in context["script_files"]
        if "thebe"
        not in f"{script.filename} {script.attributes.get('body')}".lower()
    ]


def _mark_captions(app: Any, tree: Any, page: str) -> None:
    """In a notebook a caption is only a paragraph in italics, which any Jupyter shows."""
    for paragraph in tree.findall(nodes.paragraph):
        first = next(filter(lambda node: node.astext(), paragraph.children), None)
        if isinstance(first, nodes.emphasis) and CAPTION.match(first.astext()):
            paragraph["classes"].append("mg-caption")


def _keep_link_chapters(app: Any, tree: Any, page: str) -> None:
    """On the single page Sphinx would drop the chapter from a link, though headings repeat."""
    if app.builder.name == "singlehtml":
        for link in tree.findall(nodes.reference):
            if "#document-" in link.get("refuri", ""):
                _, *parts = link["refuri"].split("#")
                link["refuri"] = "#" + ":".join(parts)


def _drop_other_mathjaxes(app: Any, error: Exception | None) -> None:
    """MathJax comes in several whole builds, of 1 to 2 MB each, and the pages load one."""
    used = Path(app.outdir) / "_static" / app.config.mathjax_path
    for build in [*used.parent.glob("tex-*.js"), *used.parent.glob("mml-*.js")]:
        if build != used:
            build.unlink()


def _publish_licences(app: Any, error: Exception | None) -> None:
    if not error and app.builder.name == "html":
        introduction = (
            "These pages use this software, under these licences. Those of the browser edition, "
            f"if the site has one, are in {edition.FOLDER}/licences.txt."
        )
        licences.write(
            licences.of_pages(), introduction, Path(app.outdir) / "licences.txt"
        )


def setup(app: Any) -> dict[str, Any]:
    collect_garbage_rarely()
    for name in EXTENSIONS:
        app.setup_extension(f"{__package__}.{name}")
    app.connect("config-inited", _launch_buttons)
    app.connect("config-inited", _set_icon)
    app.connect("doctree-resolved", _mark_captions)
    app.connect("doctree-resolved", _keep_link_chapters)
    app.connect("html-page-context", _drop_thebe, priority=900)
    app.connect("build-finished", _drop_other_mathjaxes, priority=600)
    app.connect("build-finished", _publish_licences)
    app.connect("build-finished", _say_if_unlocked, priority=900)
    return {"parallel_read_safe": True}
