"""A sweep's rows as a pandas table: with a grid's labels, and with one type to a column."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Container
from typing import TYPE_CHECKING, Any

from mgcore import checks
from mgcore.identity import identify_each
from mgcore.incentives import describe
from mgcore.sweeps.points import OWN_COLUMNS, Point, adds_nothing, label
from mgcore.sweeps.released import Row, is_plain

if TYPE_CHECKING:
    import pandas as pd

WHOLE_NUMBERS = range(-(2**63), 2**63)  # those that a column of numbers can hold


def _free_name(name: str, pattern: str, taken: Container[str]) -> str:
    while name in taken:
        name = pattern.format(name)
    return name


def _label_cell(value: Any) -> Any:
    if isinstance(value, float):
        return float(value)
    if hasattr(value, "dist") and hasattr(value, "ppf"):  # SciPy's text for it is only an address
        return describe(value)
    return label(value)


def _label_cells(given: list[Row]) -> list[Row]:
    """Values that differ but read alike, as two lambdas do, are numbered from the second on."""
    known = identify_each(v for own in given for v in own.values() if not is_plain(v))
    numbers: dict[tuple[str, Any], dict[str, int]] = defaultdict(dict)  # by identity

    def cell(name: str, value: Any) -> Any:
        text = _label_cell(value)
        if id(value) not in known:
            return text
        alike = numbers[name, text]
        number = alike.setdefault(known[id(value)].digest, len(alike) + 1)
        return text if number == 1 else f"{text} #{number}"

    return [{name: cell(name, value) for name, value in own.items()} for own in given]


def _source(name: str, point: Point, row: Row) -> str:
    """Where a cell of a point's row came from. The sweep's own count as results."""
    for source, cells in reversed(point.inputs.items()):
        if name in cells and name not in OWN_COLUMNS and adds_nothing(cells[name], row[name]):
            return source
    return "result"


def labelled(rows: list[Row], points: list[Point], given: list[Row]) -> list[Row]:
    """The rows with their labels in front. A column is renamed whole, or not at all."""
    labels = _label_cells(given)
    for name in dict.fromkeys(name for own in labels for name in own):
        differing = {
            _source(name, point, row)
            for point, row, own in zip(points, rows, labels)
            if name in own and name in row and not adds_nothing(row[name], own[name])
        }
        taken = {*OWN_COLUMNS, *(column for cells in rows + labels for column in cells)}
        if "result" in differing:
            moved = _free_name(name, "label_{}", taken)
            labels = _renamed(labels, name, moved)
            checks.warn(f"The column `{name}` is taken, so your label is called `{moved}`.")
        elif differing:
            source = "setting" if "setting" in differing else "game"
            rows = _renamed(rows, name, _free_name(name, f"{source}_{{}}", taken))
    # The first operand sets the order, and the last the values.
    return [own | row | own for own, row in zip(labels, rows)]


def _renamed(rows: list[Row], old: str, new: str) -> list[Row]:
    return [{new if name == old else name: cell for name, cell in row.items()} for row in rows]


def _kind(cell: Any) -> type:
    if isinstance(cell, bool):
        return bool
    if isinstance(cell, float) or (isinstance(cell, int) and cell in WHOLE_NUMBERS):
        return float
    return str


def _of_one_type(name: str, rows: list[Row], taken: Container[str]) -> list[Row]:
    """Parquet takes no column of mixed types. Such a column keeps its numbers, so that it can
    still be compared and plotted, and a second one has every value as text."""
    cells = [row[name] for row in rows if row.get(name) is not None]
    kinds = set(map(_kind, cells))
    if kinds in ({bool}, {float}) or all(isinstance(cell, str) for cell in cells):
        return rows
    # With no number to keep, the text stays under the column's own name.
    text_name = _free_name(name, "{}_text", taken) if len(kinds) > 1 else name
    changed = []
    for row in rows:
        cell = row.get(name)
        if cell is None:
            changed.append(row)
            continue
        number = None if _kind(cell) is str else cell
        if isinstance(number, bool) and float in kinds:
            number = int(number)
        changed.append(row | {name: number} | {text_name: str(cell)})
    return changed


def build(rows: list[Row]) -> pd.DataFrame:
    import pandas as pd

    names = dict.fromkeys(name for row in rows for name in row)
    for name in names:
        rows = _of_one_type(name, rows, names)
    table = pd.DataFrame(rows)
    return table[sorted(table.columns, key=lambda name: name in OWN_COLUMNS)]
