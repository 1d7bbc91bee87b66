"""The book in a real JupyterLab server, as it runs from a clone."""

import json
import os
import shutil
import subprocess
import sys
import time
import uuid

import nbformat
import pytest
from playwright.sync_api import expect

from book._tools.browser_edition.drive import PANEL, SOON, Notebook
from book._tools.browser_edition.serve import Host
from book._tools.site import anchors
from tests.fixtures.browsing import chromium_or_skip, reader
from tests.fixtures.front_end import RAW, FrontEnd, follow
from tests.fixtures.places import ROOT

BOOK, CHAPTER = ROOT / "book", "01_introduction.ipynb"
NOTEBOOKS = sorted(BOOK.glob("*.ipynb"))
SERVER = [sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1"]
SERVER += ["--port=0", "--expose-app-in-browser", "--LabApp.extension_manager=readonly"]
SERVER += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
# The first asks about news. The second may be left from older requirements, and breaks folds.
DISABLED = {"@jupyterlab/apputils-extension:announcements": True, "jupyterlab-myst": True}


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    """Gives a file's, on a server with a copy of the book and none of the user's settings."""
    home = tmp_path_factory.mktemp("lab")
    shutil.copytree(BOOK, home / "book", ignore=shutil.ignore_patterns("_*"))
    (home / "labconfig").mkdir()
    (home / "labconfig/page_config.json").write_text(json.dumps({"disabledExtensions": DISABLED}))
    settings = {key: value for key, value in os.environ.items() if key != "TQDM_DISABLE"}
    settings |= {f"JUPYTER_{kind}_DIR": str(home) for kind in ("CONFIG", "DATA", "RUNTIME")}
    with subprocess.Popen(SERVER, cwd=home / "book", env=settings) as server:
        try:
            # The server writes this page last, once it listens.
            deadline = time.monotonic() + 120
            while not list(home.glob("jpserver-*-open.html")):
                assert server.poll() is None and time.monotonic() < deadline, "no JupyterLab"
                time.sleep(0.2)
            running = json.loads(next(home.glob("jpserver-*.json")).read_text())
            url, token = running["url"], running["token"]
            yield lambda name: f"{url}lab/workspaces/{uuid.uuid4().hex}/tree/{name}?token={token}"
        finally:
            server.terminate()


@pytest.fixture(scope="module")
def browser():
    yield from chromium_or_skip()


@pytest.fixture(scope="module")
def notebook(browser, address):
    with reader(browser, Host()) as page:
        page.goto(address(CHAPTER))
        notebook = Notebook(page)
        notebook.run_all()
        yield notebook


@pytest.mark.wide
class TestJupyterLab(FrontEnd):
    pass


@pytest.mark.wide
@pytest.mark.parametrize(
    "link, heading",
    [
        ("02_model.ipynb#The-effective-agent", "The effective agent"),
        ("reference/notation.md", "Notation"),
    ],
)
def test_a_link_opens_its_page(notebook, link, heading):
    page = notebook.page
    follow(notebook, link)
    expect(page.get_by_role("heading", name=heading).first).to_be_in_viewport(timeout=SOON)
    page.evaluate(f"{PANEL}.dispose()")


@pytest.mark.wide
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_is_typeset_and_has_the_expected_anchors(browser, address, path):
    with reader(browser, Host()) as page:
        page.goto(address(path.name))
        notebook = Notebook(page)
        page.add_style_tag(content="code { display: none }")  # it may quote LaTeX
        for index, content in enumerate(notebook.cells()):
            cell = notebook.show(index)
            if content["cell_type"] == "markdown":
                expect(cell.locator(".jp-RenderedMarkdown")).not_to_be_empty(timeout=SOON)
            cell.locator("details").evaluate_all("folds => folds.forEach(f => f.open = true)")
            for text in cell.locator(".jp-RenderedMarkdown").all():
                expect(text).not_to_contain_text(RAW, use_inner_text=True, timeout=SOON)
        assert page.locator("mjx-merror").all_inner_texts() == []
        for anchor in anchors.in_jupyter(nbformat.read(path, as_version=4)):
            expect(page.locator(f'[data-jupyter-id="{anchor}"]').first).to_be_attached()


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_links_name_headings_as_jupyter_does(path):
    """`make outputs` respells them. A browser would encode other characters, and then miss."""
    notebook = nbformat.read(path, as_version=4)
    for file, anchor in anchors.LINK.findall("\n".join(cell.source for cell in notebook.cells)):
        assert anchor in anchors.in_jupyter(nbformat.read(BOOK / (file or path.name), 4))
        assert anchor.isascii() and not set(anchor) & set('"<>`*$')


def test_anchors_are_respelled_once_and_unknown_ones_are_kept(tmp_path):
    def holding(text):
        return nbformat.v4.new_notebook(cells=[nbformat.v4.new_markdown_cell(text)])

    nbformat.write(holding("# Other\n\n## Who gains, and why?"), tmp_path / "b.ipynb")
    text = "## One S\n[a](#{}) [b](b.ipynb#{}) [c](#missing) [d](page.md#one-s)"
    notebook = holding(text.format("one-s", "who-gains-and-why"))
    for _ in range(2):
        anchors.respell(notebook, tmp_path)
        assert notebook.cells[0].source == text.format("One-S", "Who-gains,-and-why?")
