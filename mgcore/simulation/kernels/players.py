"""Lay a draw out for the compiled kernels, and pick the one that fits."""

from collections import Counter
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from mgcore.game import MAX_ASSETS, Game
from mgcore.simulation.draw import WORD, pack, unpack
from mgcore.simulation.kernels.loader import compiled
from mgcore.simulation.kernels.market import BUDGET, PLACE, ROW, STRIP, Adder, Market, aligned
from mgcore.simulation.kernels.scoring import Scoring, Stretch

Array = np.ndarray


class Variant(NamedTuple):
    kernel: str
    personal_fees: bool = False
    noisy: bool = False


# Every form in which the dynamics is compiled. The browser's module is built from this list.
VARIANTS = (
    Variant("online_narrow"),
    *(Variant(*form) for form in product(("online", "batch"), (False, True), (False, True))),
)


def _market(scoring: Scoring) -> tuple[Market, Array]:
    """The market before the first step, and the part of the fees that differs between agents."""
    draw, layout, rules = scoring.draw, scoring.draw.layout, scoring.rules
    starts = np.cumsum([0, *(table.size for table in draw.tables)], dtype=np.int64)
    personal, real = aligned(float, layout.columns), np.zeros(layout.columns, bool)
    menus, floors, prices = [], [], []
    options: list[list[int]] = []
    for menu, slots, common in zip(layout.game.menus, layout.menus, scoring.common):
        real[slots] = True
        fees = np.sort(scoring.extra[slots], axis=0)[len(slots) // 2]
        personal[slots] = scoring.extra[slots] - fees
        # The kernels skip the scores of a forced menu. If those are wanted, it gets the option
        # to abstain, at a score of −∞.
        abstain = menu.abstain or (menu.forced and menu.group in layout.game.choosing)
        floors.append([0.0, common] if menu.abstain else [-np.inf if abstain else 0.0, 0.0])
        menus.append([len(options), len(fees), layout.words(menu.group), abstain])
        for (asset, _), place, fee in zip(menu.options, slots[0] // WORD, fees):
            base = starts[asset] + place - layout.spans[asset].start // WORD
            options.append([place, asset, base, draw.tables[asset].shape[1], base, base, 0, 0])
            prices.append([scoring.rates[asset], fee])
    totals, pushes, history = np.zeros((3, layout.game.K), np.int64)
    market = Market(
        menus=np.array(menus, np.int64),
        options=np.array(options, np.int64),
        bits=draw.bits,
        real=pack(real),
        floors=np.array(floors),
        prices=np.array(prices),
        noise_scales=scoring.unit
        * np.array([rules.temperatures[m.group] for m in layout.game.menus]),
        paid=np.zeros(len(options), np.int64),
        P=np.array(layout.P, np.int64),
        totals=totals,
        pushes=pushes,
        history=history,
        sign_payoff=int(rules.sign_payoff),
        real_history=int(rules.real_history),
        key=scoring.key,
    )
    return market, personal


def _fits_narrow(scoring: Scoring, market: Market) -> bool:
    """Whether scores stay whole, and no single step can overspend the kernel's budget."""
    layout, start, rises = scoring.draw.layout, scoring.start, np.abs(market.floors[:, 1])
    # Option 0 wins a tie, so a fraction in its head start counts only against abstention.
    whole = all(
        np.all(start[slots[:, 0 if menu.abstain else 1 :]] % 1 == 0)
        for menu, slots in zip(layout.game.menus, layout.menus)
    )
    traders = sum(layout.sizes[menu.group] for menu in layout.game.menus)
    small = abs(start).max() < 2**50 and traders <= BUDGET and rises.sum() <= 32
    return bool(whole and small and np.all(market.prices == [1, 0]))


def _variant(scoring: Scoring, market: Market, personal: Array) -> Variant:
    extras = bool(personal.any()), bool(market.noise_scales.any())
    if scoring.online and not any(extras) and _fits_narrow(scoring, market):
        return Variant("online_narrow")
    return Variant("online" if scoring.online else "batch", *extras)


def _owners(game: Game) -> list[tuple[int, int]]:
    """The asset and the group of each option."""
    return [(option.asset, menu.group) for menu in game.menus for option in menu.options]


def _blocks(table: Array, size: int, spare: int) -> Array:
    """Blocks of `size` entries of the last axis, as (block, row, entry), padded with 0."""
    whole, rest = divmod(table.shape[1], size)
    blocks = aligned(np.uint64, whole + bool(rest), len(table) + spare, size)
    rows = blocks.swapaxes(0, 1)[: len(table)]
    rows[:, :whole] = table[:, : whole * size].reshape(len(table), whole, size)
    rows[:, whole:, :rest] = table[:, None, whole * size :]
    return blocks


def _batch_arguments(scoring: Scoring, market: Market) -> tuple[Any, ...]:
    layout, assets = scoring.draw.layout, range(scoring.draw.layout.game.K)
    # A holding is one group's options on one asset. They lie side by side.
    owners = _owners(layout.game)
    holdings, homes = [], []
    for (asset, group), count in sorted(Counter(owners).items()):
        first = owners.index((asset, group))
        holdings.append([first, market.options[first, PLACE], layout.words(group), count])
        homes.append(asset)
    firsts = np.searchsorted(homes, range(len(assets) + 1)).astype(np.int64)
    # Each table in two layouts: tiles, (64 patterns, word, pattern), for the bids; and strips,
    # (strip, pattern or a last blank row, word), for the adders. Repeating the first asset gives
    # tuples of one length, whatever K is, so that the kernel is compiled only once.
    tiles = tuple(_blocks(table.T, WORD, 0) for table in scoring.draw.tables)
    strips = tuple(_blocks(table, STRIP, 1) for table in scoring.draw.tables)
    tiles, strips = (each + each[:1] * (MAX_ASSETS - len(each)) for each in (tiles, strips))
    buys = np.zeros(layout.columns, np.int64)
    for table, own in zip(scoring.draw.tables, layout.spans):
        CompiledGame.count_uses(table, buys[own])
    sums = 2 * buys - layout.spread(layout.P)
    rows, words = (max(table.shape[axis] for table in tiles) for axis in (0, 1))
    work = (
        aligned(np.int64, np.diff(firsts).max(), WORD * rows),
        aligned(np.int64, WORD * rows),
        aligned(np.int64, WORD * words),
        Adder.of(WORD * rows, layout.N),
    )
    return (scoring.rates, np.array(holdings, np.int64), firsts, tiles, strips, sums), work


def _state(scoring: Scoring, market: Market, personal: Array, variant: Variant) -> tuple[Any, ...]:
    """The kernel's argument of that name, before the first step."""
    columns, changes = scoring.draw.layout.columns, np.zeros((len(market.options), 2))
    scores = aligned(float, columns)
    scores[:] = scoring.start + personal  # a step begins by charging these
    if variant.kernel == "online_narrow":
        gaps, bases = aligned(np.int16, 2, columns)
        rises = np.zeros(market.floors.shape, np.int16)
        return np.floor(scores), gaps, changes.astype(np.int16), bases, rises, np.empty(columns)
    noise = aligned(float, columns) if variant.noisy else None
    return scores, changes, personal if variant.personal_fees else None, noise


class CompiledGame:
    """Like a `PlainGame`. It plays up to `longest` steps at a time, always into the same arrays."""

    def __init__(self, scoring: Scoring, longest: int, variant: Variant | None = None) -> None:
        self.scoring, self.layout = scoring, scoring.draw.layout
        self.market, personal = _market(scoring)
        variant = variant or _variant(scoring, self.market, personal)
        assert variant in VARIANTS
        self.kernel = f"dynamics.{variant.kernel}"
        self.state = _state(scoring, self.market, personal, variant)
        self.changes = self.state[2 if variant.kernel == "online_narrow" else 1]
        # The kernel's scores leave out this much of the start, and the common fee of each step.
        self.left_out = scoring.start - self.state[0]
        self.common_fees, self.steps = scoring.fees - scoring.extra, np.zeros(1)
        self.owners = tuple(np.transpose(_owners(self.layout.game)))
        self.used = np.empty((longest, self.layout.columns // WORD), np.uint64)
        self.total_bids = np.empty((longest, scoring.played[-1].stop))

    @cached_property
    def more(self) -> tuple[Any, ...]:
        """The kernel's last arguments. Only play needs them, and so needs compiled code."""
        return () if self.scoring.online else _batch_arguments(self.scoring, self.market)

    def play(self, clock: int, patterns: Array, watched: Array) -> Stretch:
        steps = clock, patterns, self.used[: len(patterns)], self.total_bids[: len(patterns)]
        self.market.paid[:] = 0
        compiled(self.kernel)(self.market, self.state, steps, *self.more)
        self.steps += len(patterns)
        paid = np.zeros((self.layout.game.K, len(self.layout.sizes)))
        np.add.at(paid, self.owners, self.market.paid)
        return Stretch(*steps, paid.T)

    def scores(self) -> Array:
        _, scores, _, steps = self.position()
        return scores + self.left_out - steps * self.common_fees

    def position(self) -> list[Array]:
        market, scores = self.market, self.state[0]
        # The last step's change is still pending. Add it now, and not with the next choice.
        words = [words for _, count, words, _ in market.menus for _ in range(count)]
        for option, count, change in zip(market.options, words, self.changes):
            place, row = option[PLACE], option[ROW]
            bought = unpack(market.bits[row : row + count])
            scores[WORD * place : WORD * (place + count)] += np.where(bought, *change)
        self.changes[:] = 0
        return [market.history, scores, market.floors, self.steps]

    @staticmethod
    def count_uses(used: Array, counts: Array) -> None:
        compiled("bits.count_uses")(used, np.empty(WORD, np.uint8), counts)
