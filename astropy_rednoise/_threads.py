"""Threads: one per core, each running single-threaded BLAS.

Most of the work between matrix products is element-wise, which BLAS threads
would leave to one core. Fixing BLAS at one thread also makes results
independent of the number of cores.
"""

import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_MOST_THREADS = 8


class _State:
    lock = threading.Lock()
    local = threading.local()
    users = 0
    threads = 1
    limiter: Any = None


@cache
def _blas() -> Any:
    import scipy.linalg  # noqa: F401  # loads scipy's own copy of BLAS
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


def _threads_allowed() -> int:
    """Return the number of threads that BLAS would use.

    It has weighed the cores and OMP_NUM_THREADS already. But threadpoolctl cannot see
    every BLAS, such as Apple's Accelerate, and then they are weighed here.
    """
    if counts := [library["num_threads"] for library in _blas().info()]:
        return min(counts)
    asked = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    if asked.isdecimal() and int(asked) > 0:
        return int(asked)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def single_blas() -> Iterator[None]:
    """Hold BLAS at one thread. Safe to nest and to enter from several threads."""
    with _State.lock:
        if _State.users == 0:
            _State.threads = min(_threads_allowed(), _MOST_THREADS)
            _State.limiter = _blas().limit(limits=1)
        _State.users += 1
    try:
        yield
    finally:
        with _State.lock:
            _State.users -= 1
            if _State.users == 0:
                _State.limiter.restore_original_limits()


def as_worker(function: Callable[[_Item], _Result], item: _Item) -> _Result:
    """Run on one thread alone, since other workers have the other cores."""
    was_busy, _State.local.busy = getattr(_State.local, "busy", False), True
    try:
        with single_blas():
            return function(item)
    finally:
        _State.local.busy = was_busy


def _submit(
    executor: Executor,
    function: Callable[[_Item], _Result],
    items: list[_Item],
    ahead: int,
) -> Iterator[_Result]:
    pending: deque[Future[_Result]] = deque()
    try:
        for item in items:
            pending.append(executor.submit(as_worker, function, item))
            if len(pending) > ahead:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


def parallel_map(
    function: Callable[[_Item], _Result],
    items: Iterable[_Item],
    executor: Executor | None = None,
) -> Generator[_Result, None, None]:
    """Yield ``function(item)`` in order, from ``executor`` or from our own threads."""
    jobs = list(items)
    # BLAS is held only while a job runs: a generator may never be finished.
    with single_blas():
        threads = min(_State.threads, len(jobs))
    if executor is not None:
        yield from _submit(executor, function, jobs, len(jobs))
    elif threads <= 1 or getattr(_State.local, "busy", False):
        yield from map(single_blas()(function), jobs)
    else:
        with ThreadPoolExecutor(threads) as pool:
            yield from _submit(pool, function, jobs, 2 * threads)
