"""Figures as parts of a web page. The build's kernel registers a `WebForm` with mgcore.

An explorer has no kernel there. It gets a picture and a table for each position, and sliders
that swap them.
"""

from __future__ import annotations

import json
import math
import uuid
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from book._tools.figures import tables
from mgcore import checks, machine, parallel
from mgcore.figures import Explorer, Slider, export, output, style
from mgcore.figures.output import Canvas, Numbers
from mgcore.identity import identify
from mgcore.sweeps import executors

SITE_PREFIX = "../_figures"  # where a chapter's page finds the figures' folders
MAX_FRAMES = 5000


def _figure_html(
    figure: Figure,
    folder: Path,
    name: str,
    image: str,
    alt: str,
    lines: list[str],
    note: str = "",
) -> str:
    """Write the figure's downloads. Return its picture, key numbers and links."""
    tables.require_names(figure, name)
    folder.mkdir(parents=True, exist_ok=True)
    for suffix in ("svg", "csv"):
        export.save(figure, folder / f"{name}.{suffix}")
    base, (width, height) = (
        f"{SITE_PREFIX}/{folder.name}",
        figure.canvas.get_width_height(),
    )
    which = " of the starting position" if note else ""
    return (
        f'<img src="{base}/{image}" alt="{escape(alt)}" width="{width}" height="{height}">'
        f'<p class="mg-numbers" aria-live="polite">{output.readout_html(lines)}</p>'
        f'<p class="mg-note">{note}Download <span class="mg-files">'
        f'<a download href="{base}/{name}.svg">SVG</a> or '
        f'<a download href="{base}/{name}.csv">CSV</a>{which}.</span></p>'
    )


def _render(
    explorer: Explorer, folder: Path, shape: list[int], frames: range
) -> list[list[str]]:
    """Write some frames, numbered with the first slider moving fastest. Return their readouts."""

    def draw(axes: Any, **values: Any) -> Numbers:
        """The data must be written before the canvas is cleared."""
        numbers = explorer.draw(axes, **values)
        tables.require_names(canvas.figure, explorer.name)
        tables.write_packed(canvas.figure, folder / f"{frame}.js")
        return numbers

    token, readouts = parallel.inside_worker.set(True), []
    try:
        with (
            style.own_style(),
            machine.one_blas_thread(),
        ):
            canvas = Canvas(explorer.layout)
            for frame in frames:
                position = np.unravel_index(frame, shape, order="F")
                pixels, lines = canvas.frame(
                    draw, explorer.values([*map(int, position)])
                )
                (folder / f"{frame}.webp").write_bytes(
                    output.encode(pixels, "webp", 48)
                )
                readouts.append(lines)
    finally:
        parallel.inside_worker.reset(token)
    return readouts


def _readouts(
    explorer: Explorer, folder: Path, shape: list[int]
) -> list[list[str]]:
    """Render every frame on all cores, unless the folder already has them."""
    # A script, not JSON, so that a page opened straight from the disk may load it too.
    done, opening = folder / "numbers.js", "document.currentScript.readouts = "
    if not done.exists():
        folder.mkdir(parents=True, exist_ok=True)
        total, workers = math.prod(shape), parallel.worker_count(None)
        # Whole sweeps of the first slider share the work that `remember` keeps.
        size = shape[0] * math.ceil(total / shape[0] / (6 * workers))
        if len(shape) == 1 or workers == 1:  # each part lays the figure out anew
            size = math.ceil(total / workers)
        parts = [
            range(first, min(first + size, total))
            for first in range(0, total, size)
        ]
        uses, found = [explorer.layout, explorer.draw], {}
        jobs = {
            part[0]: (partial(_render, explorer, folder, shape, part), uses)
            for part in parts
        }
        with closing(executors.run(jobs, workers)) as outcomes:
            for first, outcome in outcomes:
                if isinstance(outcome, BaseException):
                    raise outcome
                found[first] = outcome
        readouts = json.dumps(
            [lines for first in sorted(found) for lines in found[first]]
        )
        done.with_suffix(".tmp").write_text(opening + readouts)
        done.with_suffix(".tmp").replace(done)
    return json.loads(done.read_text().removeprefix(opening))


def _control(key: str, slider: Slider) -> str:
    """A range input, or radio buttons for a choice. `key` names it in the page's URL."""
    label, texts = escape(slider.label), [escape(text) for text in slider.texts]
    shared = f'class="mg-control" data-stops="{escape(json.dumps(slider.texts))}"'
    field = f'name="{escape(key)}" autocomplete="off"'
    if not slider.is_choice:
        return (
            f'<label {shared}><span>{label}</span><input type="range" {field} min="0" '
            f'max="{len(texts) - 1}" value="{slider.index}" aria-label="{label}">'
            f'<output aria-hidden="true">{texts[slider.index]}</output></label>'
        )
    choices = "".join(
        f'<label><input type="radio" {field} value="{index}"'
        f"{' checked' if index == slider.index else ''}>{text}</label>"
        for index, text in enumerate(texts)
    )
    return (
        f'<div {shared} role="radiogroup" aria-label="{label}"><span>{label}</span>'
        f'<div class="mg-choices">{choices}</div></div>'
    )


@dataclass(frozen=True)
class WebForm:
    """Gives a figure's HTML, and writes its files into `folder`."""

    folder: Path

    def still_html(
        self, figure: Figure, name: str, alt: str, lines: list[str]
    ) -> str:
        html = _figure_html(
            figure, self.folder / name, name, f"{name}.svg", alt, lines
        )
        return f'<div class="mg-figure">{html}</div>'

    def explorer_html(self, explorer: Explorer) -> str:
        shape = [len(slider.stops) for slider in explorer.sliders.values()]
        total = checks.count(
            "the number of slider positions", math.prod(shape), 2, MAX_FRAMES
        )
        identity = identify([explorer.layout, explorer.draw, explorer.sliders])
        # In doubt, draw again.
        key = uuid.uuid4().hex if identity.unseen else identity.digest
        folder = self.folder / f"{explorer.name}-{key[:12]}"
        start = int(np.ravel_multi_index(explorer.start, shape, order="F"))
        lines = _readouts(explorer, folder, shape)[start]
        controls = "".join(
            _control(f"{explorer.name}.{name}", slider)
            for name, slider in explorer.sliders.items()
        )
        note = f"The controls step through a precomputed grid of {total} pictures. "
        figure = _figure_html(
            explorer.figure(),
            folder,
            explorer.name,
            f"{start}.webp",
            explorer.alt,
            lines,
            note,
        )
        return (
            f'<div class="mg-figure mg-explorer" id="{explorer.name}" '
            f'data-frames="{SITE_PREFIX}/{folder.name}">{controls}{figure}</div>'
        )
