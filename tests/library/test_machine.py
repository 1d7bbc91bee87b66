"""Sizes, limits and warnings that depend on where, and how, a game is asked for."""

import os
import subprocess
import sys
import warnings

import pytest
from jupyter_client.manager import start_new_kernel

import mgcore as mg
from mgcore import machine

GB = 10**9
V1 = ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file")
V2 = ("memory.max", "memory.current", "inactive_file")


@pytest.mark.parametrize(
    ("line", "names", "groups", "room"),
    [
        ("0::/", V2, {"": 2 * GB}, 1.7),
        ("0::/user/job", V2, {"user": GB, "user/job": "max"}, 0.7),
        ("0::/user/job", V2, {"user": 3 * GB, "user/job": GB}, 0.7),
        ("4:cpu,memory:/docker/abc", V1, {"memory": 2 * GB}, 1.7),
        ("4:memory:/job", V1, {"memory": 2**63, "memory/job": GB // 10}, 0),
        ("0::/", V2, {"": "max"}, 50),
        ("3:cpu:/", V1, {}, 50),
    ],
)
def test_a_control_groups_limit_counts(tmp_path, monkeypatch, line, names, groups, room):
    monkeypatch.setattr("psutil.virtual_memory", lambda: type("Host", (), {"available": 50 * GB}))
    (tmp_path / "proc/self").mkdir(parents=True)
    (tmp_path / "proc/self/cgroup").write_text(f"9:name=systemd:/\n{line}\n")
    for name, limit in groups.items():
        (folder := tmp_path / "sys/fs/cgroup" / name).mkdir(parents=True, exist_ok=True)
        (folder / names[0]).write_text(f"{limit}\n")
        (folder / names[1]).write_text(f"{GB // 2}\n")
        (folder / "memory.stat").write_text(f"anon 5\n{names[2]} {GB // 5}\n")
    assert machine.free_memory(tmp_path) == pytest.approx(room * GB)


def test_a_small_container_refuses_a_large_job(monkeypatch):
    monkeypatch.setattr(machine, "_room_in_cgroups", lambda root: [GB // 2])
    with pytest.raises(mg.TooLargeError, match=r"0\.5 GB is free"):
        mg.simulate(mg.canonical(1), 40_000)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these limits")
def test_a_job_beyond_a_ulimit_is_refused_and_a_smaller_one_runs():
    script = """
import resource, psutil, pytest, mgcore as mg
for kind, part in ((resource.RLIMIT_AS, "vms"), (resource.RLIMIT_DATA, "data")):
    usual = resource.getrlimit(kind)
    limit = getattr(psutil.Process().memory_info(), part) + 500_000_000
    resource.setrlimit(kind, (limit, usual[1]))
    with pytest.raises(mg.TooLargeError, match="0.4 GB is free"):
        mg.simulate(mg.canonical(1), 6000, steps=1, burn_in=0, plain=True)
    mg.simulate(mg.canonical(1), 50, steps=9, burn_in=0, samples=64, workers=64, plain=True)
    resource.setrlimit(kind, usual)
"""
    subprocess.run([sys.executable, "-W", "ignore", "-c", script], check=True, timeout=120)


def test_a_bar_in_a_notebook_rewrites_one_output_and_ends_empty():
    script = """
import time
from mgcore import parallel
with parallel.progress_bar(4, "work", True) as bar:
    time.sleep(2.1)
    bar.update(2)
"""
    environment = {k: v for k, v in os.environ.items() if k != "TQDM_DISABLE"}
    manager, client = start_new_kernel(env=environment)
    messages = []
    try:
        client.execute_interactive(script, output_hook=messages.append, timeout=120)
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
    outputs = [m for m in messages if m["msg_type"] not in ("status", "execute_input")]
    first, *later = (m["msg_type"] for m in outputs)
    assert (first, set(later)) == ("display_data", {"update_display_data"})
    texts = [m["content"]["data"]["text/plain"] for m in outputs]
    assert "50%" in texts[0] and texts[-1] == ""


@pytest.mark.parametrize("method", [mg.simulate, mg.ground_state])
def test_P_can_stand_for_N(method):
    game = mg.grand_canonical(1.5, 0.5)
    by_P, by_N = method(game, P=20, samples=2, rng=1), method(game, 40, samples=2, rng=1)
    assert by_P.summary() == by_N.summary()
    assert repr(by_P).split()[1:5] == ["N", "40", "P", "20"]
    assert method(mg.canonical(7.3), P=64, samples=2, rng=1).P == 64  # though N is rounded to 9
    assert method(mg.multi_asset([0.5, 2]), P=41, samples=2, rng=1).P.tolist() == [10, 41]
    for sizes in ({}, {"N": 40, "P": 20}):
        with pytest.raises(TypeError, match="either N or P"):
            method(game, **sizes)
    with pytest.raises(ValueError, match="as P = 30 or more does, got 4"):
        method(mg.canonical(30), P=4)


@pytest.mark.parametrize(
    ("n_s", "n_p", "size"),
    [(1000, 20, {"N": 1020}), (30, 1, {"N": 31}), (107, 64, {"P": 2}), (100, 50, {"N": 600})],
)
def test_a_density_that_looks_like_a_count(n_s, n_p, size):
    with pytest.warns(mg.SetupWarning, match="ratios, not counts") as caught:
        mg.simulate(mg.grand_canonical(n_s, n_p), samples=1, record="volatility", **size)
    assert caught[0].filename == __file__


def test_large_densities_that_are_meant_pass_quietly():
    with warnings.catch_warnings(action="error"):
        for n_s, n_p, P in [(200, 1, 4), (107 / 32, 20, 32), (3, 1, 1)]:
            mg.simulate(mg.grand_canonical(n_s, n_p), P=P, samples=1, record="volatility")


@pytest.mark.parametrize("options", [{}, {"dynamics": "online", "record": "A"}, {"plain": True}])
def test_a_market_without_trade_says_so(options):
    with pytest.warns(mg.SetupWarning, match="Nobody traded.*Add producers"):
        run = mg.simulate(mg.grand_canonical(3, n_p=0), 30, steps=50, burn_in=0, **options)
    assert not run.settled and "Nobody traded" in repr(run)
