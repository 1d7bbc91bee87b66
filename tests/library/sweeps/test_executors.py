"""Every engine gives the same table, from the caller's own code, whatever becomes of a worker."""

import importlib
import os
import re
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import psutil
import pytest
from pandas.testing import assert_frame_equal

import mgcore as mg
from mgcore import machine
from tests.fixtures.places import ROOT

GAMES = [mg.canonical(alpha) for alpha in (0.8, 1, 2, 3)]
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
MODEL = """
import os
SCALE, calls = {}, []
def scaled(game):
    calls.append(game)
    return {{"scale": SCALE, "process": os.getpid()}}
def dying(game):
    return os._exit(1) if game.alpha == 1 else game.alpha
"""
pytestmark = pytest.mark.filterwarnings("ignore::mgcore.UnsettledWarning")


@pytest.fixture
def model(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    (tmp_path / "own_model.py").write_text(MODEL.format(1))
    yield importlib.import_module("own_model")
    del sys.modules["own_model"]


def edit(model, scale):
    Path(model.__file__).write_text(MODEL.format(scale))


def own_pool(workers=2):
    return ProcessPoolExecutor(workers, get_context("spawn"))


def test_every_engine_gives_the_same_table(tmp_path, recwarn):
    from distributed import Client, LocalCluster

    def run(name, **engine):
        settings = {"N": 40, "samples": 3, "rng": 1, "folder": tmp_path / name}
        return mg.sweep(GAMES, mg.simulate, **settings, **engine)

    same = partial(assert_frame_equal, run("serial", workers=1), check_exact=True)
    same(run("local", workers=2))
    with own_pool(1) as pool:
        same(run("pool", executor=pool))
    with LocalCluster(n_workers=1, **LOOPBACK) as cluster, Client(cluster) as client:
        same(run("client", executor=client))
        same(run("executor", executor=client.get_executor()))
    assert not [w for w in recwarn if "other code" in str(w.message)]


def test_local_workers_follow_a_reload_and_not_an_edit(model, tmp_path):
    def run():
        return mg.sweep(GAMES, model.scaled, workers=2, folder=tmp_path / "runs")

    assert set(run().scale) == {1}
    edit(model, 22)
    importlib.reload(model)
    table = run()
    assert set(table.scale) == {22} and os.getpid() not in set(table.process)
    edit(model, 333)
    importlib.reload(model)
    edit(model, 4444)
    with pytest.warns(UserWarning, match="other code.*done here"):
        assert set(run().scale) == {333}
    assert set(mg.read_sweep(tmp_path / "runs").scale) == {1, 22, 333}


def test_the_users_workers_never_store_what_old_code_gives(model, tmp_path):
    with own_pool(1) as pool:
        run = partial(mg.sweep, GAMES, executor=pool)
        assert os.getpid() not in set(run(model.scaled, folder=tmp_path / "runs").process)
        edit(model, 22)
        importlib.reload(model)
        with pytest.warns(UserWarning, match="other code.*results may differ"):
            run(model.scaled)
        with pytest.warns(UserWarning, match="other code.*done here"):
            assert set(run(model.scaled, folder=tmp_path / "runs").scale) == {22}


def test_a_point_that_raises_fails_alone():
    with pytest.warns(UserWarning, match="1 of 4 points failed, one with ZeroDivisionError"):
        table = mg.sweep(GAMES, lambda game: 1 / (game.alpha - 1), workers=2)
    assert table.value.dropna().tolist() == pytest.approx([-5, 1, 0.5])


def test_a_point_whose_worker_dies_fails_alone(model, tmp_path):
    run = partial(mg.sweep, GAMES, model.dying, folder=tmp_path / "runs", workers=2)
    with own_pool() as pool, pytest.warns(UserWarning) as caught:
        table = run(executor=pool)
    assert re.search("executor is broken.*1 of 4", " ".join(str(w.message) for w in caught))
    assert table.value.fillna(0).tolist() == [0.8, 0, 2, 3]
    # It is now the only point left, and still must not run in this process.
    with pytest.warns(UserWarning, match="1 of 4 points failed"):
        assert run().error.astype(bool).tolist() == [False, True, False, False]


def test_an_executor_that_is_shut_down_still_gives_a_table():
    pool, submitted = ThreadPoolExecutor(1), threading.Event()

    def stopping(game):
        submitted.wait(0.2)
        pool.shutdown(wait=False, cancel_futures=True)
        return game.alpha

    with pytest.warns(UserWarning, match="3 of 4 points failed"):
        assert mg.sweep(GAMES, stopping, executor=pool).value[0] == 0.8


STARTED, RELEASED = threading.Event(), threading.Event()


def waiting(game):
    if game.alpha == 2:
        STARTED.set()
        RELEASED.wait(60)
    return game.alpha


@pytest.mark.parametrize(
    "mishap", ["cancel", "client", pytest.param("cluster", marks=pytest.mark.wide)]
)
def test_dask_that_stops_still_gives_a_table(mishap):
    from distributed import Client, Future, LocalCluster

    def interfere():
        STARTED.wait(60)
        if mishap == "cancel":
            client.cancel([Future(key, client) for key in list(client.futures)])
        else:
            # The scheduler goes first, since a worker would wait for its task.
            client.close() if mishap == "client" else cluster.sync(cluster.scheduler.close)

    STARTED.clear(), RELEASED.clear()
    with (
        LocalCluster(n_workers=1, processes=False, protocol="tcp", **LOOPBACK) as cluster,
        Client(cluster, timeout=2) as client,
    ):
        (thread := threading.Thread(target=interfere)).start()
        try:
            with pytest.warns(UserWarning, match="points failed"):
                table = mg.sweep(GAMES, waiting, executor=client)
        finally:
            RELEASED.set()
            thread.join()
        assert table.alpha.tolist() == [0.8, 1, 2, 3] and "Cancel" in table.error[2]
    with pytest.warns(UserWarning, match="4 of 4 points failed"):
        mg.sweep(GAMES, waiting, executor=client)


@pytest.mark.wide
def test_the_dask_example_runs_as_a_script(tmp_path):
    page = (ROOT / "book/reference/sweeps.md").read_text(encoding="utf-8")
    (example,) = re.findall(r"```\{code-block\} python\n(.*?)```", page, re.S)
    local = "Client(n_workers=1, host='127.0.0.1', dashboard_address=None)"
    assert "Client()" in example
    (tmp_path / "example.py").write_text(example.replace("Client()", local), encoding="utf-8")
    printed = subprocess.check_output([sys.executable, "example.py"], cwd=tmp_path, timeout=300)
    assert b"phi_1" in printed and b"NaN" not in printed


def test_a_browser_uses_its_one_core(monkeypatch):
    monkeypatch.setattr(machine, "IN_BROWSER", True)
    table = mg.sweep(GAMES, lambda game: os.getpid(), workers=4)
    assert set(table.value) == {os.getpid()}


def processes_of_a_sweep():
    return os.getpid(), set(mg.sweep(GAMES, lambda game: os.getpid(), workers=2).value)


def test_a_sweep_inside_a_pools_worker_computes_there():
    with get_context("spawn").Pool(1) as pool:
        worker, used = pool.apply_async(processes_of_a_sweep).get(timeout=120)
    assert used == {worker}


@pytest.mark.wide
def test_a_sweep_inside_an_executors_worker_leaves_it_free_to_end():
    with own_pool(1) as pool:
        worker, used = pool.submit(processes_of_a_sweep).result(timeout=120)
        for process in used - {worker}:
            psutil.Process(process).kill()
    assert used == {worker}


KILLED = """
import time
import mgcore as mg

def first_is_endless(game):
    print("started", flush=True)
    while game.alpha == 1:
        time.sleep(0.01)

mg.sweep([mg.canonical(1), mg.canonical(2)], first_is_endless, workers=2)
"""


@pytest.mark.wide
def test_busy_and_idle_workers_end_when_their_sweep_is_killed(tmp_path):
    def soon(condition, seconds):
        deadline = time.monotonic() + seconds
        while not condition() and time.monotonic() < deadline:
            time.sleep(0.05)
        return condition()

    def has_ended(process):
        with suppress(psutil.NoSuchProcess):
            return process.status() == psutil.STATUS_ZOMBIE
        return True

    with open(log := tmp_path / "log", "w") as file:
        sweep = psutil.Popen([sys.executable, "-c", KILLED], stdout=file, stderr=file)
    started = soon(lambda: log.read_text().count("started") == 2, 120)
    children = sweep.children(recursive=True)
    try:
        sweep.kill()
        assert started and len(children) >= 2
        assert soon(lambda: all(map(has_ended, children)), 30)
    finally:
        for process in children:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        sweep.wait(30)
