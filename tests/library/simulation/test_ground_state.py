"""The convex minimisation against the theory, and against general-purpose optimisers."""

import os
import pickle
import subprocess
import sys
import tracemalloc
from concurrent.futures import CancelledError
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import null_space
from scipy.optimize import linprog, minimize

import mgcore as mg
from mgcore.simulation import convex, ground
from mgcore.simulation.draw import Draw, Layout
from tests.fixtures.places import ROOT
from tests.fixtures.random_games import random_game, round_game
from tests.fixtures.support import GAMES, SEED, assert_matches_theory

pytestmark = pytest.mark.filterwarnings("ignore::mgcore.SetupWarning")

# Games with many minimisers, and their sizes. In the smallest, strategies repeat.
CROWDED = {
    "canonical": (mg.canonical(0.1), 40),
    "three strategies": (mg.canonical(0.25, 3), 24),
    "two patterns": (mg.canonical(0.2, 3), 10),
    "grand-canonical": (mg.grand_canonical(5), 30),
    "no producers": (mg.grand_canonical(1.5, 0), 6),
    "a reward": (mg.grand_canonical(8, 1, 2, -0.1), 27),
    "a fee on one strategy": (mg.grand_canonical(6, 1, 3, [0, 0.1, 0]), 28),
    "two assets": (mg.multi_asset([0.1, 0.15], weights=[3, 1]), 30),
    "one crowded asset": (mg.multi_asset([0.1, 3], S=2, trade="every"), 20),
}
SELECTIONS = [(0, 1), (3, 1), (1, 0), (-1, 0), (1, 1e-5)]


def extreme_game(seed, N):
    wild = round_game(seed) if seed % 3 == 0 else random_game(seed)
    groups = [replace(group, share=1 / len(wild.groups)) for group in wild.groups]
    return mg.Game(np.maximum(wild.alphas, 1.2 / N), groups, wild.weights)


class Minimisers:
    """The set {x ≥ 0: rows x = values} of a draw's minimisers, written out from one of them."""

    def __init__(self, game, N):
        self.game, self.N, layout = game, N, Layout.of(game, N)
        draw = Draw.of(layout, SEED, 0)
        self.menus = [menu for menu in game.menus if not menu.forced]
        columns, self.owner = ground._unknowns(layout)
        rows = [np.eye(self.owner.max() + 1)[self.owner].T]
        fees = np.append(draw.epsilon * layout.spread(np.multiply(layout.P, game.weights)), 0)
        for asset, own in enumerate(layout.spans):
            actions = np.zeros((layout.P[asset], layout.columns + 1))
            actions[:, own] = draw.actions(asset, np.arange(own.start, own.stop))
            rows.append(actions[:, columns])
        self.rows = np.vstack([*rows, fees[columns]])
        self.first = np.diff(self.owner, prepend=-1)
        self.values = self.rows @ self.selected(0, 1)

    def selected(self, bias, temperature):
        self.best = mg.ground_state(self.game, self.N, 1, SEED, bias=bias, temperature=temperature)
        parts = []
        for menu in self.menus:
            f = self.best.frequencies[0, self.best.group == menu.group][:, menu.columns]
            parts.append(np.column_stack([f, 1 - f.sum(axis=1)][: 1 + menu.abstain]))
        return np.concatenate(parts, axis=None)

    def most(self, reward):
        return -linprog(-reward, A_eq=self.rows, b_eq=self.values).fun


@pytest.mark.parametrize("name", GAMES)
def test_it_matches_the_theory(name):
    best = mg.ground_state(GAMES[name], 200, 16, SEED)
    assert best.unique and best.gap < 1e-9
    assert_matches_theory(best)


def test_it_matches_slsqp():
    N, game = 24, mg.grand_canonical(0.5, 0.25, 2, [0.1, -0.05])
    layout = Layout.of(game, N)
    actions = Draw.of(layout, SEED, 0).actions(0, np.arange(layout.columns))
    a, fixed = actions[:, layout.slots[0].ravel()], actions[:, layout.slots[1].ravel()].sum(axis=1)
    fees = game.alpha * np.tile([0.1, -0.05], 16)
    found = minimize(
        lambda f: np.square(a @ f + fixed).sum() / (2 * N) + fees @ f,
        np.zeros(32),
        bounds=[(0, 1)] * 32,
        constraints={"type": "ineq", "fun": lambda f: 1 - f.reshape(16, 2).sum(axis=1)},
        tol=1e-14,
    )
    assert_allclose(mg.ground_state(game, N, 1, SEED).frequencies.ravel(), found.x, atol=1e-5)


def test_past_the_transition_it_says_that_there_are_many():
    best = mg.ground_state(mg.canonical(0.1), 200, 3, SEED)
    assert not best.unique and best.H < 1e-15
    # All 200 agents are free, and each of the 20 patterns fixes one direction.
    assert best.flat_directions.tolist() == [180] * 3


@pytest.mark.parametrize("seed", [*range(100, 160), 311, 470, 782, 1276, 1279])
def test_extreme_games_are_certified(seed):
    game = extreme_game(seed, 12)
    bias, temperature = SELECTIONS[seed % len(SELECTIONS)]
    best = mg.ground_state(game, 12, 1, SEED, bias=bias, temperature=temperature)
    assert best.gap <= 1e-6 * max(np.multiply(best.game.alphas, game.weights))
    assert best.frequencies.min() >= 0 and np.isfinite(best.H).all()


def test_games_without_a_choice_or_without_a_market():
    assert mg.ground_state(mg.canonical(1, 1), 10, 1, SEED).phi.tolist() == [0, 1]
    assert mg.ground_state(mg.grand_canonical(1, 0, 2, 0.1), 20, 1, SEED).phi.tolist() == [1, 0, 0]
    assert mg.ground_state(mg.grand_canonical(0.5, 0, 1), 20, 1, SEED).phi.tolist() == [1, 0]


def test_workers_change_nothing():
    one, two = (mg.ground_state(GAMES["mixture"], 80, 4, 3, workers) for workers in (1, 2))
    assert_array_equal(one.frequencies, two.frequencies)


@pytest.mark.parametrize("name", CROWDED)
def test_it_uses_what_any_minimiser_uses_and_counts_their_dimension(name):
    every = Minimisers(*CROWDED[name])
    used = every.selected(0, 1) > 1e-14
    assert every.most(1.0 * ~used) < 1e-8
    assert every.best.flat_directions[0] == null_space(every.rows[:, used]).shape[1]


@pytest.mark.parametrize("name", CROWDED)
@pytest.mark.parametrize("ratio", [0, 1.5, -0.7])
def test_no_move_among_the_minimisers_gains_bias_and_entropy(name, ratio):
    every = Minimisers(*CROWDED[name])
    x = every.selected(2 * ratio, 2)
    assert_allclose(every.rows @ x, every.values, atol=1e-8)
    used = x > 1e-4  # the logarithm of a smaller frequency is not known well
    slopes = (ratio * every.first[used] - np.log(x[used])) @ null_space(every.rows[:, used])
    assert_allclose(slopes, 0, atol=1e-6)


@pytest.mark.parametrize("name", CROWDED)
@pytest.mark.parametrize("sign", [1, -1])
def test_without_a_temperature_it_solves_the_linear_programme(name, sign):
    every = Minimisers(*CROWDED[name])
    x = every.selected(sign, 0)
    assert_allclose(every.rows @ x, every.values, atol=1e-7)
    assert sign * every.first @ x == pytest.approx(every.most(sign * every.first), abs=1e-6)
    for temperature in (1e-8, 1e-300):  # ties are broken as a vanishing temperature breaks them
        assert_allclose(every.selected(sign, temperature), x, atol=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_a_degenerate_linear_programme_keeps_the_market_cancelled(seed):
    best = mg.ground_state(mg.Game(0.5, mg.Group(S=6)), 6, 20, seed, bias=1, temperature=0)
    assert best.gap < 3e-8


def test_the_two_routes_to_a_large_ratio_join_up():
    every = Minimisers(mg.canonical(0.25, 3), 200)
    below, above = (every.selected(convex.SHARP * k, 1) for k in (1, 1 + 1e-9))
    assert_allclose(below, above, atol=1e-7)


def test_with_a_temperature_a_tiny_frequency_counts_as_used():
    best = mg.ground_state(mg.canonical(0.1), 200, 2, SEED, bias=300)
    assert best.phi.tolist() == [0, 0, 1] and np.median(best.frequencies.min(axis=2)) < 1e-9


def test_neither_bias_nor_temperature_is_an_error_only_if_there_is_a_choice():
    with pytest.raises(ValueError, match="must not both be 0"):
        mg.ground_state(mg.canonical(0.1), 100, 1, SEED, temperature=0)
    plain, other = (mg.ground_state(mg.canonical(1), 100, 1, SEED, temperature=T) for T in (0, 1))
    assert_array_equal(plain.frequencies, other.frequencies)


def test_a_market_that_nobody_enters_is_exactly_empty():
    """No force holds these frequencies at 0, so they converge slowly."""
    best = mg.ground_state(mg.grand_canonical(0.8, 0), 200, 3, SEED)
    assert best.unique and not best.frequencies.any()


@pytest.mark.parametrize("name", GAMES)
def test_the_short_cut_finds_what_the_interior_point_method_finds(name, monkeypatch):
    monkeypatch.setattr(convex.tables, "SMALL", 0)
    with monkeypatch.context() as patch:
        patch.setattr(convex, "FEW_PATTERNS", np.inf)
        slow = mg.ground_state(GAMES[name], 280, 1, 0)
    monkeypatch.delattr(convex, "interior")
    quick = mg.ground_state(GAMES[name], 280, 1, 0)
    assert_allclose(quick.frequencies, slow.frequencies, atol=1e-8)
    assert_array_equal(quick.phi, slow.phi)


def fingerprints(count):
    cases = [*CROWDED.values(), (mg.canonical(0.3), 400), (mg.grand_canonical(0.9, 0), 100)]
    cases += [(extreme_game(seed, 12), 12) for seed in range(count)]
    found = [
        mg.ground_state(game, N, 1, SEED, bias=bias, temperature=temperature)
        for game, N in cases
        for bias, temperature in SELECTIONS
    ]
    return [(best.frequencies, best.flat_directions) for best in found]


@pytest.mark.wide
def test_any_blas_gives_the_same_state():
    count = 120
    program = (
        f"import pickle, sys, {__name__} as tests; "
        f"pickle.dump(tests.fingerprints({count}), sys.stdout.buffer)"
    )
    here = fingerprints(count)
    for kernel in ("Haswell", "Sandybridge"):
        printed = subprocess.check_output(
            [sys.executable, "-c", program],
            cwd=ROOT,
            env=os.environ | {"OPENBLAS_CORETYPE": kernel},
        )
        for (f, flat), (other, other_flat) in zip(here, pickle.loads(printed), strict=True):
            assert_allclose(other, f, rtol=0, atol=1e-6)
            assert_array_equal(other > 0, f > 0)
            assert other_flat == flat


@pytest.mark.parametrize(
    ("game", "N"),
    [
        (mg.canonical(1), 1200),
        (mg.canonical(0.05), 4000),
        (mg.canonical(60), 200),
        (mg.grand_canonical(0.7, 0, 1), 500),
        (mg.multi_asset([0.3, 2]), 500),
    ],
)
def test_the_memory_estimate_is_an_upper_bound_and_not_a_wild_one(game, N):
    mg.ground_state(game, 50, 1, 0)
    tracemalloc.start()
    mg.ground_state(game, N, 1, 0, bias=1, temperature=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < convex.working_memory(Layout.of(game, N)) < 5 * peak


@pytest.mark.wide
@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak of memory as Linux gives it")
def test_ten_thousand_agents_are_allowed_and_fit_in_two_gigabytes():
    script = (
        "import resource, mgcore as mg; mg.machine.free_memory = lambda: 1.8e9;"  # and Python
        "best = mg.ground_state(mg.canonical(1), 10_000, 1, 0);"
        "print(best.c, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"
    )
    c, kilobytes = map(float, subprocess.check_output([sys.executable, "-c", script]).split())
    assert kilobytes < 2e6
    assert c == pytest.approx(mg.solve(mg.canonical(1)).c, abs=0.015)  # a draw varies by 0.003


@pytest.mark.parametrize("alpha", [0.1, 1])
def test_it_reports_progress_and_stops_when_told(alpha):
    done = []

    def tick(fraction):
        done.append(fraction)
        if len(done) == 10:
            raise CancelledError

    with pytest.raises(CancelledError):
        ground._sample(Draw.of(Layout.of(mg.canonical(alpha), 300), SEED, 0), 0.0, tick)
    assert 0 < sum(done) < 1
