"""An explorer without a kernel: a picture for each position, and sliders that swap them."""

from __future__ import annotations

import json
import math
import uuid
from functools import partial
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from mgcore import checks, machine, parallel
from mgcore.figures import output, style
from mgcore.figures.canvas import Canvas
from mgcore.sweeps.identity import describe, digest

if TYPE_CHECKING:
    from mgcore.figures.explorer import Explorer

MAX_FRAMES = 5000


def _render(explorer: Explorer, folder: Path, shape: list[int], frames: range) -> list[list[str]]:
    """Write some frames, numbered with the first slider moving fastest. Return their readouts."""
    style.use_style()
    parallel.inside_worker.set(True)
    canvas, readouts = Canvas(explorer.layout), []
    with machine.one_blas_thread():
        for frame in frames:
            position = np.unravel_index(frame, shape, order="F")
            pixels, lines = canvas.frame(explorer.draw, explorer.values([*map(int, position)]))
            (folder / f"{frame}.webp").write_bytes(output.encode(pixels, "webp", 48))
            readouts.append(lines)
    return readouts


def _readouts(explorer: Explorer, folder: Path, shape: list[int]) -> list[list[str]]:
    """Render every frame on all cores, unless the folder already has them."""
    # A script, not JSON, so that a page opened straight from the disk may load it too.
    done, opening = folder / "numbers.js", "document.currentScript.readouts = "
    if not done.exists():
        folder.mkdir(parents=True, exist_ok=True)
        total, workers = math.prod(shape), parallel.worker_count(None)
        # Whole sweeps of the first slider share the work that `remember` keeps.
        size = shape[0] * math.ceil(total / shape[0] / (6 * workers))
        size = size if len(shape) > 1 else math.ceil(total / workers)
        parts = [range(first, min(first + size, total)) for first in range(0, total, size)]
        found = machine.processes(workers).map(partial(_render, explorer, folder, shape), parts)
        readouts = json.dumps([lines for part in found for lines in part])
        done.with_suffix(".tmp").write_text(opening + readouts)
        done.with_suffix(".tmp").replace(done)
    return json.loads(done.read_text().removeprefix(opening))


def explorer_html(explorer: Explorer) -> str:
    shape = [len(slider.stops) for slider in explorer.sliders.values()]
    total = checks.count("the number of slider positions", math.prod(shape), 2, MAX_FRAMES)
    try:
        key = digest(describe([explorer.layout, explorer.draw, list(explorer.sliders.items())]))
    except TypeError:  # what the drawing depends on cannot be seen, so never reuse its frames
        key = uuid.uuid4().hex
    folder = output.site_folder(f"{explorer.name}-{key[:12]}")
    assert folder is not None
    start = int(np.ravel_multi_index(explorer.start, shape, order="F"))
    lines = _readouts(explorer, folder, shape)[start]
    controls = "".join(
        f"<label><span>{escape(slider.label)}</span>"
        f'<input type="range" name="{escape(name)}" min="0" max="{len(slider.stops) - 1}" '
        f'value="{slider.index}" data-stops="{escape(json.dumps(slider.texts))}" '
        f'aria-label="{escape(slider.label)}" autocomplete="off">'
        f"<output>{escape(slider.texts[slider.index])}</output></label>"
        for name, slider in explorer.sliders.items()
    )
    note = f"The sliders step through a precomputed grid of {total} pictures. "
    figure = output.figure_html(
        explorer.figure(), folder, explorer.name, f"{start}.webp", explorer.alt, lines, note
    )
    return (
        f'<div class="mg-figure mg-explorer" id="{explorer.name}" '
        f'data-frames="{output.SITE_PREFIX}/{folder.name}">{controls}{figure}</div>'
    )
