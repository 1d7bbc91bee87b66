"""Runs in the kernel that marks a notebook, and keeps each exercise's last answer.

An answer is what is given to a check. In a cell that checks nothing, it is `my_answer`.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from IPython import get_ipython

from mgcore import exercises

shell: Any = get_ipython()
answers: dict[str, Any] = {}  # by the id of the exercise's cell
spare: dict[
    str, Any
] = {}  # from added cells that check nothing, if there is no other
checked: set[str] = set()  # by the cell that is running
earlier: list[Any] = [None]  # `my_answer` before that cell


def _keep(store: dict[str, Any], exercise: str, value: Any) -> None:
    if value is not None and value is not ...:
        store[exercise] = value.copy() if isinstance(value, np.ndarray) else value
        checked.add(exercise)


def watch(by_label: dict[str, str], keys: dict[str, str]) -> None:
    """Make the library's checks remember what they are given.

    Args:
        by_label: The exercise of each label, such as "1.2".
        keys: The exercise of each key.
    """
    plain_check, plain_check_exercise = exercises.check, exercises.check_exercise

    def check_exercise(value: Any, exercise: str) -> None:
        if str(exercise) in by_label:
            _keep(answers, by_label[str(exercise)], value)
        plain_check_exercise(value, exercise)

    def check(value: Any, key: str) -> None:  # as a notebook of format 1 calls it
        if key in keys:
            _keep(answers, keys[key], value)
        plain_check(value, key)

    vars(exercises).update(check_exercise=check_exercise, check=check)


def before_cell() -> None:
    checked.clear()
    earlier[0] = shell.user_ns.get("my_answer")


def after_cell(exercise: str, added: bool, assigns: bool) -> None:
    value = shell.user_ns.get("my_answer")
    # What is left over from the exercise before is no answer to this one.
    is_new = value is not earlier[0] or (assigns and shell.last_execution_succeeded)
    if is_new and not (checked if added else exercise in checked):
        _keep(spare if added else answers, exercise, value)


def before_test(exercise: str) -> None:
    shell.user_ns["my_answer"] = answers.get(exercise, spare.get(exercise))
