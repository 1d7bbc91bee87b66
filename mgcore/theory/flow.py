"""The root of the stationary equations, by pseudo-transient continuation.

Newton's method fails here, because near a transition the equations hardly depend on the common
scale of the slacks. So we follow their stable flow by implicit steps, which lengthen until they
are Newton's. A point holds the logarithms of the noises, and then those of the slacks.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from mgcore.checks import ConvergenceError
from mgcore.theory.inversion import TOLERANCE, tolerance_at

BARRIER = 1e-26
MAX_STEPS = 800


class Equations(NamedTuple):
    """The stationary equations at one point.

    Attributes:
        residual: Without the barrier.
        jacobian: Its derivatives.
        weights: How much of each residual is significant.
        minor: Which unknowns belong to an asset with too little trade to affect the others.
        substitution: For those, the step that solves their equations if nothing else changes.
    """

    residual: np.ndarray
    jacobian: np.ndarray
    weights: np.ndarray
    minor: np.ndarray
    substitution: np.ndarray


def _barrier(point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The barrier's part of the residuals, and its derivative."""
    depth = np.log(BARRIER) - point
    depth[: len(point) // 2] = -np.inf
    return np.logaddexp(0, depth), -expit(depth)


def _implicit_step(
    point: np.ndarray, residual: np.ndarray, jacobian: np.ndarray, radius: float
) -> tuple[np.ndarray, np.ndarray]:
    """The longest backward Euler step of the saddle flow within `radius`, and its matrix."""
    # The flow moves log s by its residual, and log(q s) by the other.
    inertia = np.eye(len(point)) + np.eye(len(point), k=-len(point) // 2)
    growth = np.linalg.eigvals(np.linalg.solve(inertia, jacobian + np.diag(_barrier(point)[1])))
    # A growth rate within the Jacobian's error is none, and would only slow the steps.
    friction = 2 * growth.real.max() if growth.real.max() > 1e-8 else 1e-14
    # Yet without any friction, such a rate would turn a long step against the flow.
    speed = np.abs(residual + _barrier(point)[0]).max()
    friction = max(friction, 1e-3 * speed / radius)
    for _ in range(MAX_STEPS):
        step = np.zeros_like(point)
        for _ in range(60):
            height, slope = _barrier(point + step)
            smooth = friction * inertia - jacobian
            matrix = smooth - np.diag(slope)
            change = np.linalg.solve(matrix, residual + height - smooth @ step)
            step += change
            if np.abs(_barrier(point + step)[0] - height - slope * change).max() < 1e-13:
                break
        excess = np.abs(step).max() / radius
        if excess <= 1:
            return step, matrix
        friction = max(friction * min(max(excess, 2), 100), 0.01 * speed / radius)
    raise ConvergenceError("the stationary equations gave no usable step")


def follow_flow(
    equations: Callable[[np.ndarray, float], Equations], point: np.ndarray
) -> Iterator[np.ndarray]:
    """Yield each point on the way. The last is the root.

    `equations` takes a point, and the tolerance of the quadrature there.
    """
    tolerance = tolerance_at(1)
    here = equations(point, tolerance)
    radius, previous, stalls = 2.0, np.inf, 0
    for _ in range(MAX_STEPS):
        yield point
        error = np.abs(here.weights * (here.residual + _barrier(point)[0])).max()
        wanted = tolerance_at(min(error, radius))
        if tolerance > max(min(error, radius) / 10, TOLERANCE):
            here, tolerance = equations(point, wanted), wanted
            continue
        # Within the quadrature's own tolerance, its rounding decides when progress ends.
        stalls += previous / 2 < error < TOLERANCE
        if error < 1e-12 + 2e-11 * stalls**2 and error < TOLERANCE:
            return
        previous = error
        # A minor asset lives on Gaussian tails, whose steepness would hold back every step.
        major = ~here.minor | (error < 0.01 or radius < 0.01 or here.minor.all())
        residual, jacobian = here.residual[major], here.jacobian[major][:, major]
        step, matrix = _implicit_step(point[major], residual, jacobian, radius)
        target = point + here.substitution
        target[major] = point[major] + step
        trial = equations(target, wanted)
        surprise = here.weights[major] * (trial.residual[major] - residual - jacobian @ step)
        length = np.abs(target - point).max()
        mismatch = np.abs(np.linalg.solve(matrix, surprise)).max() / length
        length = np.abs(step).max()
        if mismatch < 0.8:
            point, here, tolerance = target, trial, wanted
            radius = min(max(radius, 3 * length), 30) if mismatch < 0.3 else radius
        else:
            radius = length / 3
        if radius < 1e-13 and error >= TOLERANCE:
            break
    raise ConvergenceError(
        f"the stationary equations did not converge: the residual is {error:.1e}"
    )
