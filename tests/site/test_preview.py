"""A preview executes only what it is told to, says what it lacks, and never passes for the site."""

import subprocess
import sys
import time

import pytest

from book._tools.site import make_preview
from book._tools.site.progress import Progress
from tests.fixtures.places import ROOT
from tests.fixtures.small_book import write_notebook, write_small_book

PREVIEW = """
import pathlib, sys
from book._tools.site import make_preview
root = pathlib.Path(sys.argv[1])
sys.exit(not make_preview.build(root, root / "_build" / "preview", sys.argv[2:]))
"""
EXPLORER = """
from mgcore.figures import Explorer, Slider, panels
open("executed", "a").write("x")
Explorer("toy", "A toy.", panels, lambda ax, x: f"It is {x}.", x=Slider("x", [1, 2, 3]))
"""


@pytest.fixture
def book(tmp_path):
    write_small_book(tmp_path, welcome="```{downloads}\n```")
    write_notebook(tmp_path / "book" / "one.ipynb", EXPLORER, stored="A stored output")
    return tmp_path


def preview(root, *live):
    """Whether it succeeded, what it said, and the chapter's page."""
    command = [sys.executable, "-c", PREVIEW, root, *live]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=200)
    page = root / "_build" / "preview" / "html" / "book" / "one.html"
    return not done.returncode, done.stdout + done.stderr, page.exists() and page.read_text("utf-8")


def test_a_preview_executes_only_the_chapter_that_is_named(book):
    site, executed = book / "_build" / "preview" / "html", book / "book" / "executed"
    built, said, page = preview(book, "one.ipynb")
    assert built, said
    assert 'type="range"' in page and "its sliders work" in page and "A stored output" not in page
    assert len(list(site.glob("_figures/toy-*/*.webp"))) == 3

    built, said, page = preview(book)
    assert built and executed.read_text() == "x", said
    assert "A stored output" in page and "have no sliders" in page and 'type="range"' not in page
    for name in ("one", "index"):
        text = (site / "book" / f"{name}.html").read_text("utf-8")
        assert "Preview, not for publishing" in text and 'content="noindex"' in text
        assert "mg-run" not in text and "mg-downloads" not in text
    assert not any(p.exists() for p in (site / "lite", site / "downloads", book / "_build/html"))


@pytest.mark.wide
def test_an_error_names_its_chapter_and_a_reverted_edit_gets_its_own_picture(book):
    still = "from mgcore.figures import *; f, ax = panels(); ax.plot([0, {}], label='a')"
    still += "; ax.set(xlabel='x', ylabel='y'); show(f, 'a', 'A.')"
    for height in (17, 23, 17):
        write_notebook(book / "book" / "one.ipynb", still.format(height))
        assert preview(book, "one.ipynb")[0]
        assert f",1,{height}," in (book / "_build/preview/html/_figures/a/a.csv").read_text()
    write_notebook(book / "book" / "one.ipynb", "1 / 0")
    built, said, _ = preview(book, "one.ipynb")
    assert not built and "one.ipynb" in said and "ZeroDivisionError" in said


def test_a_preview_may_not_take_the_sites_place(book):
    with pytest.raises(ValueError, match="place of the site"):
        make_preview.build(book, book / "_build", [])


def test_a_long_step_keeps_saying_how_far_it_is():
    said = []
    progress = Progress(said.append, every=0.01)
    progress.planned.add("the rest")
    progress.start()
    with progress.step("one.ipynb") as tell:
        tell("cell 2 of 5")
        while sum("0 of 2 steps done] Working on one.ipynb (cell 2 of 5)" in s for s in said) < 2:
            time.sleep(0.01)
    progress.ended.set()
    assert any(line.endswith("1 of 2 steps done] Finished one.ipynb") for line in said)
