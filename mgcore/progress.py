"""A progress bar for terminals and notebooks, which leaves nothing behind."""

from __future__ import annotations

from typing import Any

from mgcore import machine

LAYOUT = "{l_bar}{bar}| {elapsed}<{remaining}"


class _CellOutput:
    """A file that rewrites one output of a cell. What goes to stderr leaves a red box there."""

    encoding = "utf-8"

    def __init__(self) -> None:
        self.handle: Any = None

    def write(self, text: str) -> None:
        from IPython.display import display

        shown = {"text/plain": text.strip()}
        if self.handle is not None:
            self.handle.update(shown, raw=True)
        elif shown["text/plain"]:
            self.handle = display(shown, raw=True, display_id=True)


def bar(total: float, label: str, show: bool) -> Any:
    """It appears after two seconds. TQDM_DISABLE=1 in the environment hides it."""
    from tqdm import tqdm

    class Bar(tqdm):
        monitor_interval = 0  # the monitor is a thread, and a browser has none to give

    options: dict[str, Any] = {} if show else {"disable": True}
    if machine.in_notebook():
        options |= {"file": _CellOutput(), "ncols": 60, "position": 0, "mininterval": 0.3}
    return Bar(
        total=total, desc=label, delay=2, leave=False, bar_format=LAYOUT, miniters=0, **options
    )
