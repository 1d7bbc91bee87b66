"""Keep what is wanted only on request: time series, and each agent's gains and wins."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from mgcore import checks
from mgcore.results import mean_and_error, with_errors
from mgcore.simulation.draw import WORD, Layout, unpack
from mgcore.simulation.kernels import Scoring, Stretch
from mgcore.simulation.outcome import by_asset

Array = np.ndarray
EACH_SAMPLE = ("A", "patterns", "active", "price")  # series that are not averaged over samples
EACH_AGENT = frozenset({"gains", "wins"})  # totals over the window
NAMES = (*EACH_SAMPLE, "volatility", "C", *sorted(EACH_AGENT))


@dataclass
class Records:
    """One sample's records, by their names in a `Run`. What was not asked for is None."""

    # Each of these has an entry for each asset.
    A: Any = None
    patterns: Any = None
    active: Any = None
    price: Any = None
    volatility_series: Any = None
    C: Any = None
    # And these are by agent.
    scores: Array | None = None
    gains: Array | None = None
    wins: Array | None = None


@dataclass(frozen=True)
class Request:
    """What to keep, whose scores, and at which measured steps."""

    names: frozenset[str]
    agents: tuple[int, ...]
    times: range

    @classmethod
    def of(
        cls, layout: Layout, online: bool, steps: int, record: Any, agents: Any, every: Any
    ) -> Self:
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
        return bool(self.names - EACH_AGENT or self.agents)

    def followed(self, layout: Layout) -> int:
        """The columns that are followed step by step, outside the simulator."""
        every_column = self.names & {*EACH_AGENT, "active"}
        return len(self.agents) * layout.game.width + layout.columns * len(every_column)

    def size(self, layout: Layout, online: bool) -> float:
        """The bytes that one sample's records take."""
        times, K = -(-self.times.stop // self.times.step), layout.game.K
        # The numbers kept at each time, where that is not one for each asset.
        large = {"A": K if online else sum(layout.P), "C": K * times + layout.columns / WORD}
        per_time = sum(large.get(name, K) for name in self.names - EACH_AGENT)
        return 8.0 * (times * (per_time + len(self.agents) * layout.game.width) + 2 * layout.N)

    def combine(self, layout: Layout, samples: Sequence[Records]) -> dict[str, Any]:
        """The arguments of a `Run`."""
        fields: dict[str, Any] = {"times": np.array(self.times)} if self.in_time else {}
        kept = [name for name, value in vars(samples[0]).items() if value is not None]
        for name in kept:
            values = [getattr(sample, name) for sample in samples]
            if name in EACH_SAMPLE:
                fields[name] = by_asset(values)
            elif name in ("volatility_series", "C"):
                fields |= with_errors({name: mean_and_error(values)}, layout.game.per_asset)
            else:
                fields[name] = np.array(values)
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
    """Keeps what a `Request` asks for. Its `add` and `read` are like the `Meter`'s.

    `scores` are those before the first measured step.
    """

    def __init__(self, scoring: Scoring, request: Request, scores: Array) -> None:
        self.scoring, self.request, self.layout = scoring, request, scoring.draw.layout
        layout, names, K = self.layout, request.names, self.layout.game.K
        self.kept: dict[str, list[Array]] = {name: [] for name in (*EACH_SAMPLE, "C", "scores")}
        self.squares = np.zeros((K, len(request.times) * ("volatility" in names)))
        self.net_bids = np.zeros(K)
        self.totals = {name: np.zeros(layout.columns) for name in (*EACH_AGENT, "uses")}
        if "active" in names:
            self.choosing = np.isin(np.arange(layout.columns), layout.choices)
        self.watched = _Columns(scoring, layout.choices[list(request.agents)].ravel())
        self.scores = scores[self.watched.columns]
        if names & EACH_AGENT:
            self.everyone = _Columns(scoring, np.arange(layout.columns))

    def add(self, begin: int, stretch: Stretch) -> None:
        names, every, played = self.request.names, self.request.times.step, self.scoring.played
        rows = slice(-begin % every, None, every)
        if self.request.agents:
            self.kept["scores"].append(self._scores(stretch)[rows] / self.scoring.unit)
        for name in names & {*EACH_SAMPLE, "C"}:
            self.kept[name].append(self._series(name, stretch, rows))
        if "volatility" in names:
            blocks = (begin + np.arange(len(stretch.bids))) // every
            for total, own in zip(self.squares, played):
                np.add.at(total, blocks, np.square(stretch.bids[:, own]).mean(axis=1))
        for name in names & EACH_AGENT:
            bids, used = stretch.bids, unpack(stretch.used)
            pushes = self.scoring.majority(stretch.clock, bids) if name == "wins" else bids
            losses = self.everyone.losses(stretch.patterns, pushes)
            self.totals[name] -= np.einsum("tc,tc->c", losses, used)
            if name == "wins":
                self.totals["uses"] += used.sum(axis=0)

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
        if stretch.scores is not None:
            return stretch.scores
        scoring, columns = self.scoring, self.watched.columns
        losses = self.watched.losses(stretch.patterns, scoring.pushes(stretch.clock, stretch.bids))
        changes = -self.layout.spread(scoring.rates)[columns] * losses - scoring.fees[columns]
        path = np.cumsum(np.vstack([self.scores, changes]), axis=0)
        self.scores = path[-1]
        return path[:-1]

    def read(self) -> Records:
        layout, times, names = self.layout, self.request.times, self.request.names
        kept = {name: np.concatenate(parts) for name, parts in self.kept.items() if parts}
        found = Records(**{name: kept[name].T for name in names & {*EACH_SAMPLE}})
        if "A" in names and not self.scoring.online:
            found.A = [kept["A"][:, own] for own in self.scoring.played]
        if "volatility" in names:
            found.volatility_series = self.squares / np.diff([*times, times.stop]) / layout.N
        if "C" in names:
            words = (kept["C"][:, own.start // WORD : own.stop // WORD] for own in layout.spans)
            found.C = [_overlaps(used) / layout.N for used in words]
        rounds = layout.spread(self.scoring.rounds(times.stop))
        if "gains" in names:
            found.gains = self._per_agent(self.totals["gains"] / rounds / np.sqrt(layout.N))
        if "wins" in names:
            # The total counts a win as +1 and a loss as −1. An agent who trades several assets
            # at once has a round on each.
            uses = self.totals["uses"] / times.stop
            menus = np.bincount([menu.group for menu in layout.game.menus]).repeat(layout.sizes)
            wins = self._per_agent(uses + self.totals["wins"] / rounds) / 2
            found.wins = wins / np.maximum(menus, self._per_agent(uses).round(12))
        if self.request.agents:
            scores = np.where(self.watched.columns >= 0, kept["scores"], -np.inf)
            found.scores = scores.reshape(len(times), len(self.request.agents), -1)
        return found

    def _per_agent(self, values: Array) -> Array:
        return np.concatenate([values[slots].sum(axis=1) for slots in self.layout.slots])


def _overlaps(used: Array) -> Array:
    """How many columns each pair of steps has in common."""
    total = np.zeros((len(used), len(used)))
    for first in range(0, used.shape[1], 32):
        block = unpack(used[:, first : first + 32]).astype(np.float32)
        total += block @ block.T
    return total
