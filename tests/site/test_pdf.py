"""The printed book: its contents are right, and nothing in it needs a screen."""

import io
import re

import nbformat
import pytest
import yaml
from pypdf import PdfReader

from book._tools.pdf import printing
from tests.fixtures.browsing import built, chromium_or_skip, watched
from tests.fixtures.places import ROOT

browser = pytest.fixture(scope="module")(chromium_or_skip)
SCREEN_TALK = (
    r"(?i).{0,40}\b(?:slider|button|click|drag\b|press\b|download|run and edit|your browser"
    r"|(?:show|hide) the (?:solution|plotting|code|imports|check)).{0,40}"
)


@pytest.fixture(scope="module")
def page(browser):
    built("book/index.html")
    page = printing.open_for_paper(browser, printing.single_page())
    with watched(page.context):
        yield page


@pytest.fixture(scope="module")
def sheets(page):
    """The text of each printed page. Its footer comes last, which not every Chromium does."""
    reader = PdfReader(io.BytesIO(printing.with_page_numbers(page)))
    return [
        re.sub(rf"(?s)^({number})\n(.*)", r"\2\n\1", sheet.extract_text())
        for number, sheet in enumerate(reader.pages, 1)
    ]


def letters(text):
    return re.sub(r"\W", "", text.replace("ﬁ", "fi").replace("ﬂ", "fl").replace("ﬀ", "ff"))


def bookmarks(outline):
    for entry in outline:
        yield from bookmarks(entry) if isinstance(entry, list) else [entry]


def headings():
    """The titles and sections of the book's sources, in order."""
    parts = yaml.safe_load((ROOT / "_toc.yml").read_text(encoding="utf-8"))["parts"]
    for chapter in (chapter for part in parts for chapter in part["chapters"]):
        (path,) = ROOT.glob(f"{chapter['file']}.*")
        text = path.read_text(encoding="utf-8")
        if path.suffix == ".ipynb":
            cells = nbformat.reads(text, as_version=4).cells
            text = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
        yield from re.findall(r"^(##?) (.+)", re.sub(r"(?s)```.*?```", "", text), re.M)


@pytest.mark.before_publishing
def test_the_published_pdf_is_whole_and_has_every_heading():
    reader = PdfReader(built("downloads/mgcore.pdf") / "downloads" / "mgcore.pdf", strict=True)
    remaining = bookmarks(reader.outline)
    for level, heading in [("#", "Welcome"), *headings()]:
        found = (mark for mark in remaining if letters(mark.title).endswith(letters(heading)))
        bookmark = next(found, None)
        assert bookmark, f"The PDF lacks the heading {heading!r}, or has it out of order."
        number = reader.get_destination_page_number(bookmark)
        if level == "#":
            assert letters(heading) in letters(reader.pages[number].extract_text())
    assert number >= len(reader.pages) - 2
    assert str(len(reader.pages)) in reader.pages[-1].extract_text().splitlines()  # the footer


@pytest.mark.before_publishing
def test_its_links_reach_the_equation_that_they_name_and_no_file():
    reader = PdfReader(built("downloads/mgcore.pdf") / "downloads" / "mgcore.pdf")
    links = [link.get_object() for sheet in reader.pages for link in sheet.get("/Annots", [])]
    addresses = [link["/A"]["/URI"] for link in links if "/A" in link]
    assert addresses and [a for a in addresses if not a.startswith("http")] == []
    # Many equations share a section, so links to sections would reach far fewer places.
    report = (ROOT / "book" / "report.ipynb").read_text(encoding="utf-8")
    named = set(re.findall(r"\[\((\w)\.(\d+)\)[^]]*\]\(", report))
    places = {f"/equation-{chapter}-{number}".lower() for chapter, number in named}
    assert len(places) > 20 and places <= set(reader.named_destinations)


@pytest.mark.wide
def test_the_contents_give_the_page_of_each_heading(page, sheets):
    entries = page.locator(".mg-contents a:not(:has(.math))").evaluate_all(
        "links => links.map((a) => [a.textContent, a.lastChild.textContent])"
    )
    assert len(entries) > 100
    for line, number in entries:
        assert letters(line) in letters("".join(sheets[1:4]))
        sheet = sheets[int(number) - 1]
        assert letters(line.removesuffix(number)) in letters(sheet)
        assert sheet.rstrip().endswith(number)  # the footer
    numbers = [int(number) for _, number in entries]
    assert numbers == sorted(numbers) and numbers[0] > 3


@pytest.mark.wide
def test_it_begins_with_a_title_page(sheets):
    assert letters(sheets[0]).startswith("StrategyfrequenciesinMinorityGames")
    assert "withthesolutions" in letters(sheets[0]) and sheets[1].startswith("Contents")


@pytest.mark.wide
def test_the_site_offers_a_form_without_solutions():
    site = built("downloads/mgcore-without-solutions.pdf")
    whole, bare = (
        letters(
            "".join(sheet.extract_text() for sheet in PdfReader(site / "downloads" / name).pages)
        )
        for name in printing.FILES
    )
    for words in ("Solutiontoexercise11", "Solutiontoexercise83", "Trythetoptwo"):
        assert words in whole and words not in bare
    assert "Exercise83" in bare and "withoutthesolutions" in bare[:300]


@pytest.mark.wide
def test_only_the_manual_speaks_of_the_screen(page):
    contents, manual, whole = (
        page.locator(part).last.inner_text()
        for part in (".mg-contents", ".toctree-wrapper", "article")
    )
    text = whole.replace(contents, "").partition(manual[:200])[0]
    assert "Exercise 8.1" in text and re.findall(SCREEN_TALK, text) == []


@pytest.mark.wide
def test_folds_are_open_and_the_welcome_game_has_been_played(page, sheets):
    assert page.locator(":is(details.answer, .tag_solution details):not([open])").count() == 0
    assert page.locator("article :is(button, input, .mg-code):visible").count() == 0
    text = letters("".join(sheets))
    assert text.count("Solutiontoexercise") >= page.locator(".tag_solution").count() > 20
    assert "Thecrowdhassorteditself" in text and "Todaysnews" not in text


@pytest.mark.wide
def test_nothing_is_cut_off(page):
    cut = "all => all.filter(e => e.scrollWidth > e.clientWidth + 1).map(e => e.textContent)"
    boxes = "article, div.math, pre, .pst-scrollable-table-container, .cell_output .output"
    assert page.locator(boxes).evaluate_all(cut) == []


@pytest.mark.wide
def test_a_link_that_names_a_chapter_leads_into_it(page):
    chapters = page.locator("a.internal", has_text=re.compile(r"^[Cc]hapter \d$")).evaluate_all(
        """links => links.map((link) => [link.textContent.at(-1), document.querySelector(link.hash)
            .closest(".toctree-wrapper > section").querySelector("h2").textContent[0]])"""
    )
    assert len(chapters) > 30 and [pair for pair in chapters if pair[0] != pair[1]] == []
