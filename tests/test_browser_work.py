"""A student's work is never lost, and can be moved, printed and handed in, with no Python."""

import io
import json
import re
import unicodedata
from pathlib import Path

import course
import nbformat
import pytest
from browser_edition import edition
from browser_edition.drive import PANEL, Notebook
from browser_edition.serve import serve
from browsing import ROOT, built, chromium_or_skip, reader
from front_end import follow
from playwright.sync_api import expect
from pypdf import PdfReader

browser = pytest.fixture(scope="module")(chromium_or_skip)
CHAPTER = "01_introduction.ipynb"
RELEASED = Path(__file__).with_name("browser_storage_format_1.json")
FILES = """async () => {
    const get = path => jupyterapp.serviceManager.contents.get(path, { content: true });
    const listed = (await get("student")).content.filter(({ name }) => name.startsWith("01"));
    const files = await Promise.all(listed.map(({ path }) => get(path)));
    return Object.fromEntries(files.map(file => [file.name, JSON.stringify(file.content.cells)]));
}"""
FILL_STORAGE = """storage => new Promise((done, fail) => {
    Object.assign(localStorage, storage.localStorage);
    const opening = indexedDB.open(storage.database, storage.version);
    opening.onerror = fail;
    opening.onupgradeneeded = () =>
        storage.stores.map(name => opening.result.createObjectStore(name));
    opening.onsuccess = () => {
        const writing = opening.result.transaction("files", "readwrite");
        for (const [path, file] of Object.entries(storage.files))
            writing.objectStore("files").put(file, path);
        writing.oncomplete = () => done(opening.result.close());
    };
})"""
COUNT_REQUESTS = "window.asked = 0; StorageManager.prototype.persist = async () => ++asked > 0"
# What Chromium does in another site's frame, when it blocks that site's cookies.
BLOCK_STORAGE = """if (top !== window) Object.defineProperty(window, "localStorage", {
    get() { throw new DOMException("Access is denied for this document.", "SecurityError"); }
})"""


@pytest.fixture(scope="module")
def host():
    with serve(built("lite/inputs.txt")) as host:
        host.withheld = "packages.json"
        yield host


@pytest.fixture
def page(browser, host):
    with reader(browser, host) as page:
        yield page


def opened(page, host, path=f"student/{CHAPTER}"):
    page.goto(host.url + edition.address(path))
    return Notebook(page)


def reasoning(notebook):
    return next(i for i, cell in enumerate(notebook.cells()) if cell["id"].endswith("-words"))


def holders(notebook, text):
    return sorted(name for name, cells in notebook.result(FILES).items() if text in cells)


def message(page, text):
    return page.get_by_role("alert").filter(has_text=text)


def open_file(notebook, path):
    with notebook.page.expect_file_chooser() as choosing:
        notebook.press("Open my file")
    choosing.value.set_files(path)


def test_two_tabs_keep_both_versions(page, host):
    page.add_init_script(COUNT_REQUESTS)
    first, second = opened(page, host), opened(page.context.new_page(), host)
    index = reasoning(second)
    second.type(index, " An hour of work.")
    second.wait_until_saved()
    second.page.close()

    first.command("docmanager:save")  # as after a run, with nothing written here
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
    index, moment = reasoning(tabs[0]), page.evaluate("Date.now() + 1500")
    for number, tab in enumerate(tabs):
        tab.page.evaluate(
            f"""() => void setTimeout(() => {{
                {PANEL}.model.sharedModel.cells[{index}].setSource("Tab {number}.");
                {PANEL}.context.save();
            }}, {moment} - Date.now())"""
        )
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
    storage = json.loads(RELEASED.read_text(encoding="utf-8").replace("{site}", host.url))
    page.goto(f"{host.url}lite/inputs.txt")
    page.evaluate(FILL_STORAGE, storage)
    notebook = opened(page, host)
    saved = storage["files"][f"student/{CHAPTER}"]["content"]["cells"]
    assert [cell["source"] for cell in notebook.cells()] == [cell["source"] for cell in saved]
    expect(message(page, "newer version of this notebook")).to_be_visible()

    (tmp_path / "<b>notes.txt").write_text("Not a notebook")
    open_file(notebook, tmp_path / "<b>notes.txt")
    expect(message(page, "“<b>notes.txt” is not a notebook")).to_be_visible()

    home = course.edition(ROOT / "book" / CHAPTER, student=True)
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
    content = course.edition(ROOT / "book" / CHAPTER, student=True, beside_site=True)
    opened(page, host, "student/start.ipynb").result(
        """content => jupyterapp.serviceManager.contents.save(
            "mine.ipynb", { type: "notebook", format: "json", content })""",
        content,
    )
    with page.context.expect_page() as opening:
        follow(opened(page, host, "mine.ipynb"), "02_model.ipynb")
    opening.value.wait_for_load_state()
    assert opening.value.url == host.url + edition.address("student/02_model.ipynb")


@pytest.mark.wide
def test_print_has_every_cell_with_its_figures_and_formulas(page, host):
    page.emulate_media(color_scheme="dark")
    notebook = opened(page, host)
    last = len(notebook.cells()) - 1
    steps = [f"step_{number} = 1" for number in range(120)]  # an editor draws only those in view
    remark = f"my_answer = 2.28  # {'a long remark ' * 15}that ends here"
    notebook.write(last - 1, "\n".join([*steps, remark]))
    notebook.write(last, "My reasoning has $\\omega$ in it.")
    expect(notebook.cell(last).locator("mjx-container")).to_be_attached()
    sheets = PdfReader(io.BytesIO(page.pdf())).pages
    text = re.sub(r"\W", "", "".join(sheet.extract_text() for sheet in sheets))
    for words in (
        "Introduction",
        "def play",
        "Exercise 1.3",
        "my_answer = 2.28",
        "that ends here",
        *steps,
    ):
        assert re.sub(r"\W", "", words) in text
    assert "Myreasoninghas" in text and "Freshcopy" not in text and "omega" not in text
    assert "ω" in unicodedata.normalize("NFKC", text.partition("Myreasoninghas")[2])
    assert sum(len(sheet.images) for sheet in sheets) >= 3


def test_in_a_frame_without_storage_it_offers_its_own_tab(page, host):
    page.context.add_init_script(BLOCK_STORAGE)
    address = host.url + edition.address("student/start.ipynb")
    page.goto(f"{host.url}lite/inputs.txt")
    page.set_content(f'<iframe src="{address}"></iframe>', wait_until="commit")
    offer = page.frame_locator("iframe").get_by_role("link", name="Open it in its own tab")
    expect(offer).to_be_visible()
    expect(offer).to_have_attribute("href", address)
    expect(offer).to_have_attribute("target", "_blank")
