"""What makes the book's products, with a folder for each. It is not shipped with mgcore.

Run a command from the root of the repository: ``python -m book._tools.pdf.printing --help``.
"""

import gc
from pathlib import Path

BOOK = Path(__file__).resolve().parents[1]
ROOT = BOOK.parent


def collect_garbage_rarely() -> None:
    """At Python's usual rate, the search for cycles takes up to a quarter of a tool's time."""
    gc.set_threshold(100_000)
