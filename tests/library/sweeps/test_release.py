"""The folders that releases wrote open whole, are reused, and agree with today's results."""

import json
import shutil
import sys
import warnings

import pytest
from pandas.testing import assert_frame_equal

import mgcore as mg
from tests.fixtures.counting import counted
from tests.fixtures.places import RELEASES
from tests.releases import format_2_sweeps as second
from tests.releases import format_3_sweeps as third
from tests.releases import format_4_sweeps as fourth
from tests.releases.release_sweeps import ASSETS, CANONICAL, FOLDER, KEPT, OUTDATED, OWN, UNSEEDED

pytestmark = pytest.mark.filterwarnings(
    "ignore::mgcore.UnsettledWarning", "ignore::mgcore.SetupWarning", "ignore:.*points are reused"
)


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(FOLDER, tmp_path / "runs")


@pytest.fixture
def second_folder(tmp_path):
    return shutil.copytree(second.FOLDER, tmp_path / "runs")


@pytest.mark.parametrize(
    ("source", "count"),
    [(FOLDER, 32), (second.FOLDER, 19), (third.FOLDER, 14), (fourth.FOLDER, 15)],
)
def test_every_cell_is_still_read(source, count):
    table, paths = mg.read_sweep(source), sorted(source.iterdir())
    assert len(table) == len(paths) == count
    for (_, row), path in zip(table.iterrows(), paths):
        for name, value in json.loads(path.read_bytes())["row"]:
            wanted = float(value["number"]) if isinstance(value, dict) else value
            if isinstance(wanted, str) and f"{name}_text" in row:  # others have a number there
                name = f"{name}_text"
            # In a column with gaps, pandas keeps a whole number as a float.
            assert row[name] in (wanted, isinstance(wanted, int) and float(wanted)), name


@pytest.mark.parametrize("name", KEPT)
def test_stored_points_are_reused_and_equal_fresh_ones(name, folder):
    games, method, settings = KEPT[name]
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*(recomputed|damaged)")
        stored, computed = counted(games, method, folder=folder, **settings)
    assert computed == 0
    fresh, _ = counted(games, method, **settings)
    assert_same_results(name, stored, fresh)


def assert_same_results(name, stored, fresh):
    """In every stored column. A newer observable, such as `gain`, is only in the fresh table."""
    newer = [column for column in fresh if column not in stored]
    assert not {"phi_1", "c", "H", "volatility"} & set(newer)
    # The gap is a bound on an error, and the advice is prose.
    either = ["version", "gap", "advice"] + ["settled"] * (name == "effective")
    stored, fresh = (t.drop(columns=either, errors="ignore") for t in (stored, fresh))
    accuracy = {
        "solve": 1e-8,
        "named": 1e-8,
        "selected": 1e-6,
        "ground state": 1e-6,
        "effective": 1e-8,
    }.get(name, 1e-12)
    assert_frame_equal(
        stored,
        fresh.drop(columns=newer, errors="ignore"),
        check_like=True,
        rtol=accuracy,
        atol=accuracy,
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
    with pytest.warns(UserWarning, match="not new samples"):
        assert counted(games, method, folder=folder, **settings)[1] == 0


def test_the_users_function_is_run_again_with_its_old_seeds(folder):
    games, method, settings = OWN
    stored = mg.read_sweep(folder).dropna(subset="scaled")
    with pytest.warns(UserWarning, match="2 stored points are recomputed.*your own code"):
        fresh, computed = counted(games, method, folder=folder, **settings)
    assert computed == 2 and set(fresh.seed) == set(stored.seed)


@pytest.mark.parametrize("name", second.KEPT)
def test_points_of_format_2_are_reused_and_equal_fresh_ones(name, second_folder):
    games, method, settings = second.KEPT[name]
    with pytest.warns(UserWarning, match=f"{len(games)} points are reused from a copy of mgcore"):
        stored, computed = counted(games, method, folder=second_folder, **settings)
    assert computed == 0
    assert_same_results(name, stored, counted(games, method, **settings)[0])


@pytest.mark.parametrize(("name", "words"), [("batch", "Try field="), ("effective", "for drift")])
def test_an_old_point_gets_the_advice_that_it_lacks(name, words, second_folder):
    games, method, settings = second.KEPT[name]
    table, _ = counted(games[-1:], method, folder=second_folder, **settings)
    assert words in table.advice[0]


@pytest.mark.parametrize("reason", second.PASSED_OVER)
def test_points_of_format_2_that_may_differ_are_superseded(reason, second_folder):
    games, method, settings = second.PASSED_OVER[reason]
    before = mg.read_sweep(second_folder).superseded.sum()
    with pytest.warns(UserWarning, match=f"1 stored points are recomputed.*{reason}"):
        assert counted(games, method, folder=second_folder, **settings)[1] == 1
    assert counted(games, method, folder=second_folder, **settings)[1] == 0
    rows = mg.read_sweep(second_folder)
    assert rows.superseded.sum() == before + 1 and set(rows.version[rows.superseded]) == {"0.2.0"}


def test_points_of_an_edited_release_are_read_but_not_reused(second_folder):
    rows = mg.read_sweep(second_folder)
    assert rows.alpha[rows.superseded].tolist() == [1]  # the twin of the release's own point
    games, method, settings = second.EDITED
    with pytest.warns(UserWarning, match="1 stored points are recomputed, since an edited"):
        assert counted(games, method, folder=second_folder, **settings)[1] == 1


@pytest.fixture
def third_folder(tmp_path):
    return shutil.copytree(third.FOLDER, tmp_path / "runs")


@pytest.mark.parametrize("name", third.KEPT)
def test_points_of_format_3_are_reused_and_equal_fresh_ones(name, third_folder):
    games, method, settings = third.KEPT[name]
    stored, computed = counted(games, method, folder=third_folder, **settings)
    assert computed == 0 and len(list(third_folder.iterdir())) == 14
    assert_same_results(name, stored, counted(games, method, **settings)[0])


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="each Python has its own points")
def test_the_users_function_of_format_3_is_reused(third_folder):
    games, method, settings = third.OWN_KEPT
    assert counted(games, method, folder=third_folder, **settings)[1] == 0


@pytest.mark.parametrize("reason", third.TOUCHED)
def test_points_of_format_3_that_a_fault_can_have_touched_are_recomputed(reason, third_folder):
    games, method, settings = third.TOUCHED[reason]
    with pytest.warns(UserWarning, match=f"1 stored points are recomputed.*({reason}|your code)"):
        assert counted(games, method, folder=third_folder, **settings)[1] == 1
    assert counted(games, method, folder=third_folder, **settings)[1] == 0
    rows = mg.read_sweep(third_folder)
    assert rows.version[rows.superseded].tolist() == ["0.3.0"]
    assert all(
        (third_folder / p.name).read_bytes() == p.read_bytes() for p in third.FOLDER.iterdir()
    )


def test_an_asset_that_release_0_2_took_for_abandoned_is_recomputed(tmp_path):
    source = RELEASES / "sweep_format_2_transition"
    folder, game = shutil.copytree(source, tmp_path / "runs"), second.AT_TRANSITION
    assert 0 in mg.read_sweep(folder).filter(like="trade").to_numpy()
    with pytest.warns(UserWarning, match="1 stored points are recomputed.*abandoned"):
        table, _ = counted([game], mg.solve, folder=folder)
    assert table.trade_0[0] + table.trade_1[0] == pytest.approx(1)


@pytest.fixture
def fourth_folder(tmp_path):
    """It checks afterwards that no file was changed or added."""
    folder = shutil.copytree(fourth.FOLDER, tmp_path / "runs")
    yield folder
    now, before = ({p.name: p.read_bytes() for p in f.iterdir()} for f in (folder, fourth.FOLDER))
    assert now == before


@pytest.mark.parametrize("name", fourth.KEPT)
def test_points_of_format_4_are_reused_and_equal_fresh_ones(name, fourth_folder):
    games, method, settings = fourth.KEPT[name]
    stored, computed = counted(games, method, folder=fourth_folder, **settings)
    assert computed == 0
    assert_same_results(name, stored, counted(games, method, **settings)[0])


def test_unseeded_and_redone_points_of_format_4_stand_as_they_did(fourth_folder):
    for games, method, settings in (fourth.UNSEEDED, fourth.REDONE[1]):
        assert counted(games, method, folder=fourth_folder, **settings)[1] == 0
    assert mg.read_sweep(fourth_folder).superseded.sum() == 1


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="each Python has its own points")
def test_the_users_rules_of_format_4_are_reused(fourth_folder):
    games, method, settings = fourth.OWN_KEPT
    table, computed = counted(games, method, folder=fourth_folder, **settings)
    assert computed == 0 and table.volatility.nunique() == 2
