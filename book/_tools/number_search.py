"""A Sphinx extension that lets the search find decimal numbers, such as 1.88."""

from __future__ import annotations

import re
from typing import Any

from sphinx.search.en import SearchEnglish

NUMBER = r"\d+(?:\.\d+)+"


class EnglishWithNumbers(SearchEnglish):
    """Sphinx's own splits a number at its point, and then drops both halves from a query."""

    _word_re = re.compile(rf"{NUMBER}|\w+")
    js_splitter_code = (
        "var splitQuery = (query) => "
        rf"query.match(/{NUMBER}|[\p{{L}}\p{{N}}_]+/gu) ?? [];"
    )

    def split(self, input: str) -> list[str]:
        """A number is also filed with fewer digits, so that 2.30 finds 2.303."""
        words = super().split(input)
        return words + [
            word[:end]
            for word in words
            if "." in word
            for end in range(word.rindex(".") + 3, len(word))
        ]


def setup(app: Any) -> dict[str, Any]:
    app.add_search_language(EnglishWithNumbers)
    return {"parallel_read_safe": True, "env_version": 1}
