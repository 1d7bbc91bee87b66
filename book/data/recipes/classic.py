"""The stored runs of the chapter on the classic game."""

from __future__ import annotations

from itertools import product

import pandas as pd

import mgcore as mg
from book.data.recipes import Points, run

RULES = [
    ("online", "sign", "real"),
    ("online", "linear", "real"),
    ("online", "linear", "random"),
    ("batch", "linear", "random"),
]


def classic() -> pd.DataFrame:
    """Each set of rules at three sizes, over 500 sweeps after as many."""
    points: Points = []
    for rules, S, N, M in product(RULES, (2, 3), (51, 101, 301), range(1, 12)):
        P, named = 2**M, dict(zip(("dynamics", "payoff", "history"), rules))
        steps = 500 * (P if named["dynamics"] == "online" else 1)
        if 0.015 < P / N < 11:
            lengths = {"N": N, "steps": steps, "burn_in": steps}
            points.append((mg.canonical(P / N, S), named | lengths))
    return run(points, mg.simulate, samples=24)


TABLES = (classic,)
