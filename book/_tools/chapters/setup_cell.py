"""Give every notebook its first code cell, which finds mgcore or says how to get it.

Colab opens a notebook alone, straight from the repository, so the address that `_config.yml`
names has to stand in each of them.
"""

from __future__ import annotations

import argparse
import json
from pathlib import Path
from typing import Any

import nbformat
import yaml

from book._tools import ROOT

# The name mgcore on the package index is not this library's, so it is never installed by name.
SOURCE = """\
# This cell finds the mgcore library, or installs it from the book's repository.
import importlib.util
import subprocess
import sys

REPOSITORY = {address}
if importlib.util.find_spec("mgcore") is None:
    if not REPOSITORY:
        raise ModuleNotFoundError(
            "This notebook needs mgcore. Get a copy of the book's repository, run "
            "`%pip install PATH` here with the path of that copy, and start again. "
            "Do not install the name mgcore from PyPI: that is not this library."
        )
    print(f"Installing mgcore from {{REPOSITORY}}")
    pip = [sys.executable, "-m", "pip", "install", "--quiet", REPOSITORY]
    if subprocess.run(pip, capture_output=True).returncode:
        raise RuntimeError(f"That failed. To see why: %pip install {{REPOSITORY}}")
    importlib.invalidate_caches()"""


def requirement(root: Path = ROOT) -> str:
    """What pip must install to get this book's library. Empty until there is an address."""
    config = yaml.safe_load((root / "_config.yml").read_text(encoding="utf-8"))
    url, branch = config["repository"]["url"], config["repository"]["branch"]
    return f"git+{url.rstrip('/')}@{branch}" if url else ""


def stamp(notebook: Any, address: str) -> bool:
    """Add or renew the cell, and say whether that changed anything."""
    source = SOURCE.format(address=json.dumps(address))
    first, cell = next(
        pair for pair in enumerate(notebook.cells) if pair[1].cell_type == "code"
    )
    if cell.id == "setup":
        before, cell.source = cell.source, source
        return before != source
    folded = {"tags": ["remove-cell"], "jupyter": {"source_hidden": True}}
    cell = nbformat.v4.new_code_cell(source, id="setup", metadata=folded)
    notebook.cells.insert(first, cell)
    return True


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    for path in sorted((ROOT / "book").glob("*.ipynb")):
        notebook = nbformat.read(path, as_version=4)
        if stamp(notebook, requirement()):
            nbformat.write(notebook, path)
            print(f"Renewed the first cell of {path.name}: commit it")
