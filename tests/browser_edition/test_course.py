"""A student's work in the browser edition: it is kept, across reloads and new editions."""

import json
import re
import shutil
from urllib.parse import urljoin

import nbformat
import pytest
from playwright.sync_api import expect

from book._tools.browser_edition import edition, packs
from book._tools.browser_edition.drive import PATIENCE, SOON, Notebook
from book._tools.browser_edition.serve import serve
from mgcore.exercises import METADATA, Key
from tests.fixtures.browsing import built, chromium_or_skip, reader
from tests.fixtures.front_end import RAW
from tests.fixtures.places import ROOT
from tests.fixtures.student import CHAPTER, message, opened, saves_held


@pytest.fixture(scope="module")
def browser():
    yield from chromium_or_skip()


def right_answers():
    cells = nbformat.read(ROOT / "book" / CHAPTER, as_version=4).cells
    solutions = (cell for cell in cells if "solution" in cell.metadata.get("tags", []))
    return [str(Key.read(cell.outputs[-1].metadata[METADATA]).value) for cell in solutions]


def publish_a_new_edition(folder):
    """Its chapter has a new title, and its library a new module."""
    path = folder / "files" / "student" / CHAPTER
    chapter = nbformat.read(path, as_version=4)
    chapter.cells[0].source = "# Second edition"
    path.write_text(json.dumps(chapter))
    path = folder / "python" / "packages.json"
    listing = json.loads(path.read_text())
    pack = packs.joined({"second_edition.py": b"print('new library')"}, {}, "3.14")
    listing["packages"]["more"] = packs.write("more", pack, folder / "python" / listing["folder"])
    path.write_text(json.dumps(listing))


@pytest.mark.wide
def test_a_student_does_two_exercises_and_keeps_them(browser, tmp_path):
    site = built("lite/inputs.txt")
    for book in ("ours", "another"):
        shutil.copytree(site / "lite", tmp_path / book / "lite")
    with serve(tmp_path) as host, reader(browser, host) as page:
        guide = (site / "book" / "reference" / "teaching.html").read_text(encoding="utf-8")
        link = re.search(r'class="mg-run" href="([^"]+)"', guide)[1]
        page.goto(urljoin(f"{host.url}ours/book/reference/", link))
        with page.context.expect_page(timeout=PATIENCE) as opening:
            Notebook(page).cell(0).locator(f"a[href$='student/{CHAPTER}']").click()
        page.close()
        page = opening.value
        notebook = Notebook(page)
        assert notebook.find("answer(\n") == []

        exercises, answers = notebook.find("my_answer = None")[:2], right_answers()
        assert len(exercises) == 2
        notebook.wait_until_idle()
        for index, answer in zip(exercises, answers):
            notebook.start(index, notebook.cells()[index]["source"].replace("None", answer))
            expect(notebook.output(index)).to_contain_text("Correct", timeout=PATIENCE)
            explanation = notebook.output(index).locator(".jp-RenderedMarkdown")
            expect(explanation).to_contain_text("Answer:", timeout=SOON)
            expect(explanation).not_to_contain_text(RAW, use_inner_text=True, timeout=SOON)
        notebook.wait_until_saved()
        with saves_held(page, f"{host.url}ours/"):
            page.keyboard.press("ControlOrMeta+s")
            notebook.type(0, " Typed during a save.")
        notebook.wait_until_saved()

        def has_the_work(cells):
            work = ["".join(cells[index]["source"]) for index in exercises]
            return all(f"my_answer = {answer}" in text for answer, text in zip(answers, work))

        publish_a_new_edition(tmp_path / "ours" / "lite")
        page.reload()
        notebook = Notebook(page)
        expect(page.get_by_text("The book has a newer version")).to_be_visible(timeout=60_000)
        assert has_the_work(notebook.cells()) and not notebook.find("Second edition")
        assert notebook.find("Typed during a save.")
        assert notebook.printed_by("import second_edition") == "new library\n"

        with page.expect_download() as download:
            notebook.press("Download")
        assert has_the_work(nbformat.read(download.value.path(), as_version=4).cells)

        page.on("dialog", lambda dialog: dialog.accept())
        with page.expect_event("load"):
            notebook.press("Fresh copy")
        notebook = Notebook(page)
        assert notebook.find("Second edition") and not has_the_work(notebook.cells())
        kept = page.evaluate("""async () => {
            const get = path => jupyterapp.serviceManager.contents.get(path, { content: true });
            const file = (await get("student")).content.find(({ name }) => name.includes("("));
            return (await get(file.path)).content.cells;
        }""")
        assert has_the_work(kept)

        page.goto(f"{host.url}another/{edition.address(f'student/{CHAPTER}')}")
        assert not has_the_work(Notebook(page).cells())
        listing = "jupyterapp.serviceManager.contents.get('student', { content: true })"
        assert [file for file in page.evaluate(listing)["content"] if "(" in file["name"]] == []


@pytest.mark.wide
def test_download_names_an_answer_that_was_changed_while_its_cell_waited(browser):
    with serve(built("lite/inputs.txt")) as host, reader(browser, host) as page:
        notebook, told = opened(page, host), message(page, "Downloaded.")
        index = notebook.find("my_answer = None")[0]
        blank = notebook.cells()[index]["source"]
        notebook.wait_until_idle()
        notebook.start(index, f"import time; time.sleep(3)\n{blank.replace('None', '2 / 2')}")
        notebook.write(index, blank.replace("None", "3 / 3"))
        expect(notebook.output(index)).to_contain_text("Correct", timeout=PATIENCE)
        notebook.download()
        expect(told).to_contain_text("changed after their Correct: 1.1.")
        notebook.start(index, blank.replace("None", "4 / 4"))
        expect(notebook.cell(index).locator(".jp-InputPrompt")).to_have_text("[2]:")
        saved = notebook.download().path().read_text(encoding="utf-8")
        expect(told).to_contain_text("does not show Correct: 1.2, 1.3.")
        assert "changed" not in told.inner_text() and "mgcore_checked" not in saved
