"""Solve any `Problem` by a primal-dual interior-point method.

It takes some twenty Cholesky factorisations in either phase of the game, where first-order
methods slow down without bound near the transition. If there are many minimisers it ends in
their interior, so it uses every option that any of them uses.

x has the frequencies, and z the multipliers that keep each from turning negative. The *prices* are
the multipliers of the constraints, one for each pattern.
"""

from collections.abc import Callable

import numpy as np

from mgcore.checks import ConvergenceError
from mgcore.parallel import Tick
from mgcore.simulation.convex import cholesky
from mgcore.simulation.convex.problem import LEAST, Problem

BOLD_ITERATIONS, MAX_ITERATIONS = 40, 400  # the bold ones are by Mehrotra's predictor-corrector
# A stiffness in flat directions. It shortens steps and moves no solution, and it keeps them from
# magnifying rounding. Constraints need more: their prices may still move when x is at rest.
DAMPING, CONSTRAINED_DAMPING = 1e-12, 1e-9
Array = np.ndarray
Steps = Callable[[Array | float], tuple[Array, Array, Array]]


def _gradient(problem: Problem, x: Array, prices: Array) -> Array:
    if not problem.constrained:
        return problem.gradient(x)
    return problem.cost + problem.charges(prices) + problem.temperature * np.log(x)


def _newton(problem: Problem, x: Array, z: Array, prices: Array, tick: Tick) -> Steps:
    """Factorise once. The result maps a target for x × z to the steps of x, z and the prices."""
    damping = CONSTRAINED_DAMPING if problem.constrained else DAMPING * problem.scale
    softness = 1 / ((z + problem.temperature) / x + damping)
    shares, softest = problem.normalised(softness), problem.largest(softness)
    # Eliminating x leaves the Schur complement: a system with a row for each pattern.
    matrix = problem.covariance(softness, tick)
    diagonal = matrix.reshape(-1)[:: len(matrix) + 1]
    diagonal += 1e-13 * diagonal + 1e-100 if problem.constrained else 1 / problem.weights
    cholesky.factorise(matrix, tick)
    gradient = _gradient(problem, x, prices)
    gradient -= gradient[softest]
    violation = problem.bids(x) + problem.offset if problem.constrained else 0

    def response(force: Array) -> Array:
        """The step of x that a force causes, within the simplices and at fixed prices."""
        force = force - force[softest]  # or that softness would magnify the rounding of the mean
        return softness * (force - problem.each(np.add, shares * force))

    def steps(target: Array | float) -> tuple[Array, Array, Array]:
        push = target / x
        force = push - gradient
        change = cholesky.solve(matrix, problem.bids(response(force)) + violation)
        dx = response(force - problem.charges(change))
        return dx, push - z - z / x * dx, change

    return steps


def _reach(x: Array, dx: Array, z: Array, dz: Array, limit: float = 1.0) -> float:
    """The longest step, up to 1/limit, that keeps x and z from turning negative."""
    return -1 / np.minimum.reduce(np.minimum(dx / x, dz / z), initial=-limit)


def _follow(problem: Problem, x: Array, tick: Tick) -> tuple[Array, Array, Array]:
    """Follow the central path from x to its end. There z is what holds each variable at 0."""
    # Stiffnesses may differ by many orders, so each variable has its own goal for x × z.
    scale, prices = problem.scale, np.zeros(len(problem.offset))
    goal = 1e-10 if problem.temperature else 2e-15
    excess = problem.excess(problem.cost if problem.constrained else problem.gradient(x))
    z = excess + problem.each(np.maximum, excess + scale * (goal if problem.temperature else 1))
    moved = np.inf
    for iteration in range(MAX_ITERATIONS):
        products = x * z / scale
        if products.max() < goal and (moved < 1e-7 or not problem.temperature):
            return problem.normalised(x), z, prices
        tick(1 / 40)
        steps, now = _newton(problem, x, z, prices, tick), products.sum() / len(x)
        if now < goal and problem.temperature:  # the entropy is its own barrier
            target, caution = goal / 10, 0.995
        elif iteration < BOLD_ITERATIONS:
            # Mehrotra's rule: a trial step shows how far to aim, and what the curvature adds.
            dx, dz, _ = steps(0.0)
            length = _reach(x, dx, z, dz)
            hoped = (x + length * dx) @ ((z + length * dz) / scale) / len(x)
            aim = max(max((hoped / now) ** 3, 1e-5) * now, goal / 10)
            target = scale * aim - length * dx * dz
            caution = 1 - min(max(hoped / now, 1e-4), 5e-3)
        else:  # that rule can cycle, and staying near the central path cannot
            target, caution = scale * max(0.3 * now, goal / 10), 0.9
        dx, dz, change = steps(target)
        del steps  # one matrix at a time
        length = caution * _reach(x, dx, z, dz, caution)
        x, z, prices = x + length * dx, z + length * dz, prices + length * change
        moved = np.abs(dx).max()
    raise ConvergenceError(f"the ground state was not found in {MAX_ITERATIONS} iterations")


def minimise(problem: Problem, x: Array, tick: Tick) -> tuple[Array, Array]:
    """A minimiser that is 0 only where all of them are, and the force that holds it there.

    The start x is positive, and meets the constraints if there are any.
    """
    x, z, prices = _follow(problem, x, tick)
    if problem.temperature:
        return x, z
    used = x > LEAST
    doubtful = used & (x < 1e-3)
    if doubtful.any():
        # A variable that ends at 0 with no force on it gets there only as √(x z). What gives
        # it away is that each Newton step still halves it.
        used &= ~doubtful | (_newton(problem, x, z, prices, tick)(0.0)[0] > -x / 4)
    if not problem.constrained and (x * ~used).max() > LEAST / 10:
        face = problem.face(used)
        x[used] = minimise(face, face.normalised(x[used]), tick)[0]
    return problem.normalised(x * used), z * ~used
