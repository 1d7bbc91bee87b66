"""The game in plain NumPy: the definition to which the compiled kernels are held."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from mgcore.game import Group
from mgcore.simulation.draw import pack
from mgcore.simulation.scoring import Player, Scoring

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


def player(scoring: Scoring, g: Rule = None, h: Rule = None) -> Player:
    layout = scoring.draw.layout
    game, scores = layout.game, scoring.start.copy()
    actions = [scoring.draw.actions(asset).astype(float) for asset in range(game.K)]

    def step(mu: Array, noise: Array | float) -> tuple[Array, Array]:
        seen = (scores + noise) / layout.N
        used = np.zeros(len(scores), bool)
        for index, (group, slots) in enumerate(zip(game.groups, layout.slots)):
            slots = slots.reshape(len(slots), -1, group.S)
            rules = (g, h) if index in game.choosing else (None, None)
            used[slots] = choose(seen[slots], group, *rules)
        bids = []
        for asset, own in enumerate(layout.spans):
            a = actions[asset][[mu[asset]]] if scoring.online else actions[asset]
            B = a @ used[own]
            scores[own] -= scoring.rates[asset] * (B @ a) + scoring.fees[own]
            bids.append(B)
        return pack(used), np.concatenate(bids)

    def play(patterns: Array, noise: Array | None) -> tuple[Array, Array]:
        steps = map(step, patterns, np.zeros(len(patterns)) if noise is None else noise)
        used, bids = map(np.array, zip(*steps))
        return used, bids

    return play
