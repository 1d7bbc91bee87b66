"""The laws of the frequencies themselves: subsets, the joint density, and marginals.

`FrequencyLaw.density` is the paper's change of variables, our (3.4), (4.2) and (5.4). The other
laws are its integrals.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from mgcore import checks
from mgcore.checks import Seed
from mgcore.theory import numerics
from mgcore.theory.numerics import MenuLaw


@dataclass(frozen=True)
class UnitLaw:
    """A law on [0, 1]: an atom at each end, and a density between.

    Attributes:
        at_zero: The probability of exactly 0.
        at_one: The probability of exactly 1.
    """

    at_zero: float
    at_one: float
    _inside: Callable[[float], np.ndarray] = field(repr=False)  # the cdf and the pdf

    def _evaluate(self, x: Any, row: int) -> tuple[np.ndarray, np.ndarray]:
        x = checks.numbers("x", x)
        values = np.zeros(x.shape)
        inside = (x >= 0) & (x <= 1)
        values[inside] = [self._inside(min(point, 1 - 1e-9))[row] for point in x[inside]]
        return x, values

    def pdf(self, x: Any) -> Any:
        """The density, which leaves out the atoms."""
        return self._evaluate(x, 1)[1][()]

    def cdf(self, x: Any) -> Any:
        """The probability of at most x, atoms included."""
        x, values = self._evaluate(x, 0)
        return np.where(x >= 1, 1.0, np.minimum(values, 1))[()]


def _constant(cdf: float, _: float) -> np.ndarray:
    """The cdf and pdf of a law that has only atoms."""
    return np.array([cdf, 0.0])


@dataclass(frozen=True, repr=False)
class FrequencyLaw:
    """The law of one agent's frequencies. Get it from `State.law`."""

    _menus: tuple[MenuLaw, ...]

    def __repr__(self) -> str:
        return f"FrequencyLaw({len(self._places)} options)"

    @property
    def _places(self) -> list[tuple[MenuLaw, int]]:
        return [(menu, index) for menu in self._menus for index in range(len(menu.options))]

    def _menu(self, asset: int | None) -> MenuLaw:
        if asset is None and len(self._menus) == 1:
            return self._menus[0]
        if asset is None:
            raise ValueError("asset must be given, since this group trades every asset separately")
        asset = checks.count("asset", asset, 0)
        for menu in self._menus:
            if any(option.asset == asset for option in menu.options):
                return menu
        assets = sorted({menu.options[index].asset for menu, index in self._places})
        raise ValueError(f"asset must be one of the group's assets {assets}, got {asset}")

    def subset_probability(self, options: Iterable[int]) -> float:
        """φ_A: the probability that an agent uses exactly these options."""
        used = checks.indices("options", options, len(self._places))
        flags = iter(k in used for k in range(len(self._places)))
        # An agent's menus are independent.
        return math.prod(
            numerics.subset_chance(menu, [next(flags) for _ in menu.options])
            for menu in self._menus
        )

    def asset_probability(self, assets: Iterable[int]) -> float:
        """φ_T: the probability that an agent trades exactly these assets."""
        assets = checks.indices("assets", assets, np.iinfo(int).max)
        for asset in assets:
            self._menu(asset)
        return math.prod(numerics.assets_chance(menu, assets) for menu in self._menus)

    def marginal(self, option: int = 0) -> UnitLaw:
        """The law of the frequency of one option."""
        menu, index = self._places[checks.count("option", option, 0, len(self._places) - 1)]
        if len(menu.options) == 1 and np.isinf(menu.floor):
            return UnitLaw(0.0, 1.0, partial(_constant, 0.0))
        law = partial(numerics.frequency_law, menu, index)
        return UnitLaw(min(float(law(0.0)[0]), 1.0), numerics.alone_chance(menu, index), law)

    def idle_time(self, asset: int | None = None) -> UnitLaw:
        """The law of 1 − Σ f. A group that trades every asset has one for each `asset`."""
        menu = self._menu(asset)
        if np.isinf(menu.floor):
            return UnitLaw(1.0, 0.0, partial(_constant, 1.0))
        never = np.prod([option.cdf(np.array(menu.floor)) for option in menu.options])
        law = partial(numerics.idle_law, menu)
        return UnitLaw(float(law(0.0)[0]), float(never), law)

    def density(self, u: Any, f: Any, asset: int | None = None) -> Any:
        """The joint density ρ(u, f), on the face of the simplex where f lies.

        If the a non-zero frequencies add up to 1, it is a density in u and a − 1 of them. If
        they add up to less, u must be 0, and it is a density in all a; at f = 0 it is the
        probability of never trading. Elsewhere it is 0.

        Args:
            u: The top score velocity.
            f: The frequencies, along the last axis. Broadcast against `u`.
            asset: Which asset, for a group that trades every asset separately.
        """
        menu, u, f = self._menu(asset), checks.numbers("u", u), checks.numbers("f", f)
        if f.shape[-1:] != (len(menu.options),):
            raise ValueError(
                f"f must have {len(menu.options)} entries along its last axis, got shape {f.shape}"
            )
        level = u - menu.origin
        weight: Any = 1.0  # m p(u + m f) for each option in use, and Φ for each other one
        softness: Any = 0.0  # Σ 1/m over those in use, which completes the Jacobian
        for option, own in zip(menu.options, np.moveaxis(f, -1, 0)):
            in_use = option.stiffness * option.pdf(level + option.stiffness * own)
            weight = weight * np.where(own > 0, in_use, option.cdf(level)) * (own >= 0)
            softness = softness + (own > 0) / option.stiffness
        idle = 1 - f.sum(axis=-1)
        always = (np.abs(idle) < 1e-12) & (level >= menu.floor)
        sometimes = (idle >= 1e-12) & (u == 0) & np.isfinite(menu.floor)
        return (weight * (always * softness + sometimes))[()]

    def sample(self, size: int, rng: Seed = None) -> np.ndarray:
        """Frequency vectors of independent agents, of shape (size, options)."""
        size = checks.count("size", size, 1)
        checks.memory(f"size = {size}", 80.0 * size * len(self._places), "Draw fewer at a time.")
        generator = checks.stream(checks.entropy(rng))
        return np.hstack([menu.sample(size, generator) for menu in self._menus])
