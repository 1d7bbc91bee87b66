"""How the kernels are compiled and kept: the browser's module, the cache, and doing without."""

import hashlib
import json
import os
import pickle
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import mgcore as mg
from mgcore.simulation.kernels import loader, players
from tests.fixtures import kernel_cases
from tests.fixtures.places import BOOK

SCRIPT = BOOK / "_tools" / "browser_edition" / "build_wasm.py"
PACKAGE = Path(mg.__file__).parent
BUILT = json.loads(loader.CONTENTS.read_text(encoding="utf-8"))
PLAY = (
    "import mgcore as mg; print(mg.simulate(mg.canonical(1), 50, 'online', 600, 9, 1, rng=0{}).c)"
)


def python(script, folder=None, **variables):
    command = [sys.executable, "-W", "ignore", "-c", script]
    return subprocess.check_output(command, cwd=folder, env=os.environ | variables, text=True)


def test_the_browsers_module_is_not_stale():
    script = SCRIPT.read_text("utf-8")
    assert [BUILT["source"], BUILT["script"], BUILT["module"]] == [
        loader.source_digest(),
        hashlib.sha256(script.encode()).hexdigest(),
        hashlib.sha256(loader.MODULE.read_bytes()).hexdigest(),
    ], "Run: make wasm"
    assert b"site-packages" not in loader.MODULE.read_bytes()


@pytest.mark.wide
def test_the_browsers_module_is_the_same_from_any_folder(tmp_path):
    if not shutil.which("wasm-ld"):
        pytest.skip("it needs wasm-ld, from LLVM's lld")
    built = []
    for folder in (tmp_path / "a", tmp_path / "a much longer name"):
        kernels = shutil.copytree(PACKAGE, folder / "mgcore") / "simulation" / "kernels"
        (kernels / "kernels.wasm").unlink()
        python(f"import runpy; runpy.run_path({str(SCRIPT)!r}, run_name='__main__')", folder)
        built.append(json.loads((kernels / "kernels.json").read_text("utf-8")))
        assert (kernels / "kernels.wasm").exists()
    assert built[0] == built[1] and "LLD" in built[0]["linker"]


def test_the_shared_cases_make_every_call_that_the_module_has_and_no_other(monkeypatch):
    calls, compiled = set(), players.compiled

    def noting(name):
        def call(*arguments):
            calls.add(name + loader.signature(arguments))
            compiled(name)(*arguments)

        return call

    monkeypatch.setattr(players, "compiled", noting)
    assert kernel_cases.digests() == kernel_cases.digests(plain=True)
    assert sum(call.startswith("dynamics.") for call in calls) == len(players.VARIANTS)
    assert calls == set(BUILT["exports"])


def test_the_cache_follows_every_file_of_the_kernels(tmp_path):
    kernels = shutil.copytree(PACKAGE / "simulation", tmp_path / "simulation") / "kernels"
    digests = {loader.source_digest(kernels)}
    assert digests == {loader.source_digest()}
    for name in ("lanes", "bits", "adders", "dynamics", "market", "scoring", "chance"):
        with open(kernels / f"{name}.py", "a", encoding="utf-8") as file:
            file.write("# changed\n")
        digests.add(loader.source_digest(kernels))
    assert len(digests) == 8


@pytest.mark.wide
def test_an_upgrade_of_the_vector_operations_alone_is_noticed(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "mgcore")
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    before = python(PLAY.format(""), tmp_path, **cache)
    assert any((tmp_path / "cache").rglob("*.nbc"))
    lanes = tmp_path / "mgcore" / "simulation" / "kernels" / "lanes.py"
    lanes.write_text(lanes.read_text("utf-8").replace('compare(">"', 'compare("<"'), "utf-8")
    assert python(PLAY.format(""), tmp_path, **cache) != before


@pytest.mark.wide
def test_without_a_cache_folder_it_compiles_in_memory(tmp_path):
    (tmp_path / "file").touch()  # nothing can be made under a file, not even by root
    shutil.copytree(PACKAGE, tmp_path / "mgcore", ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "mgcore" / "simulation" / "kernels" / "__pycache__").touch()
    homes = ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME", "LOCALAPPDATA")
    printed = python(PLAY.format(""), tmp_path, **dict.fromkeys(homes, str(tmp_path / "file")))
    assert printed == python(PLAY.format(", plain=True"))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_with_the_jit_disabled_the_plain_game_is_played(tmp_path):
    fees = mg.grand_canonical(1, 1, 2, [0.3, 0.1])
    short = {"N": 30, "steps": 20, "burn_in": 0, "samples": 1, "rng": 0}
    runs = [
        mg.simulate(fees, bias=0.3, field=0.01, **short),
        mg.simulate(mg.canonical(1), dynamics="online", history="real", bias=0.3, **short),
        mg.simulate(fees, dynamics="online", temperature=0.2, **short),
    ]
    (tmp_path / "runs").write_bytes(pickle.dumps(runs))
    script = f"""{PLAY.format("")}
import pathlib, pickle
file = pathlib.Path("runs")
file.write_bytes(pickle.dumps([run.resume(9) for run in pickle.loads(file.read_bytes())]))
"""
    printed = python(script, tmp_path, NUMBA_DISABLE_JIT="1")
    assert float(printed) == mg.simulate(mg.canonical(1), 50, "online", 600, 9, 1, rng=0).c
    for run, moved in zip(runs, pickle.loads((tmp_path / "runs").read_bytes())):
        back, stayed = moved.resume(9), run.resume(9, burn_in=9)
        assert back.final_scores.tolist() == stayed.final_scores.tolist()
        assert back.summary() == stayed.summary()


def test_arm_selects_sixteen_bit_lanes_in_few_instructions():
    script = """
import platform
from unittest import mock
from llvmlite import binding, ir
import numba
with mock.patch.object(platform, "machine", lambda: "arm64"):
    from mgcore import machine
from mgcore.simulation.kernels import lanes

module, pointer = ir.Module(), ir.VectorType(ir.IntType(16), 64).as_pointer()
kind = ir.FunctionType(ir.VoidType(), [ir.IntType(64), pointer, pointer])
function = ir.Function(module, kind, "select")
builder, (mask, a, b) = ir.IRBuilder(function.append_basic_block()), function.args
builder.store(lanes.instructions.select(builder, mask, builder.load(a), builder.load(b), 16), a)
builder.ret_void()
binding.initialize_all_targets()
binding.initialize_all_asmprinters()
try:
    target = binding.Target.from_triple("aarch64-unknown-linux-gnu").create_target_machine()
    print(target.emit_assembly(binding.parse_assembly(str(module))))
except RuntimeError as error:
    assert "target" in str(error)
"""
    if not (assembly := python(script)):
        pytest.skip("this LLVM cannot compile for ARM")
    assert len(re.findall(r"^\t[a-z]", assembly, re.M)) < 90  # lane by lane takes twice that


@pytest.mark.wide
def test_arms_spelling_gives_the_same_bits_here(tmp_path):
    script = (
        "from mgcore import machine; machine.IS_ARM = True;"
        "from tests.fixtures.kernel_cases import digests; print(digests())"
    )
    printed = python(script, BOOK.parent, NUMBA_CACHE_DIR=str(tmp_path))
    assert printed.strip() == str(kernel_cases.digests(plain=True))


def test_the_plain_simulator_and_the_ground_state_need_no_numba():
    script = "import sys; sys.modules['numba'] = sys.modules['llvmlite'] = None;"
    script += PLAY.format(", plain=True, temperature=0.1, field=0.1")
    script += "; print(mg.ground_state(mg.canonical(1), 20, 1, 0).c)"
    assert all(0.5 <= float(c) <= 1 for c in python(script).split())
