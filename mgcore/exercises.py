"""Numerical answers: a solution states one, and a student checks their own against it."""

import base64
import json
import math
import re
import textwrap
from collections.abc import Mapping, Sequence
from contextlib import suppress
from html import escape
from typing import Any, NamedTuple, Self

import numpy as np
from IPython import get_ipython
from IPython.display import display

from mgcore import checks, machine

METADATA = "mgcore_answer"  # where the course builder finds a solution's key
FOLD = '<details class="answer"><summary style="cursor: pointer; font-weight: bold">'
LARGEST = 1e300
VERDICT = (
    '<p style="padding: 0.5em 0.8em; border: 2px {line} {colour}; border-radius: 6px">'
    '<strong><span style="color: {colour}">{sign}</span> {word}:</strong>{rest}</p>'
)
LOOKS = {
    True: {"sign": "✓", "line": "solid", "colour": "#1b8a4b"},
    False: {"sign": "✗", "line": "dashed", "colour": "#d1600a"},
}
HOW_TO_TYPE = "Write one number, with a decimal point and no comma or space, as in -1.5."
HOW_TO_PICK = "If a function gave a value and its error, add [0] to take the value."
# Where a student gives an answer, in the notebooks of every release. A key begins with "Wz".
NAMED = r"my_answer *=(?!=)"
CHECKED = r"""check_exercise\(|check\((?=.*["']Wz)"""
EXERCISE = rf"^(?:{CHECKED}|{NAMED}.*# one number)"
SILENT_SLIP = r"\^"
FAILING_SLIP = r"\d[, ]+\d|[%^]|[^\x00-\x7f]"  # a comma or a space, % or ^, or not ASCII
_keys: dict[str, str] = {}  # of the notebook that is running, by exercise


def _digits(number: float, step: float) -> int:
    """How many significant digits give `number` to within half a `step`. A float has 15."""
    if not (number and step):
        return 15
    return min(15, math.floor(math.log10(abs(number))) + 1 + math.ceil(-math.log10(step)))


def _rounded(name: str, number: float, within: float) -> float:
    """Without the last digits, which differ between machines, and which `within` does not need."""
    number = checks.number(name, number, -LARGEST, LARGEST)
    needed = _digits(number, within / 1000)
    return float(f"{number:z.{max(6, needed)}g}") if needed > 0 else 0.0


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
    def read(cls, text: str) -> Self:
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
        # Both allow for rounding: 0.701 is within 0.001 of 0.7, and 0.1 + 0.2 is exactly 0.3.
        return math.isclose(one, other, rel_tol=1e-14, abs_tol=self.within * (1 + 1e-9))

    def text(self, number: float) -> str:
        """A student's number, with enough digits to see why it passes or fails."""
        return f"{number:z.{max(4, _digits(number, self.within / 10))}g}"

    @property
    def solution(self) -> str:
        """The value, whole if it is short and otherwise to the tolerance, and the explanation."""
        digits = _digits(self.value, self.within)
        if not self.within or self.value == float(f"{self.value:.4g}"):
            shown = f"{self.value:.15g}"
        elif 1e-6 <= abs(self.value) < 1e15 and digits < 15:
            shown = f"{self.value:z.{max(0, math.ceil(-math.log10(self.within)))}f}"
        else:
            shown = f"{self.value:.{max(1, digits)}g}"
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
    within = checks.number("within", within, 0, LARGEST)
    key = Key(
        _rounded("value", value, within),
        within,
        textwrap.dedent(explanation).strip(),
        [(_rounded("a mistake", wrong, within), why) for wrong, why in (mistakes or {}).items()],
    )
    for wrong, _ in key.mistakes:
        if key.near(wrong, key.value):
            raise ValueError(f"within must reject the mistake {key.text(wrong)}, got {within:g}")
    text = f"{FOLD}Solution</summary>\n\n{key.solution}\n\n</details>"
    display({"text/markdown": text}, metadata={METADATA: key.write()}, raw=True)


def _objection(value: Any) -> str | None:
    """Why this cannot be marked, if it is not one finite number."""
    if value is None or value is ...:
        return "Not answered yet."
    if isinstance(value, str | bytes):
        return "That is text. Give a number, without quotation marks."
    try:
        given = np.asarray(value)
        if given.size > 1 and type(value) is tuple:
            typed = int in map(type, value)  # a decimal comma leaves a whole number beside it
            return f"That is {given.size} values, not one. {HOW_TO_TYPE if typed else HOW_TO_PICK}"
        if given.size != 1:
            return f"That is {given.size} values, not one."
        if not math.isfinite(given.item()):
            return f"That is {given.item()}. Look for a division by zero, or an overflow."
    except (TypeError, ValueError, OverflowError):
        return f"That is of the type {type(value).__name__}. Give one real number."
    return None


def _verdict(value: Any, known: Key) -> tuple[bool, str]:
    value = float(np.asarray(value).item())
    if known.near(value, known.value):
        closeness = f"within {known.within:g} of " if known.within else ""
        return True, f"Correct: {known.text(value)} is {closeness}the solution."
    side = "high" if value > known.value else "low"
    advice = [text for wrong, text in known.mistakes if known.near(value, wrong)]
    return False, " ".join([f"Not yet: {known.text(value)} is too {side}.", *advice])


def remember_keys(keys: Mapping[str, str]) -> None:
    """Let `check_exercise` find these keys, so that a student's cell need show none."""
    _keys.update(keys)


def check_exercise(value: Any, exercise: str) -> None:
    """`check` the answer to one of this notebook's exercises, such as "3.1"."""
    key = _keys.get(exercise)
    # JupyterLab sends the cell's own metadata with it, so there it needs no earlier cell.
    with suppress(AttributeError, KeyError, TypeError):
        key = get_ipython().kernel.get_parent()["metadata"][METADATA][exercise]  # type: ignore[union-attr]
    if key is None:
        print(f"Exercise {exercise} cannot be checked yet. Run all the cells above it first.")
    else:
        check(value, key)


def check(value: Any, key: str) -> None:
    """Say whether `value` answers the exercise that has this `key`. If so, show the solution."""
    known = Key.read(key)
    if objection := _objection(value):
        print(objection)
        return
    right, text = _verdict(value, known)
    solution = known.solution if right and known.explanation else ""
    if not machine.in_notebook():
        print(f"{text}\n{solution}".strip())
        return
    word, _, rest = escape(text).partition(":")
    html = VERDICT.format(word=word, rest=rest, **LOOKS[right])
    display({"text/html": html, "text/plain": text}, raw=True)
    if solution:
        display({"text/markdown": solution}, raw=True)


def require(value: Any, key: str) -> None:
    """For a marker such as nbgrader: raise AssertionError, with the reason, unless it is right."""
    known, objection = Key.read(key), _objection(value)
    right, text = (False, objection) if objection else _verdict(value, known)
    if not right:
        raise AssertionError(text)


class _TypingAdvice:
    """A mistyped number may fail, or turn into another, before `check` sees it."""

    def __init__(self) -> None:
        self.has_exercises = False  # until then, `my_answer` is anybody's variable

    def after_cell(self, result: Any) -> None:
        cell = result.info.raw_cell
        self.has_exercises |= bool(_keys or re.search(EXERCISE, cell, re.MULTILINE))
        failed = isinstance(
            result.error_before_exec or result.error_in_exec, SyntaxError | TypeError
        )
        # Only what comes before any bracket or remark is a number that the student typed.
        slip = rf"^(?:{NAMED}|{CHECKED})[^#(\[\n]*(?:{FAILING_SLIP if failed else SILENT_SLIP})"
        if self.has_exercises and re.search(slip, cell, re.MULTILINE):
            print(HOW_TO_TYPE, "Use the keyboard's own minus, 0.5 for 50%, and 2**3 for 2^3.")


if (shell := get_ipython()) and not machine.IN_BROWSER:  # which has fuller advice of its own
    shell.events.register("post_run_cell", _TypingAdvice().after_cell)
