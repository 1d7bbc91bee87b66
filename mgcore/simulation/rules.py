"""A user's own choice rules, wrapped so that a wrong answer from one is a clear error."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from mgcore import checks
from mgcore.simulation.plain import Rule


def _bound(rule: Callable[..., Any], rng: np.random.Generator) -> Callable[..., Any]:
    return partial(rule, rng=rng) if checks.takes(rule, "rng") else rule


def strategy_rule(g: Callable[..., Any] | None, rng: np.random.Generator) -> Rule:
    if g is None:
        return None
    call = _bound(g, rng)

    def rule(U: np.ndarray) -> np.ndarray:
        rows, S = U.shape[0] * U.shape[1], U.shape[2]
        chosen = np.asarray(call(U.reshape(rows, S).copy()))
        whole = chosen.shape == (rows,) and chosen.dtype.kind in "iub"
        if not (whole and chosen.min() >= 0 and chosen.max() < S):
            raise ValueError(
                f"g must return a whole number from 0 to {S - 1} for each of the {rows} rows "
                f"of scores, got {chosen!r}"
            )
        return chosen.reshape(U.shape[:2])

    return rule


def asset_rule(h: Callable[..., Any] | None, rng: np.random.Generator) -> Rule:
    if h is None:
        return None
    call = _bound(h, rng)

    def rule(U: np.ndarray) -> np.ndarray:
        traded = np.asarray(call(U.copy()))
        if traded.shape != U.shape[:2] or traded.dtype != bool:
            raise ValueError(
                f"h must return True or False for each agent and asset, of shape {U.shape[:2]}, "
                f"got {traded.dtype} of shape {traded.shape}"
            )
        return traded

    return rule
