"""When a run's numbers cannot be trusted: the figures that show it, and a remedy."""

from typing import Any, NamedTuple

import numpy as np

from mgcore import checks
from mgcore.game import Game
from mgcore.results import mean_and_error, usage
from mgcore.simulation.measure import Meter
from mgcore.simulation.plain import GroupRules

WINDOW = 2000  # the usual one, in batch steps
# A run is unsettled when one of these signs exceeds its limit by two standard errors.
SIGNS = (
    (0.01, "phi changes by {:.3f} if the first half of the window is left out"),
    (0.01, "{:.1%} of the agents have an unused option that is still catching up"),
    (0.10, "the volatility differs by {:.0%} between the two halves of the window"),
    (0.10, "a small fee has not yet acted: the free frequencies outnumber the patterns by {:.0%}"),
)
CATCHING_UP = 0.01  # a gain per batch step, in units of the velocities' spread weight × √α
LARGEST_FIELD = 0.25  # in units of the noise √(αH); there χ comes out about 5% too low
NO_TRADE = (
    "Nobody traded in the measured steps. An agent who may abstain needs a score above 0, and "
    "scores cannot rise in an empty market. Add producers (n_p > 0) or a reward (epsilon < 0)."
)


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


def signs(meter: Meter, rules: list[GroupRules]) -> tuple[Any, ...]:
    """One sample's values for `SIGNS`, and last the time that its fees need, in steps."""
    layout, steps, menus = meter.scoring.draw.layout, meter.steps, _choices(meter)
    whole, late = (usage(layout.by_agent(n)) for n in (meter.counts.sum(axis=0), meter.counts[1]))
    first, second = meter.squares / [[max(steps // 2, 1)], [steps - steps // 2]]
    # The least divisor keeps a market that is nearly still from looking restless.
    change = (second - first) / np.maximum((first + second) / 2, 0.01 * layout.N)
    return whole - late, _catching_up(meter, menus, rules), change, *_waiting_for_fees(meter, menus)


def _catching_up(meter: Meter, menus: list[Choices], rules: list[GroupRules]) -> float:
    """The fraction of choosing agents for whom something unused gained on what they used."""
    layout, game = meter.scoring.draw.layout, meter.scoring.draw.layout.game
    batch_steps = meter.steps / (max(layout.P) if meter.scoring.online else 1)
    spread = np.sqrt(game.alphas) * np.array(game.weights)
    moving = {group: np.zeros(layout.sizes[group], bool) for group in game.choosing}
    for group, assets, uses, first, last, _ in menus:
        velocity = (last - first) / batch_steps
        used = (velocity * uses).sum(axis=1) / np.maximum(uses.sum(axis=1), 1)
        if rules[group].h:  # it may trade several assets, whose velocities need not agree
            used = np.where(uses > 0, velocity, -np.inf).max(axis=1)
        gaining = velocity - used[:, None] > CATCHING_UP * spread[assets].max()
        gaining |= (last == first) & (np.abs(last) * meter.scoring.unit > 2**53)  # lost in rounding
        # A user's rule may pass over the best score. Such an option is not catching up.
        behind = last <= np.where(uses > 0, last, -np.inf).max(axis=1, keepdims=True)
        behind[:, -1] &= game.groups[group].abstain
        moving[group] |= ((uses == 0) & behind & gaining).any(axis=1)
    return float(np.concatenate(list(moving.values())).mean())


def _waiting_for_fees(meter: Meter, menus: list[Choices]) -> tuple[float, float]:
    """The free frequencies in excess of the patterns, per pattern, and the fees' time in steps.

    The options that an agent mixes must gain equally: one equation for each free frequency.
    Where their fees differ, the mean A on P patterns can meet no more than P such equations.
    """
    layout, temperatures = meter.scoring.draw.layout, meter.scoring.rules.temperatures
    menus = [menu for menu in menus if temperatures[menu.group] < checks.RANDOM_CHOICE]
    markets = {(k,) for k in range(layout.game.K)} | {tuple(np.unique(m.assets)) for m in menus}
    found = [(0.0, 0.0)]
    for market in markets if meter.usual_scores else ():
        free, times, P = 0, [], sum(layout.P[k] for k in market)
        for group, assets, uses, _, _, fees in menus:
            mixed = (uses > 0) & np.append(np.isin(assets, market), True)
            free += np.maximum(mixed.sum(axis=1) - 1, 0).sum()
            highest = fees.max(axis=1, where=mixed, initial=-np.inf)
            gaps = highest - fees.min(axis=1, where=mixed, initial=np.inf)
            scale = max(layout.game.weights[k] for k in market) + temperatures[group]
            times += list(scale / gaps[gaps > 0])
        if times:
            found.append((min(free - P, len(times)) / P, float(np.median(times))))
    return max(found)


def drift_advice(signs: list[Any], agents: int, unit: int, burn_in: int, steps: int) -> str | None:
    """`signs` has those of each sample. `unit` steps make a batch step."""
    found, longer = [], max(4 * steps, 4 * burn_in, WINDOW * unit)
    *each_sign, fee_times = zip(*signs)
    wait = longer
    for values, (limit, words) in zip(each_sign, SIGNS):
        mean, error = mean_and_error(values)
        if len(values) == 1:  # the error of a count of agents
            error = np.sqrt(np.abs(mean) / agents)
        if not np.any(np.abs(mean) - 2 * error > limit):
            continue
        if values is each_sign[-1]:
            if burn_in > 5 * max(fee_times):  # they have acted, and the excess is of rare uses
                continue
            wait = max(longer, int(float(f"{min(10 * max(fee_times), 1e15):.2g}")))
        found.append(words.format(np.abs(mean).max()))
    if steps < 10 * unit:
        found.append(f"a window of {steps / unit:.2g} batch steps is too short to tell")
    remedy = (
        f"Try burn_in={wait}, steps={longer}, or go on with "
        f"run.resume({longer}, burn_in={wait - burn_in - steps})."
    )
    return f"The run has not settled: {'; '.join(found)}. {remedy}" if found else None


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
