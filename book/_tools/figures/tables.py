"""A figure's data for the site, where it must be readable without the picture."""

from __future__ import annotations

import base64
import gzip
import re
from collections import Counter
from pathlib import Path

from matplotlib.figure import Figure

from mgcore.figures import export, names

MADE_UP = re.compile(r"_?|_(child|container)\d+|_nolegend_|None")  # by Matplotlib


def require_names(figure: Figure, name: str) -> None:
    for number, ax in enumerate(figure.axes, 1):
        labels = [str(label) for label, data in export.series(ax) if len(data["x"])]
        counts = Counter(label.lstrip("_") for label in labels)
        del counts["still drifting"]  # crosses on the points of other series
        faults = [
            f"its {axis} axis has no label"
            for axis, label in {"x": names.of_x(ax), "y": names.of_y(ax)}.items()
            if labels and not label
        ]
        if any(map(MADE_UP.fullmatch, labels)):
            faults.append("a series has no label")
        faults += [
            f'{count} series have the label "{label}"'
            for label, count in counts.items()
            if count > 1
        ]
        if faults:
            raise ValueError(
                f'The CSV of the figure "{name}" could not be read without its picture. '
                f"In panel {number}, {' and '.join(faults)}. "
                "A label that begins with _ stays out of the legend."
            )


def write_packed(figure: Figure, path: Path) -> None:
    """As a script, which downloads.js unpacks. Plain files would take ten times the room."""
    packed = gzip.compress(export.table(figure).encode(), 6, mtime=0)
    text = base64.b64encode(packed).decode()
    path.write_text(f'document.currentScript.table = "{text}"', encoding="ascii")
