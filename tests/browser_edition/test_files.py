"""A file keeps its bytes and its name between Python, the browser's storage and the computer."""

import ast
import io
import re
from functools import partial

import pandas as pd
import pytest
from PIL import Image
from playwright.sync_api import expect

from book._tools.browser_edition.drive import PATIENCE
from book._tools.browser_edition.serve import serve
from tests.fixtures.browsing import built, chromium_or_skip, reader
from tests.fixtures.file_list import FileList, from_file_menu, received
from tests.fixtures.places import ROOT
from tests.fixtures.student import CHAPTER, opened

browser = pytest.fixture(scope="module")(chromium_or_skip)
NOT_UTF8 = "café\r\nau\nlait\r".encode("latin-1")
ENDINGS = {
    "results.txt": b"1 2\n3 4\n",
    "latin.txt": NOT_UTF8,
    "empty.txt": b"",
    "excel.csv": "\ufeffα;φ\r\n1;2\r\n".encode(),
    "spaced.json": b'{"a":   1.0, "b": NaN}\n',
    "made.ipynb": b'{"cells": [],\t"metadata": {}, "nbformat": 4, "nbformat_minor": 5}',
    "cut.ipynb": b'{"cells": [',
    "script.py": b"x = 1\r\n",
    "every.byte": bytes(range(256)),
    "README": b"No ending.",
    "two words, é.log": b"accent",
}
NAMES = {"fee_5%.csv": b"5", "a%20b.txt": b"20", "a b.txt": b" ", "%2541 #1+&.txt": b"41"}
WRITE = """
from pathlib import Path
for name, content in {files!r}.items():
    Path({folder!r}).mkdir(parents=True, exist_ok=True)
    Path({folder!r}, name).write_bytes(content)
"""
READ = """
from pathlib import Path
print({{path.name: path.read_bytes() for path in Path({!r}).iterdir() if path.is_file()}})
"""
FULL_STORAGE = """() => {
    const { put } = IDBObjectStore.prototype;
    IDBObjectStore.prototype.put = function (file, key) {
        if (key === "large.bin" && file.content) throw new DOMException("", "QuotaExceededError");
        return put.call(this, file, key);
    };
}"""
COUNT_SERVICE_WORKERS = """window.serviceWorkers = 0;
navigator.serviceWorker?.addEventListener("controllerchange", () => serviceWorkers++)"""
REFRESH_ON_NEXT_CLICK = """addEventListener("click", async () => {
    await jupyterapp.commands.execute("filebrowser:refresh");
    requestAnimationFrame(() => Object.assign(window, { refreshed: true }));
}, { once: true, capture: true })"""
SLOW_SERVICE_WORKER = """{
    const { register } = ServiceWorkerContainer.prototype;
    const allowed = new Promise(allow => Object.assign(window, { allow }));
    ServiceWorkerContainer.prototype.register = function (...given) {
        return allowed.then(() => register.apply(this, given));
    };
}"""


@pytest.fixture(scope="module")
def host():
    with serve(built("lite/inputs.txt")) as host:
        yield host


@pytest.fixture(scope="module")
def visit(browser, host):
    with reader(browser, host) as page:
        page.add_init_script(COUNT_SERVICE_WORKERS)
        notebook = opened(page, host, CHAPTER)
        page.wait_for_function("serviceWorkers")
        with page.context.expect_page() as opening:
            from_file_menu(page, "Open…")
        yield notebook, FileList(opening.value)


@pytest.fixture
def notebook(visit):
    return visit[0]


@pytest.fixture
def listed(visit):
    return visit[1]


def write(notebook, folder, files):
    notebook.printed_by(WRITE.format(folder=folder, files=files))


def read(notebook, folder):
    return ast.literal_eval(notebook.printed_by(READ.format(folder)))


def test_files_of_any_ending_download_as_python_wrote_them(notebook, listed):
    write(notebook, "endings", ENDINGS)
    assert listed.download_all("endings", list(ENDINGS)) == ENDINGS


def test_a_second_tab_does_not_replace_the_service_worker_that_python_is_using(notebook):
    notebook.wait_until_idle()
    assert notebook.page.evaluate("serviceWorkers") == 1


def test_the_list_can_be_reloaded_inside_a_folder(browser, host):
    """Notebook's tree-updater would put the folder in the address, where no page is."""
    with reader(browser, host) as page:
        listed = FileList.at(page, host)
        listed.enter("student")
        assert page.reload().ok
        expect(listed.item(CHAPTER)).to_be_visible()


def test_a_refresh_does_not_undo_a_click_on_the_top_folder(listed):
    listed.enter("student")
    listed.page.evaluate(REFRESH_ON_NEXT_CLICK)
    listed.enter("")
    listed.page.wait_for_function("window.refreshed")
    expect(listed.page.locator(".jp-BreadCrumbs")).to_have_text("/")


def test_python_writes_a_file_while_the_page_is_paused(notebook):
    """Printing pauses a page. So does the debugger, for as long as we choose."""
    page = notebook.page
    notebook.wait_until_idle()
    tools = page.context.new_cdp_session(page)
    tools.send("Debugger.enable")

    def resume_later(_):
        page.wait_for_timeout(2000)
        tools.send("Debugger.disable")

    tools.on("Debugger.paused", resume_later)
    page.evaluate("setTimeout(() => { debugger; }, 500)")
    printed = notebook.printed_by(
        "import os, time; time.sleep(1)\n"
        "os.mkdir('paused'); print(os.path.isdir('paused')); os.rmdir('paused')"
    )
    assert printed == "True\n"


def manuals_lines():
    manual = (ROOT / "book" / "reference" / "browser.md").read_text(encoding="utf-8")
    (lines,) = re.findall(r"```python\n(.*?)```", manual, re.S)
    return lines


def assert_plot_and_table(files):
    table = pd.read_csv(io.BytesIO(files["predictability.csv"]))
    assert len(table) == 4 and table.H.is_monotonic_increasing
    colours = Image.open(io.BytesIO(files["predictability.png"])).convert("RGB").getcolors(10**6)
    assert any(max(colour) - min(colour) > 100 for _, colour in colours), "it has no line"


def test_the_manuals_lines_save_a_plot_and_a_table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(manuals_lines(), {})
    assert_plot_and_table({path.name: path.read_bytes() for path in tmp_path.iterdir()})


@pytest.mark.wide
def test_the_manuals_steps_fetch_them(notebook, listed):
    index = notebook.add_cell("code")
    notebook.start(index, f"{manuals_lines()}print('saved')")
    expect(notebook.output(index)).to_have_text("saved", timeout=PATIENCE)
    files = listed.download_all("", ["predictability.png", "predictability.csv"])
    assert_plot_and_table(files)
    for name, content in files.items():  # and from their viewers
        with listed.open(name) as tab:
            assert received(tab, partial(from_file_menu, tab, "Download")) == (name, content)


def test_python_writes_lists_renames_and_removes_any_name(notebook, listed):
    write(notebook, "100% #2?/é %41", NAMES)
    assert read(notebook, "100% #2?/é %41") == NAMES
    notebook.printed_by(
        "import os; os.rename('100% #2?', '50%'); os.chdir('50%/é %41')\n"
        "os.rename('fee_5%.csv', 'fee_6%.csv'); os.remove('a%20b.txt'); os.chdir('../..')"
    )
    left = {"fee_6%.csv": b"5", "a b.txt": b" ", "%2541 #1+&.txt": b"41"}
    assert read(notebook, "50%/é %41") == left == listed.download_all("50%/é %41", list(left))
    assert notebook.printed_by("print(os.path.exists('100% #2?'))") == "False\n"


def test_the_editor_gives_the_same_bytes_and_saves_an_edit_in_place(notebook, listed):
    write(notebook, "edited", {"5%.txt": b"one\r\ntwo", "latin.txt": NOT_UTF8})
    with listed.open("edited/latin.txt") as tab:
        tab.locator(".cm-content").click()
        tab.keyboard.type("slip")
        assert received(tab, lambda: from_file_menu(tab, "Download")) == ("latin.txt", NOT_UTF8)
    with listed.open("edited/5%.txt") as tab:
        tab.locator(".cm-line").last.click()
        tab.keyboard.type(" é")
        edited = "one\r\ntwo é".encode()
        assert received(tab, lambda: from_file_menu(tab, "Download")) == ("5%.txt", edited)
    assert read(notebook, "edited") == {"5%.txt": edited, "latin.txt": NOT_UTF8}
    write(notebook, "edited", {"5%.txt": NOT_UTF8})  # over what is now stored as text
    assert listed.download("edited/5%.txt") == ("5%.txt", NOT_UTF8)


def test_uploaded_files_reach_python_whole(notebook, listed):
    files = ENDINGS | NAMES
    notebook.printed_by("import os; os.mkdir('uploads')")
    listed.upload("uploads", files)
    assert read(notebook, "uploads") == files


def test_python_goes_on_after_the_list_has_removed_its_files(notebook, listed):
    write(notebook, "gone", {"old.txt": b"old"})
    write(notebook, ".", {"once.txt": b"1", "twice.txt": b"2"})
    for name in ("gone", "once.txt", "twice.txt"):
        listed.choose(name, "Delete")
        listed.page.get_by_role("dialog").get_by_role("button", name="Delete").click()
        expect(listed.item(name)).to_have_count(0)
    assert notebook.printed_by("import os; print(os.path.exists('gone/old.txt'))") == "False\n"
    notebook.printed_by("open('once.txt', 'x').close(); open('twice.txt', 'w').close()")
    write(notebook, "gone", {"new.txt": b"new words"})
    notebook.printed_by("with open('gone/new.txt', 'r+b') as file: file.truncate(3)")
    with pytest.raises(RuntimeError, match="Directory not empty"):
        notebook.printed_by("os.rmdir('gone')")
    assert read(notebook, "gone") == {"new.txt": b"new"}


def test_a_full_storage_is_an_error_that_python_survives(notebook):
    notebook.page.evaluate(FULL_STORAGE)
    with pytest.raises(RuntimeError, match="No space left"):
        write(notebook, ".", {"large.bin": b"1"})
    assert notebook.printed_by("print(1 + 1)") == "2\n"


@pytest.mark.wide
def test_files_are_stored_though_the_service_worker_is_late(browser, host):
    with reader(browser, host) as page:
        page.add_init_script(SLOW_SERVICE_WORKER)
        notebook = opened(page, host)
        page.wait_for_timeout(3000)  # JupyterLite has asked for its kernel by then
        page.evaluate("allow()")
        write(notebook, ".", {"late.txt": b"kept"})
        listed = FileList.at(page.context.new_page(), host)
        assert listed.download("student/late.txt") == ("late.txt", b"kept")
