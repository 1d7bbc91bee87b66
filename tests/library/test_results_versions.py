"""A method's results change only together with its number in `mgcore.version.RESULTS`.

After raising a number, run this file with `python -m`. It freezes the results of new versions only.
"""

import json
from pathlib import Path

import pytest

import mgcore as mg
from mgcore.sweeps.points import METHODS
from mgcore.version import RESULTS
from tests.fixtures.rules import Forgetful, opposite
from tests.releases.release_sweeps import ASSETS, CANONICAL, CROWDED, GAMES, SHORT

FROZEN = Path(__file__).with_name("frozen_results.json")
RULES = [
    {"bias": 1.5, "temperature": 0.3},
    {"field": 0.02},
    {"dynamics": "online"},
    {"dynamics": "online", "payoff": "sign", "history": "real"},
    {"steps": None, "burn_in": None, "bias": 0.1},
]
HOOKS = [
    (CANONICAL, {"start": [0.25, 0]}),
    (CANONICAL, {"strategies": opposite}),
    (CANONICAL, {"update": lambda scores, change, used: scores / 2 + change - used / 8}),
    (CANONICAL, {"g": lambda scores, rng: (scores + rng.random(scores.shape)).argmax(axis=1)}),
    (CANONICAL, {"g": mg.fresh(Forgetful, 20)}),
    (ASSETS, {"h": lambda scores: scores.max(axis=2) >= 0}),
    (mg.multi_asset([1, 1]), {"dynamics": "online", "history": "shared"}),
]
STARTS = [(CROWDED, {"bias": b, "temperature": T}) for b, T in ((0, 1), (1, 0), (2, 1))]
# The points, the settings that they share, and the method's accuracy.
CASES = {
    "solve": ([*GAMES, CROWDED], {}, 3e-8),
    "selected_state": (STARTS, {}, 2e-6),
    "effective_dynamics": ([*GAMES, *STARTS], {"steps": 8, "paths": 800, "rng": 7}, 1e-7),
    "simulate": ([*GAMES, *((CANONICAL, rules) for rules in RULES)], SHORT, 1e-12),
    "ground_state": ([*GAMES, *STARTS], {"N": 50, "samples": 2, "rng": 7}, 2e-6),
    "simulate, hooks": (HOOKS, SHORT, 1e-12),
    "ground_state, hooks": (HOOKS[1:2], {"N": 50, "samples": 2, "rng": 7}, 2e-6),
}


def version(case):
    return f"{case} {RESULTS[case.split(',')[0]]}"


def results(name):
    games, settings, _ = CASES[name]
    table = mg.sweep(games, name.split(",")[0], workers=1, **settings)
    assert not table.error.any()
    # The gap is a bound on an error, and may be anything below it.
    numbers = table.select_dtypes(["number", "bool"]).drop(columns="gap", errors="ignore")
    return numbers.astype(float).map(repr).agg(" ".join).to_dict()


def test_every_method_has_a_version_and_cases():
    assert RESULTS.keys() == METHODS.keys() <= CASES.keys()


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", CASES)
def test_results_change_only_with_their_version(name):
    frozen = json.loads(FROZEN.read_text())
    assert version(name) in frozen, f"Run: python -m {__name__}"
    now, accuracy = results(name), CASES[name][2]
    for column, values in frozen[version(name)].items():
        before, after = (list(map(float, text.split())) for text in (values, now[column]))
        close = pytest.approx(before, rel=accuracy, abs=accuracy, nan_ok=True)
        assert after == close, (
            f"{column} has changed. If that is meant, raise its number in RESULTS."
        )


if __name__ == "__main__":
    frozen = json.loads(FROZEN.read_text())
    for name in CASES:
        frozen.setdefault(version(name), results(name))
    FROZEN.write_text(json.dumps(frozen, indent=1) + "\n")
