"""One look for every figure: lines are theory, and markers are measurements."""

from __future__ import annotations

import io
from functools import partial
from typing import Any

import matplotlib as mpl
import numpy as np
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#888888")
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")

# Narrow figures with large type stay readable on a phone.
WIDTH, DPI = 6.2, 130
STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=COLORS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 11,
    "font.size": 11,
    "figure.dpi": DPI,
    "figure.facecolor": "white",
    "image.cmap": "cividis",
    "legend.borderaxespad": 0.3,
    "legend.columnspacing": 1.0,
    "legend.fontsize": 10,
    "legend.frameon": False,
    "legend.handlelength": 1.5,
    "legend.handletextpad": 0.5,
    "legend.labelspacing": 0.3,
    "lines.linewidth": 1.8,
    "lines.markersize": 4.5,
    "xtick.labelsize": 10,
    "ytick.labelsize": 10,
}


def use_style() -> None:
    """Make the book's style Matplotlib's default."""
    mpl.rcParams.update(STYLE)


def _png(figure: Figure) -> bytes:
    figure.savefig(buffer := io.BytesIO(), format="png")
    return buffer.getvalue()


def displayable(figure: Figure) -> Figure:
    """Let a notebook show it as a picture. Otherwise that starts only once pyplot has drawn."""
    vars(figure)["_repr_png_"] = partial(_png, figure)
    return figure


def panels(
    rows: int = 1, columns: int = 1, height: float = 3.2, **options: Any
) -> tuple[Figure, Any]:
    """A figure of the book's width, and its axes. `options` go to ``Figure.subplots``."""
    figure = Figure((WIDTH, height), DPI, layout="constrained")
    FigureCanvasAgg(figure)
    return displayable(figure), figure.subplots(rows, columns, **options)


def plot_theory(ax: Axes, x: Any, y: Any, ergodic: Any, **style: Any) -> None:
    """A line that is solid where the state is ergodic, and dashed where it is only continued."""
    y, solid = np.asarray(y, float), np.asarray(ergodic, bool)
    dashed = np.convolve(~solid, [1, 1, 1])[1:-1] > 0  # one more point, to join the two parts
    (line,) = ax.plot(x, np.where(solid, y, np.nan), **style)
    label = f"_{line.get_label()}, continued"
    style |= {"color": line.get_color(), "linestyle": (0, (3, 2)), "label": label}
    ax.plot(x, np.where(dashed, y, np.nan), **style)


def plot_measured(ax: Axes, x: Any, y: Any, error: Any = None, **style: Any) -> None:
    """Open markers, with a bar of one standard error each way."""
    defaults: dict[str, Any] = {
        "marker": "o",
        "linestyle": "none",
        "markerfacecolor": "white",
        "elinewidth": 1,
    }
    ax.errorbar(x, y, error, **(defaults | style))
