"""The file of one stored point, in every format: its name, and how it is read and written."""

import json
import math
import os
import uuid
from pathlib import Path
from typing import NamedTuple

from mgcore import checks, version
from mgcore.sweeps import released
from mgcore.sweeps.points import label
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
        return question(point)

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


def question(point: Row) -> str:
    return digest([point[name] for name in QUESTION])[:16]


def file_name(point: Row, format: int = FORMAT) -> str:
    own = digest([point, format] if format > 3 else point)
    name = f"{question(point)}-{own[:16]}" if format >= 3 else own[:32]
    return PATTERN.replace("*", name)


def read(path: Path, consequence: str) -> Record | None:
    """None if the file has gone, or, with a warning, if it is damaged."""
    try:
        content = json.loads(path.read_bytes())
        format = content["format"]
        checksum = content.pop("checksum", None)
        newer = format > FORMAT
        whole = checksum == digest(content) and path.name == file_name(content["point"], format)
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
    parameters = content.get("parameters")
    if parameters in released.NO_PARAMETERS:
        parameters = released.NO_PARAMETERS[0]
    history = content.get("supersedes", []), content.get("turn", 0), parameters
    return Record(path, format, point, row, content.get("library"), *history)


def write(folder: Path, header: Row, row: Row, overwrite: bool = True) -> None:
    """Leave the file either absent or whole. Without `overwrite`, it may raise FileExistsError."""
    # JSON has no infinity, and χ often is one.
    cells = [
        [name, {"number": str(v)} if isinstance(v, float) and not math.isfinite(v) else v]
        for name, v in row.items()
    ]
    content = {"format": FORMAT, **header, "row": cells}
    content["checksum"] = digest(content)
    draft, path = folder / f".{uuid.uuid4().hex}.tmp", folder / file_name(header["point"])
    try:
        with draft.open("w", encoding="utf-8") as file:
            json.dump(content, file, indent=1, allow_nan=False)
            file.flush()
            os.fsync(file.fileno())
        if overwrite:
            draft.replace(path)
        else:
            _move_unless_taken(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def _move_unless_taken(draft: Path, path: Path) -> None:
    try:
        path.hardlink_to(draft)  # tests the name and takes it in one step
    except (OSError, NotImplementedError):  # it is taken, or the file system has no links
        if path.exists():
            raise FileExistsError(path) from None
        draft.replace(path)
