"""The general claims of chapter 9."""

import numpy as np
import pytest

import mgcore as mg
from tests.fixtures.claims import claims_of
from tests.fixtures.definitions import accepts, defined_in
from tests.fixtures.support import SEED, assert_within

PAGE = "09_variants.ipynb"
claim, book = claims_of(PAGE), defined_in(PAGE)
pytestmark = pytest.mark.filterwarnings("ignore::mgcore.UnsettledWarning")
RHOS = (0.01, 0.3, 0.6, 0.8, 0.95, 0.99)  # the slider ends at 0.8


def theory(alpha, rho):
    """The correlations of the predictable parts, and of the whole returns."""
    return np.array([C[0, 1] / C[0, 0] for C in book.two_assets(alpha, rho)[1:]])


def play(alpha, rho, N, *lengths, dynamics="batch", **settings):
    game, own = mg.multi_asset([alpha, alpha]), book.correlated(rho)
    settings = {"rng": SEED, "strategies": own, "record": "A", "every": 11} | settings
    return mg.simulate(game, N, dynamics, *lengths, **settings)


def stored(how):
    """Figure 9.2's games, with the theory beside them."""
    runs = mg.stored("correlated_assets").query("how == @how and rho > 0").copy()
    least = runs.rho.map(book.critical)
    runs["ratio"] = runs.alpha_0 / least
    alphas = np.maximum(runs.alpha_0, 1.0001 * least)
    runs[["H", "W"]] = [theory(alpha, rho) for alpha, rho in zip(alphas, runs.rho)]
    return runs


def mean_and_error(samples):
    return np.mean(samples), np.std(samples, ddof=1) / len(samples) ** 0.5


def two_starts(alpha, S, zeta, N, samples):
    """One run, and each sample's squared distance from a run with another start."""
    starts = np.random.default_rng(SEED).standard_normal((2, samples, N, S))
    game, own = mg.canonical(alpha, S), {"rng": SEED, "update": book.impact(alpha, zeta)}
    one, other = (mg.simulate(game, N, "batch", 300, 1000, samples, start=U, **own) for U in starts)
    return one, np.square(one.frequencies - other.frequencies).sum(axis=2).mean(axis=1)


@claim(
    r"At $\alpha_c$ only the second is left, and the correlation is exactly $-\rho$.",
    r"At the transition, (9.5) gives the whole returns the correlation $-\rho$, however alike the "
    "strategies are.",
    r"It can be predicted if the number $\alpha$ of patterns of news per agent is above a "
    r"critical value $\alpha_c$.",
)
def test_the_correlation_is_minus_rho_at_the_transition():
    assert book.critical(0) == pytest.approx(mg.critical_alpha(2) / 2)
    for rho in RHOS:
        least = book.critical(rho)
        assert theory(1.00001 * least, rho)[1] == pytest.approx(-rho, abs=1e-5)
        with pytest.raises(ValueError, match="not ergodic"):
            book.two_assets(0.9999 * least, rho)


@claim("It can, but it can also set them against each other.")
def test_strategies_that_are_much_alike_give_either_sign():
    """With ρ = 0.8 and independent switches. Each error is about 0.02."""
    for alpha, N, sign in ((0.058, 1000, -1), (0.3, 400, 1)):
        run = play(alpha, 0.8, N, 300, 3000, 16, temperature=20 * alpha)
        r, error = book.correlation(*run.A)
        assert sign * r > 5 * error
        assert_within(r, error, theory(alpha, 0.8)[1], 0.02)


@claim(
    r"If the agents switch independently, the first effect wins from about $3\alpha_c$ up",
    r"A larger $\rho$ makes both effects stronger.",
    r"At a large $\alpha$ the agents cancel little, the two effects nearly balance, and both "
    "lines are close to their baselines.",
    "The predictable parts become more alike, and at first they win",
)
def test_the_shape_of_the_curve():
    peaks = []
    for rho in RHOS:
        alphas = np.geomspace(3 * book.critical(rho), 100, 7)
        predictable, whole = np.transpose([theory(alpha, rho) for alpha in alphas])
        assert (whole > 0).all() and predictable[0] > rho
        assert (predictable[-1], whole[-1]) == pytest.approx((rho, 0), abs=0.005)
        peaks.append(theory(5 * book.critical(rho), rho)[1])
    assert peaks == sorted(peaks)


@claim(
    "The temperature leaves the predictable parts as they were, and lifts the correlation of the "
    "whole returns to that of (9.5).",
    "Agents who switch together make it lower.",
    "And a fixed noise leaves the frequencies alone",
)
def test_a_temperature_makes_batch_games_follow_the_theory():
    """The errors are 0.01. The temperature's own residue, of order 1/T, is allowed as much."""
    sharp, noisy = (play(0.7, 0.8, 400, 500, 2000, 16, temperature=T) for T in (0, 10))
    predictable, whole = theory(0.7, 0.8)
    for run in (sharp, noisy):
        assert_within(*book.correlation(*run.mean_A), predictable)
    assert np.abs(sharp.frequencies - noisy.frequencies).mean() < 0.02
    assert_within(*book.correlation(*noisy.A), whole, 0.01)
    (low, error), (high, high_error) = (book.correlation(*run.A) for run in (sharp, noisy))
    assert low < whole - 10 * error and high > 5 * high_error


@claim(
    "The stationary theory gives the predictable correlation for each kind of learning. It gives "
    "the whole correlation if the agents switch independently: with enough noise in their "
    "choices, or on-line away from the transition.",
    r"They do so in batches, and near $\alpha_c$ also on-line, unless their choices are noisy.",
    r"On-line, the scores move in small steps, and (9.5) is good down to about $2\alpha_c$.",
    r"Only the noisy games follow the line all the way to $-\rho$.",
    "Equation (9.5) misses the batch games without noise.",
)
def test_which_stored_games_follow_the_theory():
    online, batch, warm = map(stored, ("online", "batch", "warm"))
    for runs in (online, batch, warm):
        assert_within(runs.predictable, runs.predictable_err, runs.H, 0.005)
    for runs in (warm, online[online.ratio > 2]):
        assert_within(runs.whole, runs.whole_err, runs.W, sigmas=4)
    for runs in (batch, online[online.ratio < 1.1]):
        assert (runs.whole < runs.W - 4 * runs.whole_err).all()


@claim("Larger games do not close that gap.", wide=True)
def test_large_on_line_games_near_the_transition():
    """Ten times the stored games' size, at 1.25 α_c. The gap is 0.08, and the error 0.006."""
    P, N = 436, 2297
    run = play(P / N, 0.3, N, 300 * P, 1500 * P, 12, dynamics="online", history="shared")
    r, error = book.correlation(*run.A)
    assert r < theory(P / N, 0.3)[1] - 0.04 and error < 0.015


@claim(
    r"With no learning, the predictable parts have the correlation $\rho$, and the whole returns "
    "have 0.",
    "If agents picked their asset at random, the two returns would be uncorrelated.",
)
def test_the_baselines():
    for alpha, rho in ((0.05, 0.9), (1, -0.5), (4, 1)):
        run = play(alpha, rho, 200, 500, 0, 24, temperature=np.inf)
        assert_within(*book.correlation(*run.A), 0)
        assert_within(*book.correlation(*run.mean_A), rho, 0.005)  # the window adds noise


@claim(
    "The market damps the difference more than the sum.",
    r"But $\langle f_0 f_1\rangle$ stays above 0, because it takes fickle agents to cancel the "
    "demands.",
    "Each fickle agent has one free frequency, and there are $2P$ demands to cancel",
)
def test_the_minimum_of_finite_samples():
    """No dynamics. At the transition the counts scatter below their bound, 2P."""
    rho, N = 0.6, 300
    for alpha in (0.11, 0.5):
        game, own = mg.multi_asset([alpha, alpha]), book.correlated(rho)
        best = mg.ground_state(game, N, 6, rng=SEED, strategies=own)
        f, left = best.frequencies, []
        for k in range(6):
            a = np.stack([best.strategies(k, 0, asset)[:, 0] for asset in (0, 1)])
            A, B = (np.einsum("sim,is->sm", a, x) for x in (f[k], f[k - 1]))  # B is unadapted
            left.append(
                [
                    np.square([1, sign] @ A).sum() / np.square([1, sign] @ B).sum()
                    for sign in (1, -1)
                ]
            )
        left_of_sum, left_of_difference = np.mean(left, axis=0)
        assert left_of_difference < left_of_sum / 2 < 0.5
        phi_2 = book.two_assets(alpha, rho)[0]
        assert alpha > 0.2 or phi_2 == pytest.approx(2 * alpha, rel=0.05)
        fickle = best.per_sample["phi"][best.per_sample["H"].sum(axis=1) > 1e-12, 2]
        assert (fickle > 0.5 * phi_2).all() and (fickle <= 2 * alpha).all()


@claim(
    "Then no agent can gain by changing its strategy alone, apart from those terms of order "
    r"$1/\sqrt N$.",
    r"The ordinary game, $\zeta = 0$, does not reach one",
)
def test_the_full_correction_ends_in_a_nash_equilibrium():
    """Each agent's true gain from each switch. The neglected overlap has the spread √P/N."""
    N, game = 300, mg.canonical(1, 3)
    for zeta in (1, 0):
        run = mg.simulate(game, N, "batch", 50, 800, 1, rng=SEED, update=book.impact(1, zeta))
        a, used = run.strategies(0).astype(float), run.final_scores[0].argmax(axis=1)
        own = a[np.arange(N), used]
        others = own.sum(axis=0) - own
        payoffs = -(a * (others[:, None] + a)).sum(axis=2) / N
        regret = payoffs.max(axis=1) - payoffs[np.arange(N), used]
        assert (regret.max() < 5 * np.sqrt(run.P) / N) == (zeta == 1)


@claim(
    r"The factor is below 1 if $q - q^2 < q - \zeta$",
    r"The line lies below $\zeta = 1$ at every $\alpha$",
    r"On the line $\chi$ is finite",
)
def test_a_small_difference_comes_back_unchanged_on_the_line():
    """By projecting two nearby noises, with no formula for δf. 40,000 agents give 1%."""
    rng = np.random.default_rng(SEED)
    for alpha, S in ((0.4, 2), (2, 3), (200, 6)):
        line = (1 - np.sqrt(mg.critical_alpha(S) / alpha)) ** 2
        for zeta in (-0.5, line * (1 - 1e-6)):
            state = book.with_impact(alpha, S, zeta)
            q, (z, other), d = 1 / (1 + state.chi), rng.standard_normal((2, 40_000, S)), 1e-8
            noise, m = q * np.sqrt(alpha * state.c) * z, alpha * (q - zeta)
            moved = mg.project(noise + q * np.sqrt(alpha * d) * other, m) - mg.project(noise, m)
            factor, error = mean_and_error(np.square(moved).sum(axis=1) / d)
            assert_within(factor, error, 1 if zeta > 0 else q * (1 - q) / (q - zeta))
        assert line < 1 and state.chi == pytest.approx(line**-0.5 - 1, rel=1e-3)


@claim(
    r"The theory holds up to the de Almeida–Thouless line, $\zeta = 0.128$, and games leave it "
    "beyond.",
    wide=True,
)
@pytest.mark.parametrize("zeta", [-0.5, 0.09, 0.25])
def test_games_with_market_impact(zeta):
    N, state = 300, book.with_impact(2, 3, zeta)
    one, distance = two_starts(2, 3, zeta, N, 8)
    if zeta < 0.128:
        assert_within(one.H, one.H_err, state.H, 1 / N)
        assert_within(one.c, one.c_err, state.c, 1 / N)
        assert_within(*mean_and_error(distance), 0, 1 / N)
    else:  # separate games gave 0.830 ± 0.002
        assert_within(one.c, np.hypot(one.c_err, 0.002), 0.830)
        assert one.c < state.c - 4 * one.c_err and np.median(distance) > 0.05


@claim(
    r"For $\zeta < 0$ the new term is strictly convex, so there is one minimum at any $\alpha$.",
    r"For $\alpha < \alpha_c$ our solution needs a negative $\zeta$.",
    wide=True,
)
def test_a_negative_correction_makes_a_crowded_game_ergodic():
    one, distance = two_starts(0.25, 2, -1, 200, 8)
    assert distance.max() < 0.001 < 0.01 < two_starts(0.25, 2, 0, 200, 8)[1].mean()
    assert_within(one.c, one.c_err, book.with_impact(0.25, 2, -1).c, 1 / 200)


@claim("Forgetting raises the volatility of this market.", wide=True)
def test_forgetting():
    """From a horizon of one round to one beyond the figure's."""
    game, rules = mg.canonical(32 / 101), {"payoff": "sign", "history": "real", "rng": SEED}
    never = mg.simulate(game, 101, "online", 10_000, 10_000, 32, 0, 1e-6, **rules)
    for rounds in (1, 50, 800):
        rules["update"] = mg.fresh(book.Horizon, rounds)
        run = mg.simulate(game, 101, "online", 1500, 2 * rounds, 32, 0, 1e-6, **rules)
        error = np.hypot(run.volatility_err, never.volatility_err)
        assert run.volatility > never.volatility + 4 * error


@claim("With one seed, you must then get the ordinary game exactly.")
def test_a_hook_that_is_switched_off():
    game, short = mg.multi_asset([1, 1]), {"steps": 50, "burn_in": 50, "samples": 2, "rng": SEED}
    usual = mg.simulate(game, 60, **short).frequencies
    for hook in ({"strategies": book.correlated(0)}, {"update": book.impact(1, 0)}):
        assert (mg.simulate(game, 60, **short, **hook).frequencies == usual).all()


@claim(r"So $c = \tfrac14 + \tfrac14$, and nobody is frozen.")
def test_exercise_1():
    best = mg.ground_state(mg.canonical(2), 100, 8, rng=SEED, strategies=book.opposite)
    assert best.frequencies == pytest.approx(0.5, abs=1e-6)


@claim(r"As $\alpha$ grows, the limit rises towards 1, the full correction.")
def test_exercise_2():
    assert book.with_impact(1e4, 2, 0.98).ergodic
    assert book.with_impact(1, 2, 0.175).ergodic and not book.with_impact(1, 2, 0.177).ergodic


@claim(
    r"That proves the limit $-\rho$.",
    r"So $1/\chi$ is proportional to $\alpha - \alpha_c$, and $r + \rho$ to its square.",
)
def test_exercise_4_against_the_matrix_equations():
    assert accepts(PAGE, "9.4a", np.linalg.inv([[5, -2.4], [-2.4, 5]])[0, 1])
    R = np.linalg.inv([[5, -2.4], [-2.4, 5]])
    W = R @ [[0.4, 0.06], [0.06, 0.4]] @ R + [[0.1, -0.06], [-0.06, 0.1]]
    assert accepts(PAGE, "9.4b", W[0, 1] / W[0, 0])
    assert accepts(PAGE, "9.4c", book.two_assets(1.0001 * book.critical(0.6), 0.6)[2][0, 0])

    excess = []
    for step in (1e-4, 2e-4):
        alpha = (1 + step) * book.critical(0.8)
        phi_2, _, W = book.two_assets(alpha, 0.8)
        excess.append(W[0, 1] / W[0, 0] + 0.8)
        chi = 2 / ((2 - phi_2 / alpha) * (1 - 0.8**2))
        assert accepts(PAGE, "9.4d", excess[-1] * chi**2)
    assert round(W[0, 0], 4) == 0.0193 and excess[1] / excess[0] == pytest.approx(4, rel=0.01)


@claim(
    "So it should also hold in the symmetric phase, if the choices are noisy.",
    "For an agent with a small $u$, that is within reach of the market's fluctuations",
    wide=True,
)
def test_the_simulated_exercises_accept_any_seed():
    fading = {"update": lambda scores, change, used: 0.9 * scores + change}
    for seed in range(10 * SEED + 1, 10 * SEED + 11):
        run = play(0.05, 0.6, 600, 500, 2000, 16, temperature=10, rng=seed, every=1)
        assert accepts(PAGE, "9.4e", book.correlation(*run.A)[0])
        run = mg.simulate(mg.canonical(1), 100, "batch", 200, 200, 16, rng=seed, **fading)
        assert accepts(PAGE, "9.3", run.phi[1])
