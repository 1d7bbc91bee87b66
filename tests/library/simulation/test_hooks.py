"""Own strategies, starts and rules: against a few lines of NumPy, and against each other."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import mgcore as mg
from tests.fixtures.any_game import games
from tests.fixtures.counting import counted
from tests.fixtures.support import GAMES, SEED, assert_within

pytestmark = pytest.mark.filterwarnings(
    "ignore::mgcore.UnsettledWarning", "ignore::mgcore.SetupWarning"
)
SHORT = {"steps": 40, "burn_in": 0, "samples": 3, "rng": SEED}
ASSETS = mg.multi_asset([0.5, 0.5])


def correlated(tables, rng):
    first, second = tables[0]
    second[...] = np.where(rng.random(first.shape) < 0.6, first, second)


def forgetting(scores, change, used):
    return 0.9 * scores + change + 0.1 * used


@pytest.mark.parametrize(
    "options", [{}, {"plain": True}, {"update": forgetting}], ids=["kernel", "plain", "update"]
)
@pytest.mark.parametrize("dynamics", ["batch", "online"])
def test_a_short_game_on_given_tables_is_ten_lines_of_numpy(dynamics, options):
    rng, (N, S, P) = np.random.default_rng(SEED), (70, 3, 21)
    a, U = rng.choice([-1, 1], (N, S, P)), rng.normal(size=(N, S))
    record = ["A", "patterns"] if dynamics == "online" else ["A"]
    own = {"strategies": a, "start": U, "record": record, "agents": range(N)}
    run = mg.simulate(mg.canonical(P / N, S), N, dynamics, 30, 0, 1, **own, **options)
    for t in range(30):
        assert_allclose(run.scores[0, t], U, atol=1e-9)
        played = a[..., run.patterns[0, t : t + 1]] if dynamics == "online" else a
        used = U.argmax(axis=1)[:, None] == np.arange(S)
        A = np.einsum("is,isp->p", used, played) / np.sqrt(N)
        assert_allclose(run.A[0, t], A)
        change = -played @ A / np.sqrt(N)
        U = forgetting(U, change, used) if "update" in options else U + change
    assert_allclose(run.final_scores[0], U, atol=1e-9)
    assert_array_equal(run.strategies(), a)


@given(games(), st.integers(6, 90), st.sampled_from([0.0, 0.3, -2.0]), st.integers(0, 99))
def test_a_batch_run_that_goes_on_is_one_longer_run(game, N, bias, seed):
    first = mg.simulate(game, N, "batch", 25, 10, 2, bias, rng=seed)
    then = mg.simulate(game, N, "batch", 30, 0, 2, start=first.final_scores, rng=first.seed)
    whole = mg.simulate(game, N, "batch", 30, 35, 2, bias, rng=seed)
    assert_array_equal(then.frequencies, whole.frequencies)
    assert_array_equal(then.volatility, whole.volatility)
    assert_allclose(then.final_scores, whole.final_scores, rtol=0, atol=1e-8)


def test_an_unseeded_run_can_be_repeated_from_its_seed():
    run = mg.simulate(ASSETS, 30, steps=5, strategies=correlated)
    again = mg.simulate(ASSETS, 30, steps=5, strategies=correlated, rng=run.seed)
    assert_array_equal(run.final_scores, again.final_scores)


@given(games(), st.sampled_from(["batch", "online"]), st.sampled_from([1, 0.5, 0.013]), st.data())
def test_the_kernels_play_any_start_as_the_plain_game_does(game, dynamics, grain, data):
    """Whole scores take the narrow kernel, and a coarse grain makes ties."""
    shape = mg.simulate(game, 24, steps=1, burn_in=0, samples=1, plain=True).frequencies.shape
    rng = np.random.default_rng(data.draw(st.integers(0, 99)))
    start = rng.integers(-20, 20, shape) * grain / 24
    fast, slow = (
        mg.simulate(game, 24, dynamics, 60, 0, 1, rng=1, start=start, plain=plain)
        for plain in (False, True)
    )
    assert_array_equal(fast.frequencies, slow.frequencies)
    assert_array_equal(fast.final_scores, slow.final_scores)


def test_hooks_that_change_nothing_change_nothing():
    game = GAMES["mixture"]
    usual = mg.simulate(game, 40, bias=0.5, **SHORT)
    idle = {"strategies": lambda tables, rng: None, "update": lambda U, change, used: U + change}
    same = mg.simulate(game, 40, start=[0.5, 0, 0], **idle, **SHORT)
    assert_array_equal(same.final_scores, usual.final_scores)
    assert np.isneginf(usual.final_scores[:, usual.group == 1, 2]).all()


def test_each_group_has_its_own_update():
    def reset(scores, change, used):
        return np.zeros(scores.shape)

    run = mg.simulate(GAMES["mixture"], 40, update=[reset, None, reset], **SHORT)
    assert (run.frequencies[:, run.group == 0] == [1, 0, 0]).all()
    assert run.final_scores[:, run.group == 1, :2].any()


def test_the_tables_that_were_played_are_kept_and_the_ground_state_has_them_too():
    run = mg.simulate(ASSETS, 200, samples=2, rng=SEED, strategies=correlated)
    best = mg.ground_state(ASSETS, 200, 2, SEED, strategies=correlated)
    first, second = (run.strategies(1, asset=asset) for asset in (0, 1))
    assert_within(np.mean(first * second), 0.8 / np.sqrt(first.size), 0.6)
    assert_array_equal(best.strategies(1, asset=1), second)
    assert np.abs(run.frequencies - best.frequencies).mean() < 0.002
    assert_array_equal(first, mg.ground_state(ASSETS, 200, 2, SEED).strategies(1))


def test_a_function_with_a_memory_deals_alike_on_any_number_of_workers():
    def run(workers):
        own = np.random.default_rng(5)
        hook = {"strategies": lambda tables, _: correlated(tables, own), "workers": workers}
        return mg.simulate(ASSETS, 100, **hook, **SHORT)

    assert_array_equal(run(1).final_scores, run(3).final_scores)


def test_hooks_in_a_sweep(tmp_path):
    starts = np.zeros((2, 1000, 2))
    starts[1, 500, 0] = 1  # where printing an array would not show it
    points = [(ASSETS, {"start": start}) for start in starts] + [(ASSETS, {"update": forgetting})]
    settings = SHORT | {"N": 1000, "samples": 1, "steps": 5, "strategies": correlated}
    table, computed = counted(points, folder=tmp_path, **settings)
    assert computed == 3 and not table.error.any() and table.start.nunique() == 2
    assert counted(points, folder=tmp_path, **settings)[1] == 0
    assert_frame_equal(table, mg.sweep(points, "simulate", workers=2, **settings))
    assert max(path.stat().st_size for path in tmp_path.iterdir()) < 10_000


def scaled(tables, rng):
    tables[0][1] *= 1.5


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"strategies": np.ones((10, 1, 5))}, "must be a function of .* several groups or assets"),
        ({"strategies": scaled}, "group 0 on asset 1, must have only the entries"),
        ({"strategies": lambda tables, rng: -tables[0][0]}, "in place"),
        ({"start": 1, "bias": 1}, "either start or bias"),
        ({"update": lambda U, change, used: U[:, 0]}, r"of shape \(10, 2\), got .* \(10,\)"),
        ({"update": lambda U, change, used: U * np.nan}, "finite scores"),
        ({"update": lambda U, change, used: 1e9 * U + change}, "finite scores"),
    ],
)
def test_a_wrong_hook_is_named(options, words):
    with pytest.raises(ValueError, match=words):
        mg.simulate(ASSETS, 10, **options)


@pytest.mark.parametrize("dynamics", ["batch", "online"])
def test_an_infinite_temperature_is_random_choice(dynamics):
    game = mg.grand_canonical(4, 1, 2, 5.0)
    run = mg.simulate(game, 100, dynamics, 400, 0, 2, 1e18, np.inf, SEED)
    assert_within(run.frequencies.mean(axis=(0, 1)), 0.47 / np.sqrt(400 * 160), 1 / 3)
    path = mg.effective_dynamics(game, 4, 8000, 1e18, SEED, temperature=np.inf)
    assert_within(path.frequencies.mean(axis=0), 0.47 / np.sqrt(2 * 6400), 1 / 3)


@pytest.mark.parametrize("dynamics", ["batch", "online"])
@pytest.mark.parametrize("tiny", [-1e-11, -1e-300])
def test_a_tiny_start_is_no_tie(tiny, dynamics):
    game, options = mg.canonical(1), SHORT | {"dynamics": dynamics, "steps": 1}
    assert (mg.simulate(game, 50, bias=tiny, **options).frequencies == [0, 1]).all()
    for start in ([tiny, 0], [1, 1 + 1e-11], [2 * tiny, tiny]):
        assert (mg.simulate(game, 50, start=start, **options).frequencies == [0, 1]).all()
    assert mg.simulate(mg.grand_canonical(1, S=1), 50, start=-tiny, **options).frequencies.all()


@pytest.mark.parametrize("dynamics", ["batch", "online"])
def test_wins_are_counted_as_by_hand(dynamics):
    """With 21 agents who always trade there is no tie."""
    record = ["wins", "A", "patterns"] if dynamics == "online" else ["wins", "A"]
    run = mg.simulate(mg.canonical(1 / 3), 21, dynamics, 60, 9, 1, record=record, agents=range(21))
    a, wins = run.strategies(), np.zeros(21)
    for t in range(60):
        played = run.patterns[0, t : t + 1] if dynamics == "online" else slice(None)
        own = a[np.arange(21), run.scores[0, t].argmax(axis=1)][:, played]
        wins += (own * run.A[0, t] < 0).mean(axis=1)
    assert_allclose(run.wins[0], wins / 60)


def test_wins_of_those_who_abstain_tie_or_trade_several_assets():
    idle = mg.simulate(mg.grand_canonical(1, 1, 1, 1e6), 20, record="wins", **SHORT)
    assert not idle.wins[:, :10].any() and idle.wins[:, 10:].all()
    tables = np.array([[[1] * 4], [[-1] * 4]])  # A is always 0, and a coin picks the winner
    tied = mg.simulate(
        mg.canonical(2, 1), 2, "online", 4000, 0, 1, strategies=tables, record="wins"
    )
    assert_allclose(tied.wins.sum(), 1)
    assert_within(tied.wins[0, 0], 0.5 / np.sqrt(4000), 0.5)
    both = mg.multi_asset([1, 2], trade="every")
    run = mg.simulate(both, 11, record=["wins", "A"], **SHORT)
    minority = [(1 - np.abs(A).mean() / np.sqrt(11)) / 2 for A in run.A]
    assert_allclose(run.wins.mean(), np.mean(minority))


def test_a_shared_history_gives_all_assets_one_pattern():
    options = SHORT | {"dynamics": "online", "record": "patterns"}
    shared = mg.simulate(ASSETS, 40, history="shared", **options).patterns
    own = mg.simulate(ASSETS, 40, **options).patterns
    assert_array_equal(*shared)
    assert (own[0] != own[1]).any() and len(np.unique(shared)) > 10
    with pytest.raises(ValueError, match=r"same P on every asset, got P = \(20, 40\)"):
        mg.simulate(mg.multi_asset([0.5, 1]), 40, history="shared", **options)
