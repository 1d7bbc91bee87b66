"""One drawing function, with sliders that work in a kernel and on a static web page."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import wraps
from pathlib import Path
from typing import Any

from IPython.display import display
from matplotlib.figure import Figure

from mgcore import checks
from mgcore.figures import export, output, style
from mgcore.figures.output import Canvas, Numbers
from mgcore.figures.sliders import Slider

WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"  # the same in ipywidgets 7 and 8


def remember(function: Callable[..., Any]) -> Callable[..., Any]:
    """Like ``functools.cache``, but a notebook's function can still be sent to other processes."""
    known = {}

    @wraps(function)
    def remembering(*arguments: Any) -> Any:
        if arguments not in known:
            known[arguments] = function(*arguments)
        return known[arguments]

    return remembering


class Explorer:
    """A figure with sliders. Display it as the last line of a cell.

    It is always drawn in the book's style, as on the site. Buttons below it save its position.

    Args:
        name: The name of its files, and of its position in a page's URL.
        alt: What it shows, for readers who cannot see it.
        layout: Returns a figure and its axes, with fixed limits and all that never changes.
        draw: ``draw(axes, **values)`` adds what does change, and returns numbers as for `show`.
        **sliders: A `Slider` for each value. Name first the one that is cheapest to move.
    """

    def __init__(
        self,
        name: str,
        alt: str,
        layout: Callable[[], tuple[Figure, Any]],
        draw: Callable[..., Numbers],
        **sliders: Slider,
    ) -> None:
        self.name, self.alt = output.file_name(name), " ".join(alt.split())
        self.layout, self.draw = checks.function("layout", layout), checks.function("draw", draw)
        self.sliders = {key: checks.instance(key, value, Slider) for key, value in sliders.items()}
        checks.count("the number of sliders", len(sliders), 1, 8)
        self.start = tuple(slider.index for slider in sliders.values())

    def values(self, position: Sequence[int]) -> dict[str, Any]:
        return {key: slider.stops[i] for (key, slider), i in zip(self.sliders.items(), position)}

    def figure(self, **values: Any) -> Figure:
        """The figure at any values, on the sliders' grid or off it."""
        with style.own_style():
            canvas = Canvas(self.layout)
            self.draw(canvas.axes, **(self.values(self.start) | values))
        return style.displayable(canvas.figure)

    def save(self, path: str | Path, **values: Any) -> None:
        """Write the figure at these values, as SVG, PDF or PNG, or its data as CSV."""
        with style.own_style():
            export.save(self.figure(**values), path)

    def widget(self) -> Any:
        """Real ipywidgets: the controls, then the picture, then the key numbers."""
        return self._live().box

    def _live(self) -> Any:
        from mgcore.figures.live import Live  # a script that only saves figures needs no widgets

        return Live(self.name, self.layout, self.draw, self.sliders)

    def _ipython_display_(self) -> None:
        if output.html_form:
            display({"text/html": output.html_form.explorer_html(self)}, raw=True)
            return
        from mgcore.figures import saving

        live = self._live()
        view = saving.with_buttons(live, self.save)
        # Beside the widgets goes a still, for viewers that have no kernel.
        data, metadata = output.picture(bytes(live.image.value), self.alt, live.lines)
        data[WIDGET_VIEW] = {"version_major": 2, "version_minor": 0, "model_id": view.model_id}
        display(data, metadata=metadata, raw=True)
