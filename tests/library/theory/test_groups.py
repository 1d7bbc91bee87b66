"""`phi` within one group, and a market with no producers."""

import numpy as np
import pytest

import mgcore as mg
from tests.fixtures.support import GAMES, SEED, assert_within

MIXED = [mg.Group(0.3, S=2), mg.Group(0.6, S=4, abstain=True), mg.Group(0.1, S=1)]


def assert_groups_add_up(state):
    game = state.game
    each = [state.phi_of(group) for group in game.choosing]
    shares = [game.groups[group].share for group in game.choosing]
    assert np.average(each, axis=0, weights=shares) == pytest.approx(state.phi, abs=1e-8)


@pytest.mark.parametrize("name", ["canonical", "mixture", "every asset"])
def test_the_groups_add_up_to_phi(name):
    assert_groups_add_up(mg.solve(GAMES[name]))


@pytest.mark.parametrize(("bias", "temperature"), [(1, 0), (1, 1), (-1, 0)])
def test_so_they_do_in_a_selected_state(bias, temperature):
    state = mg.selected_state(mg.Game(0.1, MIXED), bias, temperature)
    assert not state.ergodic and state.phi_of(2).tolist() == [0, 1, 0, 0, 0]  # the producers
    assert_groups_add_up(state)


@pytest.mark.parametrize("group", [0, 1])
def test_a_groups_phi_is_that_of_its_sampled_frequencies(group):
    state, size = mg.solve(mg.Game(2, MIXED)), 20_000
    used = np.count_nonzero(state.law(group).sample(size, SEED), axis=1)
    phi = state.phi_of(group)
    error = np.sqrt(phi * (1 - phi) / size)
    assert_within(np.bincount(used, minlength=5) / size, error, phi)


@pytest.mark.parametrize("group", [-1, 3, 0.5])
def test_a_group_must_exist(group):
    with pytest.raises(ValueError, match="group must"):
        mg.solve(mg.Game(2, MIXED)).phi_of(group)


@pytest.mark.parametrize("S", [1, 2, 3, 64])
def test_without_producers_the_transition_is_at_two_over_S(S):
    """Trade is then infinitesimal, so each strategy is used if its own pull is positive."""
    assert mg.critical_n_s(S, 0) == pytest.approx(2 / S, abs=1e-8)


def test_without_producers_a_reward_gives_the_canonical_game_and_a_fee_no_transition():
    assert mg.critical_n_s(2, 0, -0.1) == pytest.approx(1 / mg.critical_alpha(2), abs=1e-8)
    assert mg.critical_n_s(2, 0, 0.1) == mg.critical_n_s(1, 0, -0.1) == np.inf
