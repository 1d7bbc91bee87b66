"""The book's long runs. They are installed with the package, so a chapter runs anywhere."""

from __future__ import annotations

from importlib.resources import files
from typing import TYPE_CHECKING

from mgcore import checks

if TYPE_CHECKING:
    import pandas as pd

HEADER = "# mgcore table, format 1,"


def stored(name: str) -> pd.DataFrame:
    """One of the tables that ``make data`` remakes. Each row has its settings and its seed."""
    import pandas as pd

    tables = {
        path.name.removesuffix(".csv"): path
        for path in files("mgcore.data").iterdir()
        if path.name.endswith(".csv") and not path.name.startswith(".")
    }
    with tables[checks.one_of("name", name, sorted(tables))].open(encoding="utf-8") as file:
        if not file.readline().startswith(HEADER):
            raise ValueError(f"the table {name} does not begin with {HEADER!r}")
        return pd.read_csv(file)
