"""A sweep's folder: one JSON file for each finished point.

A point is filed under its *question*, which is what was asked for, and its *code*, which is what
computed the answer. A point with the same question and other code is passed over, never deleted.
"""

from __future__ import annotations

import json
import math
import os
import uuid
from collections import Counter, defaultdict
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from mgcore import checks, version
from mgcore.sweeps import released
from mgcore.sweeps.points import Point, label
from mgcore.sweeps.released import Row, digest

FORMAT = 3
PATTERN = "point-*.json"
QUESTION = ("method", "game", "settings", "rng", "repeat")


class Record(NamedTuple):
    """What a file holds. `point` is the question and the code together."""

    path: Path
    format: int
    point: Row
    row: Row
    library: str | None
    supersedes: list[str]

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
    name = f"{_question(point)}-{digest(point)[:16]}" if format >= 3 else digest(point)[:32]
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
    return Record(path, format, point, row, content.get("library"), content.get("supersedes", []))


def _objection(record: Record, point: Point, key: Row) -> str | None:
    """Why a stored answer to the point's question cannot be reused, if it cannot."""
    if record.point == key:
        return None
    if record.point.get("code_version") != key["code_version"]:
        return "they have another code_version"
    if record.format < 3 and point.has_own_code:
        return "their format does not show whether your own code is the same"
    if record.format < 3 and point.own_laws:
        return "their format does not show whether the distribution of incentives is the same"
    if record.outdated or record.format < 3:
        return record.outdated
    if "once" in record.point or "once" in key:
        return "a change in what they depend on could not be seen"
    return "your code, the data that it reads, Python or a package that it uses has changed"


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.passed_over: dict[str, list[str]] = {}  # the names of files, by their question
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
        refused: dict[Path, tuple[str, str]] = {}
        for index, (point, key) in enumerate(zip(points, keys)):
            question, own = _question(key), self.folder / _file_name(key)
            if record := _read(own, "recomputed"):
                reused[index] = record
                continue
            others = (_read(path, "recomputed") for path in self._paths[question] if path != own)
            records = [*filter(None, others), *self._older[question]]
            objections = [_objection(record, point, key) for record in records]
            if None in objections:
                reused[index] = records[objections.index(None)]
                continue
            replaced = {name for record in records for name in record.supersedes}
            for record, objection in zip(records, objections):
                if record.path.name not in replaced:
                    refused[record.path] = question, str(objection)
        for record in reused.values():  # another point of this sweep may have the same question
            refused.pop(record.path, None)
        for path, (question, _) in refused.items():
            self.passed_over.setdefault(question, []).append(path.name)

        for reason, count in Counter(reason for _, reason in refused.values()).items():
            checks.warn(f"{count} stored points are recomputed, since {reason}")
        if count := sum(record.library != version.LOADED_LIBRARY for record in reused.values()):
            checks.warn(
                f"{count} points are reused from a copy of mgcore with other source. After an "
                "upgrade they are still right. If you have edited mgcore, give a new "
                'code_version, such as code_version="edit 1", to compute them again.'
            )
        return {
            index: released.advised(record.point, record.row) if record.format < 3 else record.row
            for index, record in reused.items()
        }

    def write(self, key: Row, row: Row) -> None:
        """Store a point so that its file is either absent or whole."""
        # JSON has no infinity, and χ often is one.
        cells = [
            [name, {"number": str(v)} if isinstance(v, float) and not math.isfinite(v) else v]
            for name, v in row.items()
        ]
        content = {"format": FORMAT, "point": key, "row": cells, "library": self.library}
        content["supersedes"] = self.passed_over.get(_question(key), [])
        content["checksum"] = digest(content)
        draft = self.folder / f".{uuid.uuid4().hex}.tmp"
        try:
            with draft.open("w", encoding="utf-8") as file:
                json.dump(content, file, indent=1, allow_nan=False)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(self.folder / _file_name(key))
        finally:
            draft.unlink(missing_ok=True)


def all_rows(folder: Path) -> list[Row]:
    """Each with the column `superseded`: whether another row has taken its place."""
    records = [r for path in sorted(folder.glob(PATTERN)) if (r := _read(path, "left out"))]
    superseded = {name for record in records for name in record.supersedes}
    # Older formats name no forerunners. Of their twins, the one that is still valid stands, and
    # otherwise the one that was written last.
    twins = defaultdict(list)
    for record in records:
        twins[record.question].append(record)
    for group in twins.values():
        best = max(group, key=lambda r: (not r.outdated, r.format, r.path.stat().st_mtime))
        superseded |= {r.path.name for r in group if r.format < 3 and r is not best}
    return [record.row | {"superseded": record.path.name in superseded} for record in records]
