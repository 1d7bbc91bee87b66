"""The stored runs of the chapters that follow the paper."""

from __future__ import annotations

from itertools import product
from typing import Any

import numpy as np
import pandas as pd

import mgcore as mg
from book.data.recipes import Points, run

# In batch steps. One window for all long runs, since φ depends on it past the transition.
LONG = {"burn_in": 4000, "steps": 4000}


def online_point(
    n_s: float, size: float, **settings: Any
) -> tuple[mg.Game, dict[str, Any]]:
    """The game with n_p = 1 and N_s P nearest to `size`, played for 4000 P steps twice."""
    P = round(np.sqrt(size / n_s))
    speculators = round(size / P)
    steps = {"burn_in": 4000 * P, "steps": 4000 * P, "dynamics": "online"}
    return mg.grand_canonical(speculators / P), {
        "N": speculators + P,
        **steps,
        **settings,
    }


def figure_1() -> pd.DataFrame:
    """The on-line games of the paper's figure."""
    values = [
        0.1,
        0.3,
        0.5,
        0.7,
        0.9,
        1.1,
        1.3,
        1.5,
        1.7,
        1.9,
        2.1,
        2.3,
        2.6,
        3,
        3.5,
        4,
        4.5,
        5,
        6,
    ]
    points = [
        online_point(n_s, 1e4, bias=bias)
        for bias, n_s in product([0.0, 1.0], values)
    ]
    return run(points, mg.simulate, samples=200)


def large_games() -> pd.DataFrame:
    """Figure 1 at P = 2000, in batch games: they cost far less than on-line ones."""
    near, far = (
        [1.7, 1.9, 2, 2.1, 2.2, 2.3, 2.4],
        [0.3, 0.7, 1.1, 1.5, 2.6, 3, 4, 5, 6],
    )
    points = [
        (
            mg.grand_canonical(n_s),
            {"bias": bias, "samples": 8 if n_s in near else 4},
        )
        for bias, n_s in product([0.0, 1.0], sorted(near + far))
    ]
    return run(points, mg.simulate, P=2000, **LONG)


def strategy_sets(game: mg.Game, N: int, samples: int, rng: int) -> dict[str, Any]:
    played = mg.simulate(game, N, samples=samples, rng=rng)
    found: dict[str, Any] = {"settled": played.settled}
    for name, used in {
        "none": [],
        "first": [0],
        "second": [1],
        "both": [0, 1],
    }.items():
        found[name], found[f"{name}_err"] = played.subset_probability(used)
    return found


def fees() -> pd.DataFrame:
    """Which strategies are used when the first alone carries a fee."""
    values = np.linspace(-2, 2, 21).round(1)
    points: Points = [(mg.grand_canonical(1, 1, 2, [fee, 0]), {}) for fee in values]
    return run(points, strategy_sets, N=400, samples=16).assign(fee=values)


def departure() -> pd.DataFrame:
    """On-line games near the transition, at four sizes."""
    sizes = {10_000: 400, 40_000: 200, 160_000: 100, 640_000: 50}
    grid = list(product(sizes, np.linspace(1.4, 2.5, 12)))
    points = [online_point(n_s, size, samples=sizes[size]) for size, n_s in grid]
    return run(points, mg.simulate).assign(size=[size for size, _ in grid])


def canonical() -> pd.DataFrame:
    """Batch games against α, for S from 2 to 8."""
    points: Points = []
    for S, alpha in product(range(2, 9), np.geomspace(0.1, 30, 12)):
        N = round(np.sqrt(2**18 / alpha))
        game = mg.canonical(round(alpha * N) / N, S)
        # A tenth of the noise on a score's velocity: small enough for a linear response.
        points.append(
            (game, {"N": N, "field": 0.1 * np.sqrt(game.alpha * mg.solve(game).H)})
        )
    return run(points, mg.simulate, samples=16)


def perfect_fits(game: mg.Game, N: int, samples: int, rng: int) -> dict[str, int]:
    H = mg.ground_state(game, N, samples, rng).per_sample["H"]
    return {"zeros": int((H < 1e-10).sum())}


def scaling_scan(
    S: int, n_p: float, sizes: list[int], samples: int
) -> pd.DataFrame:
    """How often H = 0. A pilot run places the grid, so the theory plays no part."""

    def scan(P: int, loads: Any, samples: int) -> pd.DataFrame:
        points = [
            (mg.grand_canonical(n / P, n_p, S), {"N": n + round(n_p * P)})
            if n_p
            else (mg.canonical(P / n, S), {"N": n})
            for n in sorted({max(round(load * P), 1) for load in loads})
        ]
        return run(points, perfect_fits, samples=samples).assign(P=P)

    pilot = scan(32, np.geomspace(0.2, 8, 20), 20)
    middle, _, width = mg.scaling.crossing(pilot.n_s, pilot.zeros, pilot.samples)
    spread = np.linspace(-1.5, 1.5, 7)
    return pd.concat(
        scan(P, middle + width * np.sqrt(32 / P) * spread, samples) for P in sizes
    )


def critical_point() -> pd.DataFrame:
    """How often the ground state has H = 0."""
    return pd.concat(
        scaling_scan(S, n_p, [16, 32, 64, 128], 300 if S <= 2 else 100)
        for S, n_p in [(2, 1), (1, 1), *((S, 0) for S in range(2, 7))]
    )


def boundaries() -> pd.DataFrame:
    """Points on the grand-canonical phase boundaries, from smaller scans."""
    cases = [(3, 1), (5, 1), (8, 1), (1, 0.125), (2, 8), (3, 0.125), (5, 8)]
    return pd.concat(scaling_scan(S, n_p, [16, 32, 64], 30) for S, n_p in cases)


def both_routes(points: Points) -> pd.DataFrame:
    """The effective agent and a finite game, each measured over steps 100 to 200."""
    theory = run(points, mg.effective_dynamics, steps=200, paths=24_000)
    theory.columns = theory.columns.str.removeprefix("mean_")
    finite = run(points, mg.simulate, N=2000, burn_in=100, steps=100, samples=16)
    return pd.concat(
        [theory.assign(route="effective"), finite.assign(route="simulation")]
    )


def bias_points() -> Points:
    biases = [0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1.0, 1.25, 1.5, 2.0, 2.5, 3.0]
    games = [mg.canonical(0.1, 2), mg.canonical(0.4, 4)]
    return [(game, {"bias": bias}) for game, bias in product(games, biases)]


def branch_points() -> Points:
    grid = product([2, 4], [0.0, 5.0], np.geomspace(0.03, 8, 14).round(3))
    return [(mg.canonical(alpha, S), {"bias": bias}) for S, bias, alpha in grid]


def bias() -> pd.DataFrame:
    """The effective agent and batch games past the transition, against the bias."""
    return both_routes(bias_points())


def branches() -> pd.DataFrame:
    """The same against α, from a flat and from a biased start."""
    return both_routes(branch_points())


def long_bias() -> pd.DataFrame:
    """The games of `bias` over steps 4000 to 8000."""
    return run(bias_points(), mg.simulate, N=2000, samples=4, **LONG)


def long_branches() -> pd.DataFrame:
    """Without the largest α, which cost the most and are far from the transition."""
    points = [point for point in branch_points() if point[0].alpha < 1.5]
    return run(points, mg.simulate, N=2000, samples=4, **LONG)


def windows() -> pd.DataFrame:
    """Ever longer runs on the same samples: far past the transition, and just before it."""
    starts = [(0.1, 0.0), (0.1, 1.0), (0.395, 0.0), (0.395, 5.0)]
    points = [
        (mg.canonical(alpha), {"bias": bias, "burn_in": steps, "steps": steps})
        for (alpha, bias), steps in product(
            starts, [25, 50, 100, 250, 500, 1000, 2000, 4000]
        )
    ]
    return run(points, mg.simulate, N=2000, samples=16)


TABLES = (
    figure_1,
    large_games,
    fees,
    canonical,
    critical_point,
    boundaries,
    departure,
    bias,
    branches,
    long_bias,
    long_branches,
    windows,
)
