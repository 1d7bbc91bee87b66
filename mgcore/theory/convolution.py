"""Means over the projection of any options, with no sum over subsets.

At a fixed level u the frequencies Y_k are independent, so the law of their sum T is a
convolution, and its Laplace transform is a product. An agent's level is where T = 1:

    E[g] = ∫ du E[g δ(T − 1) Σ_used 1/stiffness] + E[g; T < 1 at the floor].

Both terms are inverted at T = 1, on the grids of `inversion`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import reduce
from operator import mul
from typing import Any, NamedTuple

import numpy as np

from mgcore.theory import inversion, panels, response
from mgcore.theory.menu_law import MenuLaw, Moments
from mgcore.theory.option_law import OptionLaw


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


def expectation(
    law: MenuLaw, quantities: Quantities, edges: Iterable[float] = (), rates: bool = True
) -> np.ndarray:
    """The means of some quantities, which may have narrow features at the levels `edges`.

    Without `rates`, only agents at the floor count.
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

    def attempt(zoom: int) -> tuple[np.ndarray, np.ndarray, None]:
        p, weights = inversion.contour(zoom)
        abstains = np.isfinite(law.floor)
        at_floor = transformed(
            np.array([law.floor if abstains else 0.0]), p[: 1 + abstains * len(p)], "value"
        )[:, 0]
        at_floor = at_floor / p if abstains else np.zeros((len(at_floor), len(p)))
        means = (at_floor @ weights).real.T
        scale = np.ones(len(at_floor))
        low, high = inversion.first_panels(law, zoom, 1 - 1 / zoom, edges)
        if rates and len(low):
            low, high, series = panels.refine(
                lambda u: inverted(u, p, weights),
                low,
                high,
                lambda low, high, series: inversion.resolved(low, high, series[0], scale),
            )
            means = means + series[..., 0] @ (high - low)
        return means, scale, None

    return inversion.zoomed(law, attempt)[0]


def moments(law: MenuLaw, K: int) -> Moments:
    return Moments(*response.table(law, K)[0])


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
