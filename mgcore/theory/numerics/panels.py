"""Piecewise Legendre polynomials: the tables and the adaptive integrals of the theory.

SciPy's adaptive rules ask for one interval at a time, and keep no table. These take all
panels in one call, which is what makes integrands built from large arrays affordable.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from mgcore.checks import ConvergenceError

ORDER = 20  # Gauss–Legendre nodes in a panel
NODES, WEIGHTS = legendre.leggauss(ORDER)
TO_COEFFICIENTS = np.linalg.inv(legendre.legvander(NODES, ORDER - 1)).T
MAX_PANELS = 20_000
TOLERANCE = 2e-10  # of an average over the projection


def gauss(low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights, each of shape (panel, node)."""
    half = (high - low)[:, None] / 2
    return low[:, None] + half * (1 + NODES), half * WEIGHTS


def subdivide(
    low: np.ndarray,
    high: np.ndarray,
    settle: Callable[[np.ndarray, np.ndarray], np.ndarray],
    batch: int = MAX_PANELS,
) -> None:
    """Adaptive bisection: halve each panel until `settle(low, high)` flags it as done.

    Panels go to `settle` from the top down, at most `batch` at a time, each batch in order.
    """
    while len(low):
        if len(low) > MAX_PANELS:
            raise ConvergenceError(f"an integral is not resolved by {MAX_PANELS} panels")
        (low, left), (high, right) = np.split(low, [-batch]), np.split(high, [-batch])
        done = settle(left, right)
        left, right = left[~done], right[~done]
        middle = (left + right) / 2
        low = np.append(low, np.column_stack([left, middle]))
        high = np.append(high, np.column_stack([middle, right]))


def series_of(values: np.ndarray) -> np.ndarray:
    """Legendre coefficients from the values at the nodes, both as (..., panel, ORDER)."""
    if not np.isfinite(values).all():
        raise ConvergenceError("an integrand is not finite")
    return values @ TO_COEFFICIENTS


def refine(
    function: Callable[[np.ndarray], np.ndarray],
    low: np.ndarray,
    high: np.ndarray,
    resolved: Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray],
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Tabulate a function on panels for which `resolved(low, high, coefficients)` holds.

    `function` maps ascending points to values along its last axis. The result is the panels
    in order, and coefficients of shape (..., panel, degree).
    """
    done = []

    def settle(low: np.ndarray, high: np.ndarray) -> np.ndarray:
        values = function(gauss(low, high)[0].ravel())
        coefficients = series_of(values.reshape(*values.shape[:-1], len(low), ORDER))
        keep = resolved(low, high, coefficients) | (high - low <= 1e-13 * np.abs(high))
        done.append((low[keep], high[keep], coefficients[..., keep, :]))
        return keep

    subdivide(low, high, settle)
    lows, highs, series = zip(*done)
    low, high = np.concatenate(lows), np.concatenate(highs)
    order = np.argsort(low)
    return low[order], high[order], np.concatenate(series, -2)[..., order, :]


def integrates(
    low: np.ndarray,
    high: np.ndarray,
    series: np.ndarray,
    scale: np.ndarray,
    tolerance: float = TOLERANCE,
) -> np.ndarray:
    """Which panels integrate every quantity. `series` has shape (quantity, panel, degree)."""
    # A Gauss rule converges twice as fast as the series does; count on 1.5 times.
    width, size, rest = high - low, np.abs(series).max(axis=-1), tail(series)
    error = width * rest * np.sqrt(rest / (size + 1e-300))
    small = error <= tolerance / 100 * np.maximum(scale[:, None], size * width)
    # Halving cannot remove what comes from the rounding of the nodes.
    return (small | (rest * width <= 1e-14 * size * np.abs(high))).all(axis=0)


def tail(coefficients: np.ndarray) -> np.ndarray:
    """The size of the last terms, which bounds the error of interpolation."""
    return np.abs(coefficients[..., -2:]).sum(axis=-1)


def lattice(points: np.ndarray, scale: float, below: float, above: float) -> np.ndarray:
    """Edges at most `scale` apart around `points`. A shared lattice merges near neighbours."""
    step = 2.0 ** np.floor(np.log2(scale))
    offsets = np.arange(-np.ceil(below / step), np.ceil(above / step) + 2)
    return np.unique((np.floor(points / step)[:, None] + offsets) * step)


def _ragged(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For items with `counts` parts each: every part's item, and its rank in that item."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


class Windows(NamedTuple):
    """A quadrature of a density near many points: one row of nodes for each piece."""

    owner: np.ndarray  # (piece,): the point that it belongs to
    offsets: np.ndarray  # (piece, node): the distance from that point
    masses: np.ndarray  # (piece, node): the weight times the density


class Density:
    """A probability density tabulated on adjacent panels, and zero outside them."""

    def __init__(self, low: np.ndarray, high: np.ndarray, coefficients: np.ndarray) -> None:
        self.edges = np.append(low, high[-1])
        self.widths = high - low
        self.coefficients = coefficients
        self._at_nodes = legendre.legval(NODES, coefficients.T)

    def _series(self, table: np.ndarray, panel: np.ndarray, distance: np.ndarray) -> np.ndarray:
        local = np.clip(2 * distance / self.widths[panel] - 1, -1, 1)
        return legendre.legval(local, np.moveaxis(table[panel], -1, 0), tensor=False)

    def _panel(self, x: np.ndarray) -> np.ndarray:
        return np.clip(np.searchsorted(self.edges, x, "right") - 1, 0, len(self.widths) - 1)

    @cached_property
    def _cumulative(self) -> np.ndarray:
        table = legendre.legint(self.coefficients, lbnd=-1, axis=1) * self.widths[:, None] / 2
        table[1:, 0] += np.cumsum(self.coefficients[:, 0] * self.widths)[:-1]
        return table

    def pdf(self, x: np.ndarray) -> np.ndarray:
        panel = self._panel(x)
        inside = (self.edges[0] <= x) & (x <= self.edges[-1])
        return inside * self._series(self.coefficients, panel, x - self.edges[panel])

    @cached_property
    def _derivatives(self) -> list[np.ndarray]:
        rate = 2 / self.widths[:, None]
        return [legendre.legder(self.coefficients, n, axis=1) * rate**n for n in range(3)]

    def derivatives(self, x: np.ndarray) -> np.ndarray:
        """The density, its slope and its curvature."""
        panel = self._panel(x)
        inside = (self.edges[0] <= x) & (x <= self.edges[-1])
        distance = x - self.edges[panel]
        return inside * np.array([self._series(t, panel, distance) for t in self._derivatives])

    def cdf(self, x: np.ndarray) -> np.ndarray:
        panel = self._panel(x)
        return self._series(self._cumulative, panel, x - self.edges[panel])

    def sharp(self, scale: float) -> np.ndarray:
        """Which edges border a feature narrower than `scale`. The two ends always do."""
        widths = np.concatenate([[0], self.widths, [0]])
        return np.minimum(widths[:-1], widths[1:]) < scale

    def windows(
        self, points: np.ndarray, start: float, lengths: np.ndarray, step: float
    ) -> Windows:
        """Cover [start, start + length] from each point, cutting at `step` and at the edges.

        Positions are offsets from the points, so a window may be narrower than their rounding.
        """
        owner, rank = _ragged(np.ceil(lengths / step).astype(int))
        low, high = start + rank * step, start + np.minimum((rank + 1) * step, lengths[owner])
        # One spare panel at each end, since these sums are rounded.
        first = self._panel(np.nextafter(points[owner] + low, -np.inf))
        part, rank = _ragged(self._panel(points[owner] + high) - first + 1)
        owner, panel = owner[part], first[part] + rank
        left, right = self.edges[panel] - points[owner], self.edges[panel + 1] - points[owner]
        low, high = np.maximum(low[part], left), np.minimum(high[part], right)
        owner, panel, left, right, low, high = (
            each[high > low] for each in (owner, panel, left, right, low, high)
        )
        offsets, weights = gauss(low, high)
        # Whole panels, of which a pole has many, keep their own nodes.
        values, cut = self._at_nodes[panel], (low > left) | (high < right)
        distance = offsets[cut] - left[cut, None]
        values[cut] = self._series(self.coefficients, panel[cut, None], distance)
        return Windows(owner, offsets, weights * values)
