"""The stored runs of the chapter on the selected state."""

from __future__ import annotations

from itertools import product
from typing import Any

import numpy as np
import pandas as pd

import mgcore as mg
from book.data.recipes import run
from mgcore.results import mean_and_error

PATTERNS, WINDOW = 40, 4000
GAMES = (mg.canonical(0.1), mg.grand_canonical(4))


def play(
    game: mg.Game,
    dynamics: str,
    bias: float,
    temperature: float,
    samples: int,
    rng: int,
    P: int = PATTERNS,
) -> dict[str, Any]:
    """A run, and its distance from the selected minimiser of the same samples."""
    unit = P if dynamics == "online" else 1
    burn_in = int(WINDOW + 400 * bias / (1 + temperature) + 200 * temperature)
    same_samples: dict[str, Any] = {"P": P, "samples": samples, "rng": rng}
    played = mg.simulate(
        game,
        dynamics=dynamics,
        steps=WINDOW * unit,
        burn_in=burn_in * unit,
        bias=bias,
        temperature=temperature,
        **same_samples,
    )
    # A flat start with no noise is held against the greatest entropy.
    best = mg.ground_state(
        game, bias=bias, temperature=temperature if bias else 1, **same_samples
    )
    each = played.per_sample
    extras = {
        "f_0": played.frequencies[..., 0].mean(axis=1),
        "distance": np.abs(played.frequencies - best.frequencies).mean(axis=(1, 2)),
        "surplus": each["volatility"] - (each["trade"] - each["c"]),
    }
    row = played.summary() | {"burn_in": played.burn_in, "steps": played.steps}
    return row | with_errors(extras)


def with_errors(samples: dict[str, np.ndarray]) -> dict[str, float]:
    row = {}
    for name, values in samples.items():
        row[name], row[f"{name}_err"] = map(float, mean_and_error(values))
    return row


def by_route(
    game: mg.Game, route: str, bias: float, temperature: float, rng: int
) -> dict[str, Any]:
    """c and the mean frequency of strategy 0, by one of four methods."""
    start: dict[str, Any] = {"bias": bias, "temperature": temperature, "rng": rng}
    if route == "effective":
        steps = 240
        path = mg.effective_dynamics(game, steps, 8000, **start)
        f_0 = with_errors({"f_0": path.frequencies[:, 0]})
        return {"c": path.c, "c_err": path.c_err, "steps": steps} | f_0
    if route == "minimiser":
        best = mg.ground_state(game, P=PATTERNS, samples=16, **start)
        f_0 = with_errors({"f_0": best.frequencies[..., 0].mean(axis=1)})
        return {"c": best.c, "c_err": best.c_err} | f_0
    row = play(game, route, samples=16, **start)
    kept = ("c", "c_err", "f_0", "f_0_err", "burn_in", "steps", "settled")
    return {name: row[name] for name in kept}


def selection_routes() -> pd.DataFrame:
    """The finite minimiser, both dynamics and the effective agent, against b/T."""
    routes = ("minimiser", "batch", "online", "effective")
    points = [
        (game, {"route": route, "bias": 3.0 * (ratio + shift / 4)})
        for game, (shift, route) in product(GAMES, enumerate(routes))
        for ratio in range(6)
    ]
    return run(points, by_route, temperature=3.0)


def selection_limits() -> pd.DataFrame:
    """The distance from the selected state, against b and T."""
    starts = [(0.0, T) for T in (0, 0.03, 0.1, 0.3, 1, 3, 10, 30)]
    starts += [(bias, 0.0) for bias in (0.3, 1, 3, 10, 30, 100, 300)]
    points = [
        (GAMES[0], {"dynamics": dynamics, "bias": bias, "temperature": T})
        for dynamics, (bias, T) in product(("batch", "online"), starts)
    ]
    return run(points, play, samples=8)


def selection_bias() -> pd.DataFrame:
    """The game of the paper's figure, at its size N_s P = 10,000."""
    points = []
    for bias, n_s in product((1.0, 10.0, 100.0), (1.5, 2, 2.5, 3, 3.5, 4, 5, 6)):
        P = round(np.sqrt(1e4 / n_s))
        game = mg.grand_canonical(round(1e4 / P) / P)
        points.append((game, {"bias": bias, "P": P}))
    return run(points, play, dynamics="online", temperature=0.0, samples=24)


TABLES = (selection_routes, selection_limits, selection_bias)
