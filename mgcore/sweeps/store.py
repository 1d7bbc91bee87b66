"""A sweep's folder: one JSON file for each finished point, named after what was computed."""

from __future__ import annotations

import json
import math
import os
import uuid
from pathlib import Path
from typing import Any

from mgcore import checks
from mgcore.sweeps import released
from mgcore.sweeps.origin import digest

FORMAT = 2
PATTERN = "point-*.json"


def path_of(folder: Path, point: dict[str, Any]) -> Path:
    return folder / PATTERN.replace("*", digest(point)[:32])


def write(folder: Path, point: dict[str, Any], row: dict[str, Any]) -> None:
    """Store a point so that its file is either absent or whole."""
    # JSON has no infinity, and χ often is one.
    cells = [
        [name, {"number": str(v)} if isinstance(v, float) and not math.isfinite(v) else v]
        for name, v in row.items()
    ]
    record = {"format": FORMAT, "point": point, "row": cells}
    record["checksum"] = digest(record)
    draft = folder / f".{uuid.uuid4().hex}.tmp"
    try:
        with draft.open("w", encoding="utf-8") as file:
            json.dump(record, file, indent=1, allow_nan=False)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path_of(folder, point))
    finally:
        draft.unlink(missing_ok=True)


def read(path: Path, consequence: str) -> dict[str, Any] | None:
    """The row in a file. None if there is no file, or, with a warning, if it is damaged."""
    try:
        record = json.loads(path.read_bytes())
        checksum = record.pop("checksum", None)
        whole = checksum == digest(record) and path.name == path_of(path, record["point"]).name
    except FileNotFoundError:
        return None
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        record, whole = {}, False
    if isinstance(record.get("format"), int) and record["format"] > FORMAT:
        raise ValueError(
            f"{path} has format {record['format']}, and this mgcore reads up to {FORMAT}. "
            "Upgrade mgcore, or use another folder."
        )
    if not whole:
        checks.warn(f"{path} is damaged, so its point is {consequence}")
        return None
    row = {name: float(v["number"]) if isinstance(v, dict) else v for name, v in record["row"]}
    return released.completed(record["point"], row) if record["format"] == 1 else row
