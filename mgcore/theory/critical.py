"""Critical points: where the free frequencies come to outnumber the patterns, by (3.7)."""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

from mgcore import checks, incentives
from mgcore.game import MAX_OPTIONS, Game, Group, canonical
from mgcore.theory.stationary import self_consistent


def critical_point(family: Callable[[float], Game], low: float, high: float) -> float:
    """Where a family of games stops being ergodic, that is, where its first χ diverges.

    Args:
        family: Makes the game for a value of its parameter.
        low: A value on one side of the transition.
        high: A larger value, on the other side.
    """
    family = checks.function("family", family)
    low = checks.number("low", low, -1e12, 1e12)
    high = checks.number("high", high, low, 1e12)

    def margin(value: float) -> float:
        game = checks.instance("the result of family", family(value), Game)
        load = self_consistent(game).means.free / game.alphas
        # Ends the search at the quadrature's rounding, where each game is slowest to solve.
        return 0.0 if abs(1 - load.max()) < 3e-11 else 1 - load.max()

    known = {value: margin(value) for value in (low, high)}
    if known[low] * known[high] > 0:
        raise ValueError(
            f"low = {low:g} and high = {high:g} must lie on either side of a transition, "
            f"but {'both' if known[low] > 0 else 'neither'} of those games "
            f"{'are' if known[low] > 0 else 'is'} ergodic"
        )
    return brentq(
        lambda x: known[x] if x in known else margin(x), low, high, rtol=1e-11, xtol=1e-13
    )


def critical_alpha(S: int = 2) -> float:
    """The α below which the canonical game is not ergodic. For S = 1 it is 0.

    >>> round(mg.critical_alpha(S=2), 4)
    0.3374
    """
    S = checks.count("S", S, 1, MAX_OPTIONS)
    return 0.0 if S == 1 else critical_point(lambda alpha: canonical(alpha, S), 0.1, S)


def critical_n_s(S: int = 2, n_p: float = 1.0, epsilon: float = 0.0) -> float:
    """The n_s above which the grand-canonical game is not ergodic; infinite if there is none.

    Only the sign of `epsilon` matters. A positive one removes the transition. A negative one
    keeps everyone in the market as χ grows, which leaves a transition only for S ≥ 2.
    With no producers and no incentive it is 2/S: below that nobody trades.
    """
    S = checks.count("S", S, 1, MAX_OPTIONS)
    n_p = checks.producers(n_p)
    sign = np.sign(checks.number("epsilon", epsilon, -incentives.LARGEST, incentives.LARGEST))
    if sign > 0 or (sign < 0 and S == 1):
        return math.inf

    def game(n_s: float) -> Game:
        total = n_s + n_p
        speculators = Group(n_s / total, S, abstain=sign == 0)
        return Game(1 / total, [speculators, Group(n_p / total, S=1)] if n_p else speculators)

    return critical_point(game, 1 / S, 1e3)
