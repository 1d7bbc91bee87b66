"""What is kept of one sample only on request: time series, and each agent's gain."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from mgcore import checks
from mgcore.results import mean_and_error, with_errors
from mgcore.simulation.draw import WORD, Layout, unpack
from mgcore.simulation.outcome import by_asset
from mgcore.simulation.scoring import Scoring, Stretch

Array = np.ndarray
EACH_SAMPLE = ("A", "patterns", "active", "price")
NAMES = (*EACH_SAMPLE, "volatility", "C", "gains")


@dataclass(frozen=True)
class Request:
    """What to keep, whose scores, and at which measured steps."""

    names: frozenset[str]
    agents: tuple[int, ...]
    times: range

    @classmethod
    def of(cls, layout: Layout, steps: int, record: Any, agents: Any, every: Any) -> Request:
        choosing = sum(layout.sizes[group] for group in layout.game.choosing)
        return cls(
            frozenset(checks.one_of("each of record", n, NAMES) for n in checks.listed(record)),
            checks.indices("agents", agents, choosing),
            range(0, steps, checks.count("every", every, 1)),
        )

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
    def __init__(self, scoring: Scoring, request: Request) -> None:
        self.scoring, self.request, self.layout = scoring, request, scoring.draw.layout
        layout, names, K = self.layout, request.names, self.layout.game.K
        self.kept: dict[str, list[Array]] = {name: [] for name in (*EACH_SAMPLE, "C", "scores")}
        self.squares = np.zeros((K, len(request.times) * ("volatility" in names)))
        self.net_bids, self.paid = np.zeros(K), np.zeros(layout.columns)
        if names & {"active"} or request.agents:
            # The column of each choosing agent's options, and −1 for one that it lacks.
            self.places = (
                layout.by_agent(np.arange(1, layout.columns + 1), layout.game.choosing) - 1
            )
        if request.agents:
            watched = self.places[list(request.agents)].ravel()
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
            used = unpack(stretch.used[rows]) & np.isin(np.arange(self.layout.columns), self.places)
            return np.transpose([used[:, own].sum(1, np.int64) for own in self.layout.spans])
        return (stretch.used if name == "C" else stretch.patterns)[rows].copy()

    def _scores(self, stretch: Stretch) -> Array:
        """The watched scores before each step."""
        scoring, columns = self.scoring, self.watched.columns
        losses = self.watched.losses(stretch.patterns, scoring.pushes(stretch.clock, stretch.bids))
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
