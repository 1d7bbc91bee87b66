"""Write the markets of a draw as one `Problem`, in as little memory as will do."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mgcore.parallel import Tick
from mgcore.simulation.convex import cholesky
from mgcore.simulation.convex.cholesky import pieces
from mgcore.simulation.convex.problem import BLOCK, Problem
from mgcore.simulation.draw import Layout

SMALL = 2**19  # a table with no more entries is kept as floats, and not as bytes


class Market(NamedTuple):
    """One asset's term: ½ weight Σ_patterns (x[variables] @ actions + offset)²."""

    weight: float
    variables: np.ndarray  # the indices of those that trade it
    actions: np.ndarray  # (those variables, pattern)
    offset: np.ndarray  # (pattern,)


def _compressed(table: np.ndarray, offset: np.ndarray, tick: Tick) -> tuple[np.ndarray, np.ndarray]:
    """An equivalent with no more patterns than rows: only their products matter."""
    matrix = np.zeros((len(table) + 1,) * 2)
    for block in pieces(len(offset), BLOCK):
        cholesky.add_products(matrix[:-1, :-1], table[:, block].astype(np.float32), tick)
        matrix[-1] += np.vstack([table[:, block], offset[block]]) @ offset[block]
    size = np.sqrt(max(matrix[-1, -1] / len(offset), 1))  # so that its rounding is like theirs
    matrix[-1] /= size
    matrix[-1, -1] /= size
    order, factor = cholesky.pivoted(matrix)
    for row in range(factor.shape[1]):
        factor[row, row + 1 :] = 0
    factor = factor[np.argsort(order)]
    return factor[:-1], size * factor[-1]


def quadratic(
    markets: Iterable[Market], cost: np.ndarray, simplex: np.ndarray, tick: Tick
) -> Problem:
    """The sum of the markets' parts and of cost · x. `simplex` says where each variable belongs."""
    parts = []
    for market in markets:
        if len(market.offset) > len(market.variables) + 1:
            market = Market(*market[:2], *_compressed(market.actions, market.offset, tick))
        parts.append(market)
    offset = np.concatenate([part.offset for part in parts])
    weights = np.concatenate([np.full(len(part.offset), part.weight) for part in parts])
    floats = len(cost) * len(offset) <= SMALL or any(part.actions.dtype == float for part in parts)
    table, first = np.zeros((len(cost), len(offset)), float if floats else np.int8), 0
    for part in parts:
        table[part.variables, first : first + len(part.offset)] = part.actions
        first += len(part.offset)
    whole = Problem(table, offset, weights, cost.copy(), simplex)
    # Only differences of costs matter, and those only up to what the market could ever repay.
    lengths = np.sqrt(whole.scale)
    most = whole.each(np.maximum, lengths) * (lengths.sum() + np.sqrt(weights @ offset**2))
    whole.cost[:] = np.minimum(whole.excess(cost), 4 * most)
    return whole


def working_memory(layout: Layout) -> float:
    """Bytes for one sample, if it takes the slowest route."""
    rows, options = 0, np.zeros(layout.game.K)
    for menu in layout.game.menus:
        if not menu.forced:
            rows += layout.sizes[menu.group] * (len(menu.options) + menu.abstain)
            np.add.at(options, [option.asset for option in menu.options], layout.sizes[menu.group])
    # The patterns of each asset that are left after compression.
    kept = np.minimum(layout.P, options + 1)
    entry = 8 if np.any(kept < layout.P) or rows * kept.sum() <= SMALL else 1
    tables = 3 * entry * rows * kept.sum() + layout.entries / 8
    building = options @ np.where(kept < layout.P, layout.P, 0)
    blocks = 12 * BLOCK * (3 * kept.sum() + rows * (entry > 1)) + 1200 * layout.columns
    return tables + building + 8 * kept.sum() ** 2 + blocks + 40 * sum(layout.P)
