"""The compiled kernels against the plain simulator, step for step."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import mgcore as mg
from mgcore.simulation.draw import WORD, Draw, Layout
from mgcore.simulation.kernels import CompiledGame, players
from mgcore.simulation.kernels.loader import compiled
from mgcore.simulation.kernels.market import BUDGET, STRIP, Adder
from mgcore.simulation.plain import PlainGame
from tests.fixtures.any_game import games
from tests.fixtures.support import GAMES

pytestmark = pytest.mark.filterwarnings("ignore::mgcore.SetupWarning")

# Few patterns and round incentives make ties common.


def assert_same_trajectory(game, N, dynamics, steps, **options):
    series = ["A", "C", "patterns"] if dynamics == "online" else ["A", "C"]
    options |= {"burn_in": 3, "samples": 1, "record": series, "every": 1 + steps // 300}
    fast, slow = (mg.simulate(game, N, dynamics, steps, plain=p, **options) for p in (False, True))
    for name in ("frequencies", "C", "volatility", "H", "gain", "advice", "A", "patterns"):
        np.testing.assert_equal(getattr(fast, name), getattr(slow, name))
    # Beside a huge bias, the plain game rounds at each step, and the kernels only once.
    np.testing.assert_allclose(fast.final_scores, slow.final_scores, rtol=1e-13)


ANY_GAME = given(
    games(),
    st.integers(6, 12) | st.integers(60, 200),
    st.sampled_from([("batch", "random"), ("online", "random"), ("online", "real")]),
    st.sampled_from(["linear", "sign"]),
    st.sampled_from([0.0, 0.0, 1.0, 0.25, -0.3, 1e12]),
    st.just([0.0] * 3) | st.lists(st.sampled_from([0.0, 0.2, 3.0]), min_size=3, max_size=3),
    st.integers(0, 1000),
)


def assert_any_game(game, N, play, payoff, bias, temperatures, seed):
    rules = {"payoff": payoff, "history": play[1], "temperature": temperatures[: len(game.groups)]}
    assert_same_trajectory(game, N, play[0], 70, bias=bias, rng=seed, **rules)


@settings(max_examples=80)
@ANY_GAME
@example(mg.canonical(0.25), 4, ("online", "random"), "linear", 0.0, [0], 0)
@example(mg.canonical(0.5), 4, ("online", "real"), "sign", 0.3, [0], 0)
@example(mg.canonical(1.0, 64), 10, ("online", "random"), "linear", 0.0, [0], 0)
@example(mg.multi_asset([0.5] * 8, S=8), 10, ("batch", "random"), "linear", 0.0, [0], 0)
def test_any_game(game, N, play, payoff, bias, temperatures, seed):
    assert_any_game(game, N, play, payoff, bias, temperatures, seed)


@pytest.mark.wide
@settings(max_examples=400)
@ANY_GAME
def test_many_more_games(game, N, play, payoff, bias, temperatures, seed):
    assert_any_game(game, N, play, payoff, bias, temperatures, seed)


@pytest.mark.parametrize("dynamics", ["batch", "online"])
def test_noise_and_coins_do_not_depend_on_where_a_stretch_ends(dynamics):
    """The plain simulator plays far shorter stretches."""
    rules = {"payoff": "sign", "history": "real" if dynamics == "online" else "random"}
    game = mg.grand_canonical(20, 5)
    assert_same_trajectory(game, 100, dynamics, 3000, temperature=0.1, rng=4, **rules)


@pytest.mark.parametrize("dynamics", ["batch", "online"])
@pytest.mark.parametrize("name", GAMES)
def test_each_kind_of_game(name, dynamics):
    assert_same_trajectory(GAMES[name], 130, dynamics, 400, rng=1)


@pytest.mark.parametrize(
    ("game", "N", "bias"),
    [
        (mg.canonical(0.002, 3), 1000, 0),  # herding spends the budget every few steps
        pytest.param(mg.canonical(1e-4), BUDGET, 0, marks=pytest.mark.wide),
        (mg.canonical(0.01), 500, 50),  # a gap beyond 16 bits that closes
        (mg.canonical(0.01, 3), 500, -50),
        (mg.grand_canonical(8, 2, 2, 0.37), 100, 300),
        (mg.grand_canonical(8, 2, 1, 30), 100, 300),
        (mg.grand_canonical(8, 2, 3, -29.5), 100, -300),
        (mg.multi_asset([0.01] * 2, S=2, abstain=True, trade="every", producers=0.2), 400, 60),
    ],
)
def test_long_runs_outgrow_sixteen_bits(game, N, bias):
    assert_same_trajectory(game, N, "online", 6000, bias=bias, rng=2)


@pytest.mark.wide
def test_the_classic_game_outgrows_sixteen_bits():
    game = mg.grand_canonical(1, 2, 2, 0.3)
    assert_same_trajectory(game, 24, "online", 30_000, payoff="sign", history="real", rng=2)


@pytest.mark.parametrize("dynamics", ["batch", "online"])
def test_huge_scores_lose_nothing(dynamics):
    """Past 2⁵³ a score could not register a step. Two strategies must compete all the same."""

    def run(game, **options):
        return mg.simulate(
            game, 60, dynamics, 50_000, 0, 1, rng=3, record="volatility", every=10**4, **options
        )

    huge, large = (
        run(mg.grand_canonical(1, epsilon=[-reward, 0.125 - reward])) for reward in (1e9, 1e3)
    )
    assert_array_equal(huge.frequencies, large.frequencies)
    game = mg.canonical(1.0, 3)
    assert_array_equal(run(game, bias=-1e18).frequencies, run(game, bias=-1e9).frequencies)


@pytest.mark.parametrize("payoff", ["linear", "sign"])
@pytest.mark.parametrize("name", ["canonical", "mixture", "best of four", "every asset"])
def test_batch_games_of_several_words(name, payoff):
    assert_same_trajectory(GAMES[name], 300, "batch", 60, payoff=payoff, rng=5)


@given(st.integers(1, 300), st.integers(1, 1200), st.integers(0, 40), st.integers(0, 99))
def test_bit_arithmetic_is_exact(P, N, power, seed):
    rng = np.random.default_rng(seed)
    draw = Draw.of(Layout.of(mg.canonical(P / N, 1), N), seed, 0)
    signs = draw.actions(0, np.arange(draw.layout.columns)).astype(np.int64)
    right, left = (rng.integers(-(2**power), 2**power, size) for size in signs.shape[::-1])
    assert_array_equal(draw.bids(0, right), signs @ right)
    weights, sums = np.pad(left, (0, -P % WORD)), np.zeros(signs.shape[1], np.int64)
    strips, adder = players._blocks(draw.tables[0], STRIP, 1), Adder.of(P, 2**power)
    compiled("adders.column_sums")(strips, weights, adder, sums)
    assert_array_equal(sums, left @ signs)
    fast, slow = np.zeros((2, signs.shape[1]), np.int64)
    used = np.tile(draw.tables[0], (5, 1))
    CompiledGame.count_uses(used, fast), PlainGame.count_uses(used, slow)
    assert_array_equal(fast, slow)
