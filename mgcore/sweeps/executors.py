"""Run tasks here, on local processes or on the user's executor, with the caller's own code.

A worker imports modules for itself, so it may hold older or newer code than the caller does.
Before a task runs there, the worker compares the identity of all that it uses.
"""

import os
import uuid
from collections.abc import Callable, Generator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice
from queue import Empty, SimpleQueue
from types import SimpleNamespace
from typing import Any

from mgcore import checks, machine, version
from mgcore.identity import identify, identify_each

# A call, and the values whose code it runs.
Job = tuple[Callable[[], Any], Sequence[Any]]
Outcomes = Generator[tuple[int, Any], None, None]

OTHER_CODE = (
    "The workers hold other code or data than this process, so {}. A module may have been "
    "edited, or changed after its import: reload it, and restart any workers of your own."
)
_IMPORTED = uuid.uuid4().hex
_compared: set[tuple[str, str]] = set()  # once in a run, since a task may fill a cache


def _process() -> tuple[str, int]:
    return _IMPORTED, os.getpid()


@dataclass(frozen=True)
class _Task:
    call: Callable[[], Any]
    uses: list[tuple[Any, str]]
    insist: bool
    run: str
    caller: tuple[str, int]
    library: str

    def perform(self) -> tuple[bool, Any]:
        """Whether this process has the caller's code, and the result."""
        same = self.caller == _process() or (
            self.library == version.LOADED_LIBRARY and all(self._has(*pair) for pair in self.uses)
        )
        return same, self.call() if same or not self.insist else None

    def _has(self, value: Any, digest: str) -> bool:
        if (self.run, digest) not in _compared and identify(value).digest == digest:
            _compared.add((self.run, digest))
        return (self.run, digest) in _compared


def _outcome(future: Any) -> Any:
    if future.cancelled():
        return CancelledError("the executor cancelled it, or was closed")
    try:
        return future.exception() or future.result()
    except Exception as error:  # Dask fetches a result only now
        return error


def _submitted(tasks: Mapping[int, _Task], executor: Any) -> Outcomes:
    """What each task returned, or the exception that stopped it, as they finish."""
    waiting = {}
    done: SimpleQueue[Any] = SimpleQueue()  # as_completed can miss a cancellation, and then hangs
    try:
        for index, task in tasks.items():
            try:
                future = executor.submit(task.perform)
                future.add_done_callback(done.put)
                waiting[future] = index
            except Exception as error:  # it is closed or broken
                yield index, error
        while waiting:
            try:
                ready = [done.get(timeout=1)]
            except Empty:  # a Dask client that has closed calls nobody back
                ready = [future for future in waiting if future.done()]
            for future in ready:
                if future in waiting:
                    index = waiting.pop(future)
                    yield index, _outcome(future)
    finally:
        for future in waiting:
            with suppress(Exception):
                future.cancel()


def _on_processes(tasks: dict[int, _Task], workers: int, tag: str) -> Outcomes:
    alone, renewed = 0, False
    while tasks:
        batch = dict(islice(tasks.items(), 1)) if alone else dict(tasks)
        pool = machine.processes(workers, tag)
        broken = stale = False
        try:
            for index, outcome in _submitted(batch, pool):
                if isinstance(outcome, BrokenExecutor) and not alone:
                    broken = True
                elif outcome == (False, None) and not renewed:
                    stale = True
                else:
                    del tasks[index]
                    yield index, outcome
        except BaseException:
            pool.shutdown(wait=False, kill_workers=True)
            raise
        # A worker that dies takes the pool with it. The tasks that were running are the first
        # of those left, and running them one at a time shows whose fault it was.
        alone = workers if broken else max(alone - 1, 0)
        if stale:
            pool.shutdown()
            renewed = True


def _on_executor(tasks: dict[int, _Task], executor: Any, workers: int) -> Outcomes:
    # Our own processes can stand in for a pool, unless it prepares its workers in some way.
    replaceable = getattr(executor, "_initializer", None) is None and machine.may_start_processes()
    left = []
    for index, outcome in _submitted(tasks, executor):
        if isinstance(outcome, BrokenProcessPool) and replaceable:
            left.append(index)
        else:
            yield index, outcome
    if left:
        message = f"The executor is broken, so its last {len(left)} points run on new processes."
        checks.warn(message)
        workers = min(workers, getattr(executor, "_max_workers", workers))
        yield from _on_processes({i: tasks[i] for i in sorted(left)}, workers, uuid.uuid4().hex)


def resolve(executor: Any) -> Any:
    """Dask's own executor can lose a cancelled task for ever, so its client is used instead."""
    client = getattr(executor, "_client", executor)
    if hasattr(client, "get_executor"):
        options = getattr(executor, "_kwargs", {}) | {"pure": False}
        return SimpleNamespace(submit=partial(client.submit, **options))
    if executor is not None and not hasattr(executor, "submit"):
        raise TypeError(f"executor must be an executor or a Dask client, got {executor!r}")
    return executor


def run(
    jobs: Mapping[int, Job], workers: int, executor: Any = None, insist: bool = True
) -> Outcomes:
    """Each job's key with its result, or with the exception that stopped it on a worker.

    If the workers hold other code, the job runs here instead. Without `insist` the user's
    executor runs it all the same. Both warn.
    """
    if executor is None and (workers == 1 or not machine.may_start_processes()):
        yield from ((index, call()) for index, (call, _) in jobs.items())
        return
    known = identify_each((value for _, uses in jobs.values() for value in uses))
    insist = insist or executor is None
    token = uuid.uuid4().hex
    shared = insist, token, _process(), version.LOADED_LIBRARY
    tasks = {
        index: _Task(call, [(value, known[id(value)].digest) for value in uses], *shared)
        for index, (call, uses) in jobs.items()
    }
    if executor is None:
        # What cannot be compared may be out of date in workers that have run before.
        tag = token if any(identity.unseen for identity in known.values()) else ""
        outcomes = _on_processes(tasks, workers, tag)
    else:
        outcomes = _on_executor(tasks, executor, workers)
    warned = False
    with closing(outcomes):
        for index, outcome in outcomes:
            same, result = (True, outcome) if isinstance(outcome, BaseException) else outcome
            if not (same or warned):
                consequence = "the work is done here" if insist else "their results may differ"
                checks.warn(OTHER_CODE.format(consequence))
                warned = True
            if insist and not same:
                call, _ = jobs[index]
                result = call()
            yield index, result
