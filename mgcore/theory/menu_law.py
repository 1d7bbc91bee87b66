"""The one idea of the theory: frequencies are a Gaussian vector projected on a simplex.

In the stationary state, option k has score velocity u_k = x_k − stiffness_k f_k. The options
in use share the top velocity u, so f_k = max(x_k − u, 0) / stiffness_k. The level u makes the
frequencies add up to 1, unless it would fall below 0 for an agent who may abstain.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np

from mgcore import checks
from mgcore.game import Game, Menu, Option
from mgcore.incentives import Spread
from mgcore.theory.option_law import REACH, OptionLaw, SpreadLaw


def water_level(
    x: np.ndarray, stiffness: np.ndarray, total: float | np.ndarray = 1.0
) -> np.ndarray:
    """The u at which Σ max(x − u, 0) / stiffness = total, along the last axis."""
    order = np.argsort(-x, axis=-1)
    softness = 1 / np.take_along_axis(np.broadcast_to(stiffness, x.shape), order, -1)
    pulls = np.take_along_axis(x, order, -1)
    return ((np.cumsum(pulls * softness, -1) - total) / np.cumsum(softness, -1)).max(axis=-1)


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
    return _project(x, stiffness, 0.0 if checks.flag("abstain", abstain) else -np.inf)


def _project(x: np.ndarray, stiffness: np.ndarray, floor: float) -> np.ndarray:
    # Measured from the softest option in use, a tiny stiffness is not lost to rounding.
    rough = np.maximum(water_level(x, stiffness), floor)[..., None]
    used = (x >= rough - 1e-14 * np.abs(rough)) | (x == x.max(axis=-1, keepdims=True))
    origin = np.take_along_axis(x, np.where(used, stiffness, np.inf).argmin(-1)[..., None], -1)
    level = np.maximum(water_level(x - origin, stiffness)[..., None], floor - origin)
    return np.maximum(x - origin - level, 0) / stiffness


def centre_of(game: Game, option: Option) -> float:
    """The mean pull −w α ε. Rounding keeps a tie between assets exact when w = 1/α."""
    gain = game.weights[option.asset] * game.alphas[option.asset]
    return -float(f"{gain * cast(float, option.epsilon):.13e}")


class Moments(NamedTuple):
    """Means over a menu's agents. Each is summed over the options on one asset."""

    square: np.ndarray  # f²
    free: np.ndarray  # stiffness × ∂f/∂x, which counts the frequencies free to respond
    trade: np.ndarray  # f
    scale: np.ndarray  # what the error of `square` is small against


@dataclass(frozen=True)
class MenuLaw:
    """A menu's options in the stationary state. Velocities are measured from `origin`."""

    options: tuple[OptionLaw, ...]
    floor: float
    origin: float

    @classmethod
    def of(cls, game: Game, menu: Menu, noise: Sequence[float], slack: Sequence[float]) -> MenuLaw:
        """The law when each asset has √(c/α) = `noise` and 1/(1 + χ) = `slack`."""
        distinct = {}
        for option in dict.fromkeys(menu.options):
            asset, epsilon = option
            gain = game.weights[asset] * game.alphas[asset]
            stiffness = gain * slack[asset]
            centre = 0.0 if isinstance(epsilon, Spread) else centre_of(game, option)
            distinct[option] = (centre, stiffness * noise[asset], stiffness, gain)
        # Where χ diverges, u is pinned to one centre more finely than floats resolve elsewhere.
        pins = [
            (centre - REACH * width - stiffness, centre)
            for option, (centre, width, stiffness, _) in distinct.items()
            if not isinstance(option.epsilon, Spread)
        ]
        origin = max([*pins, (0.0 if menu.abstain else -np.inf, 0.0)])[1]
        laws = {
            option: SpreadLaw(option.asset, -origin, width, stiffness, option.epsilon, gain)
            if isinstance(option.epsilon, Spread)
            else OptionLaw(option.asset, centre - origin, width, stiffness)
            for option, (centre, width, stiffness, gain) in distinct.items()
        }
        floor = -origin if menu.abstain else -np.inf
        return cls(tuple(laws[option] for option in menu.options), floor, origin)

    @property
    def kinds(self) -> Counter[OptionLaw]:
        """The distinct options, and how many there are of each."""
        return Counter(self.options)

    def sample(self, size: int, rng: np.random.Generator) -> np.ndarray:
        x = np.column_stack([option.sample(size, rng) for option in self.options])
        return _project(x, np.array([option.stiffness for option in self.options]), self.floor)
