"""What a reader calls a panel and its axes. A figure often names them once for several panels."""

from __future__ import annotations

from collections.abc import Iterable

from matplotlib.axes import Axes
from matplotlib.category import StrCategoryFormatter
from matplotlib.ticker import FuncFormatter


def _column(ax: Axes) -> list[Axes]:
    """The panels of its grid that take the same columns."""
    own = ax.get_subplotspec()
    places = {other: other.get_subplotspec() for other in ax.figure.axes}
    return [
        other
        for other, place in places.items()
        if own and place and place.get_gridspec() is own.get_gridspec()
        if place.colspan == own.colspan
    ]


def _first(labels: Iterable[str]) -> str:
    return next(filter(None, labels), "")


def of_x(ax: Axes) -> str:
    sharing = [other for other in ax.figure.axes if ax.get_shared_x_axes().joined(ax, other)]
    labels = [other.get_xlabel() for other in [ax, *_column(ax), *sharing]]
    return _first([*labels, ax.figure.get_supxlabel()])


def of_y(ax: Axes) -> str:
    """In a narrow panel, the title may stand for it."""
    sharing = [other for other in ax.figure.axes if ax.get_shared_y_axes().joined(ax, other)]
    labels = [other.get_ylabel() for other in [ax, *sharing]]
    return _first([*labels, ax.figure.get_supylabel(), ax.get_title()])


def of_panel(ax: Axes) -> str:
    """Its title. Without one, that of its column, and what it plots."""
    above = _first(other.get_title() for other in _column(ax))
    return ax.get_title() or ": ".join(filter(None, [above, of_y(ax)]))


def of_categories(ax: Axes) -> dict[float, str]:
    """The names on the x axis by their places, if it has names and not numbers."""
    formatter = ax.xaxis.get_major_formatter()
    if not isinstance(formatter, FuncFormatter | StrCategoryFormatter):
        return {}
    named = {x: str(formatter(x, k)) for k, x in enumerate(ax.get_xticks())}
    return named if any(name != f"{x:g}" for x, name in named.items()) else {}
