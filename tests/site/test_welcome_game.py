"""The game on the welcome page: it is the plain simulator's game, and anyone can play it."""

import re

import pytest
from numpy.testing import assert_allclose, assert_array_equal
from playwright.sync_api import expect

import mgcore as mg
from book._tools.browser_edition.serve import serve
from tests.fixtures.browsing import built, chromium_or_skip, reader
from tests.fixtures.support import SEED

browser = pytest.fixture(scope="module")(chromium_or_skip)
REPLAY = """([N, S, actions, patterns]) => {
    const game = new MinorityGame(N, S, Int8Array.from(actions));
    const bids = patterns.map((pattern) => game.round(pattern));
    return [bids, Array.from({ length: N }, (_, agent) => game.inUse(agent))];
}"""

# What the shares, and the predicted ones, add up to after each round of some small games.
TOTALS = """game => {
    const part = (name) => game.querySelector(`[data-part=${name}]`), totals = [];
    for (const [alpha, S] of [[0, 2], [12, 3], [19, 3], [20, 4], [23, 4], [18, 2]]) {
        [part("alpha").value, part("S").value] = [alpha, S];
        part("S").dispatchEvent(new Event("input"));
        for (let round = 0; round < 20; round++) {
            part("buy").click();
            for (const tag of ["b", "small"]) {
                const shown = [...part("bars").querySelectorAll(`.bar:not([hidden]) ${tag}`)];
                const shares = shown.flatMap((text) => text.textContent.match(/\\d+/) ?? []);
                if (shares.length) totals.push(shares.reduce((sum, share) => sum + +share, 0));
            }
        }
    }
    return totals;
}"""


@pytest.fixture
def page(browser):
    with serve(built("book/index.html")) as host, reader(browser, host) as page:
        page.goto(f"{host.url}book/index.html")
        yield page


def part(page, name):
    return page.locator(f".mg-game [data-part={name}]")


@pytest.mark.parametrize(("N", "P", "S"), [(40, 6, 2), (31, 40, 3), (64, 100, 4)])
def test_it_follows_the_plain_simulator(page, N, P, S):
    def play(steps, burn_in):
        options = {"rng": SEED, "plain": True, "record": ["A", "patterns"]}
        return mg.simulate(mg.canonical(P / N, S), N, "online", steps, burn_in, 1, **options)

    run = play(1000, 0)
    actions = run.strategies().transpose(2, 0, 1).ravel().tolist()
    bids, in_use = page.evaluate(REPLAY, [N, S, actions, run.patterns[0].tolist()])
    assert_allclose(bids, run.A[0] * N**0.5, atol=1e-9)
    assert_array_equal(in_use, (play(500, 500).frequencies[0] > 0).sum(axis=1))


def rounds(page):
    return int(part(page, "rounds").inner_text().replace(",", ""))


def test_it_opens_on_a_crowd_at_play(page):
    first = rounds(page)
    lines = part(page, "scores").locator("polyline")
    assert first > 0 and len(lines.first.get_attribute("points").split()) > 20
    expect(part(page, "rounds")).not_to_have_text(f"{first:,}")
    assert not re.search("[φα]", page.locator(".mg-game").inner_text())


def test_the_shares_always_add_up_to_100(page):
    totals = page.locator(".mg-game").evaluate(TOTALS)
    assert len(totals) > 120 and set(totals) == {100}


def test_by_keyboard_and_on_the_first_screen(page):
    expect(part(page, "buy")).to_be_in_viewport()
    part(page, "buy").focus()
    for keys in ("Enter", "Tab", "Space"):
        page.keyboard.press(keys)
    found = re.match(
        r"(\d+) bought and (\d+) sold, so you (\w+).* of 2", part(page, "result").inner_text()
    )
    bought, sold = int(found[1]), int(found[2])
    assert bought + sold == 401 and (found[3] == "win") == (sold < bought)
    for keys in ("Tab", "Enter"):
        page.keyboard.press(keys)
    expect(part(page, "rounds")).not_to_have_text(f"{rounds(page):,}")
    page.get_by_role("button", name="Pause").press("Enter")
    expect(part(page, "result")).to_contain_text("is paused")
    paused = part(page, "rounds").inner_text()
    page.wait_for_timeout(200)
    assert part(page, "rounds").inner_text() == paused
    part(page, "reset").press("Enter")
    expect(part(page, "rounds")).to_have_text("8,000")
    part(page, "alpha").press("Home")
    expect(part(page, "news")).to_contain_text("of 8.")
    expect(part(page, "bars")).not_to_contain_text("predicted")  # it is past the transition


def test_with_reduced_motion_it_waits_to_be_played(page):
    page.emulate_media(reduced_motion="reduce")
    page.reload()
    page.wait_for_timeout(200)
    assert rounds(page) == 8000 and part(page, "play").inner_text() == "Play"


@pytest.mark.wide
def test_with_reduced_motion_it_shows_only_the_end_which_meets_the_theory(page):
    page.emulate_media(reduced_motion="reduce")
    page.reload()
    page.set_viewport_size({"width": 375, "height": 740})
    part(page, "S").press("ArrowRight")
    part(page, "alpha").fill("20")
    game = mg.canonical(float(part(page, "alpha").get_attribute("aria-valuetext")), 3)
    part(page, "play").click()
    assert rounds(page) == 8000
    expect(part(page, "result")).to_contain_text("has sorted itself", timeout=120_000)
    rows = re.findall(r"(\d+)%\s*predicted (\d+)%", part(page, "bars").inner_text())
    measured, predicted = ([int(row[k]) / 100 for row in rows] for k in (0, 1))
    assert_allclose(predicted, mg.solve(game).phi[1:], atol=0.0051)
    assert_allclose(measured, predicted, atol=5 * 0.5 / 400**0.5)  # one deal of 400 agents


@pytest.mark.wide
def test_by_touch(browser):
    small = {"viewport": {"width": 375, "height": 740}, "has_touch": True}
    with serve(built("book/index.html")) as host, reader(browser, host, **small) as phone:
        phone.goto(f"{host.url}book/index.html")
        expect(part(phone, "sell")).to_be_in_viewport()
        place = part(phone, "sell").bounding_box()
        for _ in range(30):
            part(phone, "sell").tap()
        expect(part(phone, "result")).to_contain_text("of 30.")
        assert part(phone, "sell").bounding_box() == place
