"""Means over the soft projection of a Gaussian vector, for any number of options.

With standard normal z, an agent's frequencies maximise

    reward f₀ + softness entropy(f) − |f − noise z|² / 2.

At level u, option k takes the frequency Y at which Y + softness log Y = its pull − u, and
abstention takes exp(−u/softness). The agent's own level is where these add up to 1, and at any
higher one they add up to less. So for a function g with g(0) = 0,

    E[g(f_k)] = ∫ du ∫ dY g'(Y) pdf(the pull that gives Y) P(Y + the others < 1 at level u).

At a fixed level the others are independent, so the last factor is a convolution. It is inverted
from its Laplace transform by a filtered Fourier series, and the cost hardly depends on S.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import optimize
from scipy.special import ndtr, wrightomega

from mgcore import checks
from mgcore.results import bell
from mgcore.theory.numerics import panels

TAIL = 6.5  # standard deviations beyond which a Gaussian is dropped
FARTHEST = 1.8  # the filter does not feel a sum above this, in units of the time to share
TOLERANCE = 1e-7
RESIDUAL = 1e-9  # at which the two equations count as solved
SEARCH_RADIUS = 5  # in logarithms; further from its start, the quick search is lost

PERIOD, DAMPING = 3.0, 7.0  # aliasing is exp(−21), and rounding grows by exp(7)
POINTS = DAMPING + 2j * np.pi / PERIOD * np.arange(44)
FILTER = ndtr((48 - POINTS.imag) / 7.5) * np.where(POINTS.imag, 2, 1)
BELOW_ONE = np.exp(POINTS) / POINTS / PERIOD * FILTER


class SoftAgent(NamedTuple):
    """The single-agent problem, in units of the stiffness κ: √(c/α), b/κ and T/κ."""

    noise: float
    reward: float
    softness: float

    def drag(self, f: np.ndarray | float) -> np.ndarray:
        """How far above the level a pull must be to get the frequency f."""
        return f + self.softness * np.log(f)


def _shares(agent: SoftAgent, abstain: bool) -> tuple[np.ndarray, np.ndarray]:
    """A quadrature over Y, as a share of the time left by abstention."""
    noise, reward, softness = agent
    most = max(reward, 0) + TAIL * noise if abstain else np.inf
    if softness > 1e-100:
        most = softness * wrightomega(most / softness - np.log(softness))
    logs = np.linspace(np.log(1e-10 * min(noise, 1)), np.log(FARTHEST), 300)
    y = np.exp(logs)
    # Panels per unit of log y: for the Gaussian, for the waves of the transform, and at least.
    density = (np.minimum(y, most) + softness) / noise / 10 + 2.2 * y + 0.15
    count = np.append(0, np.cumsum(density[1:])) * (logs[1] - logs[0])
    edges = np.interp(np.linspace(0, count[-1], int(count[-1]) + 2), count, logs)
    nodes, weights = panels.gauss(edges[:-1], edges[1:])
    return np.exp(nodes).ravel(), (np.exp(nodes) * weights).ravel()


def _levels(agent: SoftAgent, S: int, abstain: bool) -> np.ndarray:
    """First panels, over the levels at which a frequency is neither too large nor negligible."""
    noise, reward, softness = agent
    best = max(reward, 0)
    top = best + TAIL * noise + softness * (23 - np.log(min(noise, 1)))
    edges = [best - 2 * noise, best + TAIL * noise, best + 2 * noise + 4 * softness, top]
    if abstain:
        bottom = 0.0
        edges += [softness * k for k in (0.3, 4, 20) if 1e-10 * noise < softness * k < top / 3]
    else:
        bottom = max(
            reward - TAIL * noise - float(agent.drag(FARTHEST)),
            -TAIL * noise / np.sqrt(S - 1) - float(agent.drag(FARTHEST / (S - 1))),
        )
    return np.unique(np.clip([bottom, *edges], bottom, top))


def soft_means(agent: SoftAgent, S: int, abstain: bool) -> np.ndarray:
    """The means of f, f² and ∂f/∂pull, for option 0 and for each other one: shape (2, 3)."""
    if not abstain:
        # A smaller noise would need a finer grid, and arises only if such agents are very few.
        agent = agent._replace(noise=max(agent.noise, 1e-3))
    noise, reward, softness = agent
    y, dy = _shares(agent, abstain)
    waves = (np.exp(-y[:, None] * POINTS) * dy[:, None]).view(float)
    lost = (dy[:, None] - waves.view(complex)).view(float)
    units = np.array([min(noise, 1), min(noise, 1) ** 2, 1])[:, None]

    def transforms(u: np.ndarray, centre: float) -> tuple[np.ndarray, np.ndarray]:
        """Of one option's law, and of its three integrands."""
        time = -np.expm1(-u / softness) if abstain and softness > 1e-100 else np.ones((1, 1))
        f = time * y
        z = ((u - centre + agent.drag(f)) / noise).clip(-30, 30)
        pdf = bell(z) * (time / noise)
        own = (np.array([pdf, pdf * (2 * f), pdf * z / noise]) @ waves).view(complex)
        counted = ndtr((u - centre + agent.drag(time * FARTHEST)) / noise)
        return counted - ((pdf * (1 + softness / f)) @ lost).view(complex), own

    def integrand(u: np.ndarray) -> np.ndarray:
        first, first_own = other, other_own = transforms(u[:, None], reward)
        if reward and S > 1:
            other, other_own = transforms(u[:, None], 0.0)
        between = other ** max(S - 2, 0)
        rests = (other * between, first * between) if S > 1 else (1, 0)
        return (np.array([first_own * rests[0], other_own * rests[1]]) @ BELOW_ONE).real / units

    def resolved(low: np.ndarray, high: np.ndarray, series: np.ndarray) -> np.ndarray:
        return panels.integrates(low, high, np.concatenate(series), np.ones(6), TOLERANCE / S)

    edges = _levels(agent, S, abstain)
    low, high, series = panels.refine(integrand, edges[:-1], edges[1:], resolved)
    return series[..., 0] @ (high - low) * units[:, 0]


def _falling_root(function: Callable[[float], float], x: float, low: float, high: float) -> float:
    """The root near x of a falling function, or the end of [low, high] that comes closest."""
    function = cache(function)
    step = 0.5 if function(x) > 0 else -0.5
    while function(further := min(max(x + step, low), high)) * step > 0:
        if further == x:
            return x
        x, step = further, 2 * step
    return optimize.brentq(function, x, further, xtol=1e-10)


def soft_root(
    residuals: Callable[[float, float], tuple[float, float]],
    start: np.ndarray,
    surplus: float,
    bounds: tuple[tuple[float, float], tuple[float, float]],
    accuracy: float,
) -> tuple[float, float]:
    """The root of two equations, each of which falls with its own unknown.

    `surplus` is the size of the second at `start`. The `bounds` of the unknowns, and the
    `accuracy` of the second equation, serve the slow search.
    """
    residuals = cache(residuals)

    def near_start(step: np.ndarray) -> np.ndarray:
        if np.abs(step - 1).max() > SEARCH_RADIUS:
            raise StopIteration
        return np.divide(residuals(*(start + step - 1)), [1, min(surplus, 1)])

    # Powell's hybrid method. It sizes its first step by the unknowns, so those start at 1.
    with suppress(StopIteration):
        options = {"xtol": 1e-8, "maxfev": 40, "factor": 0.5, "diag": [2, 1], "eps": 1e-8}
        first, second = start + optimize.root(near_start, [1, 1], options=options).x - 1
        if np.abs(residuals(first, second)).max() < RESIDUAL:
            return first, second

    # Slower, but sure: Brent's method for the first equation, inside that for the second.
    first = start[0]

    def outer(second: float) -> float:
        nonlocal first
        first = _falling_root(lambda x: residuals(x, second)[0], first, *bounds[0])
        return residuals(first, second)[1]

    second = _falling_root(outer, start[1], *bounds[1])
    if abs(miss := outer(second)) > accuracy:
        raise checks.ConvergenceError(f"the load of the selected state misses 1 by {miss:.1e}")
    return first, second
