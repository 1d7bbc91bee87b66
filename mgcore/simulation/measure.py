"""Measure one sample while it is played, a stretch of steps at a time.

The `Meter` keeps totals, in memory that does not grow with the steps.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mgcore.simulation.kernels import CompiledGame, Scoring, Stretch
from mgcore.simulation.outcome import Averages, averages
from mgcore.simulation.plain import PlainGame


@dataclass(frozen=True, kw_only=True)
class RunAverages(Averages):
    """The `Averages` that only play can give."""

    volatility: Any
    chi: Any = None  # it takes two more games, in a field


class Reading(NamedTuple):
    """What a `Meter` has found, by the names that it has in a `Run`."""

    frequencies: np.ndarray  # of each column
    averages: RunAverages
    gain: np.ndarray  # of each group
    mean_A: list[np.ndarray]  # for each asset
    visits: list[np.ndarray]
    final_scores: np.ndarray


class Meter:
    """Totals over the two halves of a window of `steps`. No stretch may straddle them."""

    def __init__(self, scoring: Scoring, player: PlainGame | CompiledGame, steps: int) -> None:
        layout = scoring.draw.layout
        self.scoring, self.player, self.steps = scoring, player, steps
        self.counts = np.zeros((2, layout.columns), np.int64)  # (half, column): its uses
        self.squares = np.zeros((2, layout.game.K))  # (half, asset): Σ of the mean B² of a step
        self.paid = np.zeros((len(layout.sizes), layout.game.K))  # (group, asset): Σ own bid × B
        self.totals = [np.zeros((P, 2)) for P in layout.P]  # each pattern's visits and Σ B
        self.first_scores = player.scores()
        self.usual_scores = True  # until a user's rule departs from (2.2) or (2.3)

    def add(self, begin: int, stretch: Stretch) -> None:
        """`begin` is the stretch's first step in the window."""
        half = int(begin >= self.steps // 2)
        self.player.count_uses(stretch.used, self.counts[half])
        self.paid += stretch.paid
        self.usual_scores &= stretch.usual_scores
        for asset, (played, totals) in enumerate(zip(self.scoring.played, self.totals)):
            B = stretch.bids[:, played]  # (step, pattern played), and A = B/√N
            self.squares[half, asset] += np.einsum("tp,tp", B, B) / B.shape[1]
            if self.scoring.online:
                totals[:, 0] += np.bincount(stretch.patterns[:, asset], None, len(totals))
                totals[:, 1] += np.bincount(stretch.patterns[:, asset], B[:, 0], len(totals))
            else:
                totals[:, 0] += len(B)
                totals[:, 1] += B.sum(axis=0)

    @property
    def frequencies(self) -> np.ndarray:
        return self.counts.sum(axis=0) / self.steps

    def read(self) -> Reading:
        draw, layout, counts = self.scoring.draw, self.scoring.draw.layout, self.counts.sum(axis=0)
        visits = [totals[:, 0].astype(np.int64) for totals in self.totals]
        mean_B = [totals[:, 1] / np.maximum(totals[:, 0], 1) for totals in self.totals]
        if self.scoring.rules.real_history:
            # The choices then depend on the pattern. So H takes the bids as they were made, and
            # weights each pattern by its visits.
            bids = [B * np.sqrt(n * len(n) / self.steps) for B, n in zip(mean_B, visits)]
        elif self.scoring.online:
            bids = [draw.bids(k, 1.0 * counts) / self.steps for k in range(layout.game.K)]
        else:
            bids = mean_B
        paid = (self.paid / self.scoring.rounds(self.steps)).sum(axis=1)
        on_each_asset = RunAverages(
            **vars(averages(layout, self.frequencies, bids)),
            volatility=self.squares.sum(axis=0) / self.steps / layout.N,
        )
        return Reading(
            frequencies=self.frequencies,
            averages=on_each_asset,
            gain=-paid / np.sqrt(layout.N) / layout.sizes + 0.0,  # no negative zero
            mean_A=[B / np.sqrt(layout.N) for B in mean_B],
            visits=visits,
            final_scores=layout.by_agent(self.player.scores() / self.scoring.unit, -np.inf),
        )
