"""The optimiser behind `ground_state`: convex quadratic problems over many simplices.

Its matrices have a row for each pattern, where a general solver has one for each frequency. That
makes it far faster, and it can select among many minimisers. test_ground_state.py holds it
to SciPy's general solvers and to the theory, and test_simulate.py to the batch game.
"""

from dataclasses import replace

import numpy as np

from mgcore.parallel import Tick
from mgcore.simulation.convex import active_set, interior
from mgcore.simulation.convex.problem import Problem
from mgcore.simulation.convex.tables import Market, quadratic, working_memory  # noqa: F401

FEW_PATTERNS = 80  # with no more, guessing the options in use saves no time
SHARP = 1e3  # a larger ratio of bias to temperature goes by way of the linear programme


def _selected(
    ties: Problem, x: np.ndarray, favoured: np.ndarray, ratio: float, tick: Tick
) -> np.ndarray:
    """Among the points with the bids of x, the best in ratio × Σ favoured x + entropy."""
    cost = -np.sign(ratio) * favoured
    if abs(ratio) > SHARP:
        # Solve the linear programme first. Its reduced costs, the forces that hold variables at
        # 0, rank those points just as the reward does. They are exactly 0 on its solutions, so
        # no ratio can drown the entropy in rounding.
        corner, cost = interior.minimise(replace(ties, cost=cost), x, tick)
        if np.isinf(ratio):
            used = corner > 0
            left = ties.face(used).same_bids(corner[used], tick)
            if left.freedom:
                corner[used] = _selected(left, corner[used], favoured[used], 0.0, tick)
            return corner
    softened = replace(ties, cost=min(abs(ratio), 1e12) * cost, temperature=1.0)
    return interior.minimise(softened, x, tick)[0]


def minimise(
    problem: Problem, favoured: np.ndarray, ratio: float | None, tick: Tick
) -> tuple[np.ndarray, int]:
    """A minimiser, and the dimension of the set of them.

    Among many, it is the one with the most of ratio × Σ favoured x + entropy.
    """
    start = problem.normalised(np.ones(len(favoured)))
    if len(problem.offset) > FEW_PATTERNS:
        x = active_set.minimise(problem, start, tick)
        if x is not None:
            return x, 0
    x = interior.minimise(problem, start, tick)[0]
    used = x > 0
    # Bids and gradients are the same at all minimisers, so these are all of them.
    ties = problem.face(used).same_bids(x[used], tick)
    if ties.freedom:
        if ratio is None:
            raise ValueError(
                "bias and temperature must not both be 0 for this game: a draw has many "
                "minimisers, and nothing chooses among them. temperature=1 gives the one of "
                "greatest entropy; simulate shows where play goes from a flat start."
            )
        x[used] = _selected(ties, x[used], favoured[used], ratio, tick)
    return x, ties.freedom
