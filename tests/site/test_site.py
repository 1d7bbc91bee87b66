"""The built site in a real browser, served under a sub-path as GitHub Pages would."""

import csv
import io
import itertools
import json
import re
import zipfile
from contextlib import ExitStack, contextmanager
from functools import cache
from urllib.parse import urljoin, urlparse

import nbformat
import pytest
from playwright.sync_api import expect
from pypdf import PdfReader

from book._tools.browser_edition.serve import serve
from tests.fixtures.browsing import SITE, built, chromium_or_skip, reader
from tests.fixtures.places import ROOT
from tests.fixtures.support import quick_and_wide

CHAPTERS = sorted(path.stem for path in (ROOT / "book").glob("0*.ipynb"))
PAGES = ["index", *CHAPTERS, "report", "appendix"]
PAGES += sorted(f"reference/{path.stem}" for path in (ROOT / "book" / "reference").glob("*.md"))
PHONE = {"viewport": {"width": 375, "height": 740}, "has_touch": True, "is_mobile": True}
INSIDE_BINARIES = "OpenBLAS HiGHS SuperLU FreeType libtiff libwebp libffi zstd"
PIXELS = """async image => {
    await image.decode();
    const canvas = new OffscreenCanvas(image.naturalWidth, image.naturalHeight);
    const context = canvas.getContext("2d");
    context.drawImage(image, 0, 0);
    const { data } = context.getImageData(0, 0, canvas.width, canvas.height);
    return data.reduce((hash, byte) => (hash * 31 + byte) | 0, 0);
}"""


def picture(explorer):
    """A hash of its pixels, once they have caught up with the controls."""
    expect(explorer.locator("img")).not_to_have_attribute("aria-busy", "true")
    return explorer.locator("img").evaluate(PIXELS)


@pytest.fixture(scope="module")
def host():
    with serve(built("book/index.html")) as host:
        yield host


@pytest.fixture(scope="module")
def browser():
    yield from chromium_or_skip()


@contextmanager
def opened(browser, host, name, typeset=False, **device):
    """Typesetting takes most of the time that a page needs to load, so few tests ask for it."""
    lines = []
    with reader(browser, host, **device) as page:
        page.on("console", lambda line: lines.append(line))
        if not typeset:
            page.route("**/mathjax/**", lambda route: route.fulfill(body=""))
        page.goto(urljoin(f"{host.url}book/", name))
        page.evaluate("async () => { await window.MathJax?.startup?.promise; }")
        yield page
        errors = [line for line in lines if line.type == "error"]
        assert [e.text for e in errors if not e.location["url"].endswith("/favicon.ico")] == []


@pytest.fixture
def visit(browser, host):
    with ExitStack() as pages:
        yield lambda name, **options: pages.enter_context(opened(browser, host, name, **options))


@pytest.mark.parametrize("name", quick_and_wide(PAGES, ["index", "09_variants", "reference/api"]))
def test_a_page_is_whole_and_fits_a_phone(visit, name):
    page = visit(f"{name}.html", typeset=True, color_scheme="dark", **PHONE)
    if name in (*CHAPTERS, "report"):
        assert_offers_to_run_and_loads_nothing_for_it(page, name)
    if name in CHAPTERS:
        assert_figures_can_be_downloaded(page)
    assert page.locator("mjx-merror, .math:not(:has(mjx-container)), .stderr").count() == 0
    assert page.locator("mjx-container [style*='color: red']").count() == 0  # an unknown command
    prose = page.locator("article :is(p, td, li):not(:has(code), dd *)").all_text_contents()
    assert [text for text in prose if "$" in text or "**" in text] == []
    for image in page.locator("article img").all():
        assert len(image.get_attribute("alt")) > 30
        assert image.evaluate("image => image.decode().then(() => image.naturalWidth)") > 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    # A numbered formula leaves as much blank on its left as its number takes on its right.
    wide = "all => all.filter(e => e.scrollWidth > e.clientWidth + 45).map(e => e.textContent)"
    assert page.locator("div.math").evaluate_all(wide) == []


def test_every_link_within_the_site_finds_its_page_and_its_anchor():
    pages = {built("book/index.html") / "book" / f"{name}.html" for name in PAGES}
    read = cache(lambda path: path.read_text(encoding="utf-8"))
    broken = []
    for path in pages:
        for link in map(urlparse, set(re.findall(r'<a [^>]*href="([^"]+)"', read(path)))):
            target = (path.parent / link.path).resolve() if link.path else path
            if link.scheme:
                continue
            if not target.exists() or (
                link.fragment and f'id="{link.fragment}"' not in read(target)
            ):
                broken.append((path.name, link.geturl()))
    assert broken == []


@pytest.mark.parametrize("name", quick_and_wide(CHAPTERS, ["03_canonical", "08_classic"]))
def test_every_slider_changes_its_figure(visit, name):
    page = visit(f"{name}.html")
    explorers = page.locator(".mg-explorer").all()
    assert explorers
    for explorer in explorers:
        expect(explorer).to_contain_text("precomputed grid")
        numbers, frames = explorer.locator(".mg-numbers"), 1
        for control in explorer.locator(".mg-control").all():
            stops = json.loads(control.get_attribute("data-stops"))
            frames *= len(stops)
            if re.search(r"patterns per agent|per pattern|α", control.inner_text().split("\n")[0]):
                assert len(stops) >= 15
            pixels, texts = set(), []
            for index in sorted({0, 1, len(stops) - 1}):
                if len(stops) == 2 or not stops[0][-1].isdigit():
                    control.get_by_role("radio", name=stops[index], exact=True).check()
                else:
                    control.get_by_role("slider").fill(str(index))
                    expect(control.locator("output")).to_have_text(stops[index])
                pixels.add(picture(explorer))
                texts.append(numbers.inner_text())
            assert len(pixels) == min(len(stops), 3) and texts[0] != texts[-1]
        folder = SITE / "book" / explorer.get_attribute("data-frames")
        assert {path.stem for path in folder.glob("*.webp")} == set(map(str, range(frames)))


@pytest.mark.wide
def test_every_equation_of_the_paper_is_two_clicks_from_the_welcome_page(visit):
    page = visit("index.html", typeset=True)
    page.get_by_role("link", name="Every equation").click()
    page.wait_for_url("**/report.html#every-equation")
    page.evaluate("async () => { await MathJax.startup.promise; await document.fonts.ready; }")
    page.wait_for_timeout(1500)  # for the scrolling to end
    expect(page.get_by_role("heading", name="Every equation")).to_be_in_viewport()
    listed = set()
    for numbers in page.locator("#every-equation tr:has(a) td:first-child").all_text_contents():
        for first, last in re.findall(r"(\d+)(?:–(\d+))?", numbers):
            listed |= set(range(int(first), int(last or first) + 1))
    assert listed == set(range(1, 105))
    page.get_by_role("link", name="(4.8)").click()
    page.wait_for_url("**/04_grand_canonical.html*")
    page.evaluate("async () => { await MathJax.startup.promise; await document.fonts.ready; }")
    page.wait_for_timeout(1500)
    expect(page.locator("div.math", has_text="(4.8)")).to_be_in_viewport()


def test_the_welcome_page_has_an_icon_a_link_to_the_equations_and_explains_its_figure(visit):
    page = visit("index.html")
    assert page.get_by_role("link", name="Every equation").count() == 1
    (icon,) = page.locator("link[rel~=icon]").evaluate_all("all => all.map(link => link.href)")
    assert page.request.get(icon).headers["content-type"].startswith("image/")
    assert all(rf"\phi_{a}" in page.locator("#what-we-found").text_content() for a in range(3))


def test_a_position_shows_its_own_numbers_and_is_kept_in_the_url(visit):
    page = visit("04_grand_canonical.html?grand-canonical.S=3&grand-canonical.epsilon=0.001")
    explorer = page.locator("#grand-canonical")
    expect(explorer.locator(".mg-numbers")).to_contain_text("critical nₛ = 1.692")
    explorer.locator("input[name$='.S']").press("Home")
    page.wait_for_url("**grand-canonical.S=1*")
    again = visit(page.url).locator("#grand-canonical")
    expect(again.locator(".mg-numbers")).to_contain_text("critical nₛ = 4.145")
    assert picture(again) == picture(explorer)


@pytest.mark.wide
def test_nonsense_in_the_url_is_ignored(visit):
    plain = visit("03_canonical.html").locator("#canonical output").all_inner_texts()
    page = visit("03_canonical.html?canonical.S=<b>x&canonical.alpha=Infinity")
    assert page.locator("#canonical output").all_inner_texts() == plain and plain[-1] == "3"


def test_touch(visit):
    page = visit("03_canonical.html", **PHONE)
    explorer, slider = page.locator("#canonical"), page.locator("input[name='canonical.S']")
    before = picture(explorer)
    slider.tap(position={"x": slider.bounding_box()["width"] - 4, "y": 15})
    expect(slider.locator("+ output")).to_have_text("8")
    assert picture(explorer) != before
    page.evaluate("scrollTo({top: 0, behavior: 'instant'})")
    page.locator("button.primary-toggle:visible").tap()
    expect(page.get_by_role("link", name="5. Games with K assets")).to_be_in_viewport()


def test_on_a_phone_the_contents_close_on_the_section_that_is_tapped(visit):
    page = visit("05_assets.html", **PHONE)
    for title in ("Exercises", "The projection, with unequal stiffness"):
        page.evaluate("scrollTo({top: 0, behavior: 'instant'})")
        page.locator("button.secondary-toggle:visible").tap()
        page.locator("dialog[open]").get_by_role("link", name=title).first.tap()
        expect(page.locator("dialog[open]")).to_have_count(0)
        expect(page.get_by_role("heading", name=title).first).to_be_in_viewport()


def test_a_page_in_the_dark_is_printed_as_in_the_light(visit):
    def inks(page):
        sheets = PdfReader(io.BytesIO(page.pdf(page_ranges="1-2"))).pages
        operations = (step for sheet in sheets for step in sheet.get_contents().operations)
        return {tuple(colour) for colour, operator in operations if operator == b"rg"}

    page = visit("01_introduction.html", color_scheme="dark")
    dark = inks(page)
    expect(page.locator("html")).to_have_attribute("data-theme", "dark")
    page.emulate_media(color_scheme="light")
    expect(page.locator("html")).to_have_attribute("data-theme", "light")
    assert dark == inks(page) and min(map(max, dark)) < 0.25


def assert_figures_can_be_downloaded(page):
    figures = page.locator(".mg-figure").all()
    assert figures
    for figure in figures:
        svg, table = (
            page.request.get(link.evaluate("link => link.href")).text()
            for link in (figure.get_by_role("link", name=kind) for kind in ("SVG", "CSV"))
        )
        assert "<svg" in svg
        assert len(list(csv.DictReader(io.StringIO(table)))) >= 5


def assert_offers_to_run_and_loads_nothing_for_it(page, name):
    built("lite/inputs.txt")
    link = page.locator("a.mg-run")
    expect(link).to_be_in_viewport()
    expect(link).to_have_text(re.compile(r"^Run and edit \d+ MB download$"))
    assert link.get_attribute("href") == f"../lite/notebooks/index.html?path={name}.ipynb"
    served = nbformat.read(SITE / "lite" / "files" / f"{name}.ipynb", as_version=4)
    assert served == nbformat.read(ROOT / "book" / f"{name}.ipynb", as_version=4)
    loaded = page.evaluate("performance.getEntriesByType('resource').map(entry => entry.name)")
    assert loaded and [url for url in loaded if "/lite/" in url] == []


def test_the_site_is_small_and_carries_its_licences():
    built("lite/inputs.txt")
    assert sum(path.stat().st_size for path in SITE.rglob("*") if path.is_file()) < 155e6
    pages, edition = (
        (folder / "licences.txt").read_text(encoding="utf-8") for folder in (SITE, SITE / "lite")
    )
    assert all(name in pages for name in ("MathJax", "Bootstrap", "sphinx-book-theme"))
    packs = (
        (SITE / "lite" / "python").glob("*/*-any.*.packed"),
        (SITE / "lite" / "python").glob("*/*_wasm32.*.packed"),
    )
    wheels = [path.name.rsplit(".", 2)[0] for path in itertools.chain(*packs)]
    others = ["Mozilla Public License", "PYTHON SOFTWARE FOUNDATION", "@jupyterlab/notebook"]
    others += [f"\n{name}, inside the compiled modules\n" for name in INSIDE_BINARIES.split()]
    unnamed = {name.split("-")[0] for name in wheels + others if name not in edition}
    # The last two come inside the wheel of JupyterLite's kernel, under its licence.
    assert unnamed == {"mgcore", "ipykernel", "piplite"}
    assert "jupyterlite_pyodide_kernel" in edition


def test_the_welcome_page_leads_to_the_student_edition_and_the_downloads(visit):
    built("lite/inputs.txt")
    page = visit("index.html")
    student = page.get_by_role("link", name="Open the student edition")
    assert student.get_attribute("href").endswith("?path=student/start.ipynb")
    kit, whole, bare = (
        page.request.get(link.evaluate("link => link.href")).body()
        for link in page.locator(".mg-downloads a").all()
    )
    assert whole[:5] == bare[:5] == b"%PDF-" and len(bare) < len(whole)
    names = zipfile.ZipFile(io.BytesIO(kit)).namelist()
    for name in ("student/03_canonical.ipynb", "marking/collect.py"):
        assert f"mgcore-course/{name}" in names


def test_a_solution_shows_its_explanation_once_and_typeset(visit):
    solution = visit("03_canonical.html", typeset=True).locator(".tag_solution").first
    explanation = solution.get_by_text("Try the top two")
    expect(explanation).to_be_hidden()
    solution.locator("summary").click()
    expect(explanation).to_be_visible()
    expect(explanation.locator("mjx-container").first).to_be_visible()
    expect(solution.locator("pre")).to_contain_text("answer(mg.project([0.9, 0.5, -0.3])[0], ...)")
