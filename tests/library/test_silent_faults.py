"""Input that could give a wrong number with no word gives the right one, or says why not."""

import pickle
import re
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mgcore as mg
from tests.fixtures.rules import Forgetful
from tests.fixtures.support import GAMES, SEED, assert_within
from tests.releases.format_2_sweeps import tailed


def test_a_large_field_is_named_with_one_that_would_do():
    game = mg.grand_canonical(8, 1, 1, -0.05)
    with pytest.warns(mg.SetupWarning, match=r"too large against √\(αH\)"):
        wrong = mg.simulate(game, 300, field=0.02, rng=SEED)
    field = float(re.search(r"Try field=([\d.e-]+),", wrong.advice)[1])
    with warnings.catch_warnings(action="error", category=mg.SetupWarning):
        run = mg.simulate(game, 300, samples=32, field=field, rng=SEED)
    chi = mg.solve(run.game).chi
    assert wrong.chi < chi / 2
    assert_within(run.chi, run.chi_err, chi, sigmas=4)


@pytest.mark.filterwarnings("ignore::mgcore.UnsettledWarning")
def test_a_response_that_is_still_growing_is_not_called_chi():
    with pytest.warns(mg.SetupWarning, match="chi is only a lower bound"):
        mg.simulate(mg.canonical(0.1), 200, samples=2, field=1e-6, rng=SEED)


def test_a_sweep_passes_on_the_advice_about_a_field():
    with pytest.warns(mg.SetupWarning, match="1 of 1 points have `advice`.*too large"):
        mg.sweep([mg.canonical(2)], "simulate", N=200, field=2, rng=SEED)


@pytest.mark.parametrize("game", [mg.grand_canonical(10, 1, 1, 0.01), mg.canonical(0.45)])
def test_an_effective_agent_that_has_not_arrived_says_so(game):
    with pytest.warns(mg.UnsettledWarning, match="from its stationary value.*Try steps="):
        path = mg.effective_dynamics(game, 100, rng=SEED)
    assert not path.settled and "stationary value" in repr(path)


def test_past_the_transition_a_drift_is_seen_and_a_steady_state_passes():
    drifting = mg.effective_dynamics(mg.canonical(0.1), 24, 16_000, bias=5, rng=SEED)
    steady = mg.effective_dynamics(mg.canonical(0.1), 40, 16_000, temperature=1, rng=SEED)
    assert "within the window" in drifting.advice
    assert steady.settled and steady.advice is None


def test_laws_that_differ_only_in_a_far_tail_share_nothing(tmp_path):
    games = [tailed(-0.21), tailed(-5.0), tailed(-0.21)]
    assert games[0] == games[2] != games[1]
    states = [mg.solve(game) for game in games]
    for state in states:
        # For S = 1, (3.2) is a clipped Gaussian. Its mean square must give c back.
        law, m = state.game.groups[0].epsilon[0][0].law, 0.5 / (1 + state.chi)
        epsilon = law.ppf((np.arange(20_000) + 0.5) / 20_000)[:, None]
        noise = np.sqrt(0.5 * state.H) * stats.norm.ppf((np.arange(400) + 0.5) / 400)
        square = np.mean(np.clip((noise - 0.5 * epsilon) / m, 0, 1) ** 2)
        assert state.c == pytest.approx(0.5 + 0.5 * square, abs=2e-5)
    assert abs(states[0].c - states[1].c) > 2e-4
    with warnings.catch_warnings(action="ignore"):
        stored = [mg.sweep([game], "solve", folder=tmp_path).c[0] for game in games]
    assert stored == [state.c for state in states]


def test_a_law_that_is_changed_later_leaves_its_game_alone():
    class Shifted:
        def __init__(self):
            self.shift = 0.0

        def ppf(self, level):
            return stats.norm.ppf(level, self.shift)

        def pdf(self, x):
            return stats.norm.pdf(x, self.shift)

    law = Shifted()
    before = mg.grand_canonical(1, epsilon=law)
    law.shift = 1.0
    assert before.groups[0].epsilon[0][0].quantile(0.5) == 0


def classic(g, steps, samples, **options):
    rules = {"payoff": "sign", "history": "real", "g": g, "rng": SEED} | options
    with warnings.catch_warnings(action="ignore", category=mg.UnsettledWarning):
        return mg.simulate(mg.canonical(32 / 101), 101, "online", steps, 100, samples, **rules)


def test_a_rule_with_a_memory_does_not_depend_on_the_workers():
    one, two = (classic(Forgetful(50), 1500, 3, workers=workers) for workers in (1, 2))
    assert_array_equal(one.frequencies, two.frequencies)


@pytest.mark.filterwarnings("ignore::mgcore.UnsettledWarning")
def test_nor_does_a_sweep_with_such_a_rule():
    def remembering():
        calls = []
        return lambda scores: calls.append(0) or np.full(len(scores), len(calls) > 30)

    games = [mg.canonical(alpha) for alpha in (1, 2, 3)]
    settings = {"N": 20, "steps": 50, "burn_in": 0, "samples": 1, "rng": 0}
    for workers in (1, 2):
        table = mg.sweep(games, "simulate", g=remembering(), workers=workers, **settings)
        assert_allclose(table.c, 0.6**2 + 0.4**2)


def test_each_sample_gets_a_fresh_rule():
    made = []
    classic(mg.fresh(lambda: made.append(0) or Forgetful(50)), 20, 8)
    assert len(made) == 8


def stderr_of(script):
    """A script that hangs prints the stacks of all its threads, and fails the test."""
    watched = f"import faulthandler; faulthandler.dump_traceback_later(40, exit=True)\n{script}"
    command = [sys.executable, "-c", watched]
    said = subprocess.run(command, capture_output=True, text=True, timeout=100).stderr
    assert "Timeout (0:00:40)!" not in said, said
    return said


def test_a_run_on_several_workers_can_be_interrupted_without_a_signal():
    """That is how Ctrl-C arrives on Windows."""
    script = (
        "import _thread, signal, threading, mgcore as mg; game = mg.canonical(1);"
        # A shell's background job ignores SIGINT, and `interrupt_main` then does nothing.
        "signal.signal(signal.SIGINT, signal.default_int_handler);"
        "mg.simulate(game, 20, steps=1, burn_in=0, plain=True, record='A');"
        "threading.Timer(1, _thread.interrupt_main).start();"
        "mg.simulate(game, 20, steps=10**14, plain=True, workers=2)"
    )
    assert "KeyboardInterrupt" in stderr_of(script)


INTERRUPTED_AT_EACH_CALL = """
import itertools, sys, time
from mgcore import parallel

def task(index, tick):
    while True:
        time.sleep(0.01)
        busy.add(index)
        tick(0)

def interrupt(frame, event, _):
    if len(busy) == 2 and event in ("call", "c_return") and next(calls) == place:
        raise KeyboardInterrupt

for place in range(8):
    busy, calls = set(), itertools.count()
    try:
        sys.setprofile(interrupt)
        parallel.map_samples(task, 2, 2, "", False)
    except KeyboardInterrupt:
        print("stopped", file=sys.stderr)
"""


def test_the_workers_end_wherever_an_interrupt_finds_the_waiting_thread():
    assert stderr_of(INTERRUPTED_AT_EACH_CALL).split() == ["stopped"] * 8


def test_stray_files_in_the_package_change_nothing(tmp_path):
    copy = shutil.copytree(Path(mg.__file__).parent, tmp_path / "mgcore")
    script = "import mgcore.simulation.kernels.loader as m, mgcore.version as v;"
    script += "print(m.source_digest(), v.library_digest())"
    command = [sys.executable, "-c", script]
    before = subprocess.check_output(command, cwd=tmp_path)
    for folder in (copy, copy / "simulation" / "kernels"):
        (folder / "._game.py").write_bytes(b"\0\x05\x16\x07\xff\xb0")  # from macOS
        (folder / "folder.py").mkdir()
        if sys.platform != "win32":
            (folder / ".#game.py").symlink_to("nowhere")  # from Emacs
    assert subprocess.check_output(command, cwd=tmp_path) == before


def copied(value):
    return pickle.loads(pickle.dumps(value))


@pytest.mark.parametrize("name", ["canonical", "continuous incentives", "mixture"])
def test_every_law_can_be_pickled(name):
    state = mg.solve(GAMES[name])
    for group in range(len(state.game.groups)):
        law = copied(copied(state).law(group))
        for unit in (law.marginal(0), law.idle_time()):
            twin = copied(unit)
            assert (twin.at_zero, twin.cdf(0.4)) == (unit.at_zero, unit.cdf(0.4))


@pytest.mark.filterwarnings("ignore::mgcore.UnsettledWarning")
def test_every_result_can_be_pickled():
    game = mg.canonical(0.2)
    run = mg.simulate(game, 20, steps=5, burn_in=0, g=lambda U: U.argmax(axis=1), rng=0)
    others = mg.solve(game), mg.selected_state(game, 1), mg.effective_dynamics(game, 4, 800)
    for result in (run, mg.ground_state(game, 20, rng=0), *others):
        twin = copied(result)
        assert twin.summary() == result.summary() and not twin.phi.flags.writeable
    assert_array_equal(copied(run).strategies(), run.strategies())
