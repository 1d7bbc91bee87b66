"""Of release 0.4.0's points, only those that it may have called settled too soon are recomputed."""

import shutil
import sys

import pytest

import mgcore as mg
from tests.fixtures.counting import counted
from tests.releases.head_start_sweeps import FOLDER, KEPT, TOUCHED

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def folder(tmp_path, name):
    if name == "own method" and sys.version_info[:2] != (3, 11):
        pytest.skip("each Python has its own points")
    return shutil.copytree(FOLDER, tmp_path / "runs")


@pytest.mark.parametrize("name", KEPT)
def test_an_untouched_point_is_reused(name, folder):
    game, method, settings = KEPT[name]
    assert counted([game], method, folder=folder, **settings)[1] == 0


@pytest.mark.parametrize("name", TOUCHED)
def test_a_touched_point_is_recomputed_once_and_its_file_kept(name, folder):
    game, method, settings = TOUCHED[name]
    with pytest.warns(UserWarning, match="1 stored points are recomputed, since a head start"):
        table, computed = counted([game], method, folder=folder, **settings)
    assert computed == 1 and table.settled[0] == (name == "field")
    assert counted([game], method, folder=folder, **settings)[1] == 0
    assert mg.read_sweep(folder).superseded.sum() == 1
    assert all(path.read_bytes() == (folder / path.name).read_bytes() for path in FOLDER.iterdir())


def test_a_point_from_another_python_is_superseded_too(tmp_path):
    folder = shutil.copytree(FOLDER.with_name("sweep_python_3_13"), tmp_path / "runs")
    game, method, settings = TOUCHED["bias"]
    with pytest.warns(UserWarning, match="1 stored points are recomputed, since a head start"):
        counted([game], method, folder=folder, **settings)
    rows = mg.read_sweep(folder)
    assert sorted(zip(rows.superseded, rows.settled)) == [(False, False), (True, True)]
