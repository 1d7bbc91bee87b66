"""The results that releases pickled in pickles/. Never write those files again.

Each was made by running this file with that release of mgcore.
"""

import pickle
from pathlib import Path

import numpy as np

import mgcore as mg

FOLDER = Path(__file__).with_name("pickles")


class Uniform:
    """A law of incentives whose pickle does not depend on SciPy's version."""

    def ppf(self, level):
        return 0.4 * np.asarray(level) - 0.1

    def pdf(self, x):
        return (np.abs(x - 0.1) <= 0.2) / 0.4

    def cdf(self, x):
        return np.clip((x + 0.1) / 0.4, 0, 1)


def results():
    spread, crowded = mg.grand_canonical(1, 1, 1, Uniform()), mg.canonical(0.2)
    return {
        "state": mg.solve(mg.multi_asset([0.5, 1.0], S=2)),
        "spread": mg.solve(spread),
        "selected": mg.selected_state(crowded, bias=1),
        "soft": mg.selected_state(crowded, bias=1, temperature=1),
        "run": mg.simulate(spread, 20, "online", 50, 10, 2, rng=7, record="A"),
        "ground state": mg.ground_state(mg.canonical(1), 20, 2, rng=7),
        "dynamics": mg.effective_dynamics(mg.canonical(1), 4, 80, rng=7),
    }


if __name__ == "__main__":
    # So that the law is pickled under this module's name.
    from tests.releases import released_pickles

    FOLDER.mkdir(exist_ok=True)
    (FOLDER / f"{mg.__version__}.pickle").write_bytes(pickle.dumps(released_pickles.results()))
