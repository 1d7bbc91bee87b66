"""pyplot does not know the figures from `panels`, so ``plt.savefig`` would save an empty one.

They stay out of pyplot, which would keep them all and draw its own plots over them.
"""

from __future__ import annotations

import warnings
import weakref
from functools import partial
from typing import Any

from matplotlib import rcParams
from matplotlib.figure import Figure

HOOK = f"{__name__}:watch"  # pyplot calls it with each figure that it makes
_newest: weakref.ref[Figure] | None = None


def note(figure: Figure) -> None:
    """From now on, this one is saved in place of an empty one."""
    global _newest
    _newest = weakref.ref(figure)
    if HOOK not in rcParams["figure.hooks"]:
        rcParams["figure.hooks"] = [*rcParams["figure.hooks"], HOOK]


def watch(figure: Figure) -> None:
    figure.savefig = partial(_save, figure)  # type: ignore[method-assign]


def _is_empty(figure: Figure) -> bool:
    on_axes = any(ax.has_data() or ax.texts or ax.tables or ax.artists for ax in figure.axes)
    others = set(figure.get_children()) - {figure.patch, *figure.axes}
    return not (on_axes or others)


def _save(figure: Figure, *arguments: Any, **options: Any) -> None:
    newest = _newest() if _newest else None
    if newest is not None and _is_empty(figure):
        warnings.warn(
            "pyplot's own figure is empty, so the newest one from panels() was saved. "
            "Calls such as plt.title do not reach it: use ax.set_title and figure.savefig.",
            stacklevel=3,
        )
        figure = newest
    Figure.savefig(figure, *arguments, **options)
