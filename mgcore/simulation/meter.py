"""Measure one sample as it is played, in memory that does not grow with the steps."""

from __future__ import annotations

from typing import Any

import numpy as np

from mgcore.game import Game
from mgcore.results import mean_and_error, usage
from mgcore.simulation.outcome import statistics
from mgcore.simulation.scoring import Player, Scoring, Stretch

# A run is unsettled when one of these signs exceeds its limit by two standard errors.
SIGNS = (
    (0.01, "phi changes by {:.3f} if the first half of the window is left out"),
    (0.01, "{:.1%} of the agents have an unused option that is still catching up"),
    (0.10, "the volatility differs by {:.0%} between the two halves of the window"),
)
LARGEST_FIELD = 0.25  # in units of the noise √(αH); there χ comes out about 5% too low
CATCHING_UP = 0.01  # a gain per batch step, in units of the velocities' spread weight × √α


class Meter:
    """Totals over the two halves of a window of `steps`. No stretch may straddle them."""

    def __init__(self, scoring: Scoring, player: Player, steps: int) -> None:
        layout = scoring.draw.layout
        self.scoring, self.player, self.steps = scoring, player, steps
        self.counts = np.zeros((2, layout.columns), np.int64)
        self.squares = np.zeros((2, layout.game.K))
        self.paid = np.zeros((len(layout.sizes), layout.game.K))
        # For each asset and pattern: how often it was played, and its bids and their signs.
        self.totals = [np.zeros((P, 3)) for P in layout.P]

    def add(self, begin: int, stretch: Stretch) -> None:
        if begin < 0:
            return
        half, rules = int(begin >= self.steps // 2), self.scoring.rules
        self.player.count_uses(stretch.used, self.counts[half])
        self.paid += stretch.paid
        for asset, (own, totals) in enumerate(zip(self.scoring.played, self.totals)):
            B = stretch.bids[:, own]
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

    def read(self, follows_scores: bool) -> dict[str, Any]:
        """The sample's numbers. Under a user's own rule, the best score need not be used."""
        layout, counts = self.scoring.draw.layout, self.counts.sum(axis=0)
        rules, assets = self.scoring.rules, range(layout.game.K)
        mean_bids = [self.player.bids(k, counts[layout.spans[k]]) / self.steps for k in assets]
        found = statistics(layout, self.frequencies, mean_bids)
        found["visits"] = visits = [totals[:, 0].astype(np.int64) for totals in self.totals]
        found["mean_A"] = means = [
            totals[:, 1] / np.maximum(totals[:, 0], 1) / np.sqrt(layout.N) for totals in self.totals
        ]
        if rules.real_history:  # the choices are not independent of the pattern then
            found["H"] = [(n * np.square(A)).sum() / self.steps for n, A in zip(visits, means)]
        paid = (self.paid / self.scoring.rounds(self.steps)).sum(axis=1)
        found["gain"] = -paid / np.sqrt(layout.N) / layout.sizes + 0.0  # no negative zero
        late = usage(layout.by_agent(self.counts[1], layout.game.choosing))
        first, second = self.squares / [[max(self.steps // 2, 1)], [self.steps - self.steps // 2]]
        # The floor keeps a market that is nearly still from looking restless.
        change = (second - first) / np.maximum((first + second) / 2, 0.01 * layout.N)
        signs = found["phi"] - late, [self._catching_up() if follows_scores else 0.0], change
        volatility = self.squares.sum(axis=0) / self.steps / layout.N
        return found | {"volatility": volatility, "signs": signs}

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


def field_advice(field: float, alphas: Any, H: Any) -> str | None:
    """What to do if the field is too large for a linear response. It adds to the noise √(αH)."""
    noise = np.sqrt(np.multiply(alphas, H)).min()
    if field <= LARGEST_FIELD * noise:
        return None
    if noise < 1e-9:
        return "H is 0, so no field is small against √(αH), and chi is not a susceptibility."
    return (
        f"The field {field:g} is too large against √(αH) = {noise:.2g}, so chi comes out too low. "
        f"Try field={noise / 10:.1g}, with more samples."
    )


def response_advice(chi: Any, game: Game, batch_steps: float) -> str | None:
    """What to do if the run was too short for the response, which takes about 1/m steps."""
    if np.all((1 + chi) / np.multiply(game.alphas, game.weights) < batch_steps / 2):
        return None
    return (
        "The response to the field was still growing, so chi is only a lower bound. Try a longer "
        "burn_in. Past the transition chi is infinite, and grows with it."
    )
