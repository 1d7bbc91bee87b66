"""Assets that nobody trades.

Abstention offers a score velocity of 0. So does an asset whose χ is infinite, less its fee.
If every agent has such a refuge, at least as good as the incentives on some other asset, then
no trade there is a solution. It is the only one while the load of a first small trade is below 1.
"""

from __future__ import annotations

import numpy as np

from mgcore.game import Game, Option
from mgcore.incentives import Spread
from mgcore.theory.menu_law import centre_of


def _best_pull(game: Game, option: Option) -> float:
    asset, epsilon = option
    lowest = epsilon.quantile(np.zeros(1))[0] if isinstance(epsilon, Spread) else epsilon
    return centre_of(game, Option(asset, lowest))


def first_load(game: Game, diverged: np.ndarray) -> np.ndarray:
    """For each asset, a bound on that load. It is infinite if someone must or wants to trade."""
    load = np.where(diverged, np.inf, 0.0)
    for menu in game.menus:
        fixed = [option for option in menu.options if not isinstance(option.epsilon, Spread)]
        refuges = [centre_of(game, option) for option in fixed if diverged[option.asset]]
        refuge = max([*refuges, 0.0 if menu.abstain else -np.inf])
        for option in menu.options:
            pull = _best_pull(game, option)
            if pull > refuge or refuge == -np.inf:
                load[option.asset] = np.inf
            elif pull == refuge and option in fixed:  # noise of either sign decides
                load[option.asset] += game.groups[menu.group].share / 2
    return load / game.alphas


def abandoned(game: Game, diverged: np.ndarray) -> np.ndarray:
    # Just above 1, no trade is still one of the many states with H = 0, and the flow stalls.
    return first_load(game, diverged) <= 1 + 1e-6
