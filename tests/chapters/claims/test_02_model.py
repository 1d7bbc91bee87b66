"""What chapter 2 says in general: the minimum, each step of the cavity method, and time."""

import numpy as np
import pytest
from scipy import integrate, stats

import mgcore as mg
from tests.fixtures.claims import claims_of
from tests.fixtures.definitions import defined_in
from tests.fixtures.support import SEED, assert_within

PAGE = "02_model.ipynb"
claim = claims_of(PAGE)
pytestmark = pytest.mark.filterwarnings("ignore::mgcore.UnsettledWarning")


def sample(alpha, N, S, stream=0):
    """Actions, as (agent, strategy, pattern)."""
    return np.random.default_rng([SEED, stream]).choice([-1, 1], (N, S, round(alpha * N)))


def minimum(a):
    """By the library's optimiser, which shares nothing with the chapter's."""
    N, S, P = a.shape
    return mg.ground_state(mg.canonical(P / N, S), N, 1, rng=0, strategies=a).frequencies[0]


def demands(a, f):
    return np.tensordot(f, a, 2) / np.sqrt(len(a))


def velocities(a, A):
    return -a @ A / np.sqrt(len(a))


def slope(x, y):
    """Of a line through the origin, with its standard error."""
    x, y = np.ravel(x), np.ravel(y)
    best = x @ y / (x @ x)
    return best, np.linalg.norm(x * (y - best * x)) / (x @ x)


def unreached(a, f):
    """1 minus the free frequencies per pattern: the sample's own 1/(1 + χ)."""
    return 1 - ((f > 1e-9).sum() - len(f)) / a.shape[2]


# The minimum


@claim(
    "an agent uses only its strategies of the largest velocity.",
    "The long-run frequencies minimise $E$,",
    "An agent who may stay out fits the same rule.",
    "Nothing in this section needs a large $N$.",
)
@pytest.mark.parametrize("dynamics", ["batch", "online"])
@pytest.mark.parametrize(
    "alpha, N, epsilon, abstain",
    [(1, 60, [0, 0], False), (0.2, 60, [0, 0, 0], False), (2, 5, [0.1, -0.3], True)],
)
def test_play_ends_on_the_minimum_of_E(alpha, N, epsilon, abstain, dynamics):
    game = mg.Game(alpha, [mg.Group(1, len(epsilon), epsilon, abstain=abstain)])
    steps = 20_000 * (round(alpha * N) if dynamics == "online" else 1)
    run = mg.simulate(game, N, dynamics, steps, steps, 1, rng=SEED)
    a, played, fees = run.strategies(), run.frequencies[0], alpha * np.array(epsilon)

    def E(f):
        return np.sum(demands(a, f) ** 2) / 2 + np.sum(fees * f)

    u = velocities(a, demands(a, played)) - fees
    fastest = np.maximum(u.max(axis=1), 0 if abstain else -np.inf)
    # A finite window measures a velocity to about √(α × volatility/sweeps) < 0.01.
    assert np.mean(fastest - (u * played).sum(axis=1)) < 0.02
    least = E(mg.ground_state(game, N, 1, rng=SEED).frequencies[0])
    assert -1e-9 < (E(played) - least) / N < 1e-3


@claim(
    "All minima thus have the same mean demands",
    "The minimum is then unique, and the end of play does not depend on its start.",
    r"The canonical game with $S = 2$ is ergodic for $\alpha$ above about 0.34",
)
@pytest.mark.parametrize("alpha, unique", [(0.25, False), (0.45, True), (3, True)])
def test_the_start_changes_the_frequencies_only_if_the_game_is_not_ergodic(alpha, unique):
    runs = [
        mg.simulate(mg.canonical(alpha), 400, samples=1, burn_in=20_000, bias=bias, rng=SEED)
        for bias in (-5, 5)
    ]
    a, (one, other) = runs[0].strategies(), (run.frequencies[0] for run in runs)
    assert np.abs(demands(a, one) - demands(a, other)).max() < 0.02
    assert (np.abs(one - other).mean() < 0.01) == unique
    assert round(mg.critical_alpha(2), 2) == 0.34


@claim(
    "Where the game is ergodic, batch and on-line play end with the same frequencies, "
    "agent by agent.",
    wide=True,
)
@pytest.mark.parametrize("S", [2, 3, 5])
@pytest.mark.parametrize("distance", [1.25, 3, 20])
def test_both_games_end_alike(S, distance):
    game = mg.canonical(distance * mg.critical_alpha(S), S)
    N = round(np.sqrt(60_000 / game.alpha))
    batch, online = (
        mg.simulate(game, N, dynamics, 10_000 * rounds, 10_000 * rounds, 1, rng=SEED)
        for dynamics, rounds in [("batch", 1), ("online", round(game.alpha * N))]
    )
    assert np.abs(batch.frequencies - online.frequencies).mean() < 0.02


# The cavity method


@claim(r"Hence $\chi$ is $2/N$ times the trace of that inverse.")
def test_the_chapters_susceptibility_is_the_derivative_that_defines_it():
    a, theta = sample(1.5, 24, 2), 1e-6
    own, f, rises = defined_in(PAGE), minimum(a), 0
    assert own.minimum(a.transpose(2, 0, 1)) == pytest.approx(f, abs=1e-7)
    for i, s in np.ndindex(f.shape):  # a field is a reward, for a group of one agent
        groups = [mg.Group(1 / 24, 2, -theta / 1.5 * np.eye(2)[s] * (j == i)) for j in range(24)]

        def ours(tables, rng):
            for j, (table,) in enumerate(tables):
                table[...] = a[j]

        pushed = mg.ground_state(mg.Game(1.5, groups), 24, 1, rng=0, strategies=ours)
        rises += pushed.frequencies[0, i, s] - f[i, s]
    assert own.susceptibility(a.transpose(2, 0, 1), f) == pytest.approx(rises / theta / 24, 1e-2)


@claim(
    r"So $\sum_\mu R^{\mu\mu}$ is $P$ minus the number of free frequencies, exactly, at any $N$."
)
@pytest.mark.parametrize("N, P", [(3, 9), (20, 30)])
def test_the_trace_of_the_markets_answer(N, P):
    own, a, bid = defined_in(PAGE), sample(P / N, N, 2).transpose(2, 0, 1), 1e-6
    # Unequal sizes of bid rule out an agent who is exactly on the point of freezing.
    a = a * np.random.default_rng(SEED).uniform(0.9, 1.1, a.shape)
    f, trace = own.minimum(a), 0
    for mu in range(P):
        pushed = a.copy()
        pushed[mu, 0] += bid * np.sqrt(N)  # on both strategies, so whatever the agent does
        trace += (own.demand(pushed, own.minimum(pushed)) - own.demand(a, f))[mu] / bid
    assert trace == pytest.approx(P - own.free_columns(a, f).shape[1], abs=1e-3)


@claim(
    r"At large $N$ only the first kind is left, and $\Gamma = \chi$.",
    r"Their derivatives are of order $1/\sqrt N$",
    r"So $R^{\mu\nu}$ is of order $1/\sqrt N$.",
    r"So at large $N$, using one strategy slows that strategy's score and no other",
    r"The scatter about the lines comes from the terms of order $1/\sqrt N$ that we dropped.",
)
def test_the_dropped_terms_fall_as_the_root_of_N():
    def dropped(N):
        a = sample(2, N, 2)
        D = defined_in(PAGE).free_columns(a.transpose(2, 0, 1), minimum(a))
        inverse = np.linalg.inv(D.T @ D)
        R = np.eye(2 * N) - D @ inverse @ D.T
        new_pattern = np.diff(sample(400 / len(D.T), len(D.T), 2, 1), axis=1)[:, 0]
        Gamma = np.sum(new_pattern * (inverse @ new_pattern), axis=0) / N
        first, second = sample(2 * N / 400, 400, 2, 2).transpose(1, 0, 2)
        own, cross = (np.sum(first @ R * other, axis=1) / N for other in (first, second))
        terms = [
            Gamma - 2 * np.trace(inverse) / N,
            inverse[np.triu_indices(len(inverse), 1)],
            R[np.triu_indices(2 * N, 1)],
            own - np.trace(R) / N,
            cross,
        ]
        return np.array([np.sqrt(np.mean(each**2)) for each in terms])

    # A factor of 3 is expected. The smaller sample's χ moves it by about 12%.
    assert_within(np.log(dropped(64) / dropped(576)), 0.12, np.log(3), sigmas=4)


@claim(
    r"The market shrinks the demand on a new pattern by the factor $1/(1+\chi)$.",
    "Each step can be seen in a game of 100 agents.",
    "It is the slope in step 1. The line in step 3 falls at the same rate, and the ramp in step 4",
    "So the agent is fickle when its noises differ by less than $m$.",
    wide=True,
)
@pytest.mark.parametrize(
    "alpha, S, N", [(0.42, 2, 500), (1, 2, 100), (20, 2, 100), (1.1, 3, 300), (6, 5, 100)]
)
def test_a_pattern_and_an_agent_left_out(alpha, S, N):
    a, tries = sample(alpha, N, S), 30
    f = minimum(a)
    A, shrink = demands(a, f), unreached(a, f)
    assert_within(shrink, 1 / np.sqrt(alpha * N), 1 / (1 + mg.solve(mg.canonical(alpha, S)).chi))
    A0 = [demands(a, minimum(np.delete(a, mu, axis=2)))[mu] for mu in range(tries)]
    assert_within(*slope(A0, A[:tries]), shrink, bias=3 / N)
    others = (np.delete(a, i, axis=0) for i in range(tries))
    eta = np.array([velocities(a, demands(b, minimum(b)))[i] for i, b in enumerate(others)])
    assert_within(*slope(f[:tries], (eta - velocities(a, A)[:tries]) / alpha), shrink, bias=3 / N)
    miss = mg.project(eta / (alpha * shrink)) - f[:tries]
    assert np.sqrt(np.mean(miss**2)) < 1 / np.sqrt(alpha * N * shrink)


@claim(
    r"So the mean demands of the $P$ patterns are spread as (2.7) says, like a Gaussian",
    "Each of the newcomer's strategies has its own coin tosses, so its $S$ noises are independent.",
    "both sides of (2.8) vary by 10 to 20% from one sample to another",
)
def test_the_demands_and_the_noises_are_gaussian():
    found, sides = [], []
    for stream in range(40):
        a = sample(1, 200, 2, stream)
        f = minimum(a)
        found.append(demands(a, f))
        chi = defined_in(PAGE).susceptibility(a.transpose(2, 0, 1), f)
        sides.append([np.mean(found[-1] ** 2), np.sum(f**2) / 200 / (1 + chi) ** 2])
    mean, spread = np.mean(sides, axis=0), np.std(sides, axis=0, ddof=1)
    assert_within(mean, spread / np.sqrt(40), mg.solve(mg.canonical(1)).H)
    assert_within(spread / mean, 0.15 / np.sqrt(80), 0.15, bias=0.05, sigmas=2)
    scaled = np.divide(found, np.sqrt(sides)[:, :1])
    eta = np.vstack([velocities(sample(1, 200, 2, 40 + k), A) for k, A in enumerate(scaled)])
    assert min(stats.kstest(x.ravel(), "norm").pvalue for x in (scaled, eta)) > 1e-5
    assert_within(np.mean(eta[:, 0] * eta[:, 1]), 1 / np.sqrt(len(eta)), 0)


@claim(
    "Whatever multiplies an action in the bid appears wherever the table says",
    "In steps 2 and 3 it is the newcomer's own, and is not averaged.",
    r"Then (2.7), (2.8) and $R^{\mu\mu}$ keep their form.",
    wide=True,
)
def test_the_steps_with_a_factor_in_the_bid_and_another_in_the_score():
    own, N = defined_in(PAGE), 150
    bid, score = np.resize([0.5, 1.5], (N, 1)), np.resize([3, 0.7], (N, 1))
    a = sample(2, N, 2).transpose(2, 0, 1)
    f = own.minimum(bid * a)  # a factor on all of an agent's scores changes no choice
    A, shrink = own.demand(bid * a, f), 1 - np.mean(f.min(axis=1) > 1e-9) / 2
    A0 = [own.demand(bid * a[mu], own.minimum(np.delete(bid * a, mu, 0))) for mu in range(40)]
    assert_within(*slope(A0, A[:40]), shrink, bias=3 / N)
    for kind in (0, 1):
        agents, lost = range(kind, 40, 2), []
        for i in agents:
            others = np.delete(bid * a, i, axis=1)
            cavity = own.demand(others, own.minimum(others)) * np.sqrt((N - 1) / N)
            lost.append(own.velocity(score * a, cavity - A)[i])
        m = score[kind] * bid[kind] * 2 * shrink
        assert_within(*slope(f[agents], lost), m, bias=3 / N)


@claim(r"With fewer patterns, the free frequencies can cancel more of any demand")
@pytest.mark.parametrize("S", [2, 4])
def test_the_susceptibility_falls_with_alpha(S):
    alphas = mg.critical_alpha(S) * np.geomspace(1.001, 1000, 12)
    assert np.all(np.diff([mg.solve(mg.canonical(alpha, S)).chi for alpha in alphas]) < 0)


# With time


def assert_one_agent_follows_the_games(alpha, S, temperature=0.0):
    game, N = mg.canonical(alpha, S), round(1000 / np.sqrt(alpha))
    settings = {"rng": SEED, "temperature": temperature}
    path = mg.effective_dynamics(game, 13, 160_000 if alpha < 0.3 else 40_000, **settings)
    run = mg.simulate(game, N, "batch", 13, 0, 24, record=["C", "volatility"], **settings)
    assert_within(run.C[10], np.hypot(run.C_err, path.C_err)[10], path.C[10], bias=0.003)
    error = np.hypot(run.volatility_series_err, path.volatility_err)
    # The finite size shows in the number of patterns, which may be only 140.
    assert_within(run.volatility_series, error, path.volatility, path.volatility * 3 / run.P)
    return run


@claim(
    r"At $\alpha = 0.05$ most agents switch at every step, so the lower curve zigzags",
    "The effective agent follows all of it.",
)
@pytest.mark.parametrize("S", [2, 4])
def test_the_wild_market(S):
    run = assert_one_agent_follows_the_games(0.05, S)
    assert run.C[10, 9] < 0.3 and run.C[10, 8] > 0.7 and run.volatility_series[-1] > 5


@claim(
    "Averaged over its noise, one agent reproduces a large game step by step.",
    "We have not assumed that the game is ergodic, nor any particular choice rule.",
    wide=True,
)
@pytest.mark.parametrize("S, temperature", [(2, 0), (3, 0), (6, 0), (2, 1)])
@pytest.mark.parametrize("alpha", [0.02, 0.34, 1, 20])
def test_one_agent_follows_the_games(alpha, S, temperature):
    assert_one_agent_follows_the_games(alpha, S, temperature)


@claim(
    r"\frac{e^{-\alpha/4}}{\sqrt{\pi\alpha}}. \tag{2.21}",
    r"It is positive with the probability that a standard Gaussian exceeds",
)
@pytest.mark.parametrize("alpha", [0.2, 1, 5])
def test_the_first_step(alpha):
    game = mg.canonical(alpha)
    path = mg.effective_dynamics(game, 2, 200_000, rng=SEED)
    assert_within(path.G[1, 0], path.G_err[1, 0], np.exp(-alpha / 4) / np.sqrt(np.pi * alpha))
    run = mg.simulate(game, 1000, steps=2, burn_in=0, samples=24, rng=SEED, record="C")
    assert_within(run.C[1, 0], run.C_err[1, 0], stats.norm.sf(np.sqrt(alpha / 2)), bias=0.003)


@claim(r"That sum is $\chi$.", r"The two routes agree for as long as $\chi$ is finite.", wide=True)
@pytest.mark.parametrize("alpha, S", [(0.6, 2), (2, 2), (2, 3)])
def test_the_uses_that_one_pulse_adds_sum_to_the_susceptibility(alpha, S):
    game, theta, steps = mg.canonical(alpha, S), 0.5, 1000
    run = mg.simulate(game, 600, steps=1, burn_in=3000, samples=32, rng=SEED)
    signs = np.random.default_rng(SEED).choice([-1, 1], run.final_scores.shape)
    up, down = (run.resume(steps, start=run.final_scores + x * signs) for x in (theta, -theta))
    added = steps * (up.frequencies - down.frequencies) * signs / (2 * theta)
    sums, chi = added.sum(axis=2).mean(axis=1), mg.solve(run.game).chi
    # The agents who switch most rarely have not answered in full within the window.
    assert_within(sums.mean(), stats.sem(sums), chi, bias=0.03 * chi)


# The exercises


@claim("Answer: 1.3. The theory of the next chapter gives this value", wide=True)
@pytest.mark.parametrize("seed", range(3))
def test_an_honest_run_measures_the_susceptibility(seed):
    run = mg.simulate(mg.canonical(1), 500, samples=32, rng=10 * SEED + seed + 1, field=0.02)
    assert abs(run.chi - mg.solve(run.game).chi) < 0.15


@claim(
    "Answer: 0.37.",
    "The noise lowers it",
    "So agents still use only their fastest scores",
    "In an ergodic game, that fixes the frequencies.",
    wide=True,
)
@pytest.mark.parametrize("alpha, ergodic", [(0.1, False), (0.6, True), (1, True), (4, True)])
def test_noisy_choices_change_the_volatility_and_not_the_frequencies(alpha, ergodic):
    def noisy(U, rng):
        return (U + rng.standard_normal(U.shape)).argmax(axis=1)

    run, sharp = (
        mg.simulate(mg.canonical(alpha), 200, steps=1000, burn_in=2000, rng=SEED + 1, g=g)
        for g in (noisy, None)
    )
    assert (np.abs(run.frequencies - sharp.frequencies).mean() < 0.01) == ergodic
    if alpha == 1:
        assert abs(run.volatility - 0.37) < 0.04 and run.volatility < sharp.volatility


@claim(r"e^\Omega = \big[(1 - \mathrm iX)^2 + CY\big]^{-1/2}", "Answer: 0.549.")
@pytest.mark.parametrize("C, X, Y", [(2, 1, 1), (0.5, -0.3, 2), (1.5, 1.4, 1.5)])
def test_the_gaussian_integral_by_quadrature(C, X, Y):
    x = np.linspace(-9, 9, 601)
    A, twin = np.meshgrid(x, x)
    density = stats.multivariate_normal(cov=[[C, X], [X, Y]]).pdf(np.dstack([A, twin]))
    mean = integrate.trapezoid(integrate.trapezoid(density * np.exp(1j * A * twin), x), x)
    assert mean == pytest.approx(((1 - 1j * X) ** 2 + C * Y) ** -0.5, abs=1e-6)
