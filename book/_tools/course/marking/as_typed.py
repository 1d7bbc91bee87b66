"""Formgrader's pages and the feedback show a person's text as it was typed.

Markdown would take <a-1> for a tag and hide it, and the stars of 2*3*4 for italics. Only the
shown form is mended, so no notebook changes. The course's own lines keep their HTML.
"""

from __future__ import annotations

import html
import json
import re
from functools import cache
from itertools import count
from pathlib import Path
from typing import Any

from jinja2 import pass_context
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath

SIGNS = "<*_~["
TERM = r"(?:(?<=[^\W_])|(?<=[)\]}>|⟩'$]))"  # what comes before has a value
MARKUP = re.compile(
    r"(?P<kept>\\.|https?://[^\s<>]+|~~+)"
    r"|[<~]|(?<=[^\W\d_])\["  # x~N, and E[x](t)
    rf"|{TERM}\*+(?=[^\W_]|[([{{<|⟨√$]|[-.]\d)"
    rf"|{TERM}_(?=[^\W_]|[({{])"
)
RARE_LETTERS = 0xA000


@cache
def _lines_in(path: Path, modified: float) -> set[str]:
    cells = json.loads(path.read_bytes())["cells"]
    return {line for cell in cells for line in "".join(cell["source"]).split("\n")}


def _own_lines() -> set[str]:
    """Formgrader may still be running when an assignment is added."""
    paths = Path(__file__).parent.glob("source/*/*.ipynb")
    return set().union(*(_lines_in(path, path.stat().st_mtime) for path in paths))


@pass_context
def markdown2html(context: Any, source: str) -> str:
    """In place of nbconvert's filter, which gets cells, outputs and the marker's comments."""
    cell = context.get("cell", {})
    renderer = IPythonRenderer(escape=False, attachments=cell.get("attachments"))
    render = MarkdownWithMath(renderer=renderer).render
    outputs = [output.get("data", {}) for output in cell.get("outputs", [])]
    if any(data.get("text/markdown") == source for data in outputs):
        return render(source)

    # While Markdown is parsed, a letter stands in for each sign. An entity would show in code.
    unused = (chr(n) for n in count(RARE_LETTERS) if chr(n) not in source)
    stand_ins = dict(zip(SIGNS, unused))
    is_answer = cell.get("metadata", {}).get("nbgrader", {}).get("solution")
    own = _own_lines() if source == cell.get("source") and not is_answer else set()

    def stand_in(found: re.Match[str]) -> str:
        return found["kept"] or stand_ins[found[0][0]] * len(found[0])

    lines = (
        line if line in own else MARKUP.sub(stand_in, line)
        for line in source.split("\n")
    )
    signs = {ord(letter): html.escape(sign) for sign, letter in stand_ins.items()}
    return render("\n".join(lines)).translate(signs)
