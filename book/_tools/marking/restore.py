"""A step of `nbgrader autograde`: give a student's notebook the cells that nbgrader marks.

Students get no test cells, may have deleted a cell, and may have an edition without nbgrader's
metadata.
"""

from __future__ import annotations

from pathlib import Path
from typing import Any

import nbformat
from nbgrader.preprocessors import NbGraderPreprocessor

SOURCE = Path(__file__).with_name("source")
MISSING = 'raise LookupError("the cell for this answer is missing")'


def grade_id(cell: Any) -> str | None:
    return cell.metadata.get("nbgrader", {}).get("grade_id")


class RestoreCells(NbGraderPreprocessor):
    def preprocess(self, nb: Any, resources: Any) -> tuple[Any, Any]:
        names = resources["nbgrader"]
        source = nbformat.read(
            SOURCE / names["assignment"] / f"{names['notebook']}.ipynb", 4
        )
        # The cell's own id counts first: a copy of a cell has its metadata too.
        theirs = {grade_id(cell): cell for cell in reversed(nb.cells)}
        theirs |= {cell.get("id"): cell for cell in nb.cells}
        for cell in nb.cells:
            cell.metadata.pop("nbgrader", None)
        place = len(nb.cells)
        for wanted in filter(grade_id, source.cells):
            cell = theirs.get(wanted.id, wanted)
            if cell is not wanted:
                place = next(i for i, other in enumerate(nb.cells) if other is cell)
            elif wanted.cell_type == "code" and wanted.metadata.nbgrader.solution:
                cell.source, place = MISSING, len(nb.cells)
            if cell is wanted:
                nb.cells.insert(place, cell)
            cell.metadata.nbgrader, place = wanted.metadata.nbgrader, place + 1
        nb.nbformat_minor = max(5, nb.nbformat_minor)
        for number, cell in enumerate(nb.cells):
            cell.setdefault("id", f"unnamed-{number}")
        nb.metadata.setdefault("kernelspec", source.metadata.kernelspec)
        return nb, resources
