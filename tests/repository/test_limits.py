"""The tests themselves: each has a time limit, and one that fails in a browser leaves evidence."""

import os
import shutil
import subprocess
import sys

import nbformat
import pytest
from PIL import Image

from tests.fixtures.browsing import chromium_or_skip
from tests.fixtures.places import ROOT

browser = pytest.fixture(scope="module")(chromium_or_skip)
IN_A_BROWSER = """
import pytest
from book._tools.browser_edition.serve import Host
from tests.fixtures.browsing import chromium_or_skip, reader

browser = pytest.fixture(scope="module")(chromium_or_skip)
PAGE = "<body bgcolor=red><script>console.warn('last words')</script>"

@pytest.fixture
def page(browser):
    with reader(browser, Host()) as page:
        page.set_content(PAGE)
        yield page

def test_passes(page):
    assert page.locator("body").count() == 1

def test_fixture(page):
    assert False

def test_inline(browser):
    with reader(browser, Host()) as page:
        page.set_content(PAGE)
        page.click("button", timeout=1)

@pytest.mark.timeout(1, method="thread", func_only=True)
def test_endless(page):
    page.evaluate("new Promise(resolve => (window.never = resolve))")
"""
LIMITS = """
import pytest, pytest_timeout

@pytest.fixture
def browser():
    pass

def test_plain(request):
    assert pytest_timeout._get_item_settings(request.node).timeout == 300

@pytest.mark.wide
def test_wide(request, browser):
    assert pytest_timeout._get_item_settings(request.node)[:2] == (1800, "thread")
"""


@pytest.fixture
def run_pytest(tmp_path):
    """With the project's own settings, on the files in `tmp_path`."""
    for name in ("pyproject.toml", "tests/conftest.py"):
        shutil.copy(ROOT / name, tmp_path)
    variables = {"PYTHONPATH": str(ROOT), "MGCORE_TEST_FAILURES": "failures"}

    def run(*arguments):
        command = [sys.executable, "-m", "pytest", ".", *arguments]
        options = {"capture_output": True, "text": True, "timeout": 120}
        return subprocess.run(command, cwd=tmp_path, env=os.environ | variables, **options).stdout

    return run


@pytest.mark.wide
def test_a_browser_test_ends_and_a_failure_leaves_evidence(browser, tmp_path, run_pytest):
    (tmp_path / "test_it.py").write_text(IN_A_BROWSER)
    said = run_pytest("-m", "browser", "-v")
    assert "test_passes PASSED" in said and "+ Timeout +" in said, said
    folders = sorted((tmp_path / "failures").iterdir())
    assert [f.name for f in folders] == ["test_it.py-test_fixture", "test_it.py-test_inline"]
    for folder in folders:
        assert (folder / "visitor-1-console.txt").read_text() == "warning: last words"
        with Image.open(folder / "visitor-1-tab-1.png") as screenshot:
            assert screenshot.getpixel((50, 50))[:3] == (255, 0, 0)


@pytest.mark.wide
def test_every_kind_of_test_has_its_limit(tmp_path, run_pytest):
    (tmp_path / "test_it.py").write_text(LIMITS)
    said = run_pytest("-m", "browser or not wide")
    assert "2 passed" in said, said


@pytest.mark.wide
def test_a_notebooks_endless_cell_is_ended(tmp_path, run_pytest):
    cells = [nbformat.v4.new_code_cell("while True: pass")]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), tmp_path / "endless.ipynb")
    said = run_pytest("--timeout=15")
    assert "1 failed" in said and "Timeout (>15.0s)" in said, said
