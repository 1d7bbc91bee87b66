"""How a user comes by mgcore: the environment that `make` sets up, and a notebook's first cell."""

import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

import pytest

from book._tools.chapters import setup_cell
from mgcore import version
from tests.fixtures.places import ROOT

VERSION = "{}.{}".format(*sys.version_info)
pytestmark = pytest.mark.skipif(os.name == "nt", reason="these use bash and make")
INSTALLER = """
import sys
if "--requirement" in sys.argv:
    print("{name}", file=open("installs", "a"))
    sys.exit({status})
"""


def run(*command, cwd, **variables):
    # The variables of an outer make would override those of this one.
    env = (
        os.environ
        | {"MAKEFLAGS": "", "PYTHON": "", "INSTALLER": "", "PYTHONS": VERSION}
        | variables
    )
    return subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True)


@pytest.fixture
def project(tmp_path):
    """The real Makefile, beside an old Python and installers that only note their calls."""
    root = tmp_path / "a project"
    shutil.copytree(ROOT / ".ci", root / ".ci")
    for name in ("Makefile", "requirements.txt", "pyproject.toml"):
        shutil.copy(ROOT / name, root)
    (root / "pip.py").write_text(INSTALLER.format(name="pip", status=0))
    (root / "uv.py").write_text(INSTALLER.format(name="uv", status=0))
    # The real ensurepip takes seconds.
    (root / "venv.py").write_text(
        "import sys; sys.path.pop(0); import pathlib, venv; folder = pathlib.Path(sys.argv[-1])\n"
        "venv.create(folder, clear='--clear' in sys.argv, symlinks=True)\n"
        "(folder / 'bin/pip').write_text(f'#!{folder}/bin/python')"
    )
    old = root / "old" / "python3"
    old.parent.mkdir()
    old.write_text("#!/bin/sh\necho 3.9\n")
    old.chmod(0o755)
    return root


def make(root, *arguments):
    path = os.pathsep.join(
        [str(root / "old"), str(Path(sys.executable).parent), os.environ["PATH"]]
    )
    return run("make", "environment", *arguments, cwd=root, PATH=path)


def installs(root):
    return len((root / "installs").read_text().split())


def test_no_suitable_python_leaves_nothing_behind(project):
    done = make(project, "PYTHONS=3.98 3.99")
    assert done.returncode and "Found no Python 3.98 or 3.99" in done.stderr
    assert not (project / ".venv").exists()


def test_an_old_python_is_passed_over_and_its_environment_replaced(project):
    (project / ".venv" / "bin").mkdir(parents=True)
    shutil.copy(project / "old" / "python3", project / ".venv" / "bin" / "python")
    done = make(project, "PYTHON=python3")
    assert done.returncode == 0 and "passed over" in done.stderr
    assert run(".venv/bin/python", "-V", cwd=project).stdout.startswith(f"Python {VERSION}")


def test_an_environment_is_renewed_only_when_it_is_stale(project):
    assert make(project).returncode == make(project).returncode == 0 and installs(project) == 1
    (project / "requirements.txt").write_text("other")
    assert "Making" not in make(project).stdout and installs(project) == 2
    (project / ".ci" / "lock.txt").write_text("other")
    assert "Making" not in make(project).stdout and installs(project) == 3
    moved = project.rename(project.with_name("moved"))
    assert "Making" in make(moved).stdout and installs(moved) == 4
    (moved / ".venv" / "bin" / "python").unlink()
    assert "Making" in make(moved).stdout and installs(moved) == 5


def test_a_failed_install_is_tried_again(project):
    for name in ("uv", "pip"):
        (project / f"{name}.py").write_text(INSTALLER.format(name=name, status=1))
    assert make(project).returncode and make(project).returncode and installs(project) == 4


@pytest.mark.parametrize(
    ("status", "setting", "tried"), [(0, "", "uv"), (1, "", "uv pip"), (0, "pip", "pip")]
)
def test_pip_installs_where_uv_fails_or_is_not_wanted(project, status, setting, tried):
    (project / "uv.py").write_text(INSTALLER.format(name="uv", status=status))
    done = make(project, f"INSTALLER={setting}")
    assert done.returncode == 0 and ("Trying pip" in done.stderr) == bool(status)
    assert (project / "installs").read_text().split() == tried.split()


@pytest.mark.parametrize(("minor", "ignored"), [(13, False), (14, True)])
def test_it_says_when_the_locks_are_ignored(project, minor, ignored):
    (project / "old" / "sitecustomize.py").write_text(
        f"import sys\nif sys.argv[0] == '-c': sys.version_info = (3, {minor}, 0)"
    )
    done = make(project, f"PYTHONS=3.{minor}", f"PYTHONPATH={project / 'old'}")
    assert done.returncode == 0 and ("they are ignored" in done.stderr) == ignored


def test_there_is_nothing_to_serve_before_the_build(project):
    done = make(project, "serve")
    assert done.returncode and "Run: make book" in done.stdout


def test_without_an_address_the_first_cell_says_how_to_get_mgcore(tmp_path):
    cell = setup_cell.SOURCE.format(address='""')
    done = run(sys.executable, "-S", "-c", cell, cwd=tmp_path)
    assert "This notebook needs mgcore" in done.stderr


@pytest.mark.wide
def test_the_first_cell_installs_mgcore_from_its_repository(tmp_path):
    repository = tmp_path / "repository"
    for name in ("mgcore", "book/data"):
        shutil.copytree(
            ROOT / name, repository / name, ignore=shutil.ignore_patterns("__pycache__")
        )
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, repository)
    author = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
    for step in (["init", "--initial-branch=main"], ["add", "."], [*author, "commit", "-m", "All"]):
        assert run("git", *step, cwd=repository).returncode == 0
    (tmp_path / "_config.yml").write_text(
        f"repository: {{url: '{repository.as_uri()}', branch: main}}"
    )

    # As in Colab, the other packages are there already.
    venv.create(tmp_path / "colab", symlinks=True)
    (packages,) = (tmp_path / "colab" / "lib").glob("*/site-packages")
    (packages / "others.pth").write_text(str(Path(pytest.__file__).parents[1]))
    cell = setup_cell.SOURCE.format(address=repr(setup_cell.requirement(tmp_path)))
    use = "\nimport mgcore as mg; print(mg.__file__, len(mg.stored('figure_1')))"
    use += "\nfrom mgcore import version; print(version.library_digest())"
    first, again = (run("colab/bin/python", "-c", cell + use, cwd=tmp_path) for _ in range(2))
    assert first.returncode == 0, first.stderr
    assert "Installing" in first.stdout and "Installing" not in again.stdout
    assert str(packages) in again.stdout and version.library_digest() in again.stdout
