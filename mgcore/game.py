"""What is played: assets, and groups of agents who choose among options.

An *option* is one strategy on one asset. A *menu* is a set of options of which an agent
uses the best, or none if it may abstain. Every method of the library works on menus alone,
so the canonical, grand-canonical and multi-asset games are three ways to fill one `Game`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from mgcore import checks
from mgcore.incentives import Incentive, per_strategy

MAX_OPTIONS = 64
MAX_ASSETS = 8
ALPHA_RANGE = (1e-4, 1e5)
WEIGHT_RANGE = (1e-5, 1e4)


class Option(NamedTuple):
    asset: int
    epsilon: Incentive


class Menu(NamedTuple):
    """Options in competition. `columns` are their places among their group's options."""

    group: int
    options: tuple[Option, ...]
    columns: range
    abstain: bool

    @property
    def forced(self) -> bool:
        return len(self.options) == 1 and not self.abstain


@dataclass(frozen=True, init=False)
class Group:
    """Agents of one kind.

    Args:
        share: Their fraction of all agents.
        S: Strategies that each holds on each of its assets.
        epsilon: The incentive; a positive one discourages trading. Give one value, a list with
            one per strategy, or a list of such lists with one per asset. A value is a number,
            or a continuous SciPy distribution from which every strategy draws independently.
        abstain: Whether an agent stays out while its best score is not above 0.
        assets: The assets open to the group, by index. By default, all.
        trade: ``"best"`` uses the best option of all; ``"every"`` uses the best on each asset.
    """

    share: float
    S: int
    epsilon: tuple[tuple[Incentive, ...], ...]
    abstain: bool
    assets: tuple[int, ...] | None
    trade: str

    def __init__(
        self,
        share: float = 1.0,
        S: int = 2,
        epsilon: Any = 0.0,
        abstain: bool = False,
        assets: Sequence[int] | None = None,
        trade: str = "best",
    ) -> None:
        S = checks.count("S", S, 1, MAX_OPTIONS)
        epsilon = list(epsilon) if checks.is_list(epsilon) else epsilon
        nested = checks.is_list(epsilon) and any(map(checks.is_list, epsilon))
        vars(self).update(
            share=checks.number("share", share, 1e-12, 1),
            S=S,
            epsilon=tuple(per_strategy(row, S) for row in (epsilon if nested else [epsilon])),
            abstain=checks.flag("abstain", abstain),
            assets=None if assets is None else checks.indices("assets", assets, MAX_ASSETS),
            trade=checks.one_of("trade", trade, ("best", "every")),
        )

    def _menus(self, index: int, K: int) -> list[Menu]:
        assets = range(K) if self.assets is None else checks.indices("assets", self.assets, K)
        if not 1 <= len(assets) * self.S <= MAX_OPTIONS:
            raise ValueError(
                f"a group must have from 1 to {MAX_OPTIONS} options, "
                f"got S = {self.S} on {len(assets)} assets"
            )
        rows = self.epsilon * len(assets) if len(self.epsilon) == 1 else self.epsilon
        if len(rows) != len(assets):
            raise ValueError(
                f"epsilon must have a row for each of the {len(assets)} assets, got {len(rows)}"
            )
        options = tuple(Option(asset, value) for asset, row in zip(assets, rows) for value in row)
        size = self.S if self.trade == "every" else len(options)
        return [
            Menu(index, options[first : first + size], range(first, first + size), self.abstain)
            for first in range(0, len(options), size)
        ]


@dataclass(frozen=True, init=False)
class Game:
    """An immutable Minority Game, at no particular size.

    A group's options are numbered asset by asset, so that strategy s on its j-th asset is
    option ``j * S + s``. Agents that have no choice to make are the *producers*.

    Args:
        alphas: Patterns per agent, P/N: a number, or one for each asset.
        groups: The `Group` objects. Their shares add up to 1.
        weights: The factor on each asset's batch score increment, by default 1. With
            ``1/alphas`` every asset's on-line increment counts alike.
    """

    alphas: tuple[float, ...]
    groups: tuple[Group, ...]
    weights: tuple[float, ...]
    menus: tuple[Menu, ...] = field(repr=False, compare=False)

    def __init__(
        self,
        alphas: float | Sequence[float],
        groups: Group | Sequence[Group],
        weights: Sequence[float] | None = None,
    ) -> None:
        name = "each of alphas" if checks.is_list(alphas) else "alpha"
        alphas = tuple(checks.number(name, each, *ALPHA_RANGE) for each in checks.listed(alphas))
        K = checks.count("the length of alphas", len(alphas), 1, MAX_ASSETS)
        weights = [1.0] * K if weights is None else checks.listed(weights)
        weights = tuple(checks.number("each of weights", w, *WEIGHT_RANGE) for w in weights)
        if len(weights) != K:
            raise ValueError(f"weights must have one entry per asset, {K} in all, got {weights}")
        groups = tuple(checks.instance("each of groups", g, Group) for g in checks.listed(groups))
        total = math.fsum(group.share for group in groups)
        if abs(total - 1) > 1e-9:
            raise ValueError(f"the shares of the groups must add up to 1, got {total:.10g}")
        menus = tuple(menu for i, group in enumerate(groups) for menu in group._menus(i, K))
        unused = set(range(K)) - {option.asset for menu in menus for option in menu.options}
        if unused:
            raise ValueError(f"every asset must be open to a group, but asset {min(unused)} is not")
        vars(self).update(
            alphas=alphas,
            groups=groups,
            weights=weights,
            menus=menus,
        )

    @property
    def K(self) -> int:
        """The number of assets."""
        return len(self.alphas)

    @property
    def alpha(self) -> Any:
        """P/N, as a float for one asset and an array for several."""
        return self.per_asset(self.alphas)

    @property
    def has_choice(self) -> list[bool]:
        """For each group, whether its agents have more than one thing that they can do."""
        return list({menu.group: not menu.forced for menu in self.menus}.values())

    @property
    def choosing(self) -> tuple[int, ...]:
        """The indices of the groups that `phi` describes. Producers count only if they are all."""
        free = [group for group, chooses in enumerate(self.has_choice) if chooses]
        return tuple(free or range(len(self.groups)))

    @property
    def n_s(self) -> Any:
        """Choosing agents per pattern."""
        return sum(self.groups[index].share for index in self.choosing) / self.alpha

    @property
    def n_p(self) -> Any:
        """Producers per pattern."""
        choosing = self.choosing
        return sum(g.share for i, g in enumerate(self.groups) if i not in choosing) / self.alpha

    @property
    def width(self) -> int:
        """The most options that a choosing agent has."""
        return max(len(self.options(index)) for index in self.choosing)

    def options(self, group: int) -> tuple[Option, ...]:
        """The asset and the incentive of each of a group's options."""
        return tuple(o for menu in self.menus if menu.group == group for o in menu.options)

    def pick_group(self, group: int | None) -> int:
        """Check a group's index. None stands for the one choosing group."""
        if group is None and len(self.choosing) > 1:
            raise ValueError(f"group must be given, since groups {list(self.choosing)} all choose")
        if group is None:
            return self.choosing[0]
        return checks.count("group", group, 0, len(self.groups) - 1)

    def per_asset(self, values: Any) -> Any:
        """Drop the leading asset axis if there is only one asset."""
        values = np.asarray(values)
        if self.K > 1:
            return values
        return values[0].item() if values.ndim == 1 else values[0]


@checks.explains_memory
def canonical(alpha: float, S: int = 2) -> Game:
    """The game of section 3: everyone holds S strategies, and always trades.

    >>> mg.canonical(alpha=0.5, S=3).width
    3
    """
    return Game(checks.number("alpha", alpha, *ALPHA_RANGE), Group(S=S))


@checks.explains_memory
def grand_canonical(n_s: float, n_p: float = 1.0, S: int = 2, epsilon: Any = 0.0) -> Game:
    """The game of section 4: speculators who may abstain, and producers who may not.

    Args:
        n_s: Speculators per pattern.
        n_p: Producers per pattern.
        S: Strategies of each speculator.
        epsilon: The speculators' incentive: one value, or one per strategy.

    >>> mg.grand_canonical(n_s=3, n_p=1, epsilon=0.1).alpha
    0.25
    """
    n_s = checks.number("n_s", n_s, 1e-3, 1e3)
    n_p = checks.producers(n_p)
    total = n_s + n_p
    speculators = Group(n_s / total, S, epsilon, abstain=True)
    return Game(1 / total, [speculators, Group(n_p / total, S=1)] if n_p else speculators)


@checks.explains_memory
def multi_asset(
    alphas: Sequence[float],
    epsilon: Any = 0.0,
    weights: Sequence[float] | None = None,
    *,
    S: int = 1,
    abstain: bool = False,
    trade: str = "best",
    producers: float = 0.0,
) -> Game:
    """The game of section 5: agents choose among K assets.

    Args:
        alphas: P/N for each asset.
        epsilon: One incentive, one per asset, or for each asset a list with one per strategy.
        weights: See `Game`.
        S: Strategies on each asset.
        abstain: See `Group`.
        trade: See `Group`.
        producers: The share of agents who trade every asset, always, with one strategy each.

    >>> mg.multi_asset([0.5, 1.0], S=2).width
    4
    """
    alphas = checks.listed(alphas)
    S = checks.count("S", S, 1, MAX_OPTIONS)
    producers = checks.number("producers", producers, 0, 0.999999)
    if checks.is_list(epsilon):
        epsilon = [per_strategy(row, S) for row in epsilon]
        if len(epsilon) != len(alphas):
            raise ValueError(
                f"epsilon must be one value, or one for each of the {len(alphas)} assets, "
                f"got {len(epsilon)} values"
            )
    groups = [Group(1 - producers, S, epsilon, abstain, trade=trade)]
    if producers:
        groups.append(Group(producers, S=1, trade="every"))
    return Game(alphas, groups, weights)
