"""When a run's numbers cannot be trusted: the figures that show it, and a remedy."""

from typing import Any, NamedTuple

import numpy as np

from mgcore import checks
from mgcore.game import Game
from mgcore.results import mean_and_error, usage
from mgcore.simulation.measure import Meter
from mgcore.simulation.plain import GroupRules

WINDOW = 2000  # the usual one, in batch steps
# A run is unsettled when one of the signs in a `Drift` exceeds its limit by two standard errors.
SIGNS = {
    "phi": (0.01, "phi changes by {:.3f} if the first half of the window is left out"),
    "catching_up": (0.01, "{:.1%} of the agents have an unused option that is still catching up"),
    "volatility": (0.10, "the volatility differs by {:.0%} between the two halves of the window"),
    "excess": (
        0.10,
        "a small fee has not yet acted: the free frequencies outnumber the patterns by {:.0%}",
    ),
}
CATCHING_UP = 0.01  # a gain per batch step, in units of the velocities' spread weight × √α
LARGEST_FIELD = 0.25  # in units of the noise √(αH); there χ comes out about 5% too low
NO_TRADE = (
    "Nobody traded in the measured steps. An agent who may abstain needs a score above 0, and "
    "scores cannot rise in an empty market. Add producers (n_p > 0) or a reward (epsilon < 0)."
)


class Drift(NamedTuple):
    """One sample's values for `SIGNS`, and the time that its fees need, in steps."""

    phi: np.ndarray
    catching_up: float
    volatility: np.ndarray
    excess: float
    fee_time: float


class Choices(NamedTuple):
    """One menu over the window, as (agent, option). The last option is to abstain."""

    group: int
    assets: np.ndarray  # of each option but the last
    uses: np.ndarray
    first: np.ndarray  # the scores, in batch units
    last: np.ndarray
    fees: np.ndarray  # per step


def _choices(meter: Meter) -> list[Choices]:
    scoring, layout, found = meter.scoring, meter.scoring.draw.layout, []
    counts, scores = meter.counts.sum(axis=0), meter.player.scores()
    for menu, slots in zip(layout.game.menus, layout.menus):
        if not menu.forced:
            idle = np.maximum(meter.steps - counts[slots].sum(axis=1), 0) * menu.abstain
            first, last, fees = (
                np.pad(values[slots] / scoring.unit, [(0, 0), (0, 1)])
                for values in (meter.first_scores, scores, scoring.fees)
            )
            assets, uses = np.array([k for k, _ in menu.options]), np.c_[counts[slots], idle]
            found.append(Choices(menu.group, assets, uses, first, last, fees))
    return found


def drift(meter: Meter, rules: list[GroupRules], head_start: float) -> Drift:
    layout, steps, menus = meter.scoring.draw.layout, meter.steps, _choices(meter)
    whole, late = (usage(layout.by_agent(n)) for n in (meter.counts.sum(axis=0), meter.counts[1]))
    first, second = meter.squares / [[max(steps // 2, 1)], [steps - steps // 2]]
    # The least divisor keeps a market that is nearly still from looking restless.
    change = (second - first) / np.maximum((first + second) / 2, 0.01 * layout.N)
    excess, fee_time = _waiting_for_fees(meter, menus, rules, head_start)
    return Drift(whole - late, _catching_up(meter, menus, rules), change, excess, fee_time)


def _gains(meter: Meter, menu: Choices, rules: GroupRules) -> np.ndarray:
    """How fast each option gained on what its agent used, in units of `CATCHING_UP`."""
    layout, game = meter.scoring.draw.layout, meter.scoring.draw.layout.game
    batch_steps = meter.steps / (max(layout.P) if meter.scoring.online else 1)
    spread = np.sqrt(game.alphas) * np.array(game.weights)
    velocity, uses = (menu.last - menu.first) / batch_steps, menu.uses
    used = (velocity * uses).sum(axis=1) / np.maximum(uses.sum(axis=1), 1)
    if rules.h:  # it may trade several assets, whose velocities need not agree
        used = np.where(uses > 0, velocity, -np.inf).max(axis=1)
    return (velocity - used[:, None]) / (CATCHING_UP * spread[menu.assets].max())


def _behind(game: Game, menu: Choices) -> np.ndarray:
    """The options that went unused for their low score. A user's rule may pass over the best."""
    best = np.where(menu.uses > 0, menu.last, -np.inf).max(axis=1, keepdims=True)
    behind = (menu.uses == 0) & (menu.last <= best)
    behind[:, -1] &= game.groups[menu.group].abstain
    return behind


def _catching_up(meter: Meter, menus: list[Choices], rules: list[GroupRules]) -> float:
    """The fraction of choosing agents for whom something unused gained on what they used."""
    layout, game = meter.scoring.draw.layout, meter.scoring.draw.layout.game
    moving = {group: np.zeros(layout.sizes[group], bool) for group in game.choosing}
    for menu in menus:
        gaining = _gains(meter, menu, rules[menu.group]) > 1
        too_large = np.abs(menu.last) * meter.scoring.unit > 2**53
        gaining |= too_large & (menu.last == menu.first)  # a gain would be lost in rounding
        moving[menu.group] |= (_behind(game, menu) & gaining).any(axis=1)
    return float(np.concatenate(list(moving.values())).mean())


def _waiting_for_fees(
    meter: Meter, menus: list[Choices], rules: list[GroupRules], head_start: float
) -> tuple[float, float]:
    """The free frequencies in excess of the patterns, per pattern, and the fees' time in steps.

    The options that an agent mixes must gain equally: one equation for each free frequency.
    Where their fees differ, the mean A on P patterns can meet no more than P such equations.
    An option that only a head start keeps out counts too, unless it falls further behind. A fee
    must then use up that head start, and does so too slowly for a window to show.
    """
    layout, game = meter.scoring.draw.layout, meter.scoring.draw.layout.game
    temperatures = meter.scoring.rules.temperatures
    menus = [menu for menu in menus if temperatures[menu.group] < checks.RANDOM_CHOICE]
    in_play = [menu.uses > 0 for menu in menus]
    if head_start:
        for menu, options in zip(menus, in_play):
            options |= _behind(game, menu) & (_gains(meter, menu, rules[menu.group]) > -1)
    markets = {(k,) for k in range(game.K)} | {tuple(np.unique(menu.assets)) for menu in menus}
    found = [(0.0, 0.0)]
    for market in markets if meter.usual_scores else ():
        free, times, P = 0, [], sum(layout.P[k] for k in market)
        for menu, options in zip(menus, in_play):
            mixed = options & np.append(np.isin(menu.assets, market), True)
            free += np.maximum(mixed.sum(axis=1) - 1, 0).sum()
            highest = menu.fees.max(axis=1, where=mixed, initial=-np.inf)
            gaps = highest - menu.fees.min(axis=1, where=mixed, initial=np.inf)
            scale = max(game.weights[k] for k in market) + temperatures[menu.group] + head_start
            times += list(scale / gaps[gaps > 0])
        if times:
            found.append((min(free - P, len(times)) / P, float(np.median(times))))
    return max(found)


def drift_advice(
    drifts: list[Drift], agents: int, unit: int, burn_in: int, steps: int, field_time: float
) -> str | None:
    """`unit` steps make a batch step. The `burn_in` is that since the last disturbance."""
    found, longer = [], max(4 * steps, 4 * burn_in, WINDOW * unit)
    fee_time, wait = max(drift.fee_time for drift in drifts), longer
    for name, (limit, words) in SIGNS.items():
        mean, error = mean_and_error([getattr(drift, name) for drift in drifts])
        if len(drifts) == 1:  # the error of a count of agents
            error = np.sqrt(np.abs(mean) / agents)
        if not np.any(np.abs(mean) - 2 * error > limit):
            continue
        if name == "excess":
            if burn_in > 5 * fee_time:  # they have acted, and the excess is of rare uses
                continue
            wait = max(wait, _round_number(10 * fee_time))
        found.append(words.format(np.abs(mean).max()))
    if burn_in + steps / 10 < field_time:
        found.append(f"chi needs {_round_number(field_time)} steps to outgrow the head start")
        wait = max(wait, _round_number(4 * field_time))
    if steps < 10 * unit:
        found.append(f"a window of {steps / unit:.2g} batch steps is too short to tell")
    remedy = (
        f"Try burn_in={wait}, steps={longer}, or go on with "
        f"run.resume({longer}, burn_in={wait - burn_in - steps})."
    )
    return f"The run has not settled: {'; '.join(found)}. {remedy}" if found else None


def _round_number(steps: float) -> int:
    """To two digits, and within the range of `burn_in`."""
    return int(float(f"{min(steps, 1e15):.2g}"))


def field_time(field: float, head_start: float, game: Game, chi: Any, H: Any) -> float:
    """The batch steps that the response to a field needs after a head start.

    From a flat start the run itself drifts while the response builds up, but given scores may be
    at rest already. The slowest part of the response takes (1 + χ)²/α. And the agents whom the
    field thaws must first use up their head start, at velocities of the size √(αH).
    """
    if not (field and head_start):
        return 0.0
    velocity = np.maximum(np.sqrt(np.multiply(game.alphas, H)), field)
    time = np.square(1 + chi) / game.alphas + head_start / velocity
    return 2 * float(np.max(time / game.weights))


def field_advice(field: float, alphas: Any, H: Any) -> str | None:
    """What to do if the field is too large for a linear response. It adds to the noise √(αH)."""
    noise = np.sqrt(np.multiply(alphas, H)).min()
    if field <= LARGEST_FIELD * noise:
        return None
    if noise < 1e-9:
        return "H is 0, so no field is small against √(αH), and chi is not a susceptibility."
    return (
        f"The field {field:g} is too large against √(αH) = {noise:.2g}, so chi comes out too low. "
        f"Try field={noise / 10:.1g}, with more samples."
    )


def response_advice(chi: Any, game: Game, batch_steps: float) -> str | None:
    """What to do if the run was too short for the response, which takes about 1/m steps."""
    if np.all((1 + chi) / np.multiply(game.alphas, game.weights) < batch_steps / 2):
        return None
    return (
        "The response to the field was still growing, so chi is only a lower bound. Try a longer "
        "burn_in. Past the transition chi is infinite, and grows with it."
    )
