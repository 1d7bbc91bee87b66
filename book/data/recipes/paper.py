"""The stored runs of the chapters that follow the paper."""

from __future__ import annotations

from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from recipes import Points, run

import mgcore as mg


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


def departure() -> pd.DataFrame:
    sizes = {10_000: 400, 40_000: 200, 160_000: 100, 640_000: 50}
    grid = list(product(sizes, np.linspace(1.4, 2.5, 12)))
    points = [online_point(n_s, size, samples=sizes[size]) for size, n_s in grid]
    return run(points, mg.simulate).assign(size=[size for size, _ in grid])


def canonical() -> pd.DataFrame:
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


def critical_point() -> pd.DataFrame:
    """How often H = 0. A pilot run places the grid, so the theory plays no part."""

    def scan(
        S: int, producers: bool, P: int, loads: Any, samples: int
    ) -> pd.DataFrame:
        points = [
            (mg.grand_canonical(n / P, 1, S), {"N": n + P})
            if producers
            else (mg.canonical(P / n, S), {"N": n})
            for n in sorted({max(round(load * P), 1) for load in loads})
        ]
        return run(points, perfect_fits, samples=samples).assign(P=P)

    tables = []
    for S, producers in [(2, True), (1, True), *((S, False) for S in range(2, 7))]:
        pilot = scan(S, producers, 32, np.geomspace(0.2, 8, 20), 20)
        middle, _, width = mg.scaling.crossing(
            pilot.n_s, pilot.zeros, pilot.samples
        )
        for P in (16, 32, 64, 128):
            loads = middle + width * np.sqrt(32 / P) * np.linspace(-1.5, 1.5, 7)
            tables.append(scan(S, producers, P, loads, 300 if S <= 2 else 100))
    return pd.concat(tables)


def both_routes(points: Points) -> pd.DataFrame:
    """The effective agent and a finite game, each measured over steps 100 to 200."""
    theory = run(points, mg.effective_dynamics, steps=200, paths=24_000)
    theory.columns = theory.columns.str.removeprefix("mean_")
    finite = run(points, mg.simulate, N=2000, burn_in=100, steps=100, samples=16)
    return pd.concat(
        [theory.assign(route="effective"), finite.assign(route="simulation")]
    )


def bias() -> pd.DataFrame:
    biases = [0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1.0, 1.25, 1.5, 2.0, 2.5, 3.0]
    games = [mg.canonical(0.1, 2), mg.canonical(0.4, 4)]
    return both_routes(
        [(game, {"bias": bias}) for game, bias in product(games, biases)]
    )


def branches() -> pd.DataFrame:
    grid = product([2, 4], [0.0, 5.0], np.geomspace(0.03, 8, 14).round(3))
    return both_routes(
        [(mg.canonical(alpha, S), {"bias": bias}) for S, bias, alpha in grid]
    )


TABLES = (figure_1, canonical, critical_point, departure, bias, branches)
