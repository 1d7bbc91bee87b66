"""All that differs between platforms: cores, memory, processes, the cache and the screen.

Nothing else in the library asks what it runs on. In a browser there is one thread, no other
process, and none of the packages that the functions below import.
"""

import os
import platform
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path, PurePosixPath
from typing import Any

IN_BROWSER = sys.platform == "emscripten"
IS_ARM = platform.machine().lower() in ("arm64", "aarch64")
BROWSER_MEMORY = 1.5e9  # of a 32-bit heap that also holds Python, and never shrinks

# Where each version of Linux's control groups keeps a limit, the use, and the part of the use
# that is only cached files.
CGROUPS = {
    "": ("", "memory.max", "memory.current", "inactive_file"),
    "memory": ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
}
NO_LIMIT = 2**60
# The address space that a thread reserves, for its stack, its heap and BLAS. `ulimit` counts it.
THREAD_MEMORY = 10**8


def cores() -> int:
    if IN_BROWSER:
        return 1
    from loky import cpu_count  # respects a container's quota, as os.cpu_count does not

    return cpu_count()


def usable(workers: int) -> int:
    """How many of the workers that a caller asks for can run at once."""
    return 1 if IN_BROWSER else workers


def may_start_processes() -> bool:
    """Not in another pool's worker. One of `multiprocessing.Pool` may have no children, and
    others would wait for their idle ones before they could end."""
    if IN_BROWSER:
        return False
    from multiprocessing import parent_process

    return parent_process() is None


def processes(workers: int, tag: str = "") -> Any:
    """A shared pool of processes that can run a notebook's functions. A new `tag` renews it."""
    from loky import get_reusable_executor

    # With the default of 10 s, a worker often retires just as new work arrives, and that warns.
    return get_reusable_executor(
        workers, timeout=600, initializer=_start_worker, initargs=(os.getpid(), tag)
    )


def _start_worker(parent: int, tag: str) -> None:
    """The `tag` is here only because loky renews a pool whose arguments have changed."""
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    """A process that is killed cannot end its workers, so each one watches it."""
    import psutil

    with suppress(psutil.NoSuchProcess):
        watched = psutil.Process(parent)
        while watched.is_running() and watched.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    os._exit(1)


def one_blas_thread() -> AbstractContextManager[Any]:
    """For work that has its own core. It also keeps the rounding the same on any number."""
    if IN_BROWSER:
        return nullcontext()
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1)


def _room_in_cgroups(root: Path) -> Iterator[int]:
    """What is left in this process's control group, and in each of its parents, with a limit."""
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, own = line.split(":", 2)
            for kind in CGROUPS.keys() & controllers.split(","):
                mount, limit, use, cached = CGROUPS[kind]
                group = PurePosixPath(own.lstrip("/"))
                # A container sees its own group as the top one, whatever its name is outside.
                for folder in (root / "sys/fs/cgroup" / mount / g for g in (group, *group.parents)):
                    with suppress(OSError, ValueError):  # no such group, or a limit of "max"
                        if (most := int((folder / limit).read_text())) < NO_LIMIT:
                            room = most - int((folder / use).read_text())
                            yield max(room + _statistic(folder, cached), 0)


def _statistic(group: Path, name: str) -> int:
    try:
        return int(dict(map(str.split, (group / "memory.stat").read_text().splitlines()))[name])
    except (OSError, KeyError):
        return 0


def _room_under_ulimit() -> Iterator[int]:
    """What is left under ``ulimit -v`` and ``ulimit -d``, where the system enforces them."""
    import psutil

    if sys.platform == "linux":
        process = psutil.Process()
        used = process.memory_info()
        for kind, use in ((psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data)):
            limit, _ = process.rlimit(kind)
            if limit != psutil.RLIM_INFINITY:
                yield max(limit - use - THREAD_MEMORY, 0)


def free_memory(root: Path = Path("/")) -> float:
    """The bytes that this process may still take."""
    if IN_BROWSER:
        return BROWSER_MEMORY
    import psutil

    return min([psutil.virtual_memory().available, *_room_in_cgroups(root), *_room_under_ulimit()])


def cache_folder(name: str) -> Path | None:
    """A folder for files that can be made again. None if there is no place to write."""
    with suppress(OSError, RuntimeError):  # the second, if the user has no home
        usual = {"darwin": "~/Library/Caches", "win32": os.environ.get("LOCALAPPDATA")}
        shared = os.environ.get("XDG_CACHE_HOME") or usual.get(sys.platform) or "~/.cache"
        base = os.environ.get("NUMBA_CACHE_DIR") or shared
        folder = Path(base).expanduser() / "mgcore" / name
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        return folder
    return None


def in_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return shell is not None and (IN_BROWSER or hasattr(shell, "kernel"))
