"""The sweeps that release 0.3.0 stored in sweep_format_3/. Never write that folder again.

It was made by running this file with that release of mgcore, on Python 3.11.
"""

from pathlib import Path

import numpy as np

import mgcore as mg
from tests.releases.release_sweeps import ASSETS, CANONICAL, CROWDED, GRAND, SHORT, SPREAD

FOLDER = Path(__file__).with_name("sweep_format_3")
PATHS = {"steps": 40, "paths": 8000, "rng": 7}
DEFAULT = {"P": 16, "samples": 2, "rng": 7}


def idle(scores, change, used):
    return scores + change


def doubled(game, scale):
    return scale * game.alpha


KEPT = {
    "solve": ([CANONICAL, CROWDED, ASSETS], mg.solve, {}),
    "batch": ([GRAND, SPREAD, (CANONICAL, {"start": [0.5, 0]})], mg.simulate, SHORT),
    "large fee": ([mg.grand_canonical(20, 1, 1, -0.3)], mg.simulate, DEFAULT),
    "effective": ([CANONICAL], mg.effective_dynamics, PATHS),
}
# What the user's code computed is reused only by the Python that stored it.
OWN_KEPT = ([CANONICAL], doubled, {"scale": 2})
TOUCHED = {
    "rule": ([CANONICAL], mg.simulate, SHORT | {"update": idle, "bias": 1e4}),
    "tiny difference": ([CANONICAL], mg.simulate, SHORT | {"start": [-1e-11, 0]}),
    "small fees": ([mg.grand_canonical(20, 1, 1, 1e-4)], mg.simulate, DEFAULT),
    "frozen start": ([CROWDED], mg.effective_dynamics, PATHS | {"bias": 200}),
    "frozen": ([CANONICAL], mg.effective_dynamics, PATHS | {"temperature": np.inf}),
}

if __name__ == "__main__":
    for games, method, settings in [*KEPT.values(), OWN_KEPT, *TOUCHED.values()]:
        assert not mg.sweep(games, method, folder=FOLDER, workers=1, **settings).error.any()
