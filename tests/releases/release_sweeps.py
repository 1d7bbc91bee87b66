"""The sweeps that release 0.1.0 stored in sweep_release/. Never write that folder again.

It was made by running this file with that release of mgcore.
"""

from pathlib import Path

from scipy import stats

import mgcore as mg

FOLDER = Path(__file__).with_name("sweep_release")
CANONICAL, CROWDED = mg.canonical(1.0), mg.canonical(0.2)
GRAND = mg.grand_canonical(1.0, epsilon=[0.1, -0.05])
SPREAD = mg.grand_canonical(1.0, S=1, epsilon=stats.uniform(-0.3, 0.7))
ASSETS = mg.multi_asset([0.5, 1.0])
MIXTURE = mg.Game(1.5, [mg.Group(0.4, 3), mg.Group(0.4, 2, 0.1, abstain=True), mg.Group(0.2, 1)])
GAMES = [CANONICAL, GRAND, SPREAD, ASSETS, MIXTURE]
SHORT = {"N": 50, "samples": 2, "steps": 300, "burn_in": 300, "rng": 7}


def own_function(game, rng, scale):
    return {"scaled": scale * game.alpha, "parity": rng % 2}


# Today's library must give these same results.
KEPT = {
    "solve": ([*GAMES, CROWDED], mg.solve, {}),
    "batch": (
        [*GAMES, CANONICAL, (CROWDED, {"bias": 2.0}), (GRAND, {"rng": 11, "N": 40.0})],
        mg.simulate,
        SHORT,
    ),
    "online": (GAMES, mg.simulate, SHORT | {"dynamics": "online", "steps": 4000, "burn_in": 4000}),
    "ground state": (GAMES, mg.ground_state, {"N": 50, "samples": 2, "rng": 7}),
    "effective": ([CANONICAL, ASSETS], mg.effective_dynamics, {"steps": 8, "paths": 800, "rng": 7}),
}
OUTDATED = {
    "decision noise": ([CANONICAL], mg.simulate, SHORT | {"temperature": 0.5}),
    "without trade": ([mg.grand_canonical(3, n_p=0)], mg.simulate, SHORT),
    "greatest entropy": ([mg.canonical(0.1)], mg.ground_state, {"N": 50, "samples": 2, "rng": 7}),
}
UNSEEDED = ([CANONICAL], mg.simulate, SHORT | {"rng": None})
OWN = ([CANONICAL, GRAND], own_function, {"scale": 3, "rng": 7})

if __name__ == "__main__":
    for games, method, settings in [*KEPT.values(), *OUTDATED.values(), UNSEEDED, OWN]:
        assert not mg.sweep(games, method, folder=FOLDER, workers=1, **settings).error.any()
