"""The generator of decision noise: its law, its independence, and its logarithm."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mgcore as mg
from mgcore.simulation.kernels import chance
from tests.fixtures.support import SEED, assert_within

STEPS, COLUMNS = 1024, 2048
KEYS = chance.split(SEED, np.arange(STEPS)[:, None])
INDEX = np.arange(COLUMNS, dtype=np.uint32)
RARE = 1e-5  # a p-value that a sound generator falls below once in 100,000 seeds


@pytest.mark.parametrize(
    ("noise", "law"), [(chance.gumbel, "gumbel_r"), (chance.logistic, "logistic")]
)
def test_the_law_and_its_tails(noise, law):
    draws, law = noise(KEYS, INDEX).ravel(), getattr(stats, law)
    assert stats.kstest(draws, law.cdf).pvalue > RARE
    for rare in (draws > law.isf(1e-4), draws < law.ppf(1e-4)):
        assert stats.binomtest(int(rare.sum()), len(draws), 1e-4).pvalue > RARE


def test_the_logarithm_has_single_precision():
    x = np.append(np.geomspace(2**-24, 2**24, 100_000), 1 - np.geomspace(2**-24, 0.5, 1000))
    x = x.astype(np.float32)
    assert_allclose(chance._minus_log(x), -np.log(x.astype(float)), rtol=4e-7)


@pytest.mark.parametrize("lag", [(0, 1), (0, 2), (0, 64), (0, 1024), (1, 0), (1, 1), (2, 0)])
@pytest.mark.parametrize("shift", [27, 9])
def test_pairs_across_columns_and_steps_are_independent(lag, shift):
    digits = (chance.random_bits(KEYS, INDEX) >> np.uint32(shift)).astype(np.int64) % 32
    pairs = 32 * digits[lag[0] :, lag[1] :] + digits[: STEPS - lag[0], : COLUMNS - lag[1]]
    disjoint = pairs[:: 3 if lag[0] else 1, :: 3 if lag[1] < 1024 else 1]
    assert RARE < stats.chisquare(np.bincount(disjoint.ravel(), minlength=1024)).pvalue < 1 - RARE


def test_one_changed_bit_of_a_counter_changes_half_of_the_bits():
    base = chance.random_bits(KEYS[:64], INDEX)
    for bit in range(20):
        changed = base ^ chance.random_bits(KEYS[:64], INDEX ^ np.uint32(1 << bit))
        # The noise takes the top 23. Each pair of counters may be met twice.
        rates = [np.mean(changed >> np.uint32(place) & 1) for place in range(9, 32)]
        assert_within(rates, 0.5 / np.sqrt(base.size / 2), 0.5)


def test_sums_over_a_crowd_have_the_variance_of_independent_noise():
    """Any correlation between agents would show in the total bid."""
    signs = np.sign(chance.logistic(KEYS, INDEX))
    for axis in (0, 1):
        squares = np.square(signs.sum(axis=axis)) / signs.shape[axis]
        assert_within(squares.mean(), np.sqrt(2 / len(squares)), 1)


def test_the_coin_is_fair():
    coins = chance.coin(KEYS, np.arange(64))
    for product in (coins, coins[1:] * coins[:-1], coins[:, 1:] * coins[:, :-1]):
        assert_within(product.mean(), 1 / np.sqrt(product.size), 0)


def test_each_group_has_its_own_temperature():
    game = mg.Game(0.01, [mg.Group(0.3, 2), mg.Group(0.3, 1, abstain=True), mg.Group(0.4, 3)])
    start = {"bias": 0.6, "temperature": [0.5, 2.0, 0.0], "rng": SEED}
    run = mg.simulate(game, 10_000, "batch", 1, 0, 16, record="volatility", **start)
    chosen = [run.frequencies[:, run.group == group, 0].mean() for group in range(3)]
    expected = [*(1 / (1 + np.exp(-0.6 / np.array([0.5, 2.0])))), 1]
    assert_within(chosen, 0.5 / np.sqrt(16 * 3000), expected)
    path = mg.effective_dynamics(game, 1, 160_000, **start)
    shares = path.frequencies[:, 0].reshape(8, -1)
    chosen = [part.mean() for part in np.split(shares, [6000, 12_000], axis=1)]
    assert_within(chosen, 0.5 / np.sqrt(8 * 6000), expected)
