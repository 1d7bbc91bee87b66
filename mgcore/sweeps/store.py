"""A sweep's folder: one JSON file for each finished point.

A point is filed under its *question*, which is what was asked for, and its *code*, which is what
computed the answer. A point with the same question and other code is passed over, never deleted.
Among *twins*, which have one question and one set of parameters, those of the last *turn* stand.
"""

import json
import math
import os
import uuid
from collections import Counter, defaultdict
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from mgcore import checks, version
from mgcore.identity import identify
from mgcore.sweeps import released
from mgcore.sweeps.points import Point, label
from mgcore.sweeps.released import Row, digest

FORMAT = 4
PATTERN = "point-*.json"
QUESTION = ("method", "game", "settings", "rng", "repeat")


class Record(NamedTuple):
    """What a file holds. `point` is the question and the code together."""

    path: Path
    format: int
    point: Row
    row: Row
    library: str | None
    supersedes: list[str]  # in format 3, the names of files
    turn: int  # from format 4 on, and so are the parameters
    parameters: str | None

    @property
    def question(self) -> str:
        point = dict(self.point)
        if isinstance(point["method"], dict):  # the user's function, in format 1
            point["method"] = str(point["method"].get("function")).rpartition(".")[2]
        if self.format < 3:  # where a setting is not plain data, only the row has its label
            own = not point["method"].startswith("mgcore.")
            point["settings"] = {
                name: label(self.row.get(name))
                if own or (name in ("g", "h") and not isinstance(v, list))
                else v
                for name, v in point["settings"].items()
            }
        return _question(point)

    @property
    def outdated(self) -> str | None:
        """Why today's library may give another result, as far as the file alone can tell."""
        if self.format < 3 and (reason := released.outdated(self.point, self.row)):
            return reason
        name = str(self.point["method"]).removeprefix("mgcore.")
        if name in version.RESULTS and self.point["method"] != name:
            stored, now = self.point.get("results", 1), version.RESULTS[name]
            if stored != now:
                return f"the results of {name} have version {now}, and theirs {stored}"
        return None


def _question(point: Row) -> str:
    return digest([point[name] for name in QUESTION])[:16]


def _file_name(point: Row, format: int = FORMAT) -> str:
    own = digest([point, format] if format > 3 else point)
    name = f"{_question(point)}-{own[:16]}" if format >= 3 else own[:32]
    return PATTERN.replace("*", name)


def _read(path: Path, consequence: str) -> Record | None:
    """None if the file has gone, or, with a warning, if it is damaged."""
    try:
        content = json.loads(path.read_bytes())
        format, checksum = content["format"], content.pop("checksum", None)
        newer = format > FORMAT
        whole = checksum == digest(content) and path.name == _file_name(content["point"], format)
    except FileNotFoundError:
        return None
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        newer = whole = False
    if newer:
        raise ValueError(
            f"{path} has format {format}, and this mgcore reads up to {FORMAT}. "
            "Upgrade mgcore, or use another folder."
        )
    if not whole:
        checks.warn(f"{path} is damaged, so its point is {consequence}")
        return None
    point = content["point"]
    row = {name: float(v["number"]) if isinstance(v, dict) else v for name, v in content["row"]}
    row = released.completed(point, row) if format == 1 else row
    history = content.get("supersedes", []), content.get("turn", 0), content.get("parameters")
    return Record(path, format, point, row, content.get("library"), *history)


def _superseded(record: Record, records: list[Record]) -> bool:
    """Whether another of the records of its question has taken its place."""
    twins = [other for other in records if record.parameters in (None, other.parameters)]
    if record.format < 3:  # the one that is still valid stands, or else the last one written
        return record is not max(
            twins, key=lambda r: (not r.outdated, r.format, r.path.stat().st_mtime)
        )
    return any(other.turn > record.turn or record.path.name in other.supersedes for other in twins)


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
    if record.format < 3 or record.point == key:
        stored = key["method"], point.game, point.settings, record.row
        return released.touched(*stored) if record.format < 4 else None
    if "once" in record.point or "once" in key:
        return "a change in what they depend on could not be seen"
    return "your code, the data that it reads, Python or a package that it uses has changed"


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.headers: list[Row] = []  # what each point of the sweep is stored with
        self.library = version.LOADED_LIBRARY
        if version.library_digest() != self.library:
            checks.warn("mgcore's files have changed since it was imported. Restart Python.")
            self.library = "changed while running"

    @cached_property
    def _paths(self) -> dict[str, list[Path]]:
        """By the question in their name. Those of older formats have none, and are under ""."""
        paths = defaultdict(list)
        for path in sorted(self.folder.glob(PATTERN)):
            paths[path.name.removeprefix("point-").rpartition("-")[0]].append(path)
        return paths

    @cached_property
    def _older(self) -> dict[str, list[Record]]:
        records = defaultdict(list)
        for record in filter(None, (_read(path, "recomputed") for path in self._paths[""])):
            records[record.question].append(record)
        return records

    def reusable(self, points: list[Point], keys: list[Row]) -> dict[int, Row]:
        """The stored rows, by the index of their point. Warns of those that are passed over."""
        reused: dict[int, Record] = {}
        refused: dict[Path, str] = {}
        changing = set()  # the twins among which another will stand after this sweep
        for index, (point, key) in enumerate(zip(points, keys)):
            question, parameters = _question(key), identify(point.own_settings, code=False).digest
            newer = (_read(path, "recomputed") for path in self._paths[question])
            records = [*filter(None, newer), *self._older[question]]
            records.sort(key=lambda record: -record.format)
            turn = 1 + max((record.turn for record in records), default=0)
            self.headers.append({"point": key, "parameters": parameters, "turn": turn})
            objections = [_objection(record, point, key) for record in records]
            if None in objections:
                reused[index] = records[objections.index(None)]
            for record, objection in zip(records, objections):
                is_twin = record.parameters in (None, parameters)
                if is_twin and index not in reused and not _superseded(record, records):
                    refused[record.path] = str(objection)
            if index not in reused or _superseded(reused[index], records):
                changing.add((question, parameters))
        for record in reused.values():  # another point of this sweep may have the same question
            refused.pop(record.path, None)

        for reason, count in Counter(refused.values()).items():
            checks.warn(f"{count} stored points are recomputed, since {reason}")
        if count := sum(record.library != version.LOADED_LIBRARY for record in reused.values()):
            checks.warn(
                f"{count} points are reused from a copy of mgcore with other source. After an "
                "upgrade they are still right. If you have edited mgcore, give a new "
                'code_version, such as code_version="edit 1", to compute them again.'
            )
        rows = {}
        for index, record in reused.items():
            is_old = record.format < 3
            rows[index] = released.advised(record.point, record.row) if is_old else record.row
            twins = record.question, self.headers[index]["parameters"]
            if twins in changing and os.access(self.folder, os.W_OK):  # it stands again
                self.write(index, rows[index], record.library)
        return rows

    def write(self, index: int, row: Row, library: str | None = None) -> None:
        """Store a point of the sweep so that its file is either absent or whole."""
        # JSON has no infinity, and χ often is one.
        cells = [
            [name, {"number": str(v)} if isinstance(v, float) and not math.isfinite(v) else v]
            for name, v in row.items()
        ]
        content = {"format": FORMAT, **self.headers[index], "row": cells}
        content["library"] = library or self.library
        content["checksum"] = digest(content)
        draft = self.folder / f".{uuid.uuid4().hex}.tmp"
        try:
            with draft.open("w", encoding="utf-8") as file:
                json.dump(content, file, indent=1, allow_nan=False)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(self.folder / _file_name(content["point"]))
        finally:
            draft.unlink(missing_ok=True)


def all_rows(folder: Path) -> list[Row]:
    """Each with the column `superseded`: whether another row has taken its place."""
    records = [r for path in sorted(folder.glob(PATTERN)) if (r := _read(path, "left out"))]
    by_question = defaultdict(list)
    for record in records:
        by_question[record.question].append(record)
    return [r.row | {"superseded": _superseded(r, by_question[r.question])} for r in records]
