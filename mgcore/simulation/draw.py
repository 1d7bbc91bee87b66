"""A game at a finite size, and one random draw of its strategies.

Every option of every agent is one *column*. The columns run asset by asset, then option by
option, with the agents contiguous and padded to whole words of 64. An asset's strategies are
a table with one row of bits per pattern, where a set bit means +1.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any, Self

import numpy as np

from mgcore import checks, incentives
from mgcore.game import ALPHA_RANGE, Game

WORD = 64
# The random streams of one sample.
STRATEGIES, PATTERNS, NOISE, FIELD, RULES, OWN_STRATEGIES = range(6)
DENSITIES = (
    "alpha, n_s and n_p are ratios, not counts: for 100 speculators, 20 producers and 50 patterns, "
    "use grand_canonical(n_s=100/50, n_p=20/50) with P=50."
)


def _nearest(value: float) -> int:
    return math.floor(value + 0.5)


def _looks_counted(game: Game) -> bool:
    """Whether n_s and n_p are whole, and far larger than such densities usually are."""
    both = np.array([game.n_s, game.n_p])
    whole = np.abs(both - both.round()).max() < 1e-9
    return bool(game.K == 1 and whole and both.min() > 9.5 and both.sum() > 99.5)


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
    def of(cls, game: Game, N: Any, P: Any = None) -> Self:
        """The game with N agents, or with P patterns on its largest asset."""
        game = checks.instance("game", game, Game)
        if (N is None) == (P is None):
            raise TypeError(f"give the size as either N or P, got N = {N!r} and P = {P!r}")
        if P is None:
            name, size, per_agent = "N", checks.count("N", N, 1, 1e12), 1.0
        else:
            name, size, per_agent = "P", checks.count("P", P, 1, 1e12), max(game.alphas)
        N = checks.count(f"N, at {name} = {size},", _nearest(size / per_agent), 0, 1e12)
        # Round down, and give the agents left over to the groups with the largest remainders.
        exact = np.array([group.share for group in game.groups]) * N
        sizes = np.floor(exact).astype(np.int64)
        sizes[np.argsort(sizes - exact, kind="stable")[: N - sizes.sum()]] += 1
        P = [_nearest(alpha / per_agent * size) for alpha in game.alphas]
        if min(*sizes, *P) < 1:
            enough = math.ceil(per_agent / min(*(g.share for g in game.groups), *game.alphas))
            hint = f". {DENSITIES}" if min(P) < 1 else ""
            raise ValueError(
                f"{name} must give every group an agent and every asset a pattern, as {name} = "
                f"{enough} or more does, got {size}{hint}"
            )
        # Rounding must not carry an α out of its range.
        P = np.clip(P, math.ceil(ALPHA_RANGE[0] * N), int(ALPHA_RANGE[1] * N)).tolist()
        if _looks_counted(game) or (name == "N" and max(P) == 1 < N):
            message = f"This game has N = {N:,} agents and P = {max(P):,}. {DENSITIES}"
            checks.warn(message, checks.SetupWarning)
        groups = [replace(group, share=size / N) for group, size in zip(game.groups, sizes)]
        realised = Game([count / N for count in P], groups, game.weights)
        return cls(realised, N, tuple(sizes.tolist()), tuple(P))

    def words(self, group: int) -> int:
        """How many words one option of a group takes."""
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

    @cached_property
    def menus(self) -> list[np.ndarray]:
        """For each menu, the column of each (agent, option)."""
        return [self.slots[menu.group][:, menu.columns] for menu in self.game.menus]

    def holding(self, group: int, asset: int) -> np.ndarray:
        """The columns of a group's strategies on one asset, as (agent, S), or (agent, 0)."""
        here = [option.asset == asset for option in self.game.options(group)]
        return self.slots[group][:, here]

    def spread(self, per_asset: Any) -> np.ndarray:
        """Each asset's value, on each of its columns."""
        return np.repeat(per_asset, [span.stop - span.start for span in self.spans])

    @cached_property
    def choices(self) -> np.ndarray:
        """The column of each (choosing agent, option), and −1 for an option that it lacks."""
        blocks, width = [self.slots[group] for group in self.game.choosing], self.game.width
        return np.vstack(
            [np.hstack([b, np.full((len(b), width - b.shape[1]), -1)]) for b in blocks]
        )

    def by_agent(self, values: np.ndarray, lacking: float = 0) -> np.ndarray:
        """Values on the columns, as (choosing agent, option)."""
        return np.append(values, lacking)[self.choices]


@dataclass(frozen=True)
class Draw:
    """One sample of the strategies: a table of bits for each asset, and ε for each column."""

    layout: Layout
    bits: np.ndarray  # the tables, end to end
    epsilon: np.ndarray

    @classmethod
    def of(cls, layout: Layout, seed: int, sample: int) -> Self:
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

    def actions(self, asset: int, columns: np.ndarray) -> np.ndarray:
        """The actions ±1 of some of an asset's columns, of shape (pattern, *columns.shape)."""
        table, own = self.tables[asset], columns - self.layout.spans[asset].start
        actions = np.empty((len(table), *columns.shape), np.int8)
        for rows in _blocks(len(table)):
            actions[rows] = 2 * unpack(table[rows]).view(np.int8).take(own, axis=1) - 1
        return actions

    def strategies(self, group: int, asset: int) -> np.ndarray:
        """A group's actions on one asset, as (agent, S, pattern)."""
        return np.moveaxis(self.actions(asset, self.layout.holding(group, asset)), 0, -1).copy()

    def has_strategies_of(self, other: Self) -> bool:
        """The columns that only pad a word may differ."""
        layout = self.layout
        held = np.isin(np.arange(layout.columns), np.concatenate(layout.slots, axis=None))
        return not any(
            np.any((one ^ another) & pack(held[own]))
            for one, another, own in zip(self.tables, other.tables, layout.spans)
        )

    def set_strategies(self, group: int, asset: int, actions: np.ndarray) -> None:
        columns = self.layout.holding(group, asset) - self.layout.spans[asset].start
        flags = unpack(self.tables[asset])
        flags[:, columns] = np.moveaxis(actions > 0, -1, 0)
        self.tables[asset][...] = pack(flags)

    def bids(self, asset: int, f: np.ndarray) -> np.ndarray:
        """Σ a f for each pattern of an asset, given a frequency f for each column."""
        table, own = self.tables[asset], f[self.layout.spans[asset]]
        buys = [unpack(table[rows]).astype(float) @ own for rows in _blocks(len(table))]
        return 2 * np.concatenate(buys) - own.sum()


def _blocks(patterns: int) -> list[slice]:
    """A few patterns at a time, since a table is far larger unpacked."""
    return [slice(first, first + 64) for first in range(0, patterns, 64)]
