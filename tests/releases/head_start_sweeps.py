"""The sweeps that release 0.4.0 stored in sweep_head_starts/. Never write that folder again.

It was made by running this file with that release of mgcore, on Python 3.11.
sweep_python_3_13/ has the point "bias", as the same release stored it on Python 3.13.
"""

from pathlib import Path

import mgcore as mg

FOLDER = Path(__file__).with_name("sweep_head_starts")
USUAL = {"P": 20, "samples": 4, "rng": 7}
CANONICAL, SMALL_FEE = mg.canonical(1), mg.grand_canonical(8, 1, 1, 1e-4)


def frozen(game, rng):
    run = mg.simulate(game, P=20, bias=50, rng=rng)
    return {"trade": run.trade, "settled": run.settled}


def alpha_c(game):
    return mg.critical_alpha(game.width)


# Each is a game, a method and its settings.
KEPT = {
    "no fee": (CANONICAL, mg.simulate, USUAL | {"bias": 1}),
    "large fee": (mg.grand_canonical(1, 1, 1, 0.2), mg.simulate, USUAL | {"bias": 1}),
    "no head start": (SMALL_FEE, mg.simulate, USUAL | {"start": 0}),
    "field": (CANONICAL, mg.simulate, USUAL | {"field": 0.02}),
    "unsettled": (SMALL_FEE, mg.simulate, USUAL | {"bias": 50, "steps": 5}),
    "own method": (CANONICAL, alpha_c, {}),
}
TOUCHED = {
    "bias": (SMALL_FEE, mg.simulate, USUAL | {"bias": 50}),
    "start": (mg.grand_canonical(8, 1, 1, -1e-4), mg.simulate, USUAL | {"start": -5}),
    "field": (CANONICAL, mg.simulate, USUAL | {"field": 0.02, "bias": 1}),
    "own method": (SMALL_FEE, frozen, {"rng": 7}),
}

if __name__ == "__main__":
    # So that the methods have this module's name.
    from tests.releases.head_start_sweeps import KEPT, TOUCHED

    for game, method, settings in [*KEPT.values(), *TOUCHED.values()]:
        assert not mg.sweep([game], method, folder=FOLDER, workers=1, **settings).error.any()
