"""A folder that the release wrote opens whole, is reused, and agrees with today's results."""

import json
import shutil
import warnings

import pytest
from pandas.testing import assert_frame_equal
from release_sweeps import ASSETS, CANONICAL, FOLDER, KEPT, OUTDATED, OWN, UNSEEDED
from test_sweep import counted

import mgcore as mg

pytestmark = pytest.mark.filterwarnings("ignore::mgcore.UnsettledWarning")


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(FOLDER, tmp_path / "runs")


def test_every_cell_is_still_read():
    table, paths = mg.read_sweep(FOLDER), sorted(FOLDER.iterdir())
    assert len(table) == len(paths) == 32
    for (_, row), path in zip(table.iterrows(), paths):
        for name, value in json.loads(path.read_bytes())["row"]:
            wanted = float(value["number"]) if isinstance(value, dict) else value
            # In a column with gaps, pandas keeps a whole number as a float.
            assert row[name] in (wanted, isinstance(wanted, int) and float(wanted)), name


@pytest.mark.parametrize("name", KEPT)
def test_stored_points_are_reused_and_equal_fresh_ones(name, folder):
    games, method, settings = KEPT[name]
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*(stored|damaged)")
        stored, computed = counted(games, method, folder=folder, **settings)
    assert computed == 0
    fresh, _ = counted(games, method, **settings)
    undetermined = [column for column in fresh if column.startswith("gain")]
    # The gap is a bound on an error, and the advice is prose.
    either = ["version", "gap", "advice"]
    stored, fresh = (t.drop(columns=either, errors="ignore") for t in (stored, fresh))
    accuracy = {"solve": 1e-8, "ground state": 1e-6, "effective": 1e-8}.get(name, 1e-12)
    assert_frame_equal(
        stored, fresh.drop(columns=undetermined), check_like=True, rtol=accuracy, atol=accuracy
    )


def test_newer_columns_are_filled_in(folder):
    _, method, settings = KEPT["ground state"]
    row = counted([ASSETS], method, folder=folder, **settings)[0].iloc[0]
    assert (row.N, row.P_0, row.P_1) == (50, 25, 50)
    table, computed = counted([CANONICAL], mg.solve, folder=folder)
    assert computed == 0 and table.volatility[0] == pytest.approx(mg.solve(CANONICAL).volatility)


@pytest.mark.parametrize("reason", OUTDATED)
def test_outdated_points_are_recomputed_once_and_kept(reason, folder):
    games, method, settings = OUTDATED[reason]
    with pytest.warns(UserWarning, match=f"1 stored points are recomputed.*{reason}"):
        assert counted(games, method, folder=folder, **settings)[1] == 1
    assert counted(games, method, folder=folder, **settings)[1] == 0
    assert all((folder / path.name).read_bytes() == path.read_bytes() for path in FOLDER.iterdir())


def test_an_unseeded_point_is_reused_as_it_is(folder):
    games, method, settings = UNSEEDED
    assert counted(games, method, folder=folder, **settings)[1] == 0


def test_the_users_function_is_run_again_with_its_old_seeds(folder):
    games, method, settings = OWN
    stored = mg.read_sweep(folder).dropna(subset="scaled")
    fresh, computed = counted(games, method, folder=folder, **settings)
    assert computed == 2 and set(fresh.seed) == set(stored.seed)
