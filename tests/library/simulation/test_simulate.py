"""Finite games against the theory and the ground state, and what `simulate` reports."""

import os
import signal
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mgcore as mg
from mgcore.simulation.draw import Draw, Layout
from tests.fixtures.support import GAMES, SEED, assert_matches_theory, assert_within, quick_and_wide

each_game = pytest.mark.parametrize("name", GAMES)
both_dynamics = pytest.mark.parametrize("dynamics", ["batch", "online"])
short_run = pytest.mark.filterwarnings("ignore::mgcore.UnsettledWarning")


@each_game
def test_batch_games_match_the_theory(name):
    assert_play_matches_the_theory(name, "batch")


@pytest.mark.parametrize(
    "name", quick_and_wide(GAMES, ["canonical", "two assets, on-line weights"])
)
def test_on_line_games_match_the_theory(name):
    assert_play_matches_the_theory(name, "online")


def assert_play_matches_the_theory(name, dynamics):
    run = mg.simulate(GAMES[name], 300, dynamics, samples=16, rng=SEED)
    assert run.settled
    # A window of 2000 misjudges agents within about 0.005 of a threshold.
    assert_matches_theory(run, window_bias=0.005)


@each_game
def test_batch_frequencies_are_the_ground_state_of_the_same_draw(name):
    run = mg.simulate(GAMES[name], 200, samples=3, rng=SEED)
    best = mg.ground_state(GAMES[name], 200, samples=3, rng=SEED)
    # Bounded scores put a frequency within a few times 1/steps = 0.0005 of its limit.
    assert np.abs(run.frequencies - best.frequencies).mean() < 0.002
    assert_allclose(run.H, best.H, atol=1e-4)


def test_the_weights_make_two_different_games():
    runs = [
        mg.simulate(GAMES[name], 600, samples=16, rng=SEED)
        for name in GAMES
        if "two assets" in name
    ]
    assert np.all(np.abs(runs[0].c - runs[1].c) > 5 * np.hypot(runs[0].c_err, runs[1].c_err))


@pytest.mark.filterwarnings("ignore::mgcore.SetupWarning")  # one pattern is meant
def test_the_online_rule_as_the_paper_writes_it():
    """Real scores in the paper's units, with no code in common. A reveals the one pattern."""
    N, epsilon, bias = 45, 0.3 * np.pi, 0.37
    game = mg.grand_canonical(30, 15, 3, epsilon)
    run = mg.simulate(game, N, "online", 200, 0, 1, bias, rng=5, record="A", agents=range(30))
    layout = Layout.of(game, N)
    actions = Draw.of(layout, 5, 0).actions(0, np.arange(layout.columns))[0]
    a, producers = actions[layout.slots[0]], actions[layout.slots[1]].sum()
    U = np.zeros((30, 3))
    U[:, 0] = bias * np.sqrt(N)
    for t in range(200):
        assert_allclose(run.scores[0, t], U / np.sqrt(N), atol=1e-5)
        bids = a[np.arange(30), U.argmax(axis=1)] * (U.max(axis=1) > 0)
        A = (bids.sum() + producers) / np.sqrt(N)
        assert run.A[0, t] == pytest.approx(A)
        U -= a * A + epsilon / np.sqrt(N)


@short_run
@both_dynamics
def test_one_seed_gives_one_result_on_any_number_of_workers(dynamics):
    def run(**options):
        return mg.simulate(GAMES["mixture"], 50, dynamics, 500, 500, 5, temperature=0.1, **options)

    first = run(rng=7, workers=1)
    assert first.summary() == run(rng=7, workers=2).summary() == run(rng=7.0, workers=9).summary()
    assert first.summary() != run(rng=8).summary()
    generator = np.random.default_rng(0)
    assert run(rng=generator).c == run(rng=np.random.default_rng(0)).c != run(rng=generator).c


def test_sizes_are_rounded_and_reported():
    run = mg.simulate(mg.grand_canonical(1.3, 0.7), np.float64(101), samples=3, rng=SEED)
    assert (run.alpha, run.n_s, run.n_p) == pytest.approx((51 / 101, 66 / 51, 35 / 51))
    assert run.frequencies.shape == (3, 66, 2)
    assert isinstance(run.c, float) and isinstance(run.volatility_err, float)


def test_subset_probabilities():
    run = mg.simulate(GAMES["best of four"], 400, samples=16, rng=SEED)
    law = mg.solve(run.game).law()
    for options in ([], [0], [1, 2]):
        assert_within(*run.subset_probability(options), law.subset_probability(options), 0.01)
    for assets in ([], [1], [0, 1]):
        assert_within(*run.asset_probability(assets), law.asset_probability(assets), 0.01)


def test_one_strategy_each_is_a_random_market():
    run = mg.simulate(mg.canonical(2, 1), 200, steps=20, samples=40, rng=SEED)
    assert_within(run.volatility, run.volatility_err, 1)
    assert pytest.approx(run.volatility) == run.H and run.phi.tolist() == [0, 1]


@pytest.mark.parametrize(
    "name",
    quick_and_wide(
        ["canonical", "grand-canonical", "two assets, on-line weights"], ["grand-canonical"]
    ),
)
def test_the_susceptibility_to_a_small_field(name):
    run = mg.simulate(GAMES[name], 600, samples=16, rng=SEED, field=0.02)
    chi = mg.solve(run.game).chi
    assert_within(run.chi, run.chi_err, chi, bias=0.03 * chi)


@both_dynamics
def test_temperature_gives_logit_odds(dynamics):
    game = mg.grand_canonical(10, 1, 2)
    run = mg.simulate(game, 5500, dynamics, 1, 0, 16, 0.6, 0.5, SEED, record="volatility")
    odds = np.exp([0.6 / 0.5, 0, 0])
    chosen = run.frequencies.mean(axis=(0, 1))
    assert_within(chosen, 0.5 / np.sqrt(16 * 5000), (odds / odds.sum())[:2])


def test_noise_leaves_the_ergodic_state_alone():
    run = mg.simulate(GAMES["grand-canonical"], 200, temperature=0.3, samples=4, rng=SEED)
    best = mg.ground_state(GAMES["grand-canonical"], 200, 4, SEED)
    assert np.abs(run.frequencies - best.frequencies).mean() < 0.003


def test_past_the_transition_the_start_matters():
    flat, biased = (mg.simulate(mg.canonical(0.1), 300, bias=b, rng=SEED) for b in (0, 5))
    assert flat.volatility > 3 and biased.volatility < 0.5
    assert flat.phi[1] < 0.2 and biased.phi[1] > 0.5


@both_dynamics
def test_series_agree_with_the_totals(dynamics):
    game, options = GAMES["best of four"], {"steps": 900, "burn_in": 10, "samples": 2, "rng": SEED}
    run = mg.simulate(game, 50, dynamics, record=["A", "C", "volatility"], agents=[4, 0], **options)
    assert_allclose([np.square(A).mean() for A in run.A], run.volatility)
    assert_allclose(run.volatility_series.mean(axis=1), run.volatility)
    assert_allclose(run.C.mean(axis=(1, 2)), run.c)
    used = (run.scores.argmax(axis=-1)[..., None] == np.arange(4)) & (run.scores > 0)
    assert_allclose(used.mean(axis=1), run.frequencies[:, [4, 0]])
    sparse = mg.simulate(
        game, 50, dynamics, record=["A", "volatility"], agents=[4], every=7, **options
    )
    assert_array_equal(sparse.times, run.times[::7])
    assert_array_equal(sparse.A[1], run.A[1][:, ::7])
    assert_array_equal(sparse.scores[:, :, 0], run.scores[:, ::7, 0])
    assert_allclose(sparse.volatility_series[:, -1], run.volatility_series[:, 896:].mean(axis=1))


@short_run
def test_own_rules():
    def run(game, **options):
        return mg.simulate(game, 40, steps=300, burn_in=50, samples=2, rng=1, **options)

    game, every = mg.multi_asset([1, 2], S=2), mg.multi_asset([1, 2], S=2, trade="every")
    assert run(game, g=lambda U: U.argmax(axis=1)).summary() == run(game).summary()
    assert run(game, h=lambda U: np.ones(U.shape[:2], bool)).summary() == run(every).summary()
    coin = run(every, g=lambda U, rng: rng.integers(2, size=len(U)))
    assert_allclose(coin.c, 0.5, atol=0.01)
    with pytest.raises(ValueError, match="g must return a whole number from 0 to 1"):
        run(game, g=lambda U: np.full(len(U), 2))
    with pytest.raises(ValueError, match="h must return True or False"):
        run(game, h=lambda U: U.argmax(axis=1))


@pytest.mark.parametrize(
    ("options", "sign"),
    [
        ({"burn_in": 0, "steps": 2000}, "phi changes"),
        ({"bias": 1e6, "burn_in": 100}, "catching up"),  # nobody has moved yet
        ({"steps": 3}, "too short"),
    ],
)
def test_an_unsettled_run_says_so(options, sign):
    with pytest.warns(mg.UnsettledWarning, match=f"{sign}.*Try burn_in="):
        run = mg.simulate(mg.canonical(1), 300, rng=SEED, **options)
    assert not run.settled and sign in run.advice and sign in repr(run)


@short_run
@both_dynamics
def test_memory_does_not_grow_with_the_steps(dynamics):
    def peak(steps):
        tracemalloc.start()
        mg.simulate(mg.canonical(1), 40, dynamics, steps, 0, 1, rng=0)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    peak(10)
    assert peak(2_000_000) < 1.2 * peak(300_000)


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
@pytest.mark.parametrize("workers", quick_and_wide([1, 2], [2]))
def test_ctrl_c_stops_an_endless_run(workers):
    script = (
        "import signal, mgcore as mg; signal.signal(signal.SIGINT, signal.default_int_handler);"
        f"mg.simulate(mg.canonical(1), 500, 'online', 10**14, rng=0, workers={workers})"
    )
    environment = {k: v for k, v in os.environ.items() if k != "TQDM_DISABLE"}
    with subprocess.Popen(
        [sys.executable, "-c", script], stderr=subprocess.PIPE, env=environment
    ) as child:
        try:
            assert b"simulate:" in child.stderr.read(12)  # the progress bar: it is under way
            child.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in child.communicate(timeout=60)[1]
        finally:
            child.kill()


@pytest.mark.parametrize("method", [mg.simulate, mg.ground_state])
def test_phi_of_each_group_adds_up_to_phi(method):
    game = mg.Game(2, [mg.Group(0.25, S=2), mg.Group(0.25, S=1), mg.Group(0.5, S=4)])
    found = method(game, 80, samples=5, rng=SEED)
    assert_allclose((found.phi_of(0) + 2 * found.phi_of(2)) / 3, found.phi)
    frozen = (found.frequencies[:, :20].max(axis=2) > 1 - 1e-9).mean(axis=1)
    assert_allclose(found.phi_of(0), [0, frozen.mean(), 1 - frozen.mean(), 0, 0])
    assert_allclose(found.phi_err_of(0)[1], frozen.std(ddof=1) / np.sqrt(5))
    assert found.phi_of(1).tolist() == [0, 1, 0, 0, 0] and not found.phi_err_of(1).any()
    for wrong in (3, -1, None):
        with pytest.raises(ValueError, match="group must be"):
            found.phi_of(wrong)
