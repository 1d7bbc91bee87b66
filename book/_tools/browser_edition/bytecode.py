"""Bytecode for the browser's Python, which would otherwise compile its packages at each start."""

from __future__ import annotations

import importlib.util
import logging
import os
import shutil
import subprocess
from pathlib import Path

from book._tools.browser_edition.runtime import sha256

COMPILER = Path(__file__).with_name("static") / "compile.mjs"
WARM_UP = Path(__file__).with_name("warm_up.py")


def _node() -> str | None:
    """Playwright carries one."""
    spec = importlib.util.find_spec("playwright")
    own = spec and shutil.which(
        "node", path=Path(str(spec.origin)).with_name("driver")
    )
    return own or shutil.which("node")


def archive(cache: Path, wheels: list[Path]) -> Path | None:
    """A zip file, kept in the cache. None, with a message, if this machine cannot make it."""
    inputs = [COMPILER, WARM_UP, cache / "python_stdlib.zip", *wheels]
    digest = sha256("".join(sha256(path.read_bytes()) for path in inputs).encode())
    target = cache / f"bytecode-{digest[:12]}.zip"
    if target.exists():
        return target
    draft = target.with_suffix(f".{os.getpid()}")
    command: list[str | Path] = [
        _node() or "node",
        COMPILER,
        cache,
        WARM_UP,
        draft,
        *wheels,
    ]
    try:
        subprocess.run(command, capture_output=True, check=True, timeout=900)
    except (OSError, subprocess.SubprocessError) as error:
        said = (getattr(error, "stderr", None) or b"").decode(errors="replace")
        logging.getLogger(__name__).warning(
            "The browser edition has no bytecode, and will start more slowly: %s",
            said[-1000:] or error,
        )
        return None
    return draft.replace(target)
