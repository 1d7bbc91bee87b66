"""One point of a sweep: its seed, its identity, and its row of the table."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mgcore import machine, parallel
from mgcore.game import Game
from mgcore.results import Result, flatten
from mgcore.sweeps.identity import describe
from mgcore.version import VERSION

NO_EFFECT = ("workers", "progress")  # settings that never change a result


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


def _cell(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    if value is None or isinstance(value, bool | int | float | str):
        return value
    return getattr(value, "__name__", None) or str(value)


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
        return {name: value for name, value in self.settings.items() if name not in NO_EFFECT}

    def identity(self) -> dict[str, Any]:
        named = {"method": self.method, "game": self.game, "settings": self._settings}
        return describe(named | {"rng": self.origin, "repeat": self.repeat})

    def row(self, results: dict[str, Any], error: str = "") -> dict[str, Any]:
        row = _game_columns(self.game) | {k: _cell(v) for k, v in self._settings.items()} | results
        if self.seed is not None:
            row["seed"] = self.seed
        return row | {"error": error, "version": VERSION, "game": repr(self.game)}

    def compute(self) -> dict[str, Any]:
        """The point's row. If the method raises, the row says so."""
        seeded = {} if self.seed is None else {"rng": self.seed}
        token = parallel.inside_worker.set(True)
        try:
            with machine.one_blas_thread():
                found = self.method(self.game, **self.settings, **seeded)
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
