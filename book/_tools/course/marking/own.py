"""Make assignments of notebooks of your own.

Usage: python own.py homework.ipynb

Write each exercise as a question, followed by one code cell that solves it and ends with
`answer(value, tolerance, explanation)`, from mgcore.exercises. Run the notebook, and save it.
The copy for the class, in the kit's folder `student`, has blanks, no keys and no outputs.

To have the class write a function, put one more code cell just before the solution. Begin it with
the line `# Starter for exercise 1`. It holds the unfinished function and your examples, and ends by
setting `my_answer` from that function: to None while the function is unfinished.
"""

from __future__ import annotations

import sys
from pathlib import Path

from editions import add_own, check_own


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
    check_own(paths, [*chapters, "report.ipynb"])
    for path in paths:
        print(
            f"Send the class {add_own(path, kit)}, and mark it as the assignment {path.stem}"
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
