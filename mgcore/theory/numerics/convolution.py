"""Means over the projection of any options, with no sum over subsets.

At a fixed level u the frequencies Y_k are independent, so the law of their sum T is a
convolution, and its Laplace transform is a product. An agent's level is where T = 1:

    E[g] = ∫ du E[g δ(T − 1) Σ_used 1/stiffness] + E[g; T < 1 at the floor].

Both terms are inverted at T = 1, by a Fourier series along Re p = DAMPING with a smooth filter.
The filter is sharpened until a blunter one agrees with it.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, reduce
from operator import mul
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from mgcore.checks import ConvergenceError
from mgcore.theory.numerics import panels
from mgcore.theory.numerics.panels import TOLERANCE
from mgcore.theory.numerics.pulls import LONGEST, MenuLaw, OptionLaw
from mgcore.theory.projection import water_level

PERIOD, DAMPING = 3.0, 9.0  # aliasing is exp(−27), and rounding grows by exp(9)
ZOOMS = [2**power for power in range(10)]  # the filter sees T within 1/zoom of 1


@cache
def contour(zoom: int) -> tuple[np.ndarray, np.ndarray]:
    """The points p, and the weights of two inversions: the one to use, and a blunter check."""
    frequency = 2 * np.pi / PERIOD * np.arange(64 * zoom)
    p = DAMPING + 1j * frequency
    weights = np.exp(p) * np.where(frequency > 0, 2, 1) / PERIOD
    cutoffs = np.array([78, 68])
    return p, weights[:, None] * ndtr((cutoffs - frequency[:, None] / zoom) / 8.2)


def first_panels(
    law: MenuLaw, zoom: int, least: float, extra: Iterable[float] = ()
) -> tuple[np.ndarray, np.ndarray]:
    """Panels over the levels at which T can lie between `least` and the filter's reach."""
    if not law.options:
        return np.zeros(0), np.zeros(0)
    lowest, highest = np.array([option.support() for option in law.options]).T
    stiffness = np.array([option.stiffness for option in law.options])
    # The filter's own ripples lie where the least possible T is near 1.
    ripples = water_level(lowest, stiffness, 1 + np.arange(3, -3, -1)[:, None] / 3 / zoom)
    bottom = max(float(ripples[0]), law.floor)
    top = max(float(water_level(highest, stiffness, least)), bottom)
    edges = np.concatenate([[bottom, top, *extra], ripples, *(k.edges() for k in law.kinds)])
    edges = np.unique(edges.clip(bottom, top))
    # Far down, some frequency is all but sure to be out of reach.
    chances = [k.cdf(edges[1:] + LONGEST * k.stiffness) ** n for k, n in law.kinds.items()]
    occupied = np.prod(chances, axis=0) > 1e-18
    return edges[:-1][occupied], edges[1:][occupied]


def zoomed(
    law: MenuLaw,
    attempt: Callable[[int], tuple[np.ndarray, np.ndarray, Any]],
    tolerance: float = TOLERANCE,
) -> tuple[np.ndarray, np.ndarray, Any]:
    """The first sharp result of `attempt(zoom)`: means by both filters, their scale, and more."""
    for zoom in ZOOMS:
        means, scale, more = attempt(zoom)
        if np.all(np.abs(means[0] - means[1]) <= tolerance * np.maximum(scale, means[0])):
            return np.maximum(means[0], 0), scale, more
    raise ConvergenceError(
        "the frequencies are too nearly deterministic for the quadrature: "
        f"their noise is {min(k.noise / k.stiffness for k in law.kinds):.1e}"
    )


@dataclass(frozen=True)
class Dual:
    """E[g exp(−pT)], and its `rate`: the same with the factor Σ_used 1/stiffness.

    The pair multiplies by the product rule, as a dual number does.
    """

    value: Any
    rate: Any

    def __mul__(self, other: Dual) -> Dual:
        return Dual(self.value * other.value, self.value * other.rate + self.rate * other.value)

    def __pow__(self, n: int) -> Dual:
        if n <= 1:
            return self if n else Dual(1.0, 0.0)
        fewer = self.value ** (n - 1)
        return Dual(fewer * self.value, n * fewer * self.rate)


def product(factors: Iterable[Dual]) -> Dual:
    return reduce(mul, factors, Dual(1.0, 0.0))


class Factor(NamedTuple):
    """One option at some levels: the chance that it is unused, and its transforms if used."""

    law: OptionLaw
    p: np.ndarray
    unused: np.ndarray  # (level, 1)
    transforms: np.ndarray  # (power of Y, level, p)

    def used(self, power: int = 0) -> Dual:
        return Dual(self.transforms[power], self.transforms[power] / self.law.stiffness)

    def either(self) -> Dual:
        return Dual(self.unused + self.transforms[0], self.used().rate)


Factors = dict[OptionLaw, Factor]
Quantities = Callable[[np.ndarray, Factors], list[Dual]]


def expectation(
    law: MenuLaw, quantities: Quantities, edges: Iterable[float] = (), rates: bool = True
) -> np.ndarray:
    """The means of some quantities, which may have narrow features at the levels `edges`.

    Without `rates`, only agents at the floor count.
    """
    kinds = law.kinds

    def transformed(u: np.ndarray, p: np.ndarray, part: str) -> np.ndarray:
        """The `part` of each quantity's `Dual`, as (quantity, level, p)."""
        factors = {k: Factor(k, p, k.cdf(u)[:, None], k.transforms(u, p)) for k in kinds}
        found = quantities(u[:, None], factors)
        return np.array([np.broadcast_to(getattr(d, part), (len(u), len(p))) for d in found])

    def inverted(u: np.ndarray, p: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The integrand at T = 1, as (filter, quantity, level). Blocks keep the arrays small."""
        blocks = np.array_split(u, min(len(u), -(-len(u) * len(p) // 8192)))
        parts = [(transformed(block, p, "rate") @ weights).real for block in blocks]
        return np.concatenate(parts, axis=1).transpose(2, 0, 1)

    def attempt(zoom: int) -> tuple[np.ndarray, np.ndarray, None]:
        p, weights = contour(zoom)
        if np.isfinite(law.floor):  # dividing a transform by p integrates over T < 1
            at_floor = transformed(np.array([law.floor]), p, "value")[:, 0] / p
            means = (at_floor @ weights).real.T
        else:
            means = np.zeros((2, len(transformed(np.zeros(1), p[:1], "value"))))
        scale = np.ones(means.shape[1])
        low, high = first_panels(law, zoom, 1 - 1 / zoom, edges)
        if rates and len(low):
            low, high, series = panels.refine(
                lambda u: inverted(u, p, weights),
                low,
                high,
                lambda low, high, series: panels.integrates(low, high, series[0], scale),
            )
            means = means + series[..., 0] @ (high - low)
        return means, scale, None

    return zoomed(law, attempt)[0]


def usage(law: MenuLaw) -> np.ndarray:
    """P(a options in use), for a = 0…S: the coefficients of Π (unused + ζ used)."""

    def quantities(_: np.ndarray, factors: Factors) -> list[Dual]:
        shape = next(iter(factors.values())).transforms[0].shape
        value, rate = np.zeros((2, len(law.options) + 1, *shape), complex)
        value[0] = 1
        for n, option in enumerate(law.options, 1):
            more = Dual(value[:n], rate[:n]) * factors[option].used()
            for old, new in ((value, more.value), (rate, more.rate)):
                old[:n] *= factors[option].unused
                old[1 : n + 1] += new
        return [Dual(*pair) for pair in zip(value, rate)]

    return expectation(law, quantities)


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


def subset_chance(law: MenuLaw, used: Sequence[bool]) -> float:
    """The probability that exactly the options flagged are in use."""

    def quantities(_: np.ndarray, factors: Factors) -> list[Dual]:
        parts = zip((factors[option] for option in law.options), used)
        return [product(f.used() if flag else Dual(f.unused, 0.0) for f, flag in parts)]

    return min(float(expectation(law, quantities)[0]), 1.0)


def assets_chance(law: MenuLaw, assets: Collection[int]) -> float:
    """The probability that, of the menu's assets, exactly those listed are traded."""

    def quantities(_: np.ndarray, factors: Factors) -> list[Dual]:
        parts = []
        for asset in {option.asset for option in law.options}:
            own = [factors[option] for option in law.options if option.asset == asset]
            nobody = np.prod([factor.unused for factor in own], axis=0)
            whole = product(factor.either() for factor in own)
            traded = Dual(whole.value - nobody, whole.rate)
            parts.append(traded if asset in assets else Dual(nobody, 0.0))
        return [product(parts)]

    return min(float(expectation(law, quantities)[0]), 1.0)


def alone_chance(law: MenuLaw, index: int) -> float:
    """The probability that one option is used all the time."""

    def quantities(_: np.ndarray, factors: Factors) -> list[Dual]:
        others = [factors[o].unused for k, o in enumerate(law.options) if k != index]
        return [Dual(0.0, factors[law.options[index]].used().rate * np.prod(others, axis=0))]

    return min(float(expectation(law, quantities)[0]), 1.0)


def frequency_law(law: MenuLaw, index: int, f: float) -> np.ndarray:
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


def idle_law(law: MenuLaw, idle: float) -> np.ndarray:
    """The cdf and pdf of 1 − Σ f, from P(Σ f < total) for an agent at the floor."""
    total = 1 - idle
    scaled = _sharing(law, total)

    def quantities(u: np.ndarray, factors: Factors) -> list[Dual]:
        whole = _everything(scaled, factors).value
        p = next(iter(factors.values())).p
        return [Dual(whole, 0.0), Dual(p * _somebody(scaled, factors) / total, 0.0)]

    below, density = expectation(scaled, quantities, rates=False)
    return np.array([max(1 - below, 0), density])
