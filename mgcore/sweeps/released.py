"""What earlier releases fixed for good: how a game is described, and so its seed; and old rows."""

from __future__ import annotations

import hashlib
import json
import math
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from mgcore.game import Game
from mgcore.incentives import Spread
from mgcore.simulation.advice import field_advice

Row = dict[str, Any]
GROUP_FIELDS = ("share", "S", "epsilon", "abstain", "assets", "trade")
LIBRARY_0_2 = "91bb1f56d05e2101"  # the digest by which format 2 knows the source of release 0.2.0
NOT_CHECKED = "This point was stored before effective_dynamics checked for drift."


def digest(description: Any) -> str:
    return hashlib.sha256(json.dumps(description, sort_keys=True).encode()).hexdigest()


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
    """Why a point of format 1 or 2 may differ from what results version 1 gives, if it may."""
    if "library" in point:  # format 2
        certain = point["library"] == LIBRARY_0_2 and "once" not in point
        return None if certain else "an edited or unreleased copy of mgcore stored them"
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
    if point["method"] in ("mgcore.simulate", "mgcore.ground_state"):
        N, before = int(row["N"]), "phi_0"
        new = {f"P{k}": round(N * row[f"realised_alpha{k}"]) for k in _assets(point)}
        row = row | {"N": N}
    elif point["method"] == "mgcore.solve" and row["ergodic"]:
        before = "ergodic"
        new = {
            f"volatility{k}": row[f"H{k}"] + row[f"trade{k}"] - row[f"c{k}"] for k in _assets(point)
        }
    else:
        return row
    cells, place = list(row.items()), list(row).index(before)
    return dict(cells[:place]) | new | dict(cells[place:])


def advised(point: Row, row: Row) -> Row:
    """A row of format 1 or 2 that is reused, with the advice that its release did not give."""
    if point["method"] == "mgcore.effective_dynamics":
        return row | {"settled": None, "advice": NOT_CHECKED}
    if point["method"] == "mgcore.simulate" and (field := point["settings"].get("field")):
        alpha, H = ([row[name + k] for k in _assets(point)] for name in ("realised_alpha", "H"))
        if advice := field_advice(field, alpha, H):
            return row | {"advice": f"{row.get('advice', '')} {advice}".strip()}
    return row


def _assets(point: Row) -> list[str]:
    """The endings of the columns that have a value for each asset."""
    K = len(point["game"]["alphas"])
    return [f"_{k}" for k in range(K)] if K > 1 else [""]
