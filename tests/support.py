"""One ergodic game of each kind, and the statistical comparison that the tests share."""

import os

import numpy as np
import pytest
from scipy import stats

import mgcore as mg

# Statistical tests must pass on any seed: try MGCORE_TEST_SEED=1 pytest.
SEED = int(os.environ.get("MGCORE_TEST_SEED", 0))

GAMES = {
    "canonical": mg.canonical(1.0),
    "canonical, S = 4": mg.canonical(3.0, 4),
    "grand-canonical, S = 1": mg.grand_canonical(1.5, 1.0, 1, -0.1),
    "grand-canonical": mg.grand_canonical(1.0, 1.0, 2, 0.13),
    "unequal incentives": mg.grand_canonical(0.8, 0.5, 3, [0.2, -0.1, 0.0]),
    "continuous incentives": mg.grand_canonical(1.0, 1.0, 2, stats.uniform(-0.3, 0.7)),
    "mixture": mg.Game(
        1.5, [mg.Group(0.4, 3), mg.Group(0.4, 2, [0.1, -0.2], abstain=True), mg.Group(0.2, 1)]
    ),
    "two assets": mg.multi_asset([0.3, 1.0]),
    "two assets, on-line weights": mg.multi_asset([0.3, 1.0], weights=[1 / 0.3, 1]),
    "three assets": mg.multi_asset([0.5, 1.0, 0.8], [0.0, -0.1, 0.1]),
    "best of four": mg.multi_asset([0.8, 1.2], 0.05, S=2, abstain=True, producers=0.3),
    "every asset": mg.multi_asset(
        [0.8, 1.5], [0, 0.1], S=2, abstain=True, trade="every", producers=0.4
    ),
}


def quick_and_wide(cases, quick):
    """Parameters of a test. `make test` runs the `quick` ones, and `make test-wide` the others."""
    assert set(quick) <= set(cases)
    return [c if c in quick else pytest.param(c, marks=pytest.mark.wide) for c in cases]


def assert_within(measured, error, expected, bias=0.0, sigmas=5):
    """Within `sigmas` standard errors, plus a stated `bias` such as a finite size."""
    gap = np.abs(np.asarray(measured) - expected)
    allowed = sigmas * np.asarray(error) + bias
    assert np.isfinite(allowed).all()
    assert np.all(gap <= allowed), f"{measured} ± {error} against {expected}"


def assert_matches_theory(outcome, window_bias=0.0):
    """A finite game differs from N = ∞ by order 1/N. We allow 3/N."""
    state = mg.solve(outcome.game)
    assert state.ergodic
    for name in ("phi", "c", "H", "trade"):
        measured, error = getattr(outcome, name), getattr(outcome, f"{name}_err")
        assert_within(measured, error, getattr(state, name), 3 / outcome.N + window_bias)
