"""Lay a draw out for the compiled kernels, and pick the one that fits."""

from __future__ import annotations

from typing import Any

import numpy as np

from mgcore.game import MAX_ASSETS
from mgcore.simulation import bits, kernels
from mgcore.simulation.draw import WORD, pack
from mgcore.simulation.kernels import Market
from mgcore.simulation.scoring import Player, Scoring


def _market(scoring: Scoring) -> tuple[Market, np.ndarray | None]:
    """The market before the first step, and the fees that differ between agents, if any."""
    draw, layout = scoring.draw, scoring.draw.layout
    starts = np.cumsum([0, *(table.size for table in draw.tables)])
    personal, real = bits.aligned(layout.columns, float), np.zeros(layout.columns, bool)
    menus, floors, prices = [], [], []
    options: list[list[int]] = []
    for menu in layout.game.menus:
        slots = layout.slots[menu.group][:, menu.columns]
        real[slots] = True
        fees = np.sort(scoring.fees[slots], axis=0)[len(slots) // 2]
        personal[slots] = scoring.fees[slots] - fees
        # Crediting the common fee to abstention keeps a huge ε from swamping the scores.
        floors.append([0.0, fees.min() * menu.abstain])
        menus.append([len(options), len(fees), layout.words(menu.group), menu.abstain])
        for (asset, _), place, fee in zip(menu.options, slots[0] // WORD, fees - fees.min()):
            base = starts[asset] + place - layout.spans[asset].start // WORD
            options.append([place, asset, base, draw.tables[asset].shape[1], base, base, 0, 0])
            prices.append([scoring.rates[asset], fee])
    tables = (np.array(menus, np.int64), np.array(options, np.int64), draw.bits, pack(real))
    totals = np.zeros(layout.game.K, np.int64)
    market = Market(*tables, np.array(floors), np.array(prices), totals)
    return market, personal if personal.any() else None


def _fits_narrow(scoring: Scoring, market: Market) -> bool:
    """Whether scores stay whole, and no single step can overspend the kernel's budget."""
    layout, start, rises = scoring.draw.layout, scoring.start, np.abs(market.floors[:, 1])
    whole = np.all(market.prices == [1, 0]) and np.all(start % 1 == 0) and abs(start).max() < 2**50
    traders = sum(layout.sizes[menu.group] for menu in layout.game.menus)
    return bool(whole and traders <= kernels.BUDGET and rises.sum() <= 32)


def _batch_arguments(scoring: Scoring) -> tuple[Any, ...]:
    layout = scoring.draw.layout
    by_pattern = [bits.tiled(table) for table in scoring.draw.tables]
    by_column = [bits.transposed(tiles) for tiles in by_pattern]
    sums = [bits.product(tiles, np.ones(P, int)) for tiles, P in zip(by_column, layout.P)]
    sizes = [(P, own.start // WORD, own.stop // WORD) for P, own in zip(layout.P, layout.spans)]
    # Tuples of one length, whatever K is, so that the kernel is compiled only once.
    both = (tuple((tables * MAX_ASSETS)[:MAX_ASSETS]) for tables in (by_pattern, by_column))
    words = max(max(tiles.shape[:2]) for tiles in by_pattern)
    work = (np.empty((WORD, words), np.uint64), *bits.aligned((2, WORD * words), np.int64))
    return (np.array(sizes, np.int64), scoring.rates, *both, np.concatenate(sums)), work


def player(scoring: Scoring, noisy: bool, longest: int) -> Player:
    """Plays up to `longest` steps at a time, always into the same arrays."""
    columns = scoring.draw.layout.columns
    market, fees = _market(scoring)
    scores = bits.aligned(columns, float)
    scores[:] = scoring.start if fees is None else scoring.start + fees  # charged in advance
    changes = np.zeros((len(market.options), 2))
    history = np.empty((longest, columns // WORD), np.uint64)
    all_bids = np.empty((longest, scoring.played[-1].stop))
    batch = None if scoring.online else _batch_arguments(scoring)
    narrow = None
    if fees is None and not noisy and _fits_narrow(scoring, market):
        gaps, bases = bits.aligned((2, columns), np.int16)
        rises = np.zeros(market.floors.shape, np.int16)
        narrow = gaps, changes.astype(np.int16), bases, rises, np.empty(columns)

    def play(patterns: np.ndarray, noise: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        used, bids = history[: len(patterns)], all_bids[: len(patterns)]
        if batch:
            kernels.batch(market, (scores, changes, fees, noise), *batch, used, bids)
        elif narrow:
            kernels.online_narrow(market, scores, narrow, (patterns, used, bids))
        else:
            kernels.online(market, (scores, changes, fees, noise), (patterns, used, bids))
        return used, bids

    return play
