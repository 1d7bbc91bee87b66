"""A draw's tables in the layouts that the kernels multiply."""

from __future__ import annotations

from functools import cache

import numpy as np

from mgcore.simulation.draw import WORD, Draw
from mgcore.simulation.kernels.loader import compiled, counts_quickly
from mgcore.simulation.kernels.market import STRIP, Adder, aligned

Array = np.ndarray
MANY_PATTERNS = 128  # with fewer, listing rows for the adders costs more than it saves


def _blocks(table: Array, size: int, spare: int) -> Array:
    """Blocks of `size` entries of the last axis, as (block, row, entry), padded with 0."""
    whole, rest = divmod(table.shape[1], size)
    blocks = aligned(np.uint64, whole + bool(rest), len(table) + spare, size)
    rows = blocks.swapaxes(0, 1)[: len(table)]
    rows[:, :whole] = table[:, : whole * size].reshape(len(table), whole, size)
    rows[:, whole:, :rest] = table[:, None, whole * size :]
    return blocks


def _by_column(table: Array, tiles: Array) -> Array:
    if len(table) >= MANY_PATTERNS and not counts_quickly():
        return _blocks(table, STRIP, 1)
    flipped = aligned(np.uint64, tiles.shape[1], len(tiles), WORD)
    flipped[:] = tiles.swapaxes(0, 1)
    compiled("bits.transpose")(flipped.reshape(-1, WORD))
    return flipped


def _product(table: Array, weights: Array, size: int) -> Array:
    """The kernels take numbers from 0 up, so the two signs go separately."""
    kernel = compiled("adders.column_sums" if table.shape[2] == STRIP else "bits.row_sums")
    signed = np.zeros((2, len(weights) + -len(weights) % WORD), np.int64)
    signed[:, : len(weights)] = np.maximum(weights, 0), np.maximum(-weights, 0)
    sums, adder = np.zeros((2, size), np.int64), Adder.of(len(weights), int(signed.max()))
    for numbers, result in zip(signed, sums):
        if numbers.any():
            kernel(table, numbers, adder, result)
    return sums[0] - sums[1]


class Products:
    """Exact products of an asset's table with whole numbers. Each layout is made once.

    `by_pattern` is tiled: (tile of 64 patterns, word, pattern in the tile). `by_column` is its
    transpose, for counting; or, for the adders, (strip, pattern or a last blank row, word).
    """

    def __init__(self, draw: Draw) -> None:
        self.tables = tables = draw.tables
        self.by_pattern = tiles = cache(lambda asset: _blocks(tables[asset].T, WORD, 0))
        self.by_column = cache(lambda asset: _by_column(tables[asset], tiles(asset)))

    def bids(self, asset: int, counts: Array) -> Array:
        tiles = self.by_pattern(asset)
        return _product(tiles, counts, WORD * len(tiles))[: len(self.tables[asset])]

    def losses(self, asset: int, pushes: Array) -> Array:
        return _product(self.by_column(asset), pushes, WORD * self.tables[asset].shape[1])
