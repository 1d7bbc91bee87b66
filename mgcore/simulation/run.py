"""`simulate`: play a game with N agents, over independent draws of their strategies."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from copy import deepcopy
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np

from mgcore import checks, parallel
from mgcore.checks import Seed
from mgcore.copies import copy_of_memory
from mgcore.game import Game
from mgcore.results import mean_and_error
from mgcore.simulation import advice, hooks
from mgcore.simulation.advice import WINDOW
from mgcore.simulation.draw import Layout
from mgcore.simulation.kernels import Rules, can_compile
from mgcore.simulation.outcome import Outcome, by_asset, combine
from mgcore.simulation.pickled import NO_STATE, PickledState
from mgcore.simulation.record import Request
from mgcore.simulation.sample import Plan, Sample
from mgcore.simulation.state import Disturbance, RunState, head_start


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
        settled: Whether there was trade, the window shows no drift, and a small fee or the field
            has had time to act since the scores or the tables were last given.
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
    _state: RunState | PickledState = NO_STATE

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
        and `start` change the tables and the scores first, and `settled` then counts from there.
        This run stays as it is, since its `fresh` rules are copied. Any other rule is called as
        it is.

        Warns:
            SetupWarning: If `strategies` gives the same tables to samples that had their own.

        >>> first = mg.simulate(mg.canonical(1.0), 100, rng=0)
        >>> first.resume(500).burn_in == first.burn_in + first.steps
        True
        """
        state = self._state
        if isinstance(state, PickledState):
            state = state.load(tuple(self._own_draws))
        steps = checks.count("steps", self.steps if steps is None else steps, 1)
        burn_in = checks.count("burn_in", burn_in, 0)
        record = state.request.names if record is None else record
        agents = state.request.agents if agents is None else agents
        every = state.request.times.step if every is None else every
        request = Request.of(state.layout, state.rules.online, steps, record, agents, every)
        plan = _plan(replace(state, request=request), burn_in, steps)
        workers, progress = _workers(plan, workers), checks.flag("progress", progress)
        state = plan.state.changed(strategies, start, self.final_scores).to_play_on()
        return _play(replace(plan, state=state), workers, progress)

    def __copy__(self) -> Run:
        return replace(self)

    def __deepcopy__(self, memo: dict[int, Any]) -> Run:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        state = values.pop("_state")
        return replace(self, **deepcopy(values, memo), _state=copy_of_memory(state))

    def __getstate__(self) -> dict[str, Any]:
        state = self._state
        pickled = state if isinstance(state, PickledState) else PickledState.of(state)
        return super().__getstate__() | {"_state": pickled._asdict()}

    def __setstate__(self, stored: dict[str, Any]) -> None:
        if "_state" in stored:
            stored["_state"] = PickledState(**stored["_state"])
        elif "_next" in stored:  # its name in release 0.4
            stored["_state"] = PickledState.of_format_1(stored.pop("_next"))
        super().__setstate__(stored)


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
            An ergodic game ends at the same frequencies in both, but not at the same volatility.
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
            that changes each sample's own in place; ``tables[group][asset]`` is such an array.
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
    beginning = Disturbance(clock=0, head_start=head_start(layout, start, rules.bias))
    burn_in, steps = _lengths(layout, rules, beginning.head_start, burn_in, steps)
    has_own_rules = any(rule is not None for own in own_rules for rule in own)

    # 2. Plan the work, and refuse it if it would not fit in memory.
    state = RunState(
        layout=layout,
        rules=rules,
        shared_patterns=history == "shared",
        own_rules=own_rules,
        samples=samples,
        field=checks.number("field", field, 0, 1e3),
        seed=seed,
        request=Request.of(layout, rules.online, steps, record, agents, every),
        plain=checks.flag("plain", plain) or has_own_rules,
        own_draws=hooks.own_draws(layout, strategies, seed, samples),
        start=start,
        disturbance=beginning,
    )
    plan = _plan(state, burn_in, steps)
    return _play(plan, _workers(plan, workers), progress)


def _plan(state: RunState, burn_in: int, steps: int) -> Plan:
    return Plan(state, burn_in, steps, plain=state.plain or not can_compile())


def _play(plan: Plan, workers: int, progress: bool) -> Run:
    """Run the samples, assemble their numbers, and say whether those can be trusted."""
    found = parallel.map_samples(plan.run, plan.state.samples, workers, "simulate", progress)
    state = replace(
        plan.state,
        plain=plan.plain,
        clock=plan.state.clock + plan.burn_in + plan.steps,
        paused=tuple(sample.paused for sample in found),
    )
    measured = _measurements(state, found)
    verdict = _verdict(plan, measured, [sample.drift for sample in found])
    return Run(
        **measured,
        steps=plan.steps,
        burn_in=state.clock - plan.steps,
        settled=verdict.settled,
        advice=verdict.advice,
        seed=state.seed,
        _own_draws=state.own_draws,
        _state=state,
    )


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


def _lengths(
    layout: Layout, rules: Rules, lead: float, burn_in: Any, steps: Any
) -> tuple[int, int]:
    """As given, or else long enough for the scores to outgrow their `lead` and the noise."""
    game, unit = layout.game, _batch_step(layout, rules)
    slowest = min(weight * math.sqrt(alpha) for weight, alpha in zip(game.weights, game.alphas))
    # Agents who choose at random have nothing to wait for.
    temperatures = [rules.temperatures[group] for group in game.choosing]
    hottest = max([T for T in temperatures if T < checks.RANDOM_CHOICE], default=0)
    lag = 200 * (lead + 10 * hottest) / slowest
    # On-line scores also wander, and each rival of the best one takes time to fall behind.
    rivals = max(game.width - 1, 1) if rules.online else 1
    usual = int(min(WINDOW * rivals + lag, 10 * WINDOW))
    return (
        usual * unit if burn_in is None else checks.count("burn_in", burn_in, 0),
        WINDOW * unit if steps is None else checks.count("steps", steps, 1),
    )


def _workers(plan: Plan, wanted: Any) -> int:
    state, layout = plan.state, plan.state.layout
    kept = 8.0 * (2 * layout.N * layout.game.width + 2 * sum(layout.P))  # bytes for each sample
    kept += (8.0 * layout.columns + 2000) * (3 if state.field else 1)  # to resume it
    kept += state.request.size(layout, state.rules.online)
    workers = parallel.workers_that_fit(
        wanted,
        f"A simulation of N = {layout.N:,} agents, with {state.samples:,} samples,",
        plan.working_memory(),
        (3 * state.samples + 1) * (kept + 2000),
        "Use a smaller N or fewer samples; for a time series, use a larger `every`.",
    )
    # The user's rules may have a memory, which threads would mix up.
    return 1 if state.given_rules else workers


def _measurements(state: RunState, found: list[Sample]) -> dict[str, Any]:
    """The arguments of a `Run` that come from its samples."""
    layout, readings = state.layout, [sample.reading for sample in found]
    measured = combine(layout, [r.frequencies for r in readings], [r.averages for r in readings])
    measured |= state.request.combine(layout, [sample.records for sample in found])
    gain = np.array([reading.gain for reading in readings])
    measured["per_sample"]["gain"] = gain
    measured["gain"], measured["gain_err"] = mean_and_error(gain)
    measured["mean_A"] = by_asset(reading.mean_A for reading in readings)
    measured["visits"] = by_asset(reading.visits for reading in readings)
    measured["final_scores"] = np.array([reading.final_scores for reading in readings])
    return measured


class _Verdict(NamedTuple):
    settled: bool
    advice: str | None


def _verdict(plan: Plan, measured: dict[str, Any], drifts: list[advice.Drift]) -> _Verdict:
    """It warns too, except inside a sweep."""
    if not np.any(measured["trade"]):
        parallel.warn(advice.NO_TRADE, checks.SetupWarning)
        return _Verdict(False, advice.NO_TRADE)

    state, game = plan.state, plan.state.layout.game
    unit = _batch_step(state.layout, state.rules)
    burn_in = state.clock - state.disturbance.clock + plan.burn_in
    chi, H = measured.get("chi"), measured["H"]
    field_time = unit * advice.field_time(state.field, state.disturbance.head_start, game, chi, H)
    agents = len(measured["group"])
    drift = advice.drift_advice(drifts, agents, unit, burn_in, plan.steps, field_time)
    if drift and not state.request.in_time:
        parallel.warn(drift, checks.UnsettledWarning)

    doubt = None
    if state.field:
        doubt = advice.field_advice(state.field, game.alphas, H)
        length = (burn_in + plan.steps) / unit
        doubt = doubt or advice.response_advice(chi, game, length)
    if doubt:
        parallel.warn(doubt, checks.SetupWarning)
    return _Verdict(not drift, " ".join(filter(None, [drift, doubt])) or None)
