"""The work that a reader did in the browser edition of release 0.4.0, and left in its storage.

browser_storage_0.4.0.json was made by running this file with MGCORE_TEST_SITE set to that
release's site. Never write it again.
"""

import json
from pathlib import Path

from playwright.sync_api import expect

from book._tools.browser_edition.drive import PATIENCE, Notebook
from book._tools.browser_edition.serve import serve
from tests.fixtures.browsing import SITE, chromium_or_skip
from tests.fixtures.file_list import FileList
from tests.fixtures.student import opened, reasoning

FILE = Path(__file__).with_name("browser_storage_0.4.0.json")
WRITTEN = {"results.txt": b"1 2\n3 4\n", "latin.txt": b"caf\xe9\r\n", "numbers.json": b"[1.0,  2]"}
CELL = {"id": "a", "cell_type": "markdown", "source": "Uploaded: α", "metadata": {}}
NOTEBOOK = {"cells": [CELL], "metadata": {}, "nbformat": 4, "nbformat_minor": 5}
UPLOADED = {"my%20data.csv": b"a\r\n1\r\n", "mine.ipynb": json.dumps(NOTEBOOK, indent=3).encode()}
STORAGE = """async () => {
    const { storage } = jupyterapp.serviceManager.contents.defaultDrive;
    const files = {}, { _dbInfo: { db } } = await storage;
    await (await storage).iterate((file, path) => void (files[path] = file));
    const ours = Object.entries(localStorage).filter(([key]) => key.startsWith("mgcore"));
    const about = { database: db.name, version: db.version, stores: [...db.objectStoreNames] };
    return { ...about, files, localStorage: Object.fromEntries(ours) };
}"""


def work(page, host):
    for _ in range(2):  # or Python may start before the service worker, and store no file
        FileList.at(page, host)
    notebook = opened(page, host)
    notebook.command("notebook:clear-all-cell-outputs")  # the pictures are large
    notebook.type(reasoning(notebook), " A first attempt.")
    page.on("dialog", lambda dialog: dialog.accept())
    with page.expect_event("load"):
        notebook.press("Fresh copy")
    notebook = Notebook(page)
    notebook.command("notebook:clear-all-cell-outputs")
    index = reasoning(notebook) - 1
    notebook.start(index, notebook.cells()[index]["source"].replace("None", "1"))
    expect(notebook.output(index)).to_contain_text("Correct", timeout=PATIENCE)
    notebook.type(index + 1, " The cross terms vanish.")
    notebook.printed_by(
        f"for name, content in {WRITTEN!r}.items():\n"
        "    with open(name, 'wb') as file: file.write(content)"
    )
    notebook.wait_until_saved()
    FileList.at(page, host).upload("", UPLOADED)
    return page.evaluate(STORAGE)


if __name__ == "__main__":
    for browser in chromium_or_skip():
        with serve(SITE) as host:
            text = json.dumps(work(browser.new_page(), host), indent=1)
        FILE.write_text(text.replace(host.url, "{site}") + "\n", encoding="utf-8")
