"""A method's results change only together with its number in `mgcore.version.RESULTS`.

After raising a number, run this file as a script. It freezes the results of new versions only.
"""

import json
from pathlib import Path

import pytest
from release_sweeps import CANONICAL, CROWDED, GAMES, SHORT

import mgcore as mg
from mgcore.sweeps.points import METHODS
from mgcore.version import RESULTS

FROZEN = Path(__file__).with_name("frozen_results.json")
RULES = [
    {"bias": 1.5, "temperature": 0.3},
    {"field": 0.02},
    {"dynamics": "online"},
    {"dynamics": "online", "payoff": "sign", "history": "real"},
    {"steps": None, "burn_in": None, "bias": 0.1},
]
STARTS = [(CROWDED, {"bias": b, "temperature": T}) for b, T in ((0, 1), (1, 0), (2, 1))]
# The points, the settings that they share, and the method's accuracy.
CASES = {
    "solve": ([*GAMES, CROWDED], {}, 3e-8),
    "selected_state": (STARTS, {}, 2e-6),
    "effective_dynamics": ([*GAMES, *STARTS], {"steps": 8, "paths": 800, "rng": 7}, 1e-7),
    "simulate": ([*GAMES, *((CANONICAL, rules) for rules in RULES)], SHORT, 1e-12),
    "ground_state": ([*GAMES, *STARTS], {"N": 50, "samples": 2, "rng": 7}, 2e-6),
}


def results(name):
    games, settings, _ = CASES[name]
    table = mg.sweep(games, name, workers=1, **settings)
    assert not table.error.any()
    # The gap is a bound on an error, and may be anything below it.
    numbers = table.select_dtypes(["number", "bool"]).drop(columns="gap", errors="ignore")
    return numbers.astype(float).map(repr).agg(" ".join).to_dict()


def test_every_method_has_a_version_and_cases():
    assert RESULTS.keys() == METHODS.keys() == CASES.keys()


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", RESULTS)
def test_results_change_only_with_their_version(name):
    frozen = json.loads(FROZEN.read_text())
    assert f"{name} {RESULTS[name]}" in frozen, f"Run: python {__file__}"
    now, accuracy = results(name), CASES[name][2]
    for column, values in frozen[f"{name} {RESULTS[name]}"].items():
        before, after = (list(map(float, text.split())) for text in (values, now[column]))
        close = pytest.approx(before, rel=accuracy, abs=accuracy, nan_ok=True)
        assert after == close, f"{column} has changed. If that is meant, raise RESULTS[{name!r}]."


if __name__ == "__main__":
    frozen = json.loads(FROZEN.read_text())
    for name, number in RESULTS.items():
        frozen.setdefault(f"{name} {number}", results(name))
    FROZEN.write_text(json.dumps(frozen, indent=1) + "\n")
