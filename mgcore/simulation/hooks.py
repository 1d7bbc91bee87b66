"""The hooks for a variant of the game: the user's own strategies, start and rules.

Each is checked here, so that a wrong answer from one is a clear error.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mgcore import checks
from mgcore.game import Game
from mgcore.simulation.draw import OWN_STRATEGIES, Draw, Layout
from mgcore.simulation.plain import GroupRules, Rule


def own_draws(layout: Layout, strategies: Any, seed: int, samples: int) -> tuple[Draw, ...]:
    """Each sample's draw with the user's `strategies`, or nothing if those are None.

    They are dealt in turn and kept, so that a function with a memory gives one result.
    """
    if strategies is None:
        return ()
    game = layout.game
    if not callable(strategies):
        if (len(game.groups), game.K) != (1, 1):
            raise ValueError(
                "strategies must be a function of (tables, rng) for a game with several groups or "
                f"assets, got a {type(strategies).__name__}"
            )
        strategies = partial(_replace_tables, strategies)
    size = samples * (layout.entries / 8 + 8 * layout.columns) + 12 * layout.entries
    checks.memory(f"Own strategies for {samples:,} samples", size, "Use fewer, or a smaller N.")
    return tuple(_own_draw(layout, strategies, seed, sample) for sample in range(samples))


def _replace_tables(array: Any, tables: list[list[Any]], _: np.random.Generator) -> None:
    tables[0][0] = array


def _own_draw(layout: Layout, change: Callable[..., Any], seed: int, sample: int) -> Draw:
    draw, game = Draw.of(layout, seed, sample), layout.game
    held = sorted({(menu.group, option.asset) for menu in game.menus for option in menu.options})
    tables: list[list[Any]] = [[None] * game.K for _ in game.groups]
    for group, asset in held:
        # Floats, since bytes would wrap in the user's sums, and turn a wrong 1.5 into a right 1.
        tables[group][asset] = draw.strategies(group, asset).astype(np.float32)
    returned = change(tables, checks.stream(seed, sample, OWN_STRATEGIES))
    if returned is not None and returned is not tables:
        raise ValueError("strategies must change the tables in place, and return nothing")
    for group, asset in held:
        name = f"strategies, for group {group} on asset {asset},"
        table = np.asarray(tables[group][asset])
        shape = layout.sizes[group], game.groups[group].S, layout.P[asset]
        if table.dtype.kind not in "iuf":
            raise TypeError(f"{name} must be an array of numbers, got {table.dtype}")
        if table.shape != shape:
            raise ValueError(
                f"{name} must have the shape (agents, S, patterns) = {shape}, got {table.shape}"
            )
        if (wrong := table[np.abs(table) != 1]).size:
            raise ValueError(f"{name} must have only the entries +1 and −1, got {wrong[0]:g}")
        draw.set_strategies(group, asset, table)
    return draw


def starting_scores(layout: Layout, start: Any, bias: float, samples: int) -> np.ndarray | None:
    """The argument `start`, as (samples, choosing agents, options)."""
    if start is None:
        return None
    if bias:
        raise ValueError(f"give either start or bias, got both: add the bias {bias:g} to option 0")
    given, shape = np.array(start), (samples, *layout.choices.shape)
    if given.dtype.kind not in "iuf":
        raise TypeError(f"start must be a number or an array of numbers, got {start!r}")
    try:
        scores = np.broadcast_to(given.astype(float), shape)
    except ValueError:
        raise ValueError(
            f"start must broadcast to (samples, choosing agents, options) = {shape}, "
            f"got the shape {given.shape}"
        ) from None
    held = scores[: samples if given.ndim == 3 else 1, layout.choices >= 0]
    if (wrong := held[~(np.abs(held) <= 1e18)]).size:
        raise ValueError(f"start must have scores from -1e+18 to 1e+18, got {wrong[0]:g}")
    return scores


class Fresh(partial):
    """What `fresh` returns. Calling it makes a rule."""


def fresh(make: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Fresh:
    """A rule `g`, `h` or `update` with a memory: ``g=fresh(Forgetful, horizon=50)``.

    Each group gets its own ``make(*arguments, **keywords)`` whenever a game starts. Without
    this, all samples and groups share one rule, and with it what it remembers.
    """
    return Fresh(checks.function("make", make), *arguments, **keywords)


class OwnRules(NamedTuple):
    """The arguments of `simulate`. Each has a function, or None, for each group."""

    g: tuple[Callable[..., Any] | None, ...]
    h: tuple[Callable[..., Any] | None, ...]
    update: tuple[Callable[..., Any] | None, ...]

    @classmethod
    def of(cls, game: Game, g: Any, h: Any, update: Any) -> OwnRules:
        def checked(name: str, rules: Any) -> tuple[Callable[..., Any] | None, ...]:
            each = checks.per_group(name, rules, len(game.groups))
            return tuple(None if rule is None else checks.function(name, rule) for rule in each)

        return cls(checked("g", g), checked("h", h), checked("update", update))

    @property
    def given(self) -> bool:
        return any(rule is not None for rules in self for rule in rules)

    def for_one_game(self, game: Game, rng: np.random.Generator) -> list[GroupRules]:
        """Each group's rules, as the plain game takes them. Producers have no choice."""
        return [
            GroupRules(_strategy_rule(g, rng), _asset_rule(h, rng), _update_rule(update, rng))
            if group in game.choosing
            else GroupRules()
            for group, (g, h, update) in enumerate(zip(*self))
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


def _update_rule(update: Callable[..., Any] | None, rng: np.random.Generator) -> Rule:
    if update is None:
        return None
    call = _bound(update, rng)

    def rule(U: np.ndarray, change: np.ndarray, used: np.ndarray) -> np.ndarray:
        shape = len(U), U[0].size
        new = np.asarray(call(*(each.reshape(shape).copy() for each in (U, change, used))))
        if new.shape != shape or new.dtype.kind not in "iuf":
            raise ValueError(
                f"update must return a score for each agent and option, of shape {shape}, "
                f"got {new.dtype} of shape {new.shape}"
            )
        if (wrong := new[~(np.abs(new) < 1e80)]).size:
            raise ValueError(f"update must return finite scores, below 1e80, got {wrong[0]:g}")
        return new.reshape(U.shape)

    return rule
