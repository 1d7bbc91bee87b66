"""A Sphinx extension: the code of a `hide-input` cell comes after its output, as one quiet link.

Such a cell with no output, like the imports, joins the next one unless text lies between them.
"""

from __future__ import annotations

from html import escape
from typing import Any

from docutils import nodes
from myst_nb.sphinx_ import HideCodeCellNode


class Fold(nodes.General, nodes.Element):
    """Code that a link shows. The list `what` names its parts."""


def _open(writer: Any, fold: Fold) -> None:
    what = escape(fold["what"][0]) if len(fold["what"]) == 1 else "the code"
    writer.body.append(
        '<details class="mg-code"><summary><span class="closed">Show</span>'
        f'<span class="open">Hide</span> {what}</summary>'
    )


def _close(writer: Any, fold: Fold) -> None:
    writer.body.append("</details>\n")


def _following(node: Any) -> Any:
    return node.next_node(descend=False, siblings=True)


def _has_class(node: Any, name: str) -> bool:
    return isinstance(node, nodes.Element) and name in node["classes"]


def _is_folded(node: Any) -> bool:
    return _has_class(node, "tag_hide-input") and isinstance(
        node.children[0], HideCodeCellNode
    )


def _leads_to_a_fold(cell: Any) -> bool:
    while _has_class(cell := _following(cell), "cell"):
        if _is_folded(cell):
            return True
    return False


def _name(cell: Any, prompt: str) -> str:
    draws = any("mg-figure" in html.astext() for html in cell.findall(nodes.raw))
    return "the plotting code" if draws else prompt.removeprefix("Show ")


def _move_code(app: Any, tree: Any, page: str) -> None:
    fold = Fold(what=[])
    for cell in list(tree.findall(_is_folded)):
        bar = cell.pop(0)
        fold["what"].append(_name(cell, bar["prompt_show"]))
        fold.append(
            nodes.container("", *bar.children, classes=["cell"], is_div=True)
        )
        if cell.children or not _leads_to_a_fold(cell):
            after = _following(cell)
            last = after if _has_class(after, "mg-caption") else cell
            last.parent.insert(last.parent.index(last) + 1, fold)
            fold = Fold(what=[])
        if not cell.children:
            cell.parent.remove(cell)


def _let_bars_say_their_text(
    app: Any, page: str, template: str, context: dict[str, Any], tree: Any
) -> None:
    """MyST-NB gives every bar one label, which a screen reader says for "Show the solution"."""
    if "body" in context:
        label = ' aria-label="Toggle hidden content"'
        context["body"] = context["body"].replace(label, "")


def setup(app: Any) -> dict[str, Any]:
    app.add_node(Fold, html=(_open, _close))
    app.connect(
        "doctree-resolved", _move_code, priority=600
    )  # captions are marked by then
    app.connect("html-page-context", _let_bars_say_their_text)
    return {"parallel_read_safe": True}
