"""Closed forms for menus with at most two fixed incentives, in plain floats for speed.

Each function returns the means of f², of the free count and of f, and the chances that 0, 1
or 2 options are in use. `single` and `pair` measure pulls from the floor, over the stiffness.
"""

from collections.abc import Sequence
from math import erfc, exp, hypot, pi, sqrt

from scipy.special import owens_t

# The means of f², of the free count and of f; and the chance that a = 0, 1, ... options are used.
Statistics = tuple[Sequence[float], Sequence[float]]
ROOT_2, ROOT_2_PI = sqrt(2), sqrt(2 * pi)


def _above(z: float) -> float:
    return erfc(z / ROOT_2) / 2


def _unit(mean: float, width: float) -> tuple[float, float, float, float, float]:
    """For a Gaussian y: P(y < 0), P(y > 1), and E[yⁿ; 0 < y < 1] for n = 0, 1, 2."""
    low, high = -mean / width, (1 - mean) / width
    below, above = _above(-low), _above(high)
    inside = _above(low) - above if mean < 0.5 else _above(-high) - below
    start, end = exp(-low * low / 2) / ROOT_2_PI, exp(-high * high / 2) / ROOT_2_PI
    first = mean * inside + width * (start - end)
    return below, above, inside, first, mean * first + width * (width * inside - end)


def single(pull: float, noise: float) -> Statistics:
    """One option, or abstention."""
    below, above, inside, first, second = _unit(pull, noise)
    return (second + above, inside, first + above), (below, inside + above)


def rivals(lead: float, noises: Sequence[float], stiffness: Sequence[float]) -> Statistics:
    """Two options and no abstention. The first one's centre is higher by `lead`.

    The moments are those of the first option, and then those of the second.
    """
    total = stiffness[0] + stiffness[1]
    width = hypot(noises[0] * stiffness[0], noises[1] * stiffness[1]) / total
    moments: list[float] = []
    for gap, own, other in zip((lead, -lead), stiffness, stiffness[::-1]):
        below, above, inside, first, second = _unit((gap + other) / total, width)
        moments += second + above, inside * own / total, first + above
    return moments, (0.0, below + above, inside)


def _wedge(h: float, k: float) -> float:
    """P(z₁ > h and (z₁ − z₂)/√2 > k), by Owen's formula."""
    h, k = h or 1e-100, k or 1e-100
    owen = owens_t(h, ROOT_2 * k / h - 1) + owens_t(k, ROOT_2 * h / k - 1)
    return (_above(h) + _above(k) - ((h < 0) != (k < 0))) / 2 - float(owen)


def pair(first: float, second: float, noise: float) -> Statistics:
    """Two options on one asset, or abstention. Rounding errors grow as the pulls' squares.

    With pulls y₁ and y₂ there are four ways to trade: one option for part of the time, one
    always, both for all of the time, and both for part of it, in the triangle y₁ + y₂ < 1.
    """
    wide = ROOT_2 * noise
    # Where both share all the time, f₁ = (1 + y₁ − y₂)/2, which is independent of y₁ + y₂.
    _, _, shared, shared_1, shared_2 = _unit((1 + first - second) / 2, wide / 2)
    excess = (1 - first - second) / wide
    busy = _above(excess)
    square, trade = busy * (2 * shared_2 - 2 * shared_1 + shared), busy * shared
    never, partly, always = 1.0, 0.0, 0.0
    # The triangle's moments follow from its mass and its three sides, by Stein's lemma.
    slant = exp(-excess * excess / 2) / ROOT_2_PI / wide
    square -= noise**2 * slant * ((1 + first + second) * shared)
    trade -= 2 * noise**2 * slant * shared
    laws = _unit(first, noise), _unit(second, noise)
    for own, other, law, unused in (
        (first, second, laws[0], laws[1][0]),
        (second, first, laws[1], laws[0][0]),
    ):
        full = _wedge((1 - own) / noise, (1 - own + other) / wide)
        side = noise * exp(-((other / noise) ** 2) / 2) / ROOT_2_PI * law[2]
        square += unused * law[4] + full + other * side
        trade += unused * law[3] + full + side
        never, partly, always = never * unused, partly + unused * law[2], always + full
    triangle = max(1 - never - partly - always - busy * shared, 0)
    square += (first**2 + second**2 + 2 * noise**2) * triangle
    trade += (first + second) * triangle
    free = partly + busy * shared + 2 * triangle
    return (square, free, trade), (never, partly + always, busy * shared + triangle)
