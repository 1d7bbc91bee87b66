"""The book's Sphinx extension: it publishes the figure files, and keeps them from going stale."""

from __future__ import annotations

import hashlib
import os
import re
import shutil
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import urlparse

import nbformat
from docutils import nodes
from jupyter_cache import get_cache
from jupyter_cache.base import CacheBundleIn
from jupyter_cache.executors.utils import single_nb_execution
from sphinx.util import logging

from book._tools import BOOK, ROOT
from book._tools.browser_edition import edition
from book._tools.common import licences
from book._tools.figures.web import SITE_PREFIX
from book._tools.site.run_links import notebooks
from mgcore.machine import SITE_VARIABLE
from mgcore.version import library_digest

FIGURE = re.compile(re.escape(SITE_PREFIX) + r"/([\w-]+)")
CAPTION = re.compile(r"Figure\s\w+\.\d+\.")


def _inputs_digest(root: Path) -> str:
    """Changes with anything that a cell's output depends on, apart from the cell itself."""
    paths = [
        root / "requirements.txt",
        *root.glob(".ci/lock.txt"),
        BOOK / "_tools" / "figures" / "web.py",
        *sorted((root / "book" / "data").glob("*.csv")),
    ]
    return (
        library_digest()
        + hashlib.sha256(b"".join(p.read_bytes() for p in paths)).hexdigest()
    )


def _prepare(app: Any, config: Any) -> None:
    build, current = Path(app.outdir).parent, _inputs_digest(Path(app.srcdir))
    figures = build / "figures"
    stamp = figures / "inputs.txt"
    if not stamp.exists() or stamp.read_text() != current:
        for stale in (figures, build / ".jupyter_cache"):
            shutil.rmtree(stale, ignore_errors=True)
        figures.mkdir(parents=True)
        stamp.write_text(current)
    config.book_inputs = (
        current  # a change in this setting makes Sphinx read every page again
    )
    # The kernels that execute the chapters inherit these.
    os.environ.update({SITE_VARIABLE: str(figures), "TQDM_DISABLE": "1"})
    paths = [
        str(ROOT),
        os.environ.get("PYTHONPATH"),
    ]  # for the figures' web form
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # the cores are busy already


def _execute_side_by_side(app: Any) -> None:
    """Fill the execution cache two chapters at a time, where MyST-NB would take one."""
    if app.config.nb_execution_mode != "cache":
        return
    book = Path(app.srcdir) / "book"
    cache = get_cache(Path(app.outdir).parent / ".jupyter_cache")
    missing = {}
    for path in reversed(notebooks(app)):  # the long ones first
        try:
            cache.match_cache_file(path)
        except KeyError:
            missing[str(path)] = nbformat.read(path, as_version=4)
    timeout = app.config.nb_execution_timeout
    execute = partial(
        single_nb_execution, cwd=book, timeout=timeout, allow_errors=False
    )
    with ThreadPoolExecutor(2) as pool:
        for name, result in zip(missing, pool.map(execute, missing.values())):
            if (
                result.err is None
            ):  # otherwise MyST-NB meets the error, and reports it
                timing = {"execution_seconds": result.time}
                bundle = CacheBundleIn(result.nb, name, data=timing)
                cache.cache_notebook_bundle(bundle, check_validity=False)
                logging.getLogger(__name__).info(f"executed {Path(name).name}")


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


def _publish_figures(app: Any, error: Exception | None) -> None:
    """Copy the figures that the pages use, and no others."""
    if error or app.builder.format != "html":
        return
    site = Path(app.outdir)
    pages = (
        page.read_text(encoding="utf-8") for page in (site / "book").glob("*.html")
    )
    target = site / Path(SITE_PREFIX).name
    shutil.rmtree(target, ignore_errors=True)
    for name in {name for page in pages for name in FIGURE.findall(page)}:
        shutil.copytree(site.parent / "figures" / name, target / name)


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
    app.setup_extension("book._tools.site.anchors")
    app.setup_extension("book._tools.site.downloads")
    app.setup_extension("book._tools.site.equation_links")
    app.setup_extension("book._tools.site.folded_code")
    app.setup_extension("book._tools.site.run_links")
    app.setup_extension("book._tools.site.search")
    app.setup_extension("book._tools.site.solutions")
    app.setup_extension("book._tools.site.welcome_game")
    app.add_config_value("book_inputs", "", "env")
    app.connect("config-inited", _prepare)
    app.connect("config-inited", _launch_buttons)
    app.connect("config-inited", _set_icon)
    app.connect("builder-inited", _execute_side_by_side)
    app.connect("doctree-resolved", _mark_captions)
    app.connect("doctree-resolved", _keep_link_chapters)
    app.connect("html-page-context", _drop_thebe, priority=900)
    app.connect("build-finished", _publish_figures)
    app.connect("build-finished", _publish_licences)
    return {"parallel_read_safe": True}
