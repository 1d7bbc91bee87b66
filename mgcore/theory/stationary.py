"""The stationary state of a game at N = ∞."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

from mgcore import checks
from mgcore.game import Game
from mgcore.results import Result
from mgcore.theory import averages, fixed_point
from mgcore.theory.laws import FrequencyLaw
from mgcore.theory.menu_law import MenuLaw


@dataclass(frozen=True, repr=False, eq=False)
class State(Result):
    """A stationary state. Per-asset values are floats for one asset, and arrays for several.

    Attributes:
        game: The game solved.
        phi: ``phi[a]`` is the fraction of choosing agents who use exactly a options.
        c: The persistent correlation ⟨Σ f²⟩ of each asset, over all agents.
        chi: The susceptibility of each asset; infinite past its transition.
        H: The predictability c/(1 + χ)² of each asset.
        trade: The mean fraction of steps on which an agent trades each asset.
        load: Free frequencies per pattern. It is χ/(1 + χ) below 1; at 1 ergodicity breaks.
        ergodic: Whether every χ is finite. If not, `phi`, `c`, `trade` and the laws are a
            continuation of the ergodic formulas, and no prediction.
    """

    game: Game
    phi: np.ndarray
    c: Any
    chi: Any
    H: Any
    trade: Any
    load: Any
    ergodic: bool
    _laws: tuple[MenuLaw, ...]

    headline = ("phi", "c", "chi", "H", "trade", "volatility", "ergodic")

    @property
    def volatility(self) -> Any:
        """An approximation to the mean of A² in on-line play: H + trade − c for each asset.

        It neglects correlations between agents, so it is None unless the state is ergodic.
        Batch play is more volatile; `effective_dynamics` gives its value.
        """
        return self.H + self.trade - self.c if self.ergodic else None

    def _lines(self) -> list[tuple[str, str]]:
        return [
            (name, f"{text} (on-line, approximate)" if name == "volatility" else text)
            for name, text in super()._lines()
        ]

    def law(self, group: int | None = None) -> FrequencyLaw:
        """The law of the frequencies in one group; by default, the only one that chooses."""
        group = self.game.pick_group(group)
        pairs = zip(self.game.menus, self._laws)
        return FrequencyLaw(tuple(law for menu, law in pairs if menu.group == group))


def _withdrawn(law: MenuLaw, assets: np.ndarray) -> MenuLaw:
    """The law with the options on `assets` moved far below the floor."""
    options = (
        replace(o, centre=o.centre - 100 * o.noise) if assets[o.asset] else o for o in law.options
    )
    return replace(law, options=tuple(options))


def solve(game: Game) -> State:
    """The ergodic stationary state at N = ∞, by deterministic quadrature, to 1e-8.

    Raises:
        ConvergenceError: If that accuracy was not reached.
    """
    game = checks.instance("game", game, Game)
    noise, slack, deserted, found = root = fixed_point.find(game)
    load = found.free / game.alphas
    finite = ~root.diverged & (load < np.where(deserted, 1 - 1e-9, 1 + 1e-9))
    # χ = load/slack keeps its relative accuracy when it is small, too.
    chi = np.divide(
        load, np.where(deserted, 1 - load, slack), np.full(game.K, np.inf), where=finite
    )
    c, trade = (np.where(deserted, 0.0, value) for value in (found.square, found.trade))

    laws = tuple(MenuLaw.of(game, menu, noise.tolist(), slack.tolist()) for menu in game.menus)
    if deserted.any():
        laws = tuple(_withdrawn(law, deserted) for law in laws)
    phi = np.zeros(game.width + 1)
    shares = [game.groups[group].share for group in game.choosing]
    for group, share in zip(game.choosing, shares):
        parts = [averages.usage(law) for m, law in zip(game.menus, laws) if m.group == group]
        usage = reduce(np.convolve, parts)
        phi[: len(usage)] += share / sum(shares) * usage
    if not abs(phi.sum() - 1) < 3e-9:
        raise checks.ConvergenceError(f"the probabilities phi add up to {phi.sum():.12f}, not 1")

    named = {"c": c, "chi": chi, "H": c / (1 + chi) ** 2, "trade": trade, "load": load}
    fields = {name: game.per_asset(values) for name, values in named.items()}
    phi = phi.clip(0) / phi.clip(0).sum()
    return State(game, phi, **fields, ergodic=bool(finite.all()), _laws=laws)
