"""The root of the stationary equations, by pseudo-transient continuation.

Newton's method fails here, because near a transition the equations hardly depend on the common
scale of the slacks. So we follow their stable flow by implicit steps, which lengthen until they
are Newton's. A point holds the logarithms of the noises, and then those of the slacks.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
from scipy.special import expit

from mgcore.checks import ConvergenceError
from mgcore.theory.convolution import TOLERANCE

BARRIER = 1e-26
HASTY_STEPS, MAX_STEPS = 60, 800

Equations = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


def _barrier(point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The barrier's part of the residuals, and its derivative."""
    depth = np.log(BARRIER) - point
    depth[: len(point) // 2] = -np.inf
    return np.logaddexp(0, depth), -expit(depth)


def _implicit_step(
    point: np.ndarray, residual: np.ndarray, jacobian: np.ndarray, radius: float, error: float
) -> tuple[np.ndarray, np.ndarray]:
    """The longest backward Euler step of the saddle flow within `radius`, and its matrix."""
    # The flow moves log s by its residual, and log(q s) by the other.
    inertia = np.eye(len(point)) + np.eye(len(point), k=-len(point) // 2)
    growth = np.linalg.eigvals(np.linalg.solve(inertia, jacobian + np.diag(_barrier(point)[1])))
    # A growth rate within the Jacobian's `error` is none, and would only slow the steps.
    friction = 2 * growth.real.max() if growth.real.max() > error else 1e-14
    for _ in range(MAX_STEPS):
        step = np.zeros_like(point)
        for _ in range(60):
            height, slope = _barrier(point + step)
            smooth = friction * inertia - jacobian
            matrix = smooth - np.diag(slope)
            change = np.linalg.solve(matrix, residual + height - smooth @ step)
            step += change
            if np.abs(_barrier(point + step)[0] - height - slope * change).max() < 1e-15:
                break
        excess = np.abs(step).max() / radius
        if excess <= 1:
            return step, matrix
        speed = np.abs(residual + _barrier(point)[0]).max()
        friction = max(friction * min(max(excess, 2), 100), 0.01 * speed / radius)
    raise ConvergenceError("the stationary equations gave no usable step")


def _jacobian(
    equations: Equations, point: np.ndarray, residual: np.ndarray, careful: bool
) -> np.ndarray:
    """By forward differences; or, for the rare valley too flat for those, by central ones."""
    probes = (3e-4 if careful else 1e-6) * np.eye(len(point))
    probes[-1, len(point) // 2 :] = 1e-3  # the flat direction, which differences would lose
    changes = np.array([equations(point + probe)[0] for probe in probes]) - residual
    if careful:
        changes = (changes + residual - [equations(point - probe)[0] for probe in probes]) / 2
    return np.linalg.solve(probes, changes).T


def follow_flow(equations: Equations, point: np.ndarray) -> Iterator[np.ndarray]:
    """Yield each point on the way. The last is the root."""
    residual, weights = equations(point)
    radius, jacobian, fresh, previous, stalls = 2.0, None, False, np.inf, 0
    for count in range(MAX_STEPS):
        yield point
        careful = count >= HASTY_STEPS
        error = np.abs(weights * (residual + _barrier(point)[0])).max()
        # Within the quadrature's own tolerance, its rounding decides when progress ends.
        stalls += previous / 2 < error < TOLERANCE
        if error < 2e-14 + 2e-11 * stalls**2 and error < TOLERANCE:
            return
        previous = error
        if jacobian is None or (careful and not fresh):
            jacobian, fresh = _jacobian(equations, point, residual, careful), True
        step, matrix = _implicit_step(point, residual, jacobian, radius, 1e-8 if careful else 1e-4)
        trial, trial_weights = equations(point + step)
        surprise = trial - residual - jacobian @ step
        length = np.abs(step).max()
        mismatch = np.abs(np.linalg.solve(matrix, weights * surprise)).max() / length
        if mismatch < 0.8:
            jacobian = jacobian + np.outer(surprise, step) / (step @ step)
            point, residual, weights, fresh = point + step, trial, trial_weights, False
            radius = min(max(radius, 3 * length), 30) if mismatch < 0.3 else radius
        elif fresh:
            radius = length / 3
        else:
            jacobian = None
        if radius < 1e-13 and error >= TOLERANCE:
            break
    raise ConvergenceError(
        f"the stationary equations did not converge: the residual is {error:.1e}"
    )
