"""Exact sums over tables of bits, weighted by whole numbers."""

from __future__ import annotations

from typing import Any

import numpy as np

from mgcore.simulation.draw import WORD
from mgcore.simulation.kernels.compiler import kernel, part
from mgcore.simulation.kernels.lanes import (
    above,
    fill,
    fill_strip,
    get,
    load,
    load_strip,
    popcount,
    put,
    store,
    where,
)
from mgcore.simulation.kernels.market import STRIP, Adder

Array = np.ndarray


@part
def _bit_length(value: int) -> int:
    length = 0
    while value >> length:
        length += 1
    return length


@part
def _slice(weights: Array, planes: Array) -> int:
    """Write the digits of the weights' sizes as planes, and return how many they need."""
    largest, zero = 0, fill(weights, 0)
    for word in range(len(weights) // WORD):
        planes[WORD - 1, word] = above(zero, load(weights, word))
    for index in range(len(weights)):
        largest |= put(weights, index, abs(get(weights, index)))
    for digit in range(_bit_length(largest)):
        for word in range(len(weights) // WORD):
            planes[digit, word] = above(load(weights, word) & fill(weights, 1 << digit), zero)
    return _bit_length(largest)


@kernel
def row_sums(tiles: Array, planes: Array, depth: int, first: int, last: int, sums: Array) -> None:
    """Each row's sum of ±1 × the number in `planes`, over the words from `first` to `last`."""
    words, unsigned, total = tiles.shape[1], sums.view(np.uint64), 0
    for plane in range(depth):
        for word in range(first, last):
            total += popcount(planes[plane, word]) << plane
    for tile in range(len(tiles)):
        plus = fill(tiles, 0)
        for plane in range(depth - 1, -1, -1):
            plus = plus + plus
            for word in range(first, last):
                both = load(tiles, tile * words + word) & fill(tiles, planes[plane, word])
                plus = plus + popcount(both)
        store(unsigned, tile, plus + plus - fill(tiles, total))


@kernel
def weighted_rows(tiles: Array, weights: Array, adder: Adder, sums: Array) -> None:
    """`row_sums` for weights from 0 up."""
    row_sums(tiles, adder.planes, _slice(weights, adder.planes), 0, tiles.shape[1], sums)


@part
def _list_rows(weights: Array, blank: int, adder: Adder) -> tuple[int, int]:
    """List the rows under each digit and sign of their weights, in whole groups of eight.

    A row of negative weight is added with its bits inverted. Returns the number of lists, and
    what that adds to every sum.
    """
    planes, rows, ends = adder.planes, adder.rows, adder.ends
    lists, count, most, surplus = 2 * _slice(weights, planes), 0, 0, 0
    for index in range(lists):
        digit, negative, before = index >> 1, index & 1, count
        for word in range(len(weights) // WORD):
            left = np.int64(planes[digit, word]) & (np.int64(planes[WORD - 1, word]) ^ negative - 1)
            while left:
                put(rows, count, WORD * word + popcount(~left & left - 1))
                left &= left - 1
                count += 1
        while count % 8:
            put(rows, count, blank)
            count += 1
        most += count - before << digit
        surplus += negative * (count - before << digit)
        ends[index, 0], ends[index, 1] = count, _bit_length(most)
    return lists, surplus


@part
def _add(a: Any, b: Any, c: Any) -> Any:
    """A full adder in every bit: the sum, and the carry."""
    odd = a ^ b
    return odd ^ c, (a & b) | (odd & c)


@part
def _add_pair(ones: Any, strip: Array, rows: Array, at: int, flip: Any) -> Any:
    first, second = load_strip(strip, get(rows, at)), load_strip(strip, get(rows, at + 1))
    return _add(first ^ flip, second ^ flip, ones)


@part
def _add_rows(strip: Array, lists: int, adder: Adder) -> None:
    """Add the listed rows into the digits, eight at a time through a tree of carry-save adders."""
    rows, digits, begin = adder.rows, adder.digits, 0
    for index in range(lists):
        digit, flip = index >> 1, fill_strip(strip, -(index & 1))
        ones, twos = load_strip(digits, digit), load_strip(digits, digit + 1)
        fours = load_strip(digits, digit + 2)
        for at in range(begin, adder.ends[index, 0], 8):
            ones, a = _add_pair(ones, strip, rows, at, flip)
            ones, b = _add_pair(ones, strip, rows, at + 2, flip)
            twos, c = _add(a, b, twos)
            ones, a = _add_pair(ones, strip, rows, at + 4, flip)
            ones, b = _add_pair(ones, strip, rows, at + 6, flip)
            twos, d = _add(a, b, twos)
            fours, carry = _add(c, d, fours)
            for higher in range(digit + 3, adder.ends[index, 1]):
                before = load_strip(digits, higher)
                store(digits, higher, before ^ carry)
                carry = before & carry
        store(digits, digit, ones)
        store(digits, digit + 1, twos)
        store(digits, digit + 2, fours)
        begin = adder.ends[index, 0]


@kernel
def column_sums(strips: Array, weights: Array, adder: Adder, sums: Array) -> None:
    """Each column's sum of the weights of its set bits. The weights are overwritten.

    A row is added only under the digits that its weight has, and no bits are counted.
    """
    lists, surplus = _list_rows(weights, strips.shape[1] - 1, adder)
    digits, small = adder.digits, adder.small
    length = adder.ends[lists - 1, 1] if lists else 0
    for s in range(len(strips)):
        for digit in range(length + 8):
            store(digits, digit, fill_strip(digits, 0))
        _add_rows(strips[s], lists, adder)
        for word in range(min(STRIP, len(sums) // WORD - STRIP * s)):
            store(sums, STRIP * s + word, fill(sums, -surplus))
            for lowest in range(0, length, 8):
                byte = fill(small, 0)
                for digit in range(8):
                    present = get(digits, STRIP * (lowest + digit) + word)
                    byte = where(present, byte | fill(small, 1 << digit), byte)
                _add_bytes(byte, lowest, small, sums, STRIP * s + word)


@part
def _add_bytes(lanes: Any, shift: int, small: Array, sums: Array, word: int) -> None:
    store(small, 0, lanes)
    for lane in range(WORD):
        column = WORD * word + lane
        put(sums, column, get(sums, column) + (np.int64(get(small, lane)) << shift))


@kernel
def tally(used: Array, small: Array, counts: Array) -> None:
    """Add to `counts` how often each bit is set in words of shape (step, word)."""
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
            _add_bytes(even + odd, 0, small, counts, word)
