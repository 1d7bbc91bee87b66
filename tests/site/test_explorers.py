"""The site's explorers on a slow or broken connection, and on small screens."""

import json
import re
import time
from pathlib import PurePosixPath

import pytest
from playwright.sync_api import expect

from book._tools.browser_edition.serve import serve
from tests.fixtures.browsing import SITE, built, chromium_or_skip, reader
from tests.fixtures.places import ROOT
from tests.fixtures.support import quick_and_wide

browser = pytest.fixture(scope="module")(chromium_or_skip)
CHAPTERS = sorted(path.stem for path in (ROOT / "book").glob("0*.ipynb"))
LARGEST = "04_grand_canonical.html"  # its explorer has three sliders, and two are long
# Just before each paint, note the picture that the browser holds, and the numbers under it.
WATCH = """explorer => {
    window.painted = [];
    (function look() {
        const image = explorer.querySelector("img");
        const numbers = [...explorer.querySelectorAll(".mg-numbers span")];
        painted.push([image.naturalWidth ? image.currentSrc : "", numbers.map(e => e.textContent)]);
        requestAnimationFrame(look);
    })();
}"""
# From the first control to the last number, with each of these sets of numbers.
TALLEST = """(explorer, readouts) => {
    const numbers = explorer.querySelector(".mg-numbers"), model = numbers.firstElementChild;
    const span = (textContent) => Object.assign(model.cloneNode(), { textContent });
    return Math.max(...readouts.map((lines) => {
        numbers.replaceChildren(...lines.flatMap((line) => [span(line), " "]));
        return numbers.getBoundingClientRect().bottom - explorer.getBoundingClientRect().top;
    }));
}"""
DRAWN_WIDTH = """image => image.decode().then(() => {
    const { width, height } = image.getBoundingClientRect();
    return Math.min(width, (height * image.naturalWidth) / image.naturalHeight);
})"""


@pytest.fixture(scope="module")
def host():
    with serve(built("book/index.html"), keep_seconds=0) as host:
        yield host


@pytest.fixture
def page(browser, host):
    """Without MathJax, which takes most of the time that a page needs to load."""
    with reader(browser, host) as page:
        page.route("**/mathjax/**", lambda route: route.fulfill(body=""))
        yield page


def reach(page, address, name="grand-canonical"):
    page.goto(address)
    explorer = page.locator(f"#{name}")
    explorer.evaluate("explorer => explorer.scrollIntoView({behavior: 'instant'})")
    return explorer


def open_with_no_explorer_in_view(page, host):
    """The opening one would begin to preload at once."""
    page.set_viewport_size({"width": 1280, "height": 200})
    page.goto(f"{host.url}book/{LARGEST}")


def frame_in(url):
    return int(PurePosixPath(url).stem)


def readouts_of(explorer):
    script = SITE / "book" / explorer.get_attribute("data-frames") / "numbers.js"
    return json.loads(script.read_text(encoding="utf-8").partition("= ")[2])


def frame_asked_for(explorer):
    frame = 0
    for slider in reversed(explorer.get_by_role("slider").all()):
        frame = frame * (int(slider.get_attribute("max")) + 1) + int(slider.input_value())
    return frame


def expect_caught_up(explorer):
    frame = frame_asked_for(explorer)
    expect(explorer.locator("img")).to_have_attribute("src", re.compile(rf"/{frame}\.webp$"))
    expect(explorer.locator(".mg-numbers span")).to_have_text(readouts_of(explorer)[frame])
    expect(explorer.locator(".mg-status")).to_be_empty()


def frames_painted(explorer):
    """Each with its own numbers, or this fails."""
    readouts, painted = readouts_of(explorer), explorer.page.evaluate("painted.splice(0)")
    assert [url for url, lines in painted if not url or lines != readouts[frame_in(url)]] == []
    return [frame_in(url) for url, _ in painted]


def drag(explorer, slider, seconds_a_stop):
    """With the mouse, over the first 20 stops. Return the frames that were painted meanwhile."""
    page, box, last = explorer.page, slider.bounding_box(), int(slider.get_attribute("max"))
    places = [box["x"] + 8 + (box["width"] - 16) * stop / last for stop in range(20)]
    page.mouse.move(places[0], y := box["y"] + box["height"] / 2)
    page.mouse.down()
    frames_painted(explorer)
    start = time.monotonic()
    for stop, x in enumerate(places, 1):
        page.mouse.move(x, y)
        time.sleep(max(0, start + stop * seconds_a_stop - time.monotonic()))
    page.mouse.up()
    page.wait_for_timeout(100)  # for the last stop to be painted
    return set(frames_painted(explorer))


def hold_pictures(page):
    """Requests for frames wait in the returned dictionary, until the test answers them."""
    held = {}
    page.route("**/*.webp", lambda route: held.update({frame_in(route.request.url): route}))
    return held


@pytest.mark.wide
def test_a_drag_is_smooth_with_100_ms_of_latency_and_no_cache(page, host):
    explorer = reach(page, f"{host.url}book/{LARGEST}")
    network = page.context.new_cdp_session(page)
    network.send("Network.enable")
    network.send("Network.setCacheDisabled", {"cacheDisabled": True})
    line = {"offline": False, "latency": 100, "downloadThroughput": -1, "uploadThroughput": -1}
    network.send("Network.emulateNetworkConditions", line)
    first, middle, last = explorer.get_by_role("slider").all()
    middle.press("End")  # away from all that was loaded without latency
    expect_caught_up(explorer)
    explorer.evaluate(WATCH)
    for key, seconds_a_stop in [("Home", 0.03), ("End", 0.06)]:
        last.press(key)
        page.wait_for_timeout(500)  # the hand goes to the next slider
        assert len(drag(explorer, first, seconds_a_stop)) >= 17
        expect_caught_up(explorer)


def test_preloading_waits_for_the_view_and_takes_a_few_near_frames_at_a_time(page, host):
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    open_with_no_explorer_in_view(page, host)
    page.wait_for_timeout(300)
    files = [url for url in asked if url.endswith((".webp", "/numbers.js"))]
    assert len(files) == page.locator(".mg-explorer").count()
    held, explorer = hold_pictures(page), page.locator("#grand-canonical")
    explorer.evaluate("explorer => explorer.scrollIntoView({behavior: 'instant'})")
    page.wait_for_timeout(500)
    moves = {abs(frame - frame_asked_for(explorer)) for frame in held}
    first, second, _ = (
        int(s.get_attribute("max")) + 1 for s in explorer.get_by_role("slider").all()
    )
    steps = {1, first, first * second}
    assert len(held) == 6 and steps <= moves <= steps | {2 * step for step in steps}
    page.unroute_all(behavior="ignoreErrors")


def test_a_reader_who_saves_data_gets_only_the_pictures_asked_for(page, host):
    page.add_init_script("Object.defineProperty(navigator.connection, 'saveData', {value: true})")
    explorer, asked = reach(page, f"{host.url}book/{LARGEST}"), []
    page.on("request", lambda request: request.url.endswith(".webp") and asked.append(request.url))
    explorer.get_by_role("slider").first.press("ArrowLeft")
    expect_caught_up(explorer)
    page.wait_for_timeout(300)
    assert list(map(frame_in, asked)) == [frame_asked_for(explorer)]


def test_late_pictures_are_shown_in_order_and_the_last_position_wins(page, host):
    open_with_no_explorer_in_view(page, host)
    held, explorer = hold_pictures(page), page.locator("#grand-canonical")
    explorer.evaluate(WATCH)
    passed = []
    for _ in range(3):
        explorer.get_by_role("slider").first.press("ArrowLeft")
        passed.append(frame_asked_for(explorer))
    expect(explorer.locator(".mg-status")).to_contain_text("Loading")
    page.wait_for_timeout(100)
    held.pop(passed[0]).continue_()
    expect(explorer.locator("img")).to_have_attribute("src", re.compile(rf"/{passed[0]}\.webp$"))
    held.pop(passed[2]).continue_()
    expect_caught_up(explorer)
    with page.expect_event("requestfinished"):
        held.pop(passed[1]).continue_()
    page.wait_for_timeout(100)
    frames = frames_painted(explorer)
    assert frames[-1] == passed[2] and passed[1] not in frames
    page.unroute_all(behavior="ignoreErrors")


@pytest.mark.parametrize(
    "files", ["**/*.webp", pytest.param("**/numbers.js", marks=pytest.mark.wide)]
)
def test_a_failure_is_told_and_mends_itself(page, host, files):
    page.route(files, lambda route: route.abort())
    explorer = reach(page, f"{host.url}book/{LARGEST}")
    before = explorer.locator(".mg-numbers").inner_text()
    explorer.get_by_role("slider").first.press("End")
    expect(explorer.locator(".mg-status")).to_contain_text("did not load")
    page.wait_for_url("**n_s=*")
    page.wait_for_timeout(100)
    assert explorer.locator(".mg-numbers").inner_text() == before
    page.unroute(files)
    expect_caught_up(explorer)


def test_straight_from_the_disk(page):
    explorer = reach(page, (SITE / "book" / LARGEST).as_uri())
    explorer.get_by_role("slider").last.press("End")
    expect_caught_up(explorer)
    page.wait_for_url("**epsilon=*")


def test_a_choice_of_two_is_a_pair_of_radio_buttons(page, host):
    # 1 and 1/α both begin with the number 1, and 7 is nearest to the stop 2.
    address = f"{host.url}book/05_assets.html?assets.weights=1%2F%CE%B1&assets.S=7"
    explorer = reach(page, address, "assets")
    weights, strategies = explorer.get_by_role("radiogroup").all()
    image, alpha = explorer.locator("img"), int(explorer.get_by_role("slider").input_value())
    expect(weights.get_by_role("radio", name="1/α")).to_be_checked()
    expect(image).to_have_attribute("src", re.compile(rf"/{alpha + 60}\.webp$"))
    strategies.get_by_role("radio", checked=True).press("ArrowLeft")
    expect(image).to_have_attribute("src", re.compile(rf"/{alpha + 20}\.webp$"))
    weights.locator("label").first.click()
    expect(image).to_have_attribute("src", re.compile(rf"/{alpha}\.webp$"))
    page.wait_for_url("**assets.weights=1&assets.S=1&*")
    page.emulate_media(media="print")
    expect(weights.locator("label:visible")).to_have_text(["1"])
    expect(explorer.locator("input:visible")).to_have_count(0)


def test_an_explorer_can_fill_the_screen(page, host):
    page.set_viewport_size({"width": 1920, "height": 1080})
    explorer = reach(page, f"{host.url}book/{LARGEST}")
    before = explorer.locator("img").evaluate(DRAWN_WIDTH)
    explorer.get_by_role("button", name="Fill the screen").click()
    leave = explorer.get_by_role("button", name="Leave the full screen")
    expect(leave).to_be_in_viewport(ratio=1)
    explorer.get_by_role("slider").first.press("End")
    expect_caught_up(explorer)
    assert explorer.locator("img").evaluate(DRAWN_WIDTH) > 1.5 * before
    leave.click()
    page.wait_for_function("document.fullscreenElement === null")


def smallest_text(figure):
    """In CSS pixels, subscripts apart. Matplotlib draws a text as a group of 100-point glyphs."""
    path = SITE / "book" / figure.locator("a[href$='.svg']").get_attribute("href")
    svg = path.read_text(encoding="utf-8")
    points = 100 * min(map(float, re.findall(r"<g [^>]*scale\(([\d.]+) -\1\)", svg)))
    width = float(re.search(r'<svg [^>]*width="([\d.]+)pt"', svg)[1])
    return points / width * figure.locator("img").evaluate(DRAWN_WIDTH)


@pytest.mark.parametrize("name", quick_and_wide(CHAPTERS, ["04_grand_canonical"]))
def test_explorers_fit_in_640_px_and_plots_are_legible_on_a_phone(page, host, name):
    page.goto(f"{host.url}book/{name}.html")
    for width in (1280, 1024):
        page.set_viewport_size({"width": width, "height": 720})
        for explorer in page.locator(".mg-explorer").all():
            # All digits are equally wide, so few sets of numbers differ in their layout.
            shapes = {re.sub(r"\d", "0", str(lines)): lines for lines in readouts_of(explorer)}
            assert explorer.evaluate(TALLEST, list(shapes.values())) <= 640
    assert page.locator("input[type=range][max='1']").count() == 0
    page.set_viewport_size({"width": 375, "height": 740})
    figures = page.locator(".mg-figure:visible").all()
    assert min(map(smallest_text, figures)) >= 9.5
    assert page.locator(".mg-caption").count() > 0
