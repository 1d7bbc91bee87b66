"""A sweep's folder: one JSON file for each finished point.

A point is filed under its *question*, which is what was asked for, and its *code*, which is what
computed the answer. A point with the same question and other code is passed over, never deleted.
Among *twins*, which have one question and one set of parameters, those of the last *turn* stand.
"""

import os
import uuid
from collections import Counter, defaultdict
from functools import cached_property
from pathlib import Path

from mgcore import checks, version
from mgcore.identity import identify
from mgcore.sweeps import records, released
from mgcore.sweeps.points import Point
from mgcore.sweeps.records import Record
from mgcore.sweeps.released import Row

Missed = dict[tuple[str, str | None], tuple[Point, Row]]  # by question and parameters


def _objection(record: Record, point: Point, key: Row) -> str | None:
    """Why a stored answer to the point's question cannot be reused, if it cannot."""
    if record.point.get("code_version") != key["code_version"]:
        return "they have another code_version"
    if record.format < 3 and (point.own_settings or not key["results"]):
        return "their format does not show whether your own code is the same"
    if record.format < 3 and point.own_laws:
        return "their format does not show whether the distribution of incentives is the same"
    if record.outdated:
        return record.outdated
    lacks_verdict = "verdict" in key and "verdict" not in record.point
    filed = record.point | {"verdict": key["verdict"]} if lacks_verdict else record.point
    if record.format < 3 or filed == key:
        stored = key["method"], point.game, point.settings, record.row
        reason = released.touched(*stored) if record.format < 4 else None
        return reason or (released.misjudged(*stored) if lacks_verdict else None)
    if "once" in record.point or "once" in key:
        return "a change in what they depend on could not be seen"
    return "your code, the data that it reads, Python or a package that it uses has changed"


def _code(point: Row) -> tuple[str | None, ...]:
    return point["code"], point.get("once")


class _Answers:
    """The records of one question. Rules that differ only in a closure share a question, so
    there can be thousands, and nothing here looks through them twice."""

    def __init__(self, found: list[Record]) -> None:
        self._by_code = defaultdict(list)
        self._without_code = []
        self.twins = defaultdict(list)  # by parameters; under None, those of formats 1 to 3
        self._last_turns: dict[str | None, int] = defaultdict(int)
        for record in sorted(found, key=lambda record: -record.format):
            if record.format < 3:
                self._without_code.append(record)
            else:
                self._by_code[_code(record.point)].append(record)
            self.twins[record.parameters].append(record)
            turn = max(self._last_turns[record.parameters], record.turn)
            self._last_turns[record.parameters] = turn
        self.last_turn = max(self._last_turns.values(), default=0)
        self._found = found
        self._replaced = {name for record in found for name in record.supersedes}

    def reusable(self, point: Point, key: Row) -> Record | None:
        """The record of the newest format against which there is no objection."""
        candidates = self._by_code[_code(key)] + ([] if point.uses else self._without_code)
        return next((each for each in candidates if not _objection(each, point, key)), None)

    def is_superseded(self, record: Record) -> bool:
        """Whether another of these has taken its place."""
        if record.format < 3:
            return record is not self._best
        if record.format == 3:
            return self.last_turn > 0 or record.path.name in self._replaced
        return record.turn < self._last_turns[record.parameters]

    @cached_property
    def _best(self) -> Record:
        """The one that is still valid, or else the last one written."""
        return max(self._found, key=lambda r: (not r.outdated, r.format, r.path.stat().st_mtime))


def _is_unseeded(key: Row, row: Row) -> bool:
    return key["rng"] is None and "seed" in row


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.headers: list[Row] = []  # what each point of the sweep is stored with
        self.doubled = 0  # how many unseeded points another sweep has stored meanwhile
        self._answers: dict[str, _Answers] = {}  # by question
        self.library = version.LOADED_LIBRARY
        if version.library_digest() != self.library:
            checks.warn("mgcore's files have changed since it was imported. Restart Python.")
            self.library = "changed while running"

    @cached_property
    def _paths(self) -> dict[str, list[Path]]:
        """By the question in their name. Those of older formats have none, and are under ""."""
        paths = defaultdict(list)
        for path in sorted(self.folder.glob(records.PATTERN)):
            paths[path.name.removeprefix("point-").rpartition("-")[0]].append(path)
        return paths

    @cached_property
    def _names(self) -> set[str]:
        """Of the files that were there when the sweep began, and of those that it has written."""
        return {path.name for paths in self._paths.values() for path in paths}

    @cached_property
    def _older(self) -> dict[str, list[Record]]:
        return _by_question(_read_all(self._paths[""], "recomputed"))

    def _answers_to(self, question: str) -> _Answers:
        if question not in self._answers:
            newer = _read_all(self._paths[question], "recomputed")
            self._answers[question] = _Answers(newer + self._older[question])
        return self._answers[question]

    def reusable(self, points: list[Point], keys: list[Row]) -> dict[int, Row]:
        """The stored rows, by the index of their point. Warns of those that are passed over."""
        reused: dict[int, Record] = {}
        missed: Missed = {}  # for each set of twins, a point that could use none of them
        changing = set()  # the twins among which another will stand after this sweep
        for index, (point, key) in enumerate(zip(points, keys)):
            question = records.question(key)
            own = point.own_settings
            parameters = identify(own, code=False).digest if own else released.NO_PARAMETERS[0]
            answers = self._answers_to(question)
            turn = answers.last_turn + 1
            self.headers.append({"point": key, "parameters": parameters, "turn": turn})
            if record := answers.reusable(point, key):
                reused[index] = record
            else:
                missed[question, parameters] = point, key
                missed[question, None] = point, key  # older formats do not show the parameters
            if not record or answers.is_superseded(record):
                changing.add((question, parameters))
        self._warn_of_missed(missed, {record.path for record in reused.values()})
        _warn_of_reused(list(reused.values()))

        rows = {}
        for index, record in reused.items():
            is_old = record.format < 3
            rows[index] = released.advised(record.point, record.row) if is_old else record.row
            twins = record.question, self.headers[index]["parameters"]
            if twins in changing and os.access(self.folder, os.W_OK):  # it stands again
                self.write(index, rows[index], record.library)
        return rows

    def _warn_of_missed(self, missed: Missed, reused: set[Path]) -> None:
        reasons = Counter(
            _objection(record, point, key)
            for (question, parameters), (point, key) in missed.items()
            for record in self._answers[question].twins[parameters]
            # Another point of this sweep may have the same question.
            if record.path not in reused and not self._answers[question].is_superseded(record)
        )
        for reason, count in reasons.items():
            checks.warn(f"{count} stored points are recomputed, since {reason}")

    def write(self, index: int, row: Row, library: str | None = None) -> None:
        """Store a point of the sweep. Another sweep's random sample of it is never overwritten."""
        header: Row = self.headers[index] | {"library": library or self.library}
        key = header["point"]
        name = records.file_name(key)
        overwrite = name in self._names or not _is_unseeded(key, row)
        try:
            records.write(self.folder, header, row, overwrite)
            self._names.add(name)
        except FileExistsError:
            records.write(self.folder, header | {"point": key | {"once": uuid.uuid4().hex}}, row)
            self.doubled += 1


def _warn_of_reused(reused: list[Record]) -> None:
    if count := sum(record.library != version.LOADED_LIBRARY for record in reused):
        checks.warn(
            f"{count} points are reused from a copy of mgcore with other source. After an "
            "upgrade they are still right. If you have edited mgcore, give a new "
            'code_version, such as code_version="edit 1", to compute them again.'
        )
    if count := sum(_is_unseeded(record.point, record.row) for record in reused):
        checks.warn(
            f"{count} points are reused from an earlier sweep without a seed, so they are not "
            "new samples. For new ones, give each sweep its own rng, such as rng=1 and rng=2."
        )


def _read_all(paths: list[Path], consequence: str) -> list[Record]:
    return [record for path in paths if (record := records.read(path, consequence))]


def _by_question(found: list[Record]) -> dict[str, list[Record]]:
    grouped = defaultdict(list)
    for record in found:
        grouped[record.question].append(record)
    return grouped


def all_rows(folder: Path) -> list[Row]:
    """Each with the column `superseded`: whether another row has taken its place."""
    found = _read_all(sorted(folder.glob(records.PATTERN)), "left out")
    answers = {question: _Answers(own) for question, own in _by_question(found).items()}
    return [r.row | {"superseded": answers[r.question].is_superseded(r)} for r in found]
