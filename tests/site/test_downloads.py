"""What a reader downloads from a figure is what was on show, and can be read without it."""

import re

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from playwright.sync_api import expect

import mgcore as mg
from book._tools.browser_edition.drive import PATIENCE
from book._tools.browser_edition.serve import serve
from tests.fixtures.browsing import SITE, built, chromium_or_skip, reader

browser = pytest.fixture(scope="module")(chromium_or_skip)
CHAPTER = "book/04_grand_canonical.html"
MOVED = "grand-canonical_n_s=0.2_S=3_epsilon=0.2"


@pytest.fixture(scope="module")
def host():
    with serve(built(CHAPTER)) as host:
        yield host


@pytest.fixture
def page(browser, host):
    with reader(browser, host) as page:
        page.route("**/_static/mathjax/**", lambda route: route.fulfill(body=""))
        yield page


def moved(page, site):
    page.goto(f"{site}{CHAPTER}")
    explorer = page.locator("#grand-canonical")
    for slider, key in zip(explorer.get_by_role("slider").all(), ["Home", "ArrowRight", "End"]):
        slider.press(key)
    expect(explorer.locator("img")).to_have_attribute("aria-busy", "false")
    return explorer


def download(place, link):
    with place.page.expect_download() as arriving:
        place.get_by_role("link", name=link).click()
    return arriving.value


def assert_is_the_table_after_the_moves(file):
    assert file.suggested_filename == f"{MOVED}.csv"
    chosen = pd.read_csv(file.path()).query("series.str.contains('chosen')")
    assert set(chosen.x) == {0.2}
    assert list(chosen.y) == pytest.approx(mg.solve(mg.grand_canonical(0.2, 1, 3, 0.2)).phi)


def test_the_picture_and_the_data_are_those_on_show(page, host):
    explorer = moved(page, host.url)
    assert_is_the_table_after_the_moves(download(explorer, "CSV"))
    picture = download(explorer, "PNG")
    assert picture.suggested_filename == f"{MOVED}.png"
    on_show = SITE / "book" / explorer.locator("img").get_attribute("src")
    with Image.open(picture.path()) as saved, Image.open(on_show) as shown:
        assert saved.format == "PNG" and np.array_equal(saved.convert("RGB"), shown.convert("RGB"))

    explorer.get_by_role("slider").first.press("End")  # the browser has kept the other table
    expect(explorer.locator("img")).to_have_attribute("aria-busy", "false")
    page.route("**/_figures/**", lambda route: route.abort())
    explorer.get_by_role("link", name="CSV").click()
    expect(explorer.get_by_role("alert")).to_contain_text("did not load")
    page.unroute("**/_figures/**")
    # The next picture never comes, so the files stay those of the one on show.
    page.route("**/*.webp", lambda route: route.abort())
    page.reload()
    expect(explorer.locator(".mg-status")).to_contain_text("did not load")
    name = download(explorer, "SVG").suggested_filename
    assert name == "grand-canonical_n_s=1_S=2_epsilon=0.svg"


def test_a_page_from_the_disk_gives_its_data_too(page):
    explorer = moved(page, f"{built(CHAPTER).as_uri()}/")
    assert_is_the_table_after_the_moves(download(explorer, "CSV"))


@pytest.mark.wide
def test_for_a_vector_file_the_position_opens_in_python_and_saves_itself(page, host):
    built("lite/inputs.txt")
    moved(page, host.url).get_by_role("link", name="SVG, in Run and edit").click()
    live = page.locator(".jp-OutputArea", has_text="Save as")
    expect(live).to_be_in_viewport(timeout=PATIENCE)
    expect(live.locator(".widget-readout")).to_have_text(["0.2", "3", "0.2"])
    live.get_by_role("button", name="SVG").click()
    picture = download(live, f"Download {MOVED}.svg")
    assert picture.suggested_filename == f"{MOVED}.svg"
    assert "<!-- three -->" in picture.path().read_text("utf-8")  # in the legend, from S = 3 on
    live.get_by_role("button", name="CSV").click()
    assert_is_the_table_after_the_moves(download(live, f"Download {MOVED}.csv"))


def test_every_table_can_be_read_without_its_picture():
    paths = built("_figures").glob("_figures/*/*.csv")
    tables = {path.stem: pd.read_csv(path, dtype=str, keep_default_na=False) for path in paths}
    assert len(tables) > 30
    for name, table in tables.items():
        assert not table.series.str.fullmatch(r"(container|line) ?\d*|").any(), name
        assert table.panel.str.fullmatch(r"\d+ .+").all(), name
        assert table.x_name.ne("").all() and table.y_name.ne("").all(), name
    points = tables["phase-diagram"].query("y_error != ''")
    assert {re.match(r"S = (\d)", name)[1] for name in points.series} == set("12358")
    assert tables["figure-1"].panel.str.contains("caption|Large").all()
    assert set(tables["regions"].query("x == '0'").category) == {"none"}
