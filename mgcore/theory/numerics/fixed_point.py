"""The root of the stationary equations of `stationary`, for any game.

Below a transition they have one solution. Where the load exceeds 1, slack = 1 − load has none, and
the slack is 0. With several assets, that continuation need not be unique.

For a first reading, take one asset, and go to the lines marked (2.12) and (3.7) in `_equations`.
The rest guards the search in extreme games.

This file writes the equations for `flow`, which solves them by letting the unknowns relax. That
adds a *barrier*, a tiny term which keeps the slack just above 0, and so covers both phases.

It also finds the *abandoned* assets, which nobody trades. An agent has a *way out* if it can get a
fixed score velocity elsewhere: 0 by abstaining, or minus the fee on an asset whose χ is infinite.
If an asset offers nobody more than that, then no trade on it is a solution. It is the only
one while the *first load* is below 1: the load that the asset would have if a tiny noise made the
undecided agents trade it.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mgcore.game import Game, Option
from mgcore.incentives import Spread
from mgcore.theory import projection
from mgcore.theory.numerics import averages
from mgcore.theory.numerics.averages import Means
from mgcore.theory.numerics.flow import Equations, follow_flow

ACCURACY = 1e-8  # that `solve` promises
LARGEST_CHI = 1e12  # a larger one is reported as infinite
LEAST_NOISE = 1e-10  # keeps the logarithms finite on an asset that hardly anybody trades
TRACE = 1e-13  # the noise left on an abandoned asset, to which its χ responds
# Just above a first load of 1, no trade is still one of the many states with H = 0, and the flow
# would stall on its way to another.
ABANDONED_UP_TO = 1 + 1e-6
# A mean f² below this part of its scale is mostly the quadrature's error, and is smoothed over.
QUADRATURE_ERROR = 1e-9
# A *minor* asset has less trade than this, and a smaller load, so it hardly affects the others.
MINOR_TRADE, MINOR_LOAD = 0.01, 0.03


class Root(NamedTuple):
    """For each asset. An `abandoned` one has a noise of TRACE, and 1 in place of its slack."""

    noise: np.ndarray
    slack: np.ndarray
    abandoned: np.ndarray
    means: Means

    @property
    def diverged(self) -> np.ndarray:
        return self.slack < 1 / LARGEST_CHI


def _best_mean_pull(game: Game, option: Option) -> float:
    """That of the agent with the lowest fee."""
    asset, epsilon = option
    lowest = epsilon.quantile(np.zeros(1))[0] if isinstance(epsilon, Spread) else epsilon
    return projection.pull(game, Option(asset, lowest), 0.0, 0.0).mean


def _first_load(game: Game, diverged: np.ndarray) -> np.ndarray:
    """A bound on each asset's load at a first small trade. Infinite if someone wants to trade."""
    load = np.where(diverged, np.inf, 0.0)
    for menu in game.menus:
        fixed = [option for option in menu.options if not isinstance(option.epsilon, Spread)]
        ways_out = [_best_mean_pull(game, option) for option in fixed if diverged[option.asset]]
        way_out = max([*ways_out, 0.0 if menu.abstain else -np.inf])
        for option in menu.options:
            pull = _best_mean_pull(game, option)
            if pull > way_out or way_out == -np.inf:
                load[option.asset] = np.inf
            elif pull == way_out and option in fixed:  # the sign of the noise decides
                load[option.asset] += game.groups[menu.group].share / 2
    return load / game.alphas


def abandoned(game: Game, diverged: np.ndarray) -> np.ndarray:
    """Which assets nobody trades, given those whose χ is infinite."""
    return _first_load(game, diverged) <= ABANDONED_UP_TO


def _root_at(game: Game, noise: np.ndarray, slack: np.ndarray, empty: np.ndarray) -> Root:
    noise, slack = np.where(empty, TRACE, noise), np.where(empty, 1.0, slack)
    return Root(noise, slack, empty, averages.means(game, noise.tolist(), slack.tolist()))


def find_root(game: Game) -> Root:
    root = _search(game, abandoned(game, np.zeros(game.K, bool)))
    # An asset that nobody needs to trade has either no trade, or an infinite χ. Its trade tells
    # which, since right at a transition one χ passes LARGEST_CHI a little before the others.
    unused = root.abandoned | (root.means.trade < ACCURACY)
    empty = unused & np.isfinite(_first_load(game, root.diverged))
    if empty.tolist() == root.abandoned.tolist():
        return root
    return _root_at(game, root.noise, root.slack, empty)


def _search(game: Game, empty: np.ndarray) -> Root:
    """The root, given that at least the `empty` assets are abandoned."""
    if empty.all():
        return _root_at(game, np.ones(game.K), np.ones(game.K), empty)
    seen, tried = [[False] * game.K], [empty.tolist()]
    for root in _approach(game, empty):
        if root.diverged.tolist() in seen:
            continue
        seen.append(root.diverged.tolist())
        # A χ has just diverged, which may draw all trade from other assets. The flow would take
        # long to drain them, and for ever at a load of exactly 1. So try the game without them.
        more = empty | abandoned(game, root.diverged)
        if more.tolist() not in tried:
            tried.append(more.tolist())
            smaller = _search(game, more)
            if np.all(abandoned(game, smaller.diverged) >= more):
                return smaller
    return root


def _approach(game: Game, empty: np.ndarray) -> Iterator[Root]:
    """Ever better roots. The unknowns are the logarithms of the traded assets' noise and slack."""
    roots: dict[bytes, Root] = {}  # by point, so that the last need not be integrated again
    traded = np.flatnonzero(~empty).tolist()

    def equations(point: np.ndarray, tolerance: float) -> Equations:
        noise, slack = unknowns = np.array([[TRACE] * game.K, [1.0] * game.K])
        unknowns[:, traded] = np.exp(point.reshape(2, -1))
        table = averages.table(game, noise.tolist(), slack.tolist(), tolerance=tolerance)
        roots[point.tobytes()] = root = Root(noise, slack, empty, Means(*table[0]))
        # Only the general route has a scale of error, and only it uses the tolerance.
        met = tolerance if root.means.scale.any() else 0.0
        return _equations(game, traded, noise.tolist(), slack.tolist(), table, met)

    noise = np.sqrt(0.6 / game.K / np.array(game.alphas))  # c is typically 0.6, on all assets
    start = np.log([noise, np.full(game.K, 0.5)])[:, traded].ravel()
    return (roots[point.tobytes()] for point in follow_flow(equations, start))


def _equations(
    game: Game,
    traded: list[int],
    noise: list[float],
    slack: list[float],
    table: np.ndarray,
    tolerance: float,
) -> Equations:
    """The two equations of each traded asset, as logarithms of ratios that should be 1."""
    K = len(traded)
    slopes = table[[1 + offset + asset for offset in (0, game.K) for asset in traded]]
    m = [game.alphas[asset] * game.weights[asset] * slack[asset] for asset in traded]
    softest = m.index(min(m))
    residual, significance, substitution = np.ones((3, 2 * K))
    jacobian, minor = np.empty((2 * K, 2 * K)), np.empty(2 * K, bool)
    for k, asset in enumerate(traded):
        alpha, (square, free, trade, scale) = game.alphas[asset], table[0, :, asset].tolist()
        first, second = k, K + k  # its two equations, and also its two unknowns

        # (2.12): α noise² = c. A least c keeps every pull wider than LEAST_NOISE times the least m.
        least = alpha * (LEAST_NOISE * m[softest] / m[k]) ** 2
        smoothed = math.hypot(square, QUADRATURE_ERROR * scale) + 1e-300
        c = smoothed + least
        residual[first] = math.log(c / alpha) / 2 - math.log(noise[asset])
        jacobian[first] = slopes[:, 0, asset] * (square / smoothed / c / 2)
        jacobian[first, K + softest] += least / c
        jacobian[first, second] -= least / c
        jacobian[first, first] -= 1
        # Where c is tiny, an error that is large against it is still small against ACCURACY.
        significance[first] = c / (c + scale + least / ACCURACY)

        # (3.7): slack + load = 1.
        load = free / alpha
        total = slack[asset] + load
        residual[second] = -math.log(total)
        jacobian[second] = slopes[:, 1, asset] * (-1 / alpha / total)
        jacobian[second, second] -= slack[asset] / total

        # A minor asset steps by substitution: its unknowns take the values of the right sides.
        is_minor = free < MINOR_LOAD * min(alpha, 1) and trade < MINOR_TRADE
        minor[first] = minor[second] = is_minor
        substitution[first] = residual[first]
        substitution[second] = math.log((1 - is_minor * load) / slack[asset])
    return Equations(residual, jacobian, significance, minor, substitution, tolerance)
