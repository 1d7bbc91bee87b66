"""The versions of the library, of its results and of its source. Stored points record them."""

import hashlib
from collections.abc import Iterable
from pathlib import Path

VERSION = "0.5.0"

# Raise a method's number whenever its results change by more than its stated accuracy. Stored
# points are reused for as long as it stands. test_results_versions.py notices a change.
RESULTS = {
    "solve": 1,
    "selected_state": 1,
    "effective_dynamics": 1,
    "simulate": 1,
    "ground_state": 1,
}
# The version of `settled`. Only the points that can have a head start record it, so it spares
# all others: those of `simulate` with a bias or a start, and those of the user's own methods.
VERDICT = 2


def source_digest(paths: Iterable[Path]) -> str:
    """A digest of the modules among these files. Editors leave others, such as ``.#game.py``."""
    modules = sorted(
        (path for path in paths if path.stem.isidentifier() and path.is_file()), key=Path.as_posix
    )
    texts = (path.read_bytes().replace(b"\r\n", b"\n") for path in modules)
    return hashlib.sha256(b"\0".join(texts)).hexdigest()[:16]


def library_digest() -> str:
    """Changes whenever the source of mgcore does, however that is installed."""
    root = Path(__file__).parent
    return source_digest(path for path in root.rglob("*.py") if path.parent != root / "data")


LOADED_LIBRARY = library_digest()
