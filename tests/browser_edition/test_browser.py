"""The chapters and the library in the browser edition, with other hosts out of reach."""

import ast
import re
import sys
import time
from contextlib import contextmanager

import nbformat
import numpy as np
import pytest
from playwright.sync_api import expect

from book._tools.browser_edition.drive import PATIENCE, SOON, Notebook
from book._tools.browser_edition.serve import serve
from tests.fixtures.browsing import built, chromium_or_skip, reader
from tests.fixtures.front_end import FrontEnd, follow, texts
from tests.fixtures.places import FIXTURES, ROOT
from tests.fixtures.student import opened

NOTEBOOKS = sorted(path.stem for path in (ROOT / "book").glob("*.ipynb"))
CHAPTER = "07_selection"  # the quickest; `make test-wide` runs them all
LONG_JOB = "import mgcore as mg\nrun = mg.simulate(mg.canonical(1), 500, 'online', {}, 0, 1, rng=0)"
# Press "Run all" in the very moment that it appears, and note all that the page says of Python.
IMPATIENT = """
window.statuses = [];
let pressed = !location.search.includes("=07_");
new MutationObserver(() => {
    const status = document.querySelector(".mg-python")?.textContent;
    if (status && status !== statuses.at(-1)) statuses.push(status);
    const button = !pressed && document.querySelector("[data-jp-item-name=run-all] > *");
    if (!button) return;
    pressed = true;
    for (const kind of ["mousedown", "click"])
        button.dispatchEvent(new MouseEvent(kind, { bubbles: true }));
}).observe(document, { childList: true, subtree: true });"""
# Read a file, whose first save ends just after the storage has said that it is not there.
READ_DURING_A_FIRST_SAVE = """async path => {
    const { contents } = jupyterapp.serviceManager;
    const published = await contents.get(path, { content: true });
    const storage = await contents.defaultDrive.storage, { getItem } = storage;
    let saved = false;
    storage.getItem = async key => {
        const found = await getItem.call(storage, key);
        if (key !== path) return found;
        storage.getItem = getItem;
        saved = !found && Boolean(await contents.save(path, published));
        return found;
    };
    const read = await contents.get(path, { content: true });
    await contents.delete(path);
    return { saved, whole: JSON.stringify(read.content) === JSON.stringify(published.content) };
}"""
LIBRARY = """
import warnings

import mgcore as mg

games = [
    mg.canonical(2, 3),
    mg.grand_canonical(0.5, 1.0, 2, [0.05, 0.1]),
    mg.multi_asset([0.6, 0.9], [0, 0.05]),
]
seed = 2**40 + 1  # more than a 32-bit integer holds
with warnings.catch_warnings(action="ignore", category=mg.UnsettledWarning):
    swept = mg.sweep(games[:2], "simulate", N=30, steps=20, samples=2, rng=seed, workers=1)
    plain = mg.simulate(games[0], 12, "online", 200, 0, 1, rng=seed, plain=True)
numbers = {
    "solve": [x for game in games for x in mg.solve(game).phi],
    "critical_alpha": [mg.critical_alpha(3)],
    "ground_state": [x for g in games for x in mg.ground_state(g, 40, samples=2, rng=seed).phi],
    "effective_dynamics": mg.effective_dynamics(games[0], 6, paths=2000, rng=seed).C[-1],
    "plain": plain.frequencies.ravel(),
    "sweep": swept.H,
    "stored": mg.stored("canonical").select_dtypes("float").sum(),
}
numbers = {name: [float(x) for x in values] for name, values in numbers.items()}
"""


@pytest.fixture(scope="module")
def browser():
    yield from chromium_or_skip()


@pytest.fixture(scope="module")
def host():
    with serve(built("lite/inputs.txt")) as host:
        yield host


def follow_link(page, host, name):
    page.goto(f"{host.url}book/{name}.html")
    link = page.locator("a.mg-run")
    stated, host.sent = int(re.search(r"(\d+) MB", link.inner_text())[1]), 0
    link.click()
    return Notebook(page), stated


def assert_outputs_are_the_stored_ones(notebook, name):
    stored = nbformat.read(ROOT / "book" / f"{name}.ipynb", as_version=4).cells
    pairs = zip(map(texts, notebook.cells()), map(texts, stored), strict=True)
    faults = [f"cell {i} gave {a}\n  but stores {b}" for i, (a, b) in enumerate(pairs) if a != b]
    assert not faults, "\n".join(faults)


@pytest.fixture(scope="module")
def session(browser, host):
    """One visit serves all of the quick tests, since Python takes a while to start."""
    with reader(browser, host) as page:
        page.add_init_script(IMPATIENT)
        notebook, stated = follow_link(page, host, CHAPTER)
        page.wait_for_function("statuses.some(text => /waiting|Running/.test(text))")
        expect(page.locator(".mg-python")).to_have_text("Python is ready", timeout=PATIENCE)
        notebook.wait_until_idle()
        yield notebook, stated, host.sent / 1e6


@pytest.fixture
def notebook(session):
    return session[0]


def test_a_chapter_runs_and_prints_the_stored_text(notebook):
    assert_outputs_are_the_stored_ones(notebook, CHAPTER)
    # The page comes with the stored outputs, so see that every cell has run here, and once.
    code = [cell for cell in notebook.cells() if cell["cell_type"] == "code"]
    assert notebook.printed_by("print(len(In))") == f"{1 + len(code) + 1}\n"


def test_run_all_waits_says_what_it_is_doing_and_stays_at_the_top(notebook):
    statuses = notebook.page.evaluate("statuses")
    assert "Python is starting… Your cells are waiting." in statuses
    stored = nbformat.read(ROOT / "book" / f"{CHAPTER}.ipynb", as_version=4).cells
    status = rf"Running cell (\d+) of {sum(cell.cell_type == 'code' for cell in stored)}\b"
    running = [int(m[1]) for s in statuses if (m := re.match(status, s))]
    assert len(running) > 5 and running == sorted(running)
    expect(notebook.page.locator(".jp-Dialog, .mg-message")).to_have_count(0)
    expect(notebook.page.locator(".jp-Cell h1")).to_be_in_viewport()


def test_the_link_states_the_size_of_the_download(session):
    _, stated, measured = session
    assert measured < 55
    assert stated == pytest.approx(measured, abs=1)


def test_a_chapter_is_found_while_it_is_saved_for_the_first_time(notebook):
    """Jupyter reads a chapter again before it starts Python, and an autosave can come then."""
    result = notebook.result(READ_DURING_A_FIRST_SAVE, "report.ipynb")
    assert result == {"saved": True, "whole": True}


class TestJupyterLite(FrontEnd):
    pass


def test_a_slider_redraws_its_figure(notebook):
    index = notebook.find("Explorer(")[0]
    numbers = notebook.cell(index).locator(".widget-vbox .widget-html-content")
    notebook.cell(index).scroll_into_view_if_needed()
    before = numbers.inner_text()
    notebook.move_slider(index, "End")
    expect(numbers).not_to_have_text(before, timeout=PATIENCE)
    expect(numbers).not_to_contain_text(re.compile("Drawing|could not"), timeout=PATIENCE)
    expect(numbers).to_contain_text(re.compile(r"\d"))


@contextmanager
def without_python(host):
    """For a second tab, which would only slow the tests down by starting its own."""
    host.withheld = "packages.json"
    try:
        yield
    finally:
        host.withheld = None


@contextmanager
def open_link(notebook, link):
    with notebook.page.context.expect_page() as opening:
        follow(notebook, link)
    # Chromium may drop a request to close a tab that is between two pages, and Playwright then
    # waits for ever. So only a tab that has loaded its last page is closed.
    opening.value.wait_for_load_state()
    yield opening.value
    opening.value.close()


@pytest.mark.wide
def test_formulas_are_typeset_and_links_lead_to_their_pages(notebook, host):
    page = notebook.page
    assert page.locator("mjx-container").count() > 20 and page.locator("mjx-merror").count() == 0
    for link, address in {
        "reference/notation.md#top": "book/reference/notation.html#top",
        "student/appendix.md": "book/appendix.html",
        "index.md": "book/index.html",
        "report.ipynb": "lite/notebooks/index.html?path=report.ipynb",
    }.items():
        with without_python(host), open_link(notebook, link) as tab:
            assert tab.url == host.url + address  # at once, with no page in between


@pytest.mark.wide
def test_a_link_leads_to_a_heading_of_another_chapter(notebook, host):
    link = "student/02_model.ipynb#The-effective-agent"
    with without_python(host), open_link(notebook, link) as tab:
        heading = tab.get_by_role("heading", name="The effective agent").first
        expect(heading).to_be_in_viewport(timeout=SOON)


def test_an_edited_cell_runs(notebook):
    index = notebook.find("mg.solve(")[0]
    notebook.start(index, "print(f'edited: {mg.critical_alpha(2):.4f}')")
    expect(notebook.output(index)).to_have_text("edited: 0.3374", timeout=PATIENCE)


def test_a_mistyped_number_is_told_what_to_write(notebook):
    index = notebook.add_cell("code")
    for typed, meant in {"2,28": "2.28", "-0,034": "-0.034", "100%": "1", "−1": "-1"}.items():
        notebook.start(index, f"my_answer = {typed}")
        expect(notebook.output(index)).to_contain_text(f"Write {meant} instead of {typed}.")


@pytest.mark.wide
def test_every_kernel_variant_plays_the_same_games_as_natively(notebook):
    source, native = (FIXTURES / "kernel_cases.py").read_text(encoding="utf-8"), {}
    exec(source, native)
    there = notebook.printed_by(f"cases = {{}}; exec({source!r}, cases); print(cases['digests']())")
    assert ast.literal_eval(there) == native["digests"]() != {}


def test_every_route_gives_the_same_answer_as_natively(notebook):
    """There is no cloudpickle there, and a named tuple's class has other members."""
    source = (FIXTURES / "routes.py").read_text(encoding="utf-8")
    exec(source, native := {"__name__": "__main__"})
    there = notebook.printed_by(
        f"cell = {{'__name__': '__main__'}}; exec({source!r}, cell); print(cell['a_few']())"
    )
    assert ast.literal_eval(there) == native["a_few"]()


def test_the_library_gives_the_same_numbers_as_natively(notebook):
    native = {}
    exec(LIBRARY, native)
    there = ast.literal_eval(notebook.printed_by(f"{LIBRARY}\nprint(numbers)"))
    for name, values in native["numbers"].items():
        np.testing.assert_allclose(there[name], values, 1e-6, 1e-9, equal_nan=False, err_msg=name)


@pytest.mark.wide
def test_completion_and_pip_work_on_the_packed_packages(notebook):
    asking = """code => jupyterapp.shell.currentWidget.sessionContext.session.kernel
        .requestComplete({ code, cursor_pos: code.length }).then(reply => reply.content.matches)"""
    assert "canonical" in notebook.result(asking, "mg.canon", PATIENCE)
    assert notebook.printed_by("%pip install numpy\nprint('there')") == "there\n"


def test_a_sweep_keeps_its_points_among_the_readers_files(notebook):
    sweep = "print(mg.sweep([mg.canonical(a) for a in {}], 'solve', folder='kept', workers=2).c[0])"
    listing = """jupyterapp.serviceManager.contents.get("kept", { content: true }).then(
        folder => folder.content.map(file => [file.name, file.last_modified]))"""
    first, points = notebook.printed_by(sweep.format([1])), notebook.page.evaluate(listing)
    assert notebook.printed_by(sweep.format([1, 2])) == first
    more = notebook.page.evaluate(listing)
    assert points and len(more) == len(points) + 1 and all(point in more for point in points)


@pytest.mark.parametrize(
    "job",
    [
        "simulate(mg.canonical(1), 200_000)",
        "ground_state(mg.canonical(1), 70_000)",
        "effective_dynamics(mg.canonical(1), 1000, paths=5_000_000)",
    ],
)
def test_a_job_too_large_is_refused(notebook, job):
    with pytest.raises(RuntimeError, match=r"would need about [\d,.]+ GB"):
        notebook.printed_by(f"import mgcore as mg; mg.{job}")


@pytest.mark.wide
def test_a_reload_shows_the_picture_of_a_figure_with_sliders(notebook, host):
    index = notebook.find("Explorer(")[0]
    note = "area => getComputedStyle(area, '::after').content"
    assert notebook.output(index).evaluate(note) == "none"  # it is alive here
    notebook.wait_until_saved()
    with without_python(host), notebook.page.context.new_page() as page:
        page.goto(notebook.page.url)
        again = Notebook(page)
        expect(again.show(index).locator("img")).to_be_visible()
        expect(again.cell(index)).not_to_contain_text("Loading widget")
        assert "Press “Run all”" in again.output(index).evaluate(note)


@pytest.fixture
def students(browser, host):
    with reader(browser, host) as page:
        yield opened(page, host)


@pytest.mark.wide
def test_stop_ends_a_long_job_and_an_exercise_then_works_by_itself(students):
    notebook, exercise = students, students.find("my_answer = None")[0]
    blank, index = notebook.cells()[exercise]["source"], notebook.add_cell("code")
    notebook.start(index, f"before_stop = 1\n{LONG_JOB.format(10**9)}")
    expect(notebook.output(index)).to_contain_text("%|", timeout=PATIENCE)
    notebook.press("Stop")
    notebook.page.get_by_role("button", name="Confirm Kernel Restart").click()

    def reply(value, words):
        notebook.start(exercise, blank.replace("None", value))
        expect(notebook.output(exercise)).to_contain_text(words, timeout=PATIENCE)
        return notebook.output(exercise).locator("p").first

    expect(reply("mg.critical_alpha(2)", "✗ Not yet: 0.3374")).to_have_css("border-style", "dashed")
    assert notebook.printed_by("print('before_stop' in globals())") == "False\n"
    expect(reply("np.sqrt(1)", "✓ Correct")).to_have_css("border-style", "solid")
    expect(notebook.output(exercise)).to_contain_text("Answer: 1.")
    reply("1,0", "Write 1.0 instead of 1,0.")
    reply("panels", "NameError")  # a cell above imports it
    expect(notebook.page.get_by_role("alert")).to_contain_text("press Run all")
    assert not re.search(r"[\w+/]{40}", notebook.cell(exercise).inner_text())


@pytest.mark.wide
@pytest.mark.parametrize("name", NOTEBOOKS)
def test_every_notebook_prints_the_stored_text(browser, host, name, capsys):
    with reader(browser, host) as page:
        notebook, _ = follow_link(page, host, name)
        began = time.perf_counter()
        notebook.run_all(4 * PATIENCE)
        seconds = time.perf_counter() - began
        with capsys.disabled():  # and to stderr, since pytest-xdist drops a worker's stdout
            print(f"\n{name}: Run all took {seconds:.0f} s, start included", file=sys.stderr)
        assert_outputs_are_the_stored_ones(notebook, name)
