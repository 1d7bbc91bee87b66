"""A student's code goes wrong, and the page says what has happened and what to do."""

import json
import re

import pytest
from nbformat import v4
from playwright.sync_api import expect

from book._tools.browser_edition.drive import PATIENCE
from book._tools.browser_edition.serve import serve
from tests.fixtures.browsing import built, chromium_or_skip, watched
from tests.fixtures.student import choose, message, opened, store_released_work

browser = pytest.fixture(scope="module")(chromium_or_skip)
CELLS = ["width = 3", "height = 4", "width * height", "'a cell for trying'"]
TRYING = 4


@pytest.fixture(scope="module")
def notebook(browser):
    """A short notebook, whose cells lie below the window. A crash is an error of the page too."""
    cells = [v4.new_markdown_cell("\n\n".join(["A line."] * 40)), *map(v4.new_code_cell, CELLS)]
    kernel = {"name": "python", "display_name": "Python", "language": "python"}
    content = v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})
    with serve(built("lite/inputs.txt")) as host, watched(browser.new_context()) as context:
        page = context.new_page()
        store_released_work(page, host, content)
        yield opened(page, host)


def status(notebook):
    return notebook.page.locator(".mg-python")


def run(notebook, source, shows):
    notebook.start(TRYING, source)
    expect(notebook.output(TRYING)).to_contain_text(shows, timeout=PATIENCE)


def wait_until_ready(notebook):
    expect(status(notebook)).to_have_text("Python is ready", timeout=PATIENCE)


def test_run_all_is_advised_only_where_it_helps(notebook):
    advice = message(notebook.page, "Run all")
    notebook.write(1, "depth = 5")
    run(notebook, "sqrt(101)", "NameError")
    expect(advice).to_have_count(0)
    run(notebook, "depth + 1", "'depth' is not defined")
    notebook.write(1, f"{CELLS[0]}\ndepth = 5\ndef f():\n    inner = 1")
    advice.get_by_role("button", name="Run all").click()
    expect(notebook.output(TRYING)).to_contain_text("6")
    run(notebook, "inner", "'inner' is not defined")
    expect(advice).to_have_count(0)


def test_run_all_leads_to_the_cell_at_fault(notebook):
    page = notebook.page
    notebook.write(2, "These are my words\nheight = 4")
    notebook.write(3, "area = 12")
    notebook.select(0)
    expect(notebook.cell(2)).not_to_be_in_viewport()
    notebook.press("Run all")
    expect(notebook.output(2).get_by_text("they go in a text cell")).to_be_in_viewport()
    notebook.select(0)
    message(page, "error in cell 2 of 4").get_by_role("button", name="Show the cell").click()
    expect(notebook.cell(2)).to_be_in_viewport()
    run(notebook, "area", "NameError")
    expect(message(page, "Mend the error in cell 2 of 4 first")).to_be_visible()

    notebook.write(2, CELLS[1])
    notebook.write(TRYING, "1 / 0")  # the last cell cancels no other
    notebook.select(0)
    notebook.press("Run all")
    expect(notebook.output(TRYING).get_by_text("division by zero")).to_be_in_viewport()


def test_advice_on_a_comma_and_on_a_function_comes_in_any_cell(notebook):
    run(notebook, "alpha = 1,5", "Write 1.5 instead of 1,5.")
    run(notebook, "sqrt(101)", "write np.sqrt instead of sqrt")


def test_a_long_output_keeps_its_start_and_its_end(notebook):
    run(notebook, "for i in range(3000): print(i)\nprint('the', 'end')", "the end")
    text = "".join(output["text"] for output in notebook.cells()[TRYING]["outputs"])
    assert re.fullmatch(r"0\n[\d\n]*\n1999\n\[The output is cut.*\]\n2981\n[\d\n]*the end\n", text)
    run(notebook, "for i in range(3000): print(end=f'\\r{i} of 2999')\nprint('!')", "2999 of 2999!")
    expect(notebook.output(TRYING)).not_to_contain_text("cut")


def test_a_request_for_too_much_memory_costs_no_variable(notebook):
    run(notebook, "kept = 7; bytearray(2**31 - 2**20)", "MemoryError")
    run(notebook, "kept * 6", "42")


def test_python_cannot_close_its_worker_unseen(notebook):
    run(notebook, "import js; still = 8; js.close(); 'asked'", "asked")
    run(notebook, "still * 6", "48")


def test_a_full_memory_restarts_python_and_leaves_no_garbage(notebook):
    # Large pieces first, since small ones alone would take most of a minute.
    filling = "while True: x.append(np.empty(10**7 if len(x) < 23 else 10**4))"
    notebook.start(TRYING, f"import numpy as np\nx = []\n{filling}")
    # Only the page can be relied on to say why: Python may have no room left for a traceback.
    said = message(notebook.page, "ran out of memory, so it was restarted")
    expect(said).to_be_visible(timeout=PATIENCE)
    assert not re.search(r"\\u00(0|1[^b])", json.dumps(notebook.cells()))
    run(notebook, "print('α ✓', 'x' in globals())", "α ✓ False")


def test_when_python_dies_the_bar_says_so_and_offers_a_restart(notebook):
    notebook.start(TRYING, "import os; os.abort()")
    expect(status(notebook)).to_contain_text("Python has stopped")
    message(notebook.page, "Python has stopped").get_by_role("button", name="Restart").click()
    expect(status(notebook)).to_have_text("Python is starting…")
    expect(message(notebook.page, "Python has stopped")).to_have_count(0)


@pytest.mark.wide
@pytest.mark.parametrize(
    "source",
    [
        "import os; os._exit(0)",
        "import ctypes; ctypes.string_at(2**32 - 9, 8)",
        "import sys; sys.stdout = None; get_ipython().run_cell = None",
        "get_ipython().run_cell = lambda **_: __import__('sys').exit()",
        "Shut Down Kernel",
    ],
)
def test_after_any_death_a_cell_runs_in_a_new_python(notebook, source):
    run(notebook, "old = 6; old * 7", "42")
    if source == "Shut Down Kernel":
        choose(notebook.page, "Kernel", source)
    else:
        notebook.start(TRYING, f"{source}\n")
        if "run_cell" in source:  # it breaks the next one
            wait_until_ready(notebook)
            notebook.start(TRYING, "1")
    expect(status(notebook)).to_contain_text("Python has stopped")
    notebook.write(TRYING, "print('old' in globals())")
    notebook.page.keyboard.press("Control+Enter")
    expect(notebook.output(TRYING)).to_have_text("False", timeout=PATIENCE)
    wait_until_ready(notebook)


@pytest.mark.wide
@pytest.mark.parametrize(
    "step", ["print(i)", "print(i, end='')", "display(i)", "print('x' * 10**6)"]
)
def test_a_cell_that_prints_without_end_can_be_stopped(notebook, step):
    notebook.start(TRYING, f"for i in range(10**9): {step}")
    stop = message(notebook.page, "prints too much").get_by_role("button", name="Stop")
    stop.wait_for(timeout=PATIENCE)
    notebook.page.wait_for_timeout(3000)
    stop.click()
    notebook.page.get_by_role("button", name="Confirm Kernel Restart").click()
    expect(stop).to_have_count(0)
    assert len(json.dumps(notebook.cells())) < 500_000
    run(notebook, "6 * 7", "42")
