"""The compiled dynamics. They get arrays only, and work on 64 agents at a time.

Actions and choices are bits, so a total bid is a count of bits. Scores are 64-bit floats,
which hold whole numbers exactly up to 2⁵³. `players.py` prepares the arguments.

Besides the `Market`, each kernel takes

    state   the scores (column), their pending changes (option, action), and, or else None, each
            agent's own fees (column) and room for the decision noise (column);
    steps   the clock, the patterns (step, asset), and room for the uses (step, word) and for the
            bids (step, pattern played).

A step's change of the scores is left pending, to share one pass with the next choice. `get` and
`put` take flat indices, so ``get(options, 8 * k + BID)`` is ``options[k, BID]`` without its checks.
"""

from typing import Any

import numpy as np

from mgcore.simulation.draw import WORD
from mgcore.simulation.kernels.adders import column_sums
from mgcore.simulation.kernels.bits import holding_bids
from mgcore.simulation.kernels.chance import coin, gumbel, logistic, split
from mgcore.simulation.kernels.lanes import (
    above,
    fill,
    get,
    inlined,
    kernel,
    load,
    popcount,
    put,
    store,
    where,
)
from mgcore.simulation.kernels.market import (
    ASSET,
    BASE,
    BID,
    BUDGET,
    FAR,
    LAST_ROW,
    LEAD,
    PLACE,
    ROW,
    STRIDE,
    Market,
)

Array = np.ndarray


LANE_NUMBERS = np.arange(WORD, dtype=np.uint32)


@inlined
def _columns(word: int) -> Any:
    return load(LANE_NUMBERS, 0) + WORD * word


@inlined
def _draw_noise(market: Market, noise: Any, step: int) -> None:
    """This step's noise on each column. That on abstention is numbered after the columns."""
    if noise is None:
        return
    key, menus, options = split(market.key, step), market.menus, market.options
    for m in range(len(menus)):
        first, count, scale = menus[m, 0], menus[m, 1], market.noise_scales[m]
        start = options[first, PLACE]
        for w in range(menus[m, 2] if scale else 0):
            if count + menus[m, 3] == 2:
                store(noise, start + w, scale * logistic(key, _columns(start + w)))
                continue
            idle = fill(noise, 0)
            if menus[m, 3]:
                idle = gumbel(key, _columns(len(market.real) + start + w))
            for k in range(first, first + count):
                word = get(options, 8 * k + PLACE) + w
                store(noise, word, scale * (gumbel(key, _columns(word)) - idle))


@inlined
def _majority(market: Market, bid: int, step: int, index: int) -> int:
    return coin(split(market.key, step), index) if bid == 0 else 2 * (bid > 0) - 1


@inlined
def _advance(bits: Array, state: Any, option: Any, w: int) -> Any:
    """Add the pending change to one word of an option's scores, and return them as seen."""
    scores, _, fees, noise = state
    place, last_row, _, after_plus, after_minus = option
    change = where(get(bits, last_row + w), fill(scores, after_plus), fill(scores, after_minus))
    return _observe(scores, fees, noise, place + w, load(scores, place + w) + change)


@inlined
def _observe(scores: Array, fees: Any, noise: Any, word: int, score: Any) -> Any:
    """A function of its own, as Numba drops a test for None only on an argument."""
    if fees is not None:
        score = score - load(fees, word)
    store(scores, word, score)
    if noise is not None:
        score = score + load(noise, word)
    return score


@inlined
def _bid(bits: Array, used: Array, now: int, option: Any, w: int, users: Any) -> int:
    """Note who uses one word of an option, and return their total bid."""
    put(used, now + option[0] + w, users)
    return 2 * popcount(users & get(bits, option[2] + w)) - popcount(users)


@inlined
def _option(options: Array, changes: Array, k: int) -> Any:
    """Its first word, its last and present rows, and its changes after +1 and after −1."""
    rows = get(options, 8 * k + LAST_ROW), get(options, 8 * k + ROW)
    return get(options, 8 * k + PLACE), *rows, get(changes, 2 * k), get(changes, 2 * k + 1)


@inlined
def _trading(scores: Array, bases: Any, floor: float, word: int, best: Any) -> Any:
    """The agents whose best score beats abstention. The narrow kernel has a floor for each."""
    if bases is None:
        return above(best, fill(scores, floor))
    return above(best, fill(scores, floor) + load(bases, word))


@inlined
def _choose(market: Market, state: Any, floors: Array, bases: Any, used: Array, now: int) -> None:
    """Let everyone choose, and add up each option's bid. The uses go to `used`, from word `now`."""
    menus, options, bits, real = market[:4]
    scores, changes = state[:2]
    for m in range(len(menus)):
        first, count = get(menus, 4 * m), get(menus, 4 * m + 1)
        words, abstain = get(menus, 4 * m + 2), get(menus, 4 * m + 3)
        floor, a = get(floors, 2 * m), _option(options, changes, first)
        bid_a = bid_b = 0
        if count == 2:  # the loop below would do, at half the speed
            b = _option(options, changes, first + 1)
            for w in range(words):
                score_a = _advance(bits, state, a, w)
                score_b = _advance(bits, state, b, w)
                second, active = above(score_b, score_a), get(real, a[0] + w)
                if abstain:
                    best = where(second, score_b, score_a)
                    active &= _trading(scores, bases, floor, a[0] + w, best)
                bid_a += _bid(bits, used, now, a, w, active & ~second)
                bid_b += _bid(bits, used, now, b, w, active & second)
            put(options, 8 * first + 8 + BID, bid_b)
        elif count == 1 and not abstain:
            for w in range(words):
                bid_a += _bid(bits, used, now, a, w, get(real, a[0] + w))
        else:
            for k in range(first + 1, first + count):
                put(options, 8 * k + BID, 0)
            for w in range(words):
                best, active = _advance(bits, state, a, w), get(real, a[0] + w)
                for k in range(first + 1, first + count):
                    score = _advance(bits, state, _option(options, changes, k), w)
                    ahead = above(score, best)
                    best = where(ahead, score, best)
                    put(options, 8 * k + LEAD, ahead)
                if abstain:
                    active &= _trading(scores, bases, floor, a[0] + w, best)
                # An agent uses the last option that took the lead.
                for k in range(first + count - 1, first, -1):
                    users = active & np.uint64(get(options, 8 * k + LEAD))
                    active ^= users
                    bid = _bid(bits, used, now, _option(options, changes, k), w, users)
                    put(options, 8 * k + BID, get(options, 8 * k + BID) + bid)
                bid_a += _bid(bits, used, now, a, w, active)
        put(options, 8 * first + BID, bid_a)


@inlined
def _play(market: Market, state: Any, floors: Array, bases: Any, steps: Any, t: int) -> None:
    """One on-line step, up to the push on each asset."""
    (clock, patterns, used, bids), options, pushes = steps, market.options, market.pushes
    K = len(pushes)
    if market.real_history and clock + t > 0:
        for asset in range(K):
            put(patterns, t * K + asset, get(market.history, asset))
    for k in range(len(options)):
        mu = get(patterns, t * K + get(options, 8 * k + ASSET))
        options[k, LAST_ROW] = options[k, ROW]
        options[k, ROW] = options[k, BASE] + mu * options[k, STRIDE]
    _draw_noise(market, state[3], clock + t)
    _choose(market, state, floors, bases, used, t * len(market.real))
    for asset in range(K):
        total = 0
        for k in range(len(options)):
            total += get(options, 8 * k + BID) * (get(options, 8 * k + ASSET) == asset)
        put(bids, t * K + asset, total)
        put(market.totals, asset, total)
        if market.sign_payoff or market.real_history:
            majority, P = _majority(market, total, clock + t, asset), get(market.P, asset)
            following = 2 * get(patterns, t * K + asset) + (majority < 0)
            put(market.history, asset, following - P * (following >= P))
            total = majority if market.sign_payoff else total
        put(pushes, asset, total)


@inlined
def _settle(market: Market, k: int) -> int:
    """Charge an option for its bid in the last on-line step, and return its asset's push."""
    asset, bid = get(market.options, 8 * k + ASSET), get(market.options, 8 * k + BID)
    put(market.paid, k, get(market.paid, k) + bid * get(market.totals, asset))
    return get(market.pushes, asset)


@kernel
def online(market: Market, state: Any, steps: Any) -> None:
    """Equation (2.2), for any game."""
    options, floors, prices, changes = market.options, market.floors, market.prices, state[1]
    for t in range(len(steps[1])):
        _play(market, state, floors, None, steps, t)
        for k in range(len(options)):
            push = get(prices, 2 * k) * _settle(market, k)
            put(changes, 2 * k, -push - get(prices, 2 * k + 1))
            put(changes, 2 * k + 1, push - get(prices, 2 * k + 1))
        for m in range(len(floors)):
            put(floors, 2 * m, get(floors, 2 * m) + get(floors, 2 * m + 1))


@kernel
def online_narrow(market: Market, state: Any, steps: Any) -> None:
    """`online` for whole scores, with four times the lanes: it plays on gaps of 16 bits.

    A gap is a score less the agent's best, cut off at −FAR. When the pushes add up to BUDGET, the
    gaps are added back to the scores and taken afresh. In this `state`, `bases` is the gap of
    abstention for each agent, and `rises` is what each menu's floor has gained since.
    """
    options, floors, pushes = market.options, market.floors, market.pushes
    scores, gaps, changes, bases, rises, origins = state
    t = 0
    while t < len(steps[1]):
        _narrow(market, scores, gaps, bases, origins)
        spent = 0
        for asset in range(len(pushes)):
            spent += abs(pushes[asset])
        rises[:] = 0
        while True:
            _play(market, (gaps, changes, None, None), rises, bases, steps, t)
            t += 1
            for k in range(len(options)):
                push = _settle(market, k)
                put(changes, 2 * k, -push)
                put(changes, 2 * k + 1, push)
            for asset in range(len(pushes)):
                spent += abs(pushes[asset])
            for m in range(len(floors)):
                if get(floors, 2 * m + 1):
                    before = get(floors, 2 * m)
                    put(floors, 2 * m, before + get(floors, 2 * m + 1))
                    rise = int(np.floor(get(floors, 2 * m)) - np.floor(before))
                    put(rises, 2 * m, get(rises, 2 * m) + rise)
                    spent += abs(rise)
            if spent > BUDGET or t == len(steps[1]):
                break
        for column in range(len(scores)):
            scores[column] += gaps[column]


@inlined
def _narrow(market: Market, scores: Array, gaps: Array, bases: Array, tops: Array) -> None:
    """Move each score's distance from its agent's best, up to FAR, from `scores` to `gaps`."""
    for m in range(len(market.menus)):
        first, count = market.menus[m, 0], market.menus[m, 1]
        words, abstain = market.menus[m, 2], market.menus[m, 3]
        floor = np.floor(market.floors[m, 0]) if abstain else -np.inf
        size = WORD * words
        for agent in range(size):
            put(tops, agent, floor)
        for k in range(first, first + count):
            start = WORD * market.options[k, PLACE]
            for agent in range(size):
                put(tops, agent, max(get(tops, agent), get(scores, start + agent)))
        for k in range(first, first + count):
            start = WORD * market.options[k, PLACE]
            for agent in range(size):
                gap = max(get(scores, start + agent) - get(tops, agent), -FAR)
                put(gaps, start + agent, np.int32(gap))
                put(scores, start + agent, get(scores, start + agent) - gap)
        start = WORD * market.options[first, PLACE]
        for agent in range(size):
            put(bases, start + agent, np.int32(max(floor - get(tops, agent), -FAR)))


@inlined
def _batch_bids(market: Market, tiles: Array, holdings: Array, used: Array, work: Any) -> None:
    """One asset's bids on all patterns, and what each holding pays for its own.

    A holding is one group's strategies on this asset. Its row in `holdings` has the index of its
    first option, the first word of that, the words that one option takes, and its S.
    """
    parts, totals = work
    size, P = WORD * len(tiles), market.P[market.options[holdings[0, 0], ASSET]]
    for c in range(len(holdings)):
        holding_bids(tiles, used, holdings[0, 1], holdings[c], parts[c])
        for word in range(size // WORD):
            own = load(parts[c], word)
            store(totals, word, own + load(totals, word) if c else own)
    for c in range(len(holdings)):
        paid = np.int64(0)
        for mu in range(P):  # a product of 32-bit numbers is quick on any vector unit
            paid += np.int64(np.int32(get(parts[c], mu))) * np.int64(np.int32(get(totals, mu)))
        market.paid[holdings[c, 0]] += paid


@inlined
def _batch_losses(table: Array, pushes: Array, P: int, adder: Any, sums: Array) -> int:
    """Write each column's sum of action × (push − base)/2, and return the base.

    The pushes share their parity, so this leaves small whole numbers.
    """
    base = pushes[0] & 1
    halves = pushes[: P + -P % WORD]
    halves[P:] = 0
    for mu in range(P):
        put(halves, mu, (get(pushes, mu) - base) >> 1)
    column_sums(table, halves, adder, sums)
    return base


@kernel
def batch(market: Market, state: Any, steps: Any, assets: Any, work: Any) -> None:
    """Equation (2.3), as two products of a table: with the uses, and then with the bids.

    `assets` has each asset's rate, all holdings, the first holding of each asset, each asset's
    table in tiles and in strips, and each column's sum of actions. `work` is room for the
    holdings' bids, the pushes, the columns' losses and the adders.
    """
    (scores, changes), floors, (clock, _, used, bids) = state[:2], market.floors, steps
    rates, holdings, firsts, by_pattern, strips, action_sums = assets
    parts, pushes, sums, adder = work
    for t in range(len(used)):
        _draw_noise(market, state[3], clock + t)
        _choose(market, state, floors, None, used, t * len(market.real))
        for k in range(len(changes)):
            changes[k, 0] = changes[k, 1] = -market.prices[k, 1]
        for m in range(len(floors)):
            floors[m, 0] += floors[m, 1]
        played = 0
        for asset in range(len(rates)):
            P, rate, tiles = market.P[asset], rates[asset], by_pattern[asset]
            here = holdings[firsts[asset] : firsts[asset + 1]]
            _batch_bids(market, tiles, here, used[t], (parts, pushes))
            for mu in range(P):
                put(bids, t * bids.shape[1] + played + mu, np.int32(get(pushes, mu)))
            for mu in range(P if market.sign_payoff else 0):
                put(pushes, mu, _majority(market, get(pushes, mu), clock + t, played + mu))
            played += P
            first, size = WORD * here[0, 1], WORD * tiles.shape[1]
            base = _batch_losses(strips[asset], pushes, P, adder, sums[:size])
            for column in range(first, first + size):
                loss = 2 * get(sums, column - first) + base * get(action_sums, column)
                put(scores, column, get(scores, column) - rate * loss)
