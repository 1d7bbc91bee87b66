"""The grids on which a sum of frequencies is integrated: Laplace variables p, and levels u.

A transform in the sum T is inverted at T = 1 by a filtered Fourier series along Re p = DAMPING.
The filter sees T within 1/zoom of 1. The zoom doubles until a blunter filter agrees.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

import numpy as np
from scipy.special import ndtr

from mgcore.checks import ConvergenceError
from mgcore.theory import panels
from mgcore.theory.menu_law import MenuLaw, water_level
from mgcore.theory.option_law import LONGEST

PERIOD, DAMPING = 3.0, 9.0  # aliasing is exp(−27), and rounding grows by exp(9)
TOLERANCE = 2e-10
ZOOMS = [2**power for power in range(10)]


@cache
def contour(zoom: int) -> tuple[np.ndarray, np.ndarray]:
    """The points p, and the weights of two inversions: the one to use, and a blunter check."""
    frequency = 2 * np.pi / PERIOD * np.arange(64 * zoom)
    p = DAMPING + 1j * frequency
    weights = np.exp(p) * np.where(frequency > 0, 2, 1) / PERIOD
    cutoffs = np.array([78, 68])
    return p, weights[:, None] * ndtr((cutoffs - frequency[:, None] / zoom) / 8.2)


def tolerance_at(error: float) -> float:
    """The accuracy that Newton's method needs next, when its residual is `error`."""
    return min(max(0.1 * error**2, TOLERANCE), 1e-3)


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


def resolved(
    low: np.ndarray,
    high: np.ndarray,
    series: np.ndarray,
    scale: np.ndarray,
    tolerance: float = TOLERANCE,
) -> np.ndarray:
    """Which panels integrate every quantity. `series` has shape (quantity, panel, degree)."""
    # A Gauss rule converges twice as fast as the series does; count on 1.5 times.
    width, size, rest = high - low, np.abs(series).max(axis=-1), panels.tail(series)
    error = width * rest * np.sqrt(rest / (size + 1e-300))
    small = error <= tolerance / 100 * np.maximum(scale[:, None], size * width)
    # Halving cannot remove what comes from the rounding of the nodes.
    return (small | (rest * width <= 1e-14 * size * np.abs(high))).all(axis=0)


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
