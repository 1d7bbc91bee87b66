"""A run is not called settled while it is wrong, and one that is right does not warn."""

import re
import warnings

import numpy as np
import pytest
from scipy import stats

import mgcore as mg
from mgcore.theory import effective
from tests.fixtures.support import SEED, assert_within

pytestmark = pytest.mark.filterwarnings("ignore::mgcore.UnsettledWarning")


def follow_advice(run):
    burn_in = int(re.search(r"resume\(\d+, burn_in=(\d+)\)", run.advice)[1])
    return run.resume(run.steps, burn_in)


@pytest.mark.parametrize("dynamics", ["batch", "online"])
@pytest.mark.parametrize(
    "game",
    [
        mg.grand_canonical(20, 1, 1, 1e-4),
        mg.grand_canonical(20, 1, 1, -1e-4),
        mg.grand_canonical(10, 1, 2, stats.norm(0, 1e-4)),
        mg.Game(0.05, mg.Group(S=2, epsilon=[0, 1e-4])),
        mg.multi_asset([0.05, 0.03], [1e-4, 2e-4], abstain=True, producers=0.1),
    ],
)
def test_a_small_fee_that_has_not_acted_is_flagged(game, dynamics):
    with pytest.warns(mg.UnsettledWarning, match="a small fee has not yet acted"):
        assert not mg.simulate(game, None, dynamics, P=16, samples=4, rng=SEED).settled


@pytest.mark.parametrize("dynamics", ["batch", "online"])
def test_the_advised_burn_in_ends_near_the_stationary_state(dynamics):
    run = mg.simulate(mg.grand_canonical(20, 1, 1, 2e-3), None, dynamics, P=32, rng=SEED)
    later = follow_advice(run)
    assert f"Try burn_in={later.burn_in}," in run.advice
    stationary = mg.solve(run.game).phi[0]
    assert later.settled and run.phi[0] + 5 * run.phi_err[0] < stationary
    assert_within(later.phi[0], later.phi_err[0], stationary, 3 / run.N)


@pytest.mark.parametrize("dynamics", ["batch", "online"])
@pytest.mark.parametrize(
    ("game", "options"),
    [
        (mg.grand_canonical(20, 1, 1, 0.1), {}),
        (mg.grand_canonical(2, 1, 1, 1e-4), {}),
        (mg.Game(0.1, mg.Group(S=2, epsilon=1e-4)), {}),  # a fee that is the same for all options
        (mg.grand_canonical(20, 1, 1, 1e-4), {"temperature": np.inf}),
    ],
)
def test_a_fee_that_has_acted_or_cannot_is_not_flagged(game, options, dynamics):
    run = mg.simulate(game, None, dynamics, P=32, samples=4, rng=SEED, **options)
    assert "fee" not in (run.advice or "")


def dealt_anew(tables, rng):
    tables[0][0][...] = rng.choice([-1, 1], tables[0][0].shape)


@pytest.mark.parametrize("dynamics", ["batch", "online"])
def test_a_fee_must_act_again_after_a_new_start_or_new_tables(dynamics):
    unit = 20 if dynamics == "online" else 1
    game = mg.grand_canonical(8, 1, 1, 2e-3)  # τ is 4500 batch steps
    run = mg.simulate(game, None, dynamics, 500 * unit, 50_000 * unit, 4, P=20, rng=SEED)
    assert run.settled and run.resume(start=run.final_scores).settled
    for change in ({"start": 0}, {"start": 3}, {"strategies": dealt_anew}):
        later = run.resume(burn_in=500 * unit, **change)
        assert "fee has not yet acted" in later.advice and not later.resume().settled


@pytest.mark.parametrize("dynamics", ["batch", "online"])
@pytest.mark.parametrize(
    ("game", "start"),
    [
        (mg.grand_canonical(8, 1, 1, -1e-4), {"bias": -5}),
        (mg.grand_canonical(8, 1, 1, 1e-4), {"bias": 50}),
        (mg.grand_canonical(8, 1, 1, 1e-4), {"start": 50, "temperature": 0.1}),
        (mg.Game(0.1, mg.Group(S=2, epsilon=[1e-4, 0])), {"start": [0, -20]}),
    ],
)
def test_a_head_start_that_a_fee_has_not_used_up_is_flagged(game, start, dynamics):
    run = mg.simulate(game, None, dynamics, P=20, samples=4, rng=SEED, **start)
    assert not run.settled and "a small fee has not yet acted" in run.advice


def test_a_fee_needs_a_time_in_proportion_to_the_head_start():
    game = mg.grand_canonical(8, 1, 1, 0.02)  # τ is 450 steps, and 5τ have passed
    run = mg.simulate(game, P=20, burn_in=3000, samples=4, bias=30, rng=SEED)
    assert not run.settled and run.trade > 0.5
    later = follow_advice(run)
    assert later.settled
    assert_within(later.trade, later.trade_err, mg.solve(run.game).trade, 3 / run.N)


def test_a_head_start_that_the_market_uses_up_waits_for_no_fee():
    run = mg.simulate(mg.grand_canonical(1, 1, 1, 1e-4), P=64, samples=4, bias=5, rng=SEED)
    assert "fee" not in (run.advice or "")


def test_chi_is_right_or_unsettled_after_a_new_start():
    run = mg.simulate(mg.canonical(0.5), 64, steps=200, burn_in=400, field=0.005, rng=SEED)
    assert run.resume(start=run.final_scores).chi == run.resume().chi
    scores = run.final_scores + 1e-3
    anew = mg.simulate(run.game, 64, steps=200, burn_in=0, field=0.005, start=scores, rng=SEED)
    for later in (anew, run.resume(start=scores), run.resume(start=scores).resume()):
        assert not later.settled and "chi needs" in later.advice
    assert "chi needs" not in (follow_advice(later).advice or "")


@pytest.mark.parametrize(
    "rule",
    [
        {"update": lambda U, change, used: U + change},
        {"update": lambda U, change, used: U + change / 2},
        {"g": lambda U: U.argmax(axis=1)},
    ],
)
def test_a_rule_does_not_hide_a_frozen_start(rule):
    run = mg.simulate(mg.canonical(1), 100, steps=50, burn_in=50, bias=1000, rng=SEED, **rule)
    assert not run.settled and "catching up" in run.advice


@pytest.mark.parametrize("g", [lambda U: np.zeros(len(U), int), lambda U: U.argmin(axis=1)])
def test_an_option_that_a_rule_passes_over_is_not_catching_up(g):
    assert mg.simulate(mg.canonical(1), 100, steps=100, burn_in=300, g=g, rng=SEED).settled


def test_nor_is_one_that_gains_only_on_another_asset():
    def h(U):
        return np.ones(U.shape[:2], bool)

    run = mg.simulate(mg.multi_asset([1, 2], S=2), 100, steps=300, burn_in=600, h=h, rng=SEED)
    assert "catching up" not in (run.advice or "")


def test_a_frozen_effective_agent_is_not_settled_past_the_transition():
    path = mg.effective_dynamics(mg.canonical(0.1), 100, 8000, bias=200, rng=SEED)
    assert not path.settled and re.search(r"H is (0\.9|1\.0)", path.advice)
    assert "solve" not in path.advice


def test_agents_who_choose_at_random_are_not_sent_to_solve():
    path = mg.effective_dynamics(mg.canonical(1), 60, 8000, rng=SEED, temperature=np.inf)
    assert "solve" not in (path.advice or "") and "stationary value" not in (path.advice or "")
    mixed = mg.Game(0.1, [mg.Group(0.5), mg.Group(0.5)])
    path = mg.effective_dynamics(mixed, 60, 8000, 200, SEED, temperature=[np.inf, 0])
    assert "outgrown the bias" in path.advice and "solve" not in path.advice


def test_a_failure_of_solve_is_reported(monkeypatch):
    def failing(game):
        raise mg.ConvergenceError("it failed")

    monkeypatch.setattr(effective, "solve", failing)
    assert "it failed" in mg.effective_dynamics(mg.canonical(2), 30, 800, rng=SEED).advice


@pytest.mark.parametrize(
    "given", [{"temperature": [0, 0.5]}, {"g": [None, lambda U: U.argmax(axis=1)]}]
)
def test_what_is_given_to_producers_does_nothing_and_says_so(given):
    game = mg.grand_canonical(1)
    with pytest.warns(mg.SetupWarning, match=f"{next(iter(given))} does nothing for group 1"):
        mg.simulate(game, 20, steps=5, burn_in=0, **given)
    with pytest.warns(mg.SetupWarning, match="temperature does nothing for group 0"):
        mg.effective_dynamics(mg.canonical(1, S=1), 3, 800, temperature=1)
    with warnings.catch_warnings(action="error", category=mg.SetupWarning):
        mg.simulate(game, 20, steps=5, burn_in=0, temperature=0.5)
