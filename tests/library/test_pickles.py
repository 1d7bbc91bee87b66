"""Results that releases pickled load, whole, and still answer."""

import copy
import pickle
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mgcore as mg
from tests.releases import released_pickles, resumable_runs

pytestmark = pytest.mark.filterwarnings("ignore::mgcore.UnsettledWarning")


@pytest.mark.parametrize("release", ["0.2.0", "0.3.0"])
def test_a_released_pickle_equals_todays_result(release, monkeypatch):
    monkeypatch.setitem(sys.modules, "released_pickles", released_pickles)  # its name in them
    pytest.importorskip("numpy._core", reason="this NumPy cannot read the arrays of NumPy 2")
    old = pickle.loads((released_pickles.FOLDER / f"{release}.pickle").read_bytes())
    for name, now in released_pickles.results().items():
        then = pickle.loads(pickle.dumps(old[name]))
        assert repr(then) and then.summary() and repr(then.game) == repr(now.game)
        # A law of one's own is known by its bytecode, which differs between Pythons.
        assert then.game == now.game or name in ("spread", "run")
        assert_allclose(np.r_[then.phi, then.c, then.H], np.r_[now.phi, now.c, now.H], atol=2e-6)
        if name in ("state", "spread", "selected"):
            pdf = [state.law().marginal().pdf(0.3) for state in (then, now)]
            assert_allclose(*pdf, atol=1e-5)
        if isinstance(now, mg.Outcome):
            assert then.seed == 7
            assert_array_equal(then.strategies(1), now.strategies(1))
            assert_allclose([then.phi_of(0), then.phi_err_of(0)], [then.phi, then.phi_err])
    assert mg.solve(old["spread"].game).c == pytest.approx(old["spread"].c, abs=1e-8)
    with pytest.raises(ValueError, match="cannot resume"):
        old["run"].resume(5)


@pytest.fixture(scope="module")
def released_runs():
    if np.lib.NumpyVersion(np.__version__) < "2.0.0":
        pytest.skip("this NumPy cannot read the random streams of NumPy 2")
    return pickle.loads(resumable_runs.FILE.read_bytes())


def assert_same_numbers(now, then):
    for name in ("frequencies", "final_scores", "burn_in", "patterns", "price", "scores", "wins"):
        assert_array_equal(getattr(now, name), getattr(then, name), name)
    for name, values in then.per_sample.items():  # sums, whose rounding depends on the processor
        assert_allclose(now.per_sample[name], values, 1e-12, 1e-12, err_msg=name)


@pytest.mark.filterwarnings("ignore::mgcore.SetupWarning")
def test_a_released_run_resumes_to_the_same_bits(released_runs):
    pickled, resumed, _ = released_runs
    today = resumable_runs.runs()
    for name, then in resumed.items():
        run = pickle.loads(pickled[name])
        for each in (run, run, pickle.loads(pickle.dumps(run)), copy.deepcopy(run), today[name]):
            assert_same_numbers(each.resume(**resumable_runs.RESUME), then)
        if name != "instance":  # whose memory passes from one sample to the next
            assert_same_numbers(then.resume(3), run.resume(3, burn_in=25))


def test_a_released_run_that_cannot_resume_says_why(released_runs, monkeypatch):
    pickled, _, refusing = released_runs
    monkeypatch.delattr(resumable_runs, "Recent")
    runs = {
        "played on": refusing["spent"],
        "could not be pickled": refusing["lambda"],
        r"resumable_runs\.Recent is missing": pickle.loads(pickled["fresh"]),
    }
    for reason, run in runs.items():
        assert run.summary()
        with pytest.raises(ValueError, match=f"cannot resume.*{reason}"):
            run.resume()


def test_a_state_of_a_newer_format_leaves_the_numbers():
    stored = mg.simulate(mg.canonical(1), 20, steps=5, burn_in=0, rng=0).__getstate__()
    stored["_state"]["format"] = 99
    run = mg.Run.__new__(mg.Run)
    run.__setstate__(stored)
    assert run.summary()
    with pytest.raises(ValueError, match="format 99"):
        run.resume()


def test_an_observable_that_is_newer_than_a_pickle_reads_as_none():
    run = mg.simulate(mg.canonical(1), 20, steps=5, burn_in=0, samples=2, rng=0)
    del vars(run)["volatility"], vars(run)["volatility_err"]
    older = pickle.loads(pickle.dumps(run))
    assert older.volatility is None and older.c == run.c
    assert "volatility" not in repr(older) and "volatility" not in older.summary()


def test_a_newer_format_is_refused(monkeypatch):
    with monkeypatch.context() as newer:
        newer.setattr("mgcore.results.PICKLE_FORMAT", 99)
        pickled = pickle.dumps(mg.solve(mg.canonical(1)))
    with pytest.raises(ValueError, match="format 99"):
        pickle.loads(pickled)


def test_a_law_needs_only_a_pdf_and_a_ppf():
    full = stats.norm(0.05, 0.2)
    bare = type("Bare", (), {"pdf": staticmethod(full.pdf), "ppf": staticmethod(full.ppf)})()
    games = [mg.grand_canonical(1, 1, 1, law) for law in (full, bare)]
    first, second = (mg.effective_dynamics(game, 25, 800, rng=0) for game in games)
    assert (first.c, first.advice) == (second.c, second.advice)
    assert_allclose(*(mg.solve(game).phi for game in games), atol=1e-8)
