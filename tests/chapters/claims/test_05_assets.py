"""The general claims of chapter 5, each tried over the range that it speaks of."""

from itertools import product

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import linprog

import mgcore as mg
from tests.fixtures.claims import claims_of
from tests.fixtures.support import SEED, assert_within

claim = claims_of("05_assets.ipynb")


def two_assets(alphas, power, S=1):
    """With the weights 1 for the power 0, and 1/α for the power 1."""
    return mg.multi_asset(alphas, weights=np.power(alphas, -float(power)), S=S)


def critical_scale(alphas, S=1, weights=None):
    guess = mg.critical_alpha(len(alphas) * S) / sum(alphas)
    return mg.critical_point(
        lambda x: mg.multi_asset(x * np.array(alphas), weights=weights, S=S), 0.9 * guess, 3 * guess
    )


@claim(
    "That holds for both of these ways to keep the scores, up to the transition.",
    "Other weights can reverse it",
    "But a large weight on the simpler asset magnifies the market impact there, "
    "and can drive them away",
)
def test_other_weights_send_the_crowd_to_the_complex_asset():
    for weights, side in [([1, 1], 1), ([1 / 0.6, 1 / 0.8], 1), ([5, 1], -1)]:
        game = mg.multi_asset([0.6, 0.8], weights=weights)
        trade = mg.solve(game).trade[0]
        assert np.sign(trade - 1 / 2) == side
        best = mg.ground_state(game, 150, 12, rng=SEED)
        assert_within(best.trade[0], best.trade_err[0], trade, 1 / best.N)


@claim(
    "To the simpler market: the asset with fewer patterns draws more of the trade.",
    "So agents favour the simpler asset under either of the paper's rules.",
    "With one strategy and weights 1 it is asset 0, the crowded one. "
    "With weights 1/α it is the other way round.",
    "So the simpler asset is left more predictable, relative to the other, under weights 1 "
    r"than under weights $1/\alpha_\sigma$.",
    wide=True,
)
@pytest.mark.parametrize(("S", "ratio"), [(1, 0.02), (1, 0.3), (1, 0.95), (2, 0.4), (3, 0.9)])
def test_the_simpler_asset_from_the_transition_to_far_from_it(S, ratio):
    for scale in critical_scale([ratio, 1], S) * np.array([1.01, 1.5, 5, 50]):
        plain, weighted = (mg.solve(two_assets([ratio * scale, scale], k, S)) for k in (0, 1))
        assert plain.ergodic and min(plain.trade[0], weighted.trade[0]) > 1 / 2
        assert plain.H[0] / plain.H[1] > weighted.H[0] / weighted.H[1]
        if S == 1:
            assert plain.H[0] > plain.H[1] and weighted.H[0] < weighted.H[1]


@claim(
    r"With two strategies there is no such rule: at $\alpha_0 = 0.65$, asset 0 is the less "
    "predictable under both weights.",
    r"Lower $\alpha_0$ to 0.47, and the agents remove all predictability from both assets.",
)
def test_two_strategies_break_the_rule():
    for power in (0, 1):
        near, past = (mg.solve(two_assets([alpha, 0.8], power, S=2)) for alpha in (0.65, 0.47))
        assert 0 < near.H[0] < near.H[1] and not past.H.any()


@claim(
    "Of two assets, the one with the smaller stiffness has more of the trade.",
    "So the two susceptibilities are equal",
    r"So the asset with the smaller $w_\sigma m_\sigma$ has more of the trade.",
)
def test_the_smaller_weighted_stiffness_has_more_trade():
    rng = np.random.default_rng(SEED)
    for k in range(12):
        alphas, w = 0.2 * 100 ** rng.random(2), 10 ** rng.uniform(-1, 1, 2) if k % 2 else np.ones(2)
        state = mg.solve(mg.multi_asset(alphas, weights=w))
        stiffness = w * alphas / (1 + state.chi)
        assert state.trade.argmax() == stiffness.argmin()
        assert state.chi == pytest.approx(w * state.phi[2] / stiffness.sum(), rel=1e-5)


@claim(
    "The same two moves work for any number of assets",
    "So the bracket is this asset's share of them.",
)
@pytest.mark.parametrize("K", [2, 3, 6])
def test_the_jacobian_and_the_response(K):
    m = np.random.default_rng(SEED).uniform(0.2, 3, K)
    M, moves = (1 / m).sum(), np.vstack([np.eye(K - 1), -np.ones(K - 1)])
    jacobian = np.linalg.det(np.column_stack([np.ones(K), m[:, None] * moves]))
    assert abs(jacobian) == pytest.approx(M * m.prod())
    response = np.diag(mg.project(m / K + 1e-4 * np.eye(K), m) - 1 / K) / 1e-4
    assert response == pytest.approx((1 - 1 / (m * M)) / m)
    assert response @ m == pytest.approx(K - 1)


@claim(
    "In the ergodic phase the weights decide the frequencies, and the dynamics does not.",
    wide=True,
)
@pytest.mark.filterwarnings("ignore::mgcore.UnsettledWarning")
def test_both_dynamics_end_at_the_weighted_minimum():
    for weights, dynamics in product([[1, 1], [1 / 0.3, 1], [1, 4]], ["batch", "online"]):
        game = mg.multi_asset([0.3, 1], weights=weights)
        run = mg.simulate(game, 200, dynamics, samples=2, rng=SEED)
        own, other = (
            np.abs(run.frequencies - mg.ground_state(g, 200, 2, rng=SEED).frequencies).mean()
            for g in (game, mg.multi_asset([0.3, 1], weights=[10, 1]))
        )
        assert own < other / 5


@claim('So `"online"` alone does not give the paper\'s on-line rule.', wide=True)
def test_the_paper_s_on_line_rule_has_the_weights_one_over_alpha():
    rng, N, samples, rounds = np.random.default_rng(SEED), 100, 16, 40_000
    tables = [rng.choice([-1.0, 1.0], (P, samples, N)) for P in (30, 100)]
    U, uses = np.zeros((2, 2, samples, N))
    for t in range(rounds):
        use = np.array([U[0] >= U[1], U[0] < U[1]])
        a = np.array([table[rng.integers(len(table))] for table in tables])
        U -= a * (a * use).sum(axis=2, keepdims=True)
        uses += use * (t >= rounds / 2)
    c = ((2 * uses[0] / rounds) ** 2).mean(axis=1)
    plain, weighted = (mg.solve(two_assets([0.3, 1], power)).c[0] for power in (0, 1))
    assert_within(c.mean(), stats.sem(c), weighted, 1 / N)
    assert abs(c.mean() - weighted) < abs(c.mean() - plain)


@claim(
    r"Hence $E$ cannot be positive, and every $H_\sigma$ is 0.",
    "So the boundary is the same for any weights.",
)
def test_all_assets_become_unpredictable_together_whatever_the_weights():
    zeros = [
        mg.ground_state(mg.multi_asset([0.1, 0.25], weights=w), 80, 24, rng=SEED).per_sample["H"]
        < 1e-12
        for w in ([1, 1], [10, 1], [1, 10])
    ]
    assert 0 < zeros[0].mean() < 1  # these games straddle the transition
    assert all((own == zeros[0][:, :1]).all() for own in zeros)


@claim(
    "Equal assets are a canonical game in disguise, and unequal ones break ergodicity sooner.",
    "That is the canonical critical point for two strategies: there the simpler asset takes all "
    "the trade.",
    "By symmetry all assets have the same stiffness and noise",
    wide=True,
)
def test_the_phase_boundaries():
    for K, S in [(2, 1), (2, 2), (3, 1), (4, 1)]:
        assert K * critical_scale([1] * K, S) == pytest.approx(mg.critical_alpha(K * S), rel=1e-5)
    for ratio, S in product([0.2, 0.5, 0.9], [1, 2]):
        assert (1 + ratio) * critical_scale([ratio, 1], S) > 1.0001 * mg.critical_alpha(2 * S)
    for complex_alpha in (2, 20):
        before, after = (
            mg.solve(mg.multi_asset([k * mg.critical_alpha(2), complex_alpha], S=2))
            for k in (1.001, 0.999)
        )
        assert before.ergodic and not after.ergodic and before.trade[0] > 0.99


@claim(
    "The third asset is abandoned.",
    "The noise has the mean 0, so it is positive for half of the agents, however small its width.",
    "The size of the trace does not appear.",
    "So the asset is abandoned, and yet its susceptibility is finite.",
)
@pytest.mark.parametrize("alpha", [0.7, 1, 2])
def test_a_trace_of_trade(alpha):
    alphas, gain = [0.05, 0.05, alpha], 1 / (1 - 1 / (2 * alpha))
    assert mg.solve(mg.multi_asset(alphas)).trade[2] == pytest.approx(0, abs=1e-6)
    state = mg.solve(mg.multi_asset(alphas, producers=1e-4))
    assert (1 + state.chi[2], state.c[2] / 1e-4) == pytest.approx((gain, gain), rel=1e-3)
    best = mg.ground_state(mg.multi_asset(alphas, producers=0.01), 100, 8, rng=SEED)
    joined = (best.frequencies[..., 2] > 1e-6).mean(axis=1)
    assert_within(joined.mean(), stats.sem(joined), 1 / 2, 3 / best.N)


@claim(
    "The same solver gives every set of assets.",
    "Without fees the three assets would have nearly equal shares, "
    "and the simplest would not lead.",
    wide=True,
)
def test_the_sets_of_assets():
    sets = [np.flatnonzero(members).tolist() for members in product([0, 1], repeat=3)]
    for fees in ([0.2, 0.1, 0], 0):
        game = mg.multi_asset([0.5, 1, 2], fees, S=2, abstain=True, producers=0.5)
        state, best = mg.solve(game), mg.ground_state(game, 200, 16, rng=SEED)
        shares, errors = np.transpose([best.asset_probability(assets) for assets in sets])
        assert_within(shares, errors, list(map(state.law().asset_probability, sets)), 3 / best.N)
        shares = state.trade - 1 / 2  # without the producers' half
        assert shares.argmax() != 0 and (np.ptp(shares) < 0.1 * shares.mean()) == (fees == 0)


@claim("No choice links the assets, so they are independent games, and the probabilities multiply.")
def test_trading_every_asset():
    frozen = np.prod([mg.solve(mg.canonical(alpha)).phi[1] for alpha in (1, 2)])
    best = mg.ground_state(mg.multi_asset([1, 2], S=2, trade="every"), 80, 12, rng=SEED)
    assert_within(best.phi[2], best.phi_err[2], frozen, 1 / best.N)


@claim(
    "The agents can then cancel each other's bids on that asset too, and need not leave it.",
    "Its susceptibility is infinite like the others.",
    "Any state with $H = 0$ has that trade",
)
@pytest.mark.parametrize("alpha", [0.1, 0.35, 0.65, 1])
def test_bids_can_cancel_only_on_an_asset_with_few_patterns(alpha):
    """The most trade that leaves no demand. At this N the boundary is 0.025 wide."""
    N = 400
    a = np.random.default_rng(SEED).choice([-1, 1], (round(alpha * N), N))
    most = -linprog(-np.ones(N), A_eq=a, b_eq=np.zeros(len(a)), bounds=(0, 1)).fun
    state = mg.solve(mg.multi_asset([0.02, 0.02, alpha]))
    assert (most > 1e-6) == np.isinf(state.chi[2]) == (alpha < 1 / 2)
