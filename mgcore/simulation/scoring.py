"""How a draw is played and scored, in units that make a step a whole number.

With the total bid B = √N A, each pattern played changes a score by −rate × action × push, less
a fee. The push is B, or its sign under the sign payoff. A batch score of 1 is `unit` of these.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np

from mgcore.simulation import chance
from mgcore.simulation.draw import Draw

Array = np.ndarray


class Rules(NamedTuple):
    """How a game is played. There is a temperature for each group."""

    online: bool
    sign_payoff: bool
    real_history: bool
    bias: float
    temperatures: tuple[float, ...]


class Stretch(NamedTuple):
    """Some consecutive steps, as played."""

    clock: int  # the steps played before them
    patterns: Array  # (step, asset)
    used: Array  # the columns used, as words: (step, word)
    bids: Array  # B, as (step, pattern played)
    paid: Array  # the sum of own bid × B, as (group, asset)


class Player(NamedTuple):
    """A simulator of one sample, and the sums over bits that measuring it takes."""

    play: Callable[[int, Array], Stretch]  # from a clock and random patterns, which it may replace
    count_uses: Callable[[Array, Array], None]  # adds to counts how often each column was used
    count_patterns: Callable[[Stretch, int, Array], None]  # adds an asset's on-line steps to totals
    bids: Callable[[int, Array], Array]  # an asset's actions, times a number for each column
    losses: Callable[[int, Array], Array]  # the same, times a number for each pattern


def _short(values: Any, least_places: float = -np.inf) -> Array:
    """Round to 24 bits. Sums of such numbers are exact in 53, so that a tie stays a tie."""
    places = np.maximum(24 - np.frexp(values)[1], least_places).astype(np.int32)
    return np.ldexp(np.round(np.ldexp(values, places)), -places)


@dataclass(frozen=True)
class Scoring:
    """`rates` has a value for each asset, and `start` for each column.

    A column's fee per step is the `common` one of its menu, plus its own `extra`. Held apart,
    a huge incentive cannot swamp the differences between an agent's options.
    """

    draw: Draw
    rules: Rules
    key: int  # of the decision noise and the coins
    unit: float
    start: Array
    rates: Array
    common: Array
    extra: Array

    @classmethod
    def of(cls, draw: Draw, rules: Rules, key: int, field: Any = 0.0) -> Scoring:
        layout = draw.layout
        game, P = layout.game, np.array(layout.P)
        unit = math.sqrt(layout.N) if rules.sign_payoff else layout.N
        # The largest P on-line steps make one batch step, on every asset.
        rates = game.weights * (P / P.max() if rules.online else np.ones(game.K))
        epsilon = draw.epsilon - field / layout.spread(game.alphas)
        fees = epsilon * layout.spread(rates * (1 if rules.online else P)) * (unit / layout.N)
        fees = _short(fees, least_places=18)
        start, extra = np.zeros((2, layout.columns))
        common = np.array([np.sort(fees[own], 0)[len(own) // 2].min() for own in layout.menus])
        for slots, fee in zip(layout.menus, common):
            start[slots[:, 0]] = _short(rules.bias * unit)
            extra[slots] = fees[slots] - fee
        return cls(draw, rules, key, unit, start, _short(rates), common, extra)

    @property
    def online(self) -> bool:
        return self.rules.online

    @cached_property
    def fees(self) -> Array:
        fees = self.extra.copy()
        for slots, fee in zip(self.draw.layout.menus, self.common):
            fees[slots] += fee
        return fees

    @cached_property
    def heat(self) -> Array:
        """The scale of the noise on each menu's scores."""
        menus, temperatures = self.draw.layout.game.menus, self.rules.temperatures
        return self.unit * np.array([0.0 if m.forced else temperatures[m.group] for m in menus])

    @cached_property
    def played(self) -> list[slice]:
        """Where each asset's bids lie among those of one step."""
        counts = (1 if self.online else P for P in self.draw.layout.P)
        return [slice(*ends) for ends in pairwise(accumulate(counts, initial=0))]

    def rounds(self, steps: int) -> Array:
        """How many patterns of each asset are played in so many steps."""
        return np.array([float(steps) * (own.stop - own.start) for own in self.played])

    def step_keys(self, clock: int, steps: int) -> Array:
        return chance.split(self.key, np.arange(steps, dtype=np.int64)[:, None] + clock)

    def majority(self, clock: int, bids: Array) -> Array:
        """The losing side of each of (step, pattern played): the sign of B, or a coin's."""
        if bids.all():
            return np.sign(bids)
        coins = chance.coin(self.step_keys(clock, len(bids)), np.arange(bids.shape[1]))
        return np.where(bids == 0, coins, np.sign(bids))

    def pushes(self, clock: int, bids: Array) -> Array:
        return self.majority(clock, bids) if self.rules.sign_payoff else bids
