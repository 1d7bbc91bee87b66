"""Run one method over many games: in parallel, resumably, into a tidy table."""

from __future__ import annotations

import os
import uuid
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mgcore import checks, machine, parallel
from mgcore.checks import Seed
from mgcore.game import Game
from mgcore.identity import identify_each
from mgcore.sweeps import executors, points, store, table
from mgcore.sweeps.grid import GridPoint
from mgcore.sweeps.points import Point
from mgcore.sweeps.released import Row, digest

if TYPE_CHECKING:
    import pandas as pd

LEAKED = (
    "A setting has changed a class, or a global that cannot be copied. If that is a rule's memory, "
    "it has passed from point to point. Keep the memory in the rule's own attributes."
)
DOUBLED = (
    "Another sweep without a seed has stored {} of these points meanwhile. Both samples are kept, "
    "and read_sweep gives both, but only the first will be reused. Give each sweep its own rng."
)


def _keys(todo: list[Point], code_version: str | None) -> list[Row]:
    """What each point is stored under. If that is uncertain, a key that is never seen again."""
    uses = [point.uses for point in todo]
    known = identify_each(value for values in uses for value in values)
    keys = [
        point.key | {"code": digest([known[id(v)].digest for v in values])}
        for point, values in zip(todo, uses)
    ]
    # One version cannot tell apart two points that differ only in what is unseen.
    alike, doubts = Counter(map(digest, keys)), set()
    for key, values in zip(keys, uses):
        unseen = {thing for value in values for thing in known[id(value)].unseen}
        if unseen and (code_version is None or alike[digest(key)] > 1):
            key["once"] = uuid.uuid4().hex
            doubts |= unseen
    if doubts:
        checks.warn(
            f"Points will be stored, but not reused. A change in {', or in '.join(sorted(doubts))} "
            'could not be seen. Pass such things as plain data, or give code_version="1" and '
            "change that whenever they change."
        )
    return [key | {"code_version": code_version} for key in keys]


def _report(rows: list[Row]) -> None:
    """Warn of what a reader of the table could overlook."""
    if errors := [row["error"] for row in rows if row["error"]]:
        checks.warn(f"{len(errors)} of {len(rows)} points failed, one with {errors[0]}")
    if drifting := sum(row.get("settled") is False for row in rows):
        message = f"{drifting} of {len(rows)} points have not settled: see the column `advice`"
        checks.warn(message, checks.UnsettledWarning)
    if advised := [r["advice"] for r in rows if r.get("advice") and r.get("settled") is not False]:
        message = f"{len(advised)} of {len(rows)} points have `advice`, such as: {advised[0]}"
        checks.warn(message, checks.SetupWarning)
    columns = {name for row in rows for name in row}
    for name in sorted(columns & set(points.OWN_COLUMNS) | {"superseded"}):
        for moved in sorted(columns & {f"result_{name}", f"setting_{name}"}):
            checks.warn(f"The column `{name}` is the sweep's own, so yours is called `{moved}`.")


def _folder(folder: Any) -> Path:
    if not isinstance(folder, str | os.PathLike):
        raise TypeError(f"folder must be a path, got {folder!r}")
    if Path(folder).expanduser().is_file():
        raise ValueError(f"folder must be a folder, but {folder} is a file")
    return Path(folder).expanduser()


def sweep(
    games: Iterable[Game | tuple[Game, Mapping[str, Any]] | GridPoint],
    method: Callable[..., Any] | str,
    *,
    rng: Seed = None,
    folder: str | os.PathLike[str] | None = None,
    executor: Any = None,
    workers: int | None = None,
    progress: bool = True,
    code_version: str | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Call ``method(game, **settings)`` for each game, and return one row for each, in order.

    >>> table = mg.sweep([mg.canonical(0.5), mg.canonical(2)], mg.solve, workers=1)
    >>> table.phi_1.round(3).tolist()
    [0.59, 0.24]

    A row holds the game's parameters, the settings and the results. If a point fails, its
    ``error`` column says why, its results are missing, and the others are unharmed.

    Args:
        games: Games, pairs of a game and a dict of settings for that game alone, or a `grid`.
        method: `solve`, `selected_state`, `simulate`, `ground_state` or `effective_dynamics`, or
            its name. Or your own function that returns such a result, a number, or numbers by name.
        rng: The seed from which each game gets its own, if the method has an ``rng``.
        folder: Where to store each point when it is done. Points found there are reused.
        executor: Any `concurrent.futures` executor, or a Dask client. By default, local processes.
        workers: How many local processes. By default, one per core.
        progress: Whether a long sweep shows a progress bar.
        code_version: Your name for the state of whatever the method depends on that cannot be
            seen, such as a file that it reads. Points are reused only under the same name.
    """
    if code_version is not None and checks.takes(method, "code_version"):
        settings["code_version"] = code_version  # it is the method's own argument
        code_version = None
    if code_version is not None:
        checks.instance("code_version", code_version, str)
    items = checks.listed(games)
    todo = points.make(items, method, rng, settings)
    workers = parallel.worker_count(workers)
    executor = executors.resolve(executor)
    place = None if folder is None else _folder(folder)
    rows: dict[int, Row] = {}
    if place:
        keys, stored = _keys(todo, code_version), store.Store(place)
        place.mkdir(parents=True, exist_ok=True)
        rows = stored.reusable(todo, keys)

    jobs = {i: (point.compute, point.uses) for i, point in enumerate(todo) if i not in rows}
    # The user may have prepared the workers on purpose, and can vouch for that with a version.
    insist = place is not None and code_version is None
    work = executors.run(jobs, workers if len(todo) > 1 else 1, executor, insist)
    bar = parallel.progress_bar(len(jobs), "sweep", progress)
    shared = [value for i in jobs for value in todo[i].own_settings]
    before = identify_each(shared)
    with bar, machine.one_blas_thread(), closing(work):
        for index, outcome in work:
            if isinstance(outcome, BaseException):
                outcome = todo[index].row({}, f"{type(outcome).__name__}: {outcome}")
            if place and not outcome["error"]:
                stored.write(index, outcome)
            rows[index] = outcome
            bar.update()

    if len(jobs) > 1 and identify_each(shared) != before:
        checks.warn(LEAKED)
    if place and stored.doubled:
        checks.warn(DOUBLED.format(stored.doubled))
    in_order = [rows[index] for index in range(len(todo))]
    _report(in_order)
    # The labels are added only now, so they reach no seed, no worker and no file.
    labels = [item.labels if isinstance(item, GridPoint) else {} for item in items]
    return table.build(table.labelled(in_order, todo, labels))


def read_sweep(folder: str | os.PathLike[str]) -> pd.DataFrame:
    """Every point stored in a folder, in no particular order, without computing any.

    The column ``superseded`` marks the rows whose point has since been computed again.
    """
    if not _folder(folder).is_dir():
        raise ValueError(f"folder must exist, got {folder}")
    return table.build(store.all_rows(_folder(folder)))
