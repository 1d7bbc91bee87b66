"""A student's work is never lost, and can be moved, printed and handed in, with no Python."""

import nbformat
import pytest
from playwright.sync_api import expect

from book._tools.browser_edition import edition
from book._tools.browser_edition.drive import PANEL, Notebook
from book._tools.course import editions
from tests.fixtures.browsing import chromium_or_skip, reader
from tests.fixtures.front_end import follow
from tests.fixtures.places import ROOT
from tests.fixtures.student import (
    CHAPTER,
    host_without_python,
    message,
    opened,
    reasoning,
    saves_held,
    store_released_work,
)

browser = pytest.fixture(scope="module")(chromium_or_skip)
FILES = """async () => {
    const get = path => jupyterapp.serviceManager.contents.get(path, { content: true });
    const listed = (await get("student")).content.filter(({ name }) => name.startsWith("01"));
    const files = await Promise.all(listed.map(({ path }) => get(path)));
    return Object.fromEntries(files.map(file => [file.name, JSON.stringify(file.content.cells)]));
}"""
COUNT_REQUESTS = "window.asked = 0; StorageManager.prototype.persist = async () => ++asked > 0"
# What Chromium does in another site's frame, when it blocks that site's cookies.
BLOCK_STORAGE = """if (top !== window) Object.defineProperty(window, "localStorage", {
    get() { throw new DOMException("Access is denied for this document.", "SecurityError"); }
})"""


host = pytest.fixture(scope="module")(host_without_python)


@pytest.fixture
def page(browser, host):
    with reader(browser, host) as page:
        yield page


def holders(notebook, text):
    return sorted(name for name, cells in notebook.result(FILES).items() if text in cells)


def open_file(notebook, path):
    with notebook.page.expect_file_chooser() as choosing:
        notebook.press("Open my file")
    assert choosing.value.element.evaluate("input => input.isConnected"), "iOS would discard it"
    choosing.value.set_files(path)


def test_two_tabs_keep_both_versions(page, host):
    page.add_init_script(COUNT_REQUESTS)
    first, second = opened(page, host), opened(page.context.new_page(), host)
    index = reasoning(second)
    second.type(index, " An hour of work.")
    second.wait_until_saved()
    second.page.close()

    page.keyboard.press("ControlOrMeta+s")  # as after a run, with nothing written here
    assert holders(first, "An hour of work.") == [CHAPTER] == list(first.result(FILES))
    expect(message(page, "changed in another tab")).to_be_visible()
    for words in (" Typed in", " the old tab."):  # the space would accept "Overwrite"
        first.type(index, words)
        first.wait_until_saved()
    assert holders(first, "An hour of work.") == [CHAPTER]
    (copy,) = holders(first, "Typed in the old tab.")
    expect(message(page, "Both versions are kept")).to_contain_text(copy)
    assert len(first.result(FILES)) == 2 and first.download().suggested_filename == CHAPTER
    assert page.evaluate("asked") == 1  # for persistent storage
    page.reload()
    assert Notebook(page).find("Typed in the old tab.")


@pytest.mark.wide
def test_tabs_that_save_at_once_or_after_a_fresh_copy_lose_nothing(page, host):
    tabs = [opened(page if n == 0 else page.context.new_page(), host) for n in range(3)]
    index = reasoning(tabs[0])
    with saves_held(page, host.url):
        for number, tab in enumerate(tabs):
            tab.write(index, f"Tab {number}.")
            tab.page.keyboard.press("ControlOrMeta+s")
        assert holders(tabs[0], "Tab ") == []
    for number, tab in enumerate(tabs):
        expect(tab.show(index)).to_contain_text(f"Tab {number}.")
        tab.wait_until_saved()
    assert [len(holders(tabs[0], f"Tab {number}.")) for number in range(3)] == [1, 1, 1]
    page.on("dialog", lambda dialog: dialog.accept())
    with page.expect_event("load"):
        tabs[0].press("Fresh copy")
    for number, tab in enumerate(tabs[1:], 1):
        tab.type(index, " More.")
        tab.wait_until_saved()
        assert holders(tab, f"Tab {number}. More.")
    assert holders(tabs[1], "Tab 0.") and not Notebook(page).find("Tab ")


def test_released_work_opens_and_a_file_from_home_goes_in_its_place(page, host, tmp_path):
    storage = store_released_work(page, host)
    notebook = opened(page, host)
    saved = storage["files"][f"student/{CHAPTER}"]["content"]["cells"]
    assert [cell["source"] for cell in notebook.cells()] == [cell["source"] for cell in saved]
    expect(message(page, "newer version of this notebook")).to_be_visible()

    (tmp_path / "<b>notes.txt").write_text("Not a notebook")
    open_file(notebook, tmp_path / "<b>notes.txt")
    expect(message(page, "“<b>notes.txt” is not a notebook")).to_be_visible()

    home = editions.edition(ROOT / "book" / CHAPTER, student=True)
    home.cells[-1].source = "Written at home."
    nbformat.write(home, tmp_path / "Ada's homework (1).ipynb")
    notebook.type(reasoning(notebook), " Not yet saved.")
    with page.expect_event("load"):
        open_file(notebook, tmp_path / "Ada's homework (1).ipynb")
    notebook = Notebook(page)
    assert notebook.find("Written at home.") and holders(notebook, "Written at home.") == [CHAPTER]
    (kept,) = holders(notebook, "survive. Not yet saved.")
    expect(message(page, "earlier version is kept")).to_contain_text(kept)

    notebook.type(reasoning(notebook), " Last words.")
    download = notebook.download()  # at once
    assert download.suggested_filename == CHAPTER
    assert "Last words." in nbformat.writes(nbformat.read(download.path(), as_version=4))


@pytest.mark.wide
def test_the_start_page_needs_no_python_and_the_editions_differ(page, host):
    asked, look = [], "bar => getComputedStyle(bar).backgroundColor"
    page.context.on("request", lambda request: asked.append(request.url))
    start = opened(page, host, "student/start.ipynb")
    expect(start.cell(0)).to_contain_text("Safari deletes it after seven days")
    expect(page.get_by_text("Open my file").first).to_be_visible()
    page.wait_for_timeout(1500)  # another notebook has asked for its kernel by then
    assert page.evaluate(f"{PANEL}.sessionContext.session") is None
    assert not page.workers and [url for url in asked if "/python/" in url] == []
    expect(page.locator(".mg-edition")).to_have_text("Student edition")
    colour = page.locator(".mg-line").evaluate(look)

    opened(page, host, CHAPTER)
    expect(page.locator(".mg-edition")).to_have_text("Book edition, with solutions")
    assert page.locator(".mg-line").evaluate(look) != colour
    back = page.get_by_role("link", name="Back to the book")
    expect(back).to_have_attribute("href", f"{host.url}book/01_introduction.html")
    cause = "Python could not start: packages.json did not load, because the server answered 503"
    expect(message(page, cause)).to_be_visible()


@pytest.mark.wide
def test_a_students_file_in_the_root_folder_links_to_the_student_edition(page, host):
    content = editions.edition(ROOT / "book" / CHAPTER, student=True, beside_site=True)
    opened(page, host, "student/start.ipynb").result(
        """content => jupyterapp.serviceManager.contents.save(
            "mine.ipynb", { type: "notebook", format: "json", content })""",
        content,
    )
    with page.context.expect_page() as opening:
        follow(opened(page, host, "mine.ipynb"), "02_model.ipynb")
    opening.value.wait_for_load_state()
    assert opening.value.url == host.url + edition.address("student/02_model.ipynb")


def test_in_a_frame_without_storage_it_offers_its_own_tab(page, host):
    page.context.add_init_script(BLOCK_STORAGE)
    address = host.url + edition.address("student/start.ipynb")
    page.goto(f"{host.url}lite/inputs.txt")
    page.set_content(f'<iframe src="{address}"></iframe>', wait_until="commit")
    offer = page.frame_locator("iframe").get_by_role("link", name="Open it in its own tab")
    expect(offer).to_be_visible()
    expect(offer).to_have_attribute("href", address)
    expect(offer).to_have_attribute("target", "_blank")
