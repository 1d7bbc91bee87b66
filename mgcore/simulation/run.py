"""`simulate`: play a game with N agents, over independent draws of their strategies."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mgcore import checks, parallel
from mgcore.checks import Seed
from mgcore.game import Game
from mgcore.simulation import meter
from mgcore.simulation.draw import Layout
from mgcore.simulation.outcome import Outcome, combine
from mgcore.simulation.recorder import Request
from mgcore.simulation.schedule import Schedule

WINDOW = 2000  # batch steps


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Run(Outcome):
    """An `Outcome` of the dynamics. What was not asked for is None.

    Attributes:
        steps: The steps measured.
        burn_in: The steps played before them.
        volatility: The mean of A² on each asset.
        settled: Whether the window shows no drift.
        advice: If it does, the figures and a remedy.
        chi: The susceptibility of each asset, measured with `field`.
        times: The measured steps at which the series were kept.
        A: The excess demand, as (samples, times) on-line and (samples, times, patterns) in a
            batch game. For several assets, a tuple of those.
        volatility_series: The mean of A² from each time until the next.
        C: The correlation C(t, t′), as (times, times).
        scores: In batch units, as (samples, times, agents, options); −∞ for an option lacking.
    """

    steps: int
    burn_in: int
    volatility: Any
    volatility_err: Any
    settled: bool
    advice: str | None
    chi: Any = None
    chi_err: Any = None
    times: np.ndarray | None = None
    A: Any = None
    volatility_series: np.ndarray | None = None
    volatility_series_err: np.ndarray | None = None
    C: np.ndarray | None = None
    C_err: np.ndarray | None = None
    scores: np.ndarray | None = None

    headline = ("N", "P", "phi", "c", "chi", "H", "volatility", "trade", "settled", "advice")


def _relaxation(game: Game, online: bool, bias: float, temperature: float) -> int:
    """Batch steps in which to forget the start: scores must outgrow the bias and the noise."""
    slowest = min(weight * math.sqrt(alpha) for weight, alpha in zip(game.weights, game.alphas))
    lag = 200 * (abs(bias) + 10 * temperature) / slowest
    # On-line scores also wander, and each rival of the best one takes time to fall behind.
    rivals = max(game.width - 1, 1) if online else 1
    return int(min(WINDOW * rivals + lag, 10 * WINDOW))


def simulate(
    game: Game,
    N: int | None = None,
    dynamics: str = "batch",
    steps: int | None = None,
    burn_in: int | None = None,
    samples: int = 8,
    bias: float = 0.0,
    temperature: float = 0.0,
    rng: Seed = None,
    workers: int | None = None,
    *,
    P: int | None = None,
    record: str | Iterable[str] = (),
    agents: Iterable[int] = (),
    every: int = 1,
    field: float = 0.0,
    plain: bool = False,
    g: Callable[..., Any] | None = None,
    h: Callable[..., Any] | None = None,
    progress: bool = True,
) -> Run:
    """Play a finite game, and measure it.

    Args:
        game: The game. Its numbers of patterns and of agents per group are rounded.
        N: All agents, producers included.
        dynamics: ``"batch"`` plays all patterns in a step, and ``"online"`` one at random.
        steps: Steps to measure. By default 2000, times the largest P if on-line.
        burn_in: Steps to play first. By default as many, and up to ten times more with a bias,
            a temperature, or many options on-line.
        samples: Independent draws of the strategies.
        bias: The head start of option 0, in batch score units. Agents who trade every asset
            have it on each.
        temperature: Decision noise. An option, or abstention with its score of 0, is picked
            with odds exp(batch score/temperature).
        rng: A seed or a Generator. One seed gives one result, whatever `workers` is.
        workers: Threads for the samples. By default, one per core.
        P: The number of patterns, in place of `N`. With several assets, that of the largest.
        record: Time series to keep: any of ``"A"``, ``"volatility"`` and ``"C"``.
        agents: Choosing agents whose scores to keep.
        every: Steps between the entries of a series.
        field: If above 0, measure χ with a field of this size, at three times the cost. It
            should be small against √(α H).
        plain: Use the NumPy simulator. The result is the same, only slower.
        g: A choice rule: from scores (agents, S) to the index of each agent's strategy.
        h: An asset rule: from scores (agents, assets, S) to booleans (agents, assets). Either
            rule implies `plain`, and gets a Generator too if it has a parameter named ``rng``.
        progress: Whether a long run shows a progress bar.

    Warns:
        UnsettledWarning: If the run was still drifting, unless a time series was asked for.
    """
    layout = Layout.of(game, N, P)
    online = checks.one_of("dynamics", dynamics, ("batch", "online")) == "online"
    samples = checks.count("samples", samples, 1, 1e9)
    bias, temperature = checks.bias(bias), checks.temperature(temperature)
    unit = max(layout.P) if online else 1
    steps = WINDOW * unit if steps is None else checks.count("steps", steps, 1)
    usual = _relaxation(layout.game, online, bias, temperature) * unit
    schedule = Schedule(
        layout=layout,
        online=online,
        burn_in=usual if burn_in is None else checks.count("burn_in", burn_in, 0),
        steps=steps,
        samples=samples,
        bias=bias,
        temperature=temperature,
        field=checks.number("field", field, 0, 1e3),
        request=Request.of(layout, steps, record, agents, every),
        plain=checks.flag("plain", plain) or g is not None or h is not None,
        g=None if g is None else checks.function("g", g),
        h=None if h is None else checks.function("h", h),
        seed=checks.entropy(rng),
    )
    kept = 8.0 * layout.N * game.width + schedule.request.size(layout, online) + 2000
    workers = parallel.workers_that_fit(
        workers,
        f"A simulation of N = {layout.N:,} agents, with {samples:,} samples,",
        schedule.working_memory(),
        (3 * samples + 1) * kept,
        "Use a smaller N or fewer samples; for a time series, use a larger `every`.",
    )
    found = parallel.map_samples(schedule.run, samples, workers, "simulate", progress)

    averaged = ["c", "H", "trade", "volatility"] + ["chi"] * (schedule.field > 0)
    fields = combine(layout, found, averaged) | schedule.request.combine(layout, found)
    signs = meter.complaints(found, len(fields["group"]))
    if steps < 10 * unit:
        signs.append(f"a window of {steps / unit:.2g} batch steps is too short to tell")
    advice = None
    if signs:
        longer = max(4 * max(steps, schedule.burn_in), WINDOW * unit)
        advice = (
            f"The run has not settled: {'; '.join(signs)}. Try burn_in={longer}, steps={longer}."
        )
        if not (schedule.request or parallel.inside_worker.get()):
            warnings.warn(advice, checks.UnsettledWarning, stacklevel=2)
    return Run(**fields, steps=steps, burn_in=schedule.burn_in, settled=not signs, advice=advice)
