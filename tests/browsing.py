"""What the tests that need a browser share."""

import os
import re
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest
from playwright.sync_api import Error, expect, sync_playwright

from book._tools.browser_edition.drive import SOON
from book._tools.common.chromium import launch

pytest.register_assert_rewrite("front_end")
expect.set_options(timeout=SOON)

ROOT = Path(__file__).parents[1]
SITE = Path(os.environ.get("MGCORE_TEST_SITE") or ROOT / "_build" / "html")
# A browser looks for an icon, and JupyterLite for the book's files in a reader's own folder.
ASKED_IN_CASE = re.compile(r"^/favicon\.ico$|/api/contents/.+/all\.json$")
CONSOLES = {}  # the messages of each open browser context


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


def evidence_folder():
    test = os.environ.get("PYTEST_CURRENT_TEST", "").rpartition(" (")[0].rpartition("/")[2]
    base = os.environ.get("MGCORE_TEST_FAILURES") or ROOT / "_build" / "failures"
    return Path(base) / re.sub(r"[^\w.-]+", "-", test)[:150]


def keep_evidence():
    """A screenshot of every open page, and all that their consoles have said."""
    if not CONSOLES:
        return
    folder = evidence_folder()
    folder.mkdir(parents=True, exist_ok=True)
    for number, (context, lines) in enumerate(CONSOLES.items(), 1):
        for tab, page in enumerate(context.pages, 1):
            with suppress(Error):  # a page that has crashed still leaves its messages
                page.screenshot(path=folder / f"visitor-{number}-tab-{tab}.png", timeout=10_000)
        (folder / f"visitor-{number}-console.txt").write_text("\n".join(lines), encoding="utf-8")


@contextmanager
def watched(context):
    """A browser context that leaves evidence of a failure, and is closed at the end."""
    lines = CONSOLES[context] = []
    context.on("console", lambda line: lines.append(f"{line.type}: {line.text}"))
    context.on("weberror", lambda event: lines.append(f"uncaught: {event.error}"))
    try:
        yield context
    except (Exception, pytest.fail.Exception):
        keep_evidence()
        raise
    finally:
        del CONSOLES[context]
        context.close()


@contextmanager
def reader(browser, host, **device):
    """A new visitor's page. A script error, a missing file or a request to another host fails."""
    faults = []
    host.missing.clear()

    def check(request):
        if request.url.startswith("http") and not request.url.startswith("http://127.0.0.1:"):
            faults.append(f"request to {request.url}")

    with watched(browser.new_context(**device)) as context:
        context.set_default_timeout(SOON)
        context.on("request", check)
        context.on("weberror", lambda event: faults.append(event.error.stack or str(event.error)))
        yield context.new_page()
        faults += [path for path in host.missing if not ASKED_IN_CASE.search(path)]
        assert faults == [], faults
