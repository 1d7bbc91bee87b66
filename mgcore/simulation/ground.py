"""`ground_state`: the stationary frequencies of a finite draw, with no dynamics.

A score's mean velocity is minus the slope of the convex function

    E(f) = Σ_assets weight × [ (1/2N) Σ_μ (Σ a^μ f)² + α Σ ε f ],

which is (2.5), and agents use only their fastest options. So stationary frequencies minimise E.
Past the transition many do, and a second convex problem, (7.4), finds the one that a large bias
or a large temperature selects.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mgcore import checks, machine, parallel
from mgcore.checks import Seed
from mgcore.game import Game
from mgcore.parallel import Tick
from mgcore.simulation import convex, hooks
from mgcore.simulation.draw import Draw, Layout
from mgcore.simulation.outcome import Averages, Outcome, averages, combine

IDLE = -1  # the column of abstention, which comes after all others and has no actions
LARGEST_GAP = 1e-5  # of weight × α; rounding tiny frequencies to 0 can cost a hundredth of this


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


class Minimum(NamedTuple):
    """What one sample gives."""

    frequencies: np.ndarray  # of each column
    averages: Averages
    gap: float
    flat_directions: int


def _unknowns(layout: Layout) -> tuple[np.ndarray, np.ndarray]:
    """The column of each unknown frequency, and its simplex: one for each agent's menu."""
    columns, sizes = [np.zeros(0, int)], []
    for menu, slots in zip(layout.game.menus, layout.menus):
        if not menu.forced:
            idle = np.full((len(slots), int(menu.abstain)), IDLE)
            columns.append(np.hstack([slots, idle]).ravel())
            sizes += [len(menu.options) + menu.abstain] * len(slots)
    return np.concatenate(columns), np.repeat(np.arange(len(sizes)), sizes)


def _markets(draw: Draw, columns: np.ndarray, producers: np.ndarray) -> Iterator[convex.Market]:
    """The first term of E, asset by asset. The producers' bids are a constant inside its square."""
    layout = draw.layout
    for asset, (weight, own) in enumerate(zip(layout.game.weights, layout.spans)):
        here = np.flatnonzero((own.start <= columns) & (columns < own.stop))
        actions = draw.actions(asset, columns[here]).T
        yield convex.Market(weight / layout.N, here, actions, draw.bids(asset, producers))


def _sample(draw: Draw, ratio: float | None, tick: Tick) -> Minimum:
    """Minimise E for one draw. `ratio` is that of the bias to the temperature."""
    layout, game = draw.layout, draw.layout.game
    f = np.zeros(layout.columns + 1)  # the frequency of each column, and last of IDLE
    for menu, slots in zip(game.menus, layout.menus):
        f[slots] = 1.0 if menu.forced else 0.0  # the producers; all else is unknown
    columns, simplex = _unknowns(layout)
    gap, flat = 0.0, 0
    if len(columns):
        fees = np.append(layout.spread(np.multiply(game.weights, game.alphas)) * draw.epsilon, 0)
        E = convex.quadratic(_markets(draw, columns, f), fees[columns], simplex, tick)
        is_option_0 = np.diff(simplex, prepend=-1)  # 1 where a new simplex begins
        x, flat = convex.minimise(E, is_option_0, ratio, tick)
        # E is convex, so it can fall by at most Σ f × (slope − the agent's least slope). That must
        # be small against `scale`, the curvature of E.
        gap = E.excess(E.gradient(x)) @ x / layout.N
        if not gap <= LARGEST_GAP * E.scale.max():
            raise checks.ConvergenceError(f"the ground state is only within {gap:.1e} of optimal")
        f[columns] = x
    mean_bids = [draw.bids(asset, f) for asset in range(game.K)]
    return Minimum(f[:IDLE], averages(layout, f, mean_bids), gap, flat)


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
    strategies: Any = None,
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

    >>> round(mg.ground_state(mg.canonical(1.0), N=200, rng=0).c, 1)
    0.8
    """
    layout, samples = Layout.of(game, N, P), checks.count("samples", samples, 1, 1e9)
    seed = checks.entropy(rng)
    bias, temperature = checks.bias(bias), checks.temperature(temperature)
    ratio = None  # with neither, nothing can choose among many minimisers
    if bias or temperature:
        ratio = bias / temperature if temperature else bias * np.inf
    workers = parallel.workers_that_fit(
        workers,
        f"The ground state of N = {layout.N:,} agents, with {samples:,} samples,",
        convex.working_memory(layout),
        samples * (16.0 * layout.N * game.width + 2000),
        "Use a smaller N, or simulate: its memory grows far more slowly.",
    )
    own_draws = hooks.own_draws(layout, strategies, seed, samples)

    def minimise(sample: int, tick: Tick) -> Minimum:
        draw = own_draws[sample] if own_draws else Draw.of(layout, seed, sample)
        return _sample(draw, ratio, tick)

    with machine.one_blas_thread():
        found = parallel.map_samples(minimise, samples, workers, "ground state", progress)
    flat = np.array([sample.flat_directions for sample in found])
    return GroundState(
        **combine(layout, [each.frequencies for each in found], [each.averages for each in found]),
        seed=seed,
        _own_draws=own_draws,
        gap=float(max(sample.gap for sample in found)),
        unique=not flat.any(),
        flat_directions=flat,
    )
