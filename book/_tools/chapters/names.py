"""The notebooks that a command's arguments name."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from book._tools import BOOK


def chosen(names: Sequence[str]) -> list[Path]:
    """The chapters with these numbers or names, or all of them."""
    chapters, found = sorted(BOOK.glob("*.ipynb")), set()
    for name in names:
        stem = Path(name).name.removesuffix(".ipynb")
        matches = [
            p
            for p in chapters
            if p.stem == stem or p.stem.startswith(f"{stem:0>2}_")
        ]
        if not matches:
            known = ", ".join(path.stem for path in chapters)
            raise ValueError(
                f"a chapter must be one of {known}, or its number, got {name!r}"
            )
        found.update(matches)
    return sorted(found) or chapters
