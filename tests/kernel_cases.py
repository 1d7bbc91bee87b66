"""Seeded games that reach every compiled kernel. A browser runs this very file."""

import hashlib
import warnings
from itertools import product

import numpy as np
from scipy import stats

import mgcore as mg

# Uniform incentives need no special function, so they too are the same on any machine.
FEES = stats.uniform(-0.2, 0.5)
GAMES = {
    "canonical": (mg.canonical(0.5), 90),
    "many patterns": (mg.canonical(1.0, 3), 300),
    "one fee": (mg.grand_canonical(2, 1, 1, 0.1), 150),
    "unequal fees": (mg.grand_canonical(1, 1, 3, [0.2, -0.1, 0.0]), 140),
    "personal fees": (mg.grand_canonical(1, 0.5, 2, FEES), 200),
    "assets": (mg.multi_asset([0.3, 1.5], S=2, abstain=True, producers=0.3), 100),
}


def twins(tables, rng):
    """The first two agents hold the same strategies."""
    tables[0][0][1] = tables[0][0][0]


RULES = [
    {"dynamics": "batch"},
    {"dynamics": "batch", "payoff": "sign", "bias": 0.3},
    {"dynamics": "online"},
    {"dynamics": "online", "start": 0.37, "strategies": twins},
    {"dynamics": "online", "payoff": "sign", "history": "real"},
]


def digests(plain=False):
    """A digest of each run's exact results, by a description of the run."""
    found = {}
    for (name, (game, N)), rules, temperature in product(GAMES.items(), RULES, (0.0, 0.4)):
        with warnings.catch_warnings(action="ignore", category=mg.UnsettledWarning):
            run = mg.simulate(
                game, N, steps=150, burn_in=10, samples=1, temperature=temperature, rng=3,
                record="A", plain=plain, progress=False, **rules,
            )  # fmt: skip
        assets = run.A if game.K > 1 else [run.A]
        numbers = np.concatenate(
            [np.ravel(x) for x in (run.frequencies, run.final_scores, run.gain, *assets)]
        )
        text = (numbers + 0.0).tobytes() + str(run.advice).encode()
        case = f"{name}, rules {RULES.index(rules)}, T = {temperature}"
        found[case] = hashlib.sha256(text).hexdigest()[:16]
    return found
