"""An explorer in a kernel: ipywidgets that redraw its picture while a slider is dragged.

No queue of stale frames can build up. ipywidgets' front end sends a control's next position only
when the kernel has finished with its last, and forgets those in between. That holds only while the
drawing is done inside the callback, so it must not move to a thread or a timer.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from html import escape
from typing import Any

import ipywidgets as widgets

from mgcore.figures import output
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


def _control(slider: Slider, label_length: int) -> Any:
    style = {"description_width": f"min({label_length + 1}ch, 50%)"}
    shared = {
        "options": list(zip(slider.texts, slider.stops)),
        "index": slider.index,
        "description": slider.label,
        "layout": {"width": "auto"},
    }
    if slider.is_choice:
        buttons = widgets.ToggleButtons(style=style | {"button_width": "auto"}, **shared)
        return buttons.add_class("widget-inline-hbox")  # its label goes beside it, as a slider's
    return widgets.SelectionSlider(style=style, continuous_update=True, **shared)


class Live:
    """`box` holds the controls, the picture and the key numbers, whose text is in `lines`."""

    def __init__(
        self, canvas: Canvas, draw: Callable[..., Numbers], sliders: Mapping[str, Slider]
    ) -> None:
        self.canvas, self.draw = canvas, draw
        label_length = max(len(slider.label) for slider in sliders.values())
        self.controls = {key: _control(slider, label_length) for key, slider in sliders.items()}
        width, height = canvas.agg.get_width_height()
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

    def redraw(self, _: Any = None) -> None:
        self.numbers.value += BUSY
        try:
            values = {key: control.value for key, control in self.controls.items()}
            pixels, self.lines = self.canvas.frame(self.draw, values)
            self.image.value = output.encode(pixels, "png", 128)
        except BaseException as error:  # an interrupt too must take the sign away
            cause = escape(f"{type(error).__name__}: {error}")
            self.numbers.value = f"The figure could not be drawn at these values. {cause}"
            raise
        self.numbers.value = output.readout_html(self.lines)
