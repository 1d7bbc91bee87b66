"""An explorer in a kernel: ipywidgets that redraw its picture while a slider is dragged.

No queue of stale frames can build up. ipywidgets' front end sends a control's next position only
when the kernel has finished with its last, and forgets those in between. That holds only while the
drawing is done inside the callback, so it must not move to a thread or a timer.
"""

from __future__ import annotations

import traceback
from collections.abc import Callable, Mapping
from html import escape
from pathlib import Path
from typing import Any

import ipywidgets as widgets
from matplotlib.figure import Figure

from mgcore.figures import output, style
from mgcore.figures.output import Canvas, Numbers
from mgcore.figures.sliders import Slider

HEIGHT = 640  # of the whole explorer at most, in pixels of the page
CONTROL_HEIGHT, NUMBERS_HEIGHT = 34, 68  # the numbers may take two lines

# The browser holds the sign back, so a quick frame never shows it, and the kernel needs no timer.
BUSY = """\
<style>@keyframes mg-appear { from { opacity: 0 } }</style>
<span class="mg-busy" style="position: absolute; bottom: 100%; left: 0; margin: 6px; \
padding: 0 0.8em; border-radius: 1em; color: white; background: #333; \
animation: mg-appear 0.2s 0.4s backwards">Drawing…</span>"""
FAILURE = """\
<div role="alert" style="padding: 1em; border: 2px dashed #d1600a; border-radius: 6px">\
The figure could not be drawn at these values. {cause}\
<pre style="white-space: pre-wrap; line-height: 1.3">{place}</pre></div>"""

# ipywidgets keeps every widget for good, also when its cell has run again. So a canvas, which
# takes megabytes, is kept only for the view of each name that drew last.
_canvases: dict[str, tuple[Live, Canvas]] = {}

# Where a control starts the next time, as in {"canonical.S": "4"}. A link from the site sets it.
openings: dict[str, str] = {}


def _control(key: str, slider: Slider, label_length: int) -> Any:
    opening = openings.pop(key, None)
    look = {"description_width": f"min({label_length + 1}ch, 50%)"}
    shared = {
        "options": list(zip(slider.texts, slider.stops)),
        "index": slider.texts.index(opening) if opening in slider.texts else slider.index,
        "description": slider.label,
        "layout": {"width": "auto"},
    }
    if slider.is_choice:
        buttons = widgets.ToggleButtons(style=look | {"button_width": "auto"}, **shared)
        return buttons.add_class("widget-inline-hbox")  # its label goes beside it, as a slider's
    return widgets.SelectionSlider(style=look, continuous_update=True, **shared)


def _failure_html(error: BaseException) -> str:
    """The error, and the line of the user's function at which it arose."""
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if Path(frame.filename).parent != Path(__file__).parent]
    place = f"In {own[0].name}, line {own[0].lineno}: {own[0].line}" if own else ""
    return FAILURE.format(cause=escape(f"{type(error).__name__}: {error}"), place=escape(place))


class Live:
    """`box` holds the controls, the picture and the key numbers, whose text is in `lines`."""

    def __init__(
        self,
        name: str,
        layout: Callable[[], tuple[Figure, Any]],
        draw: Callable[..., Numbers],
        sliders: Mapping[str, Slider],
    ) -> None:
        self.name, self.layout, self.draw = name, layout, draw
        label_length = max(len(slider.label) for slider in sliders.values())
        self.controls = {
            key: _control(f"{name}.{key}", slider, label_length) for key, slider in sliders.items()
        }
        with style.own_style():
            width, height = self._canvas().agg.get_width_height()
        room = HEIGHT - CONTROL_HEIGHT * len(sliders) - NUMBERS_HEIGHT
        fitted = {"width": "100%", "max_width": f"{room * width // height}px", "margin": "2px 0"}
        self.image, self.numbers = widgets.Image(format="png", layout=fitted), widgets.HTML()
        self.box = widgets.VBox(
            [*self.controls.values(), self.image, self.numbers],
            layout={"max_width": f"{output.SHOWN_WIDTH}px"},
        )
        self.redraw()
        for control in self.controls.values():
            control.observe(self.redraw, "value")

    def _canvas(self) -> Canvas:
        if self.name not in _canvases or _canvases[self.name][0] is not self:
            _canvases[self.name] = self, Canvas(self.layout)
        return _canvases[self.name][1]

    def redraw(self, _: Any = None) -> None:
        self.numbers.value += BUSY
        try:
            values = {key: control.value for key, control in self.controls.items()}
            with style.own_style():
                pixels, self.lines = self._canvas().frame(self.draw, values)
            self.image.value = output.encode(pixels, "png", 128)
        except BaseException as error:  # an interrupt too must take the sign away
            self.image.layout.display = "none"  # so the message moves up into its place
            self.image.value = b""
            self.numbers.value = _failure_html(error)
            raise
        self.image.layout.display = "block"  # the browser's kernel does not pass None on
        self.numbers.value = output.readout_html(self.lines)
