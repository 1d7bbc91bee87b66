"""The root of the stationary equations, by pseudo-transient continuation.

Newton's method fails here, because near a transition the equations hardly depend on the common
scale of the slacks. So we follow their stable flow by implicit steps, which lengthen until they
are Newton's. A point holds the logarithms of the noises, and then those of the slacks.
"""

import math
from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from mgcore.checks import ConvergenceError
from mgcore.theory.numerics.panels import TOLERANCE

BARRIER = 1e-26  # the slack past a transition is about this, over the load's excess
MAX_STEPS = 800
# The trust radius bounds a step in any logarithm. It follows the *mismatch*: how far the true
# equations would have moved the end of a step from where the linear ones put it, over its length.
FIRST_RADIUS, LARGEST_RADIUS = 2.0, 30.0
LEAST_RADIUS = 1e-13  # below this, a step is lost in rounding
GOOD_MISMATCH = 0.3  # below this the radius grows
WORST_MISMATCH = 0.8  # above this the step is taken back, and the radius shrinks
EXACT = 1e-12  # a residual at which to stop
STALL = 2e-11  # what more to accept, times the squared number of steps that made no progress
NEAR = 0.01  # with a smaller residual or radius, minor assets join the implicit step again
LEAST_GROWTH = 1e-8  # a smaller rate is within the Jacobian's error, and would only slow the steps


class Equations(NamedTuple):
    """The stationary equations at one point.

    Attributes:
        residual: Without the barrier. There are 2K, like the unknowns.
        jacobian: Its derivatives, as (equation, unknown).
        significance: The factor on each residual when the error is judged.
        minor: Which unknowns belong to an asset with too little trade to affect the others.
        substitution: For those, the step that solves their equations if nothing else changes.
        tolerance: That of the quadrature behind them.
    """

    residual: np.ndarray
    jacobian: np.ndarray
    significance: np.ndarray
    minor: np.ndarray
    substitution: np.ndarray
    tolerance: float


def _barrier(point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The term log(1 + BARRIER/slack) in the slacks' residuals, and its derivative."""
    depth = math.log(BARRIER) - point
    depth[: len(point) // 2] = -np.inf
    height = np.logaddexp(0, depth)
    return height, np.expm1(-height)


def _solve(matrix: np.ndarray, vector: np.ndarray) -> np.ndarray:
    """Straight from LAPACK: for so few unknowns, NumPy's checks take longer than the work."""
    *_, solution, singular = lapack.dgesv(matrix, vector)
    if singular:
        raise ConvergenceError("the stationary equations have a singular Jacobian")
    return solution


def _tolerance_at(error: float) -> float:
    """The accuracy of the quadrature that Newton's method needs next, at this residual."""
    return min(max(0.1 * error**2, TOLERANCE), 1e-3)


def _backward_euler(
    point: np.ndarray, residual: np.ndarray, smooth: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Solve smooth @ step = residual + barrier(point + step). Return the step and its matrix."""
    step = _solve(smooth, residual)
    if min(point.min(), (point + step).min()) > math.log(1e16 * BARRIER):
        return step, smooth  # the barrier is below the rounding
    # Only the barrier is not linear here, and Newton's method deals with it.
    step = np.zeros_like(point)
    height, slope = _barrier(point)
    for _ in range(60):
        matrix = smooth - np.diag(slope)
        change = _solve(matrix, residual + height - smooth @ step)
        step += change
        expected = height + slope * change
        height, slope = _barrier(point + step)
        if np.abs(height - expected).max() < 1e-13:
            break
    return step, matrix


@cache
def _inertia(size: int) -> np.ndarray:
    """The flow moves log(noise) by its residual, and log(slack × noise) by the other."""
    return np.eye(size) + np.eye(size, k=-size // 2)


def _implicit_step(
    point: np.ndarray, residual: np.ndarray, jacobian: np.ndarray, radius: float
) -> tuple[np.ndarray, np.ndarray]:
    """The longest step of the flow within `radius`. The *friction* is 1 over its time."""
    inertia, (height, slope) = _inertia(len(point)), _barrier(point)
    rates = _solve(inertia, jacobian + np.diag(slope))
    growth = lapack.dgeev(rates, compute_vl=0, compute_vr=0)[0].max()  # of the eigenvalues
    # An implicit step runs against the flow unless the friction exceeds every rate of growth.
    friction = 2 * growth if growth > LEAST_GROWTH else 1e-14
    # Some friction remains, since a rate within the Jacobian's error could do that too.
    speed = np.abs(residual + height).max()
    friction = max(friction, 1e-3 * speed / radius)
    for _ in range(MAX_STEPS):
        step, matrix = _backward_euler(point, residual, friction * inertia - jacobian)
        excess = np.abs(step).max() / radius
        if excess <= 1:
            return step, matrix
        friction = max(friction * min(max(excess, 2), 100), 0.01 * speed / radius)
    raise ConvergenceError("the stationary equations gave no usable step")


def follow_flow(
    equations: Callable[[np.ndarray, float], Equations], point: np.ndarray
) -> Iterator[np.ndarray]:
    """Yield each point on the way. The last is the root.

    `equations` takes a point, and the tolerance that the quadrature must meet there.
    """
    here = equations(point, _tolerance_at(1))
    radius, previous, stalls = FIRST_RADIUS, np.inf, 0
    for _ in range(MAX_STEPS):
        yield point
        error = np.abs(here.significance * (here.residual + _barrier(point)[0])).max()
        wanted = _tolerance_at(min(error, radius))
        if here.tolerance > max(min(error, radius) / 10, TOLERANCE):  # too rough to judge by
            here = equations(point, wanted)
            continue
        # Within the quadrature's own tolerance, its rounding decides when progress ends.
        stalls += previous / 2 < error < TOLERANCE
        if error < min(EXACT + STALL * stalls**2, TOLERANCE):
            return
        previous = error

        # An asset with almost no trade has very steep equations, which would force tiny steps on
        # all the others. Update it by substitution, and leave it out of the implicit step.
        apart = min(error, radius) >= NEAR and here.minor.any() and not here.minor.all()
        major = ~here.minor if apart else slice(None)
        residual, jacobian = here.residual[major], here.jacobian[major][:, major]
        step, matrix = _implicit_step(point[major], residual, jacobian, radius)
        target = point + here.substitution
        target[major] = point[major] + step

        trial = equations(target, wanted)
        unforeseen = here.significance[major] * (trial.residual[major] - residual - jacobian @ step)
        mismatch = np.abs(_solve(matrix, unforeseen)).max() / np.abs(target - point).max()
        length = np.abs(step).max()
        if mismatch < GOOD_MISMATCH:
            radius = min(max(radius, 3 * length), LARGEST_RADIUS)
        if mismatch < WORST_MISMATCH:
            point, here = target, trial
        else:
            radius = length / 3
        if radius < LEAST_RADIUS and error >= TOLERANCE:
            break
    raise ConvergenceError(
        f"the stationary equations did not converge: the residual is {error:.1e}"
    )
