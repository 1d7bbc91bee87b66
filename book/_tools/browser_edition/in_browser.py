"""Run Python in bare Pyodide under Chromium, with the present mgcore and no JupyterLite."""

from __future__ import annotations

import argparse
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from playwright.sync_api import Error, sync_playwright

from book._tools import ROOT
from book._tools.browser_edition import python, runtime
from book._tools.browser_edition.serve import serve
from book._tools.common.chromium import launch

START = """async () => {
    const { loadPyodide } = await import("./python/start.js");
    window.pyodide = await loadPyodide({ stdout: console.info, stderr: console.info });
}"""
RUN = """async source => {
    const value = await pyodide.runPythonAsync(source);
    return value instanceof pyodide.ffi.PyProxy ? String(value) : value;
}"""


@contextmanager
def pyodide() -> Iterator[Callable[[str], Any]]:
    """Gives a function that runs source there, and returns its last expression's value.

    Numbers and strings come back as they are, and anything else as its text.
    """
    lock = runtime.read_lock()
    cache = runtime.fetch(lock, ROOT / "_build" / "runtime")
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        python.assemble(lock, cache, Path(scratch) / "python")
        with serve(Path(scratch)) as host:
            page = launch(playwright).new_page()
            page.on(
                "console",
                lambda line: line.type == "info" and print(line.text, flush=True),
            )
            page.goto(host.url)
            page.evaluate(START)
            yield lambda source: page.evaluate(RUN, source)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "scripts",
        nargs="+",
        help="run in order, in one namespace; - is standard input",
    )
    scripts = [
        sys.stdin.read() if n == "-" else Path(n).read_text("utf-8")
        for n in parser.parse_args().scripts
    ]
    try:
        with pyodide() as run:
            for script in scripts:
                run(script)
    except (Error, runtime.Unavailable, FileNotFoundError) as error:
        sys.exit(str(error))
