"""A slider's range and default, declared once for the kernel and for the web page."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mgcore import checks


@dataclass(frozen=True, init=False)
class Slider:
    """A control that steps through `stops`, and starts on `start` or the nearest number to it.

    Two stops, or stops that are all names, are a choice, and appear as buttons.
    """

    label: str
    stops: tuple[Any, ...]
    index: int

    def __init__(self, label: str, stops: Iterable[Any], start: Any = None) -> None:
        values = [
            stop.item() if isinstance(stop, np.generic) else stop for stop in checks.listed(stops)
        ]
        if len(set(values)) < max(len(values), 2):
            raise ValueError(f"stops must be two or more distinct values, got {values}")
        if start is None or start in values:
            index = 0 if start is None else values.index(start)
        else:
            index = np.abs(
                checks.numbers("stops", values) - checks.numbers("start", start)
            ).argmin()
        vars(self).update(
            label=checks.instance("label", label, str), stops=tuple(values), index=int(index)
        )

    @classmethod
    def linear(cls, label: str, low: float, high: float, start: float, count: int = 21) -> Slider:
        """Evenly spaced stops, rounded to the digits shown."""
        stops = np.linspace(low, high, checks.count("count", count, 2))
        return cls(label, _rounded(stops, 3), start)

    @classmethod
    def log(cls, label: str, low: float, high: float, start: float, count: int = 21) -> Slider:
        """Stops in a constant ratio, rounded to the digits shown."""
        stops = np.geomspace(low, high, checks.count("count", count, 2))
        return cls(label, _rounded(stops, 2), start)

    @property
    def is_choice(self) -> bool:
        return len(self.stops) == 2 or all(isinstance(stop, str) for stop in self.stops)

    @property
    def texts(self) -> list[str]:
        return [f"{stop:g}" if isinstance(stop, float) else str(stop) for stop in self.stops]


def _rounded(values: np.ndarray, digits: int) -> list[float]:
    """To `digits` significant digits, or as many more as keep the values apart."""
    values = np.where(np.abs(values) < 1e-12 * np.abs(values).max(), 0, values)
    while (
        len(set(short := [float(f"{v:.{digits}g}") for v in values])) < len(values) and digits < 17
    ):
        digits += 1
    return short
