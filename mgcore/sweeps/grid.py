"""Games for every combination of some values, which a sweep's table keeps as its labels."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

from mgcore import checks
from mgcore.game import Game


@dataclass(frozen=True)
class GridPoint:
    """A game, the settings for it alone, and the values that it was made from."""

    game: Game
    settings: dict[str, Any]
    labels: dict[str, Any]


def game_and_settings(name: str, item: Any) -> tuple[Game, dict[str, Any]]:
    """From a game, a pair of a game and its settings, or a point of a grid."""
    if isinstance(item, GridPoint):
        return item.game, dict(item.settings)
    if isinstance(item, tuple | list) and len(item) == 2 and isinstance(item[1], Mapping):
        return checks.instance(name, item[0], Game), dict(item[1])
    return checks.instance(name, item, Game), {}


def grid(make: Callable[..., Any], /, **axes: Any) -> list[GridPoint]:
    """The points of a `sweep`, for every combination of the values. The last axis moves fastest.

    >>> points = mg.grid(lambda M, S: mg.canonical(2**M / 64, S), M=[6, 7], S=[2, 3])
    >>> mg.sweep(points, mg.solve, workers=1).M.tolist()
    [6, 6, 7, 7]

    The result is a list, so grids can be joined and filtered. Each point has the attributes
    ``game``, ``settings`` and ``labels``. A label changes no seed, and no stored file.

    Args:
        make: Takes one value of each axis, by name. Returns a game, or a game and a dict of
            settings for that game alone.
        **axes: The values of each label. Its name becomes a column of the sweep's table.
    """
    make = checks.function("make", make)
    values = {name: checks.listed(axis) for name, axis in axes.items()}
    for name, axis in values.items():
        if not axis:
            raise ValueError(f"{name} must have at least one value, got {axes[name]!r}")
    points = []
    for combination in product(*values.values()):
        labels = dict(zip(values, combination))
        try:
            game, settings = game_and_settings("the result of make", make(**labels))
        except Exception as error:
            error.add_note(f"This was at the grid's point {labels}.")
            raise
        points.append(GridPoint(game, settings, labels))
    return points
