"""How Numba compiles a kernel, and where it keeps the result."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from llvmlite.binding import get_host_cpu_features
from numba import config, extending, njit

from mgcore import machine
from mgcore.simulation import chance
from mgcore.simulation.kernels.market import source_digest

# Without Numba's runtime a kernel cannot allocate, and pays for no reference counts.
BARE: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}
# Numba notices a change only in a kernel's own file, so each state of the source has a folder.
CACHE = machine.cache_folder(source_digest())


def _features() -> set[str]:
    """What the processor that Numba compiles for can do."""
    settings: Any = config
    if settings.CPU_FEATURES is not None:
        return {name[1:] for name in settings.CPU_FEATURES.split(",") if name.startswith("+")}
    try:
        return {name for name, present in get_host_cpu_features().items() if present}
    except RuntimeError:  # LLVM cannot tell on some systems
        return set()


def kernel(function: Callable[..., Any]) -> Any:
    """Compiled on first use, and kept on disk if there is a place for it."""
    settings: Any = config
    usual, settings.CACHE_DIR = settings.CACHE_DIR, str(CACHE)
    try:
        return njit(nogil=True, cache=CACHE is not None, **BARE)(function)
    finally:
        settings.CACHE_DIR = usual


FEATURES = _features()
part: Any = njit(forceinline=True, **BARE)
for shared in chance.FUNCTIONS:
    extending.register_jitable(forceinline=True, **BARE)(shared)
