"""Imports run one way, and the heavy ones wait until they are needed."""

import ast
import re
import subprocess
import sys
import tomllib
from graphlib import TopologicalSorter
from importlib import import_module
from pathlib import Path

import pytest

import mgcore as mg
from tests.fixtures.places import ROOT

PACKAGE = Path(mg.__file__).parent
FILES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}
# What each part may import, of these parts. All other files are below them, beside `game`.
LAYERS = {
    "figures": set(),
    "sweep": {"sweeps"},
    "sweeps": {"theory", "simulation"},
    "theory": set(),
    "simulation": set(),
    "exercises": set(),
}


def imports(name):
    """The modules that a file imports anywhere, also by `import_module` or for type checking."""
    found = set()
    for node in ast.walk(ast.parse(FILES[name].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{name} has a relative import"
            members = (f"{node.module}.{alias.name}" for alias in node.names)
            found |= {member if member in FILES else node.module for member in members}
        elif isinstance(node, ast.Call) and re.search(
            "import_module|__import__", ast.unparse(node.func)
        ):
            found |= {part.value for part in node.args[:1] if isinstance(part, ast.Constant)}
    return found


GRAPH = {name: imports(name) for name in FILES}


def part(name):
    return name.split(".")[1] if name.startswith("mgcore.") else None


def test_imports_run_one_way():
    wrong = [
        (name, other)
        for name in GRAPH.keys() - {"mgcore"}
        for other in GRAPH[name]
        if part(other) in LAYERS.keys() - LAYERS.get(part(name), set()) - {part(name)}
    ]
    assert wrong == [] and LAYERS.keys() <= set(map(part, FILES))


@pytest.mark.parametrize("folder", ["theory.numerics", "simulation.convex", "simulation.kernels"])
def test_the_machinery_is_used_only_through_its_interface(folder):
    inside = f"mgcore.{folder}"
    outsiders = [name for name in GRAPH if not name.startswith(inside)]
    used = {other for name in outsiders for other in GRAPH[name] if other.startswith(inside)}
    assert used == {inside}


def test_nothing_imports_the_package_itself():
    assert [name for name in GRAPH if "mgcore" in GRAPH[name]] == []


def test_no_files_import_each_other():
    TopologicalSorter(GRAPH).prepare()  # raises, and names any cycle


@pytest.mark.parametrize(
    ("packages", "home"),
    [
        ({"numba", "llvmlite"}, "mgcore.simulation.kernels"),
        ({"loky", "psutil", "threadpoolctl", "platform"}, "mgcore.machine"),
    ],
)
def test_what_depends_on_the_platform_has_one_home(packages, home):
    users = [name for name in GRAPH if packages & {other.split(".")[0] for other in GRAPH[name]}]
    assert users and [name for name in users if not name.startswith(home)] == []


def test_every_subpackage_is_shipped():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    folders = {name for name, path in FILES.items() if path.name == "__init__.py"}
    assert set(project["tool"]["setuptools"]["packages"]) == folders | {"mgcore.data"}


def test_the_plain_simulator_needs_no_numba():
    script = (
        "import sys; sys.modules['numba'] = sys.modules['llvmlite'] = None; import mgcore as mg;"
        "print(mg.sweep([mg.canonical(1)], 'simulate', N=9, steps=9, plain=True).error[0], end='')"
    )
    assert subprocess.check_output([sys.executable, "-W", "ignore", "-c", script]) == b""


def test_sweep_stays_the_function():
    from mgcore.sweep import read_sweep, sweep

    for name in FILES:
        if part(name) in ("sweep", "sweeps"):
            import_module(name)
    assert (mg.sweep, mg.read_sweep) == (sweep, read_sweep) and callable(sweep)


def test_the_theory_loads_only_numpy_and_scipy():
    script = (
        "import sys, mgcore as mg; mg.solve(mg.multi_asset([1, 2])).law().marginal();"
        "mg.critical_n_s(); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numba", "matplotlib", "ipywidgets", "pandas", "loky", "tqdm"} & set(loaded)


def test_every_public_name_exists():
    assert all(getattr(mg, name) for name in mg.__all__)
