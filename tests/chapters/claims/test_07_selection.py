"""The general claims of chapter 7."""

import numpy as np
import pytest
from scipy.optimize import brentq, linprog, minimize
from scipy.special import entr, softmax

import mgcore as mg
from tests.fixtures.claims import claims_of
from tests.fixtures.definitions import accepts
from tests.fixtures.support import SEED, assert_within

PAGE = "07_selection.ipynb"
claim = claims_of(PAGE)
pytestmark = pytest.mark.filterwarnings("ignore::mgcore.UnsettledWarning")


def distance(game, burn_in=20_000, **start):
    """Of batch play from the solution of (7.4), in the same samples."""
    same = {"P": 30, "samples": 3, "rng": SEED, "temperature": 0} | start
    run = mg.simulate(game, steps=3000, burn_in=burn_in, **same)
    return np.abs(run.frequencies - mg.ground_state(game, **same).frequencies).mean()


def hardest(a):
    """The frequencies with H = 0 and the most use of strategy 0, by SciPy's simplex method."""
    N, S, P = a.shape
    rows = np.vstack([a.reshape(-1, P).T, np.repeat(np.eye(N), S, axis=1)])
    gains, sides = np.tile(np.arange(S) == 0, N), np.repeat([0, 1], [P, N])
    return linprog(-1.0 * gains, A_eq=rows, b_eq=sides, method="highs-ds").x.reshape(N, S)


@claim(
    "The one that best combines two aims: to use the first strategy, with the weight of the "
    "bias, and to spread the choices evenly, with the weight of the temperature.",
    "That holds when either is much larger than the change of a score in one step",
    "Play at $T = 0$ has no decision noise, but it reaches the same state if $b$ is large.",
    wide=True,
)
@pytest.mark.parametrize(("alpha", "S"), [(0.01, 2), (0.1, 2), (0.3, 2), (0.6, 3), (2, 8)])
def test_play_ends_on_the_maximum(alpha, S):
    """Counting 3000 random choices errs by 0.007. The two limits are over 0.1 apart."""
    # Near the transition a sample may be barely ergodic, and is then slow to forget its start.
    burn_in = 600_000 if alpha > 0.8 * mg.critical_alpha(S) else 60_000
    for start in ({"bias": 200}, {"temperature": 10}, {"bias": 30, "temperature": 10}):
        assert distance(mg.canonical(alpha, S), burn_in, **start) < 0.02


@claim(
    r"The summed demands $\lambda^\mu$ are the Lagrange multipliers of (7.4).",
    "So for $T > 0$ there is just one maximum",
    "So only their ratio matters.",
)
def test_the_summed_demands_solve_the_convex_problem():
    """The mean dynamics of the λ, against a general optimiser from two starts."""
    rng, N, P = np.random.default_rng(SEED), 40, 3
    a = rng.choice([-1, 1], (N, 2, P)) / np.sqrt(N)

    def demand(f_0):
        return f_0 @ a[:, 0] + (1 - f_0) @ a[:, 1]

    for b, T in ((2, 1), (20, 10)):
        summed = np.zeros(P)
        for _ in range(300 * T):
            f_0 = softmax(([b, 0] + a @ summed) / T, axis=1)[:, 0]
            summed -= demand(f_0)
        best = minimize(
            lambda f: -np.sum(2 * f + entr(f) + entr(1 - f)),
            rng.uniform(0.2, 0.8, N),
            jac=lambda f: np.log(f / (1 - f)) - 2,
            bounds=[(1e-9, 1 - 1e-9)] * N,
            constraints={"type": "eq", "fun": demand},
            options={"ftol": 1e-12, "maxiter": 500},
        )
        assert f_0 == pytest.approx(best.x, abs=1e-3)


@claim(
    "With no bias, the agents spread their choices, and $c$ lies below the dashed line.",
    "With no temperature, they lean towards the first strategy as far as they can, and $c$ lies "
    "above it.",
    "The selected states fan out from the transition.",
    "Where the grey line is solid there is only one state, so the ratio does nothing.",
    wide=True,
)
def test_the_two_limits_enclose_the_continuation():
    for S in (2, 3, 4, 8, 20):
        widths = []
        for ratio in (0.01, 0.9, 0.999, 1.01):
            game = mg.canonical(ratio * mg.critical_alpha(S), S)
            low, high = (mg.selected_state(game, b, 1 - b).c for b in (0, 1))
            assert low < mg.solve(game).c < high or ratio > 1
            widths.append(high - low)
        assert widths[0] > widths[1] > 5 * widths[2] > widths[3] == 0


@claim(
    "The gaps of the fickle agents do shrink in proportion to $T$.",
    "In the limit, the strategies that an agent uses are thus tied at its top score.",
)
def test_gaps_of_order_T():
    """The gap over T is the logarithm of the odds. It tends to that of the linear programme."""
    game = mg.canonical(0.1)
    best = mg.ground_state(game, 400, 1, rng=SEED, bias=1, temperature=1e-6)
    hard = hardest(best.strategies(0))
    assert best.frequencies[0] == pytest.approx(hard, abs=0.01)
    assert np.sum(hard.min(axis=1) > 1e-9) > 30


@claim(
    "Throughout the symmetric phase, a large bias leaves exactly one free frequency per pattern.",
    "Each tie is one equation for the $P$ multipliers, so we expect $P$ ties",
    r"It is exactly $1 + \alpha$.",
)
def test_the_linear_programme_has_P_free_frequencies():
    """In the library's minimiser, whose entropy would spread over any further ties."""
    for S, ratio in ((2, 0.1), (2, 0.6), (3, 0.3), (5, 0.6)):
        game = mg.canonical(ratio * mg.critical_alpha(S), S)
        best = mg.ground_state(game, P=40, samples=2, rng=SEED, bias=1, temperature=0)
        assert ((best.frequencies > 1e-7).sum(axis=(1, 2)) - best.N == 40).all()
        state = mg.selected_state(game, bias=1)
        assert np.arange(S + 1) @ state.phi == pytest.approx(1 + game.alpha, abs=1e-5)


@claim(
    "Counted in this way, there is again one free frequency per pattern.",
    r"So the mean square of the multipliers is $c/\psi^2$.",
    "This derivative is not simply that of (7.3).",
)
def test_the_cavity_steps_in_finite_samples():
    """The multipliers and ψ of each sample, from the frequencies by linear algebra."""
    game, b, T, N = mg.canonical(0.1), 2, 1, 600
    state = mg.selected_state(game, b, T)
    best, found = mg.ground_state(game, N, 8, rng=SEED, bias=b, temperature=T), []
    for k, (f, g) in enumerate(best.frequencies.transpose(0, 2, 1)):
        a = best.strategies(k) / np.sqrt(N)
        D, slopes = a[:, 0] - a[:, 1], f * g / T
        multipliers = np.linalg.lstsq(D, T * np.log(f / g) - b)[0]
        undone = np.einsum("im,mn,in->i", D, np.linalg.inv(D.T * slopes @ D), D)
        weights = state.stiffness * np.array([f, g]) / (state.stiffness * np.array([f, g]) + T)
        free = weights.sum(axis=0) - np.square(weights).sum(axis=0) / weights.sum(axis=0)
        psi = 2 * np.mean(slopes - slopes**2 * undone)
        found.append([psi, np.mean(multipliers**2), free.mean() / 0.1, 2 * slopes.mean()])
    psi, mean = 0.1 / state.stiffness, np.mean(found, axis=0)
    error = np.std(found, axis=0, ddof=1) / np.sqrt(8)
    assert_within(mean[:3], error[:3], [psi, state.c / psi**2, 1])
    assert mean[3] > psi + 5 * error[3]


@claim(
    "In the soft projection every agent uses every strategy, however rarely",
    r"Both fit in one formula, $f_s = \max(x, 0)/\kappa$.",
    "at a large softness all gather at the centre",
)
def test_the_soft_projection():
    x = np.random.default_rng(SEED).standard_normal((200, 3))
    assert (mg.soft_project(x, 1, 0.02) > 0).all()
    assert mg.soft_project(x, 2, 1e-7) == pytest.approx(mg.project(x, 2), abs=1e-4)
    assert mg.soft_project(x, 1, 1e4) == pytest.approx(1 / 3, abs=1e-3)


@claim("All four follow the theory, with nothing fitted.")
def test_the_four_routes():
    """At 40 patterns, and 240 steps of the effective agent, we allow a bias of 0.005."""
    runs = mg.stored("selection_routes")
    assert runs.route.nunique() == 4
    for row in runs.iloc[::5].itertuples():
        game = mg.grand_canonical(4) if row.n_p else mg.canonical(0.1)
        state = mg.selected_state(game, row.bias, row.temperature)
        expected = [state.c, state.mean_frequencies[0]]
        assert_within([row.c, row.f_0], [row.c_err, row.f_0_err], expected, 0.005, sigmas=3)


@claim(r"so it jitters by $\sqrt{\alpha T/2}$.")
@pytest.mark.parametrize("T", [10, 100])
def test_scores_jitter_by_the_root_of_half_alpha_T(T):
    """Over a window of 100 T steps, a deviation comes out 2% low, with an error of 2%."""
    watch = {"agents": range(40), "every": T // 2}
    run = mg.simulate(mg.canonical(0.1), 200, "batch", 100 * T, 20 * T, 2, 0, T, SEED, **watch)
    assert run.scores.std(axis=1).mean() == pytest.approx(np.sqrt(0.1 * T / 2), rel=0.1)


@claim("that is already counted in the variance of its bid.", wide=True)
def test_the_surplus_volatility_has_no_term_in_alpha():
    """Equation (7.9). Counting an agent's own jitter twice would add 0.016/T, over 5 errors."""
    run = mg.simulate(mg.canonical(0.25), 300, "batch", 60_000, 4000, 24, 0, 5, SEED)
    c, H, volatility = (run.per_sample[name] for name in ("c", "H", "volatility"))
    excess = 5 * (volatility - H - (1 - c)) - (1 - c) ** 2 / 2
    assert abs(excess.mean()) < 4 * excess.std(ddof=1) / 24**0.5 < 0.016


@claim(
    "In this game the limits come quickly.",
    "In batch games the theory fails when both are small.",
    "And (7.8) needs a temperature.",
)
def test_how_large_is_large():
    game = mg.canonical(0.1)
    assert (
        distance(game, 4000, temperature=1) < 0.015
        and distance(game, 4000, temperature=0.03) > 0.05
    )
    assert distance(game, 8000, bias=10) < 0.015 and distance(game, 4000, bias=0.1) > 0.1
    run = mg.simulate(game, 400, "batch", 2000, 30_000, 6, bias=100, rng=SEED)
    surplus = run.per_sample["volatility"] - run.per_sample["H"] - 1 + run.per_sample["c"]
    assert surplus.min() > 0.01


@claim(
    "As the bias grows, the runs approach the black line, and not the dashed one.",
    "So at the caption's own bias, neither line describes them.",
)
def test_the_game_of_the_papers_figure():
    runs = mg.stored("selection_bias").query("n_s > 2.9")
    games = {n_s: mg.grand_canonical(n_s) for n_s in runs.n_s.unique()}
    black = runs.n_s.map({n: mg.selected_state(game, bias=1).phi[1] for n, game in games.items()})
    dashed = runs.n_s.map({n: mg.solve(game).phi[1] for n, game in games.items()})
    black, dashed = (
        (runs.phi_1 - line).abs().groupby(runs.bias).mean() for line in (black, dashed)
    )
    assert black[1] > black[10] > black[100] and black[100] < dashed[100] / 5
    assert min(black[1], dashed[1]) > 5 * runs.phi_1_err[runs.bias == 1].mean()


@claim(r"It is exactly $1 - 1/\sqrt3$.", "It is exactly $1/[S(S-1)] = 1/6$.")
def test_the_exercises():
    def first(x):
        return softmax([np.log(2) + x, -x])[0]

    x = brentq(lambda x: 1 + 2 * (2 * first(x) - 1) - (2 * first(-x) - 1), -5, 5)
    assert accepts(PAGE, "7.1", first(x))

    state, z = mg.selected_state(mg.canonical(0.1), 0, 1), np.array([[1e-4, 0]])
    f_0 = mg.soft_project(state.stiffness * np.sqrt(state.c / 0.1) * z, state.stiffness, 1)[0, 0]
    assert accepts(PAGE, "7.3", 1e-4 / np.sqrt(4 * np.pi) / (f_0 - 0.5))

    for S in (2, 3, 5):
        c = mg.selected_state(mg.canonical(0.001, S), temperature=1).c
        assert (c - 1 / S) / 0.001 == pytest.approx(1 / (S * (S - 1)), rel=0.01)
