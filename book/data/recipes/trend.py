"""The stored runs of exercise 4.4."""

from __future__ import annotations

from itertools import product

import pandas as pd

import mgcore as mg
from book.data.recipes import Points, run


def trend() -> pd.DataFrame:
    """The least H against the size, at the printed and at the computed critical point."""
    grid = list(product([1.88, 2.303], [16, 64, 256]))
    points: Points = [(mg.grand_canonical(n_s), {"P": P}) for n_s, P in grid]
    # A game rounds n_s to whole speculators, so `asked` keeps the value that was meant.
    return run(points, mg.ground_state, samples=100).assign(
        asked=[n_s for n_s, _ in grid]
    )


TABLES = (trend,)
