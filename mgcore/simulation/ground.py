"""`ground_state`: the ergodic frequencies of a finite draw, with no dynamics.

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
from mgcore.simulation import active_set, interior, triangles
from mgcore.simulation.draw import Draw, Layout, unpack
from mgcore.simulation.outcome import Outcome, combine, statistics
from mgcore.simulation.simplices import BLOCK, Problem
from mgcore.simulation.triangles import pieces

LARGEST_GAP = 1e-5  # of weight × α; rounding tiny frequencies to 0 can cost a hundredth of this
IDLE = -1  # the column of abstention
SMALL = 2**19  # a table with no more entries is kept as floats, and not as bytes
FEW_PATTERNS = 80  # with no more, guessing the options in use saves no time
SHARP = 1e3  # a larger ratio of bias to temperature goes by way of the linear programme


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class GroundState(Outcome):
    """An `Outcome` of the minimisation.

    Attributes:
        gap: The certificate of optimality: in every sample, E/N is within this of its minimum.
        unique: Whether each sample has just one minimiser. If not, `H` is that of all, and
            `phi`, `c` and `frequencies` belong to the one that `bias` and `temperature` select.
        flat_directions: The dimension of that set, for each sample.
    """

    gap: float
    unique: bool
    flat_directions: np.ndarray

    headline = ("N", "P", "phi", "c", "H", "trade", "gap", "unique")


def _variables(layout: Layout) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The column and the simplex of each variable, and f with only the producers in it."""
    fixed = np.zeros(layout.columns + 1)
    columns, sizes = [np.zeros(0, int)], [np.zeros(0, int)]
    for menu in layout.game.menus:
        slots = layout.slots[menu.group][:, menu.columns]
        if menu.forced:
            fixed[slots] = 1
        else:
            columns.append(np.hstack([slots, np.full((len(slots), int(menu.abstain)), IDLE)]))
            sizes.append(np.full(len(slots), len(menu.options) + menu.abstain))
    size = np.concatenate(sizes)
    return np.concatenate(columns, axis=None), np.repeat(np.arange(len(size)), size), fixed


def _bids(draw: Draw, f: np.ndarray) -> list[np.ndarray]:
    """Σ a f for each pattern of each asset."""
    return [
        np.concatenate([(2.0 * unpack(bits[rows]) - 1) @ f[own] for rows in pieces(len(bits), 64)])
        for bits, own in zip(draw.tables, draw.layout.spans)
    ]


def _compressed(table: np.ndarray, offset: np.ndarray, tick: Tick) -> tuple[np.ndarray, np.ndarray]:
    """An equivalent with no more patterns than rows: E depends on their products alone."""
    matrix = np.zeros((len(table) + 1,) * 2)
    for block in pieces(len(offset), BLOCK):
        triangles.add_products(matrix[:-1, :-1], table[:, block].astype(np.float32), tick)
        matrix[-1] += np.vstack([table[:, block], offset[block]]) @ offset[block]
    size = np.sqrt(max(matrix[-1, -1] / len(offset), 1))  # so that its rounding is like theirs
    matrix[-1] /= size
    matrix[-1, -1] /= size
    order, factor = triangles.pivoted(matrix)
    for row in range(factor.shape[1]):
        factor[row, row + 1 :] = 0
    factor = factor[np.argsort(order)]
    return factor[:-1], size * factor[-1]


def _problem(draw: Draw, tick: Tick, *variables: np.ndarray) -> Problem:
    layout, (columns, simplex, fixed) = draw.layout, variables
    fees, parts, offsets = np.zeros(len(columns)), [], []
    for asset, offset in enumerate(_bids(draw, fixed)):
        own, weight = layout.spans[asset], layout.game.weights[asset] / layout.N
        here = np.flatnonzero((own.start <= columns) & (columns < own.stop))
        fees[here] = weight * len(offset) * draw.epsilon[columns[here]]
        part = np.empty((len(here), len(offset)), np.int8)
        for block in pieces(len(offset)):
            bits = unpack(draw.tables[asset][block]).take(columns[here] - own.start, axis=1)
            part[:, block] = (2 * bits.view(np.int8) - 1).T
        if len(offset) > len(here) + 1:
            part, offset = _compressed(part, offset, tick)
        parts.append((here, part))
        offsets.append(offset)
    offset = np.concatenate(offsets)
    weights = np.repeat(layout.game.weights, [len(each) for each in offsets]) / layout.N
    floats = len(columns) * len(offset) <= SMALL or any(part.dtype == float for _, part in parts)
    table, first = np.zeros((len(columns), len(offset)), float if floats else np.int8), 0
    for here, part in parts:
        table[here, first : first + part.shape[1]] = part
        first += part.shape[1]
    problem = Problem(table, offset, weights, fees, simplex)
    # Only differences of fees matter, and those only up to what the market could ever repay.
    lengths = np.sqrt(problem.scale)
    most = problem.each(np.maximum, lengths) * (lengths.sum() + np.sqrt(weights @ offset**2))
    fees[:] = np.minimum(problem.excess(fees), 4 * most)
    return problem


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
    columns, simplex, f = _variables(layout)
    gap, flat = 0.0, 0
    if len(columns):
        problem = _problem(draw, tick, columns, simplex, f)
        x, flat = _minimiser(problem, np.diff(simplex, prepend=-1), ratio, tick)
        gap = problem.excess(problem.gradient(x)) @ x / layout.N
        if not gap <= LARGEST_GAP * problem.scale.max():
            raise checks.ConvergenceError(f"the ground state is only within {gap:.1e} of optimal")
        f[columns] = x
    return statistics(layout, f[:-1], _bids(draw, f)) | {"gap": gap, "flat": flat}


def _working_memory(layout: Layout) -> float:
    """Bytes for one sample, if it takes the slowest route."""
    variables, options = 0, np.zeros(layout.game.K)
    for menu in layout.game.menus:
        if not menu.forced:
            variables += layout.sizes[menu.group] * (len(menu.options) + menu.abstain)
            np.add.at(options, [option.asset for option in menu.options], layout.sizes[menu.group])
    kept = np.minimum(layout.P, options + 1)
    entry = 8 if np.any(kept < layout.P) or variables * kept.sum() <= SMALL else 1
    tables = 3 * entry * variables * kept.sum() + layout.entries / 8
    building = options @ np.where(kept < layout.P, layout.P, 0)
    blocks = 12 * BLOCK * (3 * kept.sum() + variables * (entry > 1)) + 1200 * layout.columns
    tables += 4 * min(variables * kept.sum(), active_set.SINGLE)
    return tables + building + 8 * kept.sum() ** 2 + blocks + 40 * sum(layout.P)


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
        _working_memory(layout),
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
