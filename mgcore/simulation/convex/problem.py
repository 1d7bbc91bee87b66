"""A convex problem over a product of simplices, which its variables enter through their bids.

With bids B = xᵀ table + offset, one for each pattern, minimise

    ½ Σ weight B² + cost · x + temperature Σ x log x.

Infinite weights make B = 0 a constraint. Nothing here has a row and a column for every
variable: the curvature is of rank P at most, so the matrices live in the space of patterns.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mgcore.parallel import Tick
from mgcore.simulation.convex import cholesky
from mgcore.simulation.convex.cholesky import pieces

LEAST = 1e-7  # a smaller frequency counts as 0
CACHED = 2**17  # entries of a table of bytes that are turned into floats at a time
BLOCK = 512  # vectors whose products are added to a matrix at a time


@dataclass(frozen=True)
class Problem:
    """Each variable x is a frequency, and those of one simplex add up to 1."""

    table: np.ndarray  # (variable, pattern): its actions
    offset: np.ndarray  # (pattern,): the bids of those who have no choice
    weights: np.ndarray  # (pattern,)
    cost: np.ndarray  # (variable,)
    simplex: np.ndarray  # (variable,): the one that it belongs to, in ascending order
    temperature: float = 0.0

    @cached_property
    def starts(self) -> np.ndarray:
        return self.sizes.cumsum() - self.sizes

    @cached_property
    def sizes(self) -> np.ndarray:
        return np.bincount(self.simplex)

    @cached_property
    def constrained(self) -> bool:
        return bool(np.isinf(self.weights).all())

    @cached_property
    def scale(self) -> np.ndarray:
        """Each variable's stiffness. Abstention has none, and takes the largest in its simplex."""
        if self.constrained:
            return np.ones(len(self.cost))
        own = np.concatenate([np.square(self.table[rows]) @ self.weights for rows in self._rows])
        return np.where(own > 0, own, self.each(np.maximum, own) + 1e-100)

    @cached_property
    def _rows(self) -> list[slice]:
        count, patterns = self.table.shape
        return pieces(count, count if self.table.dtype == float else CACHED // (patterns + 1) + 1)

    def each(self, reduction: np.ufunc, values: np.ndarray) -> np.ndarray:
        """Reduce over each simplex, and give every variable the result of its own."""
        return reduction.reduceat(values, self.starts)[self.simplex]

    def largest(self, x: np.ndarray) -> np.ndarray:
        """For every variable, the index of the largest in its simplex."""
        return self.each(np.maximum, np.arange(len(x)) * (x == self.each(np.maximum, x)))

    def normalised(self, x: np.ndarray) -> np.ndarray:
        return x / self.each(np.add, x)

    def bids(self, x: np.ndarray) -> np.ndarray:
        """xᵀ table, in the precision of x."""
        if self.table.dtype == x.dtype:
            return x @ self.table
        return np.sum([x[rows] @ self.table[rows].astype(x.dtype) for rows in self._rows], axis=0)

    def charges(self, prices: np.ndarray) -> np.ndarray:
        """What each variable pays, given a price for each pattern."""
        if self.table.dtype == prices.dtype:
            return self.table @ prices
        return np.hstack([self.table[rows].astype(prices.dtype) @ prices for rows in self._rows])

    def gradient(self, x: np.ndarray) -> np.ndarray:
        """For finite weights and no temperature."""
        prices = self.weights * (self.bids(x) + self.offset)
        return self.charges(prices.astype(x.dtype, copy=False)) + self.cost

    def excess(self, gradient: np.ndarray) -> np.ndarray:
        """The gradient above its least value in each simplex. Times x, it bounds the error."""
        return gradient - self.each(np.minimum, gradient)

    def face(self, keep: np.ndarray) -> Problem:
        """The problem with the other variables held at 0."""
        if keep.all():
            return self
        return replace(
            self, table=self.table[keep], cost=self.cost[keep], simplex=self.simplex[keep]
        )

    @cached_property
    def _members(self) -> list[list[np.ndarray]]:
        """For blocks of simplices, widest first: their first variables, their second, and so on."""
        order = np.argsort(-self.sizes, kind="stable")[: np.count_nonzero(self.sizes > 1)]
        return [
            [self.starts[own[self.sizes[own] > k]] + k for k in range(self.sizes[own[0]])]
            for own in (order[block] for block in pieces(len(order), BLOCK))
        ]

    def covariance(self, masses: np.ndarray, tick: Tick) -> np.ndarray:
        """Σ mass × (row − the mean of its simplex)², by Welford's update, which never cancels."""
        matrix = np.zeros((len(self.offset),) * 2)
        for first, *others in self._members:
            mean, total = self.table[first].astype(float, copy=False), masses[first]
            for own in others:
                mean, before, added = mean[: len(own)], total[: len(own)], masses[own]
                total = before + added
                deviation = self.table[own] - mean
                if own is not others[-1]:
                    mean += deviation * (added / total)[:, None]
                deviation *= np.sqrt(before * added / total)[:, None]
                cholesky.add_products(matrix, deviation.T, tick)
        return matrix

    def same_bids(self, x: np.ndarray, tick: Tick) -> Problem:
        """The problem of keeping the bids of x, with no cost and no redundant constraint."""
        table = self.table
        if len(self.offset):
            order, factor = cholesky.pivoted(self.covariance(np.ones(len(x)), tick))
            table = table.take(np.sort(order[: factor.shape[1]]), axis=1)
        rank = table.shape[1]
        fixed = Problem(table, np.zeros(rank), np.full(rank, np.inf), 0 * x, self.simplex)
        return replace(fixed, offset=-fixed.bids(x))

    @property
    def freedom(self) -> int:
        """The number of variables, less one for each simplex and one for each pattern."""
        return len(self.cost) - len(self.starts) - len(self.offset)
