"""The site's search: what it finds, in which order, and what it quotes."""

import re

import pytest
from playwright.sync_api import expect

from book._tools.browser_edition.serve import serve
from tests.fixtures.browsing import SITE, built, chromium_or_skip, reader
from tests.fixtures.support import quick_and_wide

browser = pytest.fixture(scope="module")(chromium_or_skip)
DEFINED_IN = {
    "volatility": "01_introduction",
    "Frequencies": "01_introduction",
    "susceptibility": "02_model",
    "stiffness": "02_model",
    "Onsager reaction": "02_model",
    "symmetric phase": "03_canonical",
    "critical point": "03_canonical",
    "speculator": "04_grand_canonical",
    "soft projection": "07_selection",
    "gain": "08_classic",
}
MANY_RESULTS = ["predictability", "volatility", "alpha", "χ", "figure", "plot", "frac", "label"]
# What a reader types, and what the row of the notation page then says.
PAPERS_WORDS = {
    "φ_out": "never trade",
    "TTI": "Stationary",
    "phi_out": "never trade",
    "phi out": "never trade",
    r"\phi_{\rm out}": "never trade",
    "f_ns": "frequency",
    "fns": "frequency",
    "anomalous response": "transition",
    "idle fraction": "inactive",
    "varphi": "inactive",
    "GCMG": "grand-canonical",
    "Toeplitz": "Stationary",
}


@pytest.fixture(scope="module")
def search(browser):
    """Types a query, and returns the results."""
    with serve(built("search.html")) as host, reader(browser, host) as page:
        page.goto(f"{host.url}search.html")

        def search(query):
            box = page.locator("article, .bd-search-container").get_by_role("searchbox").first
            box.fill(query)
            with page.expect_navigation():
                box.press("Enter")
            expect(page.locator(".search-summary")).not_to_be_empty()
            return page.locator("#search-results li")

        yield search


def result_in(results, name):
    return results.filter(has=results.page.locator(f"a[href*='{name}.html']")).first


@pytest.mark.parametrize("term", quick_and_wide(list(DEFINED_IN), ["volatility"]))
def test_a_term_finds_its_definition_first(search, term):
    results = search(term)
    assert DEFINED_IN[term] in results.first.locator("a").get_attribute("href")
    expect(results.first.locator(".context")).to_contain_text(re.compile(term[:-3], re.I))


@pytest.mark.parametrize("query", quick_and_wide(MANY_RESULTS, ["predictability"]))
def test_no_result_shows_tex_or_plotting_code(search, query):
    results = search(query)
    assert results.count() > 0
    pages = results.filter(has_not_text="(Python ")
    expect(pages.locator(".context")).to_have_count(pages.count())
    expect(results.locator(".math:not(:has(mjx-container)), mjx-merror")).to_have_count(0)
    unwanted = r"\\[(\[a-z]|\$|\bax\.|\.plot\(|panels\(|(?:Show|Hide) the"
    assert [text for text in results.all_inner_texts() if re.search(unwanted, text)] == []


@pytest.mark.parametrize("query", quick_and_wide(list(PAPERS_WORDS), ["φ_out"]))
def test_the_papers_words_find_their_row_of_the_notation(search, query):
    results = search(query)
    assert results.count() > 0
    row = result_in(results, "notation")
    expect(row.locator(".context")).to_contain_text(PAPERS_WORDS[query])
    assert row.locator("a").get_attribute("href").endswith("#the-paper-s-words-and-ours")


@pytest.mark.wide
def test_plotting_code_is_not_searched_and_the_library_is(search):
    assert search("set_ylabel").count() == 0
    expect(search("critical_alpha").first).to_contain_text("Python function")


@pytest.mark.parametrize(
    ("query", "number"),
    [("speculators 2.30", "2.30"), pytest.param("1.88", "1.88", marks=pytest.mark.wide)],
)
def test_a_number_is_found_and_shown_in_its_sentence(search, query, number):
    results = search(query)
    chapter = result_in(results, "04_grand_canonical")
    expect(chapter.locator(".context")).to_contain_text(number)
    assert results.count() < 10


@pytest.mark.parametrize(
    "query", quick_and_wide(["eq. 72", "72", "(72)", "Equation (72)", "eq72"], ["eq. 72"])
)
def test_the_papers_number_leads_to_its_equation(search, query):
    first = search(query).first
    expect(first.locator(".context mjx-container")).to_be_visible()
    page = first.page.context.new_page()
    page.goto(first.locator("a").evaluate("link => link.href"))
    expect(page.locator("div.math:target")).to_be_in_viewport()
    expect(page.locator(":target + .paper-equation")).to_contain_text("(72)")
    page.close()


def test_each_of_the_papers_equations_and_ours_has_a_place(search):
    results = search("eq. (4.4)")
    assert results.first.locator("a").get_attribute("href").endswith("#equation-4-4")
    places = results.page.evaluate("EQUATIONS")
    assert {str(number) for number in range(1, 105)} <= {number for number, *_ in places}
    texts = {name: (SITE / f"{name}.html").read_text("utf-8") for name in {p[1] for p in places}}
    assert [place for place in places if f'id="{place[2]}"' not in texts[place[1]]] == []


def test_accents_do_not_matter(search):
    bare, accented = (search(name).locator("> a").all_inner_texts() for name in ("Perez", "Pérez"))
    assert bare == accented != []


@pytest.mark.parametrize("query", quick_and_wide(["constructor", "__proto__"], ["constructor"]))
def test_a_word_that_javascript_knows_is_searched_as_any_other(search, query):
    expect(search(query).page.locator(".search-summary")).to_contain_text(
        re.compile("Search f|did")
    )
