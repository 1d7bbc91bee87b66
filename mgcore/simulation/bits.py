"""Tables of ±1 held as bits: exact products with whole numbers, transposes, and tallies.

A *tiled* table has shape (tile of 64 rows, word, row in the tile), so that one vector holds
the same word of 64 rows.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numba import njit, uint64

from mgcore.simulation.draw import WORD
from mgcore.simulation.lanes import fill, get, load, nonzero, popcount, store, where

Array = np.ndarray
# Without Numba's runtime a kernel cannot allocate, and pays for no reference counts.
BARE: dict[str, Any] = {"_nrt": False}
kernel: Any = njit(nogil=True, cache=True, **BARE)
part: Any = njit(forceinline=True, **BARE)


def aligned(shape: Any, dtype: Any) -> Array:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    first = -raw.ctypes.data % 64
    return raw[first : first + size].view(dtype).reshape(shape)


def tiled(table: Array) -> Array:
    """Tile words of shape (row, word), adding rows of 0."""
    whole, rest = divmod(len(table), WORD)
    tiles = aligned((whole + bool(rest), table.shape[1], WORD), np.uint64)
    rows = tiles.swapaxes(1, 2)
    rows[:whole] = table[: whole * WORD].reshape(rows[:whole].shape)
    rows[whole:, :rest] = table[whole * WORD :]
    return tiles


def transposed(tiles: Array) -> Array:
    flipped = aligned((tiles.shape[1], len(tiles), WORD), np.uint64)
    flipped[:] = tiles.swapaxes(0, 1)
    _transpose_blocks(flipped.reshape(-1, WORD))
    return flipped


@kernel
def _transpose_blocks(blocks: Array) -> None:
    """Transpose each 64 × 64 block of bits, by swapping ever smaller corners."""
    for block in blocks:
        size, mask = 32, uint64(0xFFFFFFFF)
        while size:
            for first in range(0, WORD, 2 * size):
                for row in range(first, first + size):
                    swap = ((block[row] >> uint64(size)) ^ block[row + size]) & mask
                    block[row] ^= swap << uint64(size)
                    block[row + size] ^= swap
            size >>= 1
            mask ^= mask << uint64(size)


@kernel
def slice_planes(values: Array, planes: Array) -> int:
    """Write whole numbers from 0 up as bit planes, and return how many they need."""
    largest, depth = 0, 0
    for index in range(len(values)):
        largest |= values[index]
    while largest >> depth:
        for word in range(len(values) // WORD):
            planes[depth, word] = nonzero(load(values, word) & fill(values, 1 << depth))
        depth += 1
    return depth


@kernel
def signed_sums(tiles: Array, planes: Array, depth: int, sums: Array) -> None:
    """The product of a tiled table with the numbers in `planes`."""
    words, unsigned, total = tiles.shape[1], sums.view(np.uint64), 0
    for plane in range(depth):
        for word in range(words):
            total += popcount(planes[plane, word]) << plane
    for tile in range(len(tiles)):
        plus = fill(tiles, 0)
        for plane in range(depth - 1, -1, -1):
            plus = plus + plus
            for word in range(words):
                both = load(tiles, tile * words + word) & fill(tiles, planes[plane, word])
                plus = plus + popcount(both)
        store(unsigned, tile, plus + plus - fill(tiles, total))


def product(tiles: Array, values: Array) -> Array:
    """The product of a tiled table with any whole numbers."""
    signed = np.zeros((2, WORD * tiles.shape[1]), np.int64)
    signed[:, : len(values)] = np.maximum(values, 0), np.maximum(-values, 0)
    sums = np.empty((2, WORD * len(tiles)), np.int64)
    planes = np.empty((WORD, tiles.shape[1]), np.uint64)
    for numbers, result in zip(signed, sums):
        signed_sums(tiles, planes, slice_planes(numbers, planes), result)
    return sums[0] - sums[1]


def tally(used: Array, counts: Array) -> None:
    """Add to `counts` how often each bit is set in words of shape (step, word)."""
    _tally(used, np.empty(WORD, np.uint8), counts)


@kernel
def _tally(used: Array, small: Array, counts: Array) -> None:
    steps, words = used.shape
    one = fill(small, 1)
    for begin in range(0, steps, 254):  # so that a byte holds the count
        end = min(begin + 254, steps)
        for word in range(words):
            even = odd = fill(small, 0)  # two sums, so that neither waits for itself
            for t in range(begin, end - 1, 2):
                even = where(get(used, t * words + word), even + one, even)
                odd = where(get(used, (t + 1) * words + word), odd + one, odd)
            if (end - begin) % 2:
                even = where(get(used, (end - 1) * words + word), even + one, even)
            store(small, 0, even + odd)
            own = counts[WORD * word : WORD * (word + 1)]
            for lane in range(WORD):
                own[lane] += small[lane]
