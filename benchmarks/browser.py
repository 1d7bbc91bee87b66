"""Python in the browser beside native, and what a reader of the browser edition waits for.

Usage: python -m benchmarks.browser [speed] [reader] [start]

`speed` needs only Chromium. The others need the built site too. `start` also measures the site in
the folder that MGCORE_OTHER_SITE names, such as an earlier release's, turn and turn about.
"""

from __future__ import annotations

import os
import statistics
import sys
import time
from itertools import product
from pathlib import Path
from typing import Any

from playwright.sync_api import sync_playwright
from threadpoolctl import threadpool_limits

from benchmarks.simulators import CASES
from benchmarks.timing import report
from book._tools import ROOT
from book._tools.browser_edition import edition, in_browser
from book._tools.browser_edition.drive import PATIENCE, Notebook
from book._tools.browser_edition.runtime import Unavailable
from book._tools.browser_edition.serve import serve
from book._tools.common.chromium import launch

CHAPTER = "03_canonical"
FIRST_RESULT = "import mgcore.figures; print(mgcore.solve(mgcore.canonical(1)).c)"
# This runs in both places.
PREPARE = """
import time
import warnings

import mgcore as mg

warnings.simplefilter("ignore", mg.UnsettledWarning)  # these runs have no burn-in

def play(game, N, dynamics, steps, **options):
    mg.simulate(game, N, dynamics, steps, 0, 1, rng=0, workers=1, progress=False, **options)

def seconds(job):
    began = time.perf_counter()
    eval(job)
    return time.perf_counter() - began
"""
JOBS = [
    *(
        (
            f"{dynamics}, N = {N}, P = {P}, S = {S}",
            f"play(mg.canonical({P / N}, {S}), {N}, {dynamics!r}, {steps})",
        )
        for dynamics, N, P, S, _, steps in CASES
    ),
    (
        "online, two unequal assets",
        "play(mg.multi_asset([0.2, 0.3], [0, 0.1]), 1001, 'online', 200_000)",
    ),
    ("online, decision noise", "play(mg.canonical(0.5), 1001, 'online', 100_000, temperature=1)"),
    ("solve, 20 canonical games", "[mg.solve(mg.canonical(2 + i, 3)) for i in range(20)]"),
    ("solve, unequal ε", "mg.solve(mg.grand_canonical(1, 1, 2, [0.1, 0.2]))"),
    ("ground_state, N = 200", "mg.ground_state(mg.canonical(1), 200, samples=2, workers=1)"),
    ("effective_dynamics", "mg.effective_dynamics(mg.canonical(1), 30, paths=20_000, rng=0)"),
]


def speed(repeats: int = 3) -> None:
    here: dict[str, Any] = {}
    exec(PREPARE, here)
    with in_browser.pyodide() as there, threadpool_limits(1):
        there(PREPARE)
        for name, job in JOBS:
            pairs = [
                (there(f"seconds({job!r})"), here["seconds"](job)) for _ in range(repeats + 1)
            ][1:]  # the first warms up
            ratio = statistics.median(slow / fast for slow, fast in pairs)
            report(f"{name}, time over native", f"{ratio:.1f} ×")


def built_site() -> Path:
    site = ROOT / "_build" / "html"
    if not (site / "lite" / "inputs.txt").exists():
        raise FileNotFoundError("The site has no browser edition. Run: make book")
    return site


def two_visits(site: Path, browser: Any) -> list[float]:
    """For a first and a second visit: the seconds to the text, to Python, and to a result."""
    times = []
    with serve(site) as host, browser.new_context() as context:
        host.knows_every_type = True  # an earlier release needs one for .mjs
        for _ in range(2):
            page, began = context.new_page(), time.perf_counter()
            page.goto(host.url + edition.address(f"{CHAPTER}.ipynb"))
            notebook = Notebook(page)
            times.append(time.perf_counter() - began)
            for source in ("pass", FIRST_RESULT):
                notebook.printed_by(source)
                times.append(time.perf_counter() - began)
            page.close()
    return times


def start(repeats: int = 3) -> None:
    other = os.environ.get("MGCORE_OTHER_SITE")
    sites = [built_site(), *([Path(other)] if other else [])]
    with sync_playwright() as playwright:
        browser = launch(playwright)
        rounds = [[two_visits(site, browser) for site in sites] for _ in range(repeats)]
    stages = product(("first", "second"), ("the text", "Python", "a first result"))
    for index, (visit, stage) in enumerate(stages):
        seconds = [[times[index] for times in round] for round in rounds]
        text = " against ".join(f"{statistics.median(s):.1f} s" for s in zip(*seconds))
        if other:
            text += f", ratio {statistics.median(ours / theirs for ours, theirs in seconds):.2f}"
        report(f"{visit} visit, to {stage}", text)


def reader() -> None:
    site = built_site()
    with serve(site) as host, sync_playwright() as playwright:
        page = launch(playwright).new_page()
        page.goto(f"{host.url}book/{CHAPTER}.html")
        host.sent, began = 0, time.perf_counter()
        page.click("a.mg-run")
        notebook = Notebook(page)
        report("click to the text, on a first visit", f"{time.perf_counter() - began:.0f} s")
        notebook.printed_by(FIRST_RESULT)
        report("click to a first result", f"{time.perf_counter() - began:.0f} s")
        began = time.perf_counter()
        notebook.run_all(4 * PATIENCE)
        report(f"then Run all, in {CHAPTER}", f"{time.perf_counter() - began:.0f} s")
        for number, index in enumerate(notebook.find("Explorer("), 1):
            moves = [notebook.move_slider(index, key) for key in ("ArrowLeft", "ArrowRight") * 3]
            report(
                f"redraw of its explorer {number}",
                f"{statistics.median(moves):.2f} s",
            )
        report("download, from a host that compresses nothing", f"{host.sent / 1e6:.1f} MB")
    size = sum(path.stat().st_size for path in site.rglob("*") if path.is_file())
    report("the whole site", f"{size / 1e6:.0f} MB")


PARTS = {"speed": speed, "reader": reader, "start": start}


def main(*parts: str) -> None:
    print("In the browser")
    for part in parts or PARTS:
        try:
            PARTS[part]()  # type: ignore[operator]
        except (Unavailable, FileNotFoundError) as error:
            print(f"  Not measured: {error}")


if __name__ == "__main__":
    if not set(sys.argv[1:]) <= PARTS.keys():
        sys.exit(__doc__)
    main(*sys.argv[1:])
