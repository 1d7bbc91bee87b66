"""A Sphinx extension that marks a preview's pages, and executes the chosen ones."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import nbformat

from book._tools.site import execution

NOTICE = (
    '<p class="mg-preview" role="note"><b>Preview, not for publishing.</b> {outputs} '
    "There is no Run and edit, no course kit and no PDF. "
    "For the whole site, run: make book</p>"
)
STORED = "This page shows stored outputs, and its pictures have no sliders."
EXECUTED = "This page was executed, and its sliders work."


def _live(app: Any) -> dict[str, Path]:
    """The chapters to execute, by the names of their pages."""
    return {
        app.env.path2doc(str(path)): path
        for path in execution.notebooks(app)
        if path.name in app.config.book_preview_live
    }


def _pages_to_read_again(app: Any, env: Any, *_: Any) -> list[str]:
    """Those that are to be executed, or were the last time."""
    before: set[str] = getattr(env, "live_pages", set())
    env.live_pages = set(_live(app))
    return sorted((before | env.live_pages) & env.found_docs)


def _put_in_new_outputs(app: Any, page: str, source: list[str]) -> None:
    if path := _live(app).get(page):
        cache = execution.fill_cache(app, [path])
        source[0] = nbformat.writes(cache.merge_match_into_file(path)[1])


def _mark(app: Any, page: str, template: str, context: Any, tree: Any) -> None:
    outputs = ""
    if Path(app.env.doc2path(page)).suffix == ".ipynb":
        outputs = EXECUTED if page in _live(app) else STORED
    context["theme_announcement"] = NOTICE.format(outputs=outputs)
    hidden = '<meta name="robots" content="noindex">'
    context["metatags"] = context.get("metatags", "") + hidden


def _connect(app: Any, config: Any) -> None:
    if config.book_preview:
        config.html_title = f"Preview: {config.html_title}"
        app.connect("env-get-outdated", _pages_to_read_again)
        app.connect("source-read", _put_in_new_outputs)
        app.connect("html-page-context", _mark)


def setup(app: Any) -> dict[str, Any]:
    app.add_config_value("book_preview", False, "env")
    app.add_config_value("book_preview_live", [], "")
    app.connect("config-inited", _connect)
    return {"parallel_read_safe": True}
