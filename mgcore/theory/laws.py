"""The laws of the frequencies themselves: subsets, the joint density, and marginals."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from mgcore import checks
from mgcore.checks import Seed
from mgcore.theory.convolution import Dual, Factors, expectation, product
from mgcore.theory.menu_law import MenuLaw


@dataclass(frozen=True)
class UnitLaw:
    """A law on [0, 1]: an atom at each end, and a density between.

    Attributes:
        at_zero: The probability of exactly 0.
        at_one: The probability of exactly 1.
    """

    at_zero: float
    at_one: float
    _inside: Callable[[float], np.ndarray] = field(repr=False)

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


def _sharing(law: MenuLaw, total: float) -> MenuLaw:
    """The menu whose frequencies add up to 1 when those of `law` add up to `total`."""
    return replace(
        law, options=tuple(replace(o, stiffness=o.stiffness * total) for o in law.options)
    )


def _everything(law: MenuLaw, factors: Factors) -> Dual:
    return product(factors[kind].either() ** n for kind, n in law.kinds.items())


def _somebody(law: MenuLaw, factors: Factors) -> Any:
    """The part of `_everything` in which an option is used, free of cancellation."""
    some: Any = 0.0
    nobody: Any = 1.0
    for factor in (factors[option] for option in law.options):
        some = some * factor.either().value + nobody * factor.used().value
        nobody = nobody * factor.unused
    return some


def _chance(law: MenuLaw, states: list[str]) -> float:
    """The probability that each option is "used", "unused" or "either", as listed."""

    def quantities(_: np.ndarray, factors: Factors) -> list[Dual]:
        parts = zip((factors[option] for option in law.options), states)
        return [
            product(Dual(f.unused, 0.0) if s == "unused" else getattr(f, s)() for f, s in parts)
        ]

    return min(float(expectation(law, quantities)[0]), 1.0)


def _marginal(law: MenuLaw, index: int, f: float) -> np.ndarray:
    """The cdf and pdf of one frequency: it is below f if its pull is below the others' level."""
    own = law.options[index]
    others = law.options[:index] + law.options[index + 1 :]
    rest = _sharing(replace(law, options=others), 1 - f)
    lift = own.stiffness * f

    def quantities(u: np.ndarray, factors: Factors) -> list[Dual]:
        whole, density = _everything(rest, factors), own.pdf(u + lift)
        # Raising f both lifts the pull that it takes, and raises the others' level.
        slope = own.stiffness * whole.rate + _somebody(rest, factors) / (1 - f)
        return [
            whole * Dual(own.cdf(u + lift), 0.0),
            Dual(density * own.stiffness * whole.value, density * slope),
        ]

    return expectation(rest, quantities, edges=own.edges() - lift)


def _idle(law: MenuLaw, idle: float) -> np.ndarray:
    """The cdf and pdf of 1 − Σ f, from P(Σ f < total) for an agent at the floor."""
    total = 1 - idle
    scaled = _sharing(law, total)

    def quantities(u: np.ndarray, factors: Factors) -> list[Dual]:
        whole = _everything(scaled, factors).value
        p = next(iter(factors.values())).p
        return [Dual(whole, 0.0), Dual(p * _somebody(scaled, factors) / total, 0.0)]

    below, density = expectation(scaled, quantities, rates=False)
    return np.array([max(1 - below, 0), density])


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
        states = iter("used" if k in used else "unused" for k in range(len(self._places)))
        chances = [_chance(menu, [next(states) for _ in menu.options]) for menu in self._menus]
        return float(np.prod(chances))

    def asset_probability(self, assets: Iterable[int]) -> float:
        """φ_T: the probability that an agent trades exactly these assets."""
        assets = checks.indices("assets", assets, np.iinfo(int).max)
        for asset in assets:
            self._menu(asset)

        def chance(menu: MenuLaw) -> float:
            def quantities(_: np.ndarray, factors: Factors) -> list[Dual]:
                parts = []
                for asset in {option.asset for option in menu.options}:
                    own = [factors[option] for option in menu.options if option.asset == asset]
                    nobody = np.prod([factor.unused for factor in own], axis=0)
                    whole = product(factor.either() for factor in own)
                    traded = Dual(whole.value - nobody, whole.rate)
                    parts.append(traded if asset in assets else Dual(nobody, 0.0))
                return [product(parts)]

            return min(float(expectation(menu, quantities)[0]), 1.0)

        return float(np.prod([chance(menu) for menu in self._menus]))

    def marginal(self, option: int = 0) -> UnitLaw:
        """The law of the frequency of one option."""
        menu, index = self._places[checks.count("option", option, 0, len(self._places) - 1)]
        if len(menu.options) == 1 and np.isinf(menu.floor):
            return UnitLaw(0.0, 1.0, partial(_constant, 0.0))

        def alone(_: np.ndarray, factors: Factors) -> list[Dual]:
            others = [factors[o].unused for k, o in enumerate(menu.options) if k != index]
            return [Dual(0.0, factors[menu.options[index]].used().rate * np.prod(others, axis=0))]

        return UnitLaw(
            min(float(_marginal(menu, index, 0.0)[0]), 1.0),
            min(float(expectation(menu, alone)[0]), 1.0),
            partial(_marginal, menu, index),
        )

    def idle_time(self, asset: int | None = None) -> UnitLaw:
        """The law of 1 − Σ f. A group that trades every asset has one for each `asset`."""
        menu = self._menu(asset)
        if np.isinf(menu.floor):
            return UnitLaw(1.0, 0.0, partial(_constant, 1.0))
        never = np.prod([option.cdf(np.array(menu.floor)) for option in menu.options])
        return UnitLaw(float(_idle(menu, 0.0)[0]), float(never), partial(_idle, menu))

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
        weight: Any = 1.0
        softness: Any = 0.0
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
