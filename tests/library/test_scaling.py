"""The fits of finite-size scaling, on data whose answer is known."""

import numpy as np
import pytest
from scipy.special import ndtr

from mgcore import scaling
from tests.fixtures.support import SEED


def test_a_crossing_is_unbiased_and_its_error_is_honest():
    rng, x, trials = np.random.default_rng(SEED), np.linspace(1.5, 3.3, 7), np.full(7, 200)
    fits = [
        scaling.crossing(x, rng.binomial(trials, ndtr((x - 2.3) / 0.4)), trials) for _ in range(400)
    ]
    pulls = np.array([(fit.value - 2.3) / fit.error for fit in fits])
    # Five standard errors of the mean, and of the spread, of 400 unit normals.
    assert abs(pulls.mean()) < 0.25 and abs(pulls.std() - 1) < 0.18
    assert np.mean([fit.width for fit in fits]) == pytest.approx(0.4, abs=0.01)


def test_extrapolation():
    P, errors = np.array([16, 32, 64, 128]), np.full(4, 0.01)
    exact = scaling.extrapolate(P, 2 + 3 / P, errors)
    assert exact.value == pytest.approx(2)
    assert scaling.extrapolate(P, 2 + 3 / P**0.5, errors, 0.5).value == pytest.approx(2)
    assert scaling.extrapolate(P, [2, 2.2, 1.8, 2.1], errors).error > 5 * exact.error


def test_a_step_has_no_width_to_fit():
    with pytest.raises(ValueError, match="hits must be neither"):
        scaling.crossing([1, 2, 3], [0, 0, 10], [10, 10, 10])
