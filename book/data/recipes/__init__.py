"""What makes the stored tables. Each module lists its functions in `TABLES`.

Finished points are kept in _build/runs, so an interrupted run resumes. They are filed under
the library's source, so a change in the library recomputes them.
"""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

import mgcore as mg
from mgcore.version import library_digest

SEED = 1
Points = list[tuple[mg.Game, dict[str, Any]]]


def run(
    points: Points, method: Callable[..., Any], **settings: Any
) -> pd.DataFrame:
    folder = Path(__file__).parents[3] / "_build" / "runs" / library_digest()
    table = mg.sweep(points, method, rng=SEED, folder=folder, **settings)
    if table.error.any():
        raise RuntimeError(table.error.max())
    return table.drop(
        columns=["error", "game", "advice", "version"], errors="ignore"
    )
