"""A Sphinx extension that builds the browser edition, and links the pages to it.

Every notebook gets a link in the top bar. Any other page may ask for one:

    ```{run-and-edit} student/start.ipynb
    :note: Words beside the link, in place of the usual ones.
    Open the student edition
    ```
"""

from __future__ import annotations

import os
from concurrent.futures import ThreadPoolExecutor
from html import escape
from pathlib import Path
from typing import Any, ClassVar

from docutils import nodes
from sphinx.errors import SphinxError
from sphinx.util import logging
from sphinx.util.docutils import SphinxDirective

from book._tools.browser_edition import edition
from book._tools.browser_edition.runtime import Unavailable, WrongHash
from book._tools.site.execution import notebooks

GUIDE = "book/reference/browser"
LABEL = "Run and edit"
BUILDING = "the browser edition"


class EditionError(SphinxError):
    category = "The browser edition could not be built"


class Link(nodes.General, nodes.Element):
    """Stands for a link until the page is written."""


class RunAndEdit(SphinxDirective):
    required_arguments = 1
    has_content = True
    option_spec: ClassVar = {"note": str}

    def run(self) -> list[nodes.Node]:
        label = " ".join(self.content) or LABEL
        return [Link(path=self.arguments[0], label=label, **self.options)]


def _has_edition(app: Any) -> bool:
    return app.builder.name == "html" and not app.config.book_preview


def _plan(app: Any) -> None:
    app.download_megabytes, app.why_no_edition = None, ""
    if _has_edition(app):
        app.progress.planned.add(BUILDING)


def _build(app: Any) -> int:
    with app.progress.step(BUILDING):
        edition.build(notebooks(app), Path(app.outdir))
        return edition.download_megabytes(Path(app.outdir))


def _begin(app: Any) -> None:
    """The chapters have kept all cores busy. Reading the pages needs only one."""
    if _has_edition(app):
        app.edition = ThreadPoolExecutor(1).submit(_build, app)


def _pages_to_rewrite(app: Any, env: Any) -> list[str]:
    """Every link tells the edition's size, which is not known yet."""
    return sorted(env.found_docs) if _has_edition(app) else []


def _wait(app: Any, builder: Any) -> None:
    if not _has_edition(app):
        return
    try:
        app.download_megabytes = app.edition.result()
    except Unavailable as error:
        if os.environ.get("CI") == "true":
            raise EditionError(str(error)) from None
        app.why_no_edition = str(error)
    except (WrongHash, ValueError) as error:
        raise EditionError(str(error)) from None


def _html(app: Any, page: str, path: str, label: str, note: str = "") -> str:
    root = "../" * page.count("/")
    if not (Path(app.outdir) / edition.FOLDER / "files" / path).is_file():
        message = f"the browser edition has no {path}"
        logging.getLogger(__name__).warning(message, location=page)
    usual = "Python runs in your browser, with nothing to install."
    if GUIDE in app.env.found_docs and page != GUIDE:
        usual += f' <a href="{root}{GUIDE}.html">How it works</a>'
    return (
        f'<p class="mg-run-box"><a class="mg-run" '
        f'href="{escape(root + edition.address(path))}">{escape(label)} '
        f"<small>{app.download_megabytes} MB download</small></a> "
        f"<span>{escape(note) or usual}</span></p>"
    )


def _add_to_top_bar(app: Any, config: Any) -> None:
    config.templates_path.append(str(Path(__file__).with_name("templates")))
    items = ["toggle-primary-sidebar.html", "run-link.html"]
    config.html_theme_options["article_header_start"] = items


def _link_notebook(
    app: Any, page: str, template: str, context: dict[str, Any], tree: Any
) -> None:
    source = Path(app.env.doc2path(page))
    if source.suffix == ".ipynb" and app.download_megabytes is not None:
        context["run_link"] = _html(app, page, source.name, LABEL)


def _write_links(app: Any, tree: Any, page: str) -> None:
    for link in list(tree.findall(Link)):
        if app.download_megabytes is None:
            link.parent.remove(link)
            continue
        html = _html(app, page, link["path"], link["label"], link.get("note", ""))
        link.replace_self(nodes.raw("", html, format="html"))


def _say_why_not(app: Any, error: Exception | None) -> None:
    """Last, where it is seen. It is not a warning, since those fail the build."""
    if not error and app.why_no_edition:
        logging.getLogger(__name__).info(
            f'The book has no browser edition, and no "{LABEL}" links. {app.why_no_edition}',
            color="yellow",
        )


def setup(app: Any) -> dict[str, Any]:
    app.add_directive("run-and-edit", RunAndEdit)
    app.add_css_file("run.css")
    app.connect("builder-inited", _plan, priority=400)  # before the chapters
    app.connect("builder-inited", _begin, priority=600)  # after them
    app.connect("write-started", _wait, priority=600)  # after the PDFs have begun
    app.connect("config-inited", _add_to_top_bar)
    # Before the theme drops the items of the bar that are empty.
    app.connect("html-page-context", _link_notebook, priority=400)
    app.connect("env-updated", _pages_to_rewrite)
    app.connect("doctree-resolved", _write_links)
    app.connect("build-finished", _say_why_not, priority=900)
    return {"parallel_read_safe": True, "env_version": 2}
