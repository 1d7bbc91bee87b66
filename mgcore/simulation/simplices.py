"""Minimise ½ xᵀQx + hᵀx over a product of simplices, by a primal-dual interior-point method.

It takes some twenty Cholesky factorisations in either phase of the game, where first-order
methods slow down without bound near the transition. If there are many minimisers it ends in
their interior, so it uses every option that any of them uses.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import cho_solve
from scipy.linalg.lapack import dpstrf

from mgcore.checks import ConvergenceError

LEAST = 1e-7  # a smaller frequency counts as 0
BOLD_ITERATIONS, MAX_ITERATIONS = 30, 300


@dataclass(frozen=True)
class Problem:
    """`simplex` says to which simplex each variable belongs, in ascending order."""

    Q: np.ndarray
    h: np.ndarray
    simplex: np.ndarray

    @cached_property
    def starts(self) -> np.ndarray:
        return np.flatnonzero(np.diff(self.simplex, prepend=-1))

    def each(self, reduction: np.ufunc, values: np.ndarray) -> np.ndarray:
        """Reduce over each simplex, and give every variable the result of its own."""
        return reduction.reduceat(values, self.starts)[self.simplex]

    def excess(self, x: np.ndarray) -> np.ndarray:
        """The gradient above its least value in each simplex. Times x, it bounds the error."""
        gradient = self.Q @ x + self.h
        return gradient - self.each(np.minimum, gradient)

    def directions(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A basis of moves: each variable in use gains what the largest in its simplex loses."""
        largest = np.lexsort((-x, self.simplex))[self.starts][self.simplex]
        gains = np.flatnonzero((x > 0) & (np.arange(len(x)) != largest))
        return gains, largest[gains]

    def curvature(self, gains: np.ndarray, loses: np.ndarray) -> np.ndarray:
        reduced = np.empty((len(gains), len(gains)))
        for first in range(0, len(gains), 64):  # blocks that stay in the cache
            block = slice(first, first + 64)
            rows = self.Q[gains[block]] - self.Q[loses[block]]
            reduced[block] = rows.take(gains, axis=1) - rows.take(loses, axis=1)
        return reduced

    def flat_directions(self, x: np.ndarray) -> int:
        """The dimension of the set of minimisers, given one in its interior."""
        reduced = self.curvature(*self.directions(x))
        if not reduced.any():
            return len(reduced)
        size = np.sqrt(np.where(reduced.diagonal() > 0, reduced.diagonal(), 1))
        return len(reduced) - dpstrf(reduced / size / size[:, None], tol=1e-10)[2]


def _newton(problem: Problem, x: np.ndarray, z: np.ndarray) -> Callable[[np.ndarray], tuple]:
    """Factorise once. The result maps a target for x × z to the steps of x and of z."""
    gains, loses = problem.directions(x)
    matrix, barrier = problem.curvature(gains, loses), z / x
    matrix[np.diag_indices(len(gains))] *= 1 + 1e-13  # it is singular past the transition
    matrix[np.diag_indices(len(gains))] += barrier[gains]
    for offset in range(1 - (widest := np.bincount(loses).max()), widest):
        rows = np.arange(max(0, -offset), len(gains) - max(0, offset))
        matrix[rows, rows + offset] += barrier[loses[rows]] * (loses[rows] == loses[rows + offset])
    upper = np.linalg.cholesky(matrix).T
    gradient = problem.Q @ x + problem.h

    def steps(target: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        force = target / x - gradient
        moves = cho_solve((upper, False), force[gains] - force[loses], check_finite=False)
        dx = np.bincount(gains, moves, len(x)) - np.bincount(loses, moves, len(x))
        return dx, target / x - z - barrier * dx

    return steps


def _reach(x: np.ndarray, dx: np.ndarray, z: np.ndarray, dz: np.ndarray) -> float:
    """The longest step, up to 1, that keeps x and z from turning negative."""
    return 1 / max(1, (-dx / x).max(), (-dz / z).max())


def minimise(problem: Problem, tick: Callable[[float], None]) -> np.ndarray:
    x = 1 / problem.each(np.add, np.ones(len(problem.h)))
    # Stiffnesses may differ by many orders, so each variable has its own goal for x × z.
    stiffness = problem.Q.diagonal()
    scale = np.where(stiffness > 0, stiffness, problem.each(np.maximum, stiffness))
    excess = problem.excess(x)
    z = excess + problem.each(np.maximum, excess + scale)
    for iteration in range(MAX_ITERATIONS):
        if np.all(x * z < 2e-15 * scale):
            x = np.where(x > LEAST, x, 0)
            return x / problem.each(np.add, x)
        tick(1 / 25)
        steps, now = _newton(problem, x, z), np.mean(x * z / scale)
        if iteration < BOLD_ITERATIONS:
            # Mehrotra's rule: a trial step shows how far to aim, and what the curvature adds.
            dx, dz = steps(np.zeros(len(x)))
            length = _reach(x, dx, z, dz)
            hoped = np.mean((x + length * dx) * (z + length * dz) / scale)
            shrink, correction, caution = max((hoped / now) ** 3, 1e-3), length * dx * dz, 0.995
        else:  # that rule can cycle, and staying near the central path cannot
            shrink, correction, caution = 0.3, 0 * x, 0.9
        dx, dz = steps(scale * max(shrink * now, 2e-16) - correction)
        length = caution * _reach(x, dx, z, dz)
        x, z = x + length * dx, z + length * dz
    raise ConvergenceError(f"the ground state was not found in {MAX_ITERATIONS} iterations")
