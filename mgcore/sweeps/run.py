"""Run one method over many games: in parallel, resumably, into a tidy table."""

from __future__ import annotations

import inspect
import os
import warnings
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Mapping
from concurrent.futures import BrokenExecutor, as_completed
from contextlib import closing
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mgcore import checks, machine, parallel
from mgcore.checks import Seed
from mgcore.game import Game
from mgcore.sweeps import store
from mgcore.sweeps.identity import describe, digest
from mgcore.sweeps.points import Point

if TYPE_CHECKING:
    import pandas as pd

Row = dict[str, Any]
Outcomes = Generator[tuple[int, Row | BaseException], None, None]
METHODS = {
    "solve": "mgcore.theory.stationary",
    "simulate": "mgcore.simulation.run",
    "ground_state": "mgcore.simulation.ground",
    "effective_dynamics": "mgcore.theory.effective",
}
LAST_COLUMNS = ("seed", "error", "version", "game")


def _points(games: Any, method: Any, rng: Seed, shared: Row) -> list[Point]:
    if isinstance(method, str):
        name = checks.one_of("method", method, list(METHODS))
        method = getattr(import_module(METHODS[name]), name)
    while isinstance(method, partial) and not method.args:
        method, shared = method.func, method.keywords | shared
    rng = shared.pop("rng", None) if rng is None else rng
    signature, random = (
        inspect.signature(checks.function("method", method)),
        checks.takes_rng(method),
    )
    root = checks.entropy(rng)
    points: list[Point] = []
    seen: Counter[Any] = Counter()
    for item in checks.listed(games):
        paired = isinstance(item, tuple | list) and len(item) == 2 and isinstance(item[1], Mapping)
        game, own = item if paired else (item, {})
        game, settings = checks.instance("each of games", game, Game), shared | dict(own)
        try:
            signature.bind(game, **({"rng": None} if random else {}) | settings)
        except TypeError as error:
            raise TypeError(f"the settings do not fit the method: {error}") from None
        sized = (
            getattr(method, "__module__", None) in METHODS.values() and "P" in signature.parameters
        )
        if sized and (settings.get("N") is None) == (settings.get("P") is None):
            raise TypeError("the settings do not fit the method: give either 'N' or 'P'")
        given = settings.pop("rng", None)
        repeat = seen[key := (game, repr(sorted(settings.items())))]
        seen[key] += 1
        if not random:
            points.append(Point(method, game, settings))
        elif given is not None:
            seed = checks.entropy(given)
            points.append(Point(method, game, settings, origin=seed, repeat=-1, seed=seed))
        else:
            # The seed depends on the game, not on its place in the list, so points can be added.
            seed = int(digest([root, describe(game), repeat])[:13], 16)
            points.append(
                Point(method, game, settings, None if rng is None else root, repeat, seed)
            )
    return points


def _on_executor(points: dict[int, Point], executor: Any) -> Outcomes:
    futures = {}
    try:
        for index, point in points.items():
            try:
                futures[executor.submit(point.compute)] = index
            except BrokenExecutor as error:
                yield index, error
        for future in as_completed(futures):
            yield futures[future], future.exception() or future.result()
    finally:
        for future in futures:
            future.cancel()


def _on_local_cores(points: dict[int, Point], workers: int) -> Outcomes:
    if min(workers, len(points)) <= 1:
        yield from ((index, point.compute()) for index, point in points.items())
        return
    pool, suspects = machine.processes(workers), []
    try:
        for index, outcome in _on_executor(points, pool):
            if isinstance(outcome, BrokenExecutor):
                suspects.append(index)
            else:
                yield index, outcome
        # A worker that dies takes the pool with it. One point at a time shows whose fault it was.
        for index in suspects:
            pool = machine.processes(workers)
            yield from _on_executor({index: points[index]}, pool)
    except BaseException:
        pool.shutdown(wait=False, kill_workers=True)
        raise


def _table(rows: list[Row]) -> pd.DataFrame:
    import pandas as pd

    table = pd.DataFrame(rows)
    return table[sorted(table.columns, key=lambda name: name in LAST_COLUMNS)]


def _folder(folder: Any) -> Path:
    if not isinstance(folder, str | os.PathLike):
        raise TypeError(f"folder must be a path, got {folder!r}")
    if Path(folder).expanduser().is_file():
        raise ValueError(f"folder must be a folder, but {folder} is a file")
    return Path(folder).expanduser()


def sweep(
    games: Iterable[Game | tuple[Game, Mapping[str, Any]]],
    method: Callable[..., Any] | str,
    *,
    rng: Seed = None,
    folder: str | os.PathLike[str] | None = None,
    executor: Any = None,
    workers: int | None = None,
    progress: bool = True,
    **settings: Any,
) -> pd.DataFrame:
    """Call ``method(game, **settings)`` for each game, and return one row for each, in order.

    A row holds the game's parameters, the settings and the results. If a point fails, its
    ``error`` column says why, its results are missing, and the others are unharmed.

    Args:
        games: Games, or pairs of a game and a dict of settings for that game alone.
        method: `solve`, `simulate`, `ground_state` or `effective_dynamics`, or its name. Or your
            own function that returns such a result, a number, or a dict of numbers.
        rng: The seed from which each game gets its own, if the method has an ``rng``.
        folder: Where to store each point when it is done. Points found there are reused.
        executor: Any `concurrent.futures` executor, or a Dask client. By default, local processes.
        workers: How many local processes. By default, one per core.
        progress: Whether a long sweep shows a progress bar.
    """
    points, workers = _points(games, method, rng, settings), parallel.worker_count(workers)
    if hasattr(executor, "get_executor"):
        executor = executor.get_executor(pure=False)
    if executor is not None and not hasattr(executor, "submit"):
        raise TypeError(f"executor must be an executor or a Dask client, got {executor!r}")
    rows: dict[int, Row] = {}
    if folder is not None:
        path, identities = _folder(folder), [point.identity() for point in points]
        path.mkdir(parents=True, exist_ok=True)
        for index, identity in enumerate(identities):
            if row := store.read(store.path_of(path, identity), "recomputed"):
                rows[index] = row

    missing = {index: point for index, point in enumerate(points) if index not in rows}
    work = (
        _on_local_cores(missing, workers) if executor is None else _on_executor(missing, executor)
    )
    bar = parallel.progress_bar(len(missing), "sweep", progress)
    with bar, machine.one_blas_thread(), closing(work):
        for index, outcome in work:
            if isinstance(outcome, BaseException):
                outcome = points[index].row({}, f"{type(outcome).__name__}: {outcome}")
            if folder is not None and not outcome["error"]:
                store.write(path, identities[index], outcome)
            rows[index] = outcome
            bar.update()

    if errors := [row["error"] for row in rows.values() if row["error"]]:
        warnings.warn(
            f"{len(errors)} of {len(rows)} points failed, one with {errors[0]}", stacklevel=2
        )
    if drifting := sum(row.get("settled") is False for row in rows.values()):
        message = f"{drifting} of {len(rows)} points have not settled: see the column `advice`"
        warnings.warn(message, checks.UnsettledWarning, stacklevel=2)
    return _table([rows[index] for index in range(len(points))])


def read_sweep(folder: str | os.PathLike[str]) -> pd.DataFrame:
    """Every point stored in a folder, in no particular order, without computing any."""
    if not _folder(folder).is_dir():
        raise ValueError(f"folder must exist, got {folder}")
    paths = sorted(_folder(folder).glob(store.PATTERN))
    return _table([row for path in paths if (row := store.read(path, "left out"))])
