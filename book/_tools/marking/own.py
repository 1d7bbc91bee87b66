"""Make assignments of notebooks of your own.

Usage: python own.py homework.ipynb

Write each exercise as a question, followed by one code cell that solves it and ends with
`answer(value, tolerance, explanation)`, from mgcore.exercises. Run the notebook, and save it.
The copy for the class, in the kit's folder `student`, has blanks, no keys and no outputs.
"""

from __future__ import annotations

import shutil
import sys
from collections.abc import Collection, Sequence
from pathlib import Path

import course
import nbformat


def check(paths: Sequence[Path], chapters: Collection[str]) -> None:
    taken = {name.casefold() for name in chapters} | {"start.ipynb"}
    for path in paths:
        if path.suffix != ".ipynb" or not path.is_file():
            raise ValueError(f"there is no notebook {path}")
        if (
            path.name.casefold() in taken
            or not path.stem.replace("-", "_").replace("_", "").isalnum()
        ):
            raise ValueError(
                f"{path.name} needs a name of its own, made of letters, digits, - and _"
            )
        if not course.has_exercises(path):
            raise ValueError(
                f"{path.name} has no exercise: no cell in it calls answer()"
            )
        taken.add(path.name.casefold())


def add(path: Path, kit: Path) -> Path:
    """Write the class's copy and nbgrader's source, and return the first."""
    handout = kit / "student" / path.name
    source = kit / "marking" / "source" / path.stem / path.name
    notebooks = {
        handout: course.edition(
            path, student=True, beside_site=True, checked=False
        ),
        source: course.for_marking(path),
    }
    if source.exists() and nbformat.read(source, 4) != notebooks[source]:
        # Or nbgrader would pass over the assignment, and mark with the old answers.
        shutil.rmtree(kit / "marking" / "release" / path.stem, ignore_errors=True)
    for target, notebook in notebooks.items():
        target.parent.mkdir(parents=True, exist_ok=True)
        nbformat.write(notebook, target)
    return handout


def main(paths: list[Path], kit: Path) -> None:
    for path in paths:
        if any(
            path.resolve().is_relative_to(kit / f)
            for f in ("student", "marking/source")
        ):
            raise ValueError(f"{path} would be overwritten. Move it beside own.py.")
    handouts = kit.glob("student/*.ipynb")  # of these, only the chapters hold keys
    chapters = [
        path.name for path in handouts if b"remember_keys" in path.read_bytes()
    ]
    check(paths, [*chapters, "report.ipynb"])
    for path in paths:
        print(
            f"Send the class {add(path, kit)}, and mark it as the assignment {path.stem}"
        )


if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1] in ("-h", "--help"):
        sys.exit(__doc__)
    try:
        main(
            [Path(name).expanduser() for name in sys.argv[1:]],
            Path(__file__).resolve().parents[1],
        )
    except ValueError as error:
        sys.exit(str(error))
