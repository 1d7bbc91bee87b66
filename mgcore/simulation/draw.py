"""A game at a finite size, and one random draw of its strategies.

Every option of every agent is one *column*. The columns run asset by asset, then option by
option, with the agents contiguous and padded to whole words of 64. An asset's strategies are
a table with one row of bits per pattern, where a set bit means +1.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from mgcore import checks, incentives
from mgcore.game import ALPHA_RANGE, Game

WORD = 64
STRATEGIES, PATTERNS, NOISE, FIELD, RULES = range(5)  # the random streams of one sample


def pack(flags: np.ndarray) -> np.ndarray:
    """Booleans along the last axis, as words."""
    return np.ascontiguousarray(np.packbits(flags, axis=-1, bitorder="little")).view(np.uint64)


def unpack(words: np.ndarray) -> np.ndarray:
    return np.unpackbits(np.ascontiguousarray(words).view(np.uint8), axis=-1, bitorder="little")


@dataclass(frozen=True)
class Layout:
    """`game` is the one realised, with `sizes` agents in its groups and `P` patterns."""

    game: Game
    N: int
    sizes: tuple[int, ...]
    P: tuple[int, ...]

    @classmethod
    def of(cls, game: Game, N: Any) -> Layout:
        game, N = checks.instance("game", game, Game), checks.count("N", N, 1, 1e12)
        exact = np.array([group.share for group in game.groups]) * N
        sizes = np.floor(exact).astype(int)
        sizes[np.argsort(sizes - exact, kind="stable")[: N - sizes.sum()]] += 1
        P = [math.floor(alpha * N + 0.5) for alpha in game.alphas]
        if min(*sizes, *P) < 1:
            enough = math.ceil(1 / min(*(g.share for g in game.groups), *game.alphas))
            raise ValueError(
                f"N must give every group an agent and every asset a pattern, as N = {enough} "
                f"or more does, got {N}"
            )
        P = [max(count, math.ceil(ALPHA_RANGE[0] * N)) for count in P]
        groups = [replace(group, share=size / N) for group, size in zip(game.groups, sizes)]
        realised = Game([count / N for count in P], groups, game.weights)
        return cls(realised, N, tuple(sizes.tolist()), tuple(P))

    def words(self, group: int) -> int:
        return -(-self.sizes[group] // WORD)

    @cached_property
    def spans(self) -> list[slice]:
        """The columns of each asset."""
        widths = [0] * self.game.K
        for menu in self.game.menus:
            for option in menu.options:
                widths[option.asset] += WORD * self.words(menu.group)
        return [slice(*ends) for ends in pairwise(accumulate(widths, initial=0))]

    @property
    def columns(self) -> int:
        return self.spans[-1].stop

    @property
    def entries(self) -> int:
        """The size of all tables, in bits."""
        return sum(P * (span.stop - span.start) for P, span in zip(self.P, self.spans))

    @cached_property
    def slots(self) -> list[np.ndarray]:
        """For each group, the column of each (agent, option)."""
        free = [span.start for span in self.spans]
        slots = []
        for group, size in enumerate(self.sizes):
            starts = []
            for option in self.game.options(group):
                starts.append(free[option.asset])
                free[option.asset] += WORD * self.words(group)
            slots.append(np.arange(size)[:, None] + starts)
        return slots

    def spread(self, per_asset: Any) -> np.ndarray:
        """Each asset's value, on each of its columns."""
        return np.repeat(per_asset, [span.stop - span.start for span in self.spans])

    def by_agent(self, values: np.ndarray, groups: Any) -> np.ndarray:
        """Values on the columns, as (agent, option). Options that an agent lacks get 0."""
        width = max(self.slots[group].shape[1] for group in groups)
        blocks = [values[self.slots[group]] for group in groups]
        return np.vstack([np.pad(b, [(0, 0), (0, width - b.shape[1])]) for b in blocks])


@dataclass(frozen=True)
class Draw:
    """One disorder sample: a table of bits for each asset, and ε for each column."""

    layout: Layout
    bits: np.ndarray
    epsilon: np.ndarray

    @classmethod
    def of(cls, layout: Layout, seed: int, sample: int) -> Draw:
        rng = checks.stream(seed, sample, STRATEGIES)
        bits = rng.integers(2**64, size=layout.entries // WORD, dtype=np.uint64)
        epsilon = np.zeros(layout.columns)
        for group, slots in enumerate(layout.slots):
            for option, columns in zip(layout.game.options(group), slots.T):
                epsilon[columns] = incentives.sample(option.epsilon, len(columns), rng)
        return cls(layout, bits, epsilon)

    @cached_property
    def tables(self) -> list[np.ndarray]:
        """For each asset, words of shape (pattern, word)."""
        layout = self.layout
        sizes = [P * (span.stop - span.start) // WORD for P, span in zip(layout.P, layout.spans)]
        parts = np.split(self.bits, np.cumsum(sizes)[:-1])
        return [part.reshape(P, -1) for part, P in zip(parts, layout.P)]

    def actions(self, asset: int) -> np.ndarray:
        """The actions ±1, of shape (pattern, column of that asset)."""
        return unpack(self.tables[asset]).view(np.int8) * 2 - 1
