"""Exact sums over tables of bits, by population counts. A set bit is the action +1."""

from typing import Any

import numpy as np
from numpy import uint64

from mgcore.simulation.draw import WORD
from mgcore.simulation.kernels.lanes import (
    above,
    fill,
    get,
    inlined,
    kernel,
    load,
    popcount,
    put,
    store,
    where,
)

Array = np.ndarray


@inlined
def slice_planes(weights: Array, planes: Array) -> int:
    """Write whole numbers from 0 up as a plane for each digit, and return how many they need."""
    largest, depth = 0, 0
    for index in range(len(weights)):
        largest |= get(weights, index)
    while largest >> depth:
        for word in range(len(weights) // WORD):
            planes[depth, word] = above(load(weights, word) & 1 << depth, fill(weights, 0))
        depth += 1
    return depth


@inlined
def holding_bids(tiles: Array, used: Array, first: int, holding: Array, sums: Array) -> None:
    """A holding's total bid on each pattern of a tiled table, whose words start at `first`.

    An agent uses at most one of its options there, so one count of bits serves for two.
    """
    start, words, count = holding[1], holding[2], holding[3]
    traders = 0
    for word in range(start, start + words * count):
        traders += popcount(get(used, word))
    for tile in range(len(tiles)):
        buyers, origin = fill(tiles, 0), tile * tiles.shape[1] - first
        for k in range(0, count - 1, 2):
            for w in range(start + k * words, start + (k + 1) * words):
                one = load(tiles, origin + w) & get(used, w)
                other = load(tiles, origin + w + words) & get(used, w + words)
                buyers = buyers + popcount(one | other)
        for w in range(start + (count - count % 2) * words, start + count * words):
            buyers = buyers + popcount(load(tiles, origin + w) & get(used, w))
        store(sums.view(uint64), tile, buyers + buyers - traders)


@inlined
def add_bytes(lanes: Any, shift: int, small: Array, sums: Array, word: int) -> None:
    """Add 64 bytes, times 2^shift, to one word's columns of `sums`. `small` is room for them."""
    store(small, 0, lanes)
    for lane in range(WORD):
        column = WORD * word + lane
        put(sums, column, get(sums, column) + (np.int64(get(small, lane)) << shift))


@kernel
def count_uses(used: Array, small: Array, counts: Array) -> None:
    """Add to `counts` how often each bit is set in words of shape (step, word)."""
    steps, words = used.shape
    for begin in range(0, steps, 254):  # so that a byte holds the count
        end = min(begin + 254, steps)
        for word in range(words):
            even = odd = fill(small, 0)  # two sums, so that neither waits for itself
            for t in range(begin, end - 1, 2):
                even = where(get(used, t * words + word), even + 1, even)
                odd = where(get(used, (t + 1) * words + word), odd + 1, odd)
            if (end - begin) % 2:
                even = where(get(used, (end - 1) * words + word), even + 1, even)
            add_bytes(even + odd, 0, small, counts, word)
