"""Numerical answers: a solution states one, and a student checks their own against it."""

from __future__ import annotations

import base64
import json
import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from IPython.display import display

from mgcore import checks, machine

METADATA = "mgcore_answer"  # where the course builder finds a solution's key
FOLD = '<details class="answer"><summary style="cursor: pointer; font-weight: bold">'


class Key(NamedTuple):
    """What `check` knows of an exercise. Format 1 has only the first two fields."""

    value: float
    within: float
    explanation: str = ""
    mistakes: Sequence[tuple[float, str]] = ()

    def write(self) -> str:
        # This only keeps the solution from being read by accident.
        return base64.b64encode(json.dumps([2, *self], separators=(",", ":")).encode()).decode()

    @classmethod
    def read(cls, text: str) -> Key:
        try:
            version, *fields = json.loads(base64.b64decode(text, validate=True))
        except (ValueError, TypeError):
            version, fields = None, []
        if (version, len(fields)) not in ((1, 2), (2, 4)):
            raise ValueError(
                "key must be the whole text that came with the exercise, and from no newer "
                f"edition than this library, got {str(text)[:40]!r}"
            )
        return cls(*fields)

    def near(self, one: float, other: float) -> bool:
        return abs(one - other) <= self.within * (1 + 1e-9)  # 0.701 is within 0.001 of 0.7

    @property
    def solution(self) -> str:
        """The value, whole if it is short and otherwise to the tolerance, and the explanation."""
        shown = f"{self.value:g}"
        if self.within and self.value != float(f"{self.value:.4g}"):
            shown = f"{self.value:z.{max(0, math.ceil(-math.log10(self.within)))}f}"
        return f"**Answer: {shown}.** {self.explanation}"


def answer(
    value: float, within: float, explanation: str, mistakes: Mapping[float, str] | None = None
) -> None:
    """Display a solution's result, folded, so that running a notebook does not give it away.

    Args:
        value: The right answer.
        within: How far from it a student's may be.
        explanation: Markdown. A student sees it after a right answer.
        mistakes: Likely wrong answers, each with what to tell a student who gives it.
            It is an error if `within` would accept one.
    """

    def rounded(name: str, number: float) -> float:
        return float(f"{round(checks.number(name, number, -1e12, 1e12), 9) + 0.0:.6g}")

    key = Key(
        rounded("value", value),
        checks.number("within", within, 0, 1e12),
        textwrap.dedent(explanation).strip(),
        [(rounded("a mistake", wrong), advice) for wrong, advice in (mistakes or {}).items()],
    )
    for wrong, _ in key.mistakes:
        if key.near(wrong, key.value):
            raise ValueError(f"within must reject the mistake {wrong:g}, got {within:g}")
    text = key.solution
    if not machine.building_site():  # the site folds the whole cell
        text = f"{FOLD}Solution</summary>\n\n{text}\n\n</details>"
    display({"text/markdown": text}, metadata={METADATA: key.write()}, raw=True)


def _objection(value: Any) -> str | None:
    """Why this cannot be marked, if it is not one finite number."""
    if value is None or value is ...:
        return "Not answered yet."
    if isinstance(value, str | bytes):
        return "That is text. Give a number, without quotation marks."
    try:
        given = np.asarray(value)
        if given.size != 1:
            return f"That is {given.size} values. Give the one number that is asked for."
        if not math.isfinite(given.item()):
            return f"That is {given.item()}. Look for a division by zero, or an overflow."
    except (TypeError, ValueError, OverflowError):
        return f"That is of the type {type(value).__name__}. Give one real number."
    return None


def check(value: Any, key: str) -> None:
    """Say whether `value` answers the exercise that has this `key`. If so, show the solution."""
    known = Key.read(key)
    if objection := _objection(value):
        print(objection)
        return
    value = float(np.asarray(value).item())
    if not known.near(value, known.value):
        advice = [text for wrong, text in known.mistakes if known.near(value, wrong)]
        print(f"Not yet: {value:.4g} is too {'high' if value > known.value else 'low'}.", *advice)
        return
    closeness = f"within {known.within:g} of " if known.within else ""
    print(f"Correct: {value:.4g} is {closeness}the solution.")
    if known.explanation and machine.in_notebook():
        display({"text/markdown": known.solution}, raw=True)
    elif known.explanation:
        print(known.solution)
