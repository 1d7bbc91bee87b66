"""Whose code is this? Installed packages go by their version, and mgcore by its source."""

from __future__ import annotations

import hashlib
import json
import sys
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

STANDARD_LIBRARY = Path(json.__file__).parents[1]


def digest(description: Any) -> str:
    return hashlib.sha256(json.dumps(description, sort_keys=True).encode()).hexdigest()


def library_digest() -> str:
    """Changes whenever the source of mgcore does, however that is installed."""
    root = Path(__file__).parents[1]
    paths = (path for path in root.rglob("*.py") if path.parent != root / "data")
    return digest({p.relative_to(root).as_posix(): p.read_text("utf-8") for p in paths})[:16]


LOADED_LIBRARY = library_digest()


@cache
def _installed_version(name: str) -> str:
    from importlib import metadata

    with suppress(metadata.PackageNotFoundError):
        return metadata.version(name)
    return " ".join(sorted(set(map(metadata.version, metadata.packages_distributions()[name]))))


def package(module: Any) -> str | None:
    """The name and version of the package with a module of this name. None for the user's own."""
    name = module.partition(".")[0] if isinstance(module, str) else "__main__"
    if name == "mgcore":
        return f"mgcore {LOADED_LIBRARY}"
    try:
        spec = None if name in ("__main__", "__mp_main__") else find_spec(name)
    except (ValueError, ImportError):
        return None
    if spec is None:
        return None
    place = Path(spec.origin or next(iter(spec.submodule_search_locations or ()), ""))
    if {"site-packages", "dist-packages"} & set(place.parts):
        version = getattr(sys.modules.get(name), "__version__", None)  # the one that is running
        with suppress(KeyError):  # a loose file has none, and counts as the user's
            return f"{name} {version or _installed_version(name)}"
    elif name in sys.stdlib_module_names and (
        place.suffix != ".py" or place.is_relative_to(STANDARD_LIBRARY)
    ):
        return name.lstrip("_")  # with no version, so that every Python finds the same points
    return None


def installed_name(value: Any) -> list[str] | None:
    """The package and the name, for a function or a class that an installed module exports."""
    name = getattr(value, "__qualname__", None) or getattr(value, "__name__", None)
    if not isinstance(name, str):
        return None
    # NumPy's and SciPy's ufuncs name no module, and neither does `random.random`.
    owner = type(getattr(value, "__self__", None)).__module__
    for module in (getattr(value, "__module__", None), owner, "numpy", "scipy.special"):
        namespace = getattr(sys.modules.get(module or ""), "__dict__", {})
        if namespace.get(name.rpartition(".")[2]) is value and (home := package(module)):
            # Python moves things between its private modules from one version to the next.
            return [home, f"{module}.{name}" if " " in home else name]
    return None
