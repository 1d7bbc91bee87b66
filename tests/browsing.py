"""What the tests that need a browser share."""

import os
import re
from contextlib import contextmanager
from pathlib import Path

import pytest
from chromium import launch
from playwright.sync_api import sync_playwright

pytest.register_assert_rewrite("front_end")

ROOT = Path(__file__).parents[1]
SITE = ROOT / "_build" / "html"
# A browser looks for an icon, and JupyterLite for the book's files in a reader's own folder.
ASKED_IN_CASE = re.compile(r"^/favicon\.ico$|/api/contents/.+/all\.json$")


def unavailable(reason):
    (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)


def built(path):
    if not (SITE / path).exists():
        unavailable(f"The site has no {path}. Run: make book")
    return SITE


def chromium_or_skip():
    with sync_playwright() as playwright:
        try:
            browser = launch(playwright)
        except FileNotFoundError as error:
            unavailable(str(error))
        yield browser


@contextmanager
def reader(browser, host):
    """A new visitor's page. A script error, a missing file or a request to another host fails."""
    faults, context = [], browser.new_context()
    host.missing.clear()

    def check(request):
        if request.url.startswith("http") and not request.url.startswith("http://127.0.0.1:"):
            faults.append(f"request to {request.url}")

    context.on("request", check)
    context.on("weberror", lambda event: faults.append(event.error.stack or str(event.error)))
    try:
        yield context.new_page()
    finally:
        context.close()
    faults += [path for path in host.missing if not ASKED_IN_CASE.search(path)]
    assert faults == [], faults
