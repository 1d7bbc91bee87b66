"""What the student saw: the outputs in the file as it was handed in.

They are easy to forge, so they earn nothing. They only put a lost point before the teacher.
"""

from __future__ import annotations

import json
import re
from typing import Any

from nbgrader.api import Gradebook
from nbgrader.preprocessors import NbGraderPreprocessor
from record import SUBMITTED
from restore import grade_id, tests
from running import key_of, labels_and_keys

from mgcore.exercises import Key

CORRECT = re.compile(r"(?m)^\W*Correct: (-?\d[\d.]*(?:e[+-]?\d+)?)")
COMMENT = (
    "The saved file shows Correct, but marking from the top did not confirm it."
)


def code_cells(student: str, assignment: str) -> list[Any]:
    path = SUBMITTED / student / assignment / f"{assignment}.ipynb"
    cells = json.loads(path.read_bytes())["cells"] if path.exists() else []
    return [
        cell for cell in cells if cell.get("outputs") or cell.get("execution_count")
    ]


def _shown(cell: Any) -> str:
    return "\n".join(
        "".join(output.get("text") or output.get("data", {}).get("text/plain", ""))
        for output in cell.get("outputs") or []
    )


def called_correct(saved: list[Any], marked: list[Any]) -> set[str]:
    """The exercises for which a saved cell shows "Correct"."""
    by_label, keys = labels_and_keys(marked)
    known = {name: Key.read(key_of(test)) for name, test in tests(marked).items()}
    found = set()
    for cell in saved:
        code = "".join(cell["source"])
        quoted = re.findall(r"""["']([\w.+/=]+)["']""", code)
        named = {
            name
            for text in quoted
            if (name := by_label.get(text) or keys.get(text))
        }
        named = named or {cell.get("id")} & set(known)
        for number in CORRECT.findall(_shown(cell)):
            # Where the cell does not tell the exercise, the number does. It is shown rounded.
            near = {
                name
                for name in named or known
                if abs(float(number) - known[name].value)
                <= 1.1 * known[name].within + 1e-12
            }
            found |= near or named or set(known)
    return found


def ran_without_error(saved: list[Any], code: str) -> bool:
    return any(
        "".join(cell["source"]) == code
        and not any("ename" in output for output in cell.get("outputs") or [])
        for cell in saved
    )


class FlagLostPoints(NbGraderPreprocessor):
    """A step of `nbgrader autograde`: such a number awaits the teacher, as reasoning does."""

    def preprocess(self, nb: Any, resources: Any) -> tuple[Any, Any]:
        names = resources["nbgrader"]
        where = names["notebook"], names["assignment"], names["student"]
        saved = code_cells(names["student"], names["assignment"])
        with Gradebook(names["db_url"]) as gradebook:
            for exercise in called_correct(saved, nb.cells):
                grade = gradebook.find_grade(
                    grade_id(tests(nb.cells)[exercise]), *where
                )
                if not grade.auto_score:
                    grade.needs_manual_grade = True
                    gradebook.find_comment(exercise, *where).auto_comment = COMMENT
            gradebook.db.commit()
        return nb, resources
