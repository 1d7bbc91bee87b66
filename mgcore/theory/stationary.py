"""The stationary state of a game at N = ∞: chapters 2 and 3, as `solve`.

Each asset has two unknowns, c and χ. We write them as the *noise* √(c/α), which is 1/y of (3.3),
and the *slack* 1/(1 + χ), which stays finite at the transition. Given those, each agent's
frequencies f are the `projection` of its fields. `numerics.means` averages that projection over
the Gaussian fields, by formulas and integrals in place of samples. The means must give the two
unknowns back:

    α noise² = ⟨Σ f²⟩                                          (2.12)
    slack = 1 − load,   load = ⟨number of free frequencies⟩/α    (3.7)

An agent who uses a options has a − 1 free frequencies, since they add up to 1. If it abstains for
part of the time, all a are free. A load above 1 leaves the slack at 0: χ is infinite, and the
game is not ergodic.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from scipy.optimize import brentq

from mgcore import checks
from mgcore.game import Game
from mgcore.results import Result
from mgcore.theory import numerics
from mgcore.theory.laws import FrequencyLaw
from mgcore.theory.numerics import ACCURACY, LEAST_NOISE, MenuLaw, Root

LEAST_SLACK = 1e-26  # stands for 0, where the frequencies still need a stiffness


def solve(game: Game) -> State:
    """The ergodic stationary state at N = ∞, by deterministic quadrature, to 1e-8.

    Raises:
        ConvergenceError: If that accuracy was not reached.

    >>> mg.solve(mg.canonical(1.0)).phi.round(3).tolist()
    [0.0, 0.43, 0.57]
    """
    root = self_consistent(checks.instance("game", game, Game))
    c, trade = (
        np.where(root.abandoned, 0.0, mean) for mean in (root.means.square, root.means.trade)
    )
    load = root.means.free / game.alphas
    chi = _susceptibility(root, load)
    H = c / (1 + chi) ** 2  # (2.13)

    noise, slack = root.noise.tolist(), root.slack.tolist()
    laws = tuple(MenuLaw.of(game, m, noise, slack).without(root.abandoned) for m in game.menus)
    named = {"c": c, "chi": chi, "H": H, "trade": trade, "load": load}
    fields = {name: game.per_asset(values) for name, values in named.items()}
    return State(game, _phi(game, laws), **fields, ergodic=bool(np.isfinite(chi).all()), _laws=laws)


def self_consistent(game: Game) -> Root:
    """The noise and the slack of each asset that solve (2.12) and (3.7), and the means there."""
    simple = game.K == 1 and all(o.epsilon == 0 for menu in game.menus for o in menu.options)
    if simple and not numerics.abandoned(game, diverged=np.zeros(1, bool)).any():
        root = _one_after_the_other(game)
    else:
        # The pulls' width and the stiffness both scale with the slack, but a fee does not. Nor do
        # other assets. So the frequencies depend on χ, and the equations are solved together.
        root = numerics.find_root(game)

    # However it was found, it must solve them.
    alphas = np.array(game.alphas)
    load = root.means.free / alphas
    misses = alphas * root.noise**2 - root.means.square, root.slack - np.maximum(1 - load, 0)
    if not (miss := np.abs(misses)[:, ~root.abandoned].max(initial=0)) < ACCURACY:
        raise checks.ConvergenceError(f"the stationary equations are missed by {miss:.1e}")
    return root


def _one_after_the_other(game: Game) -> Root:
    """For one asset and no incentives, as in chapter 3. There χ drops out of the frequencies."""
    alpha = game.alphas[0]

    def log_noise(c: float) -> float:
        return math.log(c / alpha + LEAST_NOISE**2) / 2

    def excess(guess: float) -> float:
        """Guess the noise, project, and measure c. This is 0 where (2.12) holds."""
        c = numerics.means(game, noise=[math.exp(guess)], slack=[1.0]).square[0]
        return log_noise(c) - guess

    # Agents who cannot abstain add at least 1/S each to c, and nobody adds more than 1.
    least = sum(game.groups[m.group].share / len(m.options) for m in game.menus if not m.abstain)
    noise = math.exp(brentq(excess, log_noise(least) - 1e-6, log_noise(1) + 1e-6, xtol=1e-13))
    means = numerics.means(game, [noise], [1.0])
    slack = np.maximum(1 - means.free / alpha, LEAST_SLACK)  # (3.7)
    return Root(np.array([noise]), slack, abandoned=np.zeros(1, bool), means=means)


def _susceptibility(root: Root, load: np.ndarray) -> np.ndarray:
    """By (3.7), χ = load/slack. That form keeps its relative accuracy when χ is small, too."""
    # Two special cases: an asset that nobody trades has no slack of its own, and past the
    # transition, where the slack is as good as 0, χ is infinite.
    slack = np.where(root.abandoned, 1 - load, root.slack)
    finite = ~root.diverged & (load < np.where(root.abandoned, 1 - 1e-9, 1 + 1e-9))
    return np.divide(load, slack, np.full(len(load), np.inf), where=finite)


def _phi_of(game: Game, laws: tuple[MenuLaw, ...], group: int) -> np.ndarray:
    """The fraction of one group's agents who use exactly a options, as in (3.5) and (3.6)."""
    # An agent with a menu for each asset uses the sum of their independent counts.
    counts = [numerics.usage(law) for m, law in zip(game.menus, laws) if m.group == group]
    usage = reduce(np.convolve, counts)
    return np.pad(usage, (0, max(game.width + 1 - len(usage), 0)))


def _phi(game: Game, laws: tuple[MenuLaw, ...]) -> np.ndarray:
    """The same among all the choosing agents."""
    phi = np.zeros(game.width + 1)
    choosing = sum(game.groups[group].share for group in game.choosing)
    for group in game.choosing:
        phi += game.groups[group].share / choosing * _phi_of(game, laws, group)
    if not abs(phi.sum() - 1) < 3e-9:
        raise checks.ConvergenceError(f"the probabilities phi add up to {phi.sum():.12f}, not 1")
    return phi.clip(0) / phi.clip(0).sum()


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
        That is (8.1). Where χ is large, a run of the default length has not relaxed, and can
        give far more. Batch play is more volatile; `effective_dynamics` gives its value.
        """
        return self.H + self.trade - self.c if self.ergodic else None

    def _lines(self) -> list[tuple[str, str]]:
        return [
            (name, f"{text} (on-line, approximate)" if name == "volatility" else text)
            for name, text in super()._lines()
        ]

    def phi_of(self, group: int | None = None) -> np.ndarray:
        """`phi` among the agents of one group; by default, the only one that chooses."""
        phi = _phi_of(self.game, self._laws, self.game.pick_group(group)).clip(0)
        return phi / phi.sum()

    def law(self, group: int | None = None) -> FrequencyLaw:
        """The law of the frequencies in one group; by default, the only one that chooses."""
        group = self.game.pick_group(group)
        pairs = zip(self.game.menus, self._laws)
        return FrequencyLaw(tuple(law for menu, law in pairs if menu.group == group))
