"""The game in plain NumPy: equations (2.1) to (2.3). The compiled kernels must do just this.

`choose` and `PlainGame.step` are the game. So that a tie is exact, they work in whole numbers: the
bid is B = √N A, and scores are kept times `Scoring.unit`, which is N, or √N under the sign payoff.
`play` repeats the step, follows a real history, and packs the results as the kernels do.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mgcore.game import Group
from mgcore.simulation.draw import pack, unpack
from mgcore.simulation.kernels import Scoring, Stretch

Array = np.ndarray
Rule = Callable[..., Array] | None


def choose(U: Array, group: Group, g: Rule, h: Rule) -> Array:
    """The options used, given scores U of shape (agent, asset, strategy)."""
    strategy = g(U) if g else U.argmax(axis=2)
    if h:
        traded = h(U)
    elif group.trade == "best":
        best = U.max(axis=2).argmax(axis=1)
        traded = best[:, None] == np.arange(U.shape[1])
    else:
        traded = np.ones(U.shape[:2], bool)
    used = (strategy[:, :, None] == np.arange(group.S)) & traded[:, :, None]
    return used & (U > 0) if group.abstain else used


class GroupRules(NamedTuple):
    """The user's own, where they replace the usual ones."""

    g: Rule = None
    h: Rule = None
    update: Rule = None


class Agents(NamedTuple):
    """One group. Its arrays have the shape (agent, asset, strategy)."""

    group: Group
    rules: GroupRules
    U: Array  # the scores
    I: Array  # the uses  # noqa: E741
    change: Array  # of the scores, in this step
    columns: Array  # where the rest of the library keeps each option


class Holding(NamedTuple):
    """One group's strategies on one asset. All but `a` have the shape (agent, strategy)."""

    group: int
    a: Array  # the actions, as (pattern, agent, strategy)
    I: Array  # a view of the group's uses  # noqa: E741
    change: Array  # and of its changes
    fee: Array  # per step: that of one round on-line, and of P rounds in a batch


class PlainGame:
    """One sample."""

    def __init__(self, scoring: Scoring, rules: Sequence[GroupRules]) -> None:
        self.scoring, self.layout = scoring, scoring.draw.layout
        game = self.layout.game
        self.groups: list[Agents] = []
        self.markets: list[list[Holding]] = [[] for _ in range(game.K)]
        for index, (group, slots) in enumerate(zip(game.groups, self.layout.slots)):
            columns = slots.reshape(len(slots), -1, group.S)
            U, (uses, change) = scoring.start[columns], np.zeros((2, *columns.shape))
            self.groups.append(Agents(group, rules[index], U, uses, change, columns))
            for k, (asset, _) in enumerate(game.options(index)[:: group.S]):
                a = scoring.draw.actions(asset, columns[:, k]).astype(float)
                fee = scoring.fees[columns[:, k]]
                self.markets[asset].append(Holding(index, a, uses[:, k], change[:, k], fee))
        self.paid = np.zeros((len(game.groups), game.K))
        self.history: Array | None = None  # the patterns that the last winners spell

    def step(self, t: int, mu: Array, noise: Array) -> list[Array]:
        """Everyone chooses, the bids add up, and the scores change. Returns each asset's B."""
        for agents in self.groups:
            seen = (agents.U + noise[agents.columns]) / self.scoring.unit
            agents.I[...] = choose(seen, agents.group, agents.rules.g, agents.rules.h)
        bids = []
        for asset, holdings in enumerate(self.markets):
            played = [mu[asset]] if self.scoring.online else slice(None)
            own_bids = [np.tensordot(each.a[played], each.I) for each in holdings]
            B = np.sum(own_bids, axis=0)  # (2.1)
            rate, push = self.scoring.rates[asset], self.scoring.push(t, asset, B)
            for each, bid in zip(holdings, own_bids):
                loss = np.tensordot(push, each.a[played], 1)
                each.change[...] = -rate * loss - each.fee  # (2.2) on-line, (2.3) in a batch
                self.paid[each.group, asset] += bid @ B
            bids.append(B)
        for agents in self.groups:
            update = agents.rules.update
            agents.U[...] = self._updated(agents, update) if update else agents.U + agents.change
        return bids

    def _updated(self, agents: Agents, update: Callable[..., Array]) -> Array:
        """The new scores by the user's rule, which works in batch units."""
        scores, change = agents.U / self.scoring.unit, agents.change / self.scoring.unit
        new = update(scores, change, agents.I > 0)
        # Where the rule gives the usual sum, that stays exact, and so a tie stays a tie.
        return np.where(new == scores + change, agents.U + agents.change, new * self.scoring.unit)

    def play(self, clock: int, patterns: Array) -> Stretch:
        """A step for each row of random `patterns`. A real history replaces them."""
        scoring, steps = self.scoring, len(patterns)
        noise, used = scoring.noise(clock, steps), np.zeros((steps, self.layout.columns), bool)
        bids = np.empty((steps, scoring.played[-1].stop))
        scores = np.zeros((steps, self.layout.columns))
        self.paid[:] = 0
        for t, mu in enumerate(patterns):
            if self.history is not None:
                mu[:] = self.history
            bids[t] = np.concatenate(self.step(clock + t, mu, noise[t]))
            for agents in self.groups:
                used[t, agents.columns], scores[t, agents.columns] = agents.I, agents.U
            if scoring.rules.real_history:
                buyers_won = scoring.majority(clock + t, bids[t : t + 1])[0] < 0
                self.history = (2 * mu + buyers_won) % self.layout.P
        return Stretch(clock, patterns, pack(used), bids, self.paid.copy(), scores)

    # The sums that measuring takes. `kernels.Player` describes them.

    @staticmethod
    def count_uses(used: Array, counts: Array) -> None:
        counts += unpack(used).sum(axis=0, dtype=np.int64)

    @staticmethod
    def count_patterns(stretch: Stretch, asset: int, totals: Array) -> None:
        B = stretch.bids[:, asset]
        rows = np.transpose([np.ones_like(B), B, np.sign(B)])
        np.add.at(totals, stretch.patterns[:, asset], rows)

    def bids(self, asset: int, counts: Array) -> Array:
        return self.scoring.draw.bids(asset, counts)

    def losses(self, asset: int, pushes: Array) -> Array:
        losses = np.zeros(self.layout.columns)
        for each in self.markets[asset]:
            losses[self.layout.holding(each.group, asset)] = np.tensordot(pushes, each.a, 1)
        return losses[self.layout.spans[asset]]


player = PlainGame  # readers' copies of chapter 2 from earlier releases use this name
