"""What the benchmarks share. Ratios come from neighbouring measurements in one run."""

from __future__ import annotations

import statistics
import time
from collections.abc import Callable
from typing import Any

Job = Callable[[], Any]


def seconds(job: Job) -> float:
    began = time.perf_counter()
    job()
    return time.perf_counter() - began


def typical(job: Job, repeats: int = 5) -> float:
    """The median time, after one call to warm up."""
    job()
    return statistics.median(seconds(job) for _ in range(repeats))


def ratio(slow: Job, fast: Job, repeats: int = 5) -> float:
    slow(), fast()
    return statistics.median(seconds(slow) / seconds(fast) for _ in range(repeats))


def report(what: str, value: str) -> None:
    print(f"  {what:<58}{value:>16}", flush=True)
