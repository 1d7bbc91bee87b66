"""Blocked Cholesky factorisation, in place. Only the lower triangle is kept up.

NumPy's Cholesky takes three copies of the matrix, and SciPy's holds Python's lock, which stops
the other samples and Ctrl-C. So the work goes one panel at a time.
"""

import numpy as np
from scipy.linalg import solve_triangular
from scipy.linalg.lapack import dpotrf, dpotrs, dpstrf

from mgcore.parallel import Tick

PANEL = 256


def pieces(count: int, size: int = PANEL) -> list[slice]:
    return [slice(first, first + size) for first in range(0, count, size)]


def add_products(matrix: np.ndarray, X: np.ndarray, tick: Tick, add: np.ufunc = np.add) -> None:
    """Add X Xᵀ."""
    for rows in pieces(len(X)):
        own, corner = X[rows], matrix[rows, rows]
        add(corner, own @ own.T, out=corner)
        if rows.start:
            tick(0)
            left = matrix[rows, : rows.start]
            add(left, own @ X[: rows.start].T, out=left)


def factorise(matrix: np.ndarray, tick: Tick) -> None:
    """Replace the matrix by its Cholesky factor."""
    for own in pieces(len(matrix)):
        rest = slice(own.stop, None)
        upper, failed = dpotrf(matrix[own, own].T)
        if failed:
            raise np.linalg.LinAlgError("the matrix is not positive definite")
        matrix[own, own] = corner = upper.T
        if own.stop < len(matrix):
            below = solve_triangular(corner, matrix[rest, own].T, lower=True, check_finite=False)
            matrix[rest, own] = below.T
            add_products(matrix[rest, rest], below.T, tick, np.subtract)


def solve(factor: np.ndarray, vector: np.ndarray) -> np.ndarray:
    return dpotrs(factor.T, vector)[0] if len(vector) else vector


def pivoted(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Factorise a matrix that may be singular, in place.

    The result is the order of the pivots, and the factor: a row for each, as wide as the rank.
    """
    rounding = 3e-14 * (len(matrix) + 30) * max(matrix.diagonal().max(), 1)
    if matrix.diagonal().max() <= rounding:  # LAPACK accepts any positive first pivot
        return np.arange(len(matrix)), matrix[:, :0]
    upper, order, rank, _ = dpstrf(matrix.T, tol=rounding, overwrite_a=True)
    return order - 1, upper.T[:, :rank]
