"""axe-core finds nothing serious on the site, in light and dark, on a desktop and on a phone."""

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from book._tools.browser_edition.serve import serve
from tests.fixtures.browsing import built, chromium_or_skip, reader
from tests.fixtures.places import ROOT

browser = pytest.fixture(scope="module")(chromium_or_skip)
SOURCES = [*ROOT.glob("book/*.ipynb"), *ROOT.glob("book/*.md"), *ROOT.glob("book/reference/*.md")]
PAGES = sorted(path.relative_to(ROOT).with_suffix(".html").as_posix() for path in SOURCES)
PAGES += ["search.html?q=fickle", "genindex.html"]
QUICK = [("book/01_introduction.html", 375)]
COLOUR_RULES = ["color-contrast", "link-in-text-block"]
PREPARE = """async () => {
    await window.MathJax?.startup?.promise;
    for (const fold of document.querySelectorAll("details.answer, .tag_solution details"))
        fold.open = true;
    // A formula's glyphs are most of a page's elements, and are hidden from screen readers.
    const formulas = [...document.querySelectorAll("mjx-math")];
    const sizes = formulas.map((e) => `width: ${e.offsetWidth}px; height: ${e.offsetHeight}px`);
    formulas.forEach((e, index) => { e.style.cssText = sizes[index]; e.replaceChildren(); });
}"""


def serious_findings(page, **options):
    # Its preloading serves only rules about sound and rotation, and asks for a wrong address.
    findings = Axe().run(page, options={"resultTypes": ["violations"], "preload": False, **options})
    return [
        (rule["id"], node["html"][:120], node["failureSummary"])
        for rule in findings.response["violations"]
        for node in rule["nodes"]
        if node["impact"] in ("serious", "critical")
    ]


@pytest.mark.parametrize(
    ("name", "width"),
    [
        pytest.param(name, width, marks=[] if (name, width) in QUICK else pytest.mark.wide)
        for name in PAGES
        for width in (1280, 375)
    ],
)
def test_axe_finds_nothing_serious(browser, name, width):
    with serve(built("book/index.html")) as host, reader(browser, host) as page:
        page.set_viewport_size({"width": width, "height": 740})
        page.emulate_media(color_scheme="light", reduced_motion="reduce")
        page.goto(host.url + name)
        page.evaluate(PREPARE)
        page.wait_for_timeout(500)  # the theme takes 300 ms to let a keyboard reach what scrolls
        light = serious_findings(page)
        page.emulate_media(color_scheme="dark")
        expect(page.locator("html")).to_have_attribute("data-theme", "dark")
        page.evaluate("document.getAnimations().forEach((fade) => fade.cancel())")
        assert light + serious_findings(page, runOnly=COLOUR_RULES) == []
