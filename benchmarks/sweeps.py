"""Sweeps: the time to reuse stored points that differ only in a closure."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from tempfile import TemporaryDirectory
from typing import Any

import mgcore as mg
from benchmarks.timing import report, seconds, typical


def fading(rate: float) -> Callable[..., Any]:
    return lambda scores, change, used: rate * scores + change


def main() -> None:
    print("Sweeps")
    short = {"N": 20, "steps": 20, "burn_in": 0, "samples": 1, "rng": 0}
    for count in (30, 300):
        points = [(mg.canonical(1), {"update": fading(k / count)}) for k in range(count)]
        with TemporaryDirectory() as folder:
            options: dict[str, Any] = {"folder": folder, "workers": 1, "progress": False, **short}
            job = partial(mg.sweep, points, mg.simulate, **options)
            report(f"{count} points that differ in a closure, computed", f"{seconds(job):.2f} s")
            report(f"{count} points that differ in a closure, reused", f"{typical(job, 3):.2f} s")
