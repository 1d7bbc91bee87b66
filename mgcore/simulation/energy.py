"""The function E of a draw, written as a `simplices.Problem`."""

from __future__ import annotations

import numpy as np

from mgcore.parallel import Tick
from mgcore.simulation import active_set, triangles
from mgcore.simulation.draw import Draw, Layout, unpack
from mgcore.simulation.simplices import BLOCK, Problem
from mgcore.simulation.triangles import pieces

IDLE = -1  # the column of abstention
SMALL = 2**19  # a table with no more entries is kept as floats, and not as bytes


def variables(layout: Layout) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The column and the simplex of each variable, and f with only the producers in it."""
    fixed = np.zeros(layout.columns + 1)
    columns, sizes = [np.zeros(0, int)], [np.zeros(0, int)]
    for menu, slots in zip(layout.game.menus, layout.menus):
        if menu.forced:
            fixed[slots] = 1
        else:
            columns.append(np.hstack([slots, np.full((len(slots), int(menu.abstain)), IDLE)]))
            sizes.append(np.full(len(slots), len(menu.options) + menu.abstain))
    size = np.concatenate(sizes)
    return np.concatenate(columns, axis=None), np.repeat(np.arange(len(size)), size), fixed


def bids(draw: Draw, f: np.ndarray) -> list[np.ndarray]:
    """Σ a f for each pattern of each asset."""
    return [
        np.concatenate([(2.0 * unpack(bits[rows]) - 1) @ f[own] for rows in pieces(len(bits), 64)])
        for bits, own in zip(draw.tables, draw.layout.spans)
    ]


def _compressed(table: np.ndarray, offset: np.ndarray, tick: Tick) -> tuple[np.ndarray, np.ndarray]:
    """An equivalent with no more patterns than rows: E depends on their products alone."""
    matrix = np.zeros((len(table) + 1,) * 2)
    for block in pieces(len(offset), BLOCK):
        triangles.add_products(matrix[:-1, :-1], table[:, block].astype(np.float32), tick)
        matrix[-1] += np.vstack([table[:, block], offset[block]]) @ offset[block]
    size = np.sqrt(max(matrix[-1, -1] / len(offset), 1))  # so that its rounding is like theirs
    matrix[-1] /= size
    matrix[-1, -1] /= size
    order, factor = triangles.pivoted(matrix)
    for row in range(factor.shape[1]):
        factor[row, row + 1 :] = 0
    factor = factor[np.argsort(order)]
    return factor[:-1], size * factor[-1]


def problem(
    draw: Draw, columns: np.ndarray, simplex: np.ndarray, fixed: np.ndarray, tick: Tick
) -> Problem:
    """The arrays are those of `variables`."""
    layout = draw.layout
    fees, parts, offsets = np.zeros(len(columns)), [], []
    for asset, offset in enumerate(bids(draw, fixed)):
        own, weight = layout.spans[asset], layout.game.weights[asset] / layout.N
        here = np.flatnonzero((own.start <= columns) & (columns < own.stop))
        fees[here] = weight * len(offset) * draw.epsilon[columns[here]]
        part = np.empty((len(here), len(offset)), np.int8)
        for block in pieces(len(offset)):
            bits = unpack(draw.tables[asset][block]).take(columns[here] - own.start, axis=1)
            part[:, block] = (2 * bits.view(np.int8) - 1).T
        if len(offset) > len(here) + 1:
            part, offset = _compressed(part, offset, tick)
        parts.append((here, part))
        offsets.append(offset)
    offset = np.concatenate(offsets)
    weights = np.repeat(layout.game.weights, [len(each) for each in offsets]) / layout.N
    floats = len(columns) * len(offset) <= SMALL or any(part.dtype == float for _, part in parts)
    table, first = np.zeros((len(columns), len(offset)), float if floats else np.int8), 0
    for here, part in parts:
        table[here, first : first + part.shape[1]] = part
        first += part.shape[1]
    whole = Problem(table, offset, weights, fees, simplex)
    # Only differences of fees matter, and those only up to what the market could ever repay.
    lengths = np.sqrt(whole.scale)
    most = whole.each(np.maximum, lengths) * (lengths.sum() + np.sqrt(weights @ offset**2))
    fees[:] = np.minimum(whole.excess(fees), 4 * most)
    return whole


def working_memory(layout: Layout) -> float:
    """Bytes for one sample, if it takes the slowest route."""
    rows, options = 0, np.zeros(layout.game.K)
    for menu in layout.game.menus:
        if not menu.forced:
            rows += layout.sizes[menu.group] * (len(menu.options) + menu.abstain)
            np.add.at(options, [option.asset for option in menu.options], layout.sizes[menu.group])
    kept = np.minimum(layout.P, options + 1)
    entry = 8 if np.any(kept < layout.P) or rows * kept.sum() <= SMALL else 1
    tables = 3 * entry * rows * kept.sum() + layout.entries / 8
    building = options @ np.where(kept < layout.P, layout.P, 0)
    blocks = 12 * BLOCK * (3 * kept.sum() + rows * (entry > 1)) + 1200 * layout.columns
    tables += 4 * min(rows * kept.sum(), active_set.SINGLE)
    return tables + building + 8 * kept.sum() ** 2 + blocks + 40 * sum(layout.P)
