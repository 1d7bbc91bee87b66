"""The effective agent, (2.20) and (5.1), solved step by step in either phase.

This is the method of Eissfeller and Opper. Many paths of one agent advance together, and at
each step their own averages give the noise and the self-interaction for the next.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from mgcore import checks, incentives, machine, parallel
from mgcore.checks import Seed
from mgcore.game import Game
from mgcore.results import Result, mean_and_error, usage, with_errors
from mgcore.theory.numerics import MemoryKernel
from mgcore.theory.stationary import solve

REPLICAS = 8
LEAST_PATTERNS = 10  # α × paths, in one replica
FIRST_STEPS = 40  # so short a solution is wanted for its steps, and does not warn of drift
# It has not settled when one of these exceeds its limit by three standard errors: the change
# between the halves of the window, and the distance from an ergodic stationary state.
DRIFT = {"c": 0.005, "the logarithm of the volatility": 0.1}
DISTANCE = {"c": 0.005, "H": 0.01, "phi": 0.02}


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Dynamics(Result):
    """The batch game at N = ∞. With several assets, their axis comes first.

    Each ``_err`` is a standard error over eight independent sets of paths. The stationary
    values are means over the second half of the steps, and still hold what is left of the start.

    Attributes:
        game: The game solved.
        C: The correlation C(t, t′), as (steps, steps).
        G: The response of an option's use at t to a field on it at t′. Where the noise never
            probes an entry, as in a frozen state, it is near 0 with an error near 1.
        volatility: The mean of A² at each step.
        frequencies: Of shape (choosing paths, options).
        phi: ``phi[a]`` is the fraction of choosing agents who used exactly a options.
        c: The persistent correlation.
        chi: The susceptibility; infinite if 1/(1 + χ) is within two errors of 0.
        H: The predictability.
        mean_volatility: The stationary volatility.
        settled: Whether those values show no drift, and have come close to those of `solve`.
            Past the transition only H is compared, and `phi` depends on the window even so.
        advice: If not, the figures and a remedy.
    """

    game: Game
    C: np.ndarray
    C_err: np.ndarray
    G: np.ndarray
    G_err: np.ndarray
    volatility: np.ndarray
    volatility_err: np.ndarray
    frequencies: np.ndarray
    phi: np.ndarray
    phi_err: np.ndarray
    c: Any
    c_err: Any
    chi: Any
    chi_err: Any
    H: Any
    H_err: Any
    mean_volatility: Any
    mean_volatility_err: Any
    settled: bool = False
    advice: str | None = None

    headline = ("phi", "c", "chi", "H", "mean_volatility", "settled", "advice")


class _Agents:
    """Paths of the effective agent. Each group's scores are an array (option, path)."""

    def __init__(self, game: Game, paths: int, bias: float, rng: np.random.Generator) -> None:
        self.game, self.rng = game, rng
        sizes = [max(round(group.share * paths), 2) for group in game.groups]
        self.scores = [np.zeros((len(game.options(g)), size)) for g, size in enumerate(sizes)]
        self.used = [np.zeros(scores.shape, bool) for scores in self.scores]
        for menu in game.menus:
            self.scores[menu.group][menu.columns[0]] = bias
        self.epsilon = [
            np.array([incentives.sample(option.epsilon, size, rng) for option in game.options(g)])
            for g, size in enumerate(sizes)
        ]
        for menu in (menu for menu in game.menus if not menu.abstain):
            if len({option.asset for option in menu.options}) == 1:  # only differences count
                own = self.epsilon[menu.group][menu.columns.start : menu.columns.stop]
                own -= own.min(axis=0)
        # For each asset, the group and the row of each of its options.
        self.rows = [
            [
                (g, k)
                for g in range(len(sizes))
                for k, o in enumerate(game.options(g))
                if o.asset == asset
            ]
            for asset in range(game.K)
        ]
        self.weights = [
            np.full(s.shape, g.share / s.shape[1]) for g, s in zip(game.groups, self.scores)
        ]

    def on(self, asset: int, arrays: list[np.ndarray]) -> np.ndarray:
        """One entry for each option on the asset of each path."""
        return np.concatenate([arrays[group][row] for group, row in self.rows[asset]])

    def choose(self, temperatures: tuple[float, ...]) -> None:
        for menu in self.game.menus:
            seen, temperature = self.scores[menu.group][menu.columns], temperatures[menu.group]
            if temperature:  # Gumbel noise, less that on abstention
                noise = self.rng.gumbel(0, temperature, (len(seen) + 1, seen.shape[1]))
                seen += noise[1:] - noise[0]
            best = np.arange(len(seen))[:, None] == seen.argmax(axis=0)
            self.used[menu.group][menu.columns] = best & (seen > 0) if menu.abstain else best

    def push(self, asset: int, force: np.ndarray) -> None:
        """Equation (2.20), where `force` is the noise and the self-interaction together."""
        alpha, weight, first = self.game.alphas[asset], self.game.weights[asset], 0
        for group, row in self.rows[asset]:
            scores = self.scores[group][row]
            scores += weight * (
                force[first : first + len(scores)] - alpha * self.epsilon[group][row]
            )
            first += len(scores)


def _replica(
    game: Game,
    steps: int,
    paths: int,
    bias: float,
    temperatures: tuple[float, ...],
    seed: int,
    index: int,
    tick: parallel.Tick,
) -> dict[str, Any]:
    """One independent set of paths, from t = 0, and its averages."""
    rng = checks.stream(seed, index)
    agents = _Agents(game, paths, bias, rng)
    kernels = [
        MemoryKernel(alpha, agents.on(asset, agents.weights), paths, steps)
        for asset, alpha in enumerate(game.alphas)
    ]
    late = slice(steps // 2, steps)
    counts = [np.zeros(used.shape) for used in agents.used]
    for t in range(steps):
        tick((2 * t + 1) / steps**2)
        agents.choose(temperatures)
        for asset, kernel in enumerate(kernels):
            agents.push(asset, kernel.force(t, agents.on(asset, agents.used), rng))
        if t >= late.start:
            counts = [count + used for count, used in zip(counts, agents.used)]

    chosen = [counts[group].T / (steps - late.start) for group in game.choosing]
    chosen = [np.pad(f, [(0, 0), (0, game.width - f.shape[1])]) for f in chosen]
    shares = [game.groups[group].share for group in game.choosing]
    # C = L Lᵀ is (2.16), and B = R L gives the covariance of A. Both are (asset, step, direction).
    L, B = np.array([(kernel.L, kernel.B) for kernel in kernels]).swapaxes(0, 1)
    mean_L, mean_B = L[:, late].mean(axis=1), B[:, late].mean(axis=1)
    c, volatility = np.square(mean_L).sum(axis=1), np.square(B).sum(axis=2)
    G, unprobed = zip(*(k.response(1 / (k.alpha * paths * REPLICAS)) for k in kernels))
    return {
        "frequencies": np.vstack(chosen),
        "phi": np.average([usage(f) for f in chosen], axis=0, weights=shares),
        "C": L @ L.swapaxes(1, 2),
        "G": G,
        "unprobed": unprobed,
        "volatility": volatility,
        "mean_volatility": volatility[:, late].mean(axis=1),
        "c": c,
        "drift": _drift(L[:, late], volatility[:, late]),
        "H": np.square(mean_B).sum(axis=1),
        # In a stationary state B = L/(1 + χ), on average over time.
        "slack": np.divide((mean_B * mean_L).sum(axis=1), c, np.ones(game.K), where=c > 0),
    }


def _drift(L: np.ndarray, volatility: np.ndarray) -> np.ndarray:
    """The change in each of DRIFT, on each asset, between the two halves of a window."""
    half = max(L.shape[1] // 2, 1)
    first, second = (
        # The addend keeps a market that is nearly still from looking restless.
        [np.square(L[:, own].mean(axis=1)).sum(axis=1), np.log(volatility[:, own].mean(1) + 0.01)]
        for own in (slice(half), slice(-half, None))
    )
    return np.subtract(second, first)


def _distances(game: Game, found: dict[str, Any]) -> tuple[list[str], bool]:
    """A drift can be far too slow to see. The distance from the stationary state shows it."""
    try:
        state = solve(game)
    except checks.ConvergenceError as error:
        return [f"solve gives no stationary state to compare with, since {error}"], False
    signs = []
    for name, limit in DISTANCE.items():
        # Past the transition only H is known: it is 0 on each asset whose χ is infinite.
        known = state.ergodic or (name == "H" and np.isinf(state.chi))
        distance = np.abs(found[name][0] - getattr(state, name)) * known
        if np.any(distance - 3 * found[name][1] > limit):
            signs.append(f"{name} is {distance.max():.3f} from its stationary value")
    return signs, state.ergodic


def _advice(
    game: Game, steps: int, found: dict[str, Any], bias: float, temperatures: tuple[float, ...]
) -> str | None:
    """Why the late values are not yet stationary, if so. `found` has means and their errors."""
    signs = [f"{steps} steps are too few to tell"] if steps < 20 else []
    for (name, limit), change, error in zip(DRIFT.items(), *found["drift"]):
        if np.any(np.abs(change) - 3 * error > limit):
            signs.append(f"{name} changes by {np.abs(change).max():.3f} within the window")
    remedy = f"Try steps={4 * max(steps, 25)}"
    learns = [temperatures[group] < checks.RANDOM_CHOICE for group in game.choosing]
    if all(learns):  # `solve` describes no agents who choose at random
        distances, ergodic = _distances(game, found)
        signs += distances
        if ergodic:
            remedy += ", or take the stationary values from solve"
    elif any(learns) and abs(bias) > steps / 10 * min(game.weights * np.sqrt(game.alphas)):
        signs.append("the scores have not outgrown the bias")  # they move by about √α a step
    return f"The late values have not settled: {'; '.join(signs)}. {remedy}." if signs else None


@checks.explains_memory
def effective_dynamics(
    game: Game,
    steps: int,
    paths: int = 40_000,
    bias: float = 0.0,
    rng: Seed = None,
    *,
    temperature: float | Sequence[float] = 0.0,
    workers: int | None = None,
    progress: bool = True,
) -> Dynamics:
    """Solve the batch dynamics at N = ∞, from t = 0, by sampling the effective agent.

    Time grows as paths × steps², memory as paths × steps, and errors fall as 1/√paths.

    Args:
        game: The game.
        steps: Batch steps.
        paths: Sampled agents in all, shared among the groups. α × paths must be at least 80.
        bias: As in `simulate`; so are the remaining arguments.

    Warns:
        UnsettledWarning: If it has not settled after more than 40 steps.

    >>> round(mg.effective_dynamics(mg.canonical(1.0), steps=30, rng=0).c, 1)
    0.8
    """
    game, steps = checks.instance("game", game, Game), checks.count("steps", steps, 1, 1e6)
    least = int(np.ceil(REPLICAS * LEAST_PATTERNS / min(*game.alphas, 1)))
    paths = -(-checks.count("paths", paths, least, 1e12) // REPLICAS)
    bias, temperatures = checks.bias(bias), checks.temperatures(temperature, game.has_choice)
    options = paths * sum(g.share * len(game.options(i)) for i, g in enumerate(game.groups))
    workers = parallel.workers_that_fit(
        workers,
        f"The effective dynamics of {paths * REPLICAS:,} paths over {steps:,} steps",
        16.0 * options * (steps + 6) + 100.0 * game.K * steps**2,
        REPLICAS * (16.0 * paths * game.width + 50.0 * game.K * steps**2),
        "Use fewer paths or steps.",
    )
    task = partial(_replica, game, steps, paths, bias, temperatures, checks.entropy(rng))
    with machine.one_blas_thread():
        replicas = parallel.map_samples(task, REPLICAS, workers, "effective agent", progress)

    frequencies = np.vstack([replica.pop("frequencies") for replica in replicas])
    found = {name: mean_and_error([r[name] for r in replicas]) for name in replicas[0]}
    advice = _advice(game, steps, found, bias, temperatures)
    if advice and steps > FIRST_STEPS:
        parallel.warn(advice, checks.UnsettledWarning)
    del found["drift"]
    phi, phi_err = found.pop("phi")
    G, sampling_error = found["G"]
    unprobed, _ = found.pop("unprobed")
    found["G"] = G, np.hypot(sampling_error, unprobed)
    slack, error = found.pop("slack")
    finite = slack > 2 * error
    inverse = 1 / np.where(finite, slack, 1)
    found["chi"] = (
        np.where(finite, inverse - 1, np.inf),
        np.where(finite, error * inverse**2, np.inf),
    )
    fields = with_errors(found, game.per_asset)
    fields.update(settled=not advice, advice=advice)
    return Dynamics(game=game, frequencies=frequencies, phi=phi, phi_err=phi_err, **fields)
