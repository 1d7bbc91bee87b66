"""The general claims of chapter 4, each tried over the range that it speaks of."""

from itertools import product

import nbformat
import numpy as np
import pytest
from scipy import stats
from scipy.optimize import nnls
from scipy.special import erf, ndtr

import mgcore as mg
from tests.fixtures.claims import claims_of
from tests.fixtures.places import BOOK
from tests.fixtures.support import SEED, assert_within

claim = claims_of("04_grand_canonical.ipynb")
forms = mg.closed_forms


def solved(*arguments):
    return mg.solve(mg.grand_canonical(*arguments))


def least(n_s, n_p=1, S=2, epsilon=0, P=64, samples=16):
    """Finite games at their minimum, which use no theory."""
    game = mg.grand_canonical(n_s, n_p, S, epsilon)
    return mg.ground_state(game, P=P, samples=samples, rng=SEED)


def gaussian_pairs():
    return np.random.default_rng(SEED).standard_normal((200_000, 2))


def assert_mean(values, expected):
    assert_within(np.mean(values), stats.sem(np.asarray(values, float)), expected)


def region_of(f):
    """1 to 4 for the band, the triangle, the corners and the strips; 0 for staying out."""
    used, always = (f > 0).sum(axis=1), np.isclose(f.sum(axis=1), 1, rtol=0, atol=1e-12)
    return np.select([used == 2, used == 1], [2 - always, 4 - always])


@claim(
    "With two strategies and no incentive, three speculators in four trade at least now and then, "
    "right up to the transition. Most of those use one strategy."
)
def test_three_in_four_trade():
    for n_p, part in product([0.01, 1, 100], [0.01, 0.5, 0.999]):
        out, one, both = solved(part * mg.critical_n_s(2, n_p), n_p).phi
        assert out == pytest.approx(1 / 4) and one > both
    best = least(1.5, samples=24)
    assert_within(best.phi[0], best.phi_err[0], 1 / 4, 3 / best.N)


@claim(
    "A fee drives more of them out as the crowd grows.",
    "A fee on every strategy removes the transition.",
    "the share who never trade rises towards 1.",
    wide=True,
)
def test_a_fee_drives_speculators_out():
    for S, n_p, fee in product([1, 2, 4], [0.01, 1, 100], [0.001, 0.2]):
        states = [solved(n_s, n_p, S, fee) for n_s in np.geomspace(0.01, 1000, 8)]
        out = [state.phi[0] for state in states]
        assert all(state.ergodic for state in states)
        assert (np.diff(out) > 0).all() and out[-1] > 0.99
    best = least(20, epsilon=0.02)
    assert_within(best.phi[0], best.phi_err[0], solved(20, 1, 2, 0.02).phi[0], 3 / best.P)


@claim(
    "A reward draws speculators in, but a small one does so only in a crowded market.",
    r"With one strategy and $\epsilon = -0.02$, 49% of them never trade at $n_s = 1$, "
    "and 11% at $n_s = 20$.",
)
def test_a_small_reward_leaves_many_out():
    for n_s, out in {1: 0.49, 20: 0.11}.items():
        assert solved(n_s, 1, 1, -0.02).phi[0] == pytest.approx(out, abs=0.005)
        best = least(n_s, S=1, epsilon=-0.02, P=48, samples=12)
        assert_within(best.phi[0], best.phi_err[0], out, 0.005 + 1 / best.P)


@claim(
    "With one strategy, an incentive of either sign removes the transition.",
    "That game has no transition either",
)
def test_one_strategy_with_an_incentive_is_ergodic():
    for n_s, n_p, epsilon in product([5, 1000], [0.01, 1, 100], [-3, -0.001, 0.001, 3]):
        state = solved(n_s, n_p, 1, epsilon)
        assert state.ergodic and state.H > 0
        # The solver does not use the chapter's (4.5) and (4.7).
        y = np.sqrt(state.game.alpha / state.c)
        e = epsilon * y * (1 + state.chi)
        assert e * (1 - n_s * (ndtr(e + y) - ndtr(e))) == pytest.approx(epsilon * y, rel=1e-3)


@claim(
    "By the time it comes everyone trades, and it is that of a canonical game with producers, "
    "whatever the size of the reward.",
    r"The transition of the paper's figure exists only at exactly $\epsilon = 0$.",
    "the smallest incentive removes the transition, or makes it jump to a larger $n_s$.",
    wide=True,
)
def test_the_transition_with_a_reward():
    for S in (2, 3, 4):

        def canonical_with_producers(n_s, S=S):
            groups = [mg.Group(n_s / (n_s + 1), S), mg.Group(1 / (n_s + 1), 1)]
            return mg.Game(1 / (n_s + 1), groups)

        critical = mg.critical_point(canonical_with_producers, 0.5, 10)
        assert critical > mg.critical_n_s(S) + 1e-3  # far more than the solver's error
        for reward in (-1e-3, -0.02, -3):
            before, after = (solved(critical * k, 1, S, reward) for k in (1 - 1e-5, 1.001))
            assert before.ergodic and not after.ergodic
            assert before.trade == pytest.approx(1, abs=1e-6)
        assert solved(2 * mg.critical_n_s(S), 1, S, 1e-6).ergodic


@claim(
    r"For $x = (0.9,\ 0.5)$ the level is $u = 0.2$, and $f = (0.7,\ 0.3)$.",
    r"For $x = (0.3,\ 0.2)$ we get $f = (0.3,\ 0.2)$, and the agent is idle half of the time.",
    "All scores sink, and the agent never trades.",
)
def test_the_three_cases_are_what_an_agent_does():
    x, steps = np.array([[0.9, 0.5], [0.3, 0.2], [-0.1, -0.4]]), 2000
    U, uses = np.zeros((2, 3, 2))
    for _ in range(steps):
        use = np.eye(2)[U.argmax(axis=1)] * (U > 0)
        U, uses = U + x - use, uses + use
    assert uses / steps == pytest.approx(np.array([[0.7, 0.3], [0.3, 0.2], [0, 0]]), abs=2 / steps)


@claim("In each case the response is the number of free frequencies, divided by $m$.")
@pytest.mark.parametrize("S", [1, 2, 5])
def test_the_response_counts_the_free_frequencies(S):
    x, m, step = np.random.default_rng(SEED).standard_normal((500, S)), 1.3, 1e-8
    f = mg.project(x, m, abstain=True)
    moved = sum(mg.project(x + step * np.eye(S)[s], m, abstain=True)[:, s] for s in range(S))
    free = (f > 0).sum(axis=1) - np.isclose(f.sum(axis=1), 1, rtol=0, atol=1e-12)
    assert (moved - f.sum(axis=1)) / step == pytest.approx(free / m, abs=1e-5)


@claim(
    "Incentives move the cloud, and the regions stay put.",
    "a speculator's frequencies are the point of the triangle nearest to its dot.",
)
def test_the_borders_of_the_regions():
    x = gaussian_pairs()[:400] + np.array([0.8, -0.3])
    # The nearest point by least squares, with idleness as a third frequency.
    system = np.array([[1, 0, 0], [0, 1, 0], [1e5, 1e5, 1e5]])
    nearest = np.array([nnls(system, [*dot, 1e5])[0][:2] for dot in x])
    f = mg.project(x, abstain=True)
    assert f == pytest.approx(nearest, abs=1e-6)
    low, high = np.sort(x).T
    table = [
        (high - low < 1) & (high + low > 1),
        (low > 0) & (high + low < 1),
        (high > 1) & (high - low > 1),
        (low < 0) & (high > 0) & (high < 1),
    ]
    assert (np.select(table, [1, 2, 3, 4]) == region_of(f)).all()


@claim(
    "When it is large, strategy 0 is never used, and the game with $S = 1$ is left: "
    "half of the speculators stay out.",
    r"They are turning into producers, and $\chi$ falls towards 0.",
)
def test_a_large_incentive_on_one_strategy():
    state, single = solved(1, 1, 2, [30, 0]), solved(1, 1, 1)
    assert (*state.phi, state.chi) == pytest.approx((0.5, 0.5, 0, single.chi), abs=1e-6)
    rewarded = [solved(1, 1, 2, [reward, 0]) for reward in (0, -1, -2, -5, -20)]
    assert (np.diff([state.chi for state in rewarded]) < 0).all()
    assert (rewarded[-1].chi, rewarded[-1].c) == pytest.approx((0, 1), abs=1e-6)


@claim(
    "The table of cases gives their number in each region.",
    "The two routes give the same total, but they share it out differently among the regions.",
    r"Both printed equations omit $\varrho_3$, the speculators who always trade with one strategy.",
    "The first also has $r^2/4$ too much.",
)
@pytest.mark.parametrize("y", [0.1, 1, 3])
def test_the_count_and_what_the_printed_equations_omit(y):
    x, r, q = gaussian_pairs(), erf(y / 2), ndtr(y) - 1 / 2
    f = mg.project(x, y, abstain=True)
    region, J = region_of(f), (1 - r) ** 2 / 4
    for k, chance in enumerate([1 / 4, r * (1 - r) / 2, r**2 / 4, 1 / 2 + J - q, q]):
        assert_mean(region == k, chance)
    squares, products = ((y * f) ** 2).sum(axis=1), (x * y * f).sum(axis=1)
    assert_mean(np.array([0, 1, 2, 0, 1])[region], r / 2 + q)
    assert_mean(products, r / 2 + q)
    edges = y * np.exp(-(y**2) / 4) / (2 * np.sqrt(np.pi)) + y * stats.norm.pdf(y)
    assert_mean(squares, r / 2 + q + y**2 * ((3 - r) / 4 - q) - edges)
    assert_mean(products * (region != 3), forms.printed_D(y))
    assert_mean(squares * (region != 3), forms.printed_B(y) - r**2 / 4)


@claim("Small games seem to confirm 1.88, and large ones refute it.")
def test_small_games_leave_the_theory_and_large_ones_do_not():
    def excess(table, low, high):
        runs = mg.stored(table).query(f"bias == 0 and {low} < n_s < {high}")
        assert len(runs)
        return np.abs(runs.phi_2 - [solved(n_s).phi[2] for n_s in runs.n_s])

    assert excess("figure_1", 0, 1.75).max() < 0.02 < excess("figure_1", 2, 2.25).min()
    assert excess("large_games", 1.89, 2.25).max() < 0.02


@claim(
    "More producers feed more speculators, and more strategies exhaust the market sooner.",
    "With few producers the line tends to $2/S$",
    wide=True,
)
def test_the_phase_boundaries():
    sizes = np.array([1, 2, 3, 8, 16])
    lines = np.array([[mg.critical_n_s(S, n_p) for n_p in np.logspace(-6, 3, 6)] for S in sizes])
    assert (np.diff(lines, axis=0) < 0).all()
    assert (np.diff(lines, axis=1) > -1e-7).all() and (np.diff(lines[:, 2:], axis=1) > 0).all()
    assert lines[:, 0] == pytest.approx(2 / sizes, rel=1e-3)


@claim("The same projection handles scattered incentives.", wide=True)
@pytest.mark.parametrize("fees", [stats.norm(0.2, 0.3), stats.uniform(-1, 3), stats.expon()])
def test_scattered_incentives(fees):
    game = mg.Game(1.0, [mg.Group(0.5, 3, fees, abstain=True), mg.Group(0.5, 1)])
    best = mg.ground_state(game, 200, 16, rng=SEED)
    assert_within(best.phi, best.phi_err, mg.solve(game).phi, 3 / best.N)


@claim("Figure 4.5. The law of the idle time, with batch games of $N = 500$.")
def test_the_caption_follows_a_reader_who_changes_N():
    cells = nbformat.read(BOOK / "04_grand_canonical.ipynb", as_version=4).cells
    (imports,), (game,), (figure,) = (
        [cell.source for cell in cells if cell.cell_type == "code" and words in cell.source]
        for words in ("use_style()", "N=500", '"idle-time"')
    )
    said, names = [], {}
    exec(imports.replace("use_style()", ""), names)
    names |= {"conclude": said.append, "show": lambda *_: None}
    exec(game.replace("N=500, samples=32", "N=120, samples=8") + "\n" + figure, names)
    assert "$N = 120$" in said[0] and "500" not in said[0]


@claim("So it does not depend on $n_s$ in the ergodic phase.")
def test_who_stays_out_with_five_strategies():
    for part in (0.01, 0.999):
        assert solved(part * mg.critical_n_s(5), 1, 5).phi[0] == pytest.approx(2**-5)


@claim("The market has room for about one of them per pattern.")
def test_a_crowded_market_with_a_fee():
    for n_s in (30, 100, 1000):
        state = solved(n_s, 1, 1, 0.1)
        assert 0.8 < state.load < 1 and n_s * state.phi[1] == pytest.approx(1, abs=0.1)


@claim(
    "But its distance from 0 proves nothing.",
    "At the critical point about half of the samples of a finite game have $H > 0$",
    "The classmate's test rejects that point as well.",
)
def test_H_lies_many_errors_above_0_at_the_true_critical_point():
    H = least(2.303, P=32, samples=200).per_sample["H"]
    assert H.min() >= 0 and H.mean() > 4 * stats.sem(H)
    assert_within(np.mean(H > 1e-10), 0.5 / np.sqrt(len(H)), 0.5, 3 / 32)


@claim(
    "At 1.88, $H$ levels off at a positive value, so that game is ergodic.",
    "At 2.303 it keeps falling, about as $1/P$.",
)
def test_the_trend_tells_the_two_points_apart():
    printed, true = (own for _, own in mg.stored("trend").groupby("asked"))
    assert_within(printed.H, printed.H_err, solved(1.88).H, 0.1 / printed.P)
    slope, _ = np.polyfit(np.log(true.P), np.log(true.H), 1)
    assert_within(slope, np.hypot(*(true.H_err / true.H).iloc[[0, -1]]) / np.log(16), -1)
    row = true.iloc[0]
    again = mg.ground_state(mg.grand_canonical(2.303), P=row.P, samples=row.samples, rng=row.seed)
    assert pytest.approx(row.H) == again.H


@claim("A fee on some strategies alone just takes those out of play.")
@pytest.mark.parametrize(("S", "fee"), [(2, 0.01), (2, 1), (3, 0.1)])
def test_the_strategies_without_a_fee_keep_their_own_transition(S, fee):
    fees, critical = [fee] + [0] * (S - 1), mg.critical_n_s(S - 1, 1)
    games = (mg.grand_canonical(share * critical, 1, S, fees) for share in (0.98, 1.02))
    assert [mg.solve(game).ergodic for game in games] == [True, False]
