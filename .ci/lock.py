"""Write the lock files, which pin whatever the book's requirements and the course kit's pull in.

    python .ci/lock.py [--upgrade]

It needs uv. A version that is locked already stays while it can, unless --upgrade is given.
"""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
KIT = ROOT / "book" / "_tools" / "course" / "marking"
BOOK_LOCK = ROOT / ".ci" / "lock.txt"
HEADER = "# Written by `make lock` in the book's repository. Do not edit it by hand.\n"
INTEL_MAC = "sys_platform == 'darwin' and platform_machine == 'x86_64'"
# Each is resolved apart, and from wheels alone, so that nobody needs a compiler.
SYSTEMS = [
    "sys_platform == 'linux' or sys_platform == 'win32'",
    "sys_platform == 'darwin' and platform_machine != 'x86_64'",
    INTEL_MAC,
]
SETTINGS = f"""\
[tool.uv]
environments = {json.dumps([f"python_version < '3.14' and ({system})" for system in SYSTEMS])}
required-environments = {json.dumps([INTEL_MAC])}
"""


def write(requirements: Path, lock: Path, *options: str | Path) -> None:
    lines = requirements.read_text(encoding="utf-8").splitlines(keepends=True)
    with tempfile.TemporaryDirectory() as scratch:
        wanted, found = Path(scratch, "wanted.txt"), Path(scratch, "found.txt")
        Path(scratch, "pyproject.toml").write_text(SETTINGS)
        # The old lock is only a preference here, or no pin could ever change.
        wanted.write_text("".join(line for line in lines if not line.startswith("--constraint")))
        found.write_text(lock.read_text() if lock.exists() else "")
        command: list[str | Path] = [sys.executable, "-m", "uv", "pip", "compile", "--quiet"]
        command += ["--universal", "--python-version=3.11", "--only-binary=:all:"]
        command += ["--no-header", "--no-annotate", "--system-certs", *options]
        command += [wanted, ROOT / "pyproject.toml", "--output-file", found]
        if subprocess.run(command, cwd=scratch).returncode:
            sys.exit(f"{lock.relative_to(ROOT)} is as it was.")
        lock.write_text(HEADER + found.read_text(), newline="\n")


if __name__ == "__main__":
    if sys.argv[1:] not in ([], ["--upgrade"]):
        sys.exit(__doc__)
    write(ROOT / "requirements.txt", BOOK_LOCK, *sys.argv[1:])
    # Students' work is marked with the versions that the book is tested with.
    write(
        KIT / "requirements.txt",
        KIT / "lock.txt",
        "--constraint",
        BOOK_LOCK.as_uri(),
        *sys.argv[1:],
    )
