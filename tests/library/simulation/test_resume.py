"""A run that goes on. test_routes.py holds it to one longer run, in any game."""

import copy
import pickle
import sys
import warnings
from types import ModuleType

import cloudpickle
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mgcore as mg
from tests.fixtures.rules import Forgetful, opposite
from tests.fixtures.support import SEED
from tests.releases.resumable_runs import Recent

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


def tiring():
    calls = 0

    def update(scores, change, used):
        nonlocal calls
        calls += 1
        return scores + change - calls / 64 * used

    return update


def assert_same(one, other):
    assert_array_equal(one.final_scores, other.final_scores)
    assert one.summary() == other.summary()


FRESH = {
    "class": {"g": mg.fresh(Forgetful, 5)},
    "method": {"g": mg.fresh(lambda: Forgetful(5).__call__)},
    "closure": {"update": mg.fresh(tiring)},
    "one that keeps its stream": {"g": mg.fresh(Recent, 5), "field": 0.01},
}


@pytest.mark.filterwarnings("ignore::mgcore.SetupWarning")
@pytest.mark.parametrize("kind", FRESH)
def test_a_run_with_a_fresh_rule_resumes_twice_alike(kind):
    run = mg.simulate(GAME, **FRESH[kind], **SHORT)
    whole = mg.simulate(GAME, **FRESH[kind], **SHORT | {"steps": 9, "burn_in": 30})
    before = dict(vars(run))
    for wrong in ({"steps": 0}, {"record": "x"}, {"start": [1, 2, 3]}, {"strategies": [1]}):
        with pytest.raises(ValueError, match=next(iter(wrong))):
            run.resume(**wrong)
    for _ in range(2):
        assert_same(run.resume(9), whole)
    assert all(value is before[name] for name, value in vars(run).items())


def test_an_interrupted_run_resumes_again():
    calls, made = [], []  # the user's own, which no copy may hide from the rules

    def make():
        forgetful = Forgetful(5)

        def rule(scores, rng):
            calls.append(0)
            if len(calls) == 75:  # in the second sample of the resumed run
                raise KeyboardInterrupt
            return forgetful(scores, rng)

        made.append(rule)
        return rule

    run = mg.simulate(GAME, g=mg.fresh(make), **SHORT)
    with pytest.raises(KeyboardInterrupt):
        run.resume(9)
    assert_same(run.resume(9), mg.simulate(GAME, **FRESH["class"], **SHORT).resume(9))
    assert (len(made), len(calls)) == (2, 75 + 18)


def test_any_other_rule_is_called_as_it_is():
    rule = Forgetful(1000)
    run = mg.simulate(GAME, g=rule, update=mg.fresh(tiring), **SHORT)
    run.resume(9).resume(1)
    assert len(rule.past) == 2 * 40


def test_a_memory_that_cannot_be_copied_goes_on_with_a_warning():
    def make():
        turns = (step % 2 for step in range(99))
        return lambda U: np.full(len(U), next(turns))

    run = mg.simulate(GAME, g=mg.fresh(make), **SHORT)
    with pytest.warns(UserWarning, match="A generator cannot be copied"):
        assert_array_equal(run.resume(2).frequencies, 0.5)

    class Stubborn(Forgetful):
        def __getstate__(self):
            raise TypeError("not this one")

    with pytest.warns(UserWarning, match="A Stubborn cannot be copied"):
        mg.simulate(GAME, g=mg.fresh(Stubborn, 5), **SHORT).resume(2)


COPIES = {
    "copy": copy.copy,
    "deepcopy": copy.deepcopy,
    "cloudpickle": lambda run: pickle.loads(cloudpickle.dumps([run]))[0],
}


@pytest.mark.parametrize("route", COPIES)
@pytest.mark.parametrize("rule", [{"g": lambda U: U.argmin(axis=1)}, FRESH["closure"], {}])
def test_a_copy_carries_any_rule(rule, route):
    run = mg.simulate(GAME, strategies=opposite, **rule, **SHORT)
    twice = COPIES[route](COPIES[route](run))
    assert_same(twice.resume(9), run.resume(9))
    assert not twice.frequencies.flags.writeable


def test_a_deep_copy_has_its_own_rule():
    run = mg.simulate(GAME, g=Forgetful(5), **SHORT)
    assert_same(copy.deepcopy(run).resume(9), run.resume(9))


def test_a_pickled_run_resumes_unless_its_rule_could_not_be_pickled():
    run = mg.simulate(GAME, g=mg.fresh(Forgetful, 5), **SHORT)
    loaded = pickle.loads(pickle.dumps(run))
    for _ in range(2):
        assert_same(loaded.resume(9), run.resume(9))

    run = mg.simulate(GAME, g=lambda U: U.argmin(axis=1), **SHORT)
    loaded = pickle.loads(pickle.dumps(run))
    assert_array_equal(loaded.frequencies, run.frequencies)
    with pytest.raises(ValueError, match=r"could not be pickled.*lambda"):
        loaded.resume(9)
    assert run.resume(9).steps == 9


@pytest.mark.parametrize("module", ["__main__", "my_rules"])
def test_a_missing_rule_is_named_and_can_be_supplied(module, monkeypatch):
    home = ModuleType(module)
    exec("def contrary(U): return U.argmin(axis=1)", vars(home))
    run = mg.simulate(GAME, g=home.contrary, **SHORT)
    with monkeypatch.context() as there:
        there.setitem(sys.modules, module, home)
        pickled, by_value = pickle.dumps(run), cloudpickle.dumps(run)
    loaded = pickle.loads(pickled)
    assert loaded.summary() == run.summary()
    with pytest.raises(ValueError, match=rf"cannot resume.* {module}\.contrary is missing"):
        loaded.resume(9)
    if module == "__main__":  # as from a notebook to a worker
        assert_same(pickle.loads(by_value).resume(9), run.resume(9))
    monkeypatch.setitem(sys.modules, module, home)
    assert_same(loaded.resume(9), run.resume(9))


def test_one_deal_for_samples_that_had_their_own_warns():
    run = mg.simulate(GAME, **SHORT)

    def one_deal(tables, rng):
        tables[0][0] = run.strategies()

    for strategies in (run.strategies(), [run.strategies(1)] * 2, one_deal):
        with pytest.warns(mg.SetupWarning, match="All 2 samples now play the same strategies"):
            alike = run.resume(strategies=strategies)
    with warnings.catch_warnings(action="error", category=mg.SetupWarning):
        run.resume(strategies=[-run.strategies(k) for k in range(2)])
        alike.resume(strategies=-alike.strategies())
        mg.simulate(GAME, **SHORT | {"samples": 1}).resume(strategies=run.strategies(1))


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
