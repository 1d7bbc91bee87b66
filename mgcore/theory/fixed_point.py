"""The two self-consistency equations of each asset, and their root.

With noise s = √(c/α), slack q = 1/(1 + χ), and F the mean number of free frequencies,

    α s² = ⟨Σ f²⟩,    q = 1 − F/α.

They are the saddle point of a convex-concave function, so there is one solution with q ≥ 0.
Where the load F/α exceeds 1 the second has none, and q = 0: the phase is not ergodic. Adding
BARRIER/q to its right side covers both phases, asset by asset, with one smooth equation.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

from mgcore.checks import ConvergenceError
from mgcore.game import Game
from mgcore.theory import convolution, equal_options
from mgcore.theory.menu_law import MenuLaw, Moments
from mgcore.theory.option_law import OptionLaw

BARRIER = 1e-26
LEAST_NOISE = 1e-10  # keeps the logarithms finite on an asset that nobody trades
MAX_STEPS = 400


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


def find(game: Game) -> tuple[np.ndarray, np.ndarray]:
    """The noise and the slack of each asset."""
    if game.K == 1 and all(o.epsilon == 0 for menu in game.menus for o in menu.options):
        return _without_incentives(game)
    alphas = np.array(game.alphas)
    gains = alphas * game.weights

    def equations(point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The residuals without the barrier, and how much of each is significant."""
        noise, slack = np.exp(point.reshape(2, -1))
        found = moments(game, noise, slack)
        least = alphas * (LEAST_NOISE * (gains * slack).min() / (gains * slack)) ** 2
        # Below the quadrature's error, c must neither vanish nor jitter.
        c = np.hypot(found.square, 1e-9 * found.scale) + least
        residual = np.append(
            np.log(c / alphas / noise**2) / 2, -np.log(slack + found.free / alphas)
        )
        return residual, np.append(c / (c + found.scale + 1e8 * least), np.ones(game.K))

    start = np.log(np.append(np.sqrt(0.6 / game.K / alphas), np.full(game.K, 0.5)))
    noise, slack = np.exp(_follow_flow(equations, start).reshape(2, -1))
    return noise, slack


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


def _barrier(point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The barrier's part of the residuals, and its derivative."""
    depth = np.log(BARRIER) - point
    depth[: len(point) // 2] = -np.inf
    return np.logaddexp(0, depth), -expit(depth)


def _implicit_step(
    point: np.ndarray, residual: np.ndarray, jacobian: np.ndarray, radius: float
) -> tuple[np.ndarray, np.ndarray]:
    """The longest backward Euler step of the saddle flow within `radius`, and its matrix."""
    # The flow moves log s by its residual, and log(q s) by the other.
    inertia = np.eye(len(point)) + np.eye(len(point), k=-len(point) // 2)
    growth = np.linalg.eigvals(np.linalg.solve(inertia, jacobian + np.diag(_barrier(point)[1])))
    friction = max(2 * growth.real.max(), 1e-14)
    for _ in range(MAX_STEPS):
        step = np.zeros_like(point)
        for _ in range(60):
            height, slope = _barrier(point + step)
            smooth = friction * inertia - jacobian
            matrix = smooth - np.diag(slope)
            change = np.linalg.solve(matrix, residual + height - smooth @ step)
            step += change
            if np.abs(_barrier(point + step)[0] - height - slope * change).max() < 1e-15:
                break
        excess = np.abs(step).max() / radius
        if excess <= 1:
            return step, matrix
        speed = np.abs(residual + _barrier(point)[0]).max()
        friction = max(friction * min(max(excess, 2), 100), 0.01 * speed / radius)
    raise ConvergenceError("the stationary equations gave no usable step")


def _follow_flow(
    equations: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]], point: np.ndarray
) -> np.ndarray:
    """Pseudo-transient continuation: it follows the stable flow, and ends as Newton's method.

    Plain Newton fails here, because near a transition the equations hardly depend on the
    common scale of the slacks.
    """
    residual, weights = equations(point)
    radius, jacobian, fresh, previous, stalls = 2.0, None, False, np.inf, 0
    for _ in range(MAX_STEPS):
        error = np.abs(weights * (residual + _barrier(point)[0])).max()
        # Within the quadrature's own tolerance, its rounding decides when progress ends.
        stalls += previous / 2 < error < convolution.TOLERANCE
        if error < 2e-14 + 2e-11 * stalls**2 and error < convolution.TOLERANCE:
            return point
        previous = error
        if jacobian is None:
            probes = 1e-6 * np.eye(len(point))
            probes[-1, len(point) // 2 :] = 1e-3  # the flat direction, which differences would lose
            changes = [equations(point + probe)[0] - residual for probe in probes]
            jacobian = np.linalg.solve(probes, changes).T
            fresh = True
        step, matrix = _implicit_step(point, residual, jacobian, radius)
        trial, trial_weights = equations(point + step)
        surprise = trial - residual - jacobian @ step
        length = np.abs(step).max()
        mismatch = np.abs(np.linalg.solve(matrix, weights * surprise)).max() / length
        if mismatch < 0.8:
            jacobian = jacobian + np.outer(surprise, step) / (step @ step)
            point, residual, weights, fresh = point + step, trial, trial_weights, False
            radius = min(max(radius, 3 * length), 30) if mismatch < 0.3 else radius
        elif fresh:
            radius = length / 3
        else:
            jacobian = None
        if radius < 1e-13:
            break
    raise ConvergenceError(
        f"the stationary equations did not converge: the residual is {error:.1e}"
    )
