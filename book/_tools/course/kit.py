"""Write the course kit: notebooks for students and for instructors, and an nbgrader course."""

from __future__ import annotations

import argparse
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path

import nbformat

from book._tools import BOOK
from book._tools.chapters.names import chosen
from book._tools.common import library_wheel
from book._tools.course import editions

MARKING = Path(__file__).with_name("marking")


def write(
    target: Path, chapters: Sequence[str] = (), own: Sequence[Path] = ()
) -> None:
    """Handed-in work and marks in `target` are left alone. `own` notebooks go out with no keys."""
    paths = chosen(chapters)
    left_out = set(chosen(())) - set(paths)
    editions.check_own(own, [path.name for path in chosen(())])
    notebooks = {
        f"instructor/{path.name}": editions.edition(path, False, beside_site=True)
        for path in own
    }
    for path in paths:
        for name in ("student", "instructor"):
            notebooks[f"{name}/{path.name}"] = editions.edition(
                path, name == "student", left_out=left_out
            )
        if editions.has_exercises(path):
            notebooks[f"marking/source/{path.stem}/{path.name}"] = (
                editions.for_marking(path)
            )

    for name in ("student", "instructor"):
        shutil.rmtree(target / name, ignore_errors=True)
        (target / name / "reference").mkdir(parents=True)
        for page in editions.pages():
            text = page.read_text(encoding="utf-8")
            text = editions.without_dead_links(text, page.parent, left_out)
            (target / name / page.relative_to(BOOK)).write_text(
                text, encoding="utf-8"
            )
    for name, notebook in notebooks.items():
        (target / name).parent.mkdir(parents=True, exist_ok=True)
        nbformat.write(notebook, target / name)

    for path in own:
        editions.add_own(path, target)

    marking = target / "marking"
    marking.mkdir(exist_ok=True)
    for script in [
        *MARKING.glob("*.py"),
        *MARKING.glob("*.txt"),
        Path(editions.__file__),
    ]:
        shutil.copy(script, marking)
    shutil.copy(MARKING / "README.md", target)
    wheel = library_wheel.build(marking)
    with (marking / "requirements.txt").open("a") as requirements:
        requirements.write(f"./{wheel.name}\n")


def write_zip(path: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        write(Path(scratch) / path.stem)
        shutil.make_archive(str(path.with_suffix("")), "zip", scratch)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--chapters", nargs="*", default=[], help="numbers or names"
    )
    parser.add_argument(
        "--own", nargs="*", default=[], type=Path, help="your own notebooks"
    )
    parser.add_argument(
        "--to", type=Path, default=BOOK.parent / "_build" / "course"
    )
    options = parser.parse_args()
    try:
        write(options.to, options.chapters, options.own)
    except ValueError as error:
        parser.exit(1, f"{error}\n")
    print(f"Wrote student, instructor and marking in {options.to}")
