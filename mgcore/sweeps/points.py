"""The points of a sweep: their seeds, what they are stored under, and their rows of the table."""

import inspect
import math
import re
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from mgcore import checks, machine, parallel
from mgcore.copies import private_copy
from mgcore.game import Game
from mgcore.identity import identify
from mgcore.incentives import Spread
from mgcore.results import Result, flatten
from mgcore.simulation.ground import ground_state
from mgcore.simulation.run import simulate
from mgcore.sweeps import released
from mgcore.sweeps.grid import game_and_settings
from mgcore.sweeps.released import Row, digest
from mgcore.theory.effective import effective_dynamics
from mgcore.theory.selection import selected_state
from mgcore.theory.stationary import solve
from mgcore.version import RESULTS, VERDICT, VERSION

METHODS: dict[str, Any] = {
    method.__name__: method
    for method in (solve, simulate, ground_state, effective_dynamics, selected_state)
}
NO_EFFECT = ("workers", "progress")  # settings that never change a result of those methods
OWN_COLUMNS = ("seed", "error", "version", "game", "superseded")  # the sweep's, which come last


def _game_columns(game: Game) -> dict[str, Any]:
    def tidy(value: Any) -> Any:
        return np.vectorize(lambda x: float(f"{x:.13g}"))(value)  # undo the rounding of shares

    columns = {name: tidy(getattr(game, name)) for name in ("alpha", "n_s", "n_p")}
    if game.K > 1:
        columns["weight"] = game.weights
    if len(game.choosing) == 1:
        epsilon = [option.epsilon for option in game.options(game.choosing[0])]
        epsilon = [value if isinstance(value, float) else repr(value) for value in epsilon]  # type: ignore[misc]
        columns["S"] = game.groups[game.choosing[0]].S
        alike = len(set(epsilon)) == 1
        columns["epsilon"] = epsilon[0] if alike else np.array(epsilon, object)
    return flatten(columns)


def _library_name(method: Any) -> str | None:
    """The name of one of the library's own methods. A wrapper of one is not such a method."""
    return name if METHODS.get(name := _name(method)) is method else None


def _is_table(value: Any) -> bool:
    """Whether a setting, such as `start`, is too large to write out in a row or a question."""
    return isinstance(value, np.ndarray) and value.ndim > 1


def _cell(value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if _is_table(value):
        return f"array {value.shape} {digest(repr(value.tolist()))[:8]}"
    return getattr(value, "__name__", None) or str(value)


def label(value: Any) -> Any:
    """What stands for a setting in a point's question: its cell, without any address in memory."""
    cell = _cell(value)
    return re.sub(" at 0x[0-9a-fA-F]+", "", cell) if isinstance(cell, str) else released.plain(cell)


def _name(value: Any) -> str:
    return str(getattr(value, "__name__", type(value).__name__))


def _joined(parts: dict[str, Row], reserved: set[str]) -> Row:
    """One row from parts whose columns may have the same names, with no value lost.

    A later part keeps the name. A differing value of an earlier one gets that part's prefix.
    """
    row: Row = {}
    for prefix, part in reversed(parts.items()):
        cells = {}
        for name, value in part.items():
            if name in reserved or (name in row and not adds_nothing(value, row[name])):
                while name in reserved or name in row or name in part:
                    name = f"{prefix}_{name}"
            cells[name] = value
        row = cells | row
    return row


def adds_nothing(one: Any, other: Any) -> bool:
    numbers = isinstance(one, int | float) and isinstance(other, int | float)
    return math.isclose(one, other, rel_tol=1e-12) if numbers else one in (other, None)


@dataclass(frozen=True)
class Point:
    """`origin` is the seed that the user gave, and `seed` the one derived for this point."""

    method: Callable[..., Any]
    game: Game
    settings: dict[str, Any]
    origin: int | None = None
    repeat: int = 0  # how often it was listed before; −1 if it has a seed of its own
    seed: int | None = None

    @property
    def _settings(self) -> dict[str, Any]:
        ignored = NO_EFFECT if _library_name(self.method) else ()
        return {name: value for name, value in self.settings.items() if name not in ignored}

    def _is_data(self, value: Any) -> bool:
        """Whether a setting is described in full by plain data. Our methods take 40.0 for 40."""
        return (
            bool(_library_name(self.method)) and not _is_table(value) and released.is_plain(value)
        )

    @property
    def own_settings(self) -> list[Any]:
        """Those that are not plain data."""
        return [value for _, value in sorted(self._settings.items()) if not self._is_data(value)]

    @property
    def own_laws(self) -> list[Any]:
        """The distributions of incentives that the game's description does not fix."""
        spreads = (option.epsilon for menu in self.game.menus for option in menu.options)
        return [each.law for each in spreads if isinstance(each, Spread) and not each.is_named]

    @property
    def uses(self) -> list[Any]:
        """All that the result depends on, and that the `key` does not describe in full."""
        method = [] if _library_name(self.method) else [self.method]
        return method + self.own_settings + self.own_laws

    @property
    def key(self) -> Row:
        """What is computed, apart from the identity of what it `uses`."""
        name = _library_name(self.method)
        key = {
            "method": f"mgcore.{name}" if name else _name(self.method),
            "game": released.game(self.game),
            "settings": {
                setting: released.plain(value) if self._is_data(value) else label(value)
                for setting, value in self._settings.items()
            },
            "rng": self.origin,
            "repeat": self.repeat,
            "results": RESULTS[name] if name else None,
        }
        if not name or (name == "simulate" and released.head_start(self.settings)):
            key["verdict"] = VERDICT
        return key

    @property
    def inputs(self) -> dict[str, Row]:
        """The cells of its row that are known before it is computed, by their source."""
        settings = {name: _cell(value) for name, value in self._settings.items()}
        return {"game": _game_columns(self.game), "setting": settings}

    def row(self, results: dict[str, Any], error: str = "") -> dict[str, Any]:
        own: Row = {} if self.seed is None else {"seed": self.seed}
        own |= {"error": error, "version": VERSION, "game": repr(self.game)}
        return _joined(self.inputs | {"result": results}, {*own, "superseded"}) | own

    def compute(self) -> dict[str, Any]:
        """The point's row. If the method raises, the row says so."""
        seeded = {} if self.seed is None else {"rng": self.seed}
        # A rule with a memory must start each point alike, here as on a worker.
        settings = private_copy(self.settings, self.method) if self.own_settings else self.settings
        token = parallel.inside_worker.set(True)
        try:
            with machine.one_blas_thread():
                found = self.method(self.game, **settings, **seeded)
            if isinstance(found, Result):
                return self.row(found.summary())
            results = flatten(found if isinstance(found, Mapping) else {"value": found})
            if not all(v is None or isinstance(v, int | float | str) for v in results.values()):
                raise TypeError(f"method must return a result, numbers or a dict, got {found!r}")
            return self.row(results)
        except Exception as error:
            return self.row({}, f"{type(error).__name__}: {error}")
        finally:
            parallel.inside_worker.reset(token)


def make(games: list[Any], method: Any, rng: checks.Seed, shared: Row) -> list[Point]:
    if isinstance(method, str):
        method = METHODS[checks.one_of("method", method, list(METHODS))]
    while isinstance(method, partial) and not method.args:
        method, shared = method.func, method.keywords | shared
    rng = shared.pop("rng", None) if rng is None else rng
    signature = inspect.signature(checks.function("method", method))
    random = checks.takes(method, "rng")
    sized = _library_name(method) and "P" in signature.parameters
    root = checks.entropy(rng)
    points: list[Point] = []
    seen: Counter[Any] = Counter()
    for item in games:
        game, own = game_and_settings("each of games", item)
        settings = shared | own
        try:
            signature.bind(game, **({"rng": None} if random else {}) | settings)
        except TypeError as error:
            checks.no_memory(settings)
            raise TypeError(f"the settings do not fit the method: {error}") from None
        if sized and (settings.get("N") is None) == (settings.get("P") is None):
            raise TypeError("the settings do not fit the method: give either 'N' or 'P'")
        given = settings.pop("rng", None)
        # A text can leave out the middle of an array, and two objects can have one identity.
        key = game, *((name, repr(v), identify(v)) for name, v in sorted(settings.items()))
        repeat = seen[key]
        seen[key] += 1
        if not random:
            points.append(Point(method, game, settings))
        elif given is not None:
            seed = checks.entropy(given)
            points.append(Point(method, game, settings, origin=seed, repeat=-1, seed=seed))
        else:
            # The seed depends on the game, not on its place in the list, so points can be added.
            seed = int(digest([root, released.game(game), repeat])[:13], 16)
            points.append(
                Point(method, game, settings, None if rng is None else root, repeat, seed)
            )
    return points
