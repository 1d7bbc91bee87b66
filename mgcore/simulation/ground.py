"""`ground_state`: the stationary frequencies of a finite draw, with no dynamics.

A score's mean velocity is minus the slope of the convex function

    E(f) = Σ_assets weight × [ (1/2N) Σ_μ (Σ a^μ f)² + α Σ ε f ],

and agents use only their fastest options. So stationary frequencies minimise E. Past the
transition many do, and a second convex problem finds the one that a large bias or a large
temperature selects.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mgcore import checks, machine, parallel
from mgcore.checks import Seed
from mgcore.game import Game
from mgcore.parallel import Tick
from mgcore.simulation import active_set, energy, interior
from mgcore.simulation.draw import Draw, Layout
from mgcore.simulation.outcome import Outcome, combine, statistics
from mgcore.simulation.simplices import Problem

LARGEST_GAP = 1e-5  # of weight × α; rounding tiny frequencies to 0 can cost a hundredth of this
FEW_PATTERNS = 80  # with no more, guessing the options in use saves no time
SHARP = 1e3  # a larger ratio of bias to temperature goes by way of the linear programme


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class GroundState(Outcome):
    """An `Outcome` of the minimisation.

    Attributes:
        gap: The certificate of optimality: in every sample, E/N is within this of its minimum.
        unique: Whether each sample has just one minimiser. If not, `H` is that of all, and
            `phi`, `c` and `frequencies` belong to the one that `bias` and `temperature` select.
        flat_directions: The dimension of the set of minimisers, for each sample.
    """

    gap: float
    unique: bool
    flat_directions: np.ndarray

    headline = ("N", "P", "phi", "c", "H", "trade", "gap", "unique")


def _selected(
    ties: Problem, x: np.ndarray, favoured: np.ndarray, ratio: float, tick: Tick
) -> np.ndarray:
    """Among the points with the bids of x, the best in ratio × Σ favoured x + entropy."""
    cost = -np.sign(ratio) * favoured
    if abs(ratio) > SHARP:
        # The reduced costs of the linear programme rank those points just as the reward does.
        # They are exactly 0 on its solutions, so no ratio can drown the entropy in rounding.
        corner, cost = interior.minimise(replace(ties, cost=cost), x, tick)
        if np.isinf(ratio):
            used = corner > 0
            left = ties.face(used).same_bids(corner[used], tick)
            if left.freedom:
                corner[used] = _selected(left, corner[used], favoured[used], 0.0, tick)
            return corner
    softened = replace(ties, cost=min(abs(ratio), 1e12) * cost, temperature=1.0)
    return interior.minimise(softened, x, tick)[0]


def _minimiser(
    problem: Problem, favoured: np.ndarray, ratio: float | None, tick: Tick
) -> tuple[np.ndarray, int]:
    """The selected minimiser, and the dimension of the set of them."""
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


def _sample(draw: Draw, ratio: float | None, tick: Tick) -> dict[str, Any]:
    layout = draw.layout
    columns, simplex, f = energy.variables(layout)
    gap, flat = 0.0, 0
    if len(columns):
        problem = energy.problem(draw, columns, simplex, f, tick)
        x, flat = _minimiser(problem, np.diff(simplex, prepend=-1), ratio, tick)
        gap = problem.excess(problem.gradient(x)) @ x / layout.N
        if not gap <= LARGEST_GAP * problem.scale.max():
            raise checks.ConvergenceError(f"the ground state is only within {gap:.1e} of optimal")
        f[columns] = x
    return statistics(layout, f[:-1], energy.bids(draw, f)) | {"gap": gap, "flat": flat}


@checks.explains_memory
def ground_state(
    game: Game,
    N: int | None = None,
    samples: int = 8,
    rng: Seed = None,
    workers: int | None = None,
    *,
    P: int | None = None,
    bias: float = 0.0,
    temperature: float = 1.0,
    progress: bool = True,
) -> GroundState:
    """The exact stationary frequencies of finite draws, by convex minimisation.

    The arguments are those of `simulate`, and one seed draws the same strategies in both.
    Time grows as the cube of the size, and memory as its square.

    Among many minimisers, it returns the one with the most of bias × f₀ + temperature × entropy,
    summed over agents. Abstention is an outcome in that entropy, and only the ratio of the two
    keywords matters. With no temperature, the entropy only breaks ties. With one, every option
    that any minimiser uses has a positive frequency, and counts in `phi` however small that is.

    Raises:
        ValueError: If `bias` and `temperature` are both 0, and a draw has many minimisers.
    """
    layout, samples = Layout.of(game, N, P), checks.count("samples", samples, 1, 1e9)
    seed = checks.entropy(rng)
    bias, temperature = checks.bias(bias), checks.temperature(temperature)
    ratio = bias / temperature if temperature else bias * np.inf if bias else None
    workers = parallel.workers_that_fit(
        workers,
        f"The ground state of N = {layout.N:,} agents, with {samples:,} samples,",
        energy.working_memory(layout),
        samples * (16.0 * layout.N * game.width + 2000),
        "Use a smaller N, or simulate: its memory grows far more slowly.",
    )
    with machine.one_blas_thread():
        found = parallel.map_samples(
            lambda sample, tick: _sample(Draw.of(layout, seed, sample), ratio, tick),
            samples,
            workers,
            "ground state",
            progress,
        )
    flat = np.array([sample["flat"] for sample in found])
    return GroundState(
        **combine(layout, found, ["c", "H", "trade"]),
        _seed=seed,
        gap=float(max(sample["gap"] for sample in found)),
        unique=not flat.any(),
        flat_directions=flat,
    )
