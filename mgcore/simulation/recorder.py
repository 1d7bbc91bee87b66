"""Time series of one sample, kept only on request."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from mgcore import checks
from mgcore.results import mean_and_error, with_errors
from mgcore.simulation.draw import WORD, Layout, unpack
from mgcore.simulation.meter import Stretch
from mgcore.simulation.scoring import Scoring

SERIES = ("A", "volatility", "C")


@dataclass(frozen=True)
class Request:
    """Which series to keep, whose scores, and at which measured steps."""

    series: frozenset[str]
    agents: tuple[int, ...]
    times: range

    @classmethod
    def of(cls, layout: Layout, steps: int, record: Any, agents: Any, every: Any) -> Request:
        choosing = sum(layout.sizes[group] for group in layout.game.choosing)
        return cls(
            frozenset(checks.one_of("each of record", n, SERIES) for n in checks.listed(record)),
            checks.indices("agents", agents, choosing),
            range(0, steps, checks.count("every", every, 1)),
        )

    def __bool__(self) -> bool:
        return bool(self.series or self.agents)

    def size(self, layout: Layout, online: bool) -> float:
        """The bytes that one sample's series take."""
        times, K = -(-self.times.stop // self.times.step), layout.game.K
        sizes = {
            "A": K if online else sum(layout.P),
            "volatility": K,
            "C": K * times + layout.columns / WORD,
        }
        per_time = sum(sizes[name] for name in self.series) + len(self.agents) * layout.game.width
        return 8.0 * times * per_time

    def combine(self, layout: Layout, samples: list[dict[str, Any]]) -> dict[str, Any]:
        """The fields of a `Run`."""
        game = layout.game
        fields: dict[str, Any] = {"times": np.array(self.times)} if self else {}
        if "A" in self.series:
            A = tuple(np.array(series) for series in zip(*(sample["A"] for sample in samples)))
            fields["A"] = A[0] if game.K == 1 else A
        for name, key in (("volatility", "volatility_series"), ("C", "C")):
            if name in self.series:
                both = mean_and_error([sample[key] for sample in samples])
                fields |= with_errors({key: both}, game.per_asset)
        if self.agents:
            fields["scores"] = np.array([sample["scores"] for sample in samples])
        return fields


class Recorder:
    def __init__(self, scoring: Scoring, request: Request) -> None:
        layout = scoring.draw.layout
        self.scoring, self.request, self.layout = scoring, request, layout
        self.kept: dict[str, list[np.ndarray]] = {"A": [], "C": [], "scores": []}
        self.squares = np.zeros(
            (layout.game.K, len(request.times) * ("volatility" in request.series))
        )
        if request.agents:
            numbered = layout.by_agent(np.arange(1, layout.columns + 1), layout.game.choosing)
            self.watched = numbered[list(request.agents)] - 1  # −1 for an option that is lacking
            self.scores = np.where(self.watched >= 0, scoring.start[self.watched], -np.inf).ravel()

    def add(self, stretch: Stretch) -> None:
        every, begin = self.request.times.step, stretch.begin
        rows = slice(-begin % every, None, every) if begin >= 0 else slice(0)
        if "A" in self.request.series:
            self.kept["A"].append(stretch.bids[rows] / np.sqrt(self.layout.N))
        if "C" in self.request.series:
            self.kept["C"].append(stretch.used[rows].copy())
        if "volatility" in self.request.series and begin >= 0:
            blocks = (begin + np.arange(len(stretch.bids))) // every
            for total, own in zip(self.squares, self.scoring.played):
                np.add.at(total, blocks, np.square(stretch.bids[:, own]).mean(axis=1))
        if self.request.agents:
            path = np.cumsum(np.vstack([self.scores, self._changes(stretch)]), axis=0)
            self.scores = path[-1]
            self.kept["scores"].append(path[:-1][rows] / self.layout.N)

    def _changes(self, stretch: Stretch) -> np.ndarray:
        """The watched scores' steps, rebuilt from the bids so that no kernel need keep them."""
        scoring, watched = self.scoring, self.watched.ravel()
        changes = np.zeros((len(stretch.bids), len(watched)))
        for asset, (own, played) in enumerate(zip(self.layout.spans, scoring.played)):
            here = (own.start <= watched) & (watched < own.stop)
            words, lanes = np.divmod(watched[here] - own.start, WORD)
            a = 2.0 * (scoring.draw.tables[asset][:, words] >> lanes.astype(np.uint64) & 1) - 1
            B = stretch.bids[:, played]
            losses = a[stretch.patterns[:, asset]] * B if scoring.online else B @ a
            changes[:, here] = -scoring.rates[asset] * losses - scoring.fees[watched[here]]
        return changes

    def read(self) -> dict[str, Any]:
        layout, times = self.layout, self.request.times
        found: dict[str, Any] = {}
        if "A" in self.request.series:
            A, online = np.concatenate(self.kept["A"]), self.scoring.online
            found["A"] = [A[:, own.start if online else own] for own in self.scoring.played]
        if "volatility" in self.request.series:
            found["volatility_series"] = self.squares / np.diff([*times, times.stop]) / layout.N
        if "C" in self.request.series:
            used = np.concatenate(self.kept["C"])
            found["C"] = [
                _overlaps(used[:, own.start // WORD : own.stop // WORD]) / layout.N
                for own in layout.spans
            ]
        if self.request.agents:
            found["scores"] = np.concatenate(self.kept["scores"]).reshape(-1, *self.watched.shape)
        return found


def _overlaps(used: np.ndarray) -> np.ndarray:
    """How many columns each pair of steps has in common."""
    total = np.zeros((len(used), len(used)))
    for first in range(0, used.shape[1], 32):
        block = unpack(used[:, first : first + 32]).astype(np.float32)
        total += block @ block.T
    return total
