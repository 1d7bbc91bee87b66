"""A Sphinx extension for the search: it finds numbers, symbols, definitions and equations.

`search.js` orders the results, and quotes a passage for each.
"""

from __future__ import annotations

import json
import re
import unicodedata
from typing import Any

from docutils import nodes
from sphinx.search.en import SearchEnglish

from book._tools.site.folded_code import Fold

CHAPTER = re.compile(r"/\d\d_")
NUMBER = r"\d+(?:\.\d+)+"
# What TeX may put between a symbol and its subscript, as in \phi_{\text{out}}.
SUBSCRIPT = r"_\{?(?:\\(?:text|mathrm|mathcal|rm)\b[ {]*|\\)?"
NAMES = (
    "alpha beta gamma epsilon epsilon zeta eta theta kappa lambda mu nu xi "
    "rho varrho sigma varsigma tau phi phi chi psi omega"
)
GREEK = dict(zip("αβγεϵζηθκλμνξρϱσςτφϕχψω", NAMES.split(), strict=True))


class EnglishWithSymbols(SearchEnglish):
    r"""Keeps 1.88 in one piece, drops accents, and files φ_out and \phi_\text{out} as phi_out."""

    _word_re = re.compile(rf"{NUMBER}|\w+")
    js_splitter_code = rf"""
        const GREEK = {json.dumps(GREEK)};
        var splitQuery = (query) =>
          query
            .normalize("NFKD")
            .replace(/\p{{Mn}}/gu, "")
            .replace(/\p{{Script=Greek}}/gu, (letter) => GREEK[letter] ?? letter)
            .replace(/{SUBSCRIPT}/g, "_")
            .match(/{NUMBER}|[\p{{L}}\p{{N}}_]+/gu) ?? [];
    """

    def split(self, input: str) -> list[str]:
        letters = unicodedata.normalize("NFKD", input)
        text = "".join(c for c in letters if unicodedata.category(c) != "Mn")
        text = text.translate(str.maketrans(GREEK))
        words = super().split(re.sub(SUBSCRIPT, "_", text))
        return [form for word in words for form in _forms(word)]


def _forms(word: str) -> list[str]:
    """The ways to type it: 2.30 finds 2.303, and "phi out" or phiout finds phi_out."""
    if "." in word:
        ends = range(word.rindex(".") + 3, len(word))
        return [word, *(word[:end] for end in ends)]
    parts = word.split("_")
    return [word, "".join(parts), *parts] if len(parts) > 1 else [word]


def _note_defined_terms(app: Any, tree: Any) -> None:
    """A chapter sets a term in italics where it defines it. Longer italics are captions."""
    if CHAPTER.search(app.env.docname):
        italics = (node.astext() for node in tree.findall(nodes.emphasis))
        terms = [text for text in italics if len(text.split()) <= 3]
        app.env.metadata[app.env.docname]["defined_terms"] = terms


def _leave_out_folded_code(app: Any) -> None:
    """Sphinx has no event between a page's last change and its indexing."""
    if app.builder.name != "html":
        return
    index_page = app.builder.index_page

    def index(page: str, tree: Any, title: str) -> None:
        tree = tree.deepcopy()
        for fold in list(tree.findall(Fold)):
            fold.parent.remove(fold)
        index_page(page, tree, title)

    app.builder.index_page = index


def _add_files(app: Any, page: str, template: str, context: Any, tree: Any) -> None:
    if page != "search":
        return
    definitions = [
        (term, chapter)
        for chapter, about in sorted(app.env.metadata.items())
        for term in about.get("defined_terms", ())
    ]
    equations = [
        (number, chapter, anchor)
        for chapter, about in sorted(app.env.metadata.items())
        for number, anchor in about.get("equations", ())
    ]
    for name, entries in {
        "DEFINITIONS": definitions,
        "EQUATIONS": equations,
    }.items():
        listing = json.dumps(entries).replace("<", r"\u003c")
        app.add_js_file(None, body=f"const {name} = {listing};")
    app.add_js_file(app.config.mathjax_path, loading_method="defer")
    app.add_js_file("search.js", loading_method="defer")


def setup(app: Any) -> dict[str, Any]:
    app.add_search_language(EnglishWithSymbols)
    app.connect("doctree-read", _note_defined_terms)
    app.connect("builder-inited", _leave_out_folded_code)
    app.connect("html-page-context", _add_files)
    return {"parallel_read_safe": True, "env_version": 2}
