"""Where a run stands: all that it needs to go on. A state is never changed, only replaced."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from mgcore import checks
from mgcore.copies import copy_of_memory
from mgcore.simulation import hooks
from mgcore.simulation.draw import RULES, Draw, Layout
from mgcore.simulation.kernels import Rules
from mgcore.simulation.plain import GroupRules
from mgcore.simulation.record import Request

SAME_TABLES = (
    "All {} samples now play the same strategies, so the errors leave out how much those matter. "
    "run.strategies() is that of sample 0. Give [run.strategies(k) for k in range({})] instead, "
    "or a function of (tables, rng)."
)


class Paused(NamedTuple):
    """What one game needs to go on. The patterns and the noise follow from the clock."""

    position: list[np.ndarray]  # a copy of the player's: the history, then the exact scores
    rules: list[GroupRules]  # as made for this game
    rng: np.random.Generator  # the one that the rules get


class Disturbance(NamedTuple):
    """The beginning, or the last change of the scores or the tables. Settling counts from it."""

    clock: int
    head_start: float  # the size of the largest score then, in batch units


def head_start(layout: Layout, scores: np.ndarray | None, bias: float = 0.0) -> float:
    """The size of the largest of the `scores` (sample, agent, option), or else of the bias."""
    if scores is None:
        return abs(bias)
    return max(float(np.abs(own[layout.choices >= 0]).max()) for own in scores)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RunState:
    """Most fields are checked arguments of `simulate`. A new one needs a new `pickled.FORMAT`."""

    layout: Layout
    rules: Rules
    shared_patterns: bool
    own_rules: list[GroupRules]  # as they were given
    samples: int
    field: float
    seed: int
    request: Request
    plain: bool  # whether the positions are those of the plain game
    own_draws: tuple[Draw, ...]  # empty if the seed draws the tables
    start: np.ndarray | None  # the last one given, as (sample, choosing agent, option)
    disturbance: Disturbance
    clock: int = 0  # the steps played
    paused: tuple[dict[int, Paused], ...] = ()  # each game, by sample and sign of the field

    @property
    def given_rules(self) -> list[Any]:
        return [rule for rules in self.own_rules for rule in rules if rule is not None]

    def draw(self, sample: int) -> Draw:
        return self.own_draws[sample] if self.own_draws else Draw.of(self.layout, self.seed, sample)

    def game(self, sample: int, side: int) -> Paused:
        """Where a game stands. Before its first step, its `fresh` rules are made now."""
        if self.paused:
            return self.paused[sample][side]
        rules = [hooks.made(own) for own in self.own_rules]
        return Paused([], rules, checks.stream(self.seed, sample, RULES))

    def to_play_on(self) -> Self:
        """With copies of what play changes: the random streams, and what `fresh` has made."""
        # They are copied together, since a rule may hold on to its stream.
        makers = [rule.func for rule in self.given_rules if isinstance(rule, hooks.Fresh)]
        positions = [game.position for games in self.paused for game in games.values()]
        shared = [*self.given_rules, *makers, *positions]
        return replace(self, paused=copy_of_memory(self.paused, shared))

    def changed(self, strategies: Any, start: Any, scores: Any) -> Self:
        """With those arguments of `resume`, given the present `scores`.

        What only repeats the present tables or scores disturbs nothing.
        """
        state = self
        start = hooks.starting_scores(self.layout, start, 0, self.samples)
        if start is not None and np.any((start != scores) & (self.layout.choices >= 0)):
            state, scores = state._with_start(start), start
        if strategies is not None:
            state = state._with_strategies(strategies)
        if state is self:
            return self
        return replace(state, disturbance=Disturbance(self.clock, head_start(self.layout, scores)))

    def _with_start(self, start: np.ndarray) -> Self:
        paused = tuple(  # of each position, only the history stays
            {side: game._replace(position=game.position[:1]) for side, game in games.items()}
            for games in self.paused
        )
        return replace(self, start=start, paused=paused)

    def _with_strategies(self, strategies: Any) -> Self:
        layout, samples = self.layout, self.samples
        draws = hooks.own_draws(layout, strategies, self.seed, samples, self.own_draws, self.clock)
        if all(new.has_strategies_of(self.draw(sample)) for sample, new in enumerate(draws)):
            return self
        if _are_alike(iter(draws)) and not _are_alike(map(self.draw, range(samples))):
            checks.warn(SAME_TABLES.format(samples, samples), checks.SetupWarning)
        return replace(self, own_draws=draws)


def _are_alike(draws: Iterator[Draw]) -> bool:
    first = next(draws)
    return all(draw.has_strategies_of(first) for draw in draws)
