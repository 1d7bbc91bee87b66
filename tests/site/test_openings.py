"""A chapter's first screen, and where its folded code stands."""

import re

import pytest
from playwright.sync_api import expect

from book._tools.browser_edition.serve import serve
from tests.fixtures.browsing import built, chromium_or_skip, reader
from tests.fixtures.places import ROOT
from tests.fixtures.support import quick_and_wide

browser = pytest.fixture(scope="module")(chromium_or_skip)
CHAPTERS = sorted(path.stem for path in (ROOT / "book").glob("0*.ipynb"))
TALLEST = ["04_grand_canonical", "07_selection"]
LAPTOP = {"width": 1366, "height": 768}
SECTIONS = re.compile(r"(?s)<h2>.*</article>")
# For each figure: how much code its cell shows, and the fold that follows it and its caption.
CODE_OF_FIGURES = """figures => figures.map((figure) => {
    const cell = figure.closest(".cell");
    let next = cell.nextElementSibling;
    if (next?.matches(".mg-caption")) next = next.nextElementSibling;
    const fold = next?.matches("details:not([open])") ? next.textContent : "";
    return [cell.querySelectorAll(":not(.answer) > summary, .cell_input").length, fold];
})"""


@pytest.fixture(scope="module", params=quick_and_wide(CHAPTERS, TALLEST))
def page(browser, request):
    """A chapter with only its opening typeset, since the rest takes seconds."""
    name = f"book/{request.param}.html"
    html = (built(name) / name).read_text(encoding="utf-8")
    body = SECTIONS.sub(lambda sections: sections[0].replace("\\", ""), html)
    with serve(built(name)) as host, reader(browser, host, viewport=LAPTOP) as page:
        page.route(f"**/{name}", lambda route: route.fulfill(body=body, content_type="text/html"))
        page.goto(host.url + name)
        page.evaluate("async () => { await MathJax.startup.promise; await document.fonts.ready; }")
        yield page


def test_the_question_the_controls_and_the_whole_picture_fit_a_laptop(page):
    page.evaluate("scrollTo({top: 0, behavior: 'instant'})")
    question = page.locator("article p strong").first
    picture = page.locator(".mg-explorer img").first.bounding_box()
    controls = page.locator(".mg-explorer .mg-control").first.bounding_box()
    assert question.inner_text().endswith("?")
    assert 0 < question.bounding_box()["y"] < controls["y"] < picture["y"]
    assert picture["height"] > 200 and picture["y"] + picture["height"] <= LAPTOP["height"]


def test_the_link_to_run_it_stays_within_the_top_bar(page):
    built("lite/inputs.txt")
    bar, link = (page.locator(part).bounding_box() for part in (".bd-header-article", "a.mg-run"))
    assert bar["y"] <= link["y"] and link["y"] + link["height"] <= bar["y"] + bar["height"]


def test_no_code_stands_before_the_first_picture_and_each_figures_follows_it(page):
    first = page.locator("article :is(summary, pre, .mg-figure)").first
    assert "mg-figure" in (first.get_attribute("class") or "")
    figures = page.locator(".mg-figure:visible").evaluate_all(CODE_OF_FIGURES)
    assert {shown for shown, _ in figures} == {0}
    assert all(re.search(r"\b(show|Explorer)\(", fold) for _, fold in figures)


def test_keys_open_the_code_and_a_screen_reader_hears_what_a_fold_does(page):
    link, code = page.locator("article summary").first, page.locator("article pre").first
    expect(link).to_have_accessible_name("Show the code", timeout=5000)
    expect(page.locator(".tag_solution summary").first).to_have_accessible_name("Show the solution")
    expect(code).to_be_hidden()
    link.press("Enter")
    expect(code).to_be_visible()
    expect(code).to_contain_text("import mgcore as mg")
    expect(link).to_have_accessible_name("Hide the code")
    link.press("Space")
    expect(code).to_be_hidden()


@pytest.mark.parametrize("chapter", CHAPTERS)
def test_a_solution_is_folded_once(chapter):
    """The stored output has a fold of its own, for Jupyter."""
    name = f"book/{chapter}.html"
    html = (built(name) / name).read_text(encoding="utf-8")
    assert "tag_solution" in html and "Solution</summary>" not in html
    assert html.count("<details") == html.count("</details>")
