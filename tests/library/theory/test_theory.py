"""Identities and limits of the stationary state, and the solver against sampling."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import mgcore as mg
from tests.fixtures.random_games import faults, random_game, round_game
from tests.fixtures.support import GAMES, SEED, assert_within, quick_and_wide


def decades(low, high):
    return st.floats(low, high).map(lambda power: 10.0**power)


def assert_same(first, second, tolerance=1e-8):
    assert first.ergodic == second.ergodic
    for name in ("phi", "c", "H", "load"):
        assert_allclose(getattr(first, name), getattr(second, name), rtol=0, atol=tolerance)


@pytest.mark.parametrize(("K", "alpha"), [(2, 0.5), (2, 0.05), (3, 1.0), (5, 0.1), (8, 0.7)])
def test_equal_assets_are_the_canonical_game(K, alpha):
    assets, single = mg.solve(mg.multi_asset([alpha] * K)), mg.solve(mg.canonical(K * alpha, K))
    assert_allclose(assets.phi, single.phi, atol=1e-8)
    assert_allclose(K * assets.c, single.c, atol=1e-8)
    assert_allclose(assets.chi, single.chi, rtol=1e-8)


@pytest.mark.parametrize("abstain", [False, True])
def test_trading_every_asset_is_separate_games(abstain):
    alphas, epsilon = [0.1, 0.9, 2.0], [0.0, [0.1, -0.2], 0.3]
    game = mg.multi_asset(alphas, epsilon, S=2, abstain=abstain, trade="every", producers=0.3)
    whole, phi = mg.solve(game), [1.0]
    for asset, (alpha, own) in enumerate(zip(alphas, epsilon)):
        part = mg.solve(mg.Game(alpha, [mg.Group(0.7, 2, own, abstain), mg.Group(0.3, 1)]))
        assert_allclose([whole.c[asset], whole.chi[asset]], [part.c, part.chi], rtol=1e-8)
        phi = np.convolve(phi, part.phi)
    assert_allclose(whole.phi, phi, atol=1e-8)
    assert np.isinf(whole.chi).tolist() == [True, False, False]


@given(decades(-2, 2), decades(-2, 2), st.integers(2, 64))
def test_a_huge_reward_gives_the_canonical_game_with_producers(n_s, n_p, S):
    rewarded = mg.grand_canonical(n_s, n_p, S, -1e6)
    bound = mg.Game(rewarded.alpha, [mg.Group(rewarded.groups[0].share, S), rewarded.groups[1]])
    assert_same(mg.solve(rewarded), mg.solve(bound))


@given(st.floats(0.05, 0.95), decades(-1, 1), st.integers(1, 5), st.floats(-0.5, 0.5))
def test_splitting_a_group_changes_nothing(part, alpha, S, epsilon):
    def game(*shares):
        return mg.Game(
            alpha, [*(mg.Group(0.6 * s, S, epsilon, True) for s in shares), mg.Group(0.4, 1)]
        )

    assert_same(mg.solve(game(1)), mg.solve(game(part, 1 - part)))


@pytest.mark.parametrize(("S", "n_s", "epsilon"), [(3, 1, 0.1), (5, 3, 0.02), (64, 0.2, -0.1)])
def test_the_two_quadratures_agree(S, n_s, epsilon):
    """A difference of 1e-11 between incentives sends the game down the general route."""
    nearly = mg.grand_canonical(n_s, 1, S, [epsilon + 1e-11] + [epsilon] * (S - 1))
    assert_same(mg.solve(nearly), mg.solve(mg.grand_canonical(n_s, 1, S, epsilon)))


def test_a_continuous_law_is_a_mixture_of_groups():
    nodes, weights = np.polynomial.legendre.leggauss(24)
    groups = [mg.Group(w / 4, 1, 0.1 + 0.3 * x, True) for x, w in zip(nodes, weights)]
    law = mg.grand_canonical(1, 1, 1, stats.uniform(-0.2, 0.6))
    assert_same(mg.solve(law), mg.solve(mg.Game(0.5, [*groups, mg.Group(0.5, 1)])))


def test_a_narrow_law_is_one_incentive():
    narrow = mg.grand_canonical(1, 1, 3, stats.norm(0.1, 1e-6))
    assert_same(mg.solve(narrow), mg.solve(mg.grand_canonical(1, 1, 3, 0.1)))


def test_without_producers_nobody_trades():
    state = mg.solve(mg.grand_canonical(1, 0, 2, 0.1))
    assert (state.phi.tolist(), state.c, state.H) == ([1, 0, 0], 0, 0)


@given(st.integers(2, 64), decades(-7, -1))
def test_the_flag_turns_at_the_critical_alpha(S, distance):
    critical = mg.critical_alpha(S)
    above, below = (mg.solve(mg.canonical(critical * (1 + s * distance), S)) for s in (1, -1))
    assert above.ergodic and 0 < above.H < distance
    assert (below.ergodic, below.chi, below.H) == (False, np.inf, 0)


@given(st.integers(1, 64), decades(-2, 2), st.sampled_from([0.0, -0.1]))
def test_the_flag_turns_at_the_critical_n_s(S, n_p, epsilon):
    critical = mg.critical_n_s(S, n_p, epsilon)
    assert np.isinf(critical) == (S == 1 and epsilon < 0)
    for factor in (0.9999, 1.0001):
        game = mg.grand_canonical(min(critical * factor, 1000), n_p, S, epsilon)
        assert mg.solve(game).ergodic == (game.n_s < critical)


@pytest.mark.parametrize("n_p", [1e-6, 1e3])
def test_the_critical_n_s_at_the_ends_of_its_range(n_p):
    critical = mg.critical_n_s(1, n_p)
    y = np.sqrt(1 / (n_p + critical)) / np.sqrt(mg.solve(mg.grand_canonical(critical, n_p, 1)).c)
    assert critical * (stats.norm.cdf(y) - 0.5) == pytest.approx(1, abs=1e-7)


def test_a_fee_removes_the_transition():
    assert mg.critical_n_s(2, 1, 1e-3) == np.inf
    assert mg.solve(mg.grand_canonical(100, 0.01, 8, 1e-3)).ergodic


@pytest.mark.parametrize("weights", [[4, 1], [1, 3]])
def test_both_assets_keep_their_trade_right_at_their_common_transition(weights):
    def family(alpha):
        return mg.multi_asset([alpha, 0.25], weights=weights)

    critical = mg.critical_point(family, 0.05, 0.2)
    nearby = mg.solve(family(critical + 1e-7)).trade
    for offset in np.linspace(-1e-11, 2e-12, 40):
        np.testing.assert_allclose(mg.solve(family(critical + offset)).trade, nearby, atol=1e-5)


def test_weights_do_not_move_the_phase_boundary():
    """Whether some frequencies give H = 0 cannot depend on how H is weighted."""
    found = [
        mg.critical_point(lambda alpha, w=w: mg.multi_asset([alpha, 0.25], weights=w), 0.05, 0.2)
        for w in ([1, 1], [4, 1])
    ]
    assert found[0] == pytest.approx(found[1], abs=1e-8)


def test_one_chi_can_stay_finite_while_the_others_diverge():
    game = mg.multi_asset([0.05, 0.05, 1.0])
    state = mg.solve(game)
    assert np.isinf(state.chi).tolist() == [True, True, False]
    assert not state.ergodic and state.trade[2] == 0
    assert_allclose(state.phi, [*mg.solve(mg.multi_asset([0.05, 0.05])).phi, 0], atol=1e-8)
    assert mg.ground_state(game, 200, 2, SEED).trade[2] < 1e-6


@pytest.mark.parametrize("name", GAMES)
def test_quadrature_against_sampling(name):
    assert faults(GAMES[name], mg.solve(GAMES[name]), 200_000, SEED) == []


# The last few lie where the equations are flattest, beside a transition.
@pytest.mark.parametrize("seed", [*range(16, 64), 202, 302, 306, 386])
def test_random_games(seed):
    game = random_game(seed)
    assert faults(game, mg.solve(game), seed=SEED) == []


# Fees leave some assets a trace of trade (3014, 3015), or one drains slowly (1342, 1719).
@pytest.mark.wide
@pytest.mark.parametrize("seed", [1342, 1719, 3014, 3015])
def test_assets_with_almost_no_trade(seed, monkeypatch):
    monkeypatch.setattr("mgcore.theory.numerics.flow.MAX_STEPS", 120)
    game = random_game(seed)
    assert faults(game, mg.solve(game), seed=SEED) == []


@given(decades(-2, 2), decades(-3, 2), st.integers(1, 4), st.floats(-1, 1))
def test_one_asset_is_half_of_two_separate_ones(n_s, n_p, S, epsilon):
    """With no incentive, one asset is solved by Brent's method, and two by the flow."""
    one = mg.solve(mg.grand_canonical(n_s, n_p, S, epsilon))
    share = one.game.groups[1].share
    two = mg.solve(
        mg.multi_asset(
            [one.game.alpha] * 2, epsilon, S=S, abstain=True, trade="every", producers=share
        )
    )
    for name in ("c", "H", "trade", "load"):
        assert_allclose(getattr(two, name), getattr(one, name), rtol=1e-8, atol=1e-8)


def test_a_state_does_not_depend_on_earlier_ones():
    games = [GAMES[name] for name in ("grand-canonical", "three assets", "continuous incentives")]
    forwards = [mg.solve(game).summary() for game in games]
    assert [mg.solve(game).summary() for game in games[::-1]] == forwards[::-1]


@pytest.mark.parametrize("seed", [*range(20), 194, 282, 307, 333, 360, 374])
def test_round_games(seed):
    game = round_game(seed)
    assert faults(game, mg.solve(game), seed=SEED) == []


@pytest.mark.parametrize("alpha", [1.0, 1.000001, 1.5])
def test_an_asset_is_abandoned_from_exactly_half_its_strategies(alpha):
    state, alone = mg.solve(mg.multi_asset([0.2, alpha], S=2)), mg.solve(mg.canonical(0.2))
    assert_allclose([*state.phi, *state.c], [*alone.phi, 0, 0, alone.c, 0], atol=1e-8)
    assert state.chi[1] == pytest.approx(1 / (alpha - 1) if alpha > 1 else np.inf, rel=1e-3)


@pytest.mark.parametrize("alpha", [0.9, 0.99, 1 - 1e-7])
def test_below_that_its_chi_is_infinite(alpha):
    assert np.isinf(mg.solve(mg.multi_asset([0.2, alpha], S=2)).chi).all()


@pytest.mark.parametrize(
    "name",
    quick_and_wide(
        ["canonical", "grand-canonical", "two assets, on-line weights"], ["grand-canonical"]
    ),
)
def test_the_volatility_against_on_line_play(name):
    """Standard errors are under 0.008. We allow 3/N for the size and the approximation."""
    run = mg.simulate(GAMES[name], 300, "online", samples=48, rng=SEED, workers=1)
    assert np.all(run.volatility_err < 0.008)
    assert_within(run.volatility, run.volatility_err, mg.solve(run.game).volatility, 3 / run.N)


def test_the_volatility_is_labelled_and_only_ergodic():
    above, below = mg.solve(mg.canonical(512 / 511)), mg.solve(mg.canonical(0.1))
    assert "volatility 0.3465 (on-line, approximate)" in repr(above)
    assert "approximate" in above._repr_html_()
    assert below.volatility is None and "volatility" not in repr(below)
    assert mg.solve(mg.multi_asset([0.05, 0.05, 1.0])).volatility is None


def test_the_sampling_check_notices_a_wrong_state():
    state = mg.solve(mg.canonical(1.0))
    vars(state)["c"] += 0.02
    assert faults(state.game, state) == ["c differs from sampling"]


def test_a_solver_that_does_not_converge_raises(monkeypatch):
    monkeypatch.setattr("mgcore.theory.numerics.flow.MAX_STEPS", 2)
    with pytest.raises(mg.ConvergenceError):
        mg.solve(GAMES["two assets"])


@given(st.lists(st.tuples(st.floats(-5, 5), decades(-2, 2)), min_size=1, max_size=8), st.booleans())
def test_the_projection_meets_the_stationary_conditions(options, abstain):
    x, m = np.transpose(options)
    f = mg.project(x, m, abstain)
    velocity = x - m * f
    top = max(velocity.max(), 0) if abstain else velocity.max()
    assert f.min() >= 0 and f.sum() <= 1 + 1e-12
    assert_allclose(velocity[f > 1e-12], top, atol=1e-10)
    assert f.sum() == pytest.approx(1) or (abstain and top < 1e-10)
