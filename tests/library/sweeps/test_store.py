"""A folder is read once, however alike its points are, and no sample in it is lost."""

import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import mgcore as mg
from tests.fixtures.counting import counted

GAME = mg.canonical(1)


def applied(game, rule):
    return rule(game.alpha)


def scaling(factor):
    return lambda x: factor * x


def steps_of(job):
    """The calls and returns of functions: unlike a time, the same on a busy machine."""
    count = 0

    def tick(*_):
        nonlocal count
        count += 1

    sys.setprofile(tick)
    try:
        job()
    finally:
        sys.setprofile(None)
    return count


def test_the_work_of_reuse_is_linear_in_points_that_differ_only_in_a_closure(tmp_path):
    def work(count):
        points = [(GAME, {"rule": scaling(k)}) for k in range(count)]
        folder = tmp_path / str(count)
        counted(points, applied, folder=folder)
        table, computed = counted(points, applied, folder=folder)
        assert computed == 0 and table.value.tolist() == list(range(count))
        return steps_of(lambda: mg.sweep(points, applied, folder=folder, workers=1))

    work(1)  # fills the caches
    few, more, most = work(4), work(14), work(24)
    assert most - more < 1.2 * (more - few)


def drawn(game, rng):
    return rng


def test_a_second_unseeded_sweep_says_that_its_rows_are_not_new(tmp_path, recwarn):
    for _ in range(2):
        counted([GAME], drawn, folder=tmp_path, rng=1)
        counted([GAME], mg.solve, folder=tmp_path)
    first, _ = counted([GAME] * 3, drawn, folder=tmp_path)
    assert not recwarn
    with pytest.warns(UserWarning, match="3 points are reused .* not new samples.*rng"):
        second, computed = counted([GAME] * 4, drawn, folder=tmp_path)
    assert computed == 1 and second.seed[:3].tolist() == first.seed.tolist()


@pytest.mark.parametrize("has_links", [True, False])
def test_two_unseeded_sweeps_at_once_store_every_row(has_links, tmp_path, monkeypatch):
    def no_links(*_):
        raise PermissionError

    class Overtaken(ThreadPoolExecutor):
        def submit(self, task):
            if not tables:
                tables.append(counted([GAME] * 3, drawn, folder=tmp_path)[0])
            return super().submit(task)

    if not has_links:
        monkeypatch.setattr(Path, "hardlink_to", no_links)
    tables = []
    with Overtaken(1) as slow, pytest.warns(UserWarning, match="stored 3 of these points meanw"):
        tables.append(mg.sweep([GAME] * 3, drawn, folder=tmp_path, executor=slow))
    stored = mg.read_sweep(tmp_path)
    assert sorted(stored.seed) == sorted([*tables[0].seed, *tables[1].seed])
    assert stored.seed.nunique() == len(list(tmp_path.iterdir())) == 6
    assert not stored.superseded.any()
    with pytest.warns(UserWarning, match="not new samples"):
        assert counted([GAME] * 3, drawn, folder=tmp_path)[0].equals(tables[0])


def test_a_damaged_unseeded_point_is_replaced(tmp_path):
    counted([GAME], drawn, folder=tmp_path)
    (path,) = tmp_path.iterdir()
    path.write_text("")
    with pytest.warns(UserWarning, match="is damaged"):
        table, _ = counted([GAME], drawn, folder=tmp_path)
    assert mg.read_sweep(tmp_path).seed.tolist() == table.seed.tolist()
