"""What earlier releases fixed for good: how a game is described, and so its seed; and old rows."""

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
from mgcore.simulation.advice import WINDOW, field_advice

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
    trade = [value for name, value in row.items() if re.fullmatch(r"trade(_\d+)?", name)]
    if point["method"] == "mgcore.solve" and any(trade) and not (all(trade) or row["ergodic"]):
        return "solve could take an asset for abandoned, right at a transition"
    if "library" in point:  # format 2
        certain = point["library"] == LIBRARY_0_2 and "once" not in point
        return None if certain else "an edited or unreleased copy of mgcore stored them"
    if point["method"] == "mgcore.ground_state" and not row["unique"]:
        return "ground_state now picks the minimiser of greatest entropy"
    if point["method"] == "mgcore.simulate" and point["settings"].get("temperature"):
        return "simulate now draws other decision noise"
    if point["method"] == "mgcore.simulate" and not any(trade):
        return "simulate no longer calls a game without trade settled"
    return None


def touched(method: str, game: Game, settings: Row, row: Row) -> str | None:
    """Which fault of release 0.3 and before can have touched a point's row, if one can."""
    values = [v if isinstance(v, list | tuple) else [v] for v in settings.values()]
    if any(callable(entry) for entries in values for entry in entries):
        return "a rule could keep its memory, or old globals, from another point"
    settled, hottest = row.get("settled") is True, settings.get("temperature", 0)
    if settled and not method.startswith("mgcore."):
        return "more kinds of drift are now noticed"
    if method == "mgcore.effective_dynamics" and "settled" in row:
        frozen = settled and (settings.get("bias") or np.any(hottest))
        return "a frozen start is now noticed" if frozen or np.isinf(hottest).any() else None
    if method != "mgcore.simulate":
        return None
    if (start := settings.get("start")) is not None:
        scores = np.sort(np.pad(np.atleast_2d(start), (0, 1))).clip(-1e18)
        if np.any((np.diff(scores) > 0) & (np.diff(scores) < 2**-26)):
            return "a tiny difference in `start` is no longer a tie"
    # As in `advice`, but the row gives only bounds: on the time of the fees, and on the load.
    options = [option.epsilon for menu in game.menus for option in menu.options]
    fees = np.hstack([0, *(e.quantiles[::64] if isinstance(e, Spread) else e for e in options)])
    gap = np.diff(np.unique(fees)).min(initial=np.inf) * min(np.multiply(game.alphas, game.weights))
    unit = row["N"] * max(game.alphas) if settings.get("dynamics") == "online" else 1
    burn_in = WINDOW if settings.get("burn_in") is None else settings["burn_in"] / unit
    early = burn_in < 5 * (max(game.weights) + min(np.max(hottest), 1e18)) / gap
    crowded = sum(a * row[f"phi_{a}"] for a in range(game.width + 1)) * np.max(game.n_s) > 1.1
    return "small fees are now noticed" if settled and early and crowded else None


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
