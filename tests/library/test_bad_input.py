"""Every public function names the argument that is wrong, and refuses what cannot fit."""

import dataclasses
import pickle
import tracemalloc

import numpy as np
import pytest
from scipy import stats

import mgcore as mg

GAME = mg.canonical(1.0)
LAW = mg.solve(mg.grand_canonical(1.0)).law()
SAMPLING = {"rng": [-1, 0.5], "workers": [0], "progress": []}
START = {"bias": [np.inf], "temperature": [-1]}

# A function, good arguments, and for each argument some values of the right type that are wrong.
CALLS = [
    (mg.canonical, {"alpha": 1}, {"alpha": [0, -1, np.nan, np.inf], "S": [0, 65, 2.5]}),
    (
        mg.grand_canonical,
        {"n_s": 1},
        {"n_s": [0, 1e9], "n_p": [-1, 1e-9], "S": [0], "epsilon": [np.nan, [1, 2, 3], []]},
    ),
    (
        mg.multi_asset,
        {"alphas": [1, 2]},
        {
            "alphas": [[], [1] * 9, [1, -1]],
            "epsilon": [[1, 2, 3]],
            "weights": [[1], [1, 0]],
            "S": [33],
            "abstain": [],
            "trade": ["all"],
            "producers": [1],
        },
    ),
    (mg.Group, {}, {"share": [0, 2], "assets": [[0, 0], [-1]], "epsilon": [stats.norm(0, -1)]}),
    (mg.Game, {"alphas": 1, "groups": mg.Group()}, {"groups": [[], [mg.Group(0.5)]]}),
    (mg.solve, {"game": GAME}, {"game": []}),
    (mg.critical_alpha, {}, {"S": [0, 65]}),
    (mg.critical_n_s, {}, {"S": [1.5], "n_p": [-1, 1e-9], "epsilon": [np.nan]}),
    (
        mg.critical_point,
        {"family": mg.canonical, "low": 0.1, "high": 1},
        {"family": [], "low": [0.5], "high": [0.05]},
    ),
    (mg.project, {"x": [1, 2]}, {"x": [[np.nan]], "stiffness": [0, [1, 2, 3]], "abstain": []}),
    (
        mg.simulate,
        {"game": GAME, "N": 10},
        {
            "game": [],
            "N": [0, 10.5, np.nan],
            "dynamics": ["on-line"],
            "steps": [0],
            "burn_in": [-1],
            "samples": [0],
            "record": ["B"],
            "agents": [[10]],
            "every": [0],
            "field": [-1],
            "plain": [],
            "g": [],
            "h": [],
            "update": [],
            "start": [np.nan, np.inf, [1, 2, 3], np.zeros((3, 10, 2))],
            "strategies": [
                np.ones((10, 2, 9)),
                np.zeros((10, 2, 10)),
                np.full((10, 2, 10), np.nan),
            ],
        }
        | START
        | SAMPLING,
    ),
    (mg.ground_state, {"game": GAME, "N": 10}, {"game": [], "N": [0], "samples": [0]} | SAMPLING),
    (
        mg.effective_dynamics,
        {"game": GAME, "steps": 2},
        {"game": [], "steps": [0], "paths": [10]} | START | SAMPLING,
    ),
    (
        mg.sweep,
        {"games": [GAME], "method": mg.solve},
        {"games": [], "method": ["guess"], "folder": [__file__], "executor": []} | SAMPLING,
    ),
    (mg.read_sweep, {}, {"folder": ["no such folder"]}),
    (mg.stored, {}, {"name": ["../secret"]}),
    (mg.solve(GAME).law, {}, {"group": [1]}),
    (LAW.subset_probability, {}, {"options": [[2], [0, 0]]}),
    (LAW.asset_probability, {}, {"assets": [[1]]}),
    (LAW.marginal, {}, {"option": [2]}),
    (LAW.idle_time, {}, {"asset": [1]}),
    (LAW.density, {"u": 0, "f": [0, 1]}, {"u": [np.nan], "f": [[1]]}),
    (LAW.sample, {"size": 1}, {"size": [0], "rng": [-1]}),
    (mg.closed_forms.B, {}, {"y": [-1]}),
    (mg.closed_forms.two_strategy_y, {"n_s": 1}, {"n_s": [0], "n_p": [0], "printed": []}),
]
CASES = [
    pytest.param(function, good | {name: value}, name, error, id=f"{function.__name__} {name} {i}")
    for function, good, wrong in CALLS
    for name, values in wrong.items()
    for i, (value, error) in enumerate([*((v, ValueError) for v in values), (object(), TypeError)])
]


@pytest.mark.parametrize(("function", "arguments", "name", "error"), CASES)
def test_a_bad_argument_is_named(function, arguments, name, error):
    with pytest.raises(error, match=rf"\b{name}\b"):
        function(**arguments)


def test_the_message_gives_the_value_and_the_range():
    with pytest.raises(ValueError, match="S must be a whole number from 1 to 64, got 70"):
        mg.canonical(1, 70)
    with pytest.raises(TypeError, match="got True"):
        mg.canonical(True)
    with pytest.raises(ValueError, match="as N = 1000 or more does, got 10"):
        mg.simulate(mg.canonical(0.001), 10)
    with pytest.raises(TypeError, match="give each value a Group"):
        mg.grand_canonical(1, epsilon=stats.bernoulli(0.5))
    with pytest.raises(TypeError, match=r"settings do not fit.*'N'"):
        mg.sweep([GAME], mg.simulate)


def test_numpy_scalars_and_whole_floats_are_ordinary():
    assert mg.canonical(np.float32(1), np.float64(2)) == mg.canonical(np.array(1), 2.0) == GAME
    assert mg.simulate(GAME, 5e1, steps=np.int16(2000), samples=2.0, rng=np.int64(0)).N == 50


@pytest.mark.parametrize(
    "job",
    [
        lambda: mg.simulate(GAME, 1e8),
        lambda: mg.simulate(GAME, 1e12, "online"),
        lambda: mg.simulate(GAME, 1000, samples=1e9),
        lambda: mg.simulate(GAME, 1000, "online", record="C"),
        lambda: mg.ground_state(GAME, 1e6),
        lambda: mg.effective_dynamics(GAME, 1000, 1e10),
        lambda: LAW.sample(1e13),
    ],
)
def test_an_impossible_size_is_refused_before_any_allocation(job):
    mg.simulate, mg.ground_state  # noqa: B018  load them before measuring
    tracemalloc.start()
    with pytest.raises(mg.TooLargeError, match=r"would need about [\d,.]+ GB"):
        job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e7


def test_games_and_results_are_frozen_and_portable():
    state = mg.solve(GAME)
    for frozen, name in ((GAME, "alphas"), (state, "c")):
        with pytest.raises(dataclasses.FrozenInstanceError):
            setattr(frozen, name, 0)
    with pytest.raises(ValueError, match="read-only"):
        state.phi[0] = 1
    assert pickle.loads(pickle.dumps(state)).summary() == state.summary()
    assert len({GAME, mg.canonical(1)}) == 1
