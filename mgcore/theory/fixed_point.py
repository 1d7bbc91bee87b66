"""The two self-consistency equations of each asset, and their root.

With noise s = √(c/α), slack q = 1/(1 + χ), and F the mean number of free frequencies,

    α s² = ⟨Σ f²⟩,    q = 1 − F/α.

They are the saddle point of a convex-concave function, so there is one solution with q ≥ 0.
Where the load F/α exceeds 1 the second has none, and q = 0: the phase is not ergodic. Adding
BARRIER/q to its right side covers both phases, asset by asset, with one smooth equation.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from mgcore.game import Game
from mgcore.theory import averages
from mgcore.theory.abandonment import abandoned, first_load
from mgcore.theory.flow import BARRIER, Equations, follow_flow
from mgcore.theory.inversion import TOLERANCE, tolerance_at
from mgcore.theory.menu_law import Moments

LARGEST_CHI = 1e12
LEAST_NOISE = 1e-10  # keeps the logarithms finite on an asset that hardly anybody trades
TRACE = 1e-13  # the noise left on an abandoned asset, to which its χ responds


class Root(NamedTuple):
    """For each asset. A `deserted` one has a noise of TRACE, and 1 in place of its slack."""

    noise: np.ndarray
    slack: np.ndarray
    deserted: np.ndarray
    moments: Moments

    @property
    def diverged(self) -> np.ndarray:
        return self.slack < 1 / LARGEST_CHI


def _root_at(game: Game, noise: np.ndarray, slack: np.ndarray, deserted: np.ndarray) -> Root:
    noise, slack = np.where(deserted, TRACE, noise), np.where(deserted, 1.0, slack)
    found = averages.table(game, noise.tolist(), slack.tolist(), slopes=False)
    return Root(noise, slack, deserted, Moments(*found[0]))


def find(game: Game) -> Root:
    """The root, and the assets that nobody trades there."""
    root = _search(game, abandoned(game, np.zeros(game.K, bool)))
    # An asset that nobody needs to trade has either no trade, or an infinite χ.
    deserted = np.isfinite(first_load(game, root.diverged))
    if deserted.tolist() == root.deserted.tolist():
        return root
    return _root_at(game, root.noise, root.slack, deserted)


def _search(game: Game, closed: np.ndarray) -> Root:
    """The root, given that at least the `closed` assets are abandoned."""
    if closed.all():
        return _root_at(game, np.ones(game.K), np.ones(game.K), closed)
    if game.K == 1 and all(o.epsilon == 0 for menu in game.menus for o in menu.options):
        return _without_incentives(game)
    guess = np.sqrt(0.6 / game.K / np.array(game.alphas)), np.full(game.K, 0.5)
    if game.K == 1:
        root, converged = _newton(game)
        if converged:
            return root
        guess = root.noise, root.slack
    seen, tried = [[False] * game.K], [closed.tolist()]
    for root in _approach(game, closed, np.array(guess)):
        if root.diverged.tolist() in seen:
            continue
        seen.append(root.diverged.tolist())
        # The flow would take long to drain an asset, and for ever at a load of exactly 1.
        more = closed | abandoned(game, root.diverged)
        if more.tolist() not in tried:
            tried.append(more.tolist())
            smaller = _search(game, more)
            if np.all(abandoned(game, smaller.diverged) >= more):
                return smaller
    return root


def _approach(game: Game, closed: np.ndarray, start: np.ndarray) -> Iterator[Root]:
    """Ever better roots, over the logarithms of the unknowns of the open assets."""
    alphas = np.array(game.alphas)[~closed]
    gains = alphas * np.array(game.weights)[~closed]
    K, unknown = len(alphas), np.tile(~closed, 2)
    roots: dict[bytes, Root] = {}  # by point, so that the last need not be integrated again

    def equations(point: np.ndarray, tolerance: float) -> Equations:
        noise, slack = np.exp(point.reshape(2, -1))
        noises, slacks = np.full(game.K, TRACE), np.ones(game.K)
        noises[~closed], slacks[~closed] = noise, slack
        table = averages.table(game, noises.tolist(), slacks.tolist(), tolerance=tolerance)
        roots[point.tobytes()] = Root(noises, slacks, closed, Moments(*table[0]))
        square, free, trade, scale = table[0][:, ~closed]
        # Each d_x has a row for each unknown, and a column for each asset.
        d_square, d_free = table[1:, :2][unknown][..., ~closed].swapaxes(0, 1)
        d_noise, d_slack = np.eye(2 * K, K), np.eye(2 * K, K, -K)

        stiffness = gains * slack
        least = alphas * (LEAST_NOISE * stiffness.min() / stiffness) ** 2
        d_least = 2 * least * (d_slack[:, [stiffness.argmin()]] - d_slack)
        # Below the quadrature's error, c must neither vanish nor jitter.
        sound = np.hypot(square, 1e-9 * scale) + 1e-300
        c, d_c = sound + least, d_square * (square / sound) + d_least
        total, d_total = slack + free / alphas, slack * d_slack + d_free / alphas
        excess = np.log(c / alphas / noise**2) / 2
        minor = (free < 0.03 * np.minimum(alphas, 1)) & (trade < 0.01)
        return Equations(
            np.append(excess, -np.log(total)),
            np.hstack([d_c / c / 2 - d_noise, -d_total / total]).T,
            np.append(c / (c + scale + 1e8 * least), np.ones(K)),
            np.append(minor, minor),
            np.append(excess, np.log((1 - minor * free / alphas) / slack)),
        )

    points = follow_flow(equations, np.log(start[:, ~closed]).ravel())
    return (roots[point.tobytes()] for point in points)


def _first_guess(game: Game) -> tuple[float, float]:
    """A noise and a slack for one asset. About one agent per pattern trades by choice."""
    alpha, c, options = game.alphas[0], 0.0, 0.0
    for menu in game.menus:
        share = game.groups[menu.group].share
        c += share if menu.forced else 0.6 * (min(share, alpha) if menu.abstain else share)
        options += 0 if menu.forced else share * math.sqrt(len(menu.options) / 2)
    return math.sqrt(c / alpha), alpha / (alpha + options)


def _newton(game: Game) -> tuple[Root, bool]:
    """Newton's method on one asset, in plain floats, and whether it reached the root."""
    alpha, (noise, slack) = game.alphas[0], _first_guess(game)
    previous, steps, converged = math.inf, [0.0, 0.0], False
    for _ in range(16):
        tolerance, fresh = tolerance_at(previous), previous > 1e-4
        table = averages.table(game, [noise], [slack], fresh, tolerance)
        (c, free, _, scale), by_noise, by_slack = table[..., 0].tolist()
        c, total = c + 1e-300, alpha * slack + free
        first, second = math.log(c / alpha / noise**2) / 2, math.log(total / alpha)
        error = max(abs(first), abs(second))
        if error > max(1.5 * previous, 0.01):  # overshot: go half the way back
            steps = [step / 2 for step in steps]
            noise, slack = noise / math.exp(steps[0]), slack / math.exp(steps[1])
            continue
        if fresh:  # close to the root, the last Jacobian will do
            a, b = by_noise[0] / c / 2 - 1, by_slack[0] / c / 2
            d, e = by_noise[1] / total, (by_slack[1] + alpha * slack) / total
            linear = abs(by_slack[1]) < 0.1 * alpha * slack
        determinant = a * e - b * d
        if determinant < -1e-3 and c > 1e-12 + 1e-3 * scale:
            steps = [(b * second - e * first) / determinant, (d * first - a * second) / determinant]
        elif second < 0 and slack < 0.3 and free < alpha / 2:  # fees hide nearly all trade
            steps = [0.0, 1.0]
        else:
            break
        length = max(map(abs, steps))
        if converged := length < 3e-11 and tolerance == TOLERANCE:
            break
        if linear and steps[1] < -0.5:  # the load ignores the slack, so q = 1 − load
            steps = [min(max(steps[0], -1), 1), math.log(max(1 + steps[1], 0.02))]
        else:
            steps = [step / max(1, length / 1.2) for step in steps]
        noise, slack, previous = noise * math.exp(steps[0]), slack * math.exp(steps[1]), error
    root = Root(np.array([noise]), np.array([slack]), np.zeros(1, bool), Moments(*table[0]))
    return root, converged


def _without_incentives(game: Game) -> Root:
    """On one asset with ε = 0 the slack drops out of the frequencies, leaving one equation."""
    alpha = game.alphas[0]

    def excess(log_noise: float) -> float:
        c = averages.table(game, [math.exp(log_noise)], [1.0], slopes=False)[0, 0, 0]
        return math.log(c / alpha + LEAST_NOISE**2) / 2 - log_noise

    # Agents who cannot abstain add at least 1/S each to c, and nobody adds more than 1.
    least = sum(game.groups[m.group].share / len(m.options) for m in game.menus if not m.abstain)
    low, high = np.log(np.array([least, 1]) / alpha + LEAST_NOISE**2) / 2
    noise = np.exp([brentq(excess, low - 1e-6, high + 1e-6, xtol=1e-13)])
    root = _root_at(game, noise, np.ones(1), np.zeros(1, bool))
    return root._replace(slack=np.maximum(1 - root.moments.free / alpha, BARRIER))
