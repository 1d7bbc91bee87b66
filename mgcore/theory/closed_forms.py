"""The paper's special cases, in its own variables. `solve` uses none of them.

They are an independent check of the general solver. The two functions named ``printed_…``
transcribe equations (72) and (73), which leave out one of the four `regions` of section 4.2.
"""

from collections.abc import Callable
from math import erf, erfc, exp, pi, sqrt
from typing import NamedTuple

from scipy.integrate import quad
from scipy.optimize import brentq

from mgcore import checks
from mgcore.game import MAX_OPTIONS


def _y(y: float) -> float:
    return checks.number("y", y, 0, 1e6)


def _integral(function: Callable[[float], float], low: float, high: float) -> float:
    return quad(function, low, high, epsabs=1e-13, epsrel=1e-12, limit=200)[0]


def _bell(z: float) -> float:
    return exp(-z * z / 2) / sqrt(2 * pi)


def _below(z: float) -> float:
    return erfc(-z / sqrt(2)) / 2


def canonical_phi_1(y: float, S: int) -> float:
    """φ_1 by equation (37), where y = m/ς = √(α/c)."""
    y, S = _y(y), checks.count("S", S, 1, MAX_OPTIONS)
    return S * _integral(lambda x: _bell(x) * _below(x - y) ** (S - 1), -12, 12)


def canonical_phi_2(y: float, S: int) -> float:
    """φ_2 by equation (38). Its integral over f is Gaussian, and is done here by hand."""
    y, S = _y(y), checks.count("S", S, 2, MAX_OPTIONS)
    level = _integral(lambda x: exp(-x * x) * _below(x - y / 2) ** (S - 2), -9, 9)
    return S * (S - 1) * erf(y / 2) * level / (2 * sqrt(pi))


class OneStrategy(NamedTuple):
    """What speculators with S = 1 add to c and to χ, and the fractions in and out."""

    c: float
    chi: float
    phi_in: float
    phi_out: float


def one_strategy(m: float, noise: float, fee: float) -> OneStrategy:
    """The right sides of (61) to (64) for one incentive, with noise = ς and fee = α ε."""
    m, noise = checks.number("m", m, 1e-12, 1e12), checks.number("noise", noise, 1e-12, 1e12)
    fee = checks.number("fee", fee, -1e12, 1e12)
    low, high = fee / noise, (m + fee) / noise

    def fickle(quantity: Callable[[float, float], float]) -> float:
        """The mean of quantity(z, f) over the agents with 0 < f < 1, where z = (m f + fee)/ς."""
        ends = (min(max(end, -12), 12) for end in (low, high))
        return _integral(lambda z: _bell(z) * quantity(z, (z - low) * noise / m), *ends)

    always = _below(-high)
    return OneStrategy(
        c=always + fickle(lambda z, f: f * f),
        chi=(_bell(high) + fickle(lambda z, f: z * f)) / noise,
        phi_in=always + fickle(lambda z, f: 1),
        phi_out=_below(low),
    )


def J(y: float) -> float:
    """φ_1 − ½ for S = 2 and ε = 0, by the integral (77). It equals erfc(y/2)²/4."""
    y = _y(y)
    return _integral(lambda x: _bell(x + y) * erf(x / sqrt(2)), 0, 12)


def D(y: float) -> float:
    """Free frequencies per speculator for S = 2 and ε = 0: χ/(1 + χ) = n_s D(y)."""
    return (erf(_y(y) / 2) + erf(y / sqrt(2))) / 2


def B(y: float) -> float:
    """y² ⟨Σ f²⟩ per speculator for S = 2 and ε = 0: n_p y² + n_s B(y) = 1."""
    y = _y(y)
    tails = y * y / 4 * erfc(y / 2) + y * y / 2 * erfc(y / sqrt(2))
    return D(y) + tails - y * exp(-y * y / 4) / (2 * sqrt(pi)) - y * _bell(y)


class Region(NamedTuple):
    """The fraction of speculators in a region of the fields, and what they add to B and to D."""

    weight: float
    B: float
    D: float


def regions(y: float) -> dict[int, Region]:
    """The densities ϱ_1 to ϱ_4 of (67) to (70) for ε = 0, integrated, by their number.

    D is split as in (57), by the mean of y Σ x f with the fields x in units of ς.
    """
    y = _y(y)
    inside, outside, strip = erf(y / 2), erfc(y / 2), erf(y / sqrt(2)) / 2
    edge, end = y * exp(-y * y / 4) / (2 * sqrt(pi)), y * _bell(y)
    spread = inside - 2 * edge  # the mean square of a standard Gaussian, within ±y/√2
    band, frozen = inside * outside / 2, _below(-y) + outside**2 / 4
    across = outside * spread / 2
    return {
        1: Region(band, y * y * band / 2 + across, edge * inside + across),
        2: Region(inside**2 / 4, inside * spread / 2, inside * spread / 2),
        3: Region(frozen, y * y * frozen, end + edge * outside),
        4: Region(strip, strip - end, strip - end),
    }


def printed_D(y: float) -> float:
    """The printed right side of (73), the equation for χ. It is wrong; `D` is right."""
    inside, outside = erf(_y(y) / 2), erfc(y / 2)
    edge = y * exp(-y * y / 4) / (2 * sqrt(pi))
    return (
        inside * outside / 2 - edge * outside + inside**2 / 2 - y * _bell(y) + erf(y / sqrt(2)) / 2
    )


def printed_B(y: float) -> float:
    """The printed braces of (72), the equation for y. They are wrong; `B` is right."""
    inside, outside = erf(_y(y) / 2), erfc(y / 2)
    edge = y * exp(-y * y / 4) / (2 * sqrt(pi))
    both = (y * y / 4 + 1 / 2) * inside * outside + 3 / 4 * inside**2
    return both - edge - y * _bell(y) + erf(y / sqrt(2)) / 2


def two_strategy_y(n_s: float, n_p: float = 1.0, printed: bool = False) -> float:
    """The root of n_p y² + n_s B(y) = 1, or of the same with the printed braces."""
    n_s, n_p = checks.number("n_s", n_s, 1e-3, 1e3), checks.number("n_p", n_p, 1e-3, 1e3)
    braces = printed_B if checks.flag("printed", printed) else B
    return brentq(lambda y: n_p * y * y + n_s * braces(y) - 1, 0, 1 + 1 / sqrt(n_p), xtol=1e-14)


def two_strategy_critical_n_s(n_p: float = 1.0, printed: bool = False) -> float:
    """Where n_s D(y) reaches 1, by the corrected pair of equations or by the printed pair."""
    free = printed_D if checks.flag("printed", printed) else D

    def excess(n_s: float) -> float:
        return n_s * free(two_strategy_y(n_s, n_p, printed)) - 1

    if excess(1e3) < 0:
        raise ValueError(f"n_p must give a critical point below n_s = 1000, got {n_p}")
    return brentq(excess, 0.5, 1e3, xtol=1e-12)
