"""Work that a release stored, or that a reader brings back, is found and leaves whole."""

import json

import nbformat
import pytest
from playwright.sync_api import expect

from book._tools.browser_edition import edition
from book._tools.browser_edition.drive import PANEL, Notebook
from tests.fixtures.browsing import chromium_or_skip, reader
from tests.fixtures.file_list import FileList
from tests.fixtures.places import ROOT
from tests.fixtures.student import (
    CHAPTER,
    FILL_STORAGE,
    host_without_python,
    message,
    opened,
    reasoning,
    saves_held,
)
from tests.releases import browser_work

browser = pytest.fixture(scope="module")(chromium_or_skip)
host = pytest.fixture(scope="module")(host_without_python)
STORED = json.loads(browser_work.FILE.read_text(encoding="utf-8"))["files"]
(KEPT,) = (path for path in STORED if " (" in path)


@pytest.fixture
def page(browser, host):
    with reader(browser, host) as page:
        text = browser_work.FILE.read_text(encoding="utf-8")
        page.goto(f"{host.url}lite/inputs.txt")
        page.evaluate(FILL_STORAGE, json.loads(text.replace("{site}", host.url)))
        yield page


def work_in(notebook):
    return [(cell["id"], cell["source"], cell.get("outputs")) for cell in notebook["cells"]]


def bring(notebook, name, content):
    """Open my file. Returns the notebook that then opens."""
    page, text = notebook.page, json.dumps(content).encode()
    with page.expect_event("load"):
        with page.expect_file_chooser() as choosing:
            notebook.press("Open my file")
        choosing.value.set_files({"name": name, "mimeType": "text/plain", "buffer": text})
    return Notebook(page)


def test_released_files_download_byte_for_byte(page, host):
    listed = FileList.at(page, host)
    assert listed.download_all("", list(browser_work.UPLOADED)) == browser_work.UPLOADED
    files = listed.download_all("student", [*browser_work.WRITTEN, CHAPTER])
    assert json.loads(files.pop(CHAPTER)) == STORED[f"student/{CHAPTER}"]["content"]
    assert files == browser_work.WRITTEN
    by_its_name = "name => jupyterapp.serviceManager.contents.get(name).then(file => file.size)"
    assert page.evaluate(by_its_name, "my%20data.csv") == 6  # as Python asks for it


def test_released_work_opens_whole_and_download_says_what_is_amiss(page, host):
    notebook, told = opened(page, host), message(page, "Downloaded.")
    whole = json.loads(notebook.download().path().read_bytes())
    assert work_in(whole) == work_in(STORED[f"student/{CHAPTER}"]["content"])
    expect(told).to_contain_text("Your name is missing")
    expect(told).to_contain_text("does not show Correct: 1.2, 1.3.")
    expect(told).not_to_contain_text("changed")

    index = reasoning(notebook) - 1
    right = notebook.cells()[index]["source"]
    notebook.write(index, right.replace("my_answer = 1", "my_answer = 1 / 2"))
    notebook.write(notebook.find("**Your name")[0], "**Your name:** 李")
    notebook.wait_until_saved()
    page.reload()
    notebook = Notebook(page)
    notebook.download()
    expect(told).to_contain_text("changed after their Correct: 1.1.")
    expect(told).not_to_contain_text("name")
    notebook.write(index, right)
    notebook.download()
    expect(told).not_to_contain_text("changed")


@pytest.mark.wide
def test_download_names_an_answer_that_was_changed_in_another_jupyter(page, host):
    content = json.dumps(STORED[f"student/{CHAPTER}"]["content"])
    changed = json.loads(content.replace("my_answer = 1 ", "my_answer = 1.5 "))
    bring(opened(page, host), "homework.ipynb", changed).download()
    expect(message(page, "changed after their Correct: 1.1.")).to_be_visible()


def test_a_renamed_chapter_takes_its_place_and_what_it_replaced_is_listed(page, host):
    chapter = nbformat.read(ROOT / "book" / CHAPTER, as_version=4)
    chapter.cells[0].source = "# My own title"
    notebook = opened(page, host, CHAPTER)
    notebook.type(0, " Not yet saved.")
    notebook = bring(notebook, "02_model.ipynb", chapter)
    assert page.url == host.url + edition.address(CHAPTER) and notebook.find("My own title")

    message(page, "earlier version is kept").get_by_role("button", name="Close").click()
    notebook.press("Kept versions")
    links = message(page, "Kept versions").get_by_role("link")
    expect(links).to_have_count(2)
    expect(links.filter(has_text="student/")).to_have_text(KEPT)
    with page.context.expect_page() as opening:
        links.filter(has_not_text="student/").click()
    assert Notebook(opening.value).find("Not yet saved.")


@pytest.mark.wide
def test_a_chapter_is_known_by_its_text_and_a_readers_own_notebook_is_not(page, host):
    notebook = opened(page, host, "student/start.ipynb")
    notebook.press("Kept versions")
    with page.context.expect_page() as opening:
        page.get_by_role("link", name=KEPT).click()
    assert Notebook(opening.value).find("A first attempt.")

    chapter = nbformat.read(ROOT / "book" / "05_assets.ipynb", as_version=4)
    for number, cell in enumerate(chapter.cells):
        cell.id = f"renewed-{number}"
    notebook = bring(notebook, "Copy of notes.ipynb", chapter)
    assert page.url == host.url + edition.address("05_assets.ipynb")
    chapter.cells[3:] = [nbformat.v4.new_code_cell(f"x = {n}") for n in range(4)]
    notebook = bring(notebook, "5% #1.ipynb", chapter)
    assert page.evaluate(f"{PANEL}.context.path") == "5% #1.ipynb" and notebook.find("x = 3")


@pytest.mark.wide
def test_an_uploaded_notebook_is_saved_in_its_place_and_kept_whole(page, host):
    notebook = opened(page, host, "mine.ipynb")
    notebook.type(0, " More.")
    notebook.wait_until_saved()
    assert page.evaluate(f"{PANEL}.context.path") == "mine.ipynb"

    listed = FileList.at(page, host)
    listed.upload("", {"cut.ipynb": b'{"cells": ['})
    bring(opened(page, host, "mine.ipynb"), "cut.ipynb", browser_work.NOTEBOOK)
    kept = message(page, "earlier version is kept").get_by_role("link").inner_text()
    assert FileList.at(page, host).download(kept)[1] == b'{"cells": ['


def test_autosave_needs_no_host_and_does_not_wait_longer_after_a_slow_save(page, host):
    page.clock.install()
    notebook = opened(page, host)
    index, saving = reasoning(notebook), f"{PANEL}.context.saveState"
    page.evaluate(f"window.saves = []; {saving}.connect((_, state) => saves.push(state))")
    with saves_held(page, host.url):
        notebook.type(index, " Slowly.")
        page.wait_for_function("saves.includes('started')")
        page.clock.fast_forward(60_000)  # Jupyter would now wait for ten minutes
    notebook.wait_until_saved()
    page.context.set_offline(True)
    notebook.type(index, " Soon.")
    notebook.wait_until_saved()
