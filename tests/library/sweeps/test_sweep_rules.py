"""Sweeps with a notebook's own rules: none is altered, and each starts every point alike."""

import itertools
import sys
import threading
import warnings

import numpy as np
import pytest

import mgcore as mg
from mgcore.identity import identify
from tests.fixtures.counting import counted
from tests.fixtures.rules import notebook

pytestmark = pytest.mark.filterwarnings(
    "ignore::mgcore.UnsettledWarning", "ignore:.*points are recomputed"
)
GAME = mg.canonical(1)
SHORT = {"N": 20, "steps": 40, "burn_in": 0, "samples": 1}
THRICE = [(GAME, {"rng": 0})] * 3
PREAMBLE = """
import functools, threading, types, typing
import numpy as np
import mgcore as mg
def late(scores, calls): return np.full(len(scores), calls > 30)
def method(game, rng, **settings): return mg.simulate(game, rng=rng, **settings)
"""
# Each rule switches after 30 calls, so that c is 0.625 if it starts afresh, and otherwise 1.
MEMORIES = {
    "attribute": """
class Rule:
    def __init__(self): self.calls, self.lock = 0, threading.Lock()
    def __call__(self, scores):
        self.calls += 1
        return late(scores, self.calls)
rule = Rule()""",
    "bound method": """
class Rule(list):
    def choose(self, scores): return self.append(0) or late(scores, len(self))
rule = Rule().choose""",
    "default": "def rule(scores, past=[]): return past.append(0) or late(scores, len(past))",
    "global list": "past = []\ndef rule(scores): return past.append(0) or late(scores, len(past))",
    "global number": """
calls = 0
def count():
    global calls
    calls += 1
def rule(scores): return count() or late(scores, calls)""",
    "function attribute": """
def rule(scores):
    rule.calls += 1
    return late(scores, rule.calls)
rule.calls = 0""",
    "shared cell": """
def make():
    calls = 0
    def count():
        nonlocal calls
        calls += 1
    def rule(scores, depth=1): return rule(scores, 0) if depth else count() or late(scores, calls)
    return rule
rule = make()""",
    "partial": """
rule = functools.partial(lambda past, U: past.append(0) or late(U, len(past)), [])""",
}


@pytest.mark.parametrize("own_method", [False, True])
@pytest.mark.parametrize("memory", MEMORIES)
def test_a_memory_starts_every_point_alike_without_cloudpickle(memory, own_method, monkeypatch):
    monkeypatch.setitem(sys.modules, "cloudpickle", None)
    cell = notebook(PREAMBLE + MEMORIES[memory])
    before, method = identify(cell["rule"]), cell["method"] if own_method else mg.simulate
    table = mg.sweep(THRICE, method, g=cell["rule"], workers=1, **SHORT)
    assert table.c.tolist() == [0.625] * 3 and identify(cell["rule"]) == before


@pytest.mark.parametrize("rule", ["Rule()", "mg.fresh(Rule)", "Rule().__call__"])
def test_a_class_is_never_altered(rule):
    cell = notebook(
        f"{PREAMBLE}class Rule:\n def __call__(self, U): return np.full(len(U), K)\nrule = {rule}"
    )
    for cell["K"] in (0, 1):
        direct = mg.simulate(GAME, g=cell["rule"], rng=0, **SHORT)
        assert direct.frequencies[..., cell["K"]].all()
        table = mg.sweep(THRICE, "simulate", g=cell["rule"], workers=1, **SHORT)
        assert table.H.tolist() == [direct.H] * 3


def test_a_method_may_talk_to_its_rule_through_a_global():
    cell = notebook(f"""{PREAMBLE}
K, log = 0, []
def rule(U): return log.append(0) or np.full(len(U), K)
def own(game, g):
    global K
    K = 1
    log.clear()
    return mg.simulate(game, 20, steps=7, burn_in=0, samples=1, g=g).frequencies[0, 0, 1] * len(log)
""")
    with warnings.catch_warnings(action="ignore"):
        assert mg.sweep([GAME], cell["own"], g=cell["rule"], workers=1).value[0] == 7


def test_a_memory_that_cannot_be_copied_is_named():
    cell = notebook(f"""{PREAMBLE}
class Rule:
    past = []
    def __call__(self, U): return self.past.append(0) or late(U, len(self.past))
""")
    with pytest.warns(UserWarning, match="passed from point to point"):
        mg.sweep(THRICE, "simulate", g=cell["Rule"](), workers=1, **SHORT)
    clock = (step for step in itertools.count())
    with pytest.warns(UserWarning, match="A generator cannot be copied"):
        mg.sweep(THRICE, "simulate", g=lambda U: np.full(20, next(clock) > 9), workers=1, **SHORT)


def test_starts_that_differ_only_in_the_middle_play_the_same_strategies():
    starts = np.zeros((3, 1000, 2))
    starts[1, 500, 0] = 1
    points = [(GAME, {"start": start}) for start in starts]
    seeds = mg.sweep(points, "simulate", N=1000, steps=1, burn_in=0, rng=0, workers=1).seed
    assert seeds[0] == seeds[1] != seeds[2]  # the last is the first point, listed again


@pytest.mark.parametrize(
    "source",
    [
        "def f(game):\n try: import absent\n except ImportError: pass\n return {}",
        "def f(game):\n try: from . import absent\n except Exception: pass\n return {}",
        "class F:\n def __reduce__(self): raise TypeError\n def __call__(_, g): return {}\nf = F()",
    ],
)
def test_an_edit_is_seen_beside_what_cannot_be_imported_or_pickled(source, tmp_path):
    for value in (1, 2):
        f = notebook(source.format(value))["f"]
        assert counted([GAME], f, folder=tmp_path, code_version="1")[0].value[0] == value


def test_the_row_that_was_asked_for_last_stands(tmp_path):
    cell = notebook("def f(game): return K")
    for cell["K"], expected in ((1, 1), (2, 1), (1, 0), (3, 1), (2, 0)):
        assert counted([GAME], cell["f"], folder=tmp_path)[1] == expected
        rows = mg.read_sweep(tmp_path)
        assert rows.value[~rows.superseded].tolist() == [cell["K"]]
    assert len(rows) == 3


@pytest.mark.parametrize("kind", ["Decay", "closure", "default"])
def test_rules_that_differ_in_a_parameter_do_not_supersede_each_other(kind, tmp_path):
    source = """
class Decay:
    def __init__(self, k): self.k = k
    def __call__(self, U, change, used): return self.k * U + {0} * change
def closure(k): return lambda U, change, used: k * U + {0} * change
def default(k): return lambda U, change, used, k=k: k * U + {0} * change
"""
    make, settings = notebook(source.format(1))[kind], SHORT | {"rng": 0, "folder": tmp_path}
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*recomputed")
        for k in (0.5, 0.9):
            counted([GAME], update=make(k), **settings)
    assert mg.read_sweep(tmp_path).superseded.tolist() == [False, False]
    counted([GAME], update=notebook(source.format(2))[kind](0.5), **settings)
    assert mg.read_sweep(tmp_path).superseded.sum() == 1


def test_a_named_tuple_is_seen_on_any_python():
    """From 3.14 on its class holds a cell, for its annotations."""
    cell = notebook(f"{PREAMBLE}class Fees(typing.NamedTuple):\n k: int = 1")
    if "__classdictcell__" not in vars(cell["Fees"]):
        cell["Fees"].__classdictcell__ = cell["types"].CellType(threading.local())
    assert not identify(cell["Fees"]()).unseen
