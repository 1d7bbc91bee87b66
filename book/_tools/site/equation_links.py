"""Anchors for equations, by our numbers and by the paper's. The search lists them.

A link whose words begin with "(4.2)" leads to that equation itself. Jupyter can link only to
headings, so the notebook names the equation's section.
"""

from __future__ import annotations

import re
from typing import Any

from docutils import nodes

TAG = re.compile(r"\\tag\{(\w\.\d+)\}")
NUMBER = re.compile(r"\((\w\.\d+)\)")
IN_THE_PAPER = '<p class="paper-equation">'


def _anchor(number: str) -> str:
    return f"equation-{number.replace('.', '-').lower()}"


def _name_equations(app: Any, tree: Any) -> None:
    """The paper's numbers lead to what stands above them: an equation, or a table."""
    found = app.env.metadata[app.env.docname]["equations"] = []
    for equation in tree.findall(nodes.math_block):
        for number in TAG.findall(equation.astext()):
            equation["ids"].append(_anchor(number))
            found.append((number, _anchor(number)))
    for line in tree.findall(nodes.raw):
        if line.astext().startswith(IN_THE_PAPER):
            numbers = re.findall(r"\((\d+)\)", line.astext())
            above = line.previous_sibling()
            above["ids"] = above["ids"] or [f"paper-equation-{numbers[0]}"]
            found += [(number, above["ids"][0]) for number in numbers]


def _link_to_equations(app: Any, tree: Any, _: str) -> None:
    for link in tree.findall(nodes.reference):
        if link.get("internal") and (number := NUMBER.match(link.astext())):
            page = link.get("refuri", "").partition("#")[0]
            link["refuri"] = f"{page}#{_anchor(number[1])}"


def setup(app: Any) -> dict[str, Any]:
    app.connect("doctree-read", _name_equations)
    app.connect("doctree-resolved", _link_to_equations)
    return {"parallel_read_safe": True, "env_version": 2}
