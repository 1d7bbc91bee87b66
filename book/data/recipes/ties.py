"""The stored runs on fat tails: how near to a tie two strategies must be."""

from __future__ import annotations

from typing import Any

import numba
import numpy as np
import pandas as pd
from scipy.stats import kurtosis

import mgcore as mg
from book.data.recipes import run

P, FEE, WINDOW, SAMPLES = 10, 0.01, 20_000, 24
JITTERS = (0, 0.0001, 0.0003, 0.001, 0.003, 0.01, 0.03, 0.1)
# Actions are whole multiples of 1/UNIT. Their sums are then exact, on any processor.
UNIT = 100_000


@numba.njit(fastmath=True)
def _play(a: Any, U: Any, patterns: Any, fee: float) -> Any:
    """On-line rounds, for agents with one strategy. Returns the total bid of each."""
    bids = np.empty(len(patterns))
    for t, mu in enumerate(patterns):
        actions, bid = a[mu], 0.0
        for i in range(len(U)):
            bid += actions[i] * (U[i] > 0)
        for i in range(len(U)):
            U[i] -= actions[i] * bid + fee
        bids[t] = bid
    return bids


def tails(game: mg.Game, jitter: float, burn_in: int, rng: int) -> dict[str, float]:
    """Quartiles of the excess kurtosis, with each action times 1 + jitter × a Gaussian."""
    speculators, N = round(game.n_s * P), round(P / game.alpha)
    fee = round(FEE * UNIT**2)
    found = []
    for random in np.random.default_rng(rng).spawn(SAMPLES):
        signs = random.choice([-1, 1], (P, N))
        a = np.round(UNIT * signs * (1 + jitter * random.standard_normal((P, N))))
        U = np.where(np.arange(N) < speculators, 0, 1e30)  # producers always trade
        patterns = random.integers(P, size=burn_in + WINDOW, dtype=np.int8)
        found.append(kurtosis(_play(a, U, patterns, fee)[burn_in:]))
    return dict(
        zip(("lower", "median", "upper"), np.quantile(found, [0.25, 0.5, 0.75]))
    )


def near_ties() -> pd.DataFrame:
    """The game of Figure 8.4 at n_s = 30, after 300, 3000 and 30,000 rounds per agent."""
    game = mg.grand_canonical(30, 1, S=1, epsilon=FEE)
    points = [
        (game, {"jitter": jitter, "burn_in": rounds * 31 * P})
        for rounds in (300, 3000, 30_000)
        for jitter in JITTERS
    ]
    return run(points, tails)


TABLES = (near_ties,)
