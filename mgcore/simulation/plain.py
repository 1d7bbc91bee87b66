"""The game in plain NumPy: equations (2.1) to (2.3). The compiled kernels must do just this.

`choose` and `PlainGame.step` are the game. The incentives enter through `fees`, and the temperature
through `PlainGame.noise`. So that a tie is exact, all work in whole numbers: the bid is B = √N A,
and scores are kept times `Scoring.unit`, which is N, or √N under the sign payoff.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from mgcore.game import Group
from mgcore.simulation.draw import Draw, pack, unpack
from mgcore.simulation.kernels import Scoring, Stretch, gumbel, logistic, split

Array = np.ndarray
Rule = Callable[..., Any] | None
identity_matrix = cache(np.identity)


def one_hot(index: Array, size: int) -> Array:
    """A new last axis, which is True only at the index."""
    return identity_matrix(size, bool).take(index, axis=0)


def choose(U: Array, group: Group, g: Rule, h: Rule) -> Array:
    """The options used, given scores U of shape (agent, asset, strategy)."""
    _, assets, S = U.shape
    used = one_hot(g(U) if g else U.argmax(axis=2), S)
    if h:
        used &= h(U)[:, :, None]
    elif group.trade == "best" and assets > 1:
        used &= one_hot(U.max(axis=2).argmax(axis=1), assets)[:, :, None]
    return used & (U > 0) if group.abstain else used


def fees(draw: Draw, online: bool, field: Any = 0.0) -> Array:
    """What each score loses at every step, used or not, times N.

    By (2.3) a batch step costs weight × α ε. On-line, the largest P steps share that.
    """
    layout = draw.layout
    game, P = layout.game, np.array(layout.P)
    epsilon = draw.epsilon - field / layout.spread(game.alphas)  # a field θ is a reward θ/α
    return epsilon * layout.spread(game.weights * (P / P.max() if online else P))


class GroupRules(NamedTuple):
    """The user's own, where they replace the usual ones."""

    g: Rule = None
    h: Rule = None
    update: Rule = None


class Agents(NamedTuple):
    """One group. Its arrays have the shape (agent, asset, strategy)."""

    group: Group
    rules: GroupRules
    temperature: float
    U: Array  # the scores
    I: Array  # the uses  # noqa: E741
    change: Array  # of the scores, in this step
    columns: Array  # where the rest of the library keeps each option


class Holding(NamedTuple):
    """One group's strategies on one asset. All but `a` have the shape (agent, strategy)."""

    group: int
    a: Array  # the actions, as (pattern, agent × strategy)
    I: Array  # a view of the group's uses  # noqa: E741
    change: Array  # and of its changes
    fee: Array  # from `fees`


class PlainGame:
    """One sample."""

    def __init__(self, scoring: Scoring, rules: Sequence[GroupRules]) -> None:
        self.scoring, self.layout = scoring, scoring.draw.layout
        game = self.layout.game
        self.groups: list[Agents] = []
        self.markets: list[list[Holding]] = [[] for _ in range(game.K)]
        for index, (group, slots) in enumerate(zip(game.groups, self.layout.slots)):
            columns = slots.reshape(len(slots), -1, group.S)
            U, T = scoring.start[columns], scoring.rules.temperatures[index]
            uses, change = np.zeros((2, *columns.shape))
            self.groups.append(Agents(group, rules[index], T, U, uses, change, columns))
            for k, (asset, _) in enumerate(game.options(index)[:: group.S]):
                a = scoring.draw.actions(asset, columns[:, k].ravel()).astype(float)
                fee = scoring.fees[columns[:, k]]
                self.markets[asset].append(Holding(index, a, uses[:, k], change[:, k], fee))
        self.paid = np.zeros((len(game.groups), game.K))
        self.history = np.zeros(game.K, np.int64)  # the patterns that the last winners spell
        self.usual_scores = True  # whether this stretch has kept to (2.2) or (2.3)

    def step(self, t: int, mu: Array, noises: Sequence[Array]) -> list[Array]:
        """Everyone chooses, the bids add up, and the scores change. Returns each asset's B."""
        for agents, noise in zip(self.groups, noises):
            seen = (agents.U + noise) / self.scoring.unit
            agents.I[...] = choose(seen, agents.group, agents.rules.g, agents.rules.h)
        bids = []
        for asset, holdings in enumerate(self.markets):
            played = slice(mu[asset], mu[asset] + 1) if self.scoring.online else slice(None)
            own_bids = [each.a[played].dot(each.I.ravel()) for each in holdings]
            B = sum(own_bids[1:], own_bids[0])  # (2.1)
            rate, push = self.scoring.rates[asset], B
            if self.scoring.rules.sign_payoff:
                push = self.scoring.majority(t, B[None], self.scoring.played[asset].start)[0]
            for each, bid in zip(holdings, own_bids):
                loss = push.dot(each.a[played]).reshape(each.I.shape)
                each.change[...] = -rate * loss - each.fee  # (2.2) on-line, (2.3) in a batch
                self.paid[each.group, asset] += bid.dot(B)
            bids.append(B)
        for agents in self.groups:
            update = agents.rules.update
            agents.U[...] = self._updated(agents, update) if update else agents.U + agents.change
        return bids

    def noise(self, agents: Agents, clock: int, steps: int) -> Array:
        """What a group sees on top of its scores, at each step.

        With T times Gumbel noise on each score, the best is picked with odds exp(score/T).
        """
        group, scale = agents.group, agents.temperature * self.scoring.unit
        if not scale:
            return np.zeros(steps)
        # The noise is a function of the step and the column, so the kernels can have the same.
        keys = split(self.scoring.key, clock + np.arange(steps, dtype=np.int64))[:, None, None]
        rivals = group.S if group.trade == "every" else agents.U[0].size
        index = agents.columns.reshape(-1, rivals).astype(np.uint32)
        if rivals + group.abstain == 2:  # only the difference counts, and that is logistic
            noise = logistic(keys, index[:, :1]) * (np.arange(rivals) == 0)
        else:  # staying out is an option too, with a score of 0
            idle = gumbel(keys, index[:, :1] + np.uint32(self.layout.columns)) * group.abstain
            noise = gumbel(keys, index) - idle
        return scale * noise.reshape(steps, *agents.U.shape)

    def _updated(self, agents: Agents, update: Callable[..., Array]) -> Array:
        """The new scores by the user's rule, which works in batch units."""
        scores, change = agents.U / self.scoring.unit, agents.change / self.scoring.unit
        usual = scores + change
        new = update(scores, change, agents.I > 0)
        same = new == usual
        self.usual_scores = self.usual_scores and bool(same.all())
        # Where the rule gives the usual sum, that stays exact, and so a tie stays a tie.
        return np.where(same, agents.U + agents.change, new * self.scoring.unit)

    def play(self, clock: int, patterns: Array, watched: Array) -> Stretch:
        """A step for each row of random `patterns`. A real history replaces them."""
        scoring, steps = self.scoring, len(patterns)
        noises = zip(*(self.noise(agents, clock, steps) for agents in self.groups))
        uses = [np.empty((steps, *agents.U.shape), bool) for agents in self.groups]
        bids, scores = np.empty((steps, scoring.played[-1].stop)), np.empty((steps, len(watched)))
        self.paid[:] = 0
        self.usual_scores = True
        for t, (mu, noise) in enumerate(zip(patterns, noises)):
            if scoring.rules.real_history and clock + t > 0:
                mu[:] = self.history
            if len(watched):
                scores[t] = self.scores()[watched]
            np.concatenate(self.step(clock + t, mu, noise), out=bids[t])
            for agents, own in zip(self.groups, uses):
                own[t] = agents.I
            if scoring.rules.real_history:
                buyers_won = scoring.majority(clock + t, bids[t : t + 1])[0] < 0
                self.history[:] = (2 * mu + buyers_won) % self.layout.P
        used = np.zeros((steps, self.layout.columns), bool)
        for agents, own in zip(self.groups, uses):
            used[:, agents.columns] = own
        paid = self.paid.copy()
        return Stretch(clock, patterns, pack(used), bids, paid, scores, self.usual_scores)

    def scores(self) -> Array:
        """Each column's score now."""
        scores = np.zeros(self.layout.columns)
        for agents in self.groups:
            scores[agents.columns] = agents.U
        return scores

    def position(self) -> list[Array]:
        """The arrays that play changes. Write to them, and the game goes on from there."""
        return [self.history, *(agents.U for agents in self.groups)]

    @staticmethod
    def count_uses(used: Array, counts: Array) -> None:
        """Add to `counts` how often each column was used."""
        counts += unpack(used).sum(axis=0, dtype=np.int64)


player = PlainGame  # readers' copies of chapter 2 from earlier releases use this name
