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

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, wrightomega

from mgcore import checks
from mgcore.theory import inversion, panels
from mgcore.theory.option_law import bell

TAIL = 6.5  # standard deviations beyond which a Gaussian is dropped
FARTHEST = 1.8  # the filter does not feel a sum above this, in units of the time to share
TOLERANCE = 1e-7

PERIOD, DAMPING = 3.0, 7.0  # aliasing is exp(−21), and rounding grows by exp(7)
POINTS = DAMPING + 2j * np.pi / PERIOD * np.arange(44)
FILTER = ndtr((48 - POINTS.imag) / 7.5) * np.where(POINTS.imag, 2, 1)
BELOW_ONE = np.exp(POINTS) / POINTS / PERIOD * FILTER


def soft_project(
    x: np.ndarray, stiffness: float = 1.0, temperature: float = 1.0, abstain: bool = False
) -> np.ndarray:
    """The frequencies f = softmax((x − stiffness f)/temperature), along the last axis of `x`.

    An agent who may abstain has one more outcome, with a score of 0. As the temperature falls,
    this becomes `project`.
    """
    stiffness = checks.number("stiffness", stiffness, 1e-30, 1e30)
    softness = checks.number("temperature", temperature, 1e-30, 1e30) / stiffness
    x = np.atleast_1d(checks.numbers("x", x)) / stiffness
    floor = 0.0 if checks.flag("abstain", abstain) else -np.inf
    # One outcome takes all the time at this level. From there Newton's steps never overshoot.
    top = x.max(axis=-1, keepdims=True)
    x, idle_pull = np.where(top - 1 > floor, x - top + 1, x), floor - np.maximum(top - 1, floor)
    level = np.zeros_like(top)
    for _ in range(200):
        f = softness * wrightomega((x - level) / softness - np.log(softness))
        idle = np.exp((idle_pull - level) / softness)
        excess = f.sum(axis=-1, keepdims=True) + idle - 1
        if np.all(np.abs(excess) < 1e-12):
            return f
        level += excess / ((f / (f + softness)).sum(axis=-1, keepdims=True) + idle / softness)
    raise checks.ConvergenceError("the level of the soft projection was not found")


class Agent(NamedTuple):
    """The single-agent problem, in units of the stiffness."""

    noise: float
    reward: float
    softness: float

    def drag(self, f: np.ndarray | float) -> np.ndarray:
        """How far above the level a pull must be to get the frequency f."""
        return f + self.softness * np.log(f)


def _shares(agent: Agent, abstain: bool) -> tuple[np.ndarray, np.ndarray]:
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


def _levels(agent: Agent, S: int, abstain: bool) -> np.ndarray:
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


def means(agent: Agent, S: int, abstain: bool) -> np.ndarray:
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
        return inversion.resolved(low, high, np.concatenate(series), np.ones(6), TOLERANCE / S)

    edges = _levels(agent, S, abstain)
    low, high, series = panels.refine(integrand, edges[:-1], edges[1:], resolved)
    return series[..., 0] @ (high - low) * units[:, 0]
