"""A Sphinx extension that executes the chapters on all cores, and publishes their figures.

It fills MyST-NB's cache, so MyST-NB finds nothing left to execute.
"""

from __future__ import annotations

import hashlib
import os
import re
import shutil
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import nbformat
import zmq
from jupyter_cache import get_cache
from jupyter_cache.base import CacheBundleIn
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import (
    CellExecutionError,
    CellTimeoutError,
    DeadKernelError,
)
from nbformat import v4
from sphinx.errors import SphinxError

from book._tools import ROOT
from book._tools.figures import web
from mgcore import machine
from mgcore.version import library_digest

FIGURE = re.compile(re.escape(web.SITE_PREFIX) + r"/([\w-]+)")
KERNEL = "book._tools.figures.kernel"


class ChapterError(SphinxError):
    category = "A chapter could not be executed"


def notebooks(app: Any) -> list[Path]:
    """Those in the table of contents, in its order."""
    names = (name.removesuffix(".ipynb") for name in app.config.external_site_map)
    paths = (Path(app.srcdir) / f"{name}.ipynb" for name in names)
    return [path for path in paths if path.exists()]


def _figures(app: Any) -> Path:
    return Path(app.outdir).parent / "figures"


def _cache_folder(app: Any) -> Path:
    return Path(app.outdir).parent / ".jupyter_cache"


def _inputs_digest(root: Path) -> str:
    """Changes with anything that a cell's output depends on, apart from the cell itself."""
    paths = [
        root / "requirements.txt",
        *root.glob(".ci/lock.txt"),
        *sorted(Path(web.__file__).parent.glob("*.py")),
        *sorted((root / "book" / "data").glob("*.csv")),
    ]
    files = hashlib.sha256(b"".join(path.read_bytes() for path in paths))
    return library_digest() + files.hexdigest()


def _drop_what_is_stale(app: Any, config: Any) -> None:
    current, stamp = _inputs_digest(Path(app.srcdir)), _figures(app) / "inputs.txt"
    if not stamp.exists() or stamp.read_text() != current:
        for stale in (_figures(app), _cache_folder(app)):
            shutil.rmtree(stale, ignore_errors=True)
        stamp.parent.mkdir(parents=True)
        stamp.write_text(current)
    # A change in this setting makes Sphinx read every page again.
    config.book_inputs = current


@contextmanager
def _kernel(app: Any, cores: int) -> Iterator[NotebookClient]:
    class Manager(AsyncKernelManager):
        def format_kernel_cmd(self, extra_arguments: Any = None) -> list[str]:
            places = Path(self.connection_file), _figures(app)
            return [
                sys.executable,
                "-m",
                KERNEL,
                *(str(p.resolve()) for p in places),
            ]

    client = NotebookClient(
        v4.new_notebook(),
        kernel_manager_class=Manager,
        timeout=app.config.nb_execution_timeout,
        record_timing=False,
    )
    client.km = client.create_kernel_manager()
    if zmq.has("curve"):  # without it each kernel warns
        client.km.transport_encryption = "auto"
    variables = {
        "LOKY_MAX_CPU_COUNT": str(cores),  # all that mgcore will use
        "OPENBLAS_NUM_THREADS": "1",
        "TQDM_DISABLE": "1",
    }
    with client.setup_kernel(cwd=ROOT, env=os.environ | variables):
        yield client


def _execute(
    app: Any, client: NotebookClient, path: Path, stop: threading.Event
) -> Any:
    """The notebook with its outputs. Once `stop` is set, it begins no other cell."""

    def before_cell(cell: Any, cell_index: int) -> None:
        if stop.is_set():
            raise CancelledError
        tell(f"cell {cell_index + 1} of {len(client.nb.cells)}")

    home = str(path.parent.resolve())
    begin = v4.new_code_cell(
        f"from {KERNEL} import begin_chapter; begin_chapter({home!r})"
    )
    client.on_cell_execute = before_cell
    with app.progress.step(path.name) as tell:
        try:
            client.nb = v4.new_notebook(cells=[begin])
            client.execute(cleanup_kc=False)
            client.nb = nbformat.read(path, as_version=4)
            return client.execute(cleanup_kc=False)
        except (CellExecutionError, CellTimeoutError, DeadKernelError) as error:
            raise ChapterError(f"{path.name}: {error}") from None


def fill_cache(app: Any, paths: list[Path]) -> Any:
    """Execute those that it lacks, and return the cache.

    A chapter to a core costs less than all cores to a chapter: no other process has to
    start, and what one picture has computed is there for the next. Each core keeps its
    kernel, and so loads the libraries only once. The book's order suits: the first two
    chapters compile different code, and the last ones take about equally long.
    """
    cache, missing = get_cache(_cache_folder(app)), []
    for path in paths:
        try:
            cache.match_cache_file(path)
        except KeyError:
            missing.append(path)
    # A still figure's files will be overwritten, so a chapter's older outputs must go.
    for record in cache.list_cache_records():
        if Path(record.uri) in missing:
            cache.remove_cache(record.pk)
    if not missing:
        return cache
    app.progress.planned.update(path.name for path in missing)
    kernels = min(machine.cores(), len(missing))
    waiting, stop, caching = iter(missing), threading.Event(), threading.Lock()

    def work() -> None:
        with _kernel(app, machine.cores() // kernels) as client:
            for path in waiting:
                bundle = CacheBundleIn(_execute(app, client, path, stop), str(path))
                with caching:
                    cache.cache_notebook_bundle(
                        bundle, check_validity=False, overwrite=True
                    )

    with ThreadPoolExecutor(kernels) as pool:
        try:
            for worker in as_completed([pool.submit(work) for _ in range(kernels)]):
                worker.result()
        finally:
            stop.set()
    return cache


def _execute_all(app: Any) -> None:
    if app.config.nb_execution_mode == "cache":
        fill_cache(app, notebooks(app))


def _publish_figures(app: Any, error: Exception | None) -> None:
    """Copy the figures that the pages use, and no others."""
    if error or app.builder.name != "html":
        return
    site = Path(app.outdir)
    pages = (
        page.read_text(encoding="utf-8") for page in (site / "book").glob("*.html")
    )
    target = site / Path(web.SITE_PREFIX).name
    shutil.rmtree(target, ignore_errors=True)
    for name in {name for page in pages for name in FIGURE.findall(page)}:
        shutil.copytree(_figures(app) / name, target / name)


def setup(app: Any) -> dict[str, Any]:
    app.add_config_value("book_inputs", "", "env")
    app.connect("config-inited", _drop_what_is_stale)
    app.connect("builder-inited", _execute_all)
    app.connect("build-finished", _publish_figures)
    return {"parallel_read_safe": True}
