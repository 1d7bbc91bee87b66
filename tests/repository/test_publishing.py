"""A site is published only after a class is marked, a notebook printed and a PDF checked."""

import os
import re
import shutil
import subprocess
import sys

import pytest

from tests.fixtures.places import ROOT

MARK = "before_publishing"


def run_pytest(folder, *arguments, **variables):
    command = [sys.executable, "-m", "pytest", "-q", *arguments]
    settings = {"capture_output": True, "text": True, "timeout": 200}
    variables["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"  # they take seconds to load
    return subprocess.run(command, cwd=folder, env=os.environ | variables, **settings).stdout


@pytest.mark.parametrize("script", [".ci/run", ".github/workflows/pages.yml"])
def test_ci_runs_the_tests_and_the_kit(script):
    text = (ROOT / script).read_text(encoding="utf-8").partition("upload-pages-artifact")[0]
    commands = re.findall(r"(?m)^(?: *- run: )?make ([\w -]+)$", text)
    assert {"test", "test-kit"} <= set(" ".join(commands).split())


@pytest.mark.parametrize(("ci", "outcome"), [("true", "1 failed, 1 skipped"), ("", "2 skipped")])
def test_in_ci_such_a_test_cannot_be_skipped(tmp_path, ci, outcome):
    shutil.copy(ROOT / "tests" / "conftest.py", tmp_path)
    (tmp_path / "test_it.py").write_text(
        f"import pytest\n@pytest.mark.{MARK}\ndef test_needed(): pytest.skip()\n"
        "def test_other(): pytest.skip()"
    )
    assert outcome in run_pytest(tmp_path, CI=ci)


def test_make_test_prints_a_notebook_and_checks_a_pdf():
    """`make test-kit` needs no such guard: pytest fails if it selects nothing."""
    files = ["tests/browser_edition/test_printing.py", "tests/site/test_pdf.py"]
    options = ["--collect-only", "-m", f"{MARK} and not wide", "-o", "addopts="]
    listed = run_pytest(ROOT, "-p", "pytest_timeout", "-o", "required_plugins=", *options, *files)
    assert sorted(set(re.findall(r"(?m)^(\S+)::", listed))) == files
