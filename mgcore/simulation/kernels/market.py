"""The arrays that the kernels work on."""

import math
from typing import Any, NamedTuple, Self

import numpy as np

from mgcore.simulation.draw import WORD

Array = np.ndarray

STRIP = 8  # the words in a cache line
GROUP = 16  # the rows that the adders take at a time
# The columns of `Market.options`.
PLACE = 0  # the option's first word among all columns
ASSET = 1
BASE, STRIDE = 2, 3  # its actions on a pattern start at the word BASE + pattern × STRIDE of `bits`
LAST_ROW, ROW = 4, 5  # that word, for the last pattern and for the present one
BID = 6  # the total bid of those who use it
LEAD = 7  # of the 64 agents in hand, those for whom it beat all earlier options
# While the pushes add up to less than BUDGET, no gap wider than FAR closes, nor leaves 16 bits.
BUDGET, FAR = 10_500, 21_500


class Market(NamedTuple):
    """A draw and its state of play. Scores are measured from their menu's common fee."""

    menus: Array  # (menu, 4): its first option, its options, its words, whether it may abstain
    options: Array  # (option, 8): see the names above
    bits: Array  # the tables of actions, end to end
    real: Array  # the columns that are agents, and not padding
    floors: Array  # (menu, 2): the score of abstention, and its change per step
    prices: Array  # (option, 2): its rate, and its fee per step
    noise_scales: Array  # (menu,): the scale of the decision noise
    paid: Array  # (option,): the sum of its bid × the total bid
    P: Array  # (asset,)
    totals: Array  # (asset,): the last total bid
    pushes: Array  # (asset,): what that does to the scores
    history: Array  # (asset,): the pattern that the last winners spell
    sign_payoff: int
    real_history: int
    key: int


class Adder(NamedTuple):
    """Room for a product of a table with some weights to work in."""

    planes: Array  # (bit, word): the binary digits of the weights, and last their signs
    rows: Array  # the rows to add, by digit and then by sign
    ends: Array  # (digit and sign, 2): where its rows end, and the digits of the sum so far
    digits: Array  # (digit, word of a strip): the sums of a strip's columns
    small: Array  # a byte for each lane

    @classmethod
    def of(cls, rows: int, largest: int) -> Self:
        """For so many weights, up to ±`largest`."""
        return cls(
            np.empty((WORD, -(-rows // WORD)), np.uint64),
            np.empty((largest.bit_length() + 1) * (rows + 2 * GROUP), np.int32),
            np.empty((2 * WORD, 2), np.int64),
            aligned(np.uint64, WORD + 8, STRIP),
            np.empty(WORD, np.uint8),
        )


def aligned(dtype: Any, *shape: int) -> Array:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = int(math.prod(shape)) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    first = -raw.__array_interface__["data"][0] % 64
    return raw[first : first + size].view(dtype).reshape(shape)
