"""What the tests of a student's notebook in the browser edition share."""

import json
from contextlib import contextmanager
from pathlib import Path

from browsing import built

from book._tools.browser_edition import edition
from book._tools.browser_edition.drive import Notebook
from book._tools.browser_edition.serve import serve

CHAPTER = "01_introduction.ipynb"
RELEASED = Path(__file__).with_name("browser_storage_format_1.json")
HOLD_SAVES = """name => new Promise(held => navigator.locks.request(
    name, () => new Promise(release => held(void Object.assign(window, { release })))))"""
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


def host_without_python():
    with serve(built("lite/inputs.txt")) as host:
        host.withheld = "packages.json"
        yield host


def store_released_work(page, host):
    """Fill the browser's storage as a release left it, and return what that holds."""
    storage = json.loads(RELEASED.read_text(encoding="utf-8").replace("{site}", host.url))
    page.goto(f"{host.url}lite/inputs.txt")
    page.evaluate(FILL_STORAGE, storage)
    return storage


@contextmanager
def saves_held(page, site):
    """A save that any tab begins meanwhile ends only afterwards."""
    page.evaluate(HOLD_SAVES, f"mgcore files {site}lite/")
    yield
    page.evaluate("release()")


def opened(page, host, path=f"student/{CHAPTER}"):
    page.goto(host.url + edition.address(path))
    return Notebook(page)


def reasoning(notebook):
    return next(i for i, cell in enumerate(notebook.cells()) if cell["id"].endswith("-words"))


def message(page, text):
    return page.get_by_role("alert").filter(has_text=text)
