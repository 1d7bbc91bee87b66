"""Measure one sample as it is played, in memory that does not grow with the steps."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from mgcore.results import mean_and_error, usage
from mgcore.simulation import bits
from mgcore.simulation.outcome import statistics
from mgcore.simulation.scoring import Scoring

# A run is unsettled when one of these signs exceeds its limit by two standard errors.
SIGNS = (
    (0.01, "phi changes by {:.3f} if the first half of the window is left out"),
    (0.01, "{:.1%} of the agents have an unused option that is still catching up"),
    (0.10, "the volatility differs by {:.0%} between the two halves of the window"),
)
CATCHING_UP = 0.01  # a gain per batch step, in units of the velocities' spread weight × √α


class Stretch(NamedTuple):
    """Some consecutive steps, as played. `begin` counts from the end of the burn-in."""

    begin: int
    patterns: np.ndarray
    used: np.ndarray
    bids: np.ndarray


class Meter:
    """Totals over the two halves of a window of `steps`. No stretch may straddle them."""

    def __init__(self, scoring: Scoring, steps: int) -> None:
        layout = scoring.draw.layout
        self.scoring, self.steps = scoring, steps
        self.counts = np.zeros((2, layout.columns), np.int64)
        self.squares = np.zeros((2, layout.game.K))
        self.bids = [np.zeros(P) for P in layout.P]

    def add(self, stretch: Stretch) -> None:
        if stretch.begin < 0:
            return
        half = int(stretch.begin >= self.steps // 2)
        bits.tally(stretch.used, self.counts[half])
        for asset, (own, total) in enumerate(zip(self.scoring.played, self.bids)):
            B = stretch.bids[:, own]
            self.squares[half, asset] += np.einsum("tp,tp", B, B) / B.shape[1]
            if self.scoring.online:
                total += np.bincount(stretch.patterns[:, asset], B[:, 0], len(total))
            else:
                total += B.sum(axis=0)

    @property
    def frequencies(self) -> np.ndarray:
        return self.counts.sum(axis=0) / self.steps

    def read(self, follows_scores: bool) -> dict[str, Any]:
        """The sample's numbers. Under a user's own rule, the best score need not be used."""
        layout, counts = self.scoring.draw.layout, self.counts.sum(axis=0)
        mean_bids, losses = [], []
        for table, own, bids in zip(self.scoring.draw.tables, layout.spans, self.bids):
            tiles = bits.tiled(table)
            mean_bids.append(bits.product(tiles, counts[own])[: len(table)] / self.steps)
            losses.append(bits.product(bits.transposed(tiles), bids.astype(np.int64)) / self.steps)
        found = statistics(layout, self.frequencies, mean_bids)
        late = usage(layout.by_agent(self.counts[1], layout.game.choosing))
        first, second = self.squares / [[max(self.steps // 2, 1)], [self.steps - self.steps // 2]]
        # The floor keeps a market that is nearly still from looking restless.
        change = (second - first) / np.maximum((first + second) / 2, 0.01 * layout.N)
        signs = (
            found["phi"] - late,
            [follows_scores * self._catching_up(np.concatenate(losses))],
            change,
        )
        volatility = self.squares.sum(axis=0) / self.steps / layout.N
        return found | {"volatility": volatility, "signs": signs}

    def _catching_up(self, losses: np.ndarray) -> float:
        """The fraction of choosing agents for whom something unused gained on what they used."""
        scoring, layout = self.scoring, self.scoring.draw.layout
        game = layout.game
        velocity = -layout.spread(scoring.rates) * losses - scoring.fees
        velocity *= (max(layout.P) if scoring.online else 1) / layout.N
        spread = layout.spread(game.weights * np.sqrt(game.alphas))
        frequencies = self.frequencies
        moving = {group: np.zeros(layout.sizes[group], bool) for group in game.choosing}
        for menu in (menu for menu in game.menus if not menu.forced):
            slots = layout.slots[menu.group][:, menu.columns]
            u, f = velocity[slots], frequencies[slots]
            best = np.where(f == 0, u, -np.inf).max(axis=1)
            if menu.abstain:
                best = np.where(f.sum(axis=1) > 1 - 1e-12, np.maximum(best, 0), best)
            moving[menu.group] |= best - (u * f).sum(axis=1) > CATCHING_UP * spread[slots[0]].max()
        return float(np.concatenate(list(moving.values())).mean())


def complaints(samples: list[dict[str, Any]], agents: int) -> list[str]:
    """The signs of drift that these samples show, in words."""
    found = []
    for index, (limit, words) in enumerate(SIGNS):
        mean, error = mean_and_error([sample["signs"][index] for sample in samples])
        if len(samples) == 1:
            error = np.sqrt(np.abs(mean) / agents)
        if np.any(np.abs(mean) - 2 * error > limit):
            found.append(words.format(np.abs(mean).max()))
    return found
