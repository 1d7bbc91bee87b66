"""What chapter 1 says of the game in general."""

import numpy as np
import pytest

import mgcore as mg
from tests.fixtures.claims import claims_of
from tests.fixtures.support import SEED, assert_within

claim = claims_of("01_introduction.ipynb")
pytestmark = pytest.mark.filterwarnings("ignore::mgcore.UnsettledWarning")


def online(alpha, N, S=2, sweeps=1000, samples=8):
    rounds = sweeps * round(alpha * N)
    return mg.simulate(mg.canonical(alpha, S), N, "online", rounds, rounds, samples, rng=SEED)


@claim(
    "There the batch game ends at the "
    "same frequencies as the on-line game. Below the transition it does not."
)
@pytest.mark.parametrize("alpha, same", [(0.1, False), (0.2, False), (0.6, True), (2, True)])
def test_batch_and_online_frequencies_agree_only_in_the_ergodic_phase(alpha, same):
    batch = mg.simulate(mg.canonical(alpha), 200, samples=3, rng=SEED)
    played = online(alpha, 200, sweeps=2000, samples=3)
    gap = np.abs(batch.frequencies - played.frequencies).mean()
    # A window of 2000 sweeps measures a frequency to about 0.01.
    assert gap < 0.02 if same else gap > 0.05


@claim("the mean of $A^2$ is about 0.45 in the batch game, against 0.34 on-line")
def test_the_two_volatilities():
    batch = mg.simulate(mg.canonical(1), 300, steps=300, burn_in=500, samples=24, rng=SEED)
    for run, stated in (batch, 0.45), (online(1, 300, sweeps=300, samples=24), 0.34):
        assert_within(run.volatility, run.volatility_err, stated, bias=0.01)


@claim("with two strategies, and as many patterns as agents, 43% use one and 57% use both")
def test_the_shares_of_the_opening():
    assert mg.solve(mg.canonical(1)).phi[1:].round(2).tolist() == [0.43, 0.57]
    run = online(1, 100, samples=40)
    assert_within(run.phi[1], run.phi_err[1], 0.43, bias=0.01)


@claim("In a large game with few patterns per agent, nearly every agent uses all that it has.")
@pytest.mark.parametrize("S", [2, 4, 8])
@pytest.mark.parametrize("alpha", [0.02, 0.2])
def test_with_few_patterns_per_agent_all_strategies_are_used(alpha, S):
    """The game must be large: on 3 patterns, many agents hold the same table twice."""
    assert online(alpha, round(20 / alpha), S, samples=2).phi[S] > 0.95


@claim(
    "Their share grows until about 0.4 patterns per agent. Below that it collapses.",
    "The agents have then removed everything predictable from the market",
    "With more strategies it comes at more patterns per agent.",
    wide=True,
)
def test_the_frozen_share_peaks_at_the_transition():
    frozen = [online(alpha, 200, sweeps=2000).phi[1] for alpha in (10, 3, 1, 0.42, 0.2)]
    assert np.all(np.diff(frozen[:-1]) > 0) and frozen[-1] < 0.05
    for S in (2, 3, 6):
        critical = mg.critical_alpha(S)
        below, above = (
            mg.ground_state(mg.canonical(critical * factor, S), 200, samples=4, rng=SEED).H
            for factor in (0.7, 1.4)
        )
        assert below < 1e-9 and above > 1e-3
    assert np.all(np.diff([mg.critical_alpha(S) for S in range(2, 17)]) > 0)


@claim("Agents sort themselves into two kinds.")
def test_a_lead_grows_with_time_or_stays_bounded():
    early = online(1, 100, sweeps=500, samples=4)
    late = early.resume(3000 * 100)  # four times as long since the start
    leads = [np.abs(np.diff(run.final_scores)[..., 0]) for run in (early, late)]
    frozen = late.frequencies.max(axis=-1) == 1
    growth = [np.median(leads[1][kind]) / np.median(leads[0][kind]) for kind in (frozen, ~frozen)]
    assert 3.5 < growth[0] < 4.5 and growth[1] < 1.7


@claim(
    r"its spread from one sample to another shrinks as $1/\sqrt N$",
    r"In that limit, $\phi_a$ depends on $N$ and $P$ only through $\alpha$.",
    wide=True,
)
@pytest.mark.parametrize("alpha, S", [(0.7, 2), (2, 3)])
def test_the_frozen_share_is_self_averaging(alpha, S):
    small, large = (online(alpha, N, S, sweeps=500, samples=64) for N in (60, 240))
    # Each spread is known to 1/√128, so the logarithm of their ratio is known to 1/8.
    assert_within(np.log(small.phi_err[1] / large.phi_err[1]), 1 / 8, np.log(2), sigmas=4)
    assert_within(small.phi, np.hypot(small.phi_err, large.phi_err), large.phi, bias=1 / 60)


@claim(
    "Selfish learning can beat chance, or do far worse.",
    "Here learning makes the loss smaller than that of coin tosses. "
    "With few patterns it makes it larger",
)
def test_learning_lowers_the_loss_or_raises_it():
    assert online(1, 101).volatility < 0.5 and online(5 / 101, 101).volatility > 4


@claim("which makes the mean exactly 1")
@pytest.mark.parametrize("N, P", [(3, 30), (101, 5), (101, 101)])
def test_without_a_choice_the_volatility_is_1(N, P):
    run = online(P / N, N, S=1, sweeps=20, samples=200)
    assert_within(run.volatility, run.volatility_err, 1)


@claim(r"an agent loses the volatility", r"No way of learning can turn that into a profit")
@pytest.mark.parametrize("alpha, temperature", [(0.1, 0), (1, 0), (1, 3)])
def test_the_crowd_loses_its_volatility(alpha, temperature):
    settings = {"temperature": temperature, "record": "gains", "samples": 2, "rng": SEED}
    run = mg.simulate(mg.canonical(alpha), 100, "online", 5000, 5000, **settings)
    assert run.gain == pytest.approx(-run.volatility / 10)


@claim("Answer: -0.034.", "Answer: 2.28.", wide=True)
@pytest.mark.parametrize("seed", range(4))
def test_an_honest_run_meets_the_exercises(seed):
    rng = 10 * SEED + seed + 1
    run = mg.simulate(mg.canonical(1), 101, "online", samples=100, rng=rng)
    assert abs(-run.volatility / np.sqrt(101) + 0.034) < 0.003
    run = mg.simulate(mg.canonical(2, S=3), 201, "online", rng=rng)
    assert abs(run.phi @ np.arange(4) - 2.29) < 0.08
