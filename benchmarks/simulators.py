"""The compiled simulators against NumPy and against each other, as whole public calls."""

from __future__ import annotations

import hashlib
import os
import platform
import subprocess
import sys
import tracemalloc
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

import mgcore as mg
from benchmarks.timing import Job, ratio, report, seconds

# The dynamics, N, P, S, and the steps for NumPy and for the library.
CASES = [
    ("online", 301, 128, 2, 10_000, 400_000),
    ("online", 1001, 512, 2, 5_000, 200_000),
    ("online", 1001, 2002, 5, 3_000, 100_000),
    ("batch", 200, 400, 3, 2_000, 20_000),
    ("batch", 2048, 2048, 2, 100, 2_000),
]
# Numba's name for each kind of x86-64 processor, and its features.
TARGETS = {"AVX2": ("haswell", "+avx2,+fma,+bmi,+bmi2,+popcnt"), "generic": ("generic", "")}


def numpy_game(dynamics: str, N: int, P: int, S: int) -> Job:
    """One step of the canonical game, as one would write it in NumPy."""
    rng, U, everyone = np.random.default_rng(0), np.zeros((N, S)), np.arange(N)
    a = rng.choice(np.array([-1, 1], np.int8), (P, N, S))
    matrix = a.reshape(P, -1).astype(np.float32)
    patterns = iter(rng.integers(P, size=10**6))

    def online() -> None:
        actions = a[next(patterns)]
        U[:] -= actions * float(actions[everyone, U.argmax(axis=1)].sum())

    def batch() -> None:
        used = np.eye(S, dtype=np.float32)[U.argmax(axis=1)].ravel()
        U[:] -= (matrix @ used @ matrix).reshape(N, S)

    return online if dynamics == "online" else batch


def repeat(job: Job, times: int) -> None:
    for _ in range(times):
        job()


def library(game: mg.Game, N: int, dynamics: str, steps: int, **options: Any) -> Job:
    options = {"samples": 1, "workers": 1, "rng": 0, "progress": False} | options
    return partial(mg.simulate, game, N, dynamics, steps, 0, **options)


def against_numpy() -> None:
    for dynamics, N, P, S, few, many in CASES:
        plain = partial(repeat, numpy_game(dynamics, N, P, S), few)
        gain = ratio(plain, library(mg.canonical(P / N, S), N, dynamics, many)) * many / few
        report(f"{dynamics}, N = {N}, P = {P}, S = {S}, over NumPy", f"{gain:.0f} ×")


def against_canonical() -> None:
    usual = mg.canonical(512 / 1001)
    cases: dict[str, tuple[mg.Game, dict[str, Any]]] = {
        "sign payoff": (usual, {"payoff": "sign"}),
        "real history": (usual, {"history": "real"}),
        "sign payoff and real history": (usual, {"payoff": "sign", "history": "real"}),
        "decision noise": (usual, {"temperature": 1}),
        "one ε": (mg.grand_canonical(1.9, 0.1, 2, 0.1), {}),
        "unequal ε": (mg.grand_canonical(1.9, 0.1, 2, [0.1, 0.2]), {}),
        "continuous ε": (mg.grand_canonical(1.9, 0.1, 2, stats.norm(0, 0.1)), {}),
        "two unequal assets": (mg.multi_asset([0.2, 0.3], [0, 0.1]), {}),
    }
    for dynamics, steps in (("online", 100_000), ("batch", 1000)):
        for name, (game, rules) in cases.items():
            if dynamics == "online" or "history" not in rules:
                own = library(game, 1001, dynamics, steps, **rules)
                cost = ratio(own, library(usual, 1001, dynamics, steps), repeats=7)
                report(f"{dynamics}, {name}, cost over canonical", f"{cost:.2f} ×")


def two_workers() -> None:
    for dynamics, steps in (("online", 400_000), ("batch", 2000)):
        one, two = (
            library(mg.canonical(1), 1001, dynamics, steps, samples=8, workers=w) for w in (1, 2)
        )
        report(f"{dynamics}, two workers over one", f"{ratio(one, two):.2f} ×")


def hashing(threads: int) -> None:
    """Work with nothing shared, which shows what two cores of this machine can give."""
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(hashlib.sha256, [bytes(10**8)] * 4))


def sizes() -> None:
    for dynamics, steps in (("online", 10**6), ("batch", 1000)):
        for N in (1000, 10_000):
            job = library(mg.canonical(1), N, dynamics, steps)
            time = seconds(job)
            tracemalloc.start()
            job()
            peak = tracemalloc.get_traced_memory()[1] / 1e6
            tracemalloc.stop()
            report(f"{dynamics}, N = P = {N}, {steps} steps", f"{time:.2f} s, {peak:.0f} MB")


def kernels() -> None:
    against_numpy()
    against_canonical()


def main() -> None:
    print("Simulation, on this processor")
    kernels()
    two_workers()
    ceiling = ratio(partial(hashing, 1), partial(hashing, 2))
    report("two threads over one, on independent work", f"{ceiling:.2f} ×")
    sizes()
    if platform.machine().lower() in ("x86_64", "amd64"):
        for name, (processor, features) in TARGETS.items():
            print(f"Simulation, compiled for {name}", flush=True)
            target = {"NUMBA_CPU_NAME": processor, "NUMBA_CPU_FEATURES": features}
            variables = os.environ | target | {"OPENBLAS_NUM_THREADS": "1"}
            subprocess.run(
                [sys.executable, "-m", "benchmarks.simulators"], env=variables, check=True
            )


if __name__ == "__main__":
    warnings.simplefilter("ignore", mg.UnsettledWarning)  # these runs have no burn-in
    kernels()
