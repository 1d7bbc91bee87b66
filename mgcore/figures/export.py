"""A figure as files: the picture, and the numbers that it plots."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from itertools import repeat
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.container import BarContainer, ErrorbarContainer
from matplotlib.figure import Figure
from matplotlib.patches import StepPatch

from mgcore.figures import names
from mgcore.figures.style import FONT_TYPES

NUMBERS = ("x", "y", "y_error", "value")
COLUMNS = ("panel", "series", *NUMBERS, "x_name", "y_name", "category")


def series(ax: Axes) -> Iterator[tuple[Any, dict[str, Any]]]:
    """The label and the columns of everything plotted in data coordinates."""
    marked = set()
    for container in ax.containers:
        if isinstance(container, ErrorbarContainer):
            line, _, bars = container.lines
            marked |= {line, *bars}
            x, y = np.transpose(line.get_xydata())
            errors = [
                np.ptp(ends[:, 1]) / 2 if len(ends) else np.nan
                for bar in bars[-1:]
                for ends in bar.get_segments()
            ]
            yield container.get_label(), {"x": x, "y": y} | ({"y_error": errors} if errors else {})
        elif isinstance(container, BarContainer):
            x = [bar.get_center()[0] for bar in container]
            yield container.get_label(), {"x": x, "y": container.datavalues}
    for line in ax.lines:
        if line not in marked and line.get_transform() == ax.transData:
            yield line.get_label(), dict(zip("xy", np.transpose(line.get_xydata())))
    for points in ax.collections:
        if isinstance(points, PathCollection):
            yield points.get_label(), dict(zip("xy", np.transpose(points.get_offsets())))
        elif isinstance(points, LineCollection) and points not in marked:
            tips = [ends[-1] for ends in points.get_segments() if len(ends)]
            yield points.get_label(), dict(zip("xy", np.reshape(tips, (-1, 2)).T))
    for patch in ax.patches:
        if isinstance(patch, StepPatch):
            heights, edges, _ = patch.get_data()
            yield patch.get_label(), {"x": (edges[1:] + edges[:-1]) / 2, "y": heights}
    for image in ax.images:
        values, (left, right, bottom, top) = np.asarray(image.get_array()), image.get_extent()
        if values.ndim == 2:
            # The centre of each cell, as fractions of the height and the width.
            rows, columns = np.indices(values.shape).reshape(2, -1) + 0.5
            rows, columns = rows / values.shape[0], columns / values.shape[1]
            rows = rows if image.origin == "lower" else 1 - rows
            x, y = left + (right - left) * columns, bottom + (top - bottom) * rows
            yield image.get_label(), {"x": x, "y": y, "value": values.ravel()}


def _text(label: str) -> str:
    """A label without its TeX, which a spreadsheet will not take for a formula."""
    label = re.sub(r"\\(?:math\w+|text|rm)\b|\$", "", label)
    label = re.sub(r"\\[,;]|(?<=[a-z])\\", " ", label)  # or two names would run together
    label = " ".join(label.replace("\\", "").split())
    return f"'{label}" if label.startswith(("=", "+", "-", "@")) else label


def table(figure: Figure) -> str:
    """Its data as CSV, with a row for each point."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(COLUMNS)
    for number, ax in enumerate(figure.axes, 1):
        panel = _text(f"{number} {names.of_panel(ax)}")
        axes = repeat(_text(names.of_x(ax))), repeat(_text(names.of_y(ax)))
        categories = {x: _text(name) for x, name in names.of_categories(ax).items()}
        for label, columns in series(ax):
            name = _text(str(label).lstrip("_").replace("child", "line "))
            drawn = np.isfinite(columns["x"]) & np.isfinite(columns["y"])
            values = {key: np.asarray(v, float)[drawn].tolist() for key, v in columns.items()}
            numbers = [
                [f"{v:.7g}".replace("nan", "") for v in values[key]]
                if key in values
                else repeat("")
                for key in NUMBERS
            ]
            kinds = (categories.get(round(x), "") for x in values["x"])
            writer.writerows(zip(repeat(panel), repeat(name), *numbers, *axes, kinds))
    return text.getvalue()


def save(figure: Figure, path: str | Path) -> None:
    """Write the picture in the format that the suffix names, or its data if that is ``.csv``."""
    if Path(path).suffix.lower() == ".csv":
        Path(path).write_text(table(figure), encoding="utf-8", newline="")
        return
    with rc_context(FONT_TYPES):
        figure.savefig(path)
