"""A run that goes on. test_routes.py holds it to one longer run, in any game."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mgcore as mg
from tests.fixtures.rules import Forgetful
from tests.fixtures.support import SEED

pytestmark = pytest.mark.filterwarnings("ignore::mgcore.UnsettledWarning")
GAME = mg.canonical(0.5)
SHORT = {"N": 20, "steps": 30, "burn_in": 0, "samples": 2, "rng": SEED}


def test_pieces_of_an_online_game_have_the_volatility_of_one_run():
    game = mg.canonical(256 / 101)
    pieces = [mg.simulate(game, 101, "online", 100, 0, rng=SEED)]
    for _ in range(39):
        pieces.append(pieces[-1].resume())
    whole = mg.simulate(game, 101, "online", 4000, 0, rng=SEED)
    assert_allclose(np.mean([piece.volatility for piece in pieces]), whole.volatility, 1e-12)
    assert_array_equal(pieces[-1].final_scores, whole.final_scores)
    assert pieces[-1].burn_in == 3900


@pytest.mark.parametrize("dynamics", ["batch", "online"])
def test_huge_and_tiny_numbers_go_on_exactly(dynamics):
    game = mg.grand_canonical(2, 1, 3, [-1e9, 0.125 - 1e9, 1e-7])
    run = mg.simulate(game, 40, dynamics, 500, 0, 2, bias=-1e-9, rng=SEED).resume(200)
    whole = mg.simulate(game, 40, dynamics, 200, 500, 2, bias=-1e-9, rng=SEED)
    assert_array_equal(run.final_scores, whole.final_scores)
    assert_array_equal(run.frequencies, whole.frequencies)


def test_a_run_without_a_memory_resumes_twice_alike():
    run = mg.simulate(GAME, g=lambda U, rng: rng.integers(2, size=len(U)), **SHORT)
    assert_array_equal(run.resume(9).final_scores, run.resume(9).final_scores)


def test_a_run_with_a_fresh_rule_resumes_once_and_a_mistake_does_not_count():
    run = mg.simulate(GAME, g=mg.fresh(Forgetful, 5), **SHORT)
    for wrong in ({"steps": 0}, {"record": "x"}, {"start": [1, 2, 3]}, {"strategies": [1]}):
        with pytest.raises(ValueError, match=next(iter(wrong))):
            run.resume(**wrong)
    later = run.resume(5)
    with pytest.raises(ValueError, match="fresh rules have played on"):
        run.resume(5)
    assert later.resume(5).burn_in == 35


def test_a_pickled_run_resumes_unless_its_rule_could_not_be_pickled():
    run = mg.simulate(GAME, g=mg.fresh(Forgetful, 5), **SHORT)
    copy = pickle.loads(pickle.dumps(run))
    assert_array_equal(copy.resume(9).final_scores, run.resume(9).final_scores)

    run = mg.simulate(GAME, g=lambda U: U.argmin(axis=1), **SHORT)
    copy = pickle.loads(pickle.dumps(run))
    assert_array_equal(copy.frequencies, run.frequencies)
    with pytest.raises(ValueError, match="could not be pickled"):
        copy.resume(9)
    assert run.resume(9).steps == 9


@pytest.mark.parametrize("plain", [False, True])
def test_new_tables_and_scores_are_played_and_all_else_goes_on(plain):
    rules = {"dynamics": "online", "history": "real", "record": ["A", "patterns"], "plain": plain}
    first = mg.simulate(GAME, **rules, **SHORT)
    tables = np.array([first.strategies(sample) for sample in range(2)])
    same = first.resume(9, strategies=tables, start=first.final_scores)
    assert_array_equal(same.A, first.resume(9).A)

    before, scores = tables.copy(), np.tile([0.0, 1.0], (2, 20, 1))
    tables[:, 3] *= -1
    later = first.resume(1, strategies=tables, start=scores)
    assert_array_equal(later.patterns, same.patterns[:, :1])
    for sample, mu in enumerate(later.patterns[:, 0]):
        assert_allclose(later.A[sample, 0], tables[sample, :, 1, mu].sum() / np.sqrt(20))
        assert_array_equal(later.resume(1).strategies(sample), tables[sample])
        assert_array_equal(first.strategies(sample), before[sample])


def test_a_function_gets_the_present_tables_and_new_random_numbers():
    seen = []

    def flip(tables, rng):
        seen.append(rng.random())
        tables[0][0] *= -1

    first = mg.simulate(GAME, strategies=flip, **SHORT)
    assert_array_equal(first.resume(3, strategies=flip).strategies(), -first.strategies())
    assert len(set(seen)) == 4


def test_the_records_stay_unless_they_are_changed():
    run = mg.simulate(GAME, record="price", agents=[2], every=5, **SHORT)
    assert run.resume(20).scores.shape == (2, 4, 1, 2)
    assert_array_equal(run.resume(20).scores[:, 0, 0], run.final_scores[:, 2])
    assert run.resume(20, record=(), agents=()).times is None
