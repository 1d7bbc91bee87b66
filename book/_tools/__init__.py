"""What makes the book's products, with a folder for each. It is not shipped with mgcore.

Run a command from the root of the repository: ``python -m book._tools.pdf --help``.
"""

from pathlib import Path

BOOK = Path(__file__).resolve().parents[1]
ROOT = BOOK.parent
