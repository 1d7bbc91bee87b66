"""The compiled dynamics. They get arrays only, and work on 64 agents at a time.

Actions and choices are bits, so a total bid is a count of bits. Scores are 64-bit floats,
which hold whole numbers exactly up to 2⁵³. `compiled.py` prepares the arguments.

A step's change of the scores is left pending, to share one pass with the next choice.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from mgcore.simulation.bits import kernel, part, signed_sums, slice_planes
from mgcore.simulation.draw import WORD
from mgcore.simulation.lanes import above, fill, get, load, popcount, put, store, where

Array = np.ndarray

# The columns of `Market.options`. The rows of bits start at BASE + pattern × STRIDE.
PLACE, ASSET, BASE, STRIDE, LAST_ROW, ROW, BID, LEAD = range(8)
# While the pushes add up to less than BUDGET, no gap wider than FAR closes, nor leaves 16 bits.
BUDGET, FAR = 10_500, 21_500


class Market(NamedTuple):
    """A draw and its state of play. Scores are measured from their menu's common fee."""

    menus: Array  # (menu, 4): its first option, its options, its words, whether it may abstain
    options: Array  # (option, 8): see the names above
    bits: Array  # the tables of actions, end to end
    real: Array  # the columns that are agents, and not padding
    floors: Array  # (menu, 2): the score of abstention, and its change per step
    prices: Array  # (option, 2): its rate, and its fee per step
    totals: Array  # (asset,): the last total bid


@part
def _advance(bits: Array, sheet: Any, now: int, option: Any, w: int) -> Any:
    """Add the pending change to one word of an option's scores, and return them as seen."""
    scores, _, fees, noise = sheet
    place, last_row, _, after_plus, after_minus = option
    change = where(get(bits, last_row + w), fill(scores, after_plus), fill(scores, after_minus))
    return _observe(scores, fees, noise, now, place + w, load(scores, place + w) + change)


@part
def _observe(scores: Array, fees: Any, noise: Any, now: int, word: int, score: Any) -> Any:
    """A function of its own, as Numba drops a test for None only on an argument."""
    if fees is not None:
        score = score - load(fees, word)
    store(scores, word, score)
    if noise is not None:
        score = score + load(noise, now + word)
    return score


@part
def _bid(bits: Array, used: Array, now: int, option: Any, w: int, users: Any) -> int:
    """Note who uses one word of an option, and return their total bid."""
    put(used, now + option[0] + w, users)
    return 2 * popcount(users & get(bits, option[2] + w)) - popcount(users)


@part
def _option(options: Array, changes: Array, k: int) -> Any:
    """Its first word, its last and present rows, and its changes after +1 and after −1."""
    rows = get(options, 8 * k + LAST_ROW), get(options, 8 * k + ROW)
    return get(options, 8 * k + PLACE), *rows, get(changes, 2 * k), get(changes, 2 * k + 1)


@part
def _trading(scores: Array, bases: Any, floor: float, word: int, best: Any) -> Any:
    if bases is None:
        return above(best, fill(scores, floor))
    return above(best, fill(scores, floor) + load(bases, word))


@part
def _choose(market: Market, sheet: Any, floors: Array, bases: Any, used: Array, now: int) -> None:
    """Let everyone choose. `sheet` is the scores, their pending changes, fees and noise."""
    menus, options, bits, real = market[:4]
    scores, changes = sheet[:2]
    for m in range(len(menus)):
        first, count = get(menus, 4 * m), get(menus, 4 * m + 1)
        words, abstain = get(menus, 4 * m + 2), get(menus, 4 * m + 3)
        floor, a = get(floors, 2 * m), _option(options, changes, first)
        bid_a = bid_b = 0
        if count == 2:  # the loop below would do, at half the speed
            b = _option(options, changes, first + 1)
            for w in range(words):
                score_a = _advance(bits, sheet, now, a, w)
                score_b = _advance(bits, sheet, now, b, w)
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
                best, active = _advance(bits, sheet, now, a, w), get(real, a[0] + w)
                for k in range(first + 1, first + count):
                    score = _advance(bits, sheet, now, _option(options, changes, k), w)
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


@part
def _play(market: Market, sheet: Any, floors: Array, bases: Any, steps: Any, t: int) -> None:
    """One on-line step, up to the total bid on each asset."""
    (patterns, used, bids), options, totals = steps, market.options, market.totals
    for k in range(len(options)):
        mu = get(patterns, t * len(totals) + get(options, 8 * k + ASSET))
        options[k, LAST_ROW] = options[k, ROW]
        options[k, ROW] = options[k, BASE] + mu * options[k, STRIDE]
    _choose(market, sheet, floors, bases, used, t * len(market.real))
    for asset in range(len(totals)):
        total = 0
        for k in range(len(options)):
            total += get(options, 8 * k + BID) * (get(options, 8 * k + ASSET) == asset)
        totals[asset] = total
        put(bids, t * len(totals) + asset, total)


@kernel
def online(market: Market, sheet: Any, steps: Any) -> None:
    options, floors, prices, changes = market.options, market.floors, market.prices, sheet[1]
    for t in range(len(steps[0])):
        _play(market, sheet, floors, None, steps, t)
        for k in range(len(options)):
            push = get(prices, 2 * k) * get(market.totals, get(options, 8 * k + ASSET))
            put(changes, 2 * k, -push - get(prices, 2 * k + 1))
            put(changes, 2 * k + 1, push - get(prices, 2 * k + 1))
        for m in range(len(floors)):
            put(floors, 2 * m, get(floors, 2 * m) + get(floors, 2 * m + 1))


@kernel
def online_narrow(market: Market, scores: Array, narrow: Any, steps: Any) -> None:
    """`online` for whole scores, with four times the lanes: it plays on gaps of 16 bits.

    When the pushes have spent their budget, the gaps are taken afresh from the scores.
    """
    options, floors, totals = market.options, market.floors, market.totals
    gaps, changes, bases, rises, origins = narrow
    t = 0
    while t < len(steps[0]):
        _narrow(market, scores, gaps, bases, origins)
        spent = 0
        for asset in range(len(totals)):
            spent += abs(totals[asset])
        rises[:] = 0
        while True:
            _play(market, (gaps, changes, None, None), rises, bases, steps, t)
            t += 1
            for k in range(len(options)):
                push = get(totals, get(options, 8 * k + ASSET))
                put(changes, 2 * k, -push)
                put(changes, 2 * k + 1, push)
            for asset in range(len(totals)):
                spent += abs(totals[asset])
            for m in range(len(floors)):
                if get(floors, 2 * m + 1):
                    before = get(floors, 2 * m)
                    put(floors, 2 * m, before + get(floors, 2 * m + 1))
                    rise = int(np.floor(get(floors, 2 * m)) - np.floor(before))
                    put(rises, 2 * m, get(rises, 2 * m) + rise)
                    spent += abs(rise)
            if spent > BUDGET or t == len(steps[0]):
                break
        for column in range(len(scores)):
            scores[column] += gaps[column]


@part
def _narrow(market: Market, scores: Array, gaps: Array, bases: Array, tops: Array) -> None:
    """Move each score's distance from its agent's best, up to FAR, from `scores` to `gaps`."""
    for m in range(len(market.menus)):
        first, count, words, abstain = (
            market.menus[m, 0],
            market.menus[m, 1],
            market.menus[m, 2],
            market.menus[m, 3],
        )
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


@kernel
def batch(market: Market, sheet: Any, assets: Any, work: Any, used: Array, bids: Array) -> None:
    """`assets` has, for each: P, the words and rate, and the tables tiled both ways."""
    (scores, changes), floors = sheet[:2], market.floors
    (sizes, rates, by_pattern, by_column, action_sums), (planes, values, sums) = assets, work
    for t in range(len(used)):
        _choose(market, sheet, floors, None, used, t * len(market.real))
        for k in range(len(changes)):
            changes[k, 0] = changes[k, 1] = -market.prices[k, 1]
        for m in range(len(floors)):
            floors[m, 0] += floors[m, 1]
        played = 0
        for asset in range(len(sizes)):
            P, first, last = sizes[asset, 0], sizes[asset, 1], sizes[asset, 2]
            for word in range(first, last):
                planes[0, word - first] = used[t, word]
            signed_sums(by_pattern[asset], planes, 1, sums)
            lowest = sums[0]
            for mu in range(P):
                bids[t, played + mu] = sums[mu]
                lowest = min(lowest, sums[mu])
            played += P
            # The bids share their parity, so this leaves small whole numbers from 0 up.
            halves = values[: WORD * by_column[asset].shape[1]]
            halves[P:] = 0
            for mu in range(P):
                halves[mu] = (sums[mu] - lowest) >> 1
            signed_sums(by_column[asset], planes, slice_planes(halves, planes), sums)
            own, offsets = scores[WORD * first : WORD * last], action_sums[WORD * first :]
            for column in range(len(own)):
                own[column] -= rates[asset] * (2 * sums[column] + lowest * offsets[column])
