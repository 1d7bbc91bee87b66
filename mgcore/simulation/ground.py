"""`ground_state`: the ergodic frequencies of a finite draw, with no dynamics.

A score's mean velocity is minus the slope of the convex function

    E(f) = Σ_assets weight × [ (1/2N) Σ_μ (Σ a^μ f)² + α Σ ε f ],

and agents use only their fastest options. So stationary frequencies minimise E.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from mgcore import checks, machine, parallel
from mgcore.checks import Seed
from mgcore.game import Game
from mgcore.simulation import simplices
from mgcore.simulation.draw import Draw, Layout
from mgcore.simulation.outcome import Outcome, combine, statistics

LARGEST_GAP = 1e-5  # of weight × α; rounding tiny frequencies to 0 can cost a hundredth of this
IDLE = -1  # the column of abstention


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class GroundState(Outcome):
    """An `Outcome` of the minimisation.

    Attributes:
        gap: The certificate of optimality: in every sample, E/N is within this of its minimum.
        unique: Whether each sample has just one minimiser. If not, `H` is still exact, but
            `phi`, `c` and `frequencies` belong to one in the interior of the set of minimisers,
            which the dynamics need not reach.
        flat_directions: The dimension of that set, for each sample.
    """

    gap: float
    unique: bool
    flat_directions: np.ndarray

    headline = ("N", "P", "phi", "c", "H", "trade", "gap", "unique")


def _variables(layout: Layout) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The column and the simplex of each variable, and f with only the producers in it."""
    fixed = np.zeros(layout.columns + 1)
    choices: list[np.ndarray] = []
    for menu in layout.game.menus:
        slots = layout.slots[menu.group][:, menu.columns]
        if menu.forced:
            fixed[slots] = 1
        else:
            choices.extend(np.pad(slots, [(0, 0), (0, menu.abstain)], constant_values=IDLE))
    simplex = np.repeat(np.arange(len(choices)), np.array([len(c) for c in choices], int))
    return np.concatenate([np.zeros(0, int), *choices]), simplex, fixed


def _problem(draw: Draw, actions: list[np.ndarray], *variables: np.ndarray) -> simplices.Problem:
    layout, (columns, simplex, fixed) = draw.layout, variables
    Q, pull, fees = np.zeros((len(columns), len(columns))), *np.zeros((2, len(columns)))
    for a, own, weight, P in zip(actions, layout.spans, layout.game.weights, layout.P):
        here = np.flatnonzero((own.start <= columns) & (columns < own.stop))
        free = a[:, columns[here] - own.start]
        Q[np.ix_(here, here)] = (free.T @ free) * np.float64(weight / layout.N)
        pull[here] = (a @ fixed[own]) @ free * (weight / layout.N)
        fees[here] = weight * P / layout.N * draw.epsilon[columns[here]]
    problem = simplices.Problem(Q, pull, simplex)
    # Only differences of fees matter, and those only up to what the market could ever repay.
    most = problem.each(
        np.maximum, 2 * np.sqrt(Q.diagonal()) * np.sqrt(Q.diagonal()).sum() + 2 * np.abs(pull)
    )
    pull += np.minimum(fees - problem.each(np.minimum, fees), 2 * most)
    return problem


def _sample(draw: Draw, tick: parallel.Tick) -> dict[str, Any]:
    layout, game = draw.layout, draw.layout.game
    actions = [draw.actions(asset).astype(np.float32) for asset in range(game.K)]
    columns, simplex, f = _variables(layout)
    gap, flat = 0.0, 0
    if len(columns):
        problem = _problem(draw, actions, columns, simplex, f)
        x = simplices.minimise(problem, tick)
        gap, flat = problem.excess(x) @ x / layout.N, problem.flat_directions(x)
        if not gap <= LARGEST_GAP * problem.Q.max():
            raise checks.ConvergenceError(f"the ground state is only within {gap:.1e} of optimal")
        f[columns] = x
    mean_bids = [a @ f[own] for a, own in zip(actions, layout.spans)]
    return statistics(layout, f[:-1], mean_bids) | {"gap": gap, "flat": flat}


def ground_state(
    game: Game,
    N: int | None = None,
    samples: int = 8,
    rng: Seed = None,
    workers: int | None = None,
    *,
    P: int | None = None,
    progress: bool = True,
) -> GroundState:
    """The exact stationary frequencies of finite draws, by convex minimisation.

    The arguments are those of `simulate`, and one seed draws the same strategies in both.
    Time grows as the cube of the number of options of all agents, and memory as its square.
    """
    layout, samples = Layout.of(game, N, P), checks.count("samples", samples, 1, 1e9)
    seed = checks.entropy(rng)
    size = sum(
        layout.sizes[menu.group] * (len(menu.options) + menu.abstain)
        for menu in game.menus
        if not menu.forced
    )
    workers = parallel.workers_that_fit(
        workers,
        f"The ground state of N = {layout.N:,} agents, with {samples:,} samples,",
        40.0 * size**2 + 18.0 * layout.entries + 200 * layout.columns,
        samples * (16.0 * layout.N * game.width + 2000),
        "Use a smaller N, or simulate: its memory grows far more slowly.",
    )
    with machine.one_blas_thread():
        found = parallel.map_samples(
            lambda sample, tick: _sample(Draw.of(layout, seed, sample), tick),
            samples,
            workers,
            "ground state",
            progress,
        )
    flat = np.array([sample["flat"] for sample in found])
    return GroundState(
        **combine(layout, found, ["c", "H", "trade"]),
        gap=float(max(sample["gap"] for sample in found)),
        unique=not flat.any(),
        flat_directions=flat,
    )
