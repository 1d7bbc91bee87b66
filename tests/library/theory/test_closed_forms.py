"""The paper's special cases against the general solver."""

from math import erfc, sqrt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mgcore as mg
from mgcore import closed_forms
from tests.fixtures.support import SEED, assert_within

loads = st.floats(-2, 2).map(lambda power: 10.0**power)


@given(loads, st.integers(2, 64))
def test_canonical_integrals(alpha, S):
    state = mg.solve(mg.canonical(alpha, S))
    y = sqrt(alpha / state.c)
    found = closed_forms.canonical_phi_1(y, S), closed_forms.canonical_phi_2(y, S)
    assert found == pytest.approx(state.phi[1:3], abs=1e-9)


@given(st.floats(0.01, 2), loads, st.floats(-0.5, 0.5))
def test_one_strategy(n_s, n_p, epsilon):
    game = mg.grand_canonical(n_s * 0.9, n_p, 1, epsilon)
    state, share = mg.solve(game), game.groups[0].share
    m, noise = game.alpha / (1 + state.chi), sqrt(game.alpha * state.H)
    found = closed_forms.one_strategy(m, noise, game.alpha * epsilon)
    assert (found.phi_out, found.phi_in) == pytest.approx(state.phi, abs=1e-8)
    assert 1 - share + share * found.c == pytest.approx(state.c, abs=1e-8)
    assert share * found.chi == pytest.approx(state.chi, rel=1e-7, abs=1e-8)


@given(loads, loads)
def test_two_strategies(n_s, n_p):
    game = mg.grand_canonical(n_s, n_p)
    state, y = mg.solve(game), closed_forms.two_strategy_y(n_s, n_p)
    J = closed_forms.J(y)
    assert pytest.approx(erfc(y / 2) ** 2 / 4, abs=1e-12) == J
    assert state.phi == pytest.approx([1 / 4, 1 / 2 + J, 1 / 4 - J], abs=1e-9)
    assert state.c == pytest.approx(game.alpha / y**2, abs=1e-9)
    assert state.load == pytest.approx(n_s * closed_forms.D(y), abs=1e-8)


@pytest.mark.parametrize("n_p", [0.1, 1, 10])
def test_the_corrected_critical_point(n_p):
    found = closed_forms.two_strategy_critical_n_s(n_p)
    assert found == pytest.approx(mg.critical_n_s(2, n_p), abs=1e-8)


def test_the_printed_equations_are_transcribed_as_printed():
    printed = closed_forms.printed_B(1), closed_forms.printed_D(1)
    assert printed == pytest.approx((0.27005, 0.25428), abs=5e-6)
    assert closed_forms.two_strategy_critical_n_s(printed=True) == pytest.approx(31.3, abs=0.05)


@pytest.mark.parametrize("y", [0.3, 1.0, 2.5])
def test_the_regions_against_sampling(y):
    x = np.random.default_rng(SEED).standard_normal((200_000, 2))
    f = mg.project(x, y, abstain=True)
    used, always = (f > 0).sum(axis=1), np.isclose(f.sum(axis=1), 1)
    region = np.select([used == 2, used == 1], [2 - always, 4 - always])
    terms = np.array([np.ones(len(x)), y * y * (f * f).sum(axis=1), y * (x * f).sum(axis=1)])
    for number, expected in closed_forms.regions(y).items():
        own = terms * (region == number)
        assert_within(own.mean(axis=1), own.std(axis=1) / sqrt(len(x)), expected)


@given(st.floats(0, 50))
def test_the_printed_equations_lack_the_third_region(y):
    parts, B, D = closed_forms.regions(y), closed_forms.B(y), closed_forms.D(y)
    assert np.sum(list(parts.values()), axis=0) == pytest.approx([3 / 4, B, D], abs=1e-12)
    printed = closed_forms.printed_B(y), closed_forms.printed_D(y)
    assert printed == pytest.approx((B - parts[3].B + parts[2].weight, D - parts[3].D), abs=1e-12)
