"""A step of `nbgrader autograde`: run the student's cells from the top, and then the tests."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from nbformat.v4 import new_code_cell
from nbgrader.preprocessors import Execute
from restore import ADDED_TO, label, tests

from mgcore.exercises import METADATA

KEY = re.compile(
    r'"(Wz[A-Za-z0-9+/]+=*)"'
)  # base64 of a list that starts with its format
# Run in the student's kernel, where it must leave no name behind.
IMPORT = """
import sys
from importlib.util import module_from_spec, spec_from_file_location
spec = spec_from_file_location("last_answers", {!r})
sys.modules["last_answers"] = module = module_from_spec(spec)
spec.loader.exec_module(module)
"""
LAST_ANSWERS = str(Path(__file__).with_name("last_answers.py"))


def key_of(test: Any) -> str:
    return KEY.findall(test.source)[0]


def labels_and_keys(cells: list[Any]) -> tuple[dict[str, str], dict[str, str]]:
    """The exercise of each label and of each key, in the kit's edition and in the student's."""
    found = tests(cells)
    own = [cell for cell in cells if cell.id in found]
    by_label = {label(test): name for name, test in found.items()}
    by_label |= {text: c.id for c in own for text in c.metadata.get(METADATA, ())}
    keys = {key: cell.id for cell in own for key in KEY.findall(cell.source)[:1]}
    keys |= {key_of(test): name for name, test in found.items()}
    return by_label, keys


class ExecuteThenTest(Execute):
    """Calls of `last_answers` are put between the cells while they run, and are not saved."""

    def preprocess(
        self, nb: Any, resources: Any = None, km: Any = None
    ) -> tuple[Any, Any]:
        cells, found = nb.cells, tests(nb.cells)
        calls = [new_code_cell(f"exec({IMPORT.format(LAST_ANSWERS)!r}, {{}})")]

        def call(function: str, *arguments: Any) -> Any:
            code = f"__import__('last_answers').{function}(*{arguments!r})"
            calls.append(new_code_cell(code))
            return calls[-1]

        order = [calls[0], call("watch", *labels_and_keys(cells))]
        for cell in cells:
            exercise = cell.id if cell.id in found else cell.metadata.get(ADDED_TO)
            if exercise and cell.cell_type == "code":
                assigns = bool(
                    re.search(r"(?m)^[^#\n]*\bmy_answer *=(?!=)", cell.source)
                )
                after = call("after_cell", exercise, cell.id not in found, assigns)
                order += [call("before_cell"), cell, after]
            elif cell not in found.values():
                order.append(cell)
        for exercise, test in found.items():
            order += [call("before_test", exercise), test]

        nb.cells = order
        super().preprocess(nb, resources, km)
        nb.cells = cells
        for output in (output for cell in calls for output in cell.outputs):
            if output.output_type == "error":
                raise RuntimeError(
                    f"The answers were lost: {output.ename}: {output.evalue}"
                )
        return nb, resources
