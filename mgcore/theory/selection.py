"""Past the transition: the state that a large bias or a large temperature selects, at N = ∞.

Among all frequencies with H = 0, such agents end on those with the most of bias × f₀ +
temperature × entropy: (7.4). One of them then makes the soft projection (7.7). Its *reward* and
*softness* are the bias and the temperature over a stiffness κ. The two equations (7.6) fix κ and
the noise: α noise² = ⟨Σ f²⟩, and a load of exactly 1. The derivation is heuristic.
"""

import math
from dataclasses import dataclass, fields, replace
from functools import cache
from typing import Any

import numpy as np

from mgcore import checks
from mgcore.game import Game, Group, Menu
from mgcore.theory import numerics
from mgcore.theory.laws import FrequencyLaw
from mgcore.theory.numerics import MenuLaw, OptionLaw, SoftAgent
from mgcore.theory.stationary import State, solve

LEAST_NOISE = 1e-8  # a market with less is as good as empty
CRITICAL = 1 + 1e-9  # up to this load the ergodic formulas leave nothing to select
INSTEAD = "effective_dynamics follows the batch game in time, from any bias, at N = ∞."


@dataclass(frozen=True, repr=False, eq=False)
class SelectedState(State):
    """A `State` that is a prediction past the transition too, for a large bias or temperature.

    There `H` is 0, `chi` is infinite and `load` is 1. With a temperature every option has a
    positive frequency, and counts in `phi` however small that is.

    Attributes:
        bias: As given.
        temperature: As given.
        mean_frequencies: Of each option, over the choosing agents; 0 for those who lack it.
        stiffness: Past the transition, κ in the scores ξ − κ f, where each ξ is normal with a
            standard deviation of κ √(c/α), and option 0 has the bias on top.
    """

    bias: float
    temperature: float
    mean_frequencies: np.ndarray
    stiffness: float | None

    headline = ("phi", "c", "chi", "H", "trade", "mean_frequencies", "ergodic")

    @property
    def volatility(self) -> float | None:
        """As in `State`. Past the transition it is (7.8), the limit at a large temperature."""
        if self.temperature and not self.ergodic:
            return self.trade - self.c
        return super().volatility

    def phi_of(self, group: int | None = None) -> np.ndarray:
        """As in `State`."""
        if self._laws:
            return super().phi_of(group)
        group = self.game.pick_group(group)
        S = self.game.groups[group].S
        used = _used_under_entropy(S, self.temperature) if self.game.has_choice[group] else 1
        return np.eye(self.game.width + 1)[used]

    def law(self, group: int | None = None) -> FrequencyLaw:
        """As in `State`. Past the transition its u is the top score, in units of the stiffness."""
        if not self._laws:
            raise ValueError(
                "entropy shapes this state, and only the hard projection has a law here. "
                "ground_state, with the same bias and temperature, samples its frequencies."
            )
        return super().law(group)


def _used_under_entropy(S: int, temperature: float) -> int:
    """Entropy keeps every option in use, but for the one that a negative bias alone rules out."""
    return S if temperature else S - 1


def _means(game: Game, agent: SoftAgent) -> tuple[np.ndarray, np.ndarray]:
    """Σ f, Σ f² and Σ ∂f/∂pull over all agents, and the mean frequencies of the choosing ones."""
    means = cache(numerics.soft_means)
    totals, frequencies = np.zeros(3), np.zeros(game.width)
    for menu in game.menus:
        S, share = len(menu.options), game.groups[menu.group].share
        own = np.array([[1.0, 1, 0]] * 2) if menu.forced else means(agent, S, menu.abstain)
        # From a row for option 0 and one for the others, to a row for each option.
        each = np.repeat(own, [1, S - 1], axis=0)
        if not menu.abstain:
            each[:, 0] /= each[:, 0].sum()
        totals += share * each.sum(axis=0)
        if menu.group in game.choosing:
            frequencies[:S] += share * each[:, 0].clip(0)
    return totals, frequencies / sum(game.groups[group].share for group in game.choosing)


def _balanced(game: Game, bias: float, temperature: float, guide: State, pull: float) -> SoftAgent:
    """The agent whose c is self-consistent and whose load is 1.

    The search starts from `guide`, an ergodic continuation, whose load a bias of `pull` lowers.
    """

    def agent(log_noise: float, log_scale: float) -> SoftAgent:
        noise, scale = math.exp(log_noise), math.exp(log_noise + log_scale)
        return SoftAgent(noise, scale * bias, scale * temperature)

    def residuals(log_noise: float, log_scale: float) -> tuple[float, float]:
        """The logarithms of the two sides' ratios in (7.6). The scale is 1/(κ noise)."""
        _, c, free = _means(game, agent(log_noise, log_scale))[0].clip(1e-100) / game.alpha
        return math.log(c) / 2 - log_noise, math.log(free)

    # Rough sizes of the softness and of the reward, were each alone, in units of the noise.
    surplus = math.log(guide.load)
    softness, reward = 0.7 * math.sqrt(guide.load * (guide.load - 1)), 2 * math.sqrt(surplus)
    noise = max(math.sqrt(guide.c / guide.game.alpha), LEAST_NOISE)
    start = np.log([noise, 1 / (temperature / softness + pull / reward)])

    log_noises = math.log(LEAST_NOISE), 0.1 - math.log(game.alpha) / 2
    log_scales = -30.0, math.log(100 * guide.load / (temperature + max(bias, 1e-30)))
    accuracy = 1e-6 / min(game.alpha, 1)
    return agent(*numerics.soft_root(residuals, start, surplus, (log_noises, log_scales), accuracy))


def _without_option_0(game: Game) -> State | None:
    """The ergodic formulas for the game in which nobody who can avoid option 0 has it."""
    left = [
        Group(group.share, max(group.S - 1, 1), abstain=group.abstain)
        for group in game.groups
        if group.S > 1 or not group.abstain
    ]
    share = sum(group.share for group in left)
    if share < game.alpha / 1e4:  # too few to crowd the market
        return None
    return solve(Game(game.alpha / share, [replace(g, share=g.share / share) for g in left]))


def _agent(game: Game, bias: float, temperature: float, continued: State) -> SoftAgent:
    """The self-consistent agent. A negative bias can first drive option 0 out of use."""
    size = abs(bias) + temperature
    rest = _without_option_0(game) if bias < -3 * temperature else None
    if rest and rest.load > CRITICAL:
        # H = 0 needs no option 0. With no temperature nobody uses it, and entropy breaks the tie.
        return _balanced(game, bias / temperature if temperature else -np.inf, 1, rest, 0)
    cancelled = rest.H == 0 if rest else all(menu.abstain for menu in game.menus)
    if bias < 0 and not temperature and cancelled:  # and in just one way, often with no trade
        return SoftAgent(math.sqrt(rest.c / rest.game.alpha) if rest else 0.0, -np.inf, 0.0)
    return _balanced(game, bias / size, temperature / size, continued, abs(bias) / size)


def _law(menu: Menu, agent: SoftAgent) -> MenuLaw:
    """With no temperature the projection is the hard one, with a reward on option 0."""
    noise = agent.noise or LEAST_NOISE
    out = -100 * noise - 2  # a pull so low that nobody uses the option
    centres = [max(agent.reward, out)] + [0.0 if agent.noise else out] * (len(menu.options) - 1)
    options = tuple(OptionLaw(0, centre, noise, 1.0) for centre in centres)
    return MenuLaw(options, 0.0 if menu.abstain else -np.inf, 0.0)


def _selected(game: Game, bias: float, temperature: float, continued: State) -> dict[str, Any]:
    """The fields in which the selected state differs from the ergodic continuation."""
    agent = _agent(game, bias, temperature, continued)
    empty = np.zeros(3), np.zeros(game.width)
    (trade, c, _), frequencies = _means(game, agent) if agent.noise else empty
    laws = () if agent.softness else tuple(_law(menu, agent) for menu in game.menus)
    phi = np.zeros(game.width + 1)
    for group in game.choosing:
        S, share = game.groups[group].S, game.groups[group].share
        if laws:
            phi[: S + 1] += share * numerics.usage(laws[group])
        else:
            phi[_used_under_entropy(S, temperature)] += share
    return {
        "phi": phi / phi.sum(),
        "c": float(c),
        "trade": float(trade),
        "load": 1.0,
        "_laws": laws,
        "mean_frequencies": frequencies,
        "stiffness": (abs(bias) + temperature) / (abs(agent.reward) + agent.softness),
    }


def _in_scope(game: Game) -> Game:
    if checks.instance("game", game, Game).K > 1:
        raise ValueError(f"game must have one asset for selected_state, got {game.K}. {INSTEAD}")
    fees = [o.epsilon for m in game.menus if not m.forced for o in m.options if o.epsilon != 0]
    if fees:
        raise ValueError(
            f"game must have no incentives for selected_state, got epsilon = {fees[0]}: "
            f"they keep the scores moving, and the theory needs them at rest. {INSTEAD}"
        )
    return game


def selected_state(game: Game, bias: float = 0.0, temperature: float = 0.0) -> SelectedState:
    """The state at N = ∞ in the limit of a large bias or temperature, at their given ratio.

    The game has one asset and no incentives. In the ergodic phase this is the state of `solve`.
    It is computed by deterministic quadrature, to 1e-6 for any S, or to 1e-5 within 0.1% of the
    transition. If a negative bias with no temperature leaves many states, entropy breaks the
    tie, as it does in `ground_state`.

    Raises:
        ValueError: For any other game, or if both arguments are 0 past the transition.

    >>> mg.selected_state(mg.canonical(0.1), bias=1).mean_frequencies.round(2).tolist()
    [0.86, 0.14]
    """
    game, bias, temperature = _in_scope(game), checks.bias(bias), checks.temperature(temperature)
    state = solve(game)
    if not (state.ergodic or bias or temperature):
        raise ValueError(
            "bias and temperature must not both be 0 past the transition: the crowd then "
            f"oscillates, and no stationary theory says where it ends. {INSTEAD}"
        )
    found = {field.name: getattr(state, field.name) for field in fields(state)}
    if state.load > CRITICAL:
        found |= _selected(game, bias, temperature, state)
    else:
        agent = SoftAgent(max(math.sqrt(state.c / game.alpha), LEAST_NOISE), 0, 0)
        found |= {"mean_frequencies": _means(game, agent)[1] * (state.c > 0), "stiffness": None}
    return SelectedState(**found, bias=bias, temperature=temperature)
