"""Numerical answers: a solution states one, and a student checks their own against it."""

from __future__ import annotations

import base64
import json
import textwrap

from IPython.display import display

from mgcore import checks

METADATA = "mgcore_answer"  # where the course builder finds a solution's key


def answer(value: float, within: float, explanation: str) -> None:
    """Display a solution's result. A student's is right if it is `within` of `value`."""
    value, within = (
        checks.number("value", value, -1e12, 1e12),
        checks.number("within", within, 0, 1e12),
    )
    shown = f"{round(value, 9) + 0.0:.4g}"
    # The key only keeps the number from being read by accident.
    key = base64.b64encode(json.dumps([1, float(f"{value:.6g}"), within]).encode()).decode()
    text = f"**Answer: {shown}.** {textwrap.dedent(explanation).strip()}"
    display({"text/markdown": text}, metadata={METADATA: key}, raw=True)


def check(value: float | None, key: str) -> None:
    """Say whether `value` answers the exercise that has this `key`."""
    try:
        version, expected, within = json.loads(base64.b64decode(key, validate=True))
    except (ValueError, TypeError):
        version = None
    if version != 1:
        raise ValueError(f"key must be the text that came with the exercise, got {key!r}")
    if value is None:
        print("Not answered yet.")
    elif abs(checks.number("your answer", value, -1e300, 1e300) - expected) <= within:
        print(f"Correct: {value:.4g} is within {within:g} of the solution.")
    else:
        print(f"Not yet: {value:.4g} is too {'high' if value > expected else 'low'}.")
