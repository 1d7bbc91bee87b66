"""The theory: curves, growth with S, the general quadrature, and the effective agent."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import stats

import mgcore as mg
from benchmarks.timing import ratio, report, seconds, typical


def solve_all(games: list[mg.Game]) -> None:
    for game in games:
        mg.solve(game)


def main() -> None:
    print("Theory")
    curves: dict[str, Callable[[float], mg.Game]] = {
        "canonical, S = 2": mg.canonical,
        "canonical, S = 5": lambda alpha: mg.canonical(alpha, 5),
        "grand-canonical, S = 2": mg.grand_canonical,
        "grand-canonical, S = 5": lambda n_s: mg.grand_canonical(n_s, 1, 5),
        "grand-canonical, ε = 0.1, S = 2": lambda n_s: mg.grand_canonical(n_s, 1, 2, 0.1),
        "grand-canonical, ε = 0.1, S = 5": lambda n_s: mg.grand_canonical(n_s, 1, 5, 0.1),
        "unequal incentives, S = 2": lambda n_s: mg.grand_canonical(n_s, 1, 2, [0.1, 0]),
        "two assets": lambda alpha: mg.multi_asset([alpha, 1]),
    }
    for name, family in curves.items():
        games = [family(x) for x in np.geomspace(0.1, 10, 100)]
        report(f"100 points, {name}", f"{typical(partial(solve_all, games)):.2f} s")
    large, small = (
        partial(solve_all, [mg.canonical(S + k / 1000, S) for k in range(10)]) for S in (64, 8)
    )
    report("solve at S = 64 over S = 8", f"{ratio(large, small):.1f} ×")
    general = {
        "unequal incentives, S = 3": mg.grand_canonical(1, 1, 3, [0.1, 0, -0.1]),
        "continuous incentives, S = 2": mg.grand_canonical(1, 1, 2, stats.norm(0.1, 0.2)),
        "three assets": mg.multi_asset([0.5, 1, 0.8]),
        "eight assets": mg.multi_asset(np.linspace(0.5, 2, 8).tolist()),
    }
    for name, game in general.items():
        report(f"solve, {name}", f"{1000 * typical(partial(mg.solve, game), 3):.0f} ms")
    game = mg.canonical(1)
    for S, alpha, N in ((2, 1, 3000), (8, 4, 400)):
        job = partial(mg.ground_state, mg.canonical(alpha, S), N, 1, 0, progress=False)
        report(f"ground_state, N = {N}, S = {S}, one sample", f"{typical(job, 3):.2f} s")
    selected = typical(partial(mg.selected_state, mg.canonical(0.1), 2, 1))
    report("selected_state, S = 2, with a temperature", f"{1000 * selected:.0f} ms")
    paths = seconds(lambda: mg.effective_dynamics(game, 200, 10**5, rng=0, progress=False))
    report("effective_dynamics, 200 steps, 100,000 paths", f"{paths:.1f} s")
