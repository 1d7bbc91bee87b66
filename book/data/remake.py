"""Remake the stored tables."""

from __future__ import annotations

import argparse
import sys
import warnings
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules

import mgcore as mg
from book.data import recipes
from mgcore.stored_runs import HEADER

TABLES = {
    recipe.__name__: recipe
    for module in iter_modules(recipes.__path__)
    for recipe in import_module(f"{recipes.__name__}.{module.name}").TABLES
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "tables", nargs="*", help=f"any of {', '.join(TABLES)}; all if none"
    )
    # The tables keep a column for it.
    warnings.simplefilter("ignore", mg.UnsettledWarning)
    for name in parser.parse_args().tables or TABLES:
        if name not in TABLES:
            sys.exit(
                f"There is no table {name!r}. The tables are: {', '.join(TABLES)}"
            )
        text = TABLES[name]().to_csv(
            index=False, float_format="%.10g", lineterminator="\n"
        )
        Path(__file__).with_name(f"{name}.csv").write_text(
            f"{HEADER} made by remake.py {name}\n{text}", newline="\n"
        )
        print(f"Wrote {name}.csv", flush=True)
