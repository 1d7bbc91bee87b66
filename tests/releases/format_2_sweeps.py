"""The sweeps that release 0.2.0 stored in sweep_format_2/. Never write that folder again.

It was made by running this file with that release of mgcore. The same release, with a comment
added to one of its files, then ran it with the argument "edited".
"""

import sys
from pathlib import Path

from scipy import stats

import mgcore as mg
from tests.releases.release_sweeps import (
    ASSETS,
    CANONICAL,
    CROWDED,
    GRAND,
    SHORT,
    SPREAD,
    own_function,
)

FOLDER = Path(__file__).with_name("sweep_format_2")


def tailed(tail):
    """A game whose incentives have 0.3% of their weight in a bin that ends at `tail`."""
    edges = [tail, -0.2, 0.2]
    law = stats.rv_histogram(([0.003, 0.997], edges), density=False)
    return mg.grand_canonical(1.0, S=1, epsilon=law)


def worst(scores):
    return scores.argmin(axis=1)


NOISY = (CANONICAL, {"temperature": 0.5})
KEPT = {
    "solve": ([CANONICAL, CROWDED, SPREAD, ASSETS], mg.solve, {}),
    "selected": ([CROWDED], mg.selected_state, {"bias": 2, "temperature": 1}),
    "batch": ([GRAND, SPREAD, NOISY, (CANONICAL, {"field": 0.3})], mg.simulate, SHORT),
    "classic": ([CANONICAL], mg.simulate, SHORT | {"dynamics": "online", "payoff": "sign"}),
    "ground state": ([GRAND, CROWDED], mg.ground_state, {"N": 50, "samples": 2, "rng": 7}),
    "effective": ([CANONICAL], mg.effective_dynamics, {"steps": 8, "paths": 800, "rng": 7}),
    "named": ([GRAND], mg.solve, {"code_version": "a"}),
}
PASSED_OVER = {
    "distribution of incentives": ([tailed(-5.0)], mg.solve, {}),
    "your own code": ([CANONICAL], own_function, {"scale": 3, "rng": 7}),
    "own code": ([CANONICAL], mg.simulate, SHORT | {"g": worst}),
}
# The first game was stored by both copies of the library, and the second by the edited one alone.
EDITED = ([CANONICAL, mg.canonical(3.0)], mg.solve, {})
# Stored apart, in sweep_format_2_transition/. That release gave one of its assets no trade.
AT_TRANSITION = mg.multi_asset([0.10017486196304497, 0.25], weights=[4, 1])

if __name__ == "__main__":
    sweeps = [EDITED] if sys.argv[1:] == ["edited"] else [*KEPT.values(), *PASSED_OVER.values()]
    for games, method, settings in sweeps:
        assert not mg.sweep(games, method, folder=FOLDER, workers=1, **settings).error.any()
