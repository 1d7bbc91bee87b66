"""The reproduction report."""

from pathlib import Path

import nbformat

BOOK = Path(__file__).parents[1] / "book"


def test_the_rows_of_the_report():
    namespace = {}
    for cell in nbformat.read(BOOK / "report.ipynb", as_version=4).cells:
        if cell.source.startswith("## Every result"):
            break
        if cell.cell_type == "code":
            exec(cell.source, namespace)
    rows = namespace["rows"]
    departing = {name for name, row in rows.items() if not row.holds}
    assert departing == {"field", "B", "D", "n_p", "critical", "weights", "sign", "noise index"}
    assert {row.section[0] for row in rows.values() if row.holds} == set("23456")
