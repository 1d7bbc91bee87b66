"""The build's kernels run one chapter after another."""

from types import SimpleNamespace

import pytest

from book._tools.site import execution
from book._tools.site.progress import Progress
from mgcore import machine
from tests.fixtures.small_book import write_notebook

CARELESS = """
import os, warnings, matplotlib, numpy as np
print(os.getpid())
print("left_over" in globals(), np.array([1 / 3]), matplotlib.rcParams["lines.linewidth"])
with warnings.catch_warnings(record=True) as heard:
    warnings.warn("A warning")
print(len(heard), os.path.basename(os.getcwd()))

left_over = matplotlib.rcParams["lines.linewidth"] = 7
np.set_printoptions(precision=2)
warnings.simplefilter("ignore")
os.chdir("..")
"""


def test_a_chapter_inherits_nothing_and_is_kept_though_a_later_one_fails(tmp_path, monkeypatch):
    monkeypatch.setattr(machine, "cores", lambda: 1)
    app = SimpleNamespace(
        outdir=tmp_path / "html",
        config=SimpleNamespace(nb_execution_timeout=60),
        progress=Progress(print),
    )
    paths = [tmp_path / f"{name}.ipynb" for name in ("one", "two", "three")]
    for path, source in zip(paths, [CARELESS, f"{CARELESS}# again", "1 / 0"]):
        write_notebook(path, source)
    with pytest.raises(execution.ChapterError, match=r"(?s)three\.ipynb.*ZeroDivisionError"):
        execution.fill_cache(app, paths)

    cache = execution.fill_cache(app, paths[:2])
    cells = (cache.merge_match_into_file(path)[1].cells[-1] for path in paths[:2])
    first, second = ("".join(output.text for output in cell.outputs) for cell in cells)
    assert first == second  # in one process, too
    assert second.splitlines()[1:] == ["False [0.33333333] 1.5", f"1 {tmp_path.name}"]
