"""The one idea of the theory: an agent's frequencies are the projection of its effective fields.

An option that went unused would gain score at the velocity x, its *effective field*, which the
code calls its pull. That is a Gaussian noise, less any fee. Using the option with the frequency f
slows it to x − m f, by (2.11), where m is the *stiffness*. The options in use all share the top
velocity u, the *level*. So

    f = max(x − u, 0) / m,

and u makes the frequencies add up to 1. This is (3.2). An agent who may abstain has a *floor*
of 0 under its level (4.1), and each asset has its own stiffness (5.3).
"""

from typing import NamedTuple, cast

import numpy as np
from scipy.special import wrightomega

from mgcore import checks
from mgcore.game import Game, Option


class Pull(NamedTuple):
    """An option in the stationary state. Its pull is Gaussian, of this mean and width."""

    mean: float
    width: float
    stiffness: float


def pull(game: Game, option: Option, noise: float, slack: float) -> Pull:
    """For a fixed incentive, on an asset with noise = √(c/α) and slack = 1/(1 + χ).

    The asset's weight multiplies every velocity. It is 1 in the paper.
    """
    weight, alpha = game.weights[option.asset], game.alphas[option.asset]
    m = weight * alpha * slack  # (2.11)
    width = m * noise  # ς of (2.13)
    # Rounding keeps a tie between assets exact when the weights are 1/α.
    fee = float(f"{weight * alpha * cast(float, option.epsilon):.13e}")
    return Pull(-fee, width, m)


def water_level(x: np.ndarray, m: np.ndarray, total: float | np.ndarray = 1.0) -> np.ndarray:
    """The u at which the frequencies of (3.2) add up to `total`, along the last axis."""
    order = np.argsort(-x, axis=-1)
    hills = np.take_along_axis(x, order, -1)
    softness = 1 / np.take_along_axis(np.broadcast_to(m, x.shape), order, -1)
    # The level if the top 1, 2, ... options were in use. Any wrong guess gives too low a level.
    levels = (np.cumsum(hills * softness, -1) - total) / np.cumsum(softness, -1)
    return levels.max(axis=-1)


def frequencies(x: np.ndarray, m: np.ndarray, floor: float) -> np.ndarray:
    """Equation (3.2), with the options along the last axis, and the level at least `floor`."""
    origin = _origin(x, m, floor)
    x, floor_there = x - origin, floor - origin
    u = np.maximum(water_level(x, m)[..., None], floor_there)
    return np.maximum(x - u, 0) / m


def _origin(x: np.ndarray, m: np.ndarray, floor: float) -> np.ndarray:
    """The pull of the softest option in use. Measured from it, a tiny m is not lost to rounding."""
    rough = np.maximum(water_level(x, m), floor)[..., None]
    used = (x >= rough - 1e-14 * np.abs(rough)) | (x == x.max(axis=-1, keepdims=True))
    return np.take_along_axis(x, np.where(used, m, np.inf).argmin(-1)[..., None], -1)


def project(
    x: np.ndarray, stiffness: float | np.ndarray = 1.0, abstain: bool = False
) -> np.ndarray:
    """The frequencies of agents whose options have the pulls `x`.

    Args:
        x: η − α ε for each option, along the last axis.
        stiffness: m = α/(1 + χ): one positive number, or one per option.
        abstain: Whether the frequencies may add up to less than 1.
    """
    x, stiffness = np.atleast_1d(checks.numbers("x", x)), checks.numbers("stiffness", stiffness)
    if np.any(stiffness <= 0) or stiffness.shape not in ((), x.shape[-1:]) or not x.shape[-1]:
        raise ValueError(
            f"stiffness must be one positive number, or one for each of the {x.shape[-1]} "
            f"options in x, got {stiffness}"
        )
    return frequencies(x, stiffness, 0.0 if checks.flag("abstain", abstain) else -np.inf)


def soft_project(
    x: np.ndarray, stiffness: float = 1.0, temperature: float = 1.0, abstain: bool = False
) -> np.ndarray:
    """The frequencies f = softmax((x − stiffness f)/temperature), along the last axis of `x`.

    An agent who may abstain has one more outcome, with a score of 0. As the temperature falls,
    this becomes `project`. It is equation (7.7).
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
        # Wright's ω solves f + softness log f = x − level.
        f = softness * wrightomega((x - level) / softness - np.log(softness))
        idle = np.exp((idle_pull - level) / softness)
        excess = f.sum(axis=-1, keepdims=True) + idle - 1
        if np.all(np.abs(excess) < 1e-12):
            return f
        level += excess / ((f / (f + softness)).sum(axis=-1, keepdims=True) + idle / softness)
    raise checks.ConvergenceError("the level of the soft projection was not found")
