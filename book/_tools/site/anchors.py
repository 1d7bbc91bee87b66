"""Links to a notebook's headings, which work both in Jupyter and on the site.

Jupyter finds the heading "The batch rule" only as #The-batch-rule, and MyST only as
#the-batch-rule. A notebook holds Jupyter's spelling, and this Sphinx extension translates it.
"""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import nbformat
from docutils import nodes
from myst_parser.mdit_to_docutils.base import default_slugify as on_site
from myst_parser.mdit_to_docutils.transforms import ResolveAnchorIds
from sphinx.addnodes import pending_xref
from sphinx.transforms import SphinxTransform

LINK = re.compile(r"\]\((?P<file>\w+\.ipynb)?#(?P<anchor>[^)\s]+)\)")
HEADING = re.compile(r"^#+ (.+)", re.MULTILINE)


def in_jupyter(notebook: Any) -> list[str]:
    """The anchors of a notebook's headings."""
    texts = (cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    return [
        title.strip().replace(" ", "-")
        for text in texts
        for title in HEADING.findall(text)
    ]


def respell(notebook: Any, folder: Path) -> None:
    """Give its links Jupyter's spelling. One that names no heading is left for Sphinx to report."""

    def respelled(link: re.Match[str]) -> str:
        file = link["file"] or ""
        target = nbformat.read(folder / file, as_version=4) if file else notebook
        known = {on_site(anchor): anchor for anchor in in_jupyter(target)}
        return f"]({file}#{known.get(on_site(link['anchor']), link['anchor'])})"

    for cell in notebook.cells:
        cell.source = LINK.sub(respelled, cell.source)


class ForTheSite(SphinxTransform):
    default_priority = ResolveAnchorIds.default_priority - 1

    def apply(self, **_: Any) -> None:
        if not str(self.env.doc2path(self.env.docname)).endswith(".ipynb"):
            return
        for link in self.document.findall(nodes.reference):
            if link.get("id_link"):
                link["refuri"] = "#" + on_site(link["refuri"])
        for reference in self.document.findall(pending_xref):
            if reference.get("reftargetid"):
                reference["reftargetid"] = on_site(reference["reftargetid"])


def setup(app: Any) -> dict[str, Any]:
    app.add_transform(ForTheSite)
    return {"parallel_read_safe": True}
