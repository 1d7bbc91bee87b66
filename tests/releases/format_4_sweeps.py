"""The sweeps that release 0.4.0 stored in sweep_format_4/. Never write that folder again.

It was made by running this file with that release of mgcore, on Python 3.11.
"""

from pathlib import Path

import mgcore as mg
from tests.releases.release_sweeps import ASSETS, CANONICAL, CROWDED, GRAND, SHORT, SPREAD

FOLDER = Path(__file__).with_name("sweep_format_4")


def fading(rate):
    return lambda scores, change, used: rate * scores + change


KEPT = {
    "solve": ([CANONICAL, CROWDED, ASSETS], mg.solve, {}),
    "batch": ([GRAND, SPREAD, CANONICAL, CANONICAL], mg.simulate, SHORT),
    "ground state": ([CANONICAL], mg.ground_state, {"N": 50, "samples": 2, "rng": 7}),
    "selected": ([CROWDED], mg.selected_state, {"bias": 1}),
    "effective": ([CANONICAL], mg.effective_dynamics, {"steps": 8, "paths": 800, "rng": 7}),
}
UNSEEDED = ([CANONICAL], mg.simulate, SHORT | {"rng": None})
# What the user's code computed is reused only by the Python that stored it.
OWN_KEPT = ([(CANONICAL, {"update": fading(rate)}) for rate in (0.5, 0.9)], mg.simulate, SHORT)
# The second takes the place of the first.
REDONE = [([GRAND], mg.solve, {"code_version": name}) for name in ("old", "new")]

if __name__ == "__main__":
    for games, method, settings in [*KEPT.values(), UNSEEDED, OWN_KEPT, *REDONE]:
        assert not mg.sweep(games, method, folder=FOLDER, workers=1, **settings).error.any()
