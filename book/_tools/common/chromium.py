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
NO_OTHER_HOST = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"


def executable(playwright: Any) -> str | None:
    path = next(
        filter(None, map(shutil.which, NAMES)), playwright.chromium.executable_path
    )
    return path if Path(path).exists() else None


def launch(playwright: Any) -> Any:
    """It can reach only this machine. Raises FileNotFoundError, with a remedy, if there is none."""
    if not (path := executable(playwright)):
        raise FileNotFoundError(
            "No browser was found. Install Chromium or Chrome, "
            "or run: .venv/bin/playwright install chromium"
        )
    return playwright.chromium.launch(executable_path=path, args=[NO_OTHER_HOST])
