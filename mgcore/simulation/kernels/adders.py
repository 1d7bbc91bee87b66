"""The exact product of whole numbers with a table of bits.

The method is bit slicing, with the carry-save adders of Harley and Seal.
A row is added only under the binary digits that its weight has. The sums of a strip of columns
are held digit by digit, so that adding a row takes five logical operations, and no count.
"""

from typing import Any

import numpy as np

from mgcore.simulation.draw import WORD
from mgcore.simulation.kernels.bits import add_bytes, slice_planes
from mgcore.simulation.kernels.lanes import (
    above,
    fill,
    fill_strip,
    get,
    inlined,
    kernel,
    load,
    load_strip,
    popcount,
    put,
    store,
    where,
)
from mgcore.simulation.kernels.market import GROUP, STRIP, Adder

Array = np.ndarray


@inlined
def _list_rows(weights: Array, blank: int, adder: Adder) -> tuple[int, int]:
    """List the rows under each digit and sign of their weights, in whole groups.

    A row of negative weight counts by its unset bits. Returns the number of lists, and the
    number to take from twice each sum for the product with ±1.
    """
    planes, rows, signs, words = adder.planes, adder.rows, WORD - 1, len(weights) // WORD
    for word in range(words):
        planes[signs, word] = above(fill(weights, 0), load(weights, word))
    count = most = length = surplus = 0
    for index in range(len(weights)):
        surplus += get(weights, index)
        put(weights, index, abs(get(weights, index)))
    lists = 2 * slice_planes(weights, planes)
    for index in range(lists):
        digit, negative, before = index >> 1, index & 1, count
        for word in range(words):
            left = np.int64(planes[digit, word]) & (np.int64(planes[signs, word]) ^ (negative - 1))
            while left:
                put(rows, count, WORD * word + popcount(~left & (left - 1)))
                left &= left - 1
                count += 1
        for lane in range(GROUP):
            put(rows, count + lane, blank)
        count += -count % GROUP
        most += (count - before) << digit
        surplus += 2 * negative * ((count - before) << digit)
        while most >> length:
            length += 1
        adder.ends[index, 0], adder.ends[index, 1] = count, length
    return lists, surplus


@inlined
def _add(a: Any, b: Any, c: Any) -> Any:
    """A full adder in every bit: the sum, and the carry."""
    odd = a ^ b
    return odd ^ c, (a & b) | (odd & c)


@inlined
def _add_four(ones: Any, twos: Any, strip: Array, rows: Array, at: int) -> Any:
    ones, a = _add(load_strip(strip, get(rows, at)), load_strip(strip, get(rows, at + 1)), ones)
    ones, b = _add(load_strip(strip, get(rows, at + 2)), load_strip(strip, get(rows, at + 3)), ones)
    twos, carry = _add(a, b, twos)
    return ones, twos, carry


@inlined
def _add_eight(ones: Any, twos: Any, fours: Any, strip: Array, rows: Array, at: int) -> Any:
    ones, twos, a = _add_four(ones, twos, strip, rows, at)
    ones, twos, b = _add_four(ones, twos, strip, rows, at + 4)
    fours, carry = _add(a, b, fours)
    return ones, twos, fours, carry


@inlined
def _add_list(strip: Array, index: int, begin: int, adder: Adder) -> None:
    """Add one list of rows to the digits, sixteen at a time, by a tree of carry-save adders."""
    rows, digits, digit = adder.rows, adder.digits, index >> 1
    # Adders treat 0 and 1 alike, so inverting the sums does for inverting every row.
    flip, end, length = -(index & 1), adder.ends[index, 0], adder.ends[index, 1]
    ones, twos = load_strip(digits, digit) ^ flip, load_strip(digits, digit + 1) ^ flip
    fours, eights = load_strip(digits, digit + 2) ^ flip, load_strip(digits, digit + 3) ^ flip
    for at in range(begin, end, GROUP):
        ones, twos, fours, a = _add_eight(ones, twos, fours, strip, rows, at)
        ones, twos, fours, b = _add_eight(ones, twos, fours, strip, rows, at + 8)
        eights, carry = _add(a, b, eights)
        carry = carry ^ flip
        for higher in range(digit + 4, length):
            before = load_strip(digits, higher)
            store(digits, higher, before ^ carry)
            carry = before & carry
    store(digits, digit, ones ^ flip)
    store(digits, digit + 1, twos ^ flip)
    store(digits, digit + 2, fours ^ flip)
    store(digits, digit + 3, eights ^ flip)


@kernel
def column_sums(strips: Array, weights: Array, adder: Adder, sums: Array) -> None:
    """The product of whole numbers with a table in strips. The numbers are overwritten."""
    lists, surplus = _list_rows(weights, strips.shape[1] - 1, adder)
    digits, small = adder.digits, adder.small
    length = adder.ends[lists - 1, 1] if lists else 0
    for s in range(len(strips)):
        for digit in range(length + 8):
            store(digits, digit, fill_strip(digits, 0))
        for index in range(lists):
            _add_list(strips[s], index, adder.ends[index - 1, 0] if index else 0, adder)
        for word in range(min(STRIP, len(sums) // WORD - STRIP * s)):
            store(sums, STRIP * s + word, fill(sums, -surplus))
            for lowest in range(0, length, 8):
                byte = fill(small, 0)
                for digit in range(8):
                    present = get(digits, STRIP * (lowest + digit) + word)
                    byte = where(present, byte | 1 << digit, byte)
                add_bytes(byte, lowest + 1, small, sums, STRIP * s + word)
