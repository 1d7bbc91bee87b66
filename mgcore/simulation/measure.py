"""Measure one sample while it is played, a stretch of steps at a time.

The `Meter` and `FinalScores` keep totals, in memory that does not grow with the steps. The
`Recorder` keeps what is wanted only on request: time series, and each agent's gain.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from mgcore import checks
from mgcore.results import mean_and_error, usage, with_errors
from mgcore.simulation.draw import WORD, Layout, unpack
from mgcore.simulation.kernels import Player, Scoring, Stretch
from mgcore.simulation.outcome import by_asset, statistics

Array = np.ndarray
CATCHING_UP = 0.01  # a gain per batch step, in units of the velocities' spread weight × √α
EACH_SAMPLE = ("A", "patterns", "active", "price")  # series that are not averaged over samples
NAMES = (*EACH_SAMPLE, "volatility", "C", "gains")


class Meter:
    """Totals over the two halves of a window of `steps`. No stretch may straddle them."""

    def __init__(self, scoring: Scoring, player: Player, steps: int) -> None:
        layout = scoring.draw.layout
        self.scoring, self.player, self.steps = scoring, player, steps
        self.counts = np.zeros((2, layout.columns), np.int64)  # (half, column): its uses
        self.squares = np.zeros((2, layout.game.K))  # (half, asset): Σ of the mean B² of a step
        self.paid = np.zeros((len(layout.sizes), layout.game.K))  # (group, asset): Σ own bid × B
        # For each asset and pattern: how often it was played, and its bids and their signs.
        self.totals = [np.zeros((P, 3)) for P in layout.P]

    def add(self, begin: int, stretch: Stretch) -> None:
        """`begin` is the stretch's first step, which is negative in the burn-in."""
        if begin < 0:
            return
        half, rules = int(begin >= self.steps // 2), self.scoring.rules
        self.player.count_uses(stretch.used, self.counts[half])
        self.paid += stretch.paid
        for asset, (played, totals) in enumerate(zip(self.scoring.played, self.totals)):
            B = stretch.bids[:, played]  # (step, pattern played), and A = B/√N
            self.squares[half, asset] += np.einsum("tp,tp", B, B) / B.shape[1]
            if rules.online:
                self.player.count_patterns(stretch, asset, totals)
            else:
                totals[:, 0] += len(B)
                totals[:, 1] += B.sum(axis=0)
                totals[:, 2] += np.sign(B).sum(axis=0) if rules.sign_payoff else 0

    @property
    def frequencies(self) -> np.ndarray:
        return self.counts.sum(axis=0) / self.steps

    def read(self) -> dict[str, Any]:
        """The sample's numbers, by the names that they have in a `Run`."""
        layout, counts = self.scoring.draw.layout, self.counts.sum(axis=0)
        visits = [totals[:, 0].astype(np.int64) for totals in self.totals]
        mean_B = [totals[:, 1] / np.maximum(totals[:, 0], 1) for totals in self.totals]
        if self.scoring.rules.real_history:
            # The choices then depend on the pattern. So H takes the bids as they were made, and
            # weights each pattern by its visits.
            bids = [B * np.sqrt(n * len(n) / self.steps) for B, n in zip(mean_B, visits)]
        else:
            bids = [self.player.bids(k, counts) / self.steps for k in range(layout.game.K)]
        paid = (self.paid / self.scoring.rounds(self.steps)).sum(axis=1)
        return statistics(layout, self.frequencies, bids) | {
            "volatility": self.squares.sum(axis=0) / self.steps / layout.N,
            "gain": -paid / np.sqrt(layout.N) / layout.sizes + 0.0,  # no negative zero
            "mean_A": [B / np.sqrt(layout.N) for B in mean_B],
            "visits": visits,
        }

    def drift(self, follows_scores: bool) -> tuple[Any, Any, Any]:
        """The signs of `advice.SIGNS`. Under a user's own rule, the best score need not be used."""
        layout = self.scoring.draw.layout
        whole, late = (
            usage(layout.by_agent(counts)) for counts in (self.counts.sum(axis=0), self.counts[1])
        )
        first, second = self.squares / [[max(self.steps // 2, 1)], [self.steps - self.steps // 2]]
        # The least divisor keeps a market that is nearly still from looking restless.
        change = (second - first) / np.maximum((first + second) / 2, 0.01 * layout.N)
        return whole - late, [self._catching_up() if follows_scores else 0.0], change

    def _catching_up(self) -> float:
        """The fraction of choosing agents for whom something unused gained on what they used."""
        scoring, layout = self.scoring, self.scoring.draw.layout
        game = layout.game
        pushes = (totals[:, 2 if scoring.rules.sign_payoff else 1] for totals in self.totals)
        losses = np.concatenate([self.player.losses(*pair) for pair in enumerate(pushes)])
        velocity = -layout.spread(scoring.rates) * (losses / self.steps) - scoring.fees
        velocity *= (max(layout.P) if scoring.online else 1) / scoring.unit
        spread = layout.spread(game.weights * np.sqrt(game.alphas))
        frequencies = self.frequencies
        moving = {group: np.zeros(layout.sizes[group], bool) for group in game.choosing}
        for menu, slots in zip(game.menus, layout.menus):
            if menu.forced:
                continue
            u, f = velocity[slots], frequencies[slots]
            best = np.where(f == 0, u, -np.inf).max(axis=1)
            if menu.abstain:
                best = np.where(f.sum(axis=1) > 1 - 1e-12, np.maximum(best, 0), best)
            moving[menu.group] |= best - (u * f).sum(axis=1) > CATCHING_UP * spread[slots[0]].max()
        return float(np.concatenate(list(moving.values())).mean())


class FinalScores:
    """Where the scores end. The kernels hold them in forms of their own, so for those they are
    worked out from the start and from the sum of the pushes on each pattern."""

    def __init__(self, scoring: Scoring, player: Player) -> None:
        self.scoring, self.player, self.steps = scoring, player, 0
        self.pushes = [np.zeros(P) for P in scoring.draw.layout.P]
        self.known: Array | None = None

    def add(self, _: int, stretch: Stretch) -> None:
        if stretch.scores is not None:
            self.known = stretch.scores[-1]
            return
        self.steps += len(stretch.bids)
        pushes = self.scoring.pushes(stretch.clock, stretch.bids)
        for asset, (own, total) in enumerate(zip(self.scoring.played, self.pushes)):
            if self.scoring.online:
                total += np.bincount(stretch.patterns[:, asset], pushes[:, asset], len(total))
            else:
                total += pushes[:, own].sum(axis=0)

    def read(self) -> dict[str, Any]:
        scoring, layout, scores = self.scoring, self.scoring.draw.layout, self.known
        if scores is None:
            losses = np.concatenate([self.player.losses(*pair) for pair in enumerate(self.pushes)])
            scores = (
                scoring.start - layout.spread(scoring.rates) * losses - self.steps * scoring.fees
            )
        return {"final_scores": layout.by_agent(scores / scoring.unit, lacking=-np.inf)}


@dataclass(frozen=True)
class Request:
    """What to keep, whose scores, and at which measured steps."""

    names: frozenset[str]
    agents: tuple[int, ...]
    times: range

    @classmethod
    def of(
        cls, layout: Layout, online: bool, steps: int, record: Any, agents: Any, every: Any
    ) -> Request:
        names = frozenset(checks.one_of("each of record", n, NAMES) for n in checks.listed(record))
        if "patterns" in names and not online:
            raise ValueError(
                'record="patterns" needs dynamics="online": a batch step plays them all'
            )
        choosing = sum(layout.sizes[group] for group in layout.game.choosing)
        times = range(0, steps, checks.count("every", every, 1))
        return cls(names, checks.indices("agents", agents, choosing), times)

    @property
    def in_time(self) -> bool:
        return bool(self.names - {"gains"} or self.agents)

    def followed(self, layout: Layout) -> int:
        """The columns that are followed step by step, outside the simulator."""
        every_column = self.names & {"gains", "active"}
        return len(self.agents) * layout.game.width + layout.columns * len(every_column)

    def size(self, layout: Layout, online: bool) -> float:
        """The bytes that one sample's records take."""
        times, K = -(-self.times.stop // self.times.step), layout.game.K
        # The numbers kept at each time, where that is not one for each asset.
        large = {"A": K if online else sum(layout.P), "C": K * times + layout.columns / WORD}
        per_time = sum(large.get(name, K) for name in self.names - {"gains"})
        return 8.0 * (times * (per_time + len(self.agents) * layout.game.width) + layout.N)

    def combine(self, layout: Layout, samples: list[dict[str, Any]]) -> dict[str, Any]:
        """The fields of a `Run`."""
        fields: dict[str, Any] = {"times": np.array(self.times)} if self.in_time else {}
        fields |= {name: by_asset(samples, name) for name in self.names & {*EACH_SAMPLE}}
        for name in {"volatility_series", "C"} & samples[0].keys():
            both = mean_and_error([sample[name] for sample in samples])
            fields |= with_errors({name: both}, layout.game.per_asset)
        for name in {"scores", "gains"} & samples[0].keys():
            fields[name] = np.array([sample[name] for sample in samples])
        return fields


class _Columns:
    """Some columns' actions, from which their steps are rebuilt so that no kernel keeps them."""

    def __init__(self, scoring: Scoring, columns: Array) -> None:
        self.scoring, self.columns = scoring, columns
        self.parts = []
        for table, own in zip(scoring.draw.tables, scoring.draw.layout.spans):
            here = (own.start <= columns) & (columns < own.stop)
            words, lanes = np.divmod(columns[here] - own.start, WORD)
            self.parts.append((here, 2.0 * (table[:, words] >> lanes.astype(np.uint64) & 1) - 1))

    def losses(self, patterns: Array, pushes: Array) -> Array:
        """Action × push, summed over the patterns of each step: (step, column)."""
        losses = np.zeros((len(pushes), len(self.columns)))
        for (here, a), mu, played in zip(self.parts, patterns.T, self.scoring.played):
            push = pushes[:, played]
            losses[:, here] = a[mu] * push if self.scoring.online else push @ a
        return losses


class Recorder:
    """Keeps what a `Request` asks for. Its `add` and `read` are like the `Meter`'s."""

    def __init__(self, scoring: Scoring, request: Request) -> None:
        self.scoring, self.request, self.layout = scoring, request, scoring.draw.layout
        layout, names, K = self.layout, request.names, self.layout.game.K
        self.kept: dict[str, list[Array]] = {name: [] for name in (*EACH_SAMPLE, "C", "scores")}
        self.squares = np.zeros((K, len(request.times) * ("volatility" in names)))
        self.net_bids, self.paid = np.zeros(K), np.zeros(layout.columns)
        if "active" in names:
            self.choosing = np.isin(np.arange(layout.columns), layout.choices)
        if request.agents:
            watched = layout.choices[list(request.agents)].ravel()
            self.watched = _Columns(scoring, watched)
            self.scores = np.where(watched >= 0, scoring.start[watched], -np.inf)
        if "gains" in names:
            self.everyone = _Columns(scoring, np.arange(layout.columns))

    def add(self, begin: int, stretch: Stretch) -> None:
        names, every, played = self.request.names, self.request.times.step, self.scoring.played
        rows = slice(-begin % every, None, every) if begin >= 0 else slice(0)
        if self.request.agents:
            self.kept["scores"].append(self._scores(stretch)[rows] / self.scoring.unit)
        if begin < 0:
            return
        for name in names & {*EACH_SAMPLE, "C"}:
            self.kept[name].append(self._series(name, stretch, rows))
        if "volatility" in names:
            blocks = (begin + np.arange(len(stretch.bids))) // every
            for total, own in zip(self.squares, played):
                np.add.at(total, blocks, np.square(stretch.bids[:, own]).mean(axis=1))
        if "gains" in names:
            losses = self.everyone.losses(stretch.patterns, stretch.bids)
            self.paid += np.einsum("tc,tc->c", losses, unpack(stretch.used))

    def _series(self, name: str, stretch: Stretch, rows: slice) -> Array:
        if name == "A":
            return stretch.bids[rows] / np.sqrt(self.layout.N)
        if name == "price":
            moves = np.transpose([stretch.bids[:, own].sum(axis=1) for own in self.scoring.played])
            path = np.cumsum(np.vstack([self.net_bids, moves]), axis=0)
            self.net_bids = path[-1]
            return path[:-1][rows] / np.sqrt(self.layout.N)
        if name == "active":
            used = unpack(stretch.used[rows]) & self.choosing
            return np.transpose([used[:, own].sum(1, np.int64) for own in self.layout.spans])
        return (stretch.used if name == "C" else stretch.patterns)[rows].copy()

    def _scores(self, stretch: Stretch) -> Array:
        """The watched scores before each step."""
        scoring, columns = self.scoring, self.watched.columns
        if stretch.scores is not None:
            path = np.vstack(
                [self.scores, np.where(columns >= 0, stretch.scores[:, columns], -np.inf)]
            )
        else:
            pushes = scoring.pushes(stretch.clock, stretch.bids)
            losses = self.watched.losses(stretch.patterns, pushes)
            changes = -self.layout.spread(scoring.rates)[columns] * losses - scoring.fees[columns]
            path = np.cumsum(np.vstack([self.scores, changes]), axis=0)
        self.scores = path[-1]
        return path[:-1]

    def read(self) -> dict[str, Any]:
        layout, times, names = self.layout, self.request.times, self.request.names
        kept = {name: np.concatenate(parts) for name, parts in self.kept.items() if parts}
        found: dict[str, Any] = {name: kept[name].T for name in names & {*EACH_SAMPLE}}
        if "A" in names and not self.scoring.online:
            found["A"] = [kept["A"][:, own] for own in self.scoring.played]
        if "volatility" in names:
            found["volatility_series"] = self.squares / np.diff([*times, times.stop]) / layout.N
        if "C" in names:
            words = (kept["C"][:, own.start // WORD : own.stop // WORD] for own in layout.spans)
            found["C"] = [_overlaps(used) / layout.N for used in words]
        if "gains" in names:
            gains = -self.paid / layout.spread(self.scoring.rounds(times.stop)) / np.sqrt(layout.N)
            found["gains"] = np.concatenate([gains[slots].sum(axis=1) for slots in layout.slots])
        if self.request.agents:
            found["scores"] = kept["scores"].reshape(
                -1, len(self.request.agents), layout.game.width
            )
        return found


def _overlaps(used: Array) -> Array:
    """How many columns each pair of steps has in common."""
    total = np.zeros((len(used), len(used)))
    for first in range(0, used.shape[1], 32):
        block = unpack(used[:, first : first + 32]).astype(np.float32)
        total += block @ block.T
    return total
