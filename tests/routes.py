"""One game by every route. The tests run this file as a notebook's cell, and so does a browser."""

import hashlib
import tempfile
import warnings
from collections import deque
from pathlib import Path
from typing import NamedTuple

from numpy.testing import assert_equal

import mgcore as mg

DECAY = 0.9  # a global that the rules read
STEPS, BURN_IN = 24, 12  # in batch steps, or rounds


class Span(NamedTuple):
    rounds: int


class Horizon:
    """A choice rule with a memory, a global and random numbers."""

    def __init__(self, rounds):
        self.span, self.pasts = Span(rounds), {}

    def __call__(self, scores, rng):
        # Without `fresh`, groups of different shapes call the same rule.
        past = self.pasts.setdefault(scores.shape, deque(maxlen=self.span.rounds))
        past.append(scores)
        return (scores - DECAY * past[0] + 1e-3 * rng.random(scores.shape)).argmax(axis=1)


def tiring():
    """An update whose memory is in a closure."""
    calls = 0

    def update(scores, change, used):
        nonlocal calls
        calls += 1
        return DECAY * scores + change - calls / 64 * used

    return update


def twins(tables, rng):
    table = next(table for table in tables[0] if table is not None)
    table[rng.integers(len(table))] = table[0]


# Each makes a new rule, and says whether it keeps its memory from one sample to the next.
RULES = {
    "none": lambda: ({}, False),
    "forgetting": lambda: ({"update": lambda U, change, used: DECAY * U + change}, False),
    "dice": lambda: ({"h": lambda U, rng: rng.random(U.shape[:2]) < DECAY}, False),
    "fresh class": lambda: ({"g": mg.fresh(Horizon, 5)}, False),
    "fresh closure": lambda: ({"update": mg.fresh(tiring)}, False),
    "instance": lambda: ({"g": Horizon(5)}, True),
    "closure": lambda: ({"update": tiring()}, True),
}


def own_method(game, rng, **settings):
    return mg.simulate(game, rng=rng, **settings)


def numbers(run):
    """All that a run shows."""
    return {name: v for name, v in vars(run).items() if name[0] != "_" and name != "game"}


def assert_rows(table, run):
    assert not table.error.any(), table.error.tolist()
    for name, value in run.summary().items():
        assert_equal(table[name].tolist(), [value] * len(table), name)


def check(game, rule, seed, cut, workers=1, **options):
    """Ask for one answer by every route, and return a digest of it. `cut` is in the burn-in."""
    global DECAY
    DECAY, shared = 0.9, RULES[rule]()[1]
    if shared:  # then only one game alone can be played in pieces
        options |= {"samples": 1, "field": 0.0}

    def settings(**changes):
        usual = {"steps": STEPS, "burn_in": BURN_IN, "samples": 2, "progress": False}
        return usual | options | RULES[rule]()[0] | changes

    def direct(**changes):
        return mg.simulate(game, rng=seed, **settings(**changes))

    with warnings.catch_warnings(), tempfile.TemporaryDirectory() as folder:
        warnings.simplefilter("ignore")
        whole = direct()
        pieces = direct(steps=cut, burn_in=0).resume(1, BURN_IN - cut - 1).resume(STEPS)
        assert_equal(numbers(pieces), numbers(whole), "in pieces")
        if not shared:
            assert_equal(numbers(direct(workers=2)), numbers(whole), "on two threads")
        if rule == "none":
            assert_equal(numbers(direct(plain=True)), numbers(whole), "plain")
            idle = direct(update=lambda U, change, used: U + change)
            assert_equal(numbers(idle), numbers(whole), "with a rule that does nothing")

        points, swept = [(game, {"rng": seed})] * 2, settings()
        for method in (mg.simulate, own_method):
            assert_rows(mg.sweep(points, method, workers=workers, **swept), whole)
        assert_rows(mg.sweep(points, mg.simulate, workers=1, folder=folder, **swept), whole)
        files = {path: path.stat().st_mtime_ns for path in Path(folder).iterdir()}
        assert_rows(mg.sweep(points, mg.simulate, workers=1, folder=folder, **swept), whole)
        assert files == {path: path.stat().st_mtime_ns for path in Path(folder).iterdir()}

        DECAY = 0.5
        assert Horizon.__call__.__globals__ is globals(), "a sweep has altered the class"
        assert_rows(mg.sweep(points, mg.simulate, workers=1, folder=folder, **swept), direct())
    return hashlib.sha256((whole.final_scores + 0.0).tobytes()).hexdigest()[:16]


def a_few():
    """The cases for a browser."""
    fee, assets = mg.grand_canonical(2, 1, 2, [0.1, 0]), mg.multi_asset([0.5, 0.5], S=2)
    classic = {"dynamics": "online", "payoff": "sign", "history": "real"}
    return [
        check(mg.canonical(0.5), "none", 1, 5, N=30, bias=1000, record="wins", **classic),
        check(fee, "none", 2, 3, N=30, temperature=0.3, field=0.01, strategies=twins),
        check(assets, "instance", 3, 7, N=20, dynamics="online", history="shared"),
        check(fee, "closure", 4, 1, N=30, start=[-1e-11, 0]),
        check(mg.canonical(1), "fresh class", 5, 9, N=20, **classic),
    ]
