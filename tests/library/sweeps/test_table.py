"""A grid's labels reach the table and nothing else, and every table can be written as Parquet."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

import mgcore as mg
from tests.fixtures.counting import counted
from tests.fixtures.places import RELEASES

pytestmark = pytest.mark.filterwarnings("ignore::mgcore.UnsettledWarning")
GAME = mg.canonical(1)
SHORT = {"N": 20, "steps": 20, "burn_in": 0, "samples": 2, "rng": 1, "plain": True}


def mixture(share, S):
    return mg.Game(2, [mg.Group(share, S=2), mg.Group(1 - share, S=S)])


def alpha_of(game, **settings):
    return game.alpha


def test_a_grid_has_a_column_for_each_axis():
    table = mg.sweep(mg.grid(mixture, share=[0.2, 0.5], S=[2, 4]), mg.solve, workers=1)
    assert table.iloc[:, :2].to_dict("list") == {"share": [0.2, 0.2, 0.5, 0.5], "S": [2, 4, 2, 4]}
    assert table.c[1] == mg.solve(mixture(0.2, 4)).c


def test_a_label_changes_no_seed_and_no_file(tmp_path):
    def files(name):
        return {path.name: path.read_bytes() for path in (tmp_path / name).iterdir()}

    points = mg.grid(lambda x, b, _: (mixture(x, 4), {"bias": b}), x=[0.2, 0.5], b=1, _=[0, 1])
    pairs = [(point.game, point.settings) for point in points]
    table, _ = counted(points, folder=tmp_path / "grid", **SHORT)
    plain, _ = counted(pairs, folder=tmp_path / "list", **SHORT)
    assert_frame_equal(table.drop(columns=["x", "b", "_"]), plain, check_exact=True)
    assert files("grid") == files("list") and len(files("grid")) == 4
    again, computed = counted(points, folder=tmp_path / "list", **SHORT)
    assert computed == 0 and again.equals(table)


def test_grids_join_each_other_and_plain_games_and_a_failed_point_keeps_its_label():
    alphas = np.geomspace(2, 3, 3)
    points = mg.grid(mg.canonical, alpha=alphas) + mg.grid(lambda make: GAME, make=7)
    with pytest.warns(UserWarning, match="1 of 5 points failed"):
        table = mg.sweep([*points, mg.canonical(5)], lambda game: 1 / (game.alpha - 1), workers=1)
    assert table.alpha.tolist() == [*alphas, 1, 5]
    assert table.make.fillna(0).tolist() == [0, 0, 0, 7, 0] and table.error[3]


def test_a_label_hides_no_other_value():
    def make(S, x, **_):
        return mg.canonical(1, S * S), {"x": 2 * x}

    points = mg.grid(make, S=[1, 2], x=3, value=4, error=5)
    with pytest.warns(UserWarning, match="your label is called `label_(value|error)`"):
        table = mg.sweep(points, alpha_of, workers=1)
    assert (table.S.tolist(), table.game_S.tolist()) == ([1, 2], [1, 4])
    row = table.iloc[1]
    assert (row.x, row.setting_x, row.label_value, row.value) == (3, 6, 4, 1)
    assert (row.label_error, row.error) == (5, "")


def test_labels_that_read_alike_are_numbered_unless_they_are_equal():
    laws = [stats.norm(0, 1), stats.norm(0, 1)]
    points = mg.grid(lambda **_: GAME, rule=[lambda: 1, lambda: 2], law=laws)
    table = mg.sweep(points, alpha_of, workers=1)
    assert table.rule.tolist() == ["<lambda>"] * 2 + ["<lambda> #2"] * 2
    assert set(table.law) == {"norm(0, 1)"}


def test_a_bad_grid_is_refused_with_its_cause():
    with pytest.raises(TypeError, match="make must be a function"):
        mg.grid(GAME, x=[1])
    with pytest.raises(ValueError, match="alpha must have at least one value"):
        mg.grid(mg.canonical, alpha=[])
    with pytest.raises(TypeError, match="the result of make must be a Game"):
        mg.grid(lambda x: None, x=[1])
    with pytest.raises(ValueError, match=r"(?s)share must.*'share': 0, 'S': 3"):
        mg.grid(mixture, share=[0.5, 0], S=3)


@pytest.fixture
def written(tmp_path):
    pytest.importorskip("pyarrow")

    def through_parquet(table):
        table.to_parquet(tmp_path / "table.parquet")
        back = pd.read_parquet(tmp_path / "table.parquet")
        # A gap may come back as None where it was NaN.
        cells = [t.astype(object).where(t.notna(), None).to_dict("list") for t in (table, back)]
        assert cells[0] == cells[1]
        return back

    return through_parquet


def test_a_mixed_column_keeps_its_numbers_and_has_every_value_as_text(written):
    points = mg.grid(
        lambda epsilon, T: (mg.grand_canonical(1, epsilon=epsilon), {"temperature": T}),
        epsilon=[0.1, stats.norm(0, 0.2)],
        T=[0.5, [0.25, 0]],
    )
    table = written(mg.sweep(points, alpha_of, workers=1))
    assert (table.epsilon == 0.1).tolist() == [True, True, False, False]
    assert table.epsilon_text.tolist() == ["0.1", "0.1", "norm(0, 0.2)", "norm(0, 0.2)"]
    assert table.T_text.tolist() == table.temperature_text.tolist() == ["0.5", "[0.25, 0]"] * 2


@pytest.mark.parametrize(
    "values",
    [
        [1, "a", None],
        [True, 0.5],
        [True, "a", None],
        [True, None],
        [None, None],
        [2**70, 2**71 + 1],
        [-1, 2**63, 10**400],
        [np.inf, len, (1, 2), {"a": 1}, np.zeros((2, 2))],
        [np.complex128(1j), np.bytes_(b"a"), np.float32(0.5)],
    ],
)
def test_any_settings_and_labels_can_be_written_and_told_apart(values, written):
    points = mg.grid(lambda y: (GAME, {"x": y, "x_text": 1}), y=values)
    table = written(mg.sweep([*points, GAME], alpha_of, workers=1))
    for name in "xy":
        cells = table.filter(regex=f"^{name}(_text)*$")[:-1]
        assert len(cells.drop_duplicates()) == len(set(map(repr, values)))


@pytest.mark.parametrize("folder", sorted(RELEASES.glob("sweep_*")), ids=lambda path: path.name)
def test_the_releases_folders_can_be_written(folder, written):
    assert len(written(mg.read_sweep(folder))) == len(list(folder.iterdir()))
