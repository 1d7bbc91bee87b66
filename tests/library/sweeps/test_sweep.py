"""Sweeps: the same table on any engine, and a folder that can be trusted."""

import json
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import psutil
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

import mgcore as mg
from mgcore import version
from mgcore.sweeps.points import METHODS
from tests.fixtures.counting import counted
from tests.fixtures.places import RELEASES

GAMES = [mg.canonical(alpha) for alpha in (0.8, 1, 2, 3)]
SETTINGS = {"N": 40, "samples": 3, "rng": 1}
pytestmark = pytest.mark.filterwarnings("ignore::mgcore.UnsettledWarning")


def assert_identical(first, second):
    assert_frame_equal(first, second, check_exact=True)


def test_the_table_is_tidy():
    table = mg.sweep([mg.grand_canonical(n_s) for n_s in (1.88, 4)], "solve", workers=1)
    assert table.n_s.tolist() == [1.88, 4] and table.S.tolist() == [2, 2]
    assert table.phi_1[0] == mg.solve(mg.grand_canonical(1.88)).phi[1]
    assert table.chi[1] == np.inf and table.ergodic.tolist() == [True, False]


def test_a_method_may_go_by_its_name():
    assert all(method is getattr(mg, name) for name, method in METHODS.items())
    game = mg.canonical(0.2)
    assert mg.sweep([game], "selected_state", bias=1.0).c[0] == pytest.approx(
        mg.selected_state(game, 1.0).c
    )


def test_a_row_can_be_remade_from_its_seed():
    row = mg.sweep([(GAMES[1], {"bias": 0.5})], mg.simulate, **SETTINGS).iloc[0]
    assert row.c == mg.simulate(GAMES[1], row.N, samples=3, bias=row.bias, rng=row.seed).c


def test_adding_points_leaves_the_others_alone(tmp_path):
    few, _ = counted(GAMES[1:3], folder=tmp_path, **SETTINGS)
    whole, computed = counted(GAMES, folder=tmp_path, **SETTINGS)
    assert computed == 2
    assert_identical(whole, counted(GAMES, **SETTINGS)[0])
    assert_identical(whole[1:3].reset_index(drop=True), few)
    stored = mg.read_sweep(tmp_path).sort_values("alpha", ignore_index=True)
    assert_identical(stored, whole.assign(superseded=False))


def test_a_repeated_game_gets_new_draws():
    assert counted(GAMES[:1] * 3, **SETTINGS)[0].c.nunique() == 3


def test_other_settings_are_never_reused(tmp_path):
    def computed(game=GAMES[0], method=mg.simulate, **changes):
        return counted([game], method, folder=tmp_path, **SETTINGS | changes)[1]

    def scaled(factor):
        return lambda game, **_: factor * game.alpha

    assert computed() == 1
    assert computed(N=40.0) == computed(method=partial(mg.simulate, N=40)) == 0
    for changes in ({"N": 41}, {"rng": 2}, {"rng": None}, {"bias": 1}, {"method": mg.ground_state}):
        assert (computed(**changes), computed(**changes)) == (1, 0)
    laws = [mg.grand_canonical(1, epsilon=stats.norm(0, width)) for width in (0.1, 0.2, 0.1)]
    assert [computed(game) for game in laws] == [1, 1, 0]
    assert [computed(method=scaled(factor)) for factor in (1, 2, 1)] == [1, 1, 0]
    assert computed(method=lambda game, **_: 1) == computed(method=lambda game, **_: 2) == 1


def test_what_cannot_be_seen_is_reused_only_under_a_version(tmp_path):
    def scaled(game):
        return game.alpha * float((tmp_path / "factor").read_text())

    def value(**version):
        table, computed = counted(GAMES[1:2], scaled, folder=tmp_path, **version)
        return table.value[0], computed

    for factor in (2, 3):
        (tmp_path / "factor").write_text(str(factor))
        with pytest.warns(UserWarning, match="not reused.*scaled gets from `read_text`.*code_ver"):
            assert value() == (factor, 1)
    assert sorted(mg.read_sweep(tmp_path).value) == [2, 3]
    assert [value(code_version=name)[1] for name in "aaba"] == [1, 0, 1, 0]
    with pytest.raises(TypeError, match="code_version must be a str"):
        value(code_version=1)


def test_a_version_does_not_confuse_points_that_cannot_be_told_apart(tmp_path):
    for _ in range(2):
        games = [(GAMES[0], {"source": (x for x in [k])}) for k in (1, 2)]
        with pytest.warns(UserWarning, match="type generator"):
            table, _ = counted(
                games, lambda _, source: next(source), folder=tmp_path, code_version="1"
            )
        assert table.value.tolist() == [1, 2]


def test_a_method_keeps_its_own_keywords():
    table = mg.sweep(
        GAMES[:1],
        lambda _, version, code_version: version + code_version,
        version=1,
        code_version=2,
    )
    assert table.value[0] == 3


def test_a_rule_in_the_settings_is_part_of_the_point(tmp_path):
    def computed(sign):
        rule = {"g": lambda scores: (sign * scores).argmax(axis=1), "steps": 20, "burn_in": 0}
        return counted(GAMES[:1], folder=tmp_path, **SETTINGS | rule)[1]

    assert [computed(sign) for sign in (1, -1, 1)] == [1, 1, 0]


def test_points_outlast_an_edit_of_the_library_which_is_named_once(tmp_path):
    copy = shutil.copytree(Path(mg.__file__).parent, tmp_path / "mgcore")

    def run(more=""):
        games = "[mg.canonical(1), mg.canonical(2)]"
        script = f"import mgcore as mg; print(mg.sweep({games}, 'solve', folder='runs'{more}).H[0])"
        command = [sys.executable, "-W", "always", "-c", script]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
        return float(done.stdout), done.stderr

    before, said = run(", workers=1")
    assert not said
    with open(copy / "theory" / "stationary.py", "a", encoding="utf-8") as file:
        file.write("State.summary = lambda state: {'H': 2 * state.H}")
    H, said = run()
    assert before == H and said.count("2 points are reused") == 1 and "code_version" in said
    H, said = run(", workers=1, code_version='edit 1'")
    assert H == 2 * before > 0 and "2 stored points are recomputed" in said


def test_a_library_that_changed_under_the_process_is_not_trusted(tmp_path, monkeypatch):
    with monkeypatch.context() as patch, pytest.warns(UserWarning, match="Restart Python"):
        patch.setattr(version, "library_digest", lambda: "upgraded")
        counted(GAMES[:1], mg.solve, folder=tmp_path)
    with pytest.warns(UserWarning, match="1 points are reused from a copy of mgcore with other"):
        counted(GAMES[:1], mg.solve, folder=tmp_path)


def test_a_new_results_version_supersedes_the_points_that_rest_on_it(tmp_path, monkeypatch):
    def own(game):
        return mg.solve(game).c

    def computed(method, **settings):
        return counted(GAMES[:2], method, folder=tmp_path, **settings)[1]

    assert computed(mg.solve) == computed(own) == computed(mg.simulate, **SETTINGS) == 2
    monkeypatch.setitem(version.RESULTS, "solve", 99)
    with pytest.warns(UserWarning, match="2 stored points .* results of solve have version 99"):
        assert computed(mg.solve) == 2
    with pytest.warns(UserWarning, match="2 stored points .* a package that it uses"):
        assert computed(own) == 2
    assert computed(mg.simulate, **SETTINGS) == 0
    assert mg.read_sweep(tmp_path).superseded.value_counts().to_dict() == {False: 6, True: 4}


def test_only_the_rows_of_older_code_are_superseded(tmp_path, recwarn):
    def run(offset, *factors):
        games = [(GAMES[1], {"factor": factor}) for factor in factors]
        return counted(games, lambda game, factor: offset + factor, folder=tmp_path)[1]

    assert (run(10, 1, 2), run(10, 1, 2, 3)) == (2, 1) and not recwarn
    with pytest.warns(UserWarning, match="2 stored points are recomputed, since your code"):
        assert run(20, 1, 2) == 2
    rows = mg.read_sweep(tmp_path)
    assert sorted(rows.value[rows.superseded]) == [11, 12]
    assert sorted(rows.value[~rows.superseded]) == [13, 21, 22]


@pytest.mark.parametrize("name", ["error", "version", "game", "seed", "superseded"])
def test_a_result_or_setting_with_the_name_of_our_column_is_kept(name, tmp_path):
    for expected in (1, 0):
        with pytest.warns(UserWarning, match=f"yours is called `(result|setting)_{name}`"):
            table, computed = counted(
                [(GAMES[0], {name: 3})],
                lambda _, rng, **settings: {name: 0.5 * settings[name]},
                folder=tmp_path,
            )
        assert (table[f"result_{name}"][0], table[f"setting_{name}"][0]) == (1.5, 3)
        assert table.error[0] == "" and computed == expected


def test_a_result_hides_neither_a_setting_nor_the_game():
    row = mg.sweep(GAMES[:1], lambda _, x: {"alpha": 7, "x": 2 * x, "S": 2}, x=1).iloc[0]
    assert (row.alpha, row.game_alpha, row.x, row.setting_x) == (7, 0.8, 2, 1)
    assert "game_S" not in row
    with pytest.warns(UserWarning, match="two results would both be called c_0"):
        mg.sweep(GAMES[:1], lambda _: {"c": [1, 2], "c_0": 3})


@pytest.mark.parametrize("name", ["workers", "progress"])
def test_the_users_own_setting_counts_whatever_its_name(name, tmp_path):
    games = [(GAMES[0], {name: count}) for count in (1, 2, 3)]
    for expected in (3, 0):
        table, computed = counted(games, lambda _, **own: 10 * own[name], folder=tmp_path)
        assert (table.value.tolist(), table[name].tolist()) == ([10, 20, 30], [1, 2, 3])
        assert computed == expected


@pytest.mark.parametrize("method", ["simulate", mg.ground_state])
def test_a_finite_game_needs_one_size(method):
    assert mg.sweep(GAMES[2:3], method, P=20, samples=2, rng=0).N[0] == 10
    for sizes in ({}, {"N": 10, "P": 20}):
        with pytest.raises(TypeError, match="either 'N' or 'P'"):
            mg.sweep(GAMES, method, **sizes)


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: text[: len(text) // 2],
        lambda text: "",
        lambda text: "[]",
        lambda text: "\0\xff" * 9,
        lambda text: text.replace('"c",\n   0.', '"c",\n   1.'),
    ],
)
def test_a_damaged_file_is_named_and_recomputed(tmp_path, damage):
    whole, _ = counted(GAMES, folder=tmp_path, **SETTINGS)
    victim = min(tmp_path.iterdir())
    victim.write_text(damage(victim.read_text()), encoding="utf-8")
    with pytest.warns(UserWarning, match=f"{victim.name} is damaged"):
        again, computed = counted(GAMES, folder=tmp_path, **SETTINGS)
    assert computed == 1
    assert_identical(again, whole)


def test_a_file_that_an_editor_saved_again_is_still_read(tmp_path):
    counted(GAMES[:1], mg.solve, folder=tmp_path)
    (path,) = tmp_path.iterdir()
    path.write_text(path.read_text(), encoding="utf-8-sig", newline="\r\n")
    assert counted(GAMES[:1], mg.solve, folder=tmp_path)[1] == 0


def test_a_newer_format_is_refused_and_kept(tmp_path):
    counted(GAMES[:1], mg.solve, folder=tmp_path)
    (path,) = tmp_path.iterdir()
    path.write_text(newer := json.dumps({"format": 5}))
    with pytest.raises(ValueError, match="has format 5"):
        counted(GAMES[:1], mg.solve, folder=tmp_path)
    assert path.read_text() == newer


def test_format_1_stays_readable_and_resumable(tmp_path):
    """These files were written once. Never regenerate them."""
    shutil.copytree(RELEASES / "sweep_format_1", tmp_path, dirs_exist_ok=True)
    solved, computed = counted([mg.canonical(0.2)], mg.solve, folder=tmp_path)
    assert (computed, solved.chi[0]) == (0, np.inf)
    games = [mg.grand_canonical(1.0, epsilon=0.1)]
    played, computed = counted(games, folder=tmp_path, **SETTINGS)
    assert computed == 0 and len(mg.read_sweep(tmp_path)) == 2
    assert played.c[0] == counted(games, **SETTINGS)[0].c[0]


def test_a_killed_sweep_resumes_to_the_same_table(tmp_path):
    games, settings = (
        [mg.canonical(k) for k in range(1, 13)],
        {"dynamics": "online", "N": 100, "rng": 4, "steps": 2_000_000, "burn_in": 0, "samples": 2},
    )
    script = (
        "import mgcore as mg; games = [mg.canonical(k) for k in range(1, 13)];"
        f"mg.sweep(games, mg.simulate, folder={str(tmp_path)!r}, workers=2, **{settings})"
    )
    child = psutil.Popen([sys.executable, "-c", script], stderr=subprocess.DEVNULL)
    while child.poll() is None and not any(tmp_path.glob("point-*")):
        time.sleep(0.01)
    for process in [child, *child.children(recursive=True)]:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    child.wait()
    stored = len(list(tmp_path.glob("point-*")))
    resumed, computed = counted(games, folder=tmp_path, **settings)
    assert 0 < stored < 12 and computed == 12 - stored
    assert_identical(resumed, mg.sweep(games, mg.simulate, **settings))


def test_a_method_that_needs_a_seed_gets_one():
    table = mg.sweep(GAMES, lambda game, rng: rng, rng=0, workers=1)
    assert table.value.tolist() == table.seed.tolist() and table.seed.is_unique
