"""The two self-consistency equations of each asset, and their root.

With noise s = √(c/α), slack q = 1/(1 + χ), and F the mean number of free frequencies,

    α s² = ⟨Σ f²⟩,    q = 1 − F/α.

They are the saddle point of a convex-concave function, so there is one solution with q ≥ 0.
Where the load F/α exceeds 1 the second has none, and q = 0: the phase is not ergodic. Adding
BARRIER/q to its right side covers both phases, asset by asset, with one smooth equation.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from mgcore.game import Game
from mgcore.theory import convolution, equal_options
from mgcore.theory.abandonment import abandoned, first_load
from mgcore.theory.flow import BARRIER, follow_flow
from mgcore.theory.menu_law import MenuLaw, Moments
from mgcore.theory.option_law import OptionLaw

LARGEST_CHI = 1e12
LEAST_NOISE = 1e-10  # keeps the logarithms finite on an asset that hardly anybody trades
TRACE = 1e-13  # the noise left on an abandoned asset, to which its χ responds


class Root(NamedTuple):
    """For each asset. A `deserted` one has a noise of TRACE, and 1 in place of its slack."""

    noise: np.ndarray
    slack: np.ndarray
    deserted: np.ndarray

    @property
    def diverged(self) -> np.ndarray:
        return self.slack < 1 / LARGEST_CHI


def _alike(law: MenuLaw) -> bool:
    first = law.options[0]
    return type(first) is OptionLaw and law.options.count(first) == len(law.options)


def usage(law: MenuLaw) -> np.ndarray:
    """P(a options of the menu are in use)."""
    if _alike(law):
        return equal_options.statistics(law.options[0], len(law.options), law.floor)[0]
    return convolution.usage(law)


def moments(game: Game, noise: np.ndarray, slack: np.ndarray) -> Moments:
    """The moments of the frequencies, averaged over all N agents."""
    total = np.zeros((4, game.K))
    noises, slacks = noise.tolist(), slack.tolist()
    for menu in game.menus:
        share, asset = game.groups[menu.group].share, menu.options[0].asset
        if menu.forced:
            total[(0, 2), asset] += share
            continue
        law = MenuLaw.of(game, menu, noises, slacks)
        if _alike(law):
            found = equal_options.statistics(law.options[0], len(law.options), law.floor)
            total[:3, asset] += share * np.array(found[1:])
        else:
            total += share * np.array(convolution.moments(law, game.K))
    return Moments(*total)


def find(game: Game) -> Root:
    """The root, and the assets that nobody trades there."""
    root = _search(game, abandoned(game, np.zeros(game.K, bool)))
    # An asset that nobody needs to trade has either no trade, or an infinite χ.
    deserted = np.isfinite(first_load(game, root.diverged))
    return Root(np.where(deserted, TRACE, root.noise), np.where(deserted, 1, root.slack), deserted)


def _search(game: Game, closed: np.ndarray) -> Root:
    """The root, given that at least the `closed` assets are abandoned."""
    if closed.all():
        return Root(np.full(game.K, TRACE), np.ones(game.K), closed)
    if game.K == 1 and all(o.epsilon == 0 for menu in game.menus for o in menu.options):
        return Root(*_without_incentives(game), closed)
    seen, tried = [[False] * game.K], [closed.tolist()]
    for root in _approach(game, closed):
        if root.diverged.tolist() in seen:
            continue
        seen.append(root.diverged.tolist())
        # The flow would take long to drain an asset, and for ever at a load of exactly 1.
        more = closed | abandoned(game, root.diverged)
        if more.tolist() not in tried:
            tried.append(more.tolist())
            guess = _search(game, more)
            if np.all(abandoned(game, guess.diverged) >= more):
                return guess
    return root


def _approach(game: Game, closed: np.ndarray) -> Iterator[Root]:
    """Ever better roots, over the logarithms of the unknowns of the open assets."""
    alphas = np.array(game.alphas)[~closed]
    gains = alphas * np.array(game.weights)[~closed]

    def root_at(point: np.ndarray) -> Root:
        noise, slack = np.full(game.K, TRACE), np.ones(game.K)
        noise[~closed], slack[~closed] = np.exp(point.reshape(2, -1))
        return Root(noise, slack, closed)

    def equations(point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The residuals without the barrier, and how much of each is significant."""
        noise, slack = np.exp(point.reshape(2, -1))
        square, free, _, scale = (row[~closed] for row in moments(game, *root_at(point)[:2]))
        least = alphas * (LEAST_NOISE * (gains * slack).min() / (gains * slack)) ** 2
        # Below the quadrature's error, c must neither vanish nor jitter.
        c = np.hypot(square, 1e-9 * scale) + least
        residual = np.append(np.log(c / alphas / noise**2) / 2, -np.log(slack + free / alphas))
        return residual, np.append(c / (c + scale + 1e8 * least), np.ones(len(alphas)))

    start = np.log(np.append(np.sqrt(0.6 / game.K / alphas), np.full(len(alphas), 0.5)))
    return map(root_at, follow_flow(equations, start))


def _without_incentives(game: Game) -> tuple[np.ndarray, np.ndarray]:
    """On one asset with ε = 0 the slack drops out of the frequencies, leaving one equation."""
    alpha, one = game.alphas[0], np.ones(1)

    def excess(log_noise: float) -> float:
        noise = np.exp(log_noise)
        return (
            np.log(moments(game, noise * one, one).square[0] / alpha + LEAST_NOISE**2) / 2
            - log_noise
        )

    # Agents who cannot abstain add at least 1/S each to c, and nobody adds more than 1.
    least = sum(game.groups[m.group].share / len(m.options) for m in game.menus if not m.abstain)
    low, high = np.log(np.array([least, 1]) / alpha + LEAST_NOISE**2) / 2
    noise = np.exp(brentq(excess, low - 1e-6, high + 1e-6, xtol=1e-13)) * one
    return noise, np.maximum(1 - moments(game, noise, one).free / alpha, BARRIER)
