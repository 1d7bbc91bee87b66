"""The stored runs of the chapter on variants of the game."""

from __future__ import annotations

from itertools import product
from typing import Any

import numpy as np
import pandas as pd

import mgcore as mg
from book.data.recipes import Points, run

# The transition at each ρ, from the chapter's `critical`.
CRITICAL = {0.0: 0.168700, 0.3: 0.151861, 0.6: 0.104180, 0.8: 0.057696}
RATIOS = (1, 1.25, 1.6, 2.2, 3.2, 5, 9, 16)  # α over its critical value
SIZE = 100_000  # agents times patterns


def correlation(first: Any, second: Any) -> tuple[float, float]:
    """About 0 and over all samples, with its standard error. It is the chapter's."""
    x, y = (np.reshape(A, (len(A), -1)) for A in (first, second))
    both, square = (x * y).mean(1), (x * x + y * y).mean(1) / 2
    value = both.mean() / square.mean()
    spread = (both - value * square).std(ddof=1) / square.mean()
    return float(value), float(spread / np.sqrt(len(x)))


def play(
    game: mg.Game, rho: float, how: str, rng: int, **settings: Any
) -> dict[str, Any]:
    """The correlation of the two assets' mean demands, and of their whole returns."""

    def copy_actions(tables: Any, rng: np.random.Generator) -> None:
        first, second = tables[0]
        copied = rng.random(first.shape) < rho
        second[copied] = first[copied]

    played = mg.simulate(
        game, strategies=copy_actions, record="A", rng=rng, **settings
    )
    row: dict[str, Any] = {"settled": played.settled}
    for name, series in (("predictable", played.mean_A), ("whole", played.A)):
        row[name], row[f"{name}_err"] = correlation(*series)
    return row


def correlated_assets() -> pd.DataFrame:
    """Four kinds of play, from the transition up. Each is measured over 1000 sweeps."""
    points: Points = []
    for (rho, critical), ratio in product(CRITICAL.items(), RATIOS):
        P = round(np.sqrt(SIZE * ratio * critical))
        N = round(P / (ratio * critical))
        batch = {"dynamics": "batch", "history": "random", "temperature": 0.0}
        batch |= {"steps": 1000, "burn_in": 2000, "every": 11}
        online = {"dynamics": "online", "history": "shared", "steps": 1000 * P}
        kinds = {
            "chance": {"temperature": np.inf, "burn_in": 0},
            "online": online | {"burn_in": 2000 * P},
            "batch": {},
            "warm": {"temperature": 20 * P / N, "burn_in": 6000},
        }
        for how, own in kinds.items():
            settings = {"rho": rho, "how": how, "N": N} | batch | own
            points.append((mg.multi_asset([P / N, P / N]), settings))
    return run(points, play, samples=40)


TABLES = (correlated_assets,)
