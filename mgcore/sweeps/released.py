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
from mgcore.identity import identify
from mgcore.incentives import Spread
from mgcore.simulation.advice import field_advice

Row = dict[str, Any]
GROUP_FIELDS = ("share", "S", "epsilon", "abstain", "assets", "trade")
LIBRARY_0_2 = "91bb1f56d05e2101"  # the digest by which format 2 knows the source of release 0.2.0
NOT_CHECKED = "This point was stored before effective_dynamics checked for drift."
# Releases up to 0.3 rounded `start` to this step, and by default had this burn-in, in batch steps.
OLD_SCORE_STEP = 2**-26
OLD_BURN_IN = 2000
# Release 0.4 began to doubt a run with more than CROWDED free frequencies per pattern, unless its
# burn-in was FEE_TIMES as long as its fees need. An old row gives only bounds on both.
CROWDED = 1.1
FEE_TIMES = 5
# A point whose settings are all plain data has no parameters. Release 0.4 recorded that with
# another digest in each Python. All of them now count as the first.
NO_PARAMETERS = [identify([], code=False, python=f"cpython-3{n}").digest for n in range(11, 16)]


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
    if _has_rule(settings):
        return "a rule could keep its memory, or old globals, from another point"
    settled = row.get("settled") is True
    if settled and not method.startswith("mgcore."):
        return "more kinds of drift are now noticed"
    if method == "mgcore.effective_dynamics" and "settled" in row:
        temperature = settings.get("temperature", 0)
        may_be_frozen = settled and (settings.get("bias") or np.any(temperature))
        if may_be_frozen or np.isinf(temperature).any():
            return "a frozen start is now noticed"
    if method != "mgcore.simulate":
        return None
    if settings.get("start") is not None and _has_tiny_difference(settings["start"]):
        return "a tiny difference in `start` is no longer a tie"
    if settled and _fees_may_not_have_acted(game, settings, row) and _may_be_crowded(game, row):
        return "small fees are now noticed"
    return None


def misjudged(method: str, game: Game, settings: Row, row: Row) -> str | None:
    """Why release 0.4 and before may have called a point settled too soon, if they may."""
    if not any("settled" in name and value is True for name, value in row.items()):
        return None
    if method == "mgcore.simulate":
        waits_for_fees = _fees_may_not_have_acted(game, settings, row, head_start(settings))
        if not (waits_for_fees or settings.get("field")):
            return None
    return "a head start now counts in the time that a run needs to settle"


def head_start(settings: Row) -> float:
    """The size of the largest first score that these settings of `simulate` give."""
    start = settings.get("start")
    try:
        scores = np.asarray(settings.get("bias", 0) if start is None else start, float)
    except (TypeError, ValueError, OverflowError):  # simulate refuses it, and the row says why
        return 0.0
    return float(np.abs(scores[np.isfinite(scores)]).max(initial=0))


def _has_rule(settings: Row) -> bool:
    """Whether a setting is a function, or a list that has one for some group."""
    lists = (value if isinstance(value, list | tuple) else [value] for value in settings.values())
    return any(callable(entry) for entries in lists for entry in entries)


def _has_tiny_difference(start: Any) -> bool:
    """Whether two of an agent's first scores differ by so little that they were made a tie."""
    scores = np.pad(np.atleast_2d(start), (0, 1))  # with the 0 of abstention
    differences = np.diff(np.sort(scores).clip(-1e18))  # a score of −∞ would give NaN
    return bool(np.any((differences > 0) & (differences < OLD_SCORE_STEP)))


def _smallest_fee_gap(game: Game) -> float:
    """The least difference between two incentives, or from the 0 of abstention. It may be ∞."""
    fees = [0.0]
    for menu in game.menus:
        for _, epsilon in menu.options:
            fees += epsilon.quantiles[::64] if isinstance(epsilon, Spread) else [epsilon]
    return float(np.diff(np.unique(fees)).min(initial=np.inf))


def _fees_may_not_have_acted(game: Game, settings: Row, row: Row, lead: float = 0) -> bool:
    """Whether the burn-in was short against the longest time that a fee of this game can need.

    A fee has acted once it has moved a score by one step's worth, the temperature and its `lead`.
    """
    hottest = min(np.max(settings.get("temperature", 0)), 1e18)
    slowest_rate = _smallest_fee_gap(game) * min(np.multiply(game.alphas, game.weights))
    fee_time = (max(game.weights) + hottest + lead) / slowest_rate  # in batch steps
    if settings.get("burn_in") is None:
        burn_in = OLD_BURN_IN
    elif settings.get("dynamics") == "online":
        burn_in = settings["burn_in"] / (row["N"] * max(game.alphas))
    else:
        burn_in = settings["burn_in"]
    return burn_in < FEE_TIMES * fee_time


def _may_be_crowded(game: Game, row: Row) -> bool:
    """Whether the free frequencies can have outnumbered the patterns: each is an option in use."""
    in_use = sum(a * row[f"phi_{a}"] for a in range(game.width + 1))
    return in_use * np.max(game.n_s) > CROWDED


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
