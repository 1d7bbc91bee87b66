"""The general claims of chapter 8."""

import numpy as np
import pytest
from scipy.stats import kurtosis

import mgcore as mg
from tests.fixtures.claims import claims_of
from tests.fixtures.definitions import defined_in
from tests.fixtures.support import SEED, assert_within

PAGE = "08_classic.ipynb"
claim, book = claims_of(PAGE), defined_in(PAGE)
pytestmark = pytest.mark.filterwarnings("ignore::mgcore.UnsettledWarning")
RULES = {
    "classic": {"dynamics": "online", "payoff": "sign", "history": "real"},
    "linear": {"dynamics": "online", "payoff": "linear", "history": "real"},
    "on-line": {"dynamics": "online", "payoff": "linear", "history": "random"},
    "batch": {"dynamics": "batch", "payoff": "linear", "history": "random"},
}


def stored(rules, S=2, N=301):
    runs, wanted = mg.stored("classic"), RULES[rules] | {"S": S, "N": N}
    return runs[(runs[list(wanted)] == list(wanted.values())).all(axis=1)].set_index("P")


def market(n_s, P, rounds, samples, record="A"):
    game, burn_in = mg.grand_canonical(n_s, 1, 1, 0.01), round(300 * (n_s + 1) * P)
    return mg.simulate(game, None, "online", rounds, burn_in, samples, rng=SEED, P=P, record=record)


@claim(
    "The shape of the curve survives every change, and its numbers do not.",
    "It is far above that of coin tosses when they are few, and dips well below it near 0.4, "
    "with two strategies.",
    "A third strategy moves the minimum to the right, with the transition, and makes it shallower",
)
def test_the_shape_of_the_curve():
    for rules in RULES:
        two, three = (stored(rules, S).volatility for S in (2, 3))
        assert two.idxmin() == 128 and two.min() < 0.4 and two[8] > 10
        assert three.idxmin() > two.idxmin() and three.min() > two.min()


@claim(
    "Under all four rules, the volatility is set mainly by the number of patterns per agent.",
    "Each set of rules has its own curve, and all sizes lie close to it.",
    wide=True,
)
@pytest.mark.parametrize("rules", RULES)
def test_two_sizes_agree(rules):
    """The larger is well beyond the figure's sizes. We allow 3% for the finite size."""
    for alpha in (1 / 4 if rules == "classic" else 1 / 16, 1):
        runs = []
        for N in (257, 1025):
            P = round(alpha * (N - 1))
            steps = 300 * (P if rules != "batch" else 1)
            lengths = {"steps": steps, "burn_in": steps, "samples": 12, "rng": SEED}
            runs.append(mg.simulate(mg.canonical(P / N), N, **lengths, **RULES[rules]))
        small, large = runs
        error = np.hypot(small.volatility_err, large.volatility_err)
        assert_within(small.volatility, error, large.volatility, 0.03 * large.volatility, sigmas=4)


@claim(
    "There the volatility still grows with the size, also beyond the sizes shown.",
    r"At $\alpha = 1/16$ it is about 4 with 4 patterns, and about 7 with 128.",
    "With a linear payoff, or with random patterns, it soon stops depending on the size.",
    wide=True,
)
def test_the_crowded_classic_game_depends_on_its_size():
    def volatility(P, **change):
        N, rules = 16 * P + 1, RULES["classic"] | change
        lengths = {"steps": 200 * P, "burn_in": 200 * P, "samples": 64, "rng": SEED}
        run = mg.simulate(mg.canonical(P / N), N, **lengths, **rules)
        return run.volatility, run.volatility_err

    small, middle, large = map(volatility, (4, 16, 128))
    assert_within(*small, 4, 0.5, sigmas=3)
    assert_within(*large, 7, 0.5, sigmas=3)
    assert large[0] > middle[0] + 5 * np.hypot(large[1], middle[1])
    for change in ({"payoff": "linear"}, {"history": "random"}):
        middle, large = (volatility(P, **change) for P in (16, 64))
        assert_within(*middle, large[0], 0.05 * large[0])


@claim(
    "Each change moves the numbers in its own way.",
    "Sign to linear changes little above the transition. Below it $c$ changes clearly",
    "Real to random history hardly moves the volatility below the transition.",
    "On-line to batch leaves the frequencies unchanged above the transition, and raises",
    "With many patterns it matters much less than here, where $P = 4$",
)
def test_one_change_at_a_time():
    classic, linear, online, batch = map(stored, RULES)
    assert (linear.volatility / classic.volatility).loc[256:].between(0.9, 1.1).all()
    assert (classic.c - linear.c).loc[:32].min() > 0.05
    assert (online.volatility / linear.volatility).loc[:64].between(0.9, 1.1).all()
    assert (batch.c - online.c).loc[128:].abs().max() < 0.01
    assert (batch.volatility > online.volatility + 3 * online.volatility_err).loc[128:].all()


@claim("With many patterns that is negligible, but at $M = 2$ it adds several percent.")
def test_the_variance_and_the_mean_square():
    for M, low, high in ((2, 0.01, 0.15), (7, 0, 0.01)):
        game = mg.canonical(2**M / 101)
        own = {"steps": 5000, "burn_in": 0, "samples": 100, "record": "A", "rng": SEED}
        A = mg.simulate(game, 101, **own, **RULES["classic"]).A
        assert low < np.mean(A**2) / A.var(axis=1).mean() - 1 < high


@claim(
    "On-line they matter little above the transition, except close to it.",
    "In a batch game the agents' switches are correlated, so the estimate fails.",
)
def test_the_estimate_of_the_volatility():
    """Each sample's volatility over (8.1) with its own H and c. The errors are below 0.03."""

    def excess(alpha, dynamics):
        unit = 64 if dynamics == "online" else 1
        game = mg.canonical(alpha)
        each = mg.simulate(game, None, dynamics, 500 * unit, 1500 * unit, 16, rng=SEED, P=64)
        return np.mean(
            each.per_sample["volatility"] / (each.per_sample["H"] + 1 - each.per_sample["c"])
        )

    assert [excess(alpha, "online") for alpha in (0.7, 3)] == pytest.approx([1, 1], abs=0.02)
    assert excess(0.34, "online") > 1.1 and excess(0.7, "batch") > 1.2


@claim(
    "A random strategy is not a random action.",
    "Two strategies agree on about half of the patterns, and there the agent stays predictable.",
)
def test_a_random_strategy_and_a_coin():
    def opposite(tables, rng):
        tables[0][0][:, 1] = -tables[0][0][:, 0]

    for hook, H in ((None, 0.5), (opposite, 0)):
        own = {"temperature": np.inf, "strategies": hook, "rng": SEED}
        run = mg.simulate(mg.canonical(1), 100, "batch", 500, 0, **own)
        assert_within(run.H, run.H_err, H, 1 / 500)  # the window adds that much


@claim("The crowd as a whole can therefore never win.")
def test_the_gains_add_up_to_a_loss():
    for rules in RULES.values():
        game = mg.grand_canonical(1, 4)
        run = mg.simulate(game, P=16, steps=300, burn_in=100, rng=SEED, **rules)
        assert run.gain @ [16, 64] == pytest.approx(-np.sqrt(run.N) * run.volatility)


@claim(
    "Speculators live on producers, and producers lose less when there are speculators.",
    "In both panels, each newcomer leaves less for the rest, and lowers the producers' loss.",
    "Among one producer per pattern, they about break even.",
)
def test_the_predicted_gains():
    """Among very few producers the speculators always lose, though not ever more."""
    for n_p in (0.1, 1, 20, 500):
        crowds = np.array([0.01, 0.2, 0.5, 0.8, 0.999]) * mg.critical_n_s(2, n_p)
        speculator, producer = np.transpose([book.predicted_gains(n_s, n_p) for n_s in crowds])
        assert (np.diff(producer) > 0).all() and (speculator[0] > 0) == (n_p >= 1)
        assert n_p < 1 or (np.diff(speculator) < 0).all()
        assert n_p != 1 or np.abs(speculator).max() < 0.1


@claim(
    "A producer thus pays for its own market impact, and for nothing else.",
    "In the symmetric phase nothing is left to predict, and the speculators pay for their own "
    "noise.",
)
def test_the_played_gains():
    for n_s in (1, 5):
        game = mg.grand_canonical(n_s, 1)
        run = mg.simulate(game, None, "online", 20_000, 30_000, 24, rng=SEED, P=64)
        gain, error = np.sqrt(run.N) * np.array([run.gain, run.gain_err])
        assert_within(gain[1], error[1], -1 / (1 + mg.solve(game).chi), 1 / 64)
    assert gain[0] < -5 * error[0]


@claim(
    r"With the fee, the theory for $N = \infty$ has no transition, though $H$ is close to 0 at "
    "any larger $n_s$."
)
def test_the_fee_removes_the_transition():
    for n_s in (4.15, 30, 1000):
        state = mg.solve(mg.grand_canonical(n_s, 1, 1, 0.01))
        assert state.ergodic and 0 < state.H < 0.001


@claim("The number who trade in a typical round does not grow.")
def test_who_trades_in_a_typical_round():
    """Ten times the speculators. The medians scatter by about one."""
    few, many = (np.median(market(n_s, 10, 2000, 12, "active").active) for n_s in (10, 100))
    assert many <= few < 15


@claim(
    "A small, crowded market has fat tails and clustered volatility.",
    "At $P = 10$ all our samples are like that, and far more speculators trade now and then than "
    "the theory allows.",
)
def test_fat_tails():
    calm, crowded = (market(n_s, 10, 20_000, 16) for n_s in (2, 60))
    assert np.median(kurtosis(calm.A, axis=1)) < 1 < 5 < np.median(kurtosis(crowded.A, axis=1))
    size = np.abs(crowded.A)
    memory = [np.corrcoef(x[5:], x[:-5])[0, 1] for x in size]
    assert np.median(memory) > 5 / np.sqrt(20_000)  # five errors of independent returns
    assert np.median(mg.ground_state(crowded.game, crowded.N, 16, SEED).flat_directions) > 10
    expected = mg.solve(crowded.game).phi[1] * 600
    assert np.median((crowded.frequencies > 0).sum(axis=(1, 2))) > 3 * expected


@claim("At $P = 30$ most have no flat direction, and none of those has fat tails.", wide=True)
def test_no_tails_without_ties():
    run = market(30, 30, 20_000, 48)
    plain = mg.ground_state(run.game, run.N, 48, SEED).flat_directions == 0
    assert plain.mean() > 0.5 and kurtosis(run.A, axis=1)[plain].max() < 2


@claim(
    "In this table, the tails are intact while the jitter times the number of rounds is at most "
    "about $N$, and mostly gone from $3N$ on.",
    "After the $300N$ rounds of our figures, a jitter of 0.003 leaves the tails as they were, and "
    "one of 0.01 removes most of them.",
    "Exact ties keep their tails at all three lengths.",
)
def test_the_stored_near_ties():
    runs = mg.stored("near_ties")
    product = (runs.jitter * runs.burn_in / 310).round(6)
    assert runs["median"][product <= 1].between(10, 20).all()
    assert (runs["median"][product > 1] < 2.5).all() and product[product > 1].min() == 3


@claim("The game is the same, with $n_s = 30$ and $P = 10$.", wide=True)
def test_a_row_of_near_ties_is_remade_from_its_seed():
    from book.data.recipes.ties import tails  # it needs Numba

    row = mg.stored("near_ties").iloc[4]
    game = mg.grand_canonical(30, 1, 1, 0.01)
    found = tails(game, row.jitter, int(row.burn_in), int(row.seed))
    assert found == pytest.approx(row[["lower", "median", "upper"]].to_dict())


@claim(
    "In these games the fat tails come from ties, and near-ties suffice for a time. Nearness to "
    "the transition alone does not produce them.",
    "The tails are gone, so nearness to the transition is not enough.",
    wide=True,
)
def test_near_ties_in_plain_numpy():
    """Other code than the recipe's, and 32 new samples. A quarter have a kurtosis below 4."""
    rng, jitters = np.random.default_rng(SEED), np.reshape([0, 0.001, 0.1], (3, 1, 1))
    shape = (10, 1, 32, 310)
    a = rng.choice([-1, 1], shape) * (1 + jitters * rng.standard_normal(shape))
    U, bids = np.zeros(a.shape[1:]), []
    U[..., 300:] = np.inf
    for mu in rng.integers(10, size=113_000):
        bids.append((a[mu] * (U > 0)).sum(axis=-1))
        U -= a[mu] * bids[-1][..., None] + 0.01
    exact, near, far = np.median(kurtosis(bids[93_000:]), axis=1)
    assert min(exact, near) > 3 and far < 0.5


@claim(
    "So the payoff makes the difference.", "Those who switch therefore lose a little.", wide=True
)
def test_the_simulated_exercises():
    game = mg.canonical(4 / 101)
    linear, sign = (
        mg.simulate(game, 101, "online", samples=100, rng=SEED, payoff=payoff)
        for payoff in ("linear", "sign")
    )
    assert_within(sign.volatility, sign.volatility_err, 5.7)
    assert_within(linear.volatility, linear.volatility_err, 8.4, 0.1)

    run = mg.simulate(
        mg.grand_canonical(1 / 50, 20, S=1), None, "batch", 100, 100, 3000, rng=SEED, P=50
    )
    assert_within(np.sqrt(run.N) * run.gain[0], np.sqrt(run.N) * run.gain_err[0], 1.314)


@claim("the mean demand cancels exactly on all but a few patterns.")
def test_a_crowd_with_a_fee_leaves_a_demand_on_few_patterns():
    """One sample in six has a demand on more than three, so 11 of 21 do once in 5000 seeds."""
    best = mg.ground_state(mg.grand_canonical(30, 1, 1, 0.01), P=10, samples=21, rng=SEED)
    left = []
    for sample, f in enumerate(best.frequencies):
        speculators, producers = (best.strategies(sample, group) for group in (0, 1))
        demands = f[:, 0] @ speculators[:, 0] + producers[:, 0].sum(axis=0)
        left.append(np.sum(np.abs(demands) > 1e-6))
    assert 1 <= np.median(left) <= 3
