"""Independent samples on all cores, with a progress bar and a prompt stop."""

import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import suppress
from contextvars import ContextVar
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from mgcore import checks, machine

Sample = TypeVar("Sample")
Tick = Callable[[float], None]  # see `map_samples`
BAR_LAYOUT = "{l_bar}{bar}| {elapsed}<{remaining}"

# A point of a sweep, or a frame of a figure, already has its core and its progress bar.
inside_worker: ContextVar[bool] = ContextVar("inside_worker", default=False)


def worker_count(workers: Any) -> int:
    if workers is not None:
        return machine.usable(checks.count("workers", workers, 1, 4096))
    return 1 if inside_worker.get() else machine.cores()


def workers_that_fit(workers: Any, job: str, each: float, kept: float, remedy: str) -> int:
    """The workers asked for, or as many as have room for `each` bytes beside `kept`."""
    workers = worker_count(workers)
    room = checks.memory(job, each + kept, remedy)
    return int(min(workers, 1 + room // (each + machine.THREAD_MEMORY)))


def warn(message: str, category: type[Warning]) -> None:
    """Warn, unless this is a point of a sweep: that has the message in its table."""
    if not inside_worker.get():
        checks.warn(message, category)


def _next_report(reports: SimpleQueue[BaseException | None]) -> BaseException | None:
    """Wait for a worker to end, in a way that Ctrl-C can stop.

    Waiting on a future takes locks in Python code. An interrupt there can leave one held, and
    its worker then blocks for ever. A `SimpleQueue` has no such lock.
    """
    while True:
        with suppress(Empty):  # on Windows, Ctrl-C cannot end a wait that has no timeout
            return reports.get(timeout=0.2)


def map_samples(
    task: Callable[[int, Tick], Sample], samples: int, workers: int, label: str, show: bool
) -> list[Sample]:
    """Run `task(index, tick)` for each sample, in threads: the heavy code releases the GIL.

    A task calls `tick` often, with the fraction of its work done since the last call. After
    Ctrl-C, or an error in another task, that call raises.
    """
    stop, lock = threading.Event(), threading.Lock()
    waiting = iter(range(samples))
    results: dict[int, Sample] = {}
    reports: SimpleQueue[BaseException | None] = SimpleQueue()
    bar = progress_bar(samples, label, show)

    def tick(fraction: float) -> None:
        if stop.is_set():
            raise CancelledError
        with lock:
            bar.update(min(fraction, 0.9999 * samples - bar.n))

    def work() -> None:
        for index in waiting:
            results[index] = task(index, tick)

    def work_and_report() -> None:
        try:
            work()
        except BaseException as error:
            reports.put(error)
        else:
            reports.put(None)

    pool, threads = ThreadPoolExecutor(workers), min(workers, samples)
    try:
        if threads == 1:
            work()
        else:
            for _ in range(threads):
                pool.submit(work_and_report)
            for _ in range(threads):
                if error := _next_report(reports):
                    raise error
    finally:
        stop.set()
        pool.shutdown(wait=False)
        with lock:
            bar.close()
    return [results[index] for index in range(samples)]


class _CellOutput:
    """A file that rewrites one output of a cell. What goes to stderr leaves a red box there."""

    encoding = "utf-8"

    def __init__(self) -> None:
        self.handle: Any = None

    def write(self, text: str) -> None:
        from IPython.display import display

        shown = {"text/plain": text.strip()}
        if self.handle is not None:
            self.handle.update(shown, raw=True)
        elif shown["text/plain"]:
            self.handle = display(shown, raw=True, display_id=True)


def progress_bar(total: float, label: str, show: bool) -> Any:
    """It appears after two seconds. TQDM_DISABLE=1 in the environment hides it."""
    from tqdm import tqdm

    class Bar(tqdm):
        monitor_interval = 0  # the monitor is a thread, and a browser has none to give

    show = checks.flag("progress", show) and not inside_worker.get()
    options: dict[str, Any] = {} if show else {"disable": True}
    if machine.in_notebook():
        options |= {"file": _CellOutput(), "ncols": 60, "position": 0, "mininterval": 0.3}
    return Bar(
        total=total, desc=label, delay=2, leave=False, bar_format=BAR_LAYOUT, miniters=0, **options
    )
