"""The laws of the frequencies: each sums to 1, and matches samples of the projection."""

from functools import cache
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mgcore as mg
from tests.fixtures.support import GAMES, SEED, assert_within

CASES = GAMES | {
    "past the transition": mg.grand_canonical(6, 1, 3),
    "past the transition, rewarded": mg.grand_canonical(6, 1, 2, -0.1),
    "large alpha": mg.canonical(300, 3),
    "small alpha": mg.canonical(0.002, 3),
}
SIZE = 200_000
NODES, WEIGHTS = np.polynomial.legendre.leggauss(24)
UNIT, UNIT_WEIGHTS = (NODES + 1) / 2, WEIGHTS / 2
each_case = pytest.mark.parametrize("name", CASES)


@cache
def solved(name):
    game = CASES[name]
    group = game.choosing[-1]
    state = mg.solve(game)
    law = state.law(group)
    assets = np.array([option.asset for option in game.options(group)])
    return state, law, law.sample(SIZE, SEED), assets


def assert_chance(events, expected):
    assert 0 <= expected <= 1
    assert_within(events.mean(), np.sqrt(expected * (1 - expected) / SIZE), expected, 5 / SIZE)


def assert_unit_law(law, values, pieces=1):
    assert_chance(values < 1e-12, law.at_zero)
    assert_chance(values > 1 - 1e-12, law.at_one)
    for x in (0.0, 0.2, 0.5, 0.9):
        assert_chance(values <= x + 1e-12, law.cdf(x))
    points = (np.arange(pieces)[:, None] + UNIT) / pieces
    inside = (law.pdf(points) @ UNIT_WEIGHTS).mean()
    assert law.at_zero + inside + law.at_one == pytest.approx(1, abs=1e-7)
    assert law.cdf([-1, 1, 2]).tolist() == [0, 1, 1]
    assert np.isfinite(law.pdf([0, 1])).all()


@each_case
def test_subsets_of_options(name):
    state, law, f, _ = solved(name)
    phi = np.zeros(f.shape[1] + 1)
    for members in product([False, True], repeat=f.shape[1]):
        chance = law.subset_probability(np.flatnonzero(members))
        assert_chance(((f > 0) == members).all(axis=1), chance)
        phi[sum(members)] += chance
    assert phi.sum() == pytest.approx(1, abs=1e-8)
    if len(state.game.choosing) == 1:
        assert_allclose(phi, state.phi, atol=1e-8)


@each_case
def test_subsets_of_assets(name):
    state, law, f, assets = solved(name)
    traded, total = (f > 0) @ (assets[:, None] == np.arange(state.game.K)), 0
    for members in product([False, True], repeat=state.game.K):
        total += (chance := law.asset_probability(np.flatnonzero(members)))
        assert_chance((traded == members).all(axis=1), chance)
    assert total == pytest.approx(1, abs=1e-8)


@each_case
def test_marginal(name):
    _, law, f, _ = solved(name)
    assert_unit_law(law.marginal(f.shape[1] - 1), f[:, -1], 3 if name == "large alpha" else 1)


@each_case
def test_idle_time(name):
    _, law, f, assets = solved(name)
    if name == "every asset":
        assert_unit_law(law.idle_time(1), 1 - f[:, assets == 1].sum(axis=1))
    else:
        assert_unit_law(law.idle_time(), 1 - f.sum(axis=1))


@pytest.mark.parametrize("name", ["grand-canonical", "continuous incentives", "two assets"])
def test_the_joint_density_integrates_to_the_subsets(name):
    state, law, _, _ = solved(name)
    low = 0 if state.game.groups[0].abstain else -4
    u = (low + (4 - low) * (np.arange(8)[:, None] + UNIT) / 8).ravel()
    du = np.tile(UNIT_WEIGHTS, 8) * (4 - low) / 8
    edge = np.column_stack([UNIT, 1 - UNIT])
    triangle = UNIT[:, None, None] * edge
    both = du @ law.density(u[:, None], edge) @ UNIT_WEIGHTS
    both += (UNIT * UNIT_WEIGHTS) @ law.density(0, triangle) @ UNIT_WEIGHTS
    first = du @ law.density(u, [1, 0]) + law.density(0, np.outer(UNIT, [1, 0])) @ UNIT_WEIGHTS
    expected = [law.subset_probability(options) for options in ([0, 1], [0], [])]
    assert_allclose([both, first, law.density(0, [0, 0])], expected, atol=1e-8)
    assert law.density(0.1, [0.7, 0.7]) == law.density(0.1, [0.2, 0.2]) == 0


def test_a_producer_always_trades():
    law = mg.solve(GAMES["grand-canonical"]).law(1)
    assert (law.marginal().at_one, law.idle_time().at_zero) == (1, 1)
    assert law.subset_probability([0]) == pytest.approx(1, abs=1e-9)
