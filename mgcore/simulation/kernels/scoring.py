"""What the plain game and the kernels share: scores in units that make a step a whole number.

With the total bid B = √N A, each pattern played changes a score by −rate × action × push, less
a fee. The push is B, or its sign under the sign payoff. A batch score of 1 is `unit` of these.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any, NamedTuple, Self

import numpy as np

from mgcore.simulation.draw import Draw
from mgcore.simulation.kernels import chance

Array = np.ndarray


class Rules(NamedTuple):
    """How a game is played. There is a temperature for each group."""

    online: bool
    sign_payoff: bool
    real_history: bool
    bias: float
    temperatures: tuple[float, ...]


class Stretch(NamedTuple):
    """Some consecutive steps, as played. The next `play` overwrites them: copy what you keep."""

    clock: int  # the steps played before them
    patterns: Array  # (step, asset)
    used: Array  # the uses I as bits, (step, word); `draw.unpack` gives them as (step, column)
    bids: Array  # B, as (step, pattern played)
    paid: Array  # the sum of own bid × B, as (group, asset)
    scores: Array | None = None  # the watched ones, before each step; the kernels keep none
    usual_scores: bool = True  # unless a user's rule departed from (2.2) or (2.3)


def _rounded(values: Any, places: Any) -> Array:
    """To so many binary places."""
    places = places.astype(np.int32)
    return np.ldexp(np.round(np.ldexp(values, places)), -places)


def _short(values: Any, least_places: float = -np.inf) -> Array:
    """Round to 24 bits. Sums of such numbers are exact in 53, so that a tie stays a tie."""
    return _rounded(values, np.maximum(24 - np.frexp(values)[1], least_places))


def _cleaned(scores: Array) -> Array:
    """Round off the last bits of (agent, option), which a trip through batch units has blurred.

    Sums stay exact with 26 binary places. An agent keeps more, if so few would make a new tie.
    """
    places = 48 - np.frexp(scores)[1]
    both = _rounded(scores, np.array([places, np.minimum(places, 26)]))
    with_abstention = np.pad(both, [(0, 0), (0, 0), (0, 1)])
    ties = (np.diff(np.sort(with_abstention)) == 0).sum(axis=2, keepdims=True)
    return np.where(ties[1] > ties[0], *both)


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
    def of(cls, draw: Draw, rules: Rules, key: int, fees: Array, scores: Array | None) -> Self:
        """`fees` come from `plain.fees`. `scores`, as (agent, option), replace the bias."""
        layout = draw.layout
        game, P = layout.game, np.array(layout.P)
        unit = math.sqrt(layout.N) if rules.sign_payoff else layout.N
        # The largest P on-line steps make one batch step, on every asset.
        rates = game.weights * (P / P.max() if rules.online else np.ones(game.K))
        fees = _short(fees * (unit / layout.N), least_places=18)
        start, extra = np.zeros((2, layout.columns))
        # For each menu, the least of its options' median fees.
        common = np.array([np.sort(fees[own], 0)[len(own) // 2].min() for own in layout.menus])
        for slots, fee in zip(layout.menus, common):
            start[slots[:, 0]] = _short(rules.bias * unit)
            extra[slots] = fees[slots] - fee
        if scores is not None:
            held = layout.choices >= 0
            start[layout.choices[held]] = _cleaned(np.where(held, scores, 0) * unit)[held]
        return cls(draw, rules, key, unit, start, _short(rates), common, extra)

    @property
    def online(self) -> bool:
        return self.rules.online

    @cached_property
    def fees(self) -> Array:
        """Each column's fee per step."""
        fees = self.extra.copy()
        for slots, fee in zip(self.draw.layout.menus, self.common):
            fees[slots] += fee
        return fees

    @cached_property
    def played(self) -> list[slice]:
        """Where each asset's bids lie among those of one step."""
        counts = (1 if self.online else P for P in self.draw.layout.P)
        return [slice(*ends) for ends in pairwise(accumulate(counts, initial=0))]

    def rounds(self, steps: int) -> Array:
        """How many patterns of each asset are played in so many steps."""
        return np.array([float(steps) * (own.stop - own.start) for own in self.played])

    def majority(self, clock: int, bids: Array, first: int = 0) -> Array:
        """The losing side of each of (step, pattern played): the sign of B, or a coin's.

        `first` is the place of these patterns among all that a step plays.
        """
        sides = np.sign(bids)
        if not bids.all():
            step, place = np.nonzero(bids == 0)
            sides[step, place] = chance.coin(chance.split(self.key, clock + step), first + place)
        return sides

    def pushes(self, clock: int, bids: Array) -> Array:
        """What the bids do to the scores: B itself, or the majority under the sign payoff."""
        return self.majority(clock, bids) if self.rules.sign_payoff else bids
