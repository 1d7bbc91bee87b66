"""Piecewise Legendre polynomials: the tables and the adaptive integrals of the theory.

SciPy's adaptive rules ask for one interval at a time, and keep no table. These take all
panels in one call, which is what makes integrands built from large arrays affordable.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from mgcore.checks import ConvergenceError

ORDER = 20
NODES, WEIGHTS = legendre.leggauss(ORDER)
TO_COEFFICIENTS = np.linalg.inv(legendre.legvander(NODES, ORDER - 1)).T
MAX_PANELS = 20_000


def gauss(low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights, each of shape (panel, node)."""
    half = (high - low)[:, None] / 2
    return low[:, None] + half * (1 + NODES), half * WEIGHTS


def halves(low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    middle = (low + high) / 2
    return np.column_stack([low, middle]).ravel(), np.column_stack([middle, high]).ravel()


def refine(
    function: Callable[[np.ndarray], np.ndarray],
    low: np.ndarray,
    high: np.ndarray,
    resolved: Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray],
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Halve panels until `resolved(low, high, coefficients)` holds for each.

    `function` maps ascending points to values along its last axis. The result is the panels
    in order, and coefficients of shape (..., panel, degree).
    """
    done = []
    while len(low):
        if len(low) > MAX_PANELS:
            raise ConvergenceError(f"an integral is not resolved by {MAX_PANELS} panels")
        values = function(gauss(low, high)[0].ravel())
        if not np.isfinite(values).all():
            raise ConvergenceError("an integrand is not finite")
        coefficients = values.reshape(*values.shape[:-1], len(low), ORDER) @ TO_COEFFICIENTS
        keep = resolved(low, high, coefficients) | (high - low <= 1e-13 * np.abs(high))
        done.append((low[keep], high[keep], coefficients[..., keep, :]))
        low, high = halves(low[~keep], high[~keep])
    low, high = (np.concatenate([part[side] for part in done]) for side in (0, 1))
    order = np.argsort(low)
    return low[order], high[order], np.concatenate([part[2] for part in done], -2)[..., order, :]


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

    owner: np.ndarray
    offsets: np.ndarray
    masses: np.ndarray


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
