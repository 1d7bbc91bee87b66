"""A Sphinx extension: a solution's code ends with its result, and not with the text below it.

The call of `answer` holds the explanation as raw LaTeX, which the page shows typeset anyway.
"""

from __future__ import annotations

import ast
from typing import Any

from docutils import nodes

from mgcore.exercises import FOLD


def without_explanation(source: str) -> str:
    """The cell with its last call cut down to the value."""
    last = ast.parse(source).body[-1]
    if not (isinstance(last, ast.Expr) and isinstance(last.value, ast.Call)):
        return source
    if ast.unparse(last.value.func) != "answer" or not last.value.args:
        return source
    lines = source.splitlines()[: last.lineno - 1]
    value = ast.get_source_segment(source, last.value.args[0])
    return "\n".join([*lines, f"answer({value}, ...)"])


def _drop_inner_fold(cell: Any) -> None:
    """A solution's text is folded for Jupyter. The site folds the whole cell."""
    tags = list(cell.findall(nodes.raw))
    openings = [tag for tag in tags if tag.astext().startswith(FOLD)]
    closings = [tag for tag in tags if tag.astext().strip() == "</details>"]
    for tag in openings[:1] + closings[-1:]:
        tag.parent.remove(tag)


def _shorten(app: Any, tree: Any) -> None:
    for cell in tree.findall(nodes.container):
        if "tag_solution" in cell["classes"]:
            code = next(cell.findall(nodes.literal_block))
            text = without_explanation(code.astext())
            code.replace_self(nodes.literal_block(text, text, **code.attributes))
            _drop_inner_fold(cell)


def setup(app: Any) -> dict[str, Any]:
    app.connect("doctree-read", _shorten)
    return {"parallel_read_safe": True}
