"""Start a browser: the system's Chromium or Chrome, or else Playwright's own."""

from __future__ import annotations

import shutil
from pathlib import Path
from typing import Any

NAMES = (
    "chromium",
    "chromium-browser",
    "google-chrome",
    "google-chrome-stable",
    "chrome",
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
)


def launch(playwright: Any) -> Any:
    """Raises FileNotFoundError, with a remedy, if there is no browser."""
    own = playwright.chromium.executable_path
    path = next(filter(None, map(shutil.which, NAMES)), own)
    if not Path(path).exists():
        raise FileNotFoundError(
            "No browser was found. Install Chromium or Chrome, "
            "or run: .venv/bin/playwright install chromium"
        )
    return playwright.chromium.launch(executable_path=path)
