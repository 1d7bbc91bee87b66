"""Show a figure with its key numbers, in a notebook or on the book's web page."""

from __future__ import annotations

import base64
import io
import os
import re
import textwrap
from collections.abc import Mapping
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
from IPython.display import Markdown, display
from matplotlib.figure import Figure
from PIL import Image

from mgcore import checks
from mgcore.figures.export import save

SITE_VARIABLE = "MGCORE_FIGURES"  # set by the book's build: the folder for figure files
SITE_PREFIX = "../_figures"  # where a chapter's page finds that folder
SHOWN_WIDTH = 600  # of a picture in a notebook, in pixels of the page


def site_folder(name: str) -> Path | None:
    """The folder for one figure's files if the book is being built, and otherwise None."""
    return Path(os.environ[SITE_VARIABLE]) / name if os.environ.get(SITE_VARIABLE) else None


def file_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9_-]+", checks.instance("name", name, str)):
        raise ValueError(f"name must be made of letters, digits, - and _, got {name!r}")
    return name


def readout(numbers: Mapping[str, Any] | None) -> list[str]:
    """Key numbers as text, rounded so that they reproduce on any machine."""

    def text(value: Any) -> str:
        if np.ndim(value):
            return "(" + ", ".join(map(text, value)) + ")"
        if not isinstance(value, float | np.floating):
            return str(value)
        if np.isnan(value):
            raise ValueError(f"a key number must not be NaN, got {numbers}")
        return "∞" if value == np.inf else f"{round(float(value), 3) + 0.0:.3f}".replace("-", "−")

    return [f"{name} = {text(value)}" for name, value in (numbers or {}).items()]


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


def picture(png: bytes, alt: str, lines: list[str]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The data and metadata of a picture. Its text form is what nbval compares."""
    data = {"image/png": base64.b64encode(png).decode(), "text/plain": "\n".join([alt, *lines])}
    return data, {"image/png": {"alt": alt, "width": SHOWN_WIDTH}}


def figure_html(
    figure: Figure, folder: Path, name: str, image: str, alt: str, lines: list[str], note: str = ""
) -> str:
    """Write the figure's downloads. Return its picture, key numbers and links."""
    folder.mkdir(parents=True, exist_ok=True)
    for suffix in ("svg", "csv"):
        save(figure, folder / f"{name}.{suffix}")
    base, (width, height) = f"{SITE_PREFIX}/{folder.name}", figure.canvas.get_width_height()
    which = " of the starting position" if note else ""
    return (
        f'<img src="{base}/{image}" alt="{escape(alt)}" width="{width}" height="{height}">'
        f'<p class="mg-numbers" aria-live="polite">{readout_html(lines)}</p>'
        f'<p class="mg-note">{note}Download <a download href="{base}/{name}.svg">SVG</a> or '
        f'<a download href="{base}/{name}.csv">CSV</a>{which}.</p>'
    )


def show(figure: Figure, name: str, alt: str, numbers: Mapping[str, Any] | None = None) -> None:
    """Display a figure and its key numbers.

    Args:
        figure: From `panels`.
        name: The name of its files on the site.
        alt: What it shows, for readers who cannot see it.
        numbers: Key numbers, by name.
    """
    lines, alt = readout(numbers), " ".join(alt.split())
    if folder := site_folder(file_name(name)):
        html = figure_html(figure, folder, name, f"{name}.svg", alt, lines)
        display({"text/html": f'<div class="mg-figure">{html}</div>'}, raw=True)
        return
    figure.canvas.draw()
    data, metadata = picture(encode(figure.canvas.buffer_rgba(), "png", 128), alt, lines)  # type: ignore[attr-defined]
    display(data, metadata=metadata, raw=True)
    if lines:
        print("; ".join(lines))


def conclude(text: str) -> None:
    """Display Markdown, so that the numbers in a conclusion can come from the code."""
    display(Markdown(textwrap.dedent(text).strip()))
