"""Imports run one way, and the heavy ones wait until they are needed."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import mgcore as mg

PACKAGE = Path(mg.__file__).parent
FORBIDDEN = {
    "theory": ("simulation", "sweep", "figures"),
    "simulation": ("theory", "sweep", "figures"),
    "sweep": ("figures",),
    "game": ("theory", "simulation", "sweep", "figures"),
}


def imported_names(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            yield from (prefix + alias.name for alias in node.names)


@pytest.mark.parametrize("layer", FORBIDDEN)
def test_layers(layer):
    paths = [*PACKAGE.glob(f"{layer}*.py"), *PACKAGE.glob(f"{layer}/*.py")]
    forbidden = tuple(f"mgcore.{other}" for other in FORBIDDEN[layer])
    assert paths
    assert [(p.name, n) for p in paths for n in imported_names(p) if n.startswith(forbidden)] == []


def test_the_theory_loads_only_numpy_and_scipy():
    script = (
        "import sys, mgcore as mg; mg.solve(mg.multi_asset([1, 2])).law().marginal();"
        "mg.critical_n_s(); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numba", "matplotlib", "ipywidgets", "pandas", "loky", "tqdm"} & set(loaded)


def test_every_public_name_exists():
    assert all(getattr(mg, name) for name in mg.__all__)
    assert callable(mg.sweep)
