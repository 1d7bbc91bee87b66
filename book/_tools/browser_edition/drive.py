"""Work a notebook in JupyterLite or JupyterLab through Playwright, for tests and benchmarks."""

from __future__ import annotations

import time
from typing import Any

# Milliseconds, on a busy machine: for what takes a moment, and for Python's start or a long cell.
SOON, PATIENCE = 30_000, 150_000
PANEL = "jupyterapp.shell.currentWidget"
TOOLBAR = ".jp-NotebookPanel-toolbar:visible"
IDLE = f"window.jupyterapp && {PANEL}?.sessionContext?.session?.kernel?.status === 'idle'"
SAVED = f"""async () => {{
    const {{ model, path }} = {PANEL}.context;
    const stored = await jupyterapp.serviceManager.contents.get(path, {{ content: true }});
    const text = ({{ cells }}) => JSON.stringify(cells.map(cell => [cell.source].flat().join("")));
    return !model.dirty && text(stored.content) === text(model.toJSON());
}}"""
# Playwright has no time limit for a promise.
LIMITED = """([argument, limit]) => Promise.race([
    ({})(argument),
    new Promise((_, fail) => setTimeout(fail, limit, new Error(`No result in ${{limit}} ms`))),
])"""
RUN_ONE = f"""async source => {{
    const outputs = [], kernel = {PANEL}.sessionContext.session.kernel;
    const request = kernel.requestExecute({{ code: source }});
    request.onIOPub = ({{ content }}) => outputs.push(content);
    await request.done;
    return outputs;
}}"""


class Notebook:
    """The notebook that `page` has opened, or is about to."""

    def __init__(self, page: Any) -> None:
        self.page = page
        page.set_default_timeout(SOON)
        opened = f"window.jupyterapp && {PANEL}?.context?.isReady"
        page.wait_for_function(opened, polling=200, timeout=2 * SOON)

    def result(self, function: str, argument: Any = None, limit: int = SOON) -> Any:
        """Of a JavaScript function that may return a promise."""
        return self.page.evaluate(LIMITED.format(function), [argument, limit])

    def wait_until_idle(self) -> None:
        self.page.wait_for_function(IDLE, polling=200, timeout=PATIENCE)

    def wait_until_saved(self) -> None:
        """Until the browser's storage holds the text of every cell."""
        deadline = time.monotonic() + SOON / 1000
        while not self.result(SAVED):
            if time.monotonic() > deadline:
                raise TimeoutError("the notebook's last edit was not saved")
            self.page.wait_for_timeout(200)

    def cells(self) -> list[dict[str, Any]]:
        return self.page.evaluate(f"{PANEL}.model.toJSON().cells")

    def cell(self, index: int) -> Any:
        return self.page.locator(f".jp-Cell[data-windowed-list-index='{index}']")

    def output(self, index: int) -> Any:
        return self.cell(index).locator(".jp-OutputArea")

    def show(self, index: int) -> Any:
        """Scroll to a cell, and return it."""
        self.page.evaluate(f"void {PANEL}.content.scrollToItem({index})")
        self.cell(index).wait_for()
        return self.cell(index)

    def add_cell(self, kind: str) -> int:
        """At the end, with the toolbar. Returns its index."""
        index = len(self.cells())
        self.select(index - 1)
        self.page.locator(f"{TOOLBAR} [data-jp-item-name=insert]").click()
        self.cell(index).wait_for()
        self.page.locator(f"{TOOLBAR} select").select_option(kind)
        return index

    def select(self, index: int) -> None:
        """Click in the margin of a cell, which opens no editor."""
        margin = self.show(index).locator(".jp-InputPrompt:visible").first
        margin.click(position={"x": 3, "y": 3})

    def edit(self, index: int) -> None:
        """Open a cell's editor with the mouse, whether it is folded, typeset or neither."""
        cell = self.show(index)
        if (
            folded := cell.locator(".jp-InputPlaceholder .jp-Placeholder-content")
        ).count():
            folded.click()
        if self.page.evaluate(f"{PANEL}.content.widgets[{index}].rendered"):
            cell.locator(".jp-MarkdownOutput").dblclick(position={"x": 2, "y": 2})
        cell.locator(".cm-line").first.click(position={"x": 2, "y": 2})

    def find(self, text: str) -> list[int]:
        return [i for i, cell in enumerate(self.cells()) if text in cell["source"]]

    def press(self, button: str) -> None:
        self.page.locator(TOOLBAR).get_by_text(button, exact=True).click()

    def command(self, name: str, limit: int = SOON) -> None:
        self.result("name => jupyterapp.commands.execute(name)", name, limit)

    def run_all(self, limit: int = PATIENCE) -> None:
        """The stored outputs go first, so that none can pass for a new one."""
        self.command("notebook:clear-all-cell-outputs")
        self.result(f"() => {PANEL}.sessionContext.ready", limit=PATIENCE)
        self.command("notebook:run-all-cells", limit)

    def start(self, index: int, source: str) -> None:
        """Type over a cell, and start it."""
        self.result(f"() => {PANEL}.sessionContext.ready", limit=PATIENCE)
        self.write(index, source)
        self.page.keyboard.press("Control+Enter")

    def type(self, index: int, text: str) -> None:
        """Key by key, at the end of a cell."""
        self.edit(index)
        self.page.keyboard.press("ControlOrMeta+End")
        self.page.keyboard.type(text)

    def write(self, index: int, source: str) -> None:
        """Select all of a cell, and paste over it."""
        self.edit(index)
        self.page.keyboard.press("ControlOrMeta+a")
        self.page.keyboard.insert_text(source)

    def download(self) -> Any:
        with self.page.expect_download() as download:
            self.press("Download")
        return download.value

    def printed_by(self, source: str) -> str:
        """Run source in the notebook's kernel, in no cell."""
        self.wait_until_idle()
        outputs = self.result(RUN_ONE, source, PATIENCE)
        for output in outputs:
            if "traceback" in output:
                raise RuntimeError("\n".join(output["traceback"]))
        return "".join(output.get("text", "") for output in outputs)

    def move_slider(self, index: int, key: str = "ArrowRight") -> float:
        """Move the first slider of a cell's explorer. Returns the seconds until its new picture."""
        cell = self.cell(index)
        cell.scroll_into_view_if_needed()
        image = cell.locator("img.widget-image").element_handle()
        handle = cell.locator(".noUi-handle").first
        handle.focus()
        before, began = image.get_attribute("src"), time.perf_counter()
        self.page.keyboard.press(key)
        changed = "([image, before]) => image.src !== before && image.complete"
        self.page.wait_for_function(changed, arg=[image, before], polling=10)
        return time.perf_counter() - began
