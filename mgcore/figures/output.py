"""Turn a figure into a picture, and show it with its key numbers."""

from __future__ import annotations

import base64
import io
import re
import textwrap
from collections.abc import Callable, Mapping
from html import escape
from typing import Any, Protocol

import numpy as np
from IPython.display import Markdown, display
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from mgcore import checks

SHOWN_WIDTH = 600  # of a picture in a notebook, in pixels of the page
Numbers = str | Mapping[str, Any]  # a figure's key numbers: in a sentence, or by name


class HtmlForm(Protocol):
    """Writes figures as parts of a web page that has no kernel."""

    def still_html(self, figure: Figure, name: str, alt: str, lines: list[str]) -> str: ...

    def explorer_html(self, explorer: Any) -> str: ...


html_form: HtmlForm | None = None


def register(form: HtmlForm | None) -> None:
    """Display every later figure in this form. None brings back pictures and widgets."""
    global html_form
    html_form = form


def file_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9_-]+", checks.instance("name", name, str)):
        raise ValueError(f"name must be made of letters, digits, - and _, got {name!r}")
    return name


def readout(numbers: Numbers | None) -> list[str]:
    """Key numbers as text. Named ones are rounded, so that they reproduce on any machine."""

    def text(value: Any) -> str:
        if np.ndim(value):
            return "(" + ", ".join(map(text, value)) + ")"
        if not isinstance(value, float | np.floating):
            return str(value)
        return "∞" if value == np.inf else f"{round(float(value), 3) + 0.0:.3f}".replace("-", "−")

    if isinstance(numbers, str):
        lines = [re.sub(r"(?<!\w)-(?=\d)", "−", " ".join(numbers.split()))]
    else:
        lines = [f"{name} = {text(value)}" for name, value in (numbers or {}).items()]
    if any(re.search(r"\bnan\b(?! =)", line) for line in lines):
        raise ValueError(f"a key number must not be NaN, got {numbers}")
    return lines


def readout_html(lines: list[str]) -> str:
    return " ".join(f'<span style="margin-right:1em">{escape(line)}</span>' for line in lines)


def encode(pixels: Any, kind: str, colors: int) -> bytes:
    """RGBA pixels as a small palette image."""
    image = Image.fromarray(np.asarray(pixels)).convert("RGB")
    image = image.quantize(colors, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
    # The octree averages white with its neighbours, which would tint the background.
    palette = np.reshape(image.getpalette() or [], (-1, 3))
    palette[palette.min(axis=1) > 248] = 255
    image.putpalette(palette.ravel().tolist())
    buffer = io.BytesIO()
    image.save(
        buffer, kind, **({"lossless": True, "method": 1, "quality": 20} if kind == "webp" else {})
    )
    return buffer.getvalue()


class Canvas:
    """Draws many frames quickly, by blitting: the axes are rendered once, and the data anew."""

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
        self, draw: Callable[..., Numbers], values: Mapping[str, Any]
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


def picture(png: bytes, alt: str, lines: list[str]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The data and metadata of a picture. Its text form is what nbval compares."""
    data = {"image/png": base64.b64encode(png).decode(), "text/plain": "\n".join([alt, *lines])}
    return data, {"image/png": {"alt": alt, "width": SHOWN_WIDTH}}


def show(figure: Figure, name: str, alt: str, numbers: Numbers | None = None) -> None:
    """Display a figure and its key numbers.

    Args:
        figure: From `panels`.
        name: The name of its files on the site.
        alt: What it shows, for readers who cannot see it.
        numbers: Key numbers, in a sentence or by name.
    """
    lines, alt = readout(numbers), " ".join(alt.split())
    name = file_name(name)
    if html_form:
        display({"text/html": html_form.still_html(figure, name, alt, lines)}, raw=True)
        return
    figure.canvas.draw()
    data, metadata = picture(encode(figure.canvas.buffer_rgba(), "png", 128), alt, lines)  # type: ignore[attr-defined]
    display(data, metadata=metadata, raw=True)
    if lines:
        print("; ".join(lines))


def conclude(text: str) -> None:
    """Display Markdown, so that the numbers in a conclusion can come from the code."""
    display(Markdown(textwrap.dedent(text).strip()))
