"""One game gives one answer, by every route."""

import inspect
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mgcore as mg
from tests.fixtures.any_game import games
from tests.fixtures.counting import counted
from tests.fixtures.rules import notebook, opposite

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@st.composite
def cases(draw):
    game, online = draw(games()), draw(st.booleans())
    histories = ["random"] + ["real"] * online + ["shared"] * (len(set(game.alphas)) == 1)
    starts = [{}, {"bias": 0.3}, {"bias": 1000}, {"start": np.linspace(-0.2, 0.37, game.width)}]
    records = st.sampled_from(["A", "price", "active", "volatility", "C", "gains", "wins"])
    return {
        "game": game,
        "rule": draw(st.sampled_from(["none", "none", *notebook()["RULES"]])),
        "seed": draw(st.integers(0, 99)),
        "cut": draw(st.integers(1, 11)),
        "workers": draw(st.sampled_from([1, 2])),
        "N": draw(st.integers(12, 70)),
        "dynamics": "online" if online else "batch",
        "payoff": draw(st.sampled_from(["linear", "sign"])),
        "history": draw(st.sampled_from(histories)),
        "temperature": draw(st.sampled_from([0.0, 0.0, 0.4, np.inf])),
        "field": draw(st.sampled_from([0.0, 0.0, 0.05])),
        "record": sorted(draw(st.sets(records, max_size=2))),
        "agents": draw(st.sampled_from([(), (1, 0)])),
        "changes": draw(st.sampled_from([["start"], ["strategies"], ["start", "strategies"]])),
        "own_tables": draw(st.booleans()),
        **draw(st.sampled_from(starts)),
    }


def check(case):
    cell = notebook()
    cell["check"](strategies=cell["twins"] if case.pop("own_tables") else None, **case)


@settings(max_examples=25)
@given(cases())
def test_every_route_gives_the_same_answer(case):
    check(case)


@pytest.mark.wide
@settings(max_examples=400)
@given(cases())
def test_every_route_in_many_more_games(case):
    check(case)


@pytest.mark.parametrize("changes", [["start"], ["start", "strategies"]])
@pytest.mark.parametrize("rule", ["none", "forgetting"])
def test_a_disturbed_run_in_a_field_is_a_new_run(rule, changes):
    game = mg.grand_canonical(8, 1, 1, 0.1)
    notebook()["check"](game, rule, 0, 5, changes=changes, N=45, field=0.05)


def test_the_browsers_cases_differ_and_need_no_cloudpickle(monkeypatch):
    monkeypatch.setitem(sys.modules, "cloudpickle", None)
    assert len(set(notebook()["a_few"]())) == 5


def altered(shape):
    start = np.zeros(shape)
    start.flat[start.size // 2] = 1
    return start


USUAL = {"N": 600, "dynamics": "online", "steps": 5, "burn_in": 0, "samples": 1, "rng": 0}
CHANGES = {
    "N": [601],
    "P": [30],
    "dynamics": ["batch"],
    "steps": [6],
    "burn_in": [1],
    "samples": [2],
    "rng": [1],
    "bias": [1e-11],
    "temperature": [0.1, [0.2]],
    "payoff": ["sign"],
    "history": ["real", "shared"],
    "record": ["wins", ["A"]],
    "agents": [[0], range(2)],
    "every": [2],
    "field": [0.1],
    "plain": [True],
    "g": [lambda U: U.argmin(axis=1), lambda U: U.argmax(axis=1)],
    "h": [lambda U: U.max(axis=2) > 0, lambda U: U.max(axis=2) >= 0],
    "update": [lambda U, change, used, k=k: k * U + change for k in (0.5, 0.6)],
    "strategies": [opposite, *(1 - 2 * a for a in (altered((600, 2, 60)), np.zeros((600, 2, 60))))],
    "start": [0.5, [1, 0], [0, 1], np.zeros((600, 2)), altered((600, 2))],
}


def test_changing_any_one_setting_changes_the_key(tmp_path):
    harmless = {"game", "workers", "progress"}
    assert CHANGES.keys() == inspect.signature(mg.simulate).parameters.keys() - harmless
    changes = [{}] + [{name: value} for name, values in CHANGES.items() for value in values]
    for expected in (1, 0):
        for change in changes:
            chosen = USUAL | change | ({"N": None} if "P" in change else {})
            table, computed = counted([mg.canonical(0.1)], folder=tmp_path, **chosen)
            assert (computed, table.error[0]) == (expected, ""), change
