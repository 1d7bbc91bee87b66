"""On the site, a link whose words begin with "(4.2)" leads to that equation itself.

Jupyter can link only to headings, so the notebook names the equation's section.
"""

from __future__ import annotations

import re
from typing import Any

from docutils import nodes

TAG = re.compile(r"\\tag\{(\w)\.(\d+)\}")
NUMBER = re.compile(r"\((\w)\.(\d+)\)")


def _anchor(number: re.Match[str]) -> str:
    return f"equation-{number[1]}-{number[2]}".lower()


def _link_to_equations(app: Any, doctree: Any, _: str) -> None:
    if app.builder.name != "html":  # the PDF keeps its links to sections
        return
    for equation in doctree.findall(nodes.math_block):
        equation["ids"] += map(_anchor, TAG.finditer(equation.astext()))
    for link in doctree.findall(nodes.reference):
        if link.get("internal") and (number := NUMBER.match(link.astext())):
            page = link.get("refuri", "").partition("#")[0]
            link["refuri"] = f"{page}#{_anchor(number)}"


def setup(app: Any) -> dict[str, Any]:
    app.connect("doctree-resolved", _link_to_equations)
    return {"parallel_read_safe": True}
