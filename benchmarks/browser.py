"""Python in the browser beside native, and what a reader of the browser edition waits for.

Usage: python benchmarks/browser.py [speed] [reader]

`speed` needs only Chromium. `reader` needs the built site too.
"""

from __future__ import annotations

import statistics
import sys
import time
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits
from timing import report

ROOT = Path(__file__).parents[1]
sys.path.append(str(ROOT / "book" / "_tools"))

import in_browser  # noqa: E402
from browser_edition.drive import Notebook  # noqa: E402
from browser_edition.runtime import Unavailable  # noqa: E402
from browser_edition.serve import serve  # noqa: E402
from chromium import launch  # noqa: E402
from playwright.sync_api import sync_playwright  # noqa: E402

CHAPTER = "03_canonical"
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
BATCH, ONLINE = "at most 6", "at most 12"
JOBS = [
    ("batch, N = P = 1024, S = 2", "play(mg.canonical(1), 1024, 'batch', 4000)", BATCH),
    ("batch, N = 200, P = 400, S = 3", "play(mg.canonical(2, 3), 200, 'batch', 20_000)", BATCH),
    (
        "batch, grand-canonical, N = 1000",
        "play(mg.grand_canonical(2, 1, 2, 0.1), 1000, 'batch', 4000)",
        BATCH,
    ),
    ("on-line, N = 301, P = 128", "play(mg.canonical(128 / 301), 301, 'online', 10**6)", ONLINE),
    ("on-line, N = P = 1001, S = 3", "play(mg.canonical(1, 3), 1001, 'online', 300_000)", ONLINE),
    (
        "on-line, two assets, N = 1000",
        "play(mg.multi_asset([0.2, 0.3], [0, 0.1]), 1000, 'online', 200_000)",
        ONLINE,
    ),
    (
        "on-line with decision noise, N = 301",
        "play(mg.canonical(1), 301, 'online', 30_000, temperature=0.1)",
        ONLINE,
    ),
    ("solve, 20 canonical games", "[mg.solve(mg.canonical(2 + i, 3)) for i in range(20)]", ""),
    ("solve, unequal ε", "mg.solve(mg.grand_canonical(1, 1, 2, [0.1, 0.2]))", ""),
    ("ground_state, N = 200", "mg.ground_state(mg.canonical(1), 200, samples=2, workers=1)", ""),
    ("effective_dynamics", "mg.effective_dynamics(mg.canonical(1), 30, paths=20_000, rng=0)", ""),
]


def speed(repeats: int = 3) -> None:
    here: dict[str, Any] = {}
    exec(PREPARE, here)
    with in_browser.pyodide() as there, threadpool_limits(1):
        there(PREPARE)
        for name, job, target in JOBS:
            pairs = [
                (there(f"seconds({job!r})"), here["seconds"](job)) for _ in range(repeats + 1)
            ][1:]  # the first warms up
            ratio = statistics.median(slow / fast for slow, fast in pairs)
            report(f"{name}, time over native", f"{ratio:.1f} ×", target)


def reader() -> None:
    site = ROOT / "_build" / "html"
    if not (site / "lite" / "inputs.txt").exists():
        raise FileNotFoundError("The site has no browser edition. Run: make book")
    with serve(site) as host, sync_playwright() as playwright:
        page = launch(playwright).new_page()
        page.goto(f"{host.url}book/{CHAPTER}.html")
        host.sent, began = 0, time.perf_counter()
        page.click("a.mg-run")
        notebook = Notebook(page)
        report("click to the text, on a first visit", f"{time.perf_counter() - began:.0f} s")
        notebook.printed_by("import mgcore.figures; print(mgcore.solve(mgcore.canonical(1)).c)")
        report("click to a first result", f"{time.perf_counter() - began:.0f} s", "at most 30")
        began = time.perf_counter()
        notebook.run_all()
        report(f"then Run all, in {CHAPTER}", f"{time.perf_counter() - began:.0f} s", "at most 120")
        for number, index in enumerate(notebook.find("Explorer("), 1):
            moves = [notebook.move_slider(index, key) for key in ("ArrowLeft", "ArrowRight") * 3]
            report(
                f"redraw of its explorer {number}",
                f"{statistics.median(moves):.2f} s",
                "at most 0.5",
            )
        report(
            "download, from a host that compresses nothing", f"{host.sent / 1e6:.1f} MB", "under 50"
        )
    size = sum(path.stat().st_size for path in site.rglob("*") if path.is_file())
    report("the whole site", f"{size / 1e6:.0f} MB", "under 200")


PARTS = {"speed": speed, "reader": reader}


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
