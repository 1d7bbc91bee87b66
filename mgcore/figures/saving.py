"""Buttons under a live explorer, which give its position as a file."""

from __future__ import annotations

import base64
import tempfile
from collections.abc import Callable
from html import escape
from pathlib import Path
from typing import Any

import ipywidgets as widgets

from mgcore.figures.live import Live

FORMATS = ("SVG", "PDF", "PNG", "CSV")


def with_buttons(live: Live, save: Callable[..., None]) -> Any:
    """A press calls ``save(path, **values)``, and gives a link that holds the file.

    So it reaches the reader wherever the kernel runs, and replaces no file of theirs.
    """
    link, controls = widgets.HTML(), live.controls

    def make(button: Any) -> None:
        suffix, link.value = button.description.lower(), "Drawing…"
        setting = (f"{key}={control.label}" for key, control in controls.items())
        file = escape(f"{'_'.join([live.name, *setting])}.{suffix}")
        try:
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder) / f"figure.{suffix}"
                save(path, **{key: control.value for key, control in controls.items()})
                content = base64.b64encode(path.read_bytes()).decode()
        except BaseException as error:
            link.value = escape(f"It could not be saved. {type(error).__name__}: {error}")
            raise
        address = f"data:application/octet-stream;base64,{content}"
        link.value = f'<a download="{file}" href="{address}"><u>Download {file}</u></a>'

    row = [widgets.Button(description=kind, layout={"width": "auto"}) for kind in FORMATS]
    for button in row:
        button.on_click(make)
    for control in controls.values():
        control.observe(lambda _: setattr(link, "value", ""), "value")
    below = widgets.HBox([widgets.Label("Save as"), *row, link], layout={"flex_flow": "row wrap"})
    return widgets.Box([live.box, below], layout={"flex_flow": "column"})
