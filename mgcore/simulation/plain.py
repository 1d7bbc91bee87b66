"""The game in plain NumPy: the definition to which the compiled kernels are held."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from mgcore.game import Group
from mgcore.simulation import chance
from mgcore.simulation.draw import pack, unpack
from mgcore.simulation.scoring import Player, Scoring, Stretch

Array = np.ndarray
Rule = Callable[[Array], Array] | None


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


def decision_noise(scoring: Scoring, clock: int, steps: int) -> Array:
    """What is added to each column's score at each step, as the agents see it."""
    layout, keys = scoring.draw.layout, scoring.step_keys(clock, steps)[..., None]
    noise = np.zeros((steps, layout.columns))
    for menu, slots, heat in zip(layout.game.menus, layout.menus, scoring.heat):
        index = slots.astype(np.uint32)
        if heat and len(menu.options) + menu.abstain == 2:
            noise[:, slots[:, :1]] = heat * chance.logistic(keys, index[:, :1])
        elif heat:  # staying out is an option too, with a score of 0
            idle = chance.gumbel(keys, index[:, :1] + np.uint32(layout.columns)) * menu.abstain
            noise[:, slots] = heat * (chance.gumbel(keys, index) - idle)
    return noise


def count_uses(used: Array, counts: Array) -> None:
    counts += unpack(used).sum(axis=0, dtype=np.int64)


def count_patterns(stretch: Stretch, asset: int, totals: Array) -> None:
    B = stretch.bids[:, asset]
    np.add.at(totals, stretch.patterns[:, asset], np.transpose([np.ones_like(B), B, np.sign(B)]))


def player(scoring: Scoring, choice_rules: Sequence[tuple[Rule, Rule]]) -> Player:
    """`choice_rules` has g and h for each group."""
    layout = scoring.draw.layout
    game, scores, paid = layout.game, scoring.start.copy(), np.zeros(layout.columns)
    actions = [scoring.draw.actions(asset).astype(float) for asset in range(game.K)]
    history: list[Array] = []  # the pattern that the last winners spell, once there are any

    def step(t: int, mu: Array, noise: Array) -> tuple[Array, Array]:
        seen = (scores + noise) / scoring.unit
        used = np.zeros(len(scores), bool)
        for group, slots, (g, h) in zip(game.groups, layout.slots, choice_rules):
            slots = slots.reshape(len(slots), -1, group.S)
            used[slots] = choose(seen[slots], group, g, h)
        tables = [a[[m]] for a, m in zip(actions, mu)] if scoring.online else actions
        bids = np.concatenate([a @ used[own] for a, own in zip(tables, layout.spans)])
        push = scoring.pushes(t, bids[None])[0]
        for a, own, played, rate in zip(tables, layout.spans, scoring.played, scoring.rates):
            scores[own] -= rate * (push[played] @ a) + scoring.fees[own]
            paid[own] += used[own] * (bids[played] @ a)
        return pack(used), bids

    def play(clock: int, patterns: Array) -> Stretch:
        noise, steps = decision_noise(scoring, clock, len(patterns)), []
        paid[:] = 0
        for t, mu in enumerate(patterns):
            if history:
                mu[:] = history.pop()
            steps.append(step(clock + t, mu, noise[t]))
            if scoring.rules.real_history:
                buyers_won = scoring.majority(clock + t, steps[-1][1][None])[0] < 0
                history.append((2 * mu + buyers_won) % layout.P)
        used, bids = map(np.array, zip(*steps))
        assets = layout.spread(range(game.K))
        owed = [np.bincount(assets[s].ravel(), paid[s].ravel(), game.K) for s in layout.slots]
        return Stretch(clock, patterns, used, bids, np.array(owed))

    return Player(
        play, count_uses, count_patterns, lambda k, n: actions[k] @ n, lambda k, n: n @ actions[k]
    )
