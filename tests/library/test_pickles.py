"""Results that releases pickled load, whole, and still answer."""

import pickle
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mgcore as mg
from tests.releases import released_pickles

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
    assert mg.solve(old["spread"].game).c == pytest.approx(old["spread"].c, abs=1e-8)
    with pytest.raises(ValueError, match="cannot resume"):
        old["run"].resume(5)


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
