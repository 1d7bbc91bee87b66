"""Put a folder of students' downloads where nbgrader looks for them.

Usage: python collect.py FOLDER

A notebook is known by its cells, whatever its file is called. Its student is the name written in
it, or else the name of its own folder, or else that of the file. No file is changed or replaced.
"""

from __future__ import annotations

import json
import re
import shutil
import sys
from itertools import count
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
SUBMITTED = HERE / "submitted"
RECORD = HERE / "collected.json"  # what became of each file, for the table of marks
FORMAT = 1
NEWEST_NOTEBOOK_FORMAT = 2


def read_record() -> dict[str, dict[str, str]]:
    if not RECORD.exists():
        return {}
    record = json.loads(RECORD.read_text(encoding="utf-8"))
    if record["format"] != FORMAT:
        sys.exit(f"{RECORD.name} is from a newer course kit")
    return record["files"]


def marked_cells(notebook: Any) -> set[str]:
    return {
        c["metadata"].get("nbgrader", {}).get("grade_id") for c in notebook["cells"]
    } - {None}


def assignment_of(notebook: Any) -> str:
    about = notebook["metadata"].get("mgcore", {})
    if about.get("format", 1) > NEWEST_NOTEBOOK_FORMAT:
        raise LookupError("it is from a newer edition than this course kit")
    ids = marked_cells(notebook) | {cell.get("id") for cell in notebook["cells"]}
    if any(
        "solution" in cell["metadata"].get("tags", []) for cell in notebook["cells"]
    ):
        raise LookupError(
            "it is the edition with solutions, and not the student edition"
        )
    sources = sorted(
        HERE.glob("source/*/*.ipynb"), key=lambda p: p.name != about.get("name")
    )
    for path in sources:
        if path.name == about.get("name") or ids & marked_cells(
            json.loads(path.read_bytes())
        ):
            return path.stem
    raise LookupError("it is none of this course's notebooks")


def student_of(notebook: Any, path: Path) -> tuple[str, str]:
    """An id that is safe as a folder's name and in a spreadsheet, and a note on its origin."""
    texts = [
        "".join(cell["source"])
        for cell in notebook["cells"]
        if cell.get("id") == "name"
    ]
    written = re.sub(
        r"Your name:?|Double-click here to write it\.?", "", "".join(texts)
    )
    folder = path.parts[0] if len(path.parts) > 1 else ""
    for name, note in [
        (written, ""),
        (folder, ""),
        (path.stem, "no name is written in it"),
    ]:
        if plain := "-".join(re.findall(r"[^\W_]+", name))[:60]:
            return plain, note
    return "unnamed", "no name is written in it"


def collect(path: Path, folder: Path) -> dict[str, str]:
    try:
        notebook = json.loads(path.read_bytes())
        assignment = assignment_of(notebook)
        name, note = student_of(notebook, path.relative_to(folder))
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return {"note": "not marked: it is not a notebook, or it is damaged"}
    except LookupError as error:
        return {"note": f"not marked: {error}"}
    for number in count(1):
        student = name if number == 1 else f"{name}.{number}"
        target = SUBMITTED / student / assignment / f"{assignment}.ipynb"
        if not target.exists() or target.read_bytes() == path.read_bytes():
            break
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(path, target)
    if number > 1:
        note = f"{name} has another file for this notebook"
    return {"student": student, "assignment": assignment, "note": note}


def main(folder: Path) -> None:
    if not folder.is_dir():
        sys.exit(f"{folder} is not a folder")
    record = read_record()
    inside = (path for path in sorted(folder.rglob("*")) if path.is_file())
    paths = [
        p
        for p in inside
        if not any(n[0] == "." for n in p.relative_to(folder).parts)
    ]
    if not paths:
        sys.exit(f"{folder} holds no files")
    for path in paths:
        found = record[str(path.resolve())] = collect(path, folder)
        print(
            f"{path.relative_to(folder)}:", ", ".join(filter(None, found.values()))
        )
    RECORD.write_text(
        json.dumps({"format": FORMAT, "files": record}, indent=1), encoding="utf-8"
    )


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]).expanduser())
