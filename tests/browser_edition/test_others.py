"""The browser edition in Firefox, and in WebKitGTK, which has Safari's engine.

On Debian they need: apt-get install firefox-esr webkit2gtk-driver xvfb
"""

import os
import shutil
import socket
import subprocess
import time
from pathlib import Path

import nbformat
import pytest
from selenium import webdriver

from book._tools.browser_edition import edition
from book._tools.browser_edition.drive import PANEL, PATIENCE
from book._tools.browser_edition.serve import serve
from tests.fixtures.browsing import built, evidence_folder, unavailable
from tests.fixtures.front_end import texts
from tests.fixtures.places import ROOT

pytestmark = [pytest.mark.wide, pytest.mark.timeout(1800, method="thread")]
CHAPTER = "01_introduction.ipynb"
PRESS_RUN_ALL = """document.querySelector("[data-jp-item-name=run-all] > *")
    ?.dispatchEvent(new MouseEvent("mousedown", { bubbles: true, cancelable: true })) === false"""
# With no graphics card, Jupyter's turning wheel takes a whole core.
STILL = """void document.head.insertAdjacentHTML(
    "beforeend", "<style>*, ::before, ::after { animation: none !important }</style>")"""
STATUS = "document.querySelector('.mg-python').textContent"
NUMBERS = "document.querySelector('.widget-vbox .widget-html-content').textContent"
PICTURE = "document.querySelector('.widget-vbox img').src"
MOVE_SLIDER = """document.querySelector(".noUi-handle")
    .dispatchEvent(new KeyboardEvent("keydown", { key: "Home", bubbles: true }))"""
LAST_CELL = f"{PANEL}.model.sharedModel.cells.at(-1)"


def program(*names):
    return next(filter(None, map(shutil.which, names)), None) or unavailable(f"No {names[0]}")


def firefox():
    """Gives how to open an address, to evaluate an expression, and to take a screenshot."""
    from marionette_driver.marionette import Marionette  # it warns, so not at collection

    path = program("firefox", "firefox-esr")
    with socket.create_server(("127.0.0.1", 0)) as unused:
        port = unused.getsockname()[1]
    window = Marionette(port=port, bin=path, headless=True, gecko_log="-", app="fxdesktop")
    try:
        window.start_session()
        yield (
            window.navigate,
            lambda text: window.execute_script(
                "return window.eval(arguments[0])", [text], sandbox=None
            ),
            lambda path: path.write_bytes(window.screenshot(format="binary", full=False)),
        )
    finally:
        window.cleanup()


def webkit():
    driver, screen = program("WebKitWebDriver"), [program("Xvfb"), "-displayfd", "1"]
    options = webdriver.WebKitGTKOptions()
    options.binary_location = str(next(Path("/usr/lib").glob("*/webkit2gtk-4.*/MiniBrowser")))
    options.add_argument("--automation")
    with subprocess.Popen(screen, stdout=subprocess.PIPE, text=True) as display:
        try:
            settings = os.environ | {"DISPLAY": f":{display.stdout.readline().strip()}"}
            settings["WEBKIT_DISABLE_COMPOSITING_MODE"] = "1"
            service = webdriver.WebKitGTKService(driver, env=settings)
            with webdriver.WebKitGTK(options, service) as window:
                yield (
                    window.get,
                    lambda expression: window.execute_script(f"return {expression}"),
                    window.save_screenshot,
                )
        finally:
            display.terminate()


@pytest.fixture(params=[firefox, webkit])
def other(request):
    yield from request.param()


def test_it_runs_a_chapter_moves_a_slider_and_keeps_work(other):
    go, value, screenshot = other

    def until(condition):
        deadline = time.monotonic() + 4 * PATIENCE / 1000
        while not value(condition):
            if time.monotonic() > deadline:
                evidence_folder().mkdir(parents=True, exist_ok=True)
                screenshot(evidence_folder() / "tab.png")
                pytest.fail(f"Never true: {condition}")
            time.sleep(0.3)

    with serve(built("lite/inputs.txt")) as host:
        go(host.url + edition.address(CHAPTER))
        until(PRESS_RUN_ALL)
        value(STILL)
        until(f"{STATUS}.startsWith('Running')")
        until(f"{STATUS} === 'Python is ready'")
        stored = nbformat.read(ROOT / "book" / CHAPTER, as_version=4).cells
        cells = value(f"JSON.parse(JSON.stringify({PANEL}.model.toJSON().cells))")
        assert list(map(texts, cells)) == list(map(texts, stored))

        until("Boolean(document.querySelector('.noUi-handle'))")
        value("document.querySelector('.noUi-handle').scrollIntoView()")
        numbers, picture = value(NUMBERS), value(PICTURE)
        value(MOVE_SLIDER)
        until(f"{PICTURE} !== {picture!r} && !{NUMBERS}.includes('Drawing')")
        assert value(NUMBERS) != numbers and "could not" not in value(NUMBERS)

        value(f"void {LAST_CELL}.setSource('My work')")
        until(f"!{PANEL}.model.dirty")
        go(f"{host.url}lite/licences.txt")
        go(host.url + edition.address(CHAPTER))
        until(f"Boolean(window.jupyterapp && {PANEL}?.context?.isReady)")
        assert value(f"{LAST_CELL}.getSource()") == "My work"
