"""Means over the projection of any options, with no sum over subsets.

At a fixed level u the frequencies Y_k are independent, so the law of their sum T is a
convolution, and its Laplace transform is a product. An agent's level is where T = 1:

    E[g] = ∫ du E[g δ(T − 1) Σ_used 1/stiffness] + E[g; T < 1 at the floor].

Both terms are inverted at T = 1 by a filtered Fourier series along Re p = DAMPING.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, reduce
from itertools import accumulate
from operator import mul
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from mgcore.checks import ConvergenceError
from mgcore.theory import panels
from mgcore.theory.menu_law import MenuLaw, Moments, water_level
from mgcore.theory.option_law import OptionLaw

PERIOD, DAMPING = 3.0, 9.0  # aliasing is exp(−27), and rounding grows by exp(9)
TOLERANCE = 2e-10
ZOOMS = [2**power for power in range(10)]


@dataclass(frozen=True)
class Dual:
    """E[g exp(−pT)], and its `rate`: the same with the factor Σ_used 1/stiffness."""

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
    unused: np.ndarray
    transforms: np.ndarray

    def used(self, power: int = 0) -> Dual:
        return Dual(self.transforms[power], self.transforms[power] / self.law.stiffness)

    def either(self) -> Dual:
        return Dual(self.unused + self.transforms[0], self.used().rate)


Factors = dict[OptionLaw, Factor]
Quantities = Callable[[np.ndarray, Factors], list[Dual]]


@cache
def _contour(zoom: int) -> tuple[np.ndarray, np.ndarray]:
    """The points p, and the weights of two inversions: the one to use, and a blunter check."""
    frequency = 2 * np.pi / PERIOD * np.arange(64 * zoom)
    p = DAMPING + 1j * frequency
    weights = np.exp(p) * np.where(frequency > 0, 2, 1) / PERIOD
    cutoffs = np.array([78, 68])
    return p, weights[:, None] * ndtr((cutoffs - frequency[:, None] / zoom) / 8.2)


def _edges(law: MenuLaw, zoom: int, extra: np.ndarray) -> np.ndarray:
    """First panels, over the levels at which T can come within the filter's reach of 1."""
    if not law.options:
        return np.zeros(1)
    lowest, highest = np.array([option.support() for option in law.options]).T
    stiffness = np.array([option.stiffness for option in law.options])
    # The filter's own ripples lie where the least possible T is near 1.
    ripples = [water_level(lowest, stiffness, 1 + k / 3 / zoom) for k in range(3, -3, -1)]
    bottom = max(float(ripples[0]), law.floor)
    top = max(float(water_level(highest, stiffness, 1 - 1 / zoom)), bottom)
    edges = np.concatenate([[bottom, top], ripples, extra, *(k.edges() for k in law.kinds)])
    return np.unique(edges.clip(bottom, top))


def expectation(
    law: MenuLaw, quantities: Quantities, relative: Any = False, edges: Iterable[float] = ()
) -> tuple[np.ndarray, np.ndarray]:
    """The means of some quantities, and the scale against which each one's error is small.

    The scale is 1, except for small quantities marked `relative`. `edges` are levels at which
    the quantities have narrow features of their own.
    """
    kinds = law.kinds

    def transformed(u: np.ndarray, p: np.ndarray, part: str) -> np.ndarray:
        factors = {k: Factor(k, p, k.cdf(u)[:, None], k.transforms(u, p)) for k in kinds}
        found = quantities(u[:, None], factors)
        return np.array([np.broadcast_to(getattr(d, part), (len(u), len(p))) for d in found])

    def inverted(u: np.ndarray, p: np.ndarray, weights: np.ndarray) -> np.ndarray:
        blocks = np.array_split(u, min(len(u), -(-len(u) * len(p) // 8192)))
        parts = [(transformed(block, p, "rate") @ weights).real for block in blocks]
        return np.concatenate(parts, axis=1).transpose(2, 0, 1)

    def resolved(low: np.ndarray, high: np.ndarray, series: np.ndarray) -> np.ndarray:
        # A Gauss rule converges twice as fast as the series does; count on 1.5 times.
        size, rest = np.abs(series[0]).max(axis=-1), panels.tail(series[0])
        error = (high - low) * rest * np.sqrt(rest / (size + 1e-300))
        return (error <= 2e-12 * np.maximum(scale[:, None], size * (high - low))).all(axis=0)

    for zoom in ZOOMS:
        p, weights = _contour(zoom)
        abstains = np.isfinite(law.floor)
        at_floor = transformed(
            np.array([law.floor if abstains else 0.0]), p[: 1 + abstains * len(p)], "value"
        )[:, 0]
        at_floor = at_floor / p if abstains else np.zeros((len(at_floor), len(p)))
        means = (at_floor @ weights).real.T
        # The first term of the series bounds the others, and shows which panels are empty.
        cuts = _edges(law, zoom, np.array(list(edges)))
        bounds = np.zeros((means.shape[1], len(cuts) - 1))
        if len(cuts) > 1:
            u, du = panels.gauss(cuts[:-1], cuts[1:])
            first = np.abs(inverted(u.ravel(), p[:1], weights[:1])[0])
            bounds = (first.reshape(-1, *u.shape) * du).sum(axis=-1)
        bound = bounds.sum(axis=1) + np.abs(at_floor[:, 0] * weights[0, 0])
        scale = np.where(relative, np.minimum(1, bound / 100), 1.0) + 1e-200
        occupied = (bounds > 1e-15 * scale[:, None]).any(axis=0)
        if occupied.any():
            low, high, series = panels.refine(
                lambda u, p=p, weights=weights: inverted(u, p, weights),  # type: ignore[misc]
                cuts[:-1][occupied],
                cuts[1:][occupied],
                resolved,
            )
            means = means + series[..., 0] @ (high - low)
        if np.all(np.abs(means[0] - means[1]) <= TOLERANCE * np.maximum(scale, means[0])):
            return np.maximum(means[0], 0), scale
    raise ConvergenceError(
        "the frequencies are too nearly deterministic for the quadrature: "
        f"their noise is {min(k.noise / k.stiffness for k in kinds):.1e}"
    )


def moments(law: MenuLaw, K: int) -> Moments:
    kinds = law.kinds
    assets = sorted({kind.asset for kind in kinds})

    def quantities(_: np.ndarray, factors: Factors) -> list[Dual]:
        whole = [factors[kind].either() ** n for kind, n in kinds.items()]
        before = accumulate(whole, mul, initial=Dual(1.0, 0.0))
        after = list(accumulate(whole[:0:-1], mul, initial=Dual(1.0, 0.0)))[::-1]
        sums = np.zeros((3, len(assets), 2, *whole[0].value.shape), complex)
        for (kind, n), left, right in zip(kinds.items(), before, after):
            factor, rest = factors[kind], left * right
            if n > 1:
                rest = rest * factor.either() ** (n - 1) * Dual(n, 0.0)
            # An option responds only as far as the others give way: no rate of its own.
            own = factor.used(2), Dual(factor.transforms[0], 0.0), factor.used(1)
            for row, weighted in zip(sums[:, assets.index(kind.asset)], own):
                term = weighted * rest
                row[0] += term.value
                row[1] += term.rate
        return [Dual(*pair) for row in sums for pair in row]

    means, scale = expectation(law, quantities, np.arange(3 * len(assets)) < len(assets))
    table = np.zeros((4, K))
    table[:, assets] = [*means.reshape(3, -1), scale[: len(assets)]]
    return Moments(*table)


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

    return expectation(law, quantities)[0]
