"""The effective agent against finite games, the stationary theory, and its exact first step."""

from math import erfc, exp, pi, sqrt

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mgcore as mg
from tests.fixtures.support import GAMES, SEED, assert_within, quick_and_wide

BOTH_PHASES = {
    "canonical, ergodic": mg.canonical(1.0),
    "canonical, not ergodic": mg.canonical(0.2),
    "grand-canonical, ergodic": mg.grand_canonical(1.0),
    "grand-canonical, not ergodic": mg.grand_canonical(4.0),
    "two assets, ergodic": mg.multi_asset([0.3, 1.0]),
    "two assets, not ergodic": mg.multi_asset([0.1, 0.15]),
}


def compare(game, **options):
    """Errors are about 0.003 in C, and 1.3% or 0.0001 in the volatility, whichever is more."""
    theory = mg.effective_dynamics(game, 20, 300_000, rng=SEED, **options)
    series = {"burn_in": 0, "steps": 20, "record": ["C", "volatility"]}
    run = mg.simulate(game, 4000, samples=64, rng=SEED + 1, **series, **options)
    assert_allclose(theory.C, run.C, atol=0.03)
    assert_allclose(theory.volatility, run.volatility_series, rtol=0.07, atol=1e-3)


@pytest.mark.parametrize("bias", quick_and_wide([0.0, 1.0], [1.0]))
@pytest.mark.parametrize("name", quick_and_wide(BOTH_PHASES, list(BOTH_PHASES)[1::2]))
def test_the_first_steps_match_batch_games(name, bias):
    assert mg.solve(BOTH_PHASES[name]).ergodic == ("not" not in name)
    compare(BOTH_PHASES[name], bias=bias)


@pytest.mark.parametrize(
    "name",
    quick_and_wide(["mixture", "continuous incentives", "every asset"], ["continuous incentives"]),
)
def test_general_games_with_decision_noise(name):
    compare(GAMES[name], bias=0.5, temperature=0.3)


def test_the_first_step_is_known_exactly():
    alpha = 0.7
    path = mg.effective_dynamics(mg.canonical(alpha), 2, 200_000, rng=SEED)
    assert (path.C[0, 0], path.volatility[0]) == pytest.approx((1, 1))
    assert_within(path.C[1, 0], path.C_err[1, 0], erfc(sqrt(alpha) / 2) / 2, 0.002)
    assert_within(path.G[1, 0], path.G_err[1, 0], exp(-alpha / 4) / sqrt(pi * alpha), 0.005)


@pytest.mark.parametrize("name", ["canonical", "grand-canonical", "two assets, on-line weights"])
def test_it_approaches_the_stationary_state(name):
    path, state = mg.effective_dynamics(GAMES[name], 120, 24_000, rng=SEED), mg.solve(GAMES[name])
    # What is left of the start after 60 steps: 0.003 in c, and 3% in χ.
    assert_within(path.c, path.c_err, state.c, 0.003)
    assert_within(path.chi, path.chi_err, state.chi, 0.03 * state.chi)
    assert_within(
        path.G[..., -20:, :].sum(axis=-1).mean(axis=-1), path.chi_err, state.chi, 0.05 * state.chi
    )
    assert not np.triu(path.G).any() and path.settled


def test_singular_covariances():
    frozen = mg.effective_dynamics(mg.canonical(0.5), 30, 8000, bias=1e6, rng=SEED)
    assert_allclose([frozen.C, frozen.G + 1], 1)
    assert_allclose(frozen.volatility, 1)
    assert frozen.G_err[-1, 0] > 0.9  # the noise is the same at all times: it probes only a sum
    cycling = mg.effective_dynamics(mg.canonical(0.02), 80, 40_000, rng=SEED)
    assert cycling.C[-1, -3] > 0.8 and cycling.C[-1, -2] < 0.2
    assert all(np.isfinite(x).all() for x in (cycling.G, cycling.G_err, cycling.volatility))
    empty = mg.effective_dynamics(mg.grand_canonical(1, 0), 5, 800, rng=SEED)
    assert not empty.C.any() and empty.chi == 0


def test_workers_change_nothing():
    one, two = (mg.effective_dynamics(GAMES["mixture"], 15, 2000, rng=3, workers=w) for w in (1, 2))
    assert_array_equal(one.G, two.G)
