"""The browser's own Print gives a whole notebook, or says on its first page that it does not."""

import io
import re
import unicodedata
from itertools import pairwise

import pytest
from playwright.sync_api import expect
from pypdf import PdfReader

from book._tools.browser_edition import edition
from book._tools.browser_edition.drive import Notebook
from tests.fixtures.browsing import chromium_or_skip, reader
from tests.fixtures.places import ROOT
from tests.fixtures.student import CHAPTER, host_without_python, opened, reasoning

browser = pytest.fixture(scope="module")(chromium_or_skip)
host = pytest.fixture(scope="module")(host_without_python)
NOTICE = "This print is incomplete"
NEVER_IDLE = "window.requestIdleCallback = () => 1"
LOADED = "document.fonts.ready.then(() => {})"
PROSE = """() => [...document.querySelectorAll(".jp-MarkdownOutput")].flatMap(text => {
    const walk = document.createTreeWalker(text, NodeFilter.SHOW_TEXT), found = [];
    while (walk.nextNode())
        if (!walk.currentNode.parentElement.closest("details, mjx-container"))
            found.push(walk.currentNode.data);
    return found;
})"""


@pytest.fixture
def page(browser, host):
    with reader(browser, host) as page:
        yield page


def letters(text):
    return re.sub(r"[^a-zA-Z0-9ω]", "", unicodedata.normalize("NFKC", text))


def printed(page, **paper):
    sheets = PdfReader(io.BytesIO(page.pdf(**paper))).pages
    return [letters(sheet.extract_text()) for sheet in sheets], sheets


def typeset(notebook):
    expect(notebook.page.locator("mjx-container").first).to_be_attached()
    notebook.result(f"() => {LOADED}")


def spans_a_break(part, pages):
    """A page's formulas come last in its text, so they may stand inside a sentence that goes on."""
    return any(
        after.startswith(part[cut:]) and part[:cut] in before
        for before, after in pairwise(pages)
        for cut in range(1, len(part))
    )


def lost(notebook, pages):
    """The lines of unfolded code, and the runs of prose, that a print lacks."""
    code = [
        line
        for cell in notebook.cells()
        if cell["cell_type"] == "code"
        and not cell["metadata"].get("jupyter", {}).get("source_hidden")
        for line in cell["source"].splitlines()
    ]
    text, prose = "".join(pages), map(letters, notebook.page.evaluate(PROSE))
    parts = [*map(letters, code), *(part for part in prose if not spans_a_break(part, pages))]
    return [part for part in parts if text.count(part) < parts.count(part)]


@pytest.mark.before_publishing
def test_a_print_is_whole_also_if_the_browser_is_never_idle(page, host):
    page.emulate_media(color_scheme="dark")
    page.add_init_script(NEVER_IDLE)
    notebook = opened(page, host)
    expect(notebook.cell(0).locator("h1")).to_be_visible()
    early = "".join(printed(page)[0])
    assert early.startswith(letters(NOTICE)) or early.count("Yourreasoning") == 3

    words = reasoning(notebook)
    steps = [f"step_{number}_of_many = 1" for number in range(120)]  # an editor draws those in view
    remark = f"my_answer = 2.28  # {'a long remark ' * 15}that ends here"
    notebook.write(words - 1, "\n".join([*steps, remark]))
    notebook.write(words, "My reasoning has $\\omega$ in it.")
    page.keyboard.press("Shift+Enter")
    expect(notebook.cell(words).locator("mjx-container")).to_be_attached()
    notebook.show(0)
    typeset(notebook)
    for paper in ("A4", "Letter"):
        pages, sheets = printed(page, format=paper)
        text = "".join(pages)
        assert lost(notebook, pages) == []
        assert not re.search(f"{letters(NOTICE)}|Freshcopy|omega", text)
        assert "ω" in text.partition("Myreasoninghas")[2]
        assert sum(len(sheet.images) for sheet in sheets) >= 3


@pytest.mark.wide
def test_no_line_is_lost_wherever_the_page_breaks(page, host):
    notebook = opened(page, host)
    notebook.show(len(notebook.cells()) - 1)
    typeset(notebook)
    for height in range(240, 300, 3):  # less than a line apart
        pages, _ = printed(page, width="210mm", height=f"{height}mm")
        assert lost(notebook, pages) == [], height


@pytest.mark.wide
@pytest.mark.parametrize("path", sorted((ROOT / "book").glob("*.ipynb")), ids=lambda p: p.stem)
def test_every_notebook_prints_whole(page, host, path):
    notebook = opened(page, host, f"student/{path.name}")
    typeset(notebook)
    for paper in ("A4", "Letter"):
        pages, _ = printed(page, format=paper)
        assert lost(notebook, pages) == [] and letters(NOTICE) not in pages[0]


@pytest.mark.wide
def test_answers_that_were_folded_away_are_printed(page, host):
    notebook = opened(page, host)
    words = reasoning(notebook)
    notebook.type(words, " Folded words.")
    notebook.type(words - 1, "  # folded code")
    for index in (words, words - 1):
        notebook.select(index)
        notebook.cell(index).locator(".jp-InputCollapser").click()
        expect(notebook.cell(index).locator(".jp-InputPlaceholder")).to_be_visible()
    notebook.select(words + 1)
    page.keyboard.press("ArrowLeft")  # collapses the next exercise under its heading
    expect(notebook.cell(words + 2)).to_be_hidden()
    text = "".join(printed(page)[0])
    assert "Foldedwords" in text and "foldedcode" in text and "checkexercisemyanswer12" in text


@pytest.mark.wide
def test_on_a_slow_machine_every_print_is_whole_or_says_so(page, host):
    page.context.new_cdp_session(page).send("Emulation.setCPUThrottlingRate", {"rate": 6})
    page.goto(host.url + edition.address(f"student/{CHAPTER}"))
    incomplete = 0
    while (pages := printed(page, format="A4")[0])[0].startswith(letters(NOTICE)):
        incomplete += 1
        assert incomplete < 200
        page.wait_for_timeout(100)
    text = "".join(pages)
    assert incomplete and text.count("Yourreasoning") == 3 and "alpha2What" not in text
    assert lost(Notebook(page), pages) == []
