"""The examples in the README and the reference pages run, and their picture is current."""

import base64
import doctest
import re

import matplotlib
import nbformat
import pandas as pd
import pytest

import mgcore as mg
from tests.fixtures.places import ROOT
from tests.fixtures.support import assert_within


def examples(page):
    return re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.S)


@pytest.mark.filterwarnings("ignore::mgcore.UnsettledWarning")
@pytest.mark.parametrize("page", ["README.md", "book/reference/api.md", "book/reference/sweeps.md"])
def test_examples(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    # The worked example must run alone, so it has a test of its own.
    exec("\n".join(block for block in examples(page) if "frozen.pdf" not in block), {})
    printed = capsys.readouterr().out
    assert printed and "nan" not in printed.lower()


def test_the_worked_example_gives_a_papers_figure_and_table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (example,) = (block for block in examples("book/reference/sweeps.md") if "frozen.pdf" in block)
    assert len(example.splitlines()) < 30
    with matplotlib.rc_context():
        exec(example, {})
    pdf, table = (tmp_path / "frozen.pdf").read_bytes(), pd.read_csv("frozen.csv")
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf
    assert len(table) == 10 and table.error.isna().all() and table.settled.all()
    assert_within(table.games_1, table.err_1, table.theory_1, bias=3 / 200)  # of order 1/N


@pytest.mark.parametrize(
    "function",
    [
        *(mg.canonical, mg.grand_canonical, mg.multi_asset, mg.solve, mg.critical_alpha),
        *(mg.selected_state, mg.effective_dynamics, mg.simulate, mg.Run.resume),
        *(mg.ground_state, mg.sweep, mg.grid),
    ],
)
def test_the_example_in_a_docstring(function):
    example = doctest.DocTestParser().get_doctest(function.__doc__, {"mg": mg}, "example", None, 0)
    failed, attempted = doctest.DocTestRunner(verbose=False).run(example)
    assert attempted and not failed


def test_the_equations_that_the_library_cites_are_in_the_book():
    def numbers(pattern, paths):
        return {n for path in paths for n in re.findall(pattern, path.read_text(encoding="utf-8"))}

    tagged = numbers(r"\\tag\{(\d\.\d+)\}", (ROOT / "book").glob("*.ipynb"))
    sources = [*(ROOT / "mgcore").rglob("[a-z_]*.py"), ROOT / "book" / "reference" / "inside.md"]
    cited = numbers(r"(?<![\w\]])\(([1-9]\.\d+)\)", sources)
    assert {"2.1", "2.3", "2.12", "3.2", "3.7"} <= cited and cited - tagged == set()


def test_the_welcome_picture_is_the_chapters():
    cells = nbformat.read(ROOT / "book" / "04_grand_canonical.ipynb", as_version=4).cells
    (cell,) = (cell for cell in cells if '"figure-1"' in cell.source)
    stored = base64.b64decode(cell.outputs[0].data["image/png"])
    assert (ROOT / "book" / "figure_1.png").read_bytes() == stored
