"""The convex minimisation against the theory, and against a general-purpose optimiser."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from random_games import random_game
from scipy.optimize import minimize
from support import GAMES, SEED, assert_matches_theory

import mgcore as mg
from mgcore.simulation.draw import Draw, Layout


@pytest.mark.parametrize("name", GAMES)
def test_it_matches_the_theory(name):
    best = mg.ground_state(GAMES[name], 200, 16, SEED)
    assert best.unique and best.gap < 1e-9
    assert_matches_theory(best)


def test_it_matches_slsqp():
    N, game = 24, mg.grand_canonical(0.5, 0.25, 2, [0.1, -0.05])
    layout = Layout.of(game, N)
    actions = Draw.of(layout, SEED, 0).actions(0)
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
    wild, N = random_game(seed), 12
    groups = [replace(group, share=1 / len(wild.groups)) for group in wild.groups]
    game = mg.Game(np.maximum(wild.alphas, 0.1), groups, wild.weights)
    best = mg.ground_state(game, N, 1, SEED)
    assert best.gap <= 1e-6 * max(np.multiply(best.game.alphas, game.weights))
    assert best.frequencies.min() >= 0 and np.isfinite(best.H).all()


def test_games_without_a_choice_or_without_a_market():
    assert mg.ground_state(mg.canonical(1, 1), 10, 1, SEED).phi.tolist() == [0, 1]
    assert mg.ground_state(mg.grand_canonical(1, 0, 2, 0.1), 20, 1, SEED).phi.tolist() == [1, 0, 0]
    assert mg.ground_state(mg.grand_canonical(0.5, 0, 1), 20, 1, SEED).phi.tolist() == [1, 0]


def test_workers_change_nothing():
    one, two = (mg.ground_state(GAMES["mixture"], 80, 4, 3, workers) for workers in (1, 2))
    assert_array_equal(one.frequencies, two.frequencies)
