"""The runs that release 0.4.0 pickled in pickles/, each with what its `resume` then gave.

That file was made by running this one with that release of mgcore. Never write it again.
"""

import pickle
from collections import deque
from pathlib import Path

import mgcore as mg

FILE = Path(__file__).with_name("pickles") / "0.4.0-runs.pickle"
SHORT = {"N": 24, "steps": 30, "burn_in": 10, "samples": 2, "rng": 7}
RESUME = {"steps": 20, "burn_in": 5}


class Recent:
    """A choice rule that has a memory, and keeps the first stream that it is given."""

    def __init__(self, rounds):
        self.past, self.rng = deque(maxlen=rounds), None

    def __call__(self, scores, rng):
        self.rng = self.rng or rng
        self.past.append(scores)
        return (scores - self.past[0] + self.rng.random(scores.shape) / 64).argmax(axis=1)


def dice(scores, rng):
    return rng.random(scores.shape[:2]) < 0.75


def fading(scores, change, used):
    return scores / 2 + change


def flipped(tables, rng):
    tables[0][0][rng.integers(len(tables[0][0]))] *= -1


def runs():
    game, fees = mg.canonical(0.5), mg.grand_canonical(2, 1, 2, [0.1, 0])
    assets = mg.multi_asset([0.5, 0.5], S=2)
    classic = {"dynamics": "online", "payoff": "sign", "history": "real"}
    changed = mg.simulate(fees, strategies=flipped, **SHORT)
    return {
        "batch": mg.simulate(game, bias=0.3, record=["C", "gains"], agents=[1], every=3, **SHORT),
        "classic": mg.simulate(game, record=["price", "patterns", "wins"], **classic, **SHORT),
        "field": mg.simulate(fees, temperature=0.25, field=0.02, **SHORT),
        "plain": mg.simulate(assets, dynamics="online", history="shared", plain=True, **SHORT),
        "changed": changed.resume(9, strategies=flipped, start=[0.5, 0]),
        "functions": mg.simulate(assets, h=dice, update=fading, **SHORT),
        "instance": mg.simulate(game, g=Recent(5), **SHORT),
        "fresh": mg.simulate(game, g=mg.fresh(Recent, 5), field=0.02, **SHORT),
        "fresh, resumed": mg.simulate(fees, g=mg.fresh(Recent, 5), **classic, **SHORT).resume(9),
    }


def refusing():
    """Runs whose pickles that release could not resume either."""
    spent = mg.simulate(mg.canonical(0.5), g=mg.fresh(Recent, 5), **SHORT)
    spent.resume(1)
    return {
        "spent": spent,
        "lambda": mg.simulate(mg.canonical(0.5), g=lambda U: U.argmax(axis=1), **SHORT),
    }


if __name__ == "__main__":
    # So that the rules are pickled under this module's name.
    from tests.releases import resumable_runs

    pickled = {name: pickle.dumps(run) for name, run in resumable_runs.runs().items()}
    resumed = {name: pickle.loads(run).resume(**RESUME) for name, run in pickled.items()}
    FILE.write_bytes(pickle.dumps((pickled, resumed, resumable_runs.refusing())))
