"""The hooks for a variant of the game: the user's own strategies, start and rules.

Each is checked here, so that a wrong answer from one is a clear error.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mgcore import checks
from mgcore.game import Game
from mgcore.simulation.draw import OWN_STRATEGIES, Draw, Layout
from mgcore.simulation.plain import GroupRules


def own_draws(
    layout: Layout,
    strategies: Any,
    seed: int,
    samples: int,
    played: Sequence[Draw] = (),
    clock: int = 0,
) -> tuple[Draw, ...]:
    """Each sample's draw with the user's `strategies`, or nothing if there are none.

    They are drawn in turn and kept, so that a function with a memory gives one result. A run that
    goes on gives the own draws that it has `played`, and its `clock`.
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
        each = np.ndim(strategies) == 4 and len(strategies) == samples
        strategies = partial(_replace_tables, iter(strategies if each else [strategies] * samples))
    size = samples * (layout.entries / 8 + 8 * layout.columns) + 12 * layout.entries
    checks.memory(f"Own strategies for {samples:,} samples", size, "Use fewer, or a smaller N.")
    stream = (OWN_STRATEGIES, clock) if clock else (OWN_STRATEGIES,)
    draws = []
    for sample in range(samples):
        draw = played[sample] if played else Draw.of(layout, seed, sample)
        rng = checks.stream(seed, sample, *stream)
        draws.append(_changed(replace(draw, bits=draw.bits.copy()), strategies, rng))
    return tuple(draws)


def _replace_tables(arrays: Any, tables: list[list[Any]], _: np.random.Generator) -> None:
    tables[0][0] = next(arrays)


def _changed(draw: Draw, change: Callable[..., Any], rng: np.random.Generator) -> Draw:
    layout, game = draw.layout, draw.layout.game
    held = sorted({(menu.group, option.asset) for menu in game.menus for option in menu.options})
    tables: list[list[Any]] = [[None] * game.K for _ in game.groups]
    for group, asset in held:
        # Floats, since bytes would wrap in the user's sums, and turn a wrong 1.5 into a right 1.
        tables[group][asset] = draw.strategies(group, asset).astype(np.float32)
    returned = change(tables, rng)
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
    this, all samples and groups share one rule, and with it what it remembers. `Run.resume`
    goes on with copies of what was made.
    """
    return Fresh(checks.function("make", make), *arguments, **keywords)


def own_rules(game: Game, **given: Any) -> list[GroupRules]:
    """Each group's rules, from the arguments of `simulate`. Producers have no choice."""
    choose = [group in game.choosing for group in range(len(game.groups))]
    each = (checks.per_group(name, given[name], choose, _rule) for name in GroupRules._fields)
    return [
        GroupRules(*rules) if chooses else GroupRules() for chooses, *rules in zip(choose, *each)
    ]


def _rule(name: str, rule: Any) -> Any:
    return None if rule is None else checks.function(name, rule)


def made(rules: GroupRules) -> GroupRules:
    """The rules for one game: each `fresh` one is made now."""
    return GroupRules._make(
        checks.function("what fresh makes", rule()) if isinstance(rule, Fresh) else rule
        for rule in rules
    )


def checked(rules: GroupRules, rng: np.random.Generator) -> GroupRules:
    """The rules as the plain game calls them, on arrays of (agent, asset, strategy)."""

    def wrapped(call: Any, rule: Any) -> Any:
        rule = partial(rule, rng=rng) if checks.takes(rule, "rng") else rule
        return None if rule is None else partial(call, rule)

    return GroupRules._make(map(wrapped, (_call_g, _call_h, _call_update), rules))


def _answer(returned: Any, shape: tuple[int, ...], kinds: str, wanted: str) -> np.ndarray:
    answer = np.asarray(returned)
    if answer.shape != shape or answer.dtype.kind not in kinds:
        raise ValueError(f"{wanted}, of shape {shape}, got {answer.dtype} of shape {answer.shape}")
    return answer


def _call_g(g: Callable[..., Any], U: np.ndarray) -> np.ndarray:
    rows, S = U.shape[0] * U.shape[1], U.shape[2]
    wanted = f"g must return a whole number from 0 to {S - 1} for each of the {rows} rows of scores"
    chosen = _answer(g(U.reshape(rows, S).copy()), (rows,), "iub", wanted)
    if chosen.min() < 0 or chosen.max() >= S:
        raise ValueError(f"{wanted}, got {chosen!r}")
    return chosen.reshape(U.shape[:2]).astype(np.intp, copy=False)


def _call_h(h: Callable[..., Any], U: np.ndarray) -> np.ndarray:
    wanted = "h must return True or False for each agent and asset"
    return _answer(h(U.copy()), U.shape[:2], "b", wanted)


def _call_update(update: Callable[..., Any], U: Any, change: Any, used: Any) -> np.ndarray:
    shape, wanted = (len(U), U[0].size), "update must return a score for each agent and option"
    new = update(U.reshape(shape), change.reshape(shape), used.reshape(shape))
    new = _answer(new, shape, "iuf", wanted)
    if not (largest := float(np.abs(new).max())) < 1e80:
        raise ValueError(f"update must return finite scores, below 1e80, got {largest:g}")
    return new.reshape(U.shape)
