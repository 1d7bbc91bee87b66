"""A figure as files: the picture, and the numbers that it plots."""

from __future__ import annotations

import csv
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.container import BarContainer, ErrorbarContainer
from matplotlib.figure import Figure
from matplotlib.patches import StepPatch

from mgcore.figures.style import FONT_TYPES

COLUMNS = ("panel", "series", "x", "y", "y_error", "value")


def _series(ax: Axes) -> Iterator[tuple[Any, dict[str, Any]]]:
    """The label and the columns of everything plotted in data coordinates."""
    marked = set()
    for container in ax.containers:
        if isinstance(container, ErrorbarContainer):
            line, _, bars = container.lines
            marked.add(line)
            x, y = np.transpose(line.get_xydata())
            errors = [
                np.ptp(ends[:, 1]) / 2 if len(ends) else ""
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
    """A label that a spreadsheet will not take for a formula."""
    label = label.replace("$", "").replace("\\", "").strip()
    return f"'{label}" if label.startswith(("=", "+", "-", "@")) else label


def save(figure: Figure, path: str | Path) -> None:
    """Write the picture in the format that the suffix names, or its data if that is ``.csv``."""
    suffix = Path(path).suffix.lower()
    if suffix != ".csv":
        with rc_context(FONT_TYPES):
            figure.savefig(path)
        return
    with open(path, "w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, COLUMNS)
        writer.writeheader()
        for number, ax in enumerate(figure.axes, 1):
            panel = _text(f"{number} {ax.get_title() or ax.get_ylabel()}")
            for label, columns in _series(ax):
                named = {
                    "panel": panel,
                    "series": _text(str(label).lstrip("_").replace("child", "line ")),
                }
                for values in zip(*columns.values()):
                    if np.isfinite(values[:2]).all():
                        writer.writerow(
                            named
                            | {k: v if v == "" else f"{v:.7g}" for k, v in zip(columns, values)}
                        )
