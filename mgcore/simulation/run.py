"""`simulate`: play a game with N agents, over independent draws of their strategies."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mgcore import checks, parallel
from mgcore.checks import Seed
from mgcore.game import Game
from mgcore.results import mean_and_error
from mgcore.simulation import meter
from mgcore.simulation.draw import Layout
from mgcore.simulation.outcome import Outcome, by_asset, combine
from mgcore.simulation.recorder import Request
from mgcore.simulation.schedule import Schedule
from mgcore.simulation.scoring import Rules

WINDOW = 2000  # batch steps
NO_TRADE = (
    "Nobody traded in the measured steps. An agent who may abstain needs a score above 0, and "
    "scores cannot rise in an empty market. Add producers (n_p > 0) or a reward (epsilon < 0)."
)


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Run(Outcome):
    """An `Outcome` of the dynamics. What was not asked for is None.

    Attributes:
        steps: The steps measured.
        burn_in: The steps played before them.
        volatility: The mean of A² on each asset.
        gain: For each group, a member's mean of −(own bid) × A per round, summed over the assets.
            A batch step counts as a round for each pattern.
        mean_A: The mean of A on each pattern, as (samples, patterns); 0 if it never came.
        visits: How often each pattern came, in the same shape.
        settled: Whether there was trade, and the window shows no drift.
        advice: If not, or if `chi` cannot be trusted, the figures and a remedy.
        chi: The susceptibility of each asset, measured with `field`.
        times: The measured steps at which the series were kept.
        A: The excess demand, as (samples, times) on-line and (samples, times, patterns) in a
            batch game.
        patterns: The pattern played, as (samples, times). So are the next two.
        active: The number of choosing agents who traded.
        price: The log price: the sum of A over all earlier measured rounds.
        volatility_series: The mean of A² from each time until the next.
        C: The correlation C(t, t′), as (times, times).
        scores: In batch units, as (samples, times, agents, options); −∞ for an option lacking.
        gains: Each agent's own gain, as (samples, N), group by group.

    With several assets, `mean_A`, `visits`, `A`, `patterns`, `active` and `price` are tuples,
    with an array for each.
    """

    steps: int
    burn_in: int
    volatility: Any
    volatility_err: Any
    settled: bool
    advice: str | None
    gain: Any = None
    gain_err: Any = None
    mean_A: Any = None
    visits: Any = None
    chi: Any = None
    chi_err: Any = None
    times: np.ndarray | None = None
    A: Any = None
    patterns: Any = None
    active: Any = None
    price: Any = None
    volatility_series: np.ndarray | None = None
    volatility_series_err: np.ndarray | None = None
    C: np.ndarray | None = None
    C_err: np.ndarray | None = None
    scores: np.ndarray | None = None
    gains: np.ndarray | None = None

    headline = (
        "N",
        "P",
        "phi",
        "c",
        "chi",
        "H",
        "volatility",
        "trade",
        "gain",
        "settled",
        "advice",
    )


def _rules(
    game: Game, dynamics: Any, payoff: Any, history: Any, bias: Any, temperature: Any
) -> Rules:
    online = checks.one_of("dynamics", dynamics, ("batch", "online")) == "online"
    real = checks.one_of("history", history, ("random", "real")) == "real"
    if real and not online:
        raise ValueError(
            'history="real" needs dynamics="online": a batch step plays every pattern at once, '
            "so no pattern follows another"
        )
    return Rules(
        online=online,
        sign_payoff=checks.one_of("payoff", payoff, ("linear", "sign")) == "sign",
        real_history=real,
        bias=checks.bias(bias),
        temperatures=checks.temperatures(temperature, len(game.groups)),
    )


def _relaxation(game: Game, rules: Rules) -> int:
    """Batch steps in which to forget the start: scores must outgrow the bias and the noise."""
    slowest = min(weight * math.sqrt(alpha) for weight, alpha in zip(game.weights, game.alphas))
    hottest = max(rules.temperatures[group] for group in game.choosing)
    lag = 200 * (abs(rules.bias) + 10 * hottest) / slowest
    # On-line scores also wander, and each rival of the best one takes time to fall behind.
    rivals = max(game.width - 1, 1) if rules.online else 1
    return int(min(WINDOW * rivals + lag, 10 * WINDOW))


def _drift(schedule: Schedule, samples: list[dict[str, Any]], agents: int) -> str | None:
    """The signs that a run has not settled, and a remedy."""
    steps, unit = schedule.steps, max(schedule.layout.P) if schedule.rules.online else 1
    signs = meter.complaints(samples, agents)
    if steps < 10 * unit:
        signs.append(f"a window of {steps / unit:.2g} batch steps is too short to tell")
    longer = max(4 * max(steps, schedule.burn_in), WINDOW * unit)
    remedy = f"Try burn_in={longer}, steps={longer}."
    return f"The run has not settled: {'; '.join(signs)}. {remedy}" if signs else None


@checks.explains_memory
def simulate(
    game: Game,
    N: int | None = None,
    dynamics: str = "batch",
    steps: int | None = None,
    burn_in: int | None = None,
    samples: int = 8,
    bias: float = 0.0,
    temperature: float | Sequence[float] = 0.0,
    rng: Seed = None,
    workers: int | None = None,
    *,
    P: int | None = None,
    payoff: str = "linear",
    history: str = "random",
    record: str | Iterable[str] = (),
    agents: Iterable[int] = (),
    every: int = 1,
    field: float = 0.0,
    plain: bool = False,
    g: Callable[..., Any] | Sequence[Callable[..., Any] | None] | None = None,
    h: Callable[..., Any] | None = None,
    progress: bool = True,
) -> Run:
    """Play a finite game, and measure it.

    Args:
        game: The game. Its numbers of patterns and of agents per group are rounded.
        N: All agents, producers included.
        dynamics: ``"batch"`` plays all patterns in a step, and ``"online"`` one at a time.
            Both end at the same frequencies, but not at the same volatility.
        steps: Steps to measure. By default 2000, times the largest P if on-line.
        burn_in: Steps to play first. By default as many, and up to ten times more with a bias,
            a temperature, or many options on-line.
        samples: Independent draws of the strategies.
        bias: The head start of option 0, in batch score units. Agents who trade every asset
            have it on each.
        temperature: Decision noise. An option, or abstention with its score of 0, is picked
            with odds exp(batch score/temperature). Give one value, or a list with one per group.
        rng: A seed or a Generator. One seed gives one result, whatever `workers` is.
        workers: Threads for the samples. By default, one per core.
        P: The number of patterns, in place of `N`. With several assets, that of the largest.
        payoff: With ``"linear"`` an on-line score changes by −a A, and with ``"sign"`` by
            −a sign(A), as in the classic game. If A = 0, a coin picks the winning side.
        history: With ``"random"`` patterns are drawn independently. With ``"real"`` the pattern
            is the last M winning sides, where P = 2^M; for any P, μ is followed by 2μ mod P, plus
            1 if the buyers won. That needs on-line play, and `H` weights each pattern by its
            visits. The paper's theory covers neither the sign payoff nor a real history.
        record: What else to keep: any of ``"A"``, ``"patterns"``, ``"active"``, ``"price"``,
            ``"volatility"``, ``"C"`` and ``"gains"``. The last makes a run far slower.
        agents: Choosing agents whose scores to keep.
        every: Steps between the entries of a series.
        field: If above 0, measure χ with a field of this size, at three times the cost. It
            should be small against √(α H).
        plain: Use the NumPy simulator. The result is the same, only slower.
        g: A choice rule: from scores (agents, S) to the index of each agent's strategy. Give
            one, or a list with a rule or None for each group.
        h: An asset rule: from scores (agents, assets, S) to booleans (agents, assets). Either
            rule implies `plain`, and gets a Generator too if it has a parameter named ``rng``.
            Samples are then played in turn. Wrap a rule that has a memory in `fresh`.
        progress: Whether a long run shows a progress bar.

    Warns:
        UnsettledWarning: If the run was still drifting, unless a time series was asked for.
        SetupWarning: If nobody traded, `chi` cannot be trusted, or a density looks like a count.
    """
    layout = Layout.of(game, N, P)
    rules = _rules(game, dynamics, payoff, history, bias, temperature)
    samples = checks.count("samples", samples, 1, 1e9)
    unit = max(layout.P) if rules.online else 1
    steps = WINDOW * unit if steps is None else checks.count("steps", steps, 1)
    usual = _relaxation(layout.game, rules) * unit
    request = Request.of(layout, steps, record, agents, every)
    if "patterns" in request.names and not rules.online:
        raise ValueError('record="patterns" needs dynamics="online": a batch step plays them all')
    own = [
        None if r is None else checks.function("g", r)
        for r in checks.per_group("g", g, len(game.groups))
    ]
    schedule = Schedule(
        layout=layout,
        rules=rules,
        burn_in=usual if burn_in is None else checks.count("burn_in", burn_in, 0),
        steps=steps,
        samples=samples,
        field=checks.number("field", field, 0, 1e3),
        request=request,
        plain=checks.flag("plain", plain) or any(rule is not None for rule in (*own, h)),
        g=tuple(own),
        h=None if h is None else checks.function("h", h),
        seed=checks.entropy(rng),
    )
    kept = 8.0 * (layout.N * game.width + 2 * sum(layout.P)) + request.size(layout, rules.online)
    workers = parallel.workers_that_fit(
        workers,
        f"A simulation of N = {layout.N:,} agents, with {samples:,} samples,",
        schedule.working_memory(),
        (3 * samples + 1) * (kept + 2000),
        "Use a smaller N or fewer samples; for a time series, use a larger `every`.",
    )
    if any(rule is not None for rule in (*own, h)):
        workers = 1  # the user's rules may have a memory, which threads would mix up
    found = parallel.map_samples(schedule.run, samples, workers, "simulate", progress)

    averaged = ["c", "H", "trade", "volatility"] + ["chi"] * (schedule.field > 0)
    fields = combine(layout, found, averaged) | request.combine(layout, found)
    fields |= {name: by_asset(found, name) for name in ("mean_A", "visits")}
    fields["per_sample"]["gain"] = gain = np.array([sample["gain"] for sample in found])
    fields["gain"], fields["gain_err"] = mean_and_error(gain)
    traded = np.any(fields["trade"])
    advice = _drift(schedule, found, len(fields["group"])) if traded else NO_TRADE
    if advice and not (traded and request.in_time) and not parallel.inside_worker.get():
        checks.warn(advice, checks.UnsettledWarning if traded else checks.SetupWarning)
    settled = not advice
    if schedule.field and traded:
        length = (schedule.burn_in + steps) / unit
        doubt = meter.field_advice(schedule.field, layout.game.alphas, fields["H"])
        doubt = doubt or meter.response_advice(fields["chi"], layout.game, length)
        if doubt and not parallel.inside_worker.get():
            checks.warn(doubt, checks.SetupWarning)
        advice = " ".join(filter(None, [advice, doubt])) or None
    return Run(
        **fields,
        steps=steps,
        burn_in=schedule.burn_in,
        settled=settled,
        advice=advice,
        _seed=schedule.seed,
    )
