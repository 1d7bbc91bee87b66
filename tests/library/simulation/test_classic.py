"""The classic rules, gains and series: against public data, and a game written out by hand."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mgcore as mg
from tests.fixtures.support import GAMES, SEED, assert_within

pytestmark = pytest.mark.filterwarnings("ignore::mgcore.UnsettledWarning")
both_dynamics = pytest.mark.parametrize("dynamics", ["batch", "online"])

# From the data of github.com/reymom/Minority-Game: N = 101, S = 2, sign payoff, 100 runs of 10,000
# rounds from zero scores. For each memory, the variance of the total bid over N, and its error.
PUBLIC = {
    "real": {2: (5.66, 0.12), 3: (3.22, 0.06), 7: (0.433, 0.004), 9: (0.763, 0.003)},
    "random": {2: (5.76, 0.07), 3: (3.18, 0.03), 7: (0.472, 0.004), 9: (0.812, 0.003)},
}


@pytest.mark.wide
@pytest.mark.parametrize("M", [2, 3, 7, 9])
@pytest.mark.parametrize("history", PUBLIC)
def test_the_public_table(history, M):
    rules = {"payoff": "sign", "history": history, "record": "A"}
    run = mg.simulate(mg.canonical(2**M / 101), 101, "online", 10_000, 0, 400, rng=SEED, **rules)
    variances, (value, error) = run.A.var(axis=1), PUBLIC[history][M]
    assert_within(variances.mean(), np.hypot(error, variances.std() / 20), value, sigmas=4)


def test_only_opposite_strategies_make_a_random_choice_a_coin_toss():
    def opposite(tables, rng):
        tables[0][0][:, 1] = -tables[0][0][:, 0]

    steps = 200  # a mean over so many tosses keeps a square of 1 / steps
    for deal, H in ((None, 0.5 + 0.5 / steps), (opposite, 1 / steps)):
        settings = {"temperature": np.inf, "strategies": deal, "rng": SEED}
        run = mg.simulate(mg.canonical(1), 51, "batch", steps, 0, 32, **settings)
        assert_within(run.H, run.H_err, H)
        assert_within(run.volatility, run.volatility_err, 1)


def test_the_gains_of_a_separate_simulator():
    game = mg.grand_canonical(107 / 32, 640 / 32)
    run = mg.simulate(game, None, "online", 10_000, 0, 400, rng=SEED, P=32)
    root = np.sqrt(747)  # those figures are for the total bid, which is √N A
    assert_within(
        root * run.gain, np.hypot(root * run.gain_err, [0.02, 0.01]), [1.20, -0.50], sigmas=4
    )
    assert_within(747 * run.trade - 640, np.hypot(747 * run.trade_err, 0.3), 75.4, sigmas=4)


@pytest.mark.parametrize("payoff", ["linear", "sign"])
@pytest.mark.parametrize("history", ["random", "real"])
def test_the_rules_written_out_by_hand(payoff, history):
    N, M, steps = 31, 3, 400  # an odd number cannot tie
    everything = ["A", "patterns", "price", "gains", "active"]
    rules = {"payoff": payoff, "history": history, "record": everything, "agents": range(N)}
    run = mg.simulate(mg.canonical(2**M / N, 3), N, "online", steps, 0, 2, rng=SEED, **rules)
    a, U, winners, price, gains = run.strategies(1), np.zeros((N, 3)), "", 0.0, np.zeros(N)
    for t, mu in enumerate(run.patterns[1]):
        if history == "real" and t >= M:
            assert mu == int(winners[-M:], 2)
        bids = a[np.arange(N), U.argmax(axis=1), mu]
        A = bids.sum() / np.sqrt(N)
        assert_allclose([run.A[1, t], run.price[1, t]], [A, price], atol=1e-9)
        assert_allclose(run.scores[1, t], U / (np.sqrt(N) if payoff == "sign" else N))
        U -= a[:, :, mu] * (np.sign(A) if payoff == "sign" else bids.sum())
        winners, price, gains = winners + str(int(A < 0)), price + A, gains - bids * A
    assert_allclose(run.gains[1], gains / steps, atol=1e-12)
    assert (run.active == N).all()
    visits = np.bincount(run.patterns[1], minlength=8)
    means = np.bincount(run.patterns[1], run.A[1], 8) / np.maximum(visits, 1)
    assert_array_equal(run.visits[1], visits)
    assert_allclose(run.mean_A[1], means, atol=1e-12)
    if history == "real":
        assert run.per_sample["H"][1] == pytest.approx(visits @ means**2 / steps)


def test_a_coin_picks_the_winner_of_a_tie_for_the_scores_and_the_history_alike():
    rules = {"payoff": "sign", "history": "real", "record": ["A", "patterns"], "agents": [0]}
    run = mg.simulate(mg.canonical(1), 8, "online", 20_000, 0, 1, rng=SEED, **rules)
    tied, mu = np.flatnonzero(run.A[0, :-1] == 0), run.patterns[0]
    winners = 2 * (mu[tied + 1] % 2) - 1
    assert_within(winners.mean(), 1 / np.sqrt(len(tied)), 0)
    changes = np.diff(run.scores[0, :, 0, 0])[tied] * np.sqrt(8)
    assert_allclose(changes, winners * run.strategies()[0, 0, mu[tied]])


@both_dynamics
@pytest.mark.parametrize("payoff", ["linear", "sign"])
@pytest.mark.parametrize("name", ["mixture", "best of four", "every asset"])
def test_gains_add_up(name, payoff, dynamics):
    run = mg.simulate(
        GAMES[name], 70, dynamics, 300, 20, 3, rng=SEED, payoff=payoff, record="gains"
    )
    sizes = [round(70 * group.share) for group in run.game.groups]
    groups = np.split(run.gains, np.cumsum(sizes)[:-1], axis=1)
    assert_allclose([own.mean() for own in groups], run.gain, atol=1e-12)
    assert run.gain @ sizes == pytest.approx(-np.sqrt(70) * np.sum(run.volatility))


def test_the_gain_of_a_producer_in_theory():
    """A producer's bid is part of A, damped by 1/(1 + χ), and nothing else aligns them."""
    run = mg.simulate(mg.grand_canonical(1), 600, samples=32, rng=SEED)
    root = np.sqrt(run.N)
    assert_within(root * run.gain[1], root * run.gain_err[1], -1 / (1 + mg.solve(run.game).chi))


@both_dynamics
def test_series_of_several_assets_and_sparse_ones(dynamics):
    def run(every):
        series = {"record": ["A", "price", "active"], "every": every}
        return mg.simulate(GAMES["best of four"], 50, dynamics, 700, 10, 2, rng=SEED, **series)

    whole, sparse = run(1), run(9)
    for asset in range(2):
        moves = whole.A[asset].reshape(2, 700, -1).sum(axis=2)
        assert_allclose(whole.price[asset], moves.cumsum(axis=1) - moves, atol=1e-9)
        assert_array_equal(sparse.price[asset], whole.price[asset][:, ::9])
        assert_array_equal(sparse.active[asset], whole.active[asset][:, ::9])
        assert (whole.active[asset].mean() + 15) / 50 == pytest.approx(whole.trade[asset])


def test_the_tables_give_the_mean_demand():
    run = mg.simulate(GAMES["best of four"], 90, samples=2, rng=SEED)
    speculators, producers = (run.strategies(1, group, asset=1) for group in (0, 1))
    bids = np.einsum("is,isp", run.frequencies[1, :, 2:], speculators) + producers.sum(axis=(0, 1))
    assert_allclose(run.mean_A[1][1], bids / np.sqrt(90), atol=1e-12)
    assert_array_equal(mg.ground_state(run.game, 90, 2, SEED).strategies(1, 0, 1), speculators)


def test_each_group_has_its_own_rule():
    game = mg.Game(1.0, [mg.Group(0.5), mg.Group(0.5)])
    run = mg.simulate(
        game, 40, steps=200, burn_in=0, rng=SEED, g=[None, lambda U: np.ones(len(U), int)]
    )
    assert (run.frequencies[:, 20:, 1] == 1).all()
    assert_allclose(run.frequencies[:, :20].mean(axis=(0, 1)), 0.5, atol=0.2)


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"history": "real"}, ValueError, 'needs dynamics="online"'),
        ({"record": "patterns"}, ValueError, 'needs dynamics="online"'),
        ({"payoff": "step"}, ValueError, "payoff must be 'linear' or 'sign'"),
        ({"memory": 3}, TypeError, r'P = 2\*\*M.*history="real"'),
        ({"M": 3}, TypeError, r"P = 2\*\*M"),
        ({"temperature": [1, 2]}, ValueError, "one for each of the 1 groups"),
        ({"g": [None, None]}, ValueError, "g must be one value"),
    ],
)
def test_what_cannot_be_played_is_explained(options, error, words):
    with pytest.raises(error, match=words):
        mg.simulate(mg.canonical(1), 10, **options)


def test_a_memory_is_explained_wherever_it_is_passed():
    for call in (mg.canonical, mg.grand_canonical, mg.ground_state, mg.effective_dynamics):
        with pytest.raises(TypeError, match=r"P = 2\*\*M"):
            call(M=3)
    with pytest.raises(TypeError, match=r"P = 2\*\*M"):
        mg.sweep([mg.canonical(1)], mg.simulate, N=10, memory=3)


def test_a_stored_row_of_each_rule_is_remade_from_its_seed():
    settings = ["N", "dynamics", "payoff", "history", "steps", "burn_in", "samples"]
    rows = mg.stored("classic").query("S == 2 and N == 51 and P == 16")
    assert len(rows) == 4
    for _, row in rows.iterrows():
        run = mg.simulate(mg.canonical(row.alpha), rng=row.seed, **row[settings])
        assert run.volatility == pytest.approx(row.volatility)
