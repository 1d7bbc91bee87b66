"""How a draw is scored, in units that make a step a whole number.

With the total bid B = √N A, we keep N times the paper's batch score, which is √N times its
on-line score. Each pattern played then changes a score by −rate × (action × B + ε).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from mgcore.simulation.draw import Draw

# Plays some steps, given their patterns (step, asset) and their noise (step, column) or None.
# Returns the columns used as words (step, word), and the bids B (step, pattern played).
Player = Callable[[np.ndarray, np.ndarray | None], tuple[np.ndarray, np.ndarray]]


def _short(values: Any) -> np.ndarray:
    """Round to 24 bits. Sums of such numbers are exact in 53, so that a tie stays a tie."""
    mantissa, exponent = np.frexp(values)
    return np.ldexp(np.round(mantissa * 2**24), exponent - 24)


@dataclass(frozen=True)
class Scoring:
    """`rates` has a value for each asset; `start`, and `fees` per step, for each column."""

    draw: Draw
    online: bool
    start: np.ndarray
    rates: np.ndarray
    fees: np.ndarray

    @classmethod
    def of(cls, draw: Draw, online: bool, bias: float, field: Any = 0.0) -> Scoring:
        layout = draw.layout
        game, P = layout.game, np.array(layout.P)
        start = np.zeros(layout.columns)
        for menu in game.menus:
            start[layout.slots[menu.group][:, menu.columns[0]]] = _short(bias * layout.N)
        # The largest P on-line steps make one batch step, on every asset.
        rates = game.weights * (P / P.max() if online else np.ones(game.K))
        epsilon = draw.epsilon - field / layout.spread(game.alphas)
        fees = epsilon * layout.spread(rates * (1 if online else P))
        # Large fees keep more bits, or small differences between them would be lost.
        fees = np.where(np.abs(fees) < 64, _short(fees), np.round(fees * 2**18) / 2**18)
        return cls(draw, online, start, _short(rates), fees)

    @cached_property
    def played(self) -> list[slice]:
        """Where each asset's bids lie among those of one step."""
        counts = (1 if self.online else P for P in self.draw.layout.P)
        return [slice(*ends) for ends in pairwise(accumulate(counts, initial=0))]
