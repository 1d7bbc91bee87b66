"""What chapter 3 says in general, tested past the ends of its sliders and up to the transition."""

from functools import cache
from itertools import pairwise
from math import comb

import numpy as np
import pytest
from scipy import integrate, optimize, stats
from scipy.special import erf

import mgcore as mg
from tests.fixtures.claims import claims_of
from tests.fixtures.classes import model_body
from tests.fixtures.support import SEED, assert_matches_theory, assert_within

claim = claims_of("03_canonical.ipynb")
critical = cache(mg.critical_alpha)


@cache
def solved(alpha, S):
    return mg.solve(mg.canonical(alpha, S))


def in_use(phi):
    return phi @ np.arange(len(phi))


def noises(agents, S):
    return np.random.default_rng([SEED, S]).standard_normal((agents, S))


def mean_and_error(values):
    return np.mean(values, axis=0), stats.sem(values, axis=0)


# The projection


@claim(
    "Its frequencies are the point of the segment, or of the triangle, that lies nearest to its "
    "noises.",
    "So all the strategies in use share one velocity $u$, and no other is faster.",
    "A strategy is therefore used exactly when its noise is above $u$",
    "Adding one number to all the noises adds it to $u$, and leaves the frequencies alone.",
)
@pytest.mark.parametrize("S", [2, 3, 8])
def test_an_agent_who_follows_its_best_score_ends_at_the_nearest_point(S):
    x, steps = noises(30, S) * np.geomspace(0.01, 10, 30)[:, None], 2000
    U, f = np.zeros_like(x), np.zeros_like(x)
    for _ in range(steps):
        use = np.eye(S)[U.argmax(axis=1)]
        U, f = U + x + 5 - use, f + use / steps
    assert np.abs(f - mg.project(x)).max() < 2 / steps
    # A point of a convex set is the nearest if no corner lies at an acute angle to x.
    nearest = mg.project(x)
    assert np.all((x - nearest).max(axis=1) <= ((x - nearest) * nearest).sum(axis=1) + 1e-12)
    level = U.max(axis=1, keepdims=True) / steps - 5
    clear = np.abs(x - level) > 2 / steps
    assert np.array_equal((f > 1 / steps)[clear], (x > level)[clear])


@claim(
    r"The cloud shrinks as $\alpha$ grows.",
    r"As $\alpha \to \infty$ the share of the dots in the band, or in the triangle, tends to 1, "
    "and the frequencies become equal.",
    r"The right side grows as $\alpha$ is lowered, and for $S \ge 2$ it reaches 1 at a critical",
)
@pytest.mark.parametrize("S", [2, 3, 8])
def test_more_patterns_narrow_the_cloud_and_bring_all_strategies_into_use(S):
    alphas = np.geomspace(critical(S), 1e5, 12)
    states = [solved(alpha, S) for alpha in alphas]
    widths = [state.c / alpha for state, alpha in zip(states, alphas)]
    free = [(in_use(state.phi) - 1) / alpha for state, alpha in zip(states, alphas)]
    assert np.all(np.diff(widths) < 0) and np.all(np.diff(free) < 0)
    assert free[0] == pytest.approx(1)
    assert states[-1].phi[S] > 1 - 1e-6 and states[-1].c == pytest.approx(1 / S, rel=1e-3)


# The change of variables


@claim(
    r"So the frequencies of the fickle agents follow a Gaussian centred on $\frac12$.",
    r"Hence $\phi_1 = 1 - \operatorname{erf}(y/2)$",
    "For $S = 2$ the density is a Gaussian whose tails are swept into the atoms.",
)
@pytest.mark.parametrize("alpha", [0.34, 2, 200])
def test_the_worked_case(alpha):
    state, f = solved(alpha, 2), np.linspace(0.05, 0.95, 7)
    y, law = np.sqrt(alpha / state.c), state.law().marginal(0)
    density = y / np.sqrt(np.pi) * np.exp(-(y**2) * (f - 0.5) ** 2)
    assert law.pdf(f) == pytest.approx(density, abs=1e-7)
    assert [law.at_zero, law.at_one] == pytest.approx([(1 - erf(y / 2)) / 2] * 2, abs=1e-8)


@claim(
    r"So the Jacobian is $a\,m^{a-1}$.",
    "Because the frequencies add up to 1, it does so for any $a$:",
)
@pytest.mark.parametrize("a", [1, 2, 3, 7, 64])
def test_the_jacobian_and_the_split_of_the_exponent(a):
    m, u, f = 1.3, -0.4, np.random.default_rng(SEED).dirichlet(np.ones(a))

    def used_noises(variables):
        return variables[0] + m * np.append(variables[1:], 1 - variables[1:].sum())

    here = np.append(u, f[:-1])
    derivatives = [used_noises(here + step) - used_noises(here) for step in np.eye(a)]
    assert abs(np.linalg.det(derivatives)) == pytest.approx(a * m ** (a - 1))
    split = a * (u + m / a) ** 2 + m**2 * (f @ f - 1 / a)
    assert np.sum(used_noises(here) ** 2) == pytest.approx(split)


@claim(r"$\phi_a = \binom Sa\phi_{\mathcal A}$")
def test_the_density_integrates_to_the_share_of_projected_noises():
    S, y = 4, 1.5
    u = np.linspace(-8, 8, 81)[:, None, None]
    used = (mg.project(noises(50_000, S) / y) > 0).sum(axis=1)
    for a in range(1, S + 1):
        f = np.random.default_rng(SEED).dirichlet(np.ones(a), 2000)  # uniform, on 1/(a − 1)!
        density = a * y ** (a - 1) * stats.norm.cdf(u[..., 0]) ** (S - a)
        density = density * stats.norm.pdf(u + y * f).prod(axis=2)
        weights = comb(S, a) * integrate.trapezoid(density, dx=0.2, axis=0) / np.prod(range(1, a))
        share, error = mean_and_error(used == a)
        assert_within(share, np.hypot(error, stats.sem(weights)), weights.mean())


# The transition


@claim(
    "Each free frequency thus responds with $1/m$, and a frozen agent does not respond at all.",
)
@pytest.mark.parametrize("S", [1, 2, 5, 64])
def test_the_response_counts_the_free_frequencies(S):
    m, x, delta = 1.7, noises(20, S), 1e-8
    f = mg.project(x / m)
    changes = (mg.project((x + delta * np.eye(S)[s]) / m)[:, s] - f[:, s] for s in range(S))
    assert sum(changes) / delta == pytest.approx(((f > 0).sum(axis=1) - 1) / m, abs=1e-4)


@claim(
    r"So $P/(1+\chi) = P - N\langle a - 1\rangle$, which is (3.7).",
    r"At $\alpha_c$ there are just as many unknowns as equations.",
    r"Above $\alpha_c$ the agents cannot cancel all the mean demands.",
    r"Below $\alpha_c$ every $\overline{A^\mu}$ is 0",
    wide=True,
)
@pytest.mark.parametrize("S", [2, 3, 8])
def test_finite_minima_lose_their_predictability_where_the_count_says(S):
    above, below = (
        mg.ground_state(mg.canonical(factor * critical(S), S), P=300, samples=8, rng=SEED)
        for factor in (1.25, 0.8)
    )
    assert above.per_sample["H"].min() > 1e-6 and below.per_sample["H"].max() < 1e-12
    # H = c (1 − free frequencies per pattern)², so it vanishes where they reach 1.
    free = (above.per_sample["phi"] @ np.arange(S + 1) - 1) / above.game.alpha
    assert_within(*mean_and_error(free), 1 - np.sqrt(above.H / above.c), bias=0.02)


@claim(
    "The frequencies that minimise $H$ are unique, so the game is ergodic.",
    "The frequencies depend on the start: the game is not ergodic.",
    r"An efficient market need not be a calm one",
)
@pytest.mark.filterwarnings("ignore::mgcore.UnsettledWarning")
@pytest.mark.parametrize(("factor", "ergodic"), [(2, True), (0.3, False)])
def test_a_head_start_lasts_only_in_the_symmetric_phase(factor, ergodic):
    game = mg.canonical(factor * critical(2))
    flat, biased = (mg.simulate(game, 200, samples=2, bias=b, rng=SEED) for b in (0, 3))
    distance = np.abs(flat.frequencies - biased.frequencies).mean()
    if ergodic:
        assert distance < 0.01 < flat.H
    else:
        assert distance > 0.1 and flat.H < 1e-4 and flat.volatility > 1


@claim(
    r"At a fixed $\alpha$, $H$ falls as $S$ grows, until it reaches 0.",
    r"For the same reason the transition moves to larger $\alpha$.",
    wide=True,
)
def test_more_strategies_leave_less_to_predict():
    sizes = [1, 2, 3, 4, 5, 8, 16, 32, 63, 64]
    assert np.all(np.diff([critical(S) for S in sizes[1:]]) > 0)
    for alpha in (1e-3, 0.34, 1, 4, 31.4, 1e3, 1e5):
        for fewer, more in pairwise(solved(alpha, S).H for S in sizes):
            assert more < fewer or more == fewer == 0


@claim(
    r"The markers leave the lines at the transition, where $\chi$ diverges, or a few per cent "
    "above it, since these games are finite.",
    "In the symmetric phase the dashed lines do not describe these games, whose agents use more "
    "strategies than the lines say.",
    wide=True,
)
def test_the_stored_games_leave_the_lines_in_the_symmetric_phase():
    for _, game in mg.stored("canonical").iterrows():
        state = solved(game.alpha, game.S)
        excess = in_use(game[[f"phi_{a}" for a in range(game.S + 1)]]) / in_use(state.phi) - 1
        if game.alpha > 1.05 * critical(game.S):
            assert abs(excess) < 0.05
        else:
            assert excess > 0.1


@claim("In the ergodic phase the theory needs no fitting.", wide=True)
@pytest.mark.parametrize(("S", "factor"), [(2, 1.15), (3, 1.15), (2, 300), (16, 1.3), (10, 7)])
def test_the_theory_holds_near_the_transition_and_past_the_sliders(S, factor):
    game = mg.canonical(factor * critical(S), S)
    N = 400 if game.alpha < 2 else 100
    assert_matches_theory(mg.ground_state(game, N, samples=12, rng=SEED))


@claim("The theory predicts the whole law, atoms included.", wide=True)
@pytest.mark.parametrize(("S", "alpha"), [(2, 0.42), (3, 1), (2, 60), (12, 10)])
def test_the_law_of_a_frequency_in_other_games(S, alpha):
    best = mg.ground_state(mg.canonical(alpha, S), 300 if alpha < 2 else 100, samples=16, rng=SEED)
    edges = np.array([0, 0.1, 0.3, 0.5, 0.8, 1 - 1e-9])
    shares = (best.frequencies[..., None] <= edges + 1e-10).mean(axis=(1, 2))
    law = mg.solve(best.game).law().marginal(0)
    assert_within(*mean_and_error(shares), law.cdf(edges), bias=1 / best.N)


@claim(
    "For larger $S$ the mean frequency is $1/S$, and the density has most of its weight below $1/2$"
)
@pytest.mark.parametrize("S", [3, 4, 16])
def test_the_density_leans_towards_rare_use(S):
    for alpha in critical(S) * np.array([1.001, 5, 1000]):
        f = mg.project(noises(10_000, S) * np.sqrt(solved(alpha, S).c / alpha))
        share, error = mean_and_error(f[(f > 0) & (f < 1)] < 0.5)
        assert share - 5 * error > 0.5


@claim(r"vanishes as the square of the distance, for every $S \ge 2$.")
@pytest.mark.parametrize("S", [2, 5, 64])
def test_the_predictability_vanishes_as_a_square(S):
    near, nearer = (solved(critical(S) * (1 + d), S).H for d in (1e-3, 1e-4))
    assert np.log10(near / nearer) == pytest.approx(2, abs=0.005)


# Many strategies


def levels(z, y):
    return z.max(axis=1) - y * mg.project(z / y).max(axis=1)


@claim(
    r"y\,\langle u\rangle = \langle a - 1\rangle - \alpha.",
    r"So $\langle u\rangle = 0$ there, for every $S \ge 2$.",
)
@pytest.mark.parametrize("factor", [1, 3])
@pytest.mark.parametrize("S", [2, 3, 64])
def test_the_mean_level(S, factor):
    alpha = factor * critical(S)
    state = solved(alpha, S)
    y = np.sqrt(alpha / state.c)
    expected = 0 if factor == 1 else (in_use(state.phi) - 1 - alpha) / y
    assert_within(*mean_and_error(levels(noises(400_000 // S, S), y)), expected)


@claim(
    r"$u$ itself is of order $1/\sqrt S$",
    r"Hence $\langle u'\rangle \approx -2p(0)/S$.",
)
@pytest.mark.parametrize("S", [16, 64])
def test_one_more_strategy_raises_the_level(S):
    z, y = noises(10_000, S), np.sqrt(critical(S) / solved(critical(S), S).c)
    u = levels(z, y)
    assert 1 < S * u.var() < 2
    rise = S * (u - levels(z[:, 1:], y))
    assert_within(*mean_and_error(rise), 2 * stats.norm.pdf(0), bias=1 / S)


@claim(
    "At the transition, an agent with many strategies uses about half.",
    "As $S$ grows, agents become alike in the share of strategies that they use.",
    "where agents use more strategies than at the transition",
    "Its difference from (3.8) falls as $1/S$",
    wide=True,
)
def test_many_strategies():
    spreads = []
    for S in (4, 16, 64):
        at_transition, inside = solved(critical(S), S).phi, solved(S, S).phi
        assert 0.02 < S * (in_use(at_transition) - S / 2 - 1 / np.pi) < 0.03
        assert in_use(inside) > in_use(at_transition)
        shares = np.arange(S + 1) / S
        spreads.append([phi @ shares**2 - (phi @ shares) ** 2 for phi in (at_transition, inside)])
    assert np.all(np.array(spreads[1:]) < np.array(spreads[:-1]) / 3)


# The usual variables


def usual_c(v):
    return 1 - erf(v) + erf(v) / (2 * v**2) - np.exp(-(v**2)) / (v * np.sqrt(np.pi))


@claim(r"They hold above the transition, which is at $\alpha = 1 - \phi$.")
@pytest.mark.parametrize("alpha", [0.3375, 0.5, 1, 10, 1e4])
def test_the_usual_equations(alpha):
    v = optimize.brentq(lambda v: 2 * v**2 * (1 + usual_c(v)) - alpha, 0.1, 100, xtol=1e-14)
    phi, state = 1 - erf(v), solved(alpha, 2)
    chi = (1 - phi) / (alpha - 1 + phi)
    usual = [phi, usual_c(v), chi, (1 + usual_c(v)) / (2 * (1 + chi) ** 2)]
    assert usual == pytest.approx([state.phi[1], 2 * state.c - 1, state.chi, state.H], rel=1e-7)
    assert critical(2) == pytest.approx(solved(critical(2), 2).phi[2])


@claim(
    "Take care: what the literature calls $c$ is $2c - 1$ in this book and in the library.",
    "The batch game, (2.1) and (2.3), becomes",
)
@pytest.mark.filterwarnings("ignore::mgcore.UnsettledWarning")
def test_the_game_of_spins_is_our_game():
    N, steps = 64, 200  # with √N a power of 2, ties are exact
    settings = {"steps": steps, "burn_in": 0, "samples": 1, "rng": SEED}
    run = mg.simulate(mg.canonical(1), N, **settings)
    first, second = np.moveaxis(run.strategies(sample=0).astype(float), 1, 0)
    omega, xi, q, m = (first + second) / 2, (first - second) / 2, np.zeros(N), 0
    for _ in range(steps):
        spins = np.where(q >= 0, 1, -1)
        A = (omega.sum(axis=0) + spins @ xi) / np.sqrt(N)
        q, m = q - xi @ A / np.sqrt(N), m + spins / steps
    assert np.mean(m**2) == pytest.approx(2 * run.c - 1)


# The exercises


@claim("They all face the same demands, so they share one $c$, one $\\chi$ and one $y$.")
def test_a_mixed_market_is_one_loop():
    game = mg.Game(2, [mg.Group(0.5, S=2), mg.Group(0.5, S=5)])
    best = mg.ground_state(game, 150, samples=8, rng=SEED)
    y = np.sqrt(2 / best.c)
    used = np.concatenate([(mg.project(noises(50_000, S) / y) > 0).sum(axis=1) for S in (2, 5)])
    assert_within(best.phi, best.phi_err, np.bincount(used) / len(used), bias=2 / best.N)


def sized_theory(alpha, w):
    """The frozen fraction of each size, and H, by the solution to exercise 3.9."""

    def excess(c):
        return np.mean(w**2 * (1 + usual_c(w * np.sqrt(alpha / c) / 2)) / 2) - c

    c = optimize.brentq(excess, 1e-2, 1e2)
    frozen = 1 - erf(w * np.sqrt(alpha / c) / 2)
    return frozen, c * max(0, 1 - np.mean(1 - frozen) / alpha) ** 2


def sized_minimum(alpha, sizes, rng):
    """Each agent's magnetisation, and H, by least squares."""
    N = len(sizes)
    first, second = rng.choice([-1, 1], (2, round(alpha * N), N)) * sizes / np.sqrt(N)
    fixed = (first + second).sum(axis=1) / 2
    fit = optimize.lsq_linear((first - second) / 2, -fixed, (-1, 1), method="bvls")
    return fit.x, np.mean(fit.fun**2)


@claim(
    "The larger a trader, the less likely it is to freeze.",
    "So (3.7) holds unchanged.",
    "The newcomer's size appears nowhere, so large and small agents feel the same noise.",
    wide=True,
)
@pytest.mark.parametrize(
    ("alpha", "w"),
    [(2, [0.5, 1.5]), (1, [0.5, 1.5]), (2, [0.2, 1.4]), (0.45, [0.5, 1.5]), (8, [0.1, 0.4, 1, 3])],
)
def test_traders_of_unequal_size(alpha, w):
    N, rng, w = 200, np.random.default_rng(SEED), np.array(w)
    minima = [sized_minimum(alpha, np.repeat(w, N // len(w)), rng) for _ in range(24)]
    frozen = [(np.abs(m) > 1 - 1e-9).reshape(len(w), -1).mean(axis=1) for m, _ in minima]
    expected, H = sized_theory(alpha, w)
    assert_within(*mean_and_error(frozen), expected, bias=2 / N)
    assert_within(*mean_and_error([each for _, each in minima]), H, bias=H / N)
    assert np.all(np.diff(np.mean(frozen, axis=0)) < 0)


@claim("So the frequencies still minimise $E$")
def test_a_game_with_sizes_ends_at_the_minimum():
    N, sizes, steps = 64, np.repeat([0.5, 1.5], 32), 2000
    a = np.random.default_rng(SEED).choice([-1, 1], (2, 2 * N, N)).astype(float)
    best, _ = sized_minimum(2, sizes, np.random.default_rng(SEED))
    U, m = np.zeros((2, N)), 0
    for _ in range(steps):
        first = U[0] >= U[1]
        A = np.where(first, a[0], a[1]) @ sizes / np.sqrt(N)
        U, m = U - A @ a / np.sqrt(N), m + (2 * first - 1) / steps
    assert np.abs(m - best).max() < 0.02


@claim("Yours will differ by about these errors.", wide=True)
def test_any_honest_run_of_the_game_with_sizes_earns_its_point():
    book = {"np": np}
    exec(f"def step(a, U, w):\n    {model_body('3.5')}", book)
    rng, sizes, shares = np.random.default_rng([SEED, 1]), np.repeat([0.5, 1.5], 32), []
    for _ in range(200):
        a, U = rng.choice([-1.0, 1.0], (128, 64, 2)), np.zeros((64, 2))
        choices = [(U := book["step"](a, U, sizes)).argmax(axis=1) for _ in range(400)]
        shares.append(np.mean(np.ptp(choices[200:], axis=0)[:32] == 0))
    (small, _), _ = sized_theory(2, np.array([0.5, 1.5]))
    # A student averages 100 samples. Four of their errors, and the bias, fit in the tolerance.
    assert abs(np.mean(shares) - small) + 4 * np.std(shares) / 10 < 0.05
