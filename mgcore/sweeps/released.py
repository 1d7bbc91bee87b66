"""What format 1 fixed for good: how a game is described, and so its seed; and its stored rows."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from mgcore.game import Game
from mgcore.incentives import Spread
from mgcore.sweeps.origin import digest

Row = dict[str, Any]
GROUP_FIELDS = ("share", "S", "epsilon", "abstain", "assets", "trade")


def plain(value: Any) -> Any:
    """JSON data, in which 40.0 is 40 and any sequence is a list. TypeError for all else."""
    if isinstance(value, np.generic | np.ndarray):
        return plain(value.tolist())
    if isinstance(value, float):
        return int(value) if value.is_integer() else value if math.isfinite(value) else str(value)
    if value is None or isinstance(value, bool | int | str):
        return value
    if isinstance(value, list | tuple | range):
        return [plain(entry) for entry in value]
    if isinstance(value, set | frozenset):
        return sorted(map(plain, value), key=digest)
    if isinstance(value, Mapping):
        return {name: plain(entry) for name, entry in value.items()}
    if isinstance(value, Spread):
        return {"law": repr(value), "quantiles": digest([f"{q:.9e}" for q in value.quantiles])}
    raise TypeError(f"{value!r} is not plain data")


def is_plain(value: Any) -> bool:
    with suppress(TypeError):
        plain(value)
        return True
    return False


def game(game: Game) -> Row:
    groups = [{name: getattr(group, name) for name in GROUP_FIELDS} for group in game.groups]
    return plain({"alphas": game.alphas, "groups": groups, "weights": game.weights})


def outdated(point: Row, row: Row) -> str | None:
    """Why a point of format 1 differs from what its method gives today, if it does."""
    if point["method"] == "mgcore.ground_state" and not row["unique"]:
        return "ground_state now picks the minimiser of greatest entropy"
    if point["method"] == "mgcore.simulate" and point["settings"].get("temperature"):
        return "simulate now draws other decision noise"
    trade = [value for name, value in row.items() if re.fullmatch(r"trade(_\d+)?", name)]
    if point["method"] == "mgcore.simulate" and not any(trade):
        return "simulate no longer calls a game without trade settled"
    return None


def completed(point: Row, row: Row) -> Row:
    """A row of format 1, with those of the newer columns that it determines."""
    K = len(point["game"]["alphas"])
    assets = [f"_{k}" for k in range(K)] if K > 1 else [""]
    if point["method"] in ("mgcore.simulate", "mgcore.ground_state"):
        N, before = int(row["N"]), "phi_0"
        new = {f"P{k}": round(N * row[f"realised_alpha{k}"]) for k in assets}
        row = row | {"N": N}
    elif point["method"] == "mgcore.solve" and row["ergodic"]:
        before = "ergodic"
        new = {f"volatility{k}": row[f"H{k}"] + row[f"trade{k}"] - row[f"c{k}"] for k in assets}
    else:
        return row
    cells, place = list(row.items()), list(row).index(before)
    return dict(cells[:place]) | new | dict(cells[place:])
