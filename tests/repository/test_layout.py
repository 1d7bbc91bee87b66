"""The folders keep their design, and a clone works on other people's machines."""

import re
import subprocess
import sys
import warnings

import pytest

from tests.fixtures.places import BOOK, ROOT

TOOLS = BOOK / "_tools"
KIT = TOOLS / "course" / "marking"  # its scripts run in a teacher's copy, outside the package
COMMANDS = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts)
    for path in sorted([*TOOLS.rglob("*.py"), BOOK / "data" / "remake.py"])
    if '__name__ == "__main__"' in path.read_text("utf-8") and path.parent != KIT
]


def files_with(pattern, folder):
    found = (p for p in folder.rglob("*.py") if re.search(pattern, p.read_text("utf-8"), re.M))
    return sorted(path.name for path in found)


def test_no_test_file_imports_another():
    assert files_with(r"^\s*(from|import) .*\btest_\w+", ROOT / "tests") == []


def test_the_library_names_no_tool():
    assert files_with(r"_tools|web_figures", ROOT / "mgcore") == []


def test_only_nbgraders_settings_edit_the_path():
    edits = r"sys\.path\.(insert|append)|PYTHONPATH"
    assert files_with(edits, TOOLS) + files_with(edits, ROOT / "benchmarks") == [
        "nbgrader_config.py"
    ]


def test_the_librarys_tests_are_chosen_by_their_folder():
    command = [sys.executable, "-m", "pytest", "--library", "tests", "--collect-only", "-qq"]
    listed = subprocess.check_output(command, cwd=ROOT, text=True, timeout=200)
    assert set(re.findall(r"(?m)^tests/(\w+)", listed)) == {"library"}


@pytest.mark.wide
@pytest.mark.parametrize("module", COMMANDS)
def test_a_command_has_help(module):
    command = [sys.executable, "-m", module, "--help"]
    assert subprocess.check_output(command, cwd=ROOT, text=True, timeout=200).startswith("usage:")


def test_a_clone_with_windows_line_endings_has_the_same_bytes(tmp_path):
    files = ["Makefile", ".ci/environment", "tests/releases/pickles/0.2.0.pickle"]
    for name in (*files, ".gitattributes"):
        (copy := tmp_path / "origin" / name).parent.mkdir(parents=True, exist_ok=True)
        copy.write_bytes((ROOT / name).read_bytes())
    git = ["git", "-c", "core.autocrlf=true", "-c", "user.name=a", "-c", "user.email=a@example.org"]
    for step in (["init"], ["add", "."], ["commit", "-m", "All"], ["clone", ".", "../clone"]):
        subprocess.run([*git, *step], cwd=tmp_path / "origin", check=True, timeout=60)
    for name in files:
        assert (tmp_path / "clone" / name).read_bytes() == (ROOT / name).read_bytes()


def test_pyzmqs_warning_on_windows_is_no_error_though_others_are():
    text = "Proactor event loop does not implement add_reader family of methods required for zmq."
    warnings.warn(text, RuntimeWarning, stacklevel=1)
    with pytest.raises(RuntimeWarning):
        warnings.warn("overflow", RuntimeWarning, stacklevel=1)
