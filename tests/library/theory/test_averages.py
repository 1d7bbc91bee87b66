"""The routes to a menu's averages against each other, and derivatives against differences."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mgcore as mg
from mgcore.theory.numerics import MenuLaw, OptionLaw, any_options, averages, convolution
from tests.fixtures.support import GAMES

noises = st.floats(-1.3, 1.5).map(lambda power: 10.0**power)
slacks = st.floats(0.05, 1)
fees = st.floats(-1, 1)


def assert_routes_agree(game, noise, slack):
    """The game has one menu, for which `averages` takes a short route."""
    law = MenuLaw.of(game, game.menus[0], noise, slack)
    short, general = averages.table(game, noise, slack), any_options.table(law, game.K)
    assert_allclose(short[0, :3], general[0, :3], rtol=0, atol=1e-9)
    assert_allclose(short[1:, :2], general[1:, :2], rtol=1e-4, atol=1e-5)
    assert_allclose(averages.usage(law), convolution.usage(law), rtol=0, atol=1e-9)


@given(st.lists(fees, min_size=1, max_size=2), st.booleans(), noises, slacks)
@example([-1.0, 0.0], True, 1.0, 1.0)  # Owen's formula divides by zero here
def test_closed_forms_on_one_asset(epsilon, abstain, noise, slack):
    group = mg.Group(S=len(epsilon), epsilon=epsilon, abstain=abstain or len(epsilon) == 1)
    assert_routes_agree(mg.Game(1, group), [noise], [slack])


@given(fees, st.tuples(noises, noises), st.tuples(slacks, slacks))
def test_closed_forms_on_two_assets(epsilon, noise, slack):
    assert_routes_agree(mg.multi_asset([0.3, 1], [epsilon, 0]), noise, slack)


@given(st.integers(3, 12), fees, st.booleans(), noises, slacks)
def test_equal_options(S, epsilon, abstain, noise, slack):
    assert_routes_agree(mg.Game(1, mg.Group(1, S, epsilon, abstain)), [noise], [slack])


@pytest.mark.parametrize("noise", [0.05, 0.7, 10])
@pytest.mark.parametrize("name", ["continuous incentives", "three assets", "best of four"])
def test_derivatives_against_differences(name, noise):
    game, step = GAMES[name], 1e-4
    point = np.log([noise * np.linspace(1, 1.5, game.K), np.linspace(0.3, 0.6, game.K)]).ravel()

    def table(shift):
        return averages.table(game, *np.exp(point + shift).reshape(2, -1).tolist())[:, :2]

    changes = [table(probe)[0] - table(-probe)[0] for probe in step * np.eye(len(point))]
    assert_allclose(table(0)[1:], np.array(changes) / (2 * step), rtol=0, atol=1e-6)


@given(st.floats(-6, -1), st.sampled_from([1, 2, 4]))
def test_the_stored_rule_against_the_error_function(power, zoom):
    """These noises are small enough that no frequency is left out."""
    option, z = OptionLaw(0, 0.0, 10.0**power, 1.0), np.linspace(12, -9, 43)
    p = convolution.contour(zoom)[0]
    exact = option._by_error_function(z[:, None], p)
    units = option.noise ** np.arange(3)[:, None, None]
    assert_allclose(option.transforms(-z * option.noise, p) / units, exact / units, atol=1e-11)
