"""Means over the agents, each menu by the quickest route that is accurate for it.

A *table* has the shape (1 + 2K, 4, K). Its first row holds the `Means`. The others hold their
derivatives by the logarithm of each asset's noise, and then of each asset's slack.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import exp, inf
from typing import NamedTuple

import numpy as np

from mgcore.game import Game
from mgcore.theory.numerics import any_options, convolution, equal_options, two_options
from mgcore.theory.numerics.panels import TOLERANCE
from mgcore.theory.numerics.pulls import REACH, MenuLaw, OptionLaw
from mgcore.theory.numerics.two_options import Statistics

STEP = 1e-6  # of a finite difference in a logarithm
# The closed form for a pair subtracts terms as large as the squared pulls. It keeps enough digits
# while Σ f² is at least this part of them.
LEAST_SQUARE = 1e-4


class Means(NamedTuple):
    """Means over all agents. Each has a value for each asset, summed over its options."""

    square: np.ndarray  # f²
    free: np.ndarray  # m ∂f/∂x; on one asset, an agent's sum is its number of free frequencies
    trade: np.ndarray  # f
    scale: np.ndarray  # times the tolerance, it bounds the quadrature's error in `square`


class _OneAsset(NamedTuple):
    """A menu with fixed incentives on one asset. All is in units of the stiffness."""

    S: int
    noise: float
    first: float  # the mean pull of the first option above the floor; infinite with no floor
    last: float  # the same for the last option
    lead: float  # of the first option over the last

    def changed(self, noise: float, slack: float) -> _OneAsset:
        """With the asset's noise and slack multiplied by these factors."""
        pulls = self.first / slack, self.last / slack, self.lead / slack
        return _OneAsset(self.S, self.noise * noise, *pulls)


def _closed_form(menu: _OneAsset) -> Statistics:
    if menu.first == inf:
        both, phi = two_options.rivals(menu.lead, (menu.noise, menu.noise), (1.0, 1.0))
        return [both[k] + both[k + 3] for k in range(3)], phi
    if menu.S == 1:
        return two_options.single(menu.first, menu.noise)
    return two_options.pair(menu.first, menu.last, menu.noise)


def _equal_options(menu: _OneAsset) -> Statistics:
    y = 1 / menu.noise
    # A floor that is out of reach is as good as none, and then the slack has no effect.
    return equal_options.statistics(y, max(-menu.first * y, -y - REACH), menu.S)


def _on_one_asset(law: MenuLaw, slopes: bool) -> list[Statistics] | None:
    """By a short route, if one fits. With `slopes`, also a STEP on in the noise and the slack."""
    first, last, S = law.options[0], law.options[-1], len(law.options)
    if any(type(o) is not OptionLaw or o.asset != first.asset for o in law.options):
        return None
    m, abstains = first.stiffness, law.floor > -inf
    heights = (first.centre - law.floor) / m, (last.centre - law.floor) / m
    menu = _OneAsset(S, first.noise / m, *heights, (first.centre - last.centre) / m)
    nearby = [menu.changed(exp(STEP), 1), menu.changed(1, exp(STEP))] if slopes else []
    if S == 2 or (S == 1 and abstains):
        found = _closed_form(menu)
        terms = 1 + menu.first**2 + menu.last**2 + menu.noise**2
        if S == 1 or not abstains or found[0][0] > LEAST_SQUARE * terms:
            return [found, *map(_closed_form, nearby)]
    if law.options.count(first) == S:
        found = _equal_options(menu)
        return [found, *(found if other == menu else _equal_options(other) for other in nearby)]
    return None


def _is_two_rivals(law: MenuLaw) -> bool:
    """Whether the menu has two options with fixed incentives, and no floor."""
    return law.floor == -inf and [type(option) for option in law.options] == [OptionLaw] * 2


def _two_rivals(law: MenuLaw, by: Sequence[float]) -> Statistics:
    """For one option on each of two assets. `by` multiplies the two noises, then the two slacks."""
    a, b = law.options
    noises = a.noise / a.stiffness * by[0], b.noise / b.stiffness * by[1]
    stiffness = a.stiffness * by[2], b.stiffness * by[3]
    return two_options.rivals(a.centre - b.centre, noises, stiffness)


def usage(law: MenuLaw) -> np.ndarray:
    """P(a options of the menu are in use), for a = 0…S."""
    if found := _on_one_asset(law, slopes=False):
        return np.array(found[0][1])
    if _is_two_rivals(law):
        return np.array(_two_rivals(law, [1.0] * 4)[1])
    return convolution.usage(law)


def _menu_table(law: MenuLaw, K: int, slopes: bool, tolerance: float) -> np.ndarray:
    found, asset = np.zeros((1 + 2 * K, 4, K)), law.options[0].asset
    if short := _on_one_asset(law, slopes):
        here, *nearby = (moments for moments, _ in short)
        found[0, :3, asset] = here
        for row, there in zip((1 + asset, 1 + K + asset), nearby):
            found[row, :3, asset] = [(new - old) / STEP for new, old in zip(there, here)]
        return found
    if _is_two_rivals(law):
        # Central differences, since scaling both slacks may change almost nothing.
        steps = 10 * STEP * np.vstack([np.zeros(4), np.eye(4), -np.eye(4)])
        values = np.array([_two_rivals(law, by)[0] for by in np.exp(steps).tolist()])
        values[1:5] = (values[1:5] - values[5:]) / (20 * STEP)
        other = law.options[1].asset
        rows = [0, 1 + asset, 1 + other, 1 + K + asset, 1 + K + other]
        found[rows, :3, asset], found[rows, :3, other] = values[:5, :3], values[:5, 3:]
        return found
    return any_options.table(law, K, tolerance)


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
        if menu.forced:  # f = 1
            total[0, 0, asset] += share
            total[0, 2, asset] += share
        else:
            law = MenuLaw.of(game, menu, noise, slack)
            total += share * _menu_table(law, game.K, slopes, tolerance)
    return total


def means(game: Game, noise: Sequence[float], slack: Sequence[float]) -> Means:
    """What projecting the pulls gives on average, at each asset's noise and slack."""
    return Means(*table(game, noise, slack, slopes=False)[0])
