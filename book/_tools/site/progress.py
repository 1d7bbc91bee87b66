"""A Sphinx extension that says what the build is doing, and how far it is."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from sphinx.util import logging

EVERY = 10  # seconds
PAGES = "the pages"


class Progress:
    def __init__(self, say: Callable[[str], None], every: float = EVERY) -> None:
        self.say, self.every, self.began = say, every, time.monotonic()
        self.planned: set[str] = set()
        self.done: set[str] = set()
        self.running: dict[str, str] = {}  # each step's name, and how far it is
        self.ended = threading.Event()

    def start(self) -> None:
        threading.Thread(target=self._keep_telling, daemon=True).start()

    def _keep_telling(self) -> None:
        while not self.ended.wait(self.every):
            steps = (
                f"{name}{how_far}" for name, how_far in self.running.copy().items()
            )
            self._tell(f"Working on {'; '.join(steps) or PAGES}")

    def _tell(self, news: str) -> None:
        minutes, seconds = divmod(round(time.monotonic() - self.began), 60)
        share = f"{len(self.done)} of {len(self.planned)} steps done"
        self.say(f"[{minutes}:{seconds:02}, {share}] {news}")

    @contextmanager
    def step(self, name: str) -> Iterator[Callable[[str], None]]:
        """Gives a function to which the step says how far it is."""
        self.planned.add(name)
        self.running[name] = ""
        try:
            yield lambda how_far: self.running.update({name: f" ({how_far})"})
        finally:
            del self.running[name]
        self.finish(name)

    def finish(self, name: str) -> None:
        self.done.add(name)
        self._tell(f"Finished {name}")


def _begin(app: Any, config: Any) -> None:
    app.progress = Progress(logging.getLogger(__name__).info)
    app.progress.planned.add(PAGES)
    app.progress.start()


def _pages_are_written(app: Any, error: Exception | None) -> None:
    if not error:
        app.progress.finish(PAGES)


def setup(app: Any) -> dict[str, Any]:
    app.connect("config-inited", _begin)
    app.connect("build-finished", _pages_are_written, priority=700)
    app.connect("build-finished", lambda *_: app.progress.ended.set(), priority=999)
    return {"parallel_read_safe": True}
