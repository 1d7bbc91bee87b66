"""The theory: curves, growth with S, the general quadrature, and the effective agent."""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy import stats
from timing import ratio, report, seconds, typical

import mgcore as mg


def solve_all(games: list[mg.Game]) -> None:
    for game in games:
        mg.solve(game)


def main() -> None:
    print("Theory")
    for S, aim in ((2, "aim 0.1 s"), (5, "aim 0.3 s")):
        grid = np.geomspace(0.1, 10, 100)
        curves = {
            "canonical": [mg.canonical(alpha, S) for alpha in grid],
            "grand-canonical": [mg.grand_canonical(n_s, 1, S) for n_s in grid],
            "grand-canonical, ε = 0.1": [mg.grand_canonical(n_s, 1, S, 0.1) for n_s in grid],
        }
        for name, games in curves.items():
            report(
                f"100 points, {name}, S = {S}", f"{typical(partial(solve_all, games)):.2f} s", aim
            )
    large, small = (
        partial(solve_all, [mg.canonical(S + k / 1000, S) for k in range(10)]) for S in (64, 8)
    )
    report("solve at S = 64 over S = 8", f"{ratio(large, small):.1f} ×", "at most 50")
    general = {
        "unequal incentives, S = 3": mg.grand_canonical(1, 1, 3, [0.1, 0, -0.1]),
        "a continuous w(ε), S = 2": mg.grand_canonical(1, 1, 2, stats.norm(0.1, 0.2)),
        "two assets": mg.multi_asset([0.3, 1]),
        "eight assets": mg.multi_asset(np.linspace(0.5, 2, 8).tolist()),
    }
    for name, game in general.items():
        report(f"solve, {name}", f"{typical(partial(mg.solve, game), 3):.2f} s")
    game = mg.canonical(1)
    minimum = seconds(lambda: mg.ground_state(game, 2000, 1, 0, progress=False))
    report("ground_state, N = 2000, S = 2, one sample", f"{minimum:.1f} s", "seconds")
    paths = seconds(lambda: mg.effective_dynamics(game, 200, 10**5, rng=0, progress=False))
    report("effective_dynamics, 200 steps, 100,000 paths", f"{paths:.1f} s", "under a minute")
