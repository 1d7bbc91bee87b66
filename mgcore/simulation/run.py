"""`simulate`: play a game with N agents, over independent draws of their strategies."""

from __future__ import annotations

import math
import pickle
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from mgcore import checks, parallel
from mgcore.checks import Seed
from mgcore.game import Game
from mgcore.results import mean_and_error
from mgcore.simulation import advice, hooks
from mgcore.simulation.advice import WINDOW
from mgcore.simulation.draw import Layout
from mgcore.simulation.kernels import Rules
from mgcore.simulation.measure import Request
from mgcore.simulation.outcome import Outcome, by_asset, combine
from mgcore.simulation.sample import Plan

# What each sample measures on each asset. A `Run` has the mean x and its error x_err for each x.
AVERAGED = ("c", "H", "trade", "volatility")


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Run(Outcome):
    """An `Outcome` of the dynamics. What was not asked for is None.

    Attributes:
        steps: The steps measured.
        burn_in: All steps played before them, those of the runs that this one resumes too.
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
        wins: The share of the rounds in which each agent was in the minority, in that shape too.
            A round sat out is no win. If A = 0, a coin picks the winning side.
        final_scores: After the last step, in the shape of `frequencies`, and otherwise as `scores`.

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
    wins: np.ndarray | None = None
    final_scores: np.ndarray | None = None
    # How to go on. It may be pickled; or it is the reason why this run cannot.
    _next: ClassVar[Plan | bytes | str] = "it was not made by this release's simulate"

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

    def resume(
        self,
        steps: int | None = None,
        burn_in: int = 0,
        *,
        strategies: Any = None,
        start: Any = None,
        record: str | Iterable[str] | None = None,
        agents: Iterable[int] | None = None,
        every: int | None = None,
        workers: int | None = None,
        progress: bool = True,
    ) -> Run:
        """Play on from the last step, and measure anew: exactly as one longer run would.

        The arguments are those of `simulate`, and what is left out stays as it was. `strategies`
        and `start` change the tables and the scores first. Rules are not copied, so a run with a
        `fresh` rule resumes only once.

        >>> first = mg.simulate(mg.canonical(1.0), 100, rng=0)
        >>> first.resume(500).burn_in == first.burn_in + first.steps
        True
        """
        if isinstance(self._next, bytes):
            vars(self)["_next"] = pickle.loads(self._next)
        if not isinstance(plan := self._next, Plan):
            raise ValueError(f"this run cannot resume: {plan!s}")
        layout, old = plan.layout, plan.request
        steps = checks.count("steps", self.steps if steps is None else steps, 1)
        record = old.names if record is None else record
        agents = old.agents if agents is None else agents
        every = old.times.step if every is None else every
        request = Request.of(layout, plan.rules.online, steps, record, agents, every)
        burn_in = checks.count("burn_in", burn_in, 0)
        plan = replace(plan, steps=steps, burn_in=burn_in, request=request)
        if start is not None:  # of each position, only the history stays
            paused = tuple(
                {side: game._replace(position=game.position[:1]) for side, game in games.items()}
                for games in plan.paused
            )
            start = hooks.starting_scores(layout, start, 0, plan.samples)
            plan = replace(plan, start=start, paused=paused)
        workers, progress = _workers(plan, workers), checks.flag("progress", progress)
        draws = hooks.own_draws(
            layout, strategies, plan.seed, plan.samples, self._own_draws, plan.clock
        )
        if plan.has_fresh_rules:
            vars(self)["_next"] = "its fresh rules have played on. Resume the later run instead"
        return _play(replace(plan, own_draws=draws), workers, progress)

    def __getstate__(self) -> dict[str, Any]:
        """The rules are pickled apart, so that the numbers load even where the rules do not."""
        state = super().__getstate__()
        try:
            if isinstance(self._next, Plan):
                state["_next"] = pickle.dumps(self._next)
        except Exception as error:  # a rule's own code may raise anything
            state["_next"] = f"it is a copy, and its rules could not be pickled: {error}"
        return state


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
    strategies: Any = None,
    start: Any = None,
    update: Callable[..., Any] | Sequence[Callable[..., Any] | None] | None = None,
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
            ``np.inf`` is random choice.
        rng: A seed or a Generator. One seed gives one result, whatever `workers` is.
        workers: Threads for the samples. By default, one per core.
        P: The number of patterns, in place of `N`. With several assets, that of the largest.
        payoff: With ``"linear"`` an on-line score changes by −a A, and with ``"sign"`` by
            −a sign(A), as in the classic game. If A = 0, a coin picks the winning side.
        history: With ``"random"`` patterns are drawn independently. With ``"real"`` the pattern
            is the last M winning sides, where P = 2^M; for any P, μ is followed by 2μ mod P, plus
            1 if the buyers won. That needs on-line play, and `H` weights each pattern by its
            visits. The paper's theory covers neither the sign payoff nor a real history. With
            ``"shared"`` all assets have one random pattern, and so need the same P.
        record: What else to keep: any of ``"A"``, ``"patterns"``, ``"active"``, ``"price"``,
            ``"volatility"``, ``"C"``, ``"gains"`` and ``"wins"``. The last two are slow.
        agents: Choosing agents whose scores to keep.
        every: Steps between the entries of a series.
        field: If above 0, measure χ with a field of this size, at three times the cost. It
            should be small against √(α H).
        plain: Use the NumPy simulator. The result is the same, only slower.
        g: A choice rule: from scores (agents, S) to the index of each agent's strategy. Give
            one, or a list with a rule or None for each group.
        h: An asset rule: from scores (agents, assets, S) to booleans (agents, assets).
        strategies: Your own tables of ±1. For one group on one asset, an array (agents, S,
            patterns), or one for each sample. For any game, a function ``strategies(tables, rng)``
            that changes each sample's deal in place; ``tables[group][asset]`` is such an array.
        start: The scores to start from, in batch units, in place of `bias`. They broadcast to the
            shape of `frequencies`.
        update: A rule for the new scores, ``update(scores, change, used)``. Each is (agents,
            options), in batch units, and the usual rule is ``scores + change``. Like `g` and `h`
            it may be a list, and gets a Generator too if it has a parameter named ``rng``. Any of
            the three implies `plain` and one worker. Wrap one that has a memory in `fresh`.
        progress: Whether a long run shows a progress bar.

    Warns:
        UnsettledWarning: If the run was still drifting, unless a time series was asked for.
        SetupWarning: If nobody traded, `chi` cannot be trusted, a density looks like a count,
            or a temperature or a rule is given to agents who have no choice.

    >>> run = mg.simulate(mg.canonical(1.0), N=200, rng=0)
    >>> print(run.settled, run.phi.round(1))
    True [0.  0.4 0.6]
    """
    # 1. Check the arguments.
    layout = Layout.of(game, N, P)
    rules = _rules(layout, dynamics, payoff, history, bias, temperature)
    samples, seed = checks.count("samples", samples, 1, 1e9), checks.entropy(rng)
    own_rules = hooks.own_rules(game, g=g, h=h, update=update)
    start = hooks.starting_scores(layout, start, rules.bias, samples)
    burn_in, steps = _lengths(layout, rules, start, burn_in, steps)

    # 2. Plan the work, and refuse it if it would not fit in memory.
    plan = Plan(
        layout=layout,
        rules=rules,
        shared_patterns=history == "shared",
        own_rules=own_rules,
        own_draws=hooks.own_draws(layout, strategies, seed, samples),
        start=start,
        burn_in=burn_in,
        steps=steps,
        samples=samples,
        field=checks.number("field", field, 0, 1e3),
        request=Request.of(layout, rules.online, steps, record, agents, every),
        plain=checks.flag("plain", plain),
        seed=seed,
    )
    return _play(plan, _workers(plan, workers), progress)


def _play(plan: Plan, workers: int, progress: bool) -> Run:
    """Run the samples, assemble their numbers, and say whether those can be trusted."""
    found = parallel.map_samples(plan.run, plan.samples, workers, "simulate", progress)
    fields = _fields(plan, found)
    run = Run(**fields, **_verdict(plan, fields, found))
    paused = tuple(sample["paused"] for sample in found)
    vars(run)["_next"] = replace(plan, own_draws=(), clock=run.burn_in + run.steps, paused=paused)
    return run


def _rules(
    layout: Layout, dynamics: Any, payoff: Any, history: Any, bias: Any, temperature: Any
) -> Rules:
    online = checks.one_of("dynamics", dynamics, ("batch", "online")) == "online"
    real = checks.one_of("history", history, ("random", "real", "shared")) == "real"
    if history == "shared" and len(set(layout.P)) > 1:
        raise ValueError(f'history="shared" needs the same P on every asset, got P = {layout.P}')
    if real and not online:
        raise ValueError(
            'history="real" needs dynamics="online": a batch step plays every pattern at once, '
            "so no pattern follows another"
        )
    has_choice = layout.game.has_choice
    temperatures = checks.temperatures(temperature, has_choice)
    return Rules(
        online=online,
        sign_payoff=checks.one_of("payoff", payoff, ("linear", "sign")) == "sign",
        real_history=real,
        bias=checks.bias(bias),
        temperatures=tuple(T if chooses else 0.0 for T, chooses in zip(temperatures, has_choice)),
    )


def _batch_step(layout: Layout, rules: Rules) -> int:
    """How many steps of this game make one batch step."""
    return max(layout.P) if rules.online else 1


def _lengths(layout: Layout, rules: Rules, start: Any, burn_in: Any, steps: Any) -> tuple[int, int]:
    """As given, or else long enough for the scores to outgrow the start and the noise."""
    game, unit = layout.game, _batch_step(layout, rules)
    slowest = min(weight * math.sqrt(alpha) for weight, alpha in zip(game.weights, game.alphas))
    # Agents who choose at random have nothing to wait for.
    temperatures = [rules.temperatures[group] for group in game.choosing]
    hottest = max([T for T in temperatures if T < checks.RANDOM_CHOICE], default=0)
    head_start = (
        rules.bias if start is None else max(abs(s[layout.choices >= 0]).max() for s in start)
    )
    lag = 200 * (abs(head_start) + 10 * hottest) / slowest
    # On-line scores also wander, and each rival of the best one takes time to fall behind.
    rivals = max(game.width - 1, 1) if rules.online else 1
    usual = int(min(WINDOW * rivals + lag, 10 * WINDOW))
    return (
        usual * unit if burn_in is None else checks.count("burn_in", burn_in, 0),
        WINDOW * unit if steps is None else checks.count("steps", steps, 1),
    )


def _workers(plan: Plan, wanted: Any) -> int:
    layout = plan.layout
    kept = 8.0 * (2 * layout.N * layout.game.width + 2 * sum(layout.P))  # bytes for each sample
    kept += (8.0 * layout.columns + 2000) * (3 if plan.field else 1)  # to resume it
    kept += plan.request.size(layout, plan.rules.online)
    workers = parallel.workers_that_fit(
        wanted,
        f"A simulation of N = {layout.N:,} agents, with {plan.samples:,} samples,",
        plan.working_memory(),
        (3 * plan.samples + 1) * (kept + 2000),
        "Use a smaller N or fewer samples; for a time series, use a larger `every`.",
    )
    # The user's rules may have a memory, which threads would mix up.
    return 1 if plan.has_own_rules else workers


def _fields(plan: Plan, found: list[dict[str, Any]]) -> dict[str, Any]:
    """The measurements of a `Run`, from those of its samples."""
    fields = combine(plan.layout, found, [*AVERAGED, "chi"] if plan.field else AVERAGED)
    fields |= plan.request.combine(plan.layout, found)
    fields |= {name: by_asset(found, name) for name in ("mean_A", "visits")}
    fields["per_sample"]["gain"] = gain = np.array([sample["gain"] for sample in found])
    fields["gain"], fields["gain_err"] = mean_and_error(gain)
    fields["final_scores"] = np.array([sample["final_scores"] for sample in found])
    fields |= {"steps": plan.steps, "burn_in": plan.clock + plan.burn_in}
    return fields | {"seed": plan.seed, "_own_draws": plan.own_draws}


def _verdict(plan: Plan, fields: dict[str, Any], found: list[dict[str, Any]]) -> dict[str, Any]:
    """The fields `settled` and `advice`. It warns too, except inside a sweep."""
    if not np.any(fields["trade"]):
        parallel.warn(advice.NO_TRADE, checks.SetupWarning)
        return {"settled": False, "advice": advice.NO_TRADE}

    game, unit = plan.layout.game, _batch_step(plan.layout, plan.rules)
    signs, burn_in = [sample["drift"] for sample in found], fields["burn_in"]
    drift = advice.drift_advice(signs, len(fields["group"]), unit, burn_in, plan.steps)
    if drift and not plan.request.in_time:
        parallel.warn(drift, checks.UnsettledWarning)

    doubt = None
    if plan.field:
        doubt = advice.field_advice(plan.field, game.alphas, fields["H"])
        length = (burn_in + plan.steps) / unit
        doubt = doubt or advice.response_advice(fields["chi"], game, length)
    if doubt:
        parallel.warn(doubt, checks.SetupWarning)
    return {"settled": not drift, "advice": " ".join(filter(None, [drift, doubt])) or None}
