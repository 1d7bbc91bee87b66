"""The user's own rules, wrapped so that a wrong answer from one is a clear error."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mgcore import checks
from mgcore.game import Game
from mgcore.simulation.plain import Rule


class Fresh(partial):
    """What `fresh` returns. Calling it makes a rule."""


def fresh(make: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Fresh:
    """A rule with a memory, for `simulate`: ``g=fresh(Forgetful, horizon=50)``.

    Each group gets its own ``make(*arguments, **keywords)`` whenever a game starts. Without
    this, all samples and groups share one rule, and with it what it remembers.
    """
    return Fresh(checks.function("make", make), *arguments, **keywords)


class OwnRules(NamedTuple):
    """The arguments of `simulate`, with a g for each group."""

    g: tuple[Callable[..., Any] | None, ...]
    h: Callable[..., Any] | None

    @classmethod
    def of(cls, game: Game, g: Any, h: Any) -> OwnRules:
        def checked(name: str, rule: Any) -> Callable[..., Any] | None:
            return None if rule is None else checks.function(name, rule)

        each = checks.per_group("g", g, len(game.groups))
        return cls(tuple(checked("g", rule) for rule in each), checked("h", h))

    @property
    def given(self) -> bool:
        return any(rule is not None for rule in (*self.g, self.h))

    def for_one_game(self, game: Game, rng: np.random.Generator) -> list[tuple[Rule, Rule]]:
        """Each group's g and h, as the plain game takes them. Producers have no choice."""
        return [
            (_strategy_rule(g, rng), _asset_rule(self.h, rng))
            if group in game.choosing
            else (None, None)
            for group, g in enumerate(self.g)
        ]


def _bound(rule: Callable[..., Any], rng: np.random.Generator) -> Callable[..., Any]:
    if isinstance(rule, Fresh):
        rule = checks.function("what fresh makes", rule())
    return partial(rule, rng=rng) if checks.takes(rule, "rng") else rule


def _strategy_rule(g: Callable[..., Any] | None, rng: np.random.Generator) -> Rule:
    if g is None:
        return None
    call = _bound(g, rng)

    def rule(U: np.ndarray) -> np.ndarray:
        rows, S = U.shape[0] * U.shape[1], U.shape[2]
        chosen = np.asarray(call(U.reshape(rows, S).copy()))
        whole = chosen.shape == (rows,) and chosen.dtype.kind in "iub"
        if not (whole and chosen.min() >= 0 and chosen.max() < S):
            raise ValueError(
                f"g must return a whole number from 0 to {S - 1} for each of the {rows} rows "
                f"of scores, got {chosen!r}"
            )
        return chosen.reshape(U.shape[:2])

    return rule


def _asset_rule(h: Callable[..., Any] | None, rng: np.random.Generator) -> Rule:
    if h is None:
        return None
    call = _bound(h, rng)

    def rule(U: np.ndarray) -> np.ndarray:
        traded = np.asarray(call(U.copy()))
        if traded.shape != U.shape[:2] or traded.dtype != bool:
            raise ValueError(
                f"h must return True or False for each agent and asset, of shape {U.shape[:2]}, "
                f"got {traded.dtype} of shape {traded.shape}"
            )
        return traded

    return rule
