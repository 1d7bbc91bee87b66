"""Draw many frames quickly: the axes are rendered once, and only the data again."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from mgcore.figures.output import readout


class Canvas:
    def __init__(self, layout: Callable[[], tuple[Figure, Any]]) -> None:
        self.figure, self.axes = layout()
        self.agg = FigureCanvasAgg(self.figure)
        for ax in self.figure.axes:
            ax.set_autoscale_on(False)
        self.agg.draw()
        self.figure.set_layout_engine("none")
        self.background = self.agg.copy_from_bbox(self.figure.bbox)
        self.fixed = {artist for ax in self.figure.axes for artist in ax.get_children()}

    def frame(
        self, draw: Callable[..., Mapping[str, Any]], values: Mapping[str, Any]
    ) -> tuple[np.ndarray, list[str]]:
        """The pixels and the key numbers at these values."""
        self.agg.restore_region(self.background)
        try:
            lines = readout(draw(self.axes, **values))
            for artist in self._added():
                self.figure.draw_artist(artist)
        finally:
            for artist in self._added():
                artist.remove()
            for ax in self.figure.axes:
                ax.containers.clear()
                ax.set_prop_cycle(None)
        return np.asarray(self.agg.buffer_rgba()), lines

    def _added(self) -> list[Any]:
        added = [a for ax in self.figure.axes for a in ax.get_children() if a not in self.fixed]
        return sorted(added, key=lambda artist: artist.get_zorder())
