"""One look for every figure: lines are theory, and markers are measurements."""

from __future__ import annotations

import io
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import matplotlib as mpl
import numpy as np
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from mgcore.figures import pyplot

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#888888")
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")

# A colour has one meaning. Bright ones count the strategies in use, from none to eight.
USE_COLORS = (COLORS[7], COLORS[1], COLORS[0], *COLORS[2:6], "#B8B000", "#F08A8A")
# Dark ones say how a marker was measured.
ROUTES: dict[str, dict[str, Any]] = {
    "batch": {"label": "batch games", "color": "#74420A", "marker": "o"},
    "online": {"label": "on-line games", "color": "#01665E", "marker": "s"},
    "minimiser": {"label": "finite minimiser", "color": "#A50F3C", "marker": "^"},
    "effective": {"label": "effective agent", "color": "#000000", "marker": "D"},
    "classic": {"label": "classic games", "color": "#23307D", "marker": "v"},
    "linear": {"label": "linear payoff", "color": "#6B7A00", "marker": "P"},
}
# Purple grows stronger with a number, such as a size or a bias.
PURPLES = LinearSegmentedColormap.from_list("purples", ["#FBF7FD", "#A86FD1", "#3A0A5C"])

# Narrow figures stay readable on a phone, where 10 points become about 10 pixels.
WIDTH, DPI = 5.2, 155
# TrueType. Publishers refuse Matplotlib's default, Type 3.
FONT_TYPES: dict[Any, Any] = {"pdf.fonttype": 42, "ps.fonttype": 42}
STYLE: dict[Any, Any] = FONT_TYPES | {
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
    """Make the book's style Matplotlib's default, in place of any other. Change it afterwards."""
    mpl.rcdefaults()
    mpl.rcParams.update(STYLE)


@contextmanager
def own_style() -> Iterator[None]:
    """The book's style for a while, and then the user's again."""
    with mpl.rc_context():
        use_style()
        yield


def shades(count: int) -> list[Any]:
    """Purples for `count` values of one setting, from the least to the greatest."""
    return [tuple(color) for color in PURPLES(np.linspace(0.45, 0.95, count))]


def _png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", facecolor=figure.get_facecolor())
    return buffer.getvalue()


def displayable(figure: Figure) -> Figure:
    """Let a notebook show it as a picture. Otherwise that starts only once pyplot has drawn."""
    figure._repr_png_ = partial(_png, figure)  # type: ignore[attr-defined]
    return figure


def panels(
    rows: int = 1, columns: int = 1, height: float = 3.2, **options: Any
) -> tuple[Figure, Any]:
    """A figure of the book's width, and its axes. `options` go to ``Figure.subplots``."""
    figure = Figure((WIDTH, height), DPI, layout="constrained")
    FigureCanvasAgg(figure)
    pyplot.note(figure)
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


def plot_law(ax: Axes, law: Any, values: np.ndarray, bins: int, points: int) -> None:
    """A `UnitLaw`, with its density at so many points, over a histogram from batch games."""
    color = ROUTES["batch"]["color"]
    grid, edges = np.linspace(0, 1, points), np.linspace(0, 1, bins + 1)
    # Offset by a hair, so that a value such as 1/20 is not on the edge of a bin.
    counts = np.histogram(values[(values > 0) & (values < 1)] - 1e-9, edges)[0]
    ax.stairs(
        counts * bins / len(values), edges, fill=True, color=(color, 0.3), label="batch games"
    )
    ax.plot(grid, law.pdf(grid), color="black", label="theory")
    ax.vlines([0, 1], 0, [law.at_zero, law.at_one], color="black", lw=3.5, label="atoms: theory")
    atoms = [np.mean(values == 0), np.mean(values == 1)]
    plot_measured(ax, [0, 1], atoms, color=color, label="atoms: games", zorder=3)


def plot_unsettled(ax: Axes, x: Any, y: Any, settled: Any) -> None:
    """A cross on each marker whose run was still drifting."""
    drifting = ~np.asarray(settled, bool)
    if drifting.any():
        x, y = np.asarray(x)[drifting], np.asarray(y)[drifting]
        ax.plot(x, y, "x", color="black", ms=7, mew=0.8, zorder=4, label="_still drifting")
