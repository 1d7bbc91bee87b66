"""Means over the agents, each menu by the quickest route that is accurate for it.

A *table* has shape (1 + 2K, 4, K). It holds the `Moments`, and then their derivatives by the
logarithm of each asset's noise, and of each asset's slack.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from math import exp, inf

import numpy as np

from mgcore.game import Game
from mgcore.theory import convolution, equal_options, response, two_options
from mgcore.theory.inversion import TOLERANCE
from mgcore.theory.menu_law import MenuLaw
from mgcore.theory.option_law import REACH, OptionLaw
from mgcore.theory.two_options import Statistics

STEP = 1e-6
UP = exp(STEP)

# The statistics of a menu on one asset, with its noise and its slack multiplied by two factors.
Formula = Callable[[float, float], Statistics]


def _formula(law: MenuLaw) -> tuple[Formula, Statistics] | None:
    """A short route for fixed incentives on one asset, if there is one, and what it gives."""
    first, S = law.options[0], len(law.options)
    if any(type(o) is not OptionLaw or o.asset != first.asset for o in law.options):
        return None
    m, noise, floor = first.stiffness, first.noise / first.stiffness, law.floor
    a, b = (first.centre - floor) / m, (law.options[-1].centre - floor) / m

    def closed(wider: float, stiffer: float) -> Statistics:
        s = noise * wider
        if floor == -inf:
            lead = (first.centre - law.options[-1].centre) / (m * stiffer)
            found, phi = two_options.rivals(lead, (s, s), (1.0, 1.0))
            return [found[k] + found[k + 3] for k in range(3)], phi
        if S == 1:
            return two_options.single(a / stiffer, s)
        return two_options.pair(a / stiffer, b / stiffer, s)

    known: dict[tuple[float, float], Statistics] = {}

    def alike(wider: float, stiffer: float) -> Statistics:
        # The slack drops out if the floor is at the centre, or out of reach.
        y = 1 / (noise * wider)
        key = y, max(-a / stiffer * y, -y - REACH)
        if key not in known:
            known[key] = equal_options.statistics(*key, S)
        return known[key]

    if S == 2 or (S == 1 and floor > -inf):
        found = closed(1, 1)
        # The pair's rounding error must be small beside Σ f².
        if S == 1 or floor == -inf or found[0][0] > 1e-4 * (1 + a * a + b * b + noise * noise):
            return closed, found
    return (alike, alike(1, 1)) if law.options.count(first) == S else None


def _rivals(law: MenuLaw) -> Callable[[Sequence[float]], Statistics] | None:
    """The same for one option on each of two assets, with factors on both noises and slacks."""
    if law.floor > -inf or [type(option) for option in law.options] != [OptionLaw] * 2:
        return None
    a, b = law.options
    return lambda by: two_options.rivals(
        a.centre - b.centre,
        (a.noise / a.stiffness * by[0], b.noise / b.stiffness * by[1]),
        (a.stiffness * by[2], b.stiffness * by[3]),
    )


def usage(law: MenuLaw) -> np.ndarray:
    """P(a options of the menu are in use)."""
    if short := _formula(law):
        return np.array(short[1][1])
    if rivals := _rivals(law):
        return np.array(rivals([1.0] * 4)[1])
    return convolution.usage(law)


def _add(table: np.ndarray, share: float, law: MenuLaw, slopes: bool, tolerance: float) -> None:
    K, asset = table.shape[2], law.options[0].asset
    if short := _formula(law):
        formula, (found, _) = short
        rows = [[share * value for value in found]]
        for factors in ((UP, 1), (1, UP)) if slopes else ():
            rows.append(
                [share / STEP * (new - old) for new, old in zip(formula(*factors)[0], found)]
            )
        for row, place in zip(rows, (0, 1 + asset, 1 + K + asset)):
            table[place, :3, asset] += row
    elif rivals := _rivals(law):
        # Central differences, since scaling both slacks may change almost nothing.
        steps = 10 * STEP * np.vstack([np.zeros(4), np.eye(4), -np.eye(4)])
        found = share * np.array([rivals(by)[0] for by in np.exp(steps).tolist()])
        found[1:5] = (found[1:5] - found[5:]) / (20 * STEP)
        other = law.options[1].asset
        places = [0, 1 + asset, 1 + other, 1 + K + asset, 1 + K + other]
        table[places, :3, asset] += found[:5, :3]
        table[places, :3, other] += found[:5, 3:]
    else:
        table += share * response.table(law, K, tolerance)


def table(
    game: Game,
    noise: Sequence[float],
    slack: Sequence[float],
    slopes: bool = True,
    tolerance: float = TOLERANCE,
) -> np.ndarray:
    """The table over all N agents. Without `slopes`, only its first row is complete."""
    total = np.zeros((1 + 2 * game.K, 4, game.K))
    for menu in game.menus:
        share, asset = game.groups[menu.group].share, menu.options[0].asset
        if menu.forced:
            total[0, 0, asset] += share
            total[0, 2, asset] += share
        else:
            _add(total, share, MenuLaw.of(game, menu, noise, slack), slopes, tolerance)
    return total
