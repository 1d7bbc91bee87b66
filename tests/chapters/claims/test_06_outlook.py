"""The general claims of chapter 6, each tried over the range that it speaks of."""

from itertools import product

import numpy as np
import pytest
from scipy import stats

import mgcore as mg
from tests.fixtures.claims import claims_of
from tests.fixtures.support import SEED, assert_within

claim = claims_of("06_outlook.ipynb")
# Runs in the symmetric phase are measured over a stated window, whether or not they drift.
pytestmark = pytest.mark.filterwarnings("ignore::mgcore.UnsettledWarning")


def played(alpha, bias=0, S=2, N=1000, steps=200, samples=8):
    return mg.simulate(mg.canonical(alpha, S), N, "batch", steps, steps, samples, bias, rng=SEED)


@claim(
    "With two strategies it ends at 0.337 patterns per agent.",
    "Finite games put the critical point at 2.294 ± 0.006.",
    "so the form of the fit cannot explain the gap.",
)
def test_the_measured_critical_points():
    scans = mg.stored("critical_point").query("S == 2")
    value, error = mg.scaling.limit(scans.query("n_p == 0"))
    assert_within(1 / value, error / value**2, 0.337, 0.0005)
    for power in (0.5, 1, 2):
        value, error = mg.scaling.limit(scans.query("n_p > 0"), power=power)
        assert abs(value - mg.critical_n_s()) < (value - 1.88) / 10


@claim(
    "In each game of the paper, the end comes where some market has as many frequencies of use "
    "to adjust as it has patterns.",
    wide=True,
)
@pytest.mark.parametrize(
    "family",
    [
        lambda x: mg.canonical(x, 4),
        lambda x: mg.grand_canonical(1 / x, 1, 1),
        lambda x: mg.grand_canonical(1 / x, 1, 2, -0.1),
        lambda x: mg.multi_asset([0.3 * x, x]),
        lambda x: mg.multi_asset([x, 3], S=2),
    ],
)
def test_the_transition_comes_with_one_free_frequency_per_pattern(family):
    state = mg.solve(family(1.001 * mg.critical_point(family, 0.1, 3)))
    assert state.ergodic and np.max(state.load) == pytest.approx(1, abs=0.01)


@claim("The minimum of $H$ is then no longer unique, and the start picks one.")
def test_two_starts_reach_different_minima_only_in_the_symmetric_phase():
    for alpha, symmetric in {0.15: True, 1: False}.items():
        flat, biased = (played(alpha, bias, N=300, steps=1000, samples=2) for bias in (0, 3))
        assert (max(flat.H, biased.H) < 1e-4) == symmetric
        gap = np.abs(flat.frequencies - biased.frequencies).mean()
        assert gap > 0.1 if symmetric else gap < 0.01


@claim(
    "Below that lies a continuum of states, from a high volatility to a low one, "
    "and the start selects one",
    "There is a whole family of states, and the start selects one.",
    wide=True,
)
@pytest.mark.parametrize(("alpha", "S"), [(0.02, 2), (0.1, 2), (0.25, 2), (0.4, 4)])
def test_a_family_of_states(alpha, S):
    # Between the two ends of the family lie states that differ from both.
    runs = [played(alpha, bias, S, steps=500) for bias in (0, 0.3, 0.6, 1, 1.5, 2, 3, 6)]
    c, errors = np.transpose([(run.c, run.c_err) for run in runs])
    assert (np.diff(c) > -5 * np.hypot(errors[1:], errors[:-1])).all()
    assert ((c - 5 * errors > c[0]) & (c + 5 * errors < c[-1])).any()
    assert runs[0].volatility > 2 * runs[-1].volatility


@claim(
    "With no bias, most of the agents switch from one step to the next.",
    "The share who choose alike is then high at all times, and the volatility far below 1.",
    r"At $\alpha = 2$, in the ergodic phase, the bias only delays things.",
)
def test_what_the_bias_does():
    flat, biased = (
        mg.simulate(mg.canonical(0.1), 1000, "batch", 24, 0, 3, bias, rng=SEED, record="C")
        for bias in (0, 2.85)
    )
    assert np.diag(flat.C, 1).max() < 1 / 2 and flat.volatility > 3
    assert biased.C.min() > 0.8 and biased.volatility < 1 / 3
    for S in (2, 4):
        flat, biased = (played(2, bias, S, N=200, steps=500) for bias in (0, 10))
        assert_within(biased.volatility, np.sqrt(2) * flat.volatility_err, flat.volatility)


@claim(
    "The rise gets steeper as the number of patterns $P$ grows.",
    "It is close to one half.",
)
def test_the_width_of_the_rise_in_every_stored_game():
    for _, scan in mg.stored("critical_point").query("S <= 2").groupby(["S", "n_p"]):
        widths = {
            P: mg.scaling.crossing(own.n_s, own.zeros, own.samples).width
            for P, own in scan.groupby("P")
        }
        fit = stats.linregress(np.log(list(widths)), np.log(list(widths.values())))
        assert (np.diff(list(widths.values())) < 0).all()
        assert_within(fit.slope, fit.stderr, -1 / 2, 0.05)  # the sizes start at 16


@claim(r"So a few such samples are enough to lift the mean of $\phi_2$.", wide=True)
def test_the_samples_with_no_predictability_carry_the_excess():
    game = mg.grand_canonical(2.0)
    run = mg.simulate(game, P=64, steps=4000, burn_in=4000, samples=100, rng=SEED)
    zero = mg.ground_state(game, P=64, samples=100, rng=SEED).per_sample["H"] < 1e-10
    both, theory = run.per_sample["phi"][:, 2], mg.solve(game).phi[2]
    assert 0 < zero.mean() < 0.3 and both[zero].mean() > 2 * theory
    assert_within(both[~zero].mean(), stats.sem(both[~zero]), theory, 3 / 64)


@claim("The departure moves towards the computed point as the games grow.")
def test_the_departure():
    runs = mg.stored("departure")
    runs["excess"] = runs.phi_2 - [mg.solve(mg.grand_canonical(n)).phi[2] for n in runs.n_s]
    for excess in (0.03, 0.1, 0.2):
        reached = [
            np.interp(excess, np.maximum.accumulate(own.excess), own.n_s)
            for _, own in runs.groupby("size")
        ]
        assert (np.diff(reached) > 0).all() and reached[-1] < mg.critical_n_s()


@claim(
    "So it still holds in that phase, as the paper points out.",
    "But it is causal.",
    wide=True,
)
@pytest.mark.parametrize(("alpha", "S", "bias"), [(0.05, 2, 0), (0.2, 2, 1), (0.3, 4, 0.5)])
def test_the_effective_agent_follows_games_in_the_symmetric_phase(alpha, S, bias):
    game = mg.canonical(alpha, S)
    rows = [mg.effective_dynamics(game, 8, 20_000, bias, rng=8 * SEED + k).C[-1] for k in range(8)]
    run = mg.simulate(game, 2000, "batch", 8, 0, 16, bias, rng=SEED, record="C")
    errors = np.hypot(run.C_err[-1], stats.sem(rows))
    assert_within(run.C[-1], errors, np.mean(rows, axis=0), 3 / run.N)


@claim(
    r"Well past the transition $\phi_1$ depends on the window, and beyond 100 steps $c$ and "
    "the volatility hardly do.",
    wide=True,
)
def test_what_settles():
    for alpha, bias in product([0.03, 0.1, 0.2], [0, 1]):
        short, long = (played(alpha, bias, steps=steps) for steps in (100, 4000))
        fall = short.per_sample["phi"][:, 1] - long.per_sample["phi"][:, 1]
        assert fall.mean() > 0
        assert short.c == pytest.approx(long.c, rel=0.02)
        assert_within(short.volatility, short.volatility_err, long.volatility)


@claim("A high and a low branch part at the critical point")
def test_the_branches_part_at_the_critical_point():
    for (S, alpha), own in mg.stored("long_branches").groupby(["S", "alpha"]):
        flat, biased = own.sort_values("bias").itertuples()
        error = np.hypot(flat.volatility_err, biased.volatility_err)
        apart = flat.volatility - biased.volatility > 5 * error
        assert apart == (alpha < mg.critical_alpha(S))


@claim("Of these two starts, it is mainly the flat one that is slow.", wide=True)
def test_the_flat_start_is_slow():
    moves = [
        np.subtract(
            *(played(0.395, bias, N=2000, steps=t).per_sample["volatility"] for t in (100, 2000))
        )
        for bias in (0, 5)
    ]
    assert moves[0].mean() > 2 * abs(moves[1].mean())


@claim(
    r"so its sum is the response to a steady field, $\chi$.",
    "Agents who react softly to small differences in score no longer switch all at once",
    wide=True,
)
def test_the_answers_of_the_effective_agent_hold_for_any_seed():
    path = mg.effective_dynamics(mg.canonical(1), 100, rng=SEED + 10)
    assert path.G[-1].sum() == pytest.approx(mg.solve(path.game).chi, abs=0.05)
    noisy = mg.effective_dynamics(mg.canonical(0.1), 60, rng=SEED + 10, temperature=1)
    assert noisy.mean_volatility == pytest.approx(0.57, abs=0.015)
    assert noisy.C[-1, -2] > 1 / 2


@claim("It opposes the last demand, and it has this size however small that demand was.")
def test_the_crowd_answers_any_demand_with_the_same_swing():
    rng, N, P, swings = np.random.default_rng(SEED), 4000, 40, []
    for size in np.geomspace(1e-6, 100, 24):
        a, last = rng.choice([-1.0, 1.0], (N, 2, P)), size * rng.standard_normal(P)
        bids = a[np.arange(N), (a @ last).argmin(axis=1)]
        swings.append(bids.sum(axis=0) / np.sqrt(N) @ last / np.linalg.norm(last))
    assert_within(np.mean(swings), stats.sem(swings), -np.sqrt(N / np.pi), np.sqrt(N) / P / 4)


@claim(
    r"That gives the volatility $1/(\pi\alpha)$, which is the high branch of Figure 6.6 at small "
    r"$\alpha$.",
    r"corrections of relative size $\sqrt\alpha$.",
    "Both are efficient",
)
def test_an_efficient_market_can_be_wasteful():
    for alpha in (0.005, 0.02, 0.1):
        run = played(alpha, N=round(40 / alpha), samples=4)
        assert 1e-4 * run.volatility > run.H
        excess = (np.pi * alpha * run.volatility - 1) / np.sqrt(alpha)
        assert 1 < excess < 3
    calm = played(0.01, 3, N=4000, samples=4)
    assert calm.H < 1e-4 and calm.volatility < 0.1
