"""A short cut to a unique minimiser, by a primal-dual active-set method.

Cheap gradient steps guess which variables are in use. Given that, one linear system gives the
exact minimiser, or a better guess. That is a few small factorisations, where `interior` takes
twenty large ones.
"""

import numpy as np

from mgcore.parallel import Tick
from mgcore.simulation.convex import cholesky
from mgcore.simulation.convex.problem import BLOCK, LEAST, Problem

MAX_STEPS, MAX_GUESSES = 300, 12


def _projection(problem: Problem, y: np.ndarray) -> np.ndarray:
    """The nearest point of the simplices: raise each level until no variable drops out."""
    y = y - problem.each(np.maximum, y)
    used = y > -1
    while True:
        level = (problem.each(np.add, y * used) - 1) / problem.each(np.add, 1.0 * used)
        used, before = used & (y > level), used
        if np.array_equal(used, before):
            return (y - level) * used


def _descend(problem: Problem, x: np.ndarray, tick: Tick) -> np.ndarray:
    """Gradient steps with momentum, in single precision, until few variables enter or leave.

    For a random table the best momentum is the load: free variables per pattern.
    """
    stiffness, earlier, force = problem.each(np.maximum, problem.scale), x > 0, 0 * x
    for step in range(1, MAX_STEPS):
        tick(0.5 / MAX_STEPS)
        surplus = np.count_nonzero(x) - len(problem.starts) - len(problem.offset)
        if step % 10 == 0:
            if np.count_nonzero((x > 0) != earlier) <= max(len(x) / 500, surplus / 2):
                break  # it has settled, or uses too many variables to be unique
            earlier = x > 0
        load = min(1 + surplus / len(problem.offset), 0.95)
        force = load * force + problem.gradient(x.astype(np.float32))
        x = _projection(problem, x - 0.9 * force / stiffness)
    return x


def _best_on_face(problem: Problem, x: np.ndarray, tick: Tick) -> np.ndarray | None:
    """The minimiser, of any sign, among the variables that x uses. None if it is not unique."""
    largest = problem.largest(x)
    # Each free direction moves frequency to one variable, from the largest of its simplex.
    gains = np.flatnonzero((x > 0) & (np.arange(len(x)) != largest))
    loses, table, top = largest[gains], problem.table, problem.weights.max()
    if len(gains) > len(problem.offset):
        return None
    # Sums of small whole numbers are exact in single precision.
    roots = np.sqrt(problem.weights / top)
    roots = roots.astype(np.float32) if roots.min() == 1 else roots
    matrix = np.zeros((len(gains), len(gains)))
    for block in cholesky.pieces(len(roots), 2 * BLOCK):
        moves = (table[gains, block] - table[loses, block]) * roots[block]
        cholesky.add_products(matrix, moves, tick)
    diagonal = matrix.diagonal().copy()
    try:
        cholesky.factorise(matrix, tick)
    except np.linalg.LinAlgError:
        return None
    if np.any(matrix.diagonal() ** 2 < 1e-6 * diagonal):
        return None
    gradient = problem.gradient(x)
    dx = cholesky.solve(matrix, gradient[loses] - gradient[gains]) / top
    return x + np.bincount(gains, dx, len(x)) - np.bincount(loses, dx, len(x))


def minimise(problem: Problem, x: np.ndarray, tick: Tick) -> np.ndarray | None:
    """The minimiser, or None if this method cannot show that it has found the only one."""
    x = _descend(problem, x, tick)
    for _ in range(MAX_GUESSES):
        tick(0.1)
        used, best = x > 0, _best_on_face(problem, x, tick)
        if best is None:
            return None
        gradient = problem.gradient(best)
        force = (gradient - gradient[problem.largest(best)]) / problem.scale
        wanted = np.where(used, best > 0, force < -1e-12)
        if np.array_equal(wanted, used):
            clear = np.where(used, best > 10 * LEAST, force > 1e-9)
            return best if clear.all() else None
        x = problem.normalised(wanted * best.clip(LEAST))
    return None
