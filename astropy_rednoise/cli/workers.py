"""Where the stars run: here one by one, in processes, or on a dask cluster."""

import logging
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    Future,
    ProcessPoolExecutor,
    wait,
)
from contextlib import ExitStack, suppress
from functools import partial
from operator import call
from typing import TYPE_CHECKING

from .._threads import as_worker
from .console import explain, wrong_usage
from .star import Outcome

if TYPE_CHECKING:
    from distributed import Client

#: A number, and a call with no arguments.
Job = tuple[int, Callable[[], Outcome]]
#: Yields each job as it ends, with a call that returns its result or raises.
Workers = Callable[[Iterable[Job]], Iterator[Job]]

PATIENCE = 30.0  # seconds for which a cluster may have no worker
_RESUME = (
    "With --output or --summary, the same command goes on from the finished stars."
)


class WorkersLost(Exception):
    """Nothing is left to run the stars on."""


def _finished(
    submit: Callable[[Callable[[], Outcome]], "Future[Outcome]"],
    capacity: Callable[[], int],
    jobs: Iterable[Job],
) -> Iterator[Job]:
    running: dict[Future[Outcome], int] = {}
    waiting, room = iter(jobs), 1
    while True:
        # Only a few stars wait at a time, so that memory does not grow with the survey.
        while len(running) < 2 + 2 * room and (job := next(waiting, None)):
            running[submit(partial(as_worker, call, job[1]))] = job[0]
        if not running:
            return
        time.sleep(0.02)
        done = [future for future in running if future.done()]
        for future in done:
            if not future.cancelled() and future.exception() is None:
                yield running.pop(future), future.result
        room = capacity()  # a lost cluster fails its stars, and that is not their fault
        for future in done:
            if future in running:
                yield running.pop(future), partial(_named_if_dead, future)


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the command to answer

    def follow_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()


def _named_if_dead(future: "Future[Outcome]") -> Outcome:
    error = future.exception()
    if isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker":
        raise ValueError("Its worker died, perhaps for lack of memory.")
    return future.result()


def _processes(count: int, stack: ExitStack) -> Workers:
    """Give each process a pool of its own, so that its death costs no other star."""
    context = multiprocessing.get_context("spawn")
    before = set(multiprocessing.active_children())
    pools = [ProcessPoolExecutor(1, context, _start_worker) for _ in range(count)]

    @stack.callback
    def stop() -> None:
        for child in set(multiprocessing.active_children()) - before:
            child.terminate()
        for pool in pools:
            pool.shutdown(cancel_futures=True)

    def submit(place: int, work: Callable[[], Outcome]) -> "Future[Outcome]":
        try:
            return pools[place].submit(as_worker, call, work)
        except BrokenExecutor:
            pools[place].shutdown()
            pools[place] = ProcessPoolExecutor(1, context, _start_worker)
            return pools[place].submit(as_worker, call, work)

    def finished(jobs: Iterable[Job]) -> Iterator[Job]:
        running: dict[Future[Outcome], tuple[int, int]] = {}
        waiting, idle = iter(jobs), list(range(count))
        while True:
            while idle and (job := next(waiting, None)):
                running[submit(idle[-1], job[1])] = job[0], idle[-1]
                idle.pop()
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                number, place = running.pop(future)
                idle.append(place)
                yield number, partial(_named_if_dead, future)

    return finished


def _capacity(client: "Client", address: str) -> int:
    """Return the cluster's threads, waiting a while if it has none."""
    deadline = time.monotonic() + PATIENCE
    while time.monotonic() < deadline:
        try:
            threads = client.sync(client.scheduler.ncores, callback_timeout=PATIENCE)
        except Exception:  # dask has many ways to say it
            raise WorkersLost(
                f"the scheduler at {address} was lost. {_RESUME}"
            ) from None
        if threads:
            return sum(threads.values())
        time.sleep(0.1)
    raise WorkersLost(
        f"the scheduler at {address} has had no worker for {PATIENCE:g} s. Start one "
        f"with: dask worker {address}. {_RESUME}"
    )


def _cluster(address: str, stack: ExitStack) -> Workers:
    try:
        from distributed import Client
    except ImportError:
        wrong_usage("--scheduler needs dask: pip install 'dask[distributed]'")
    logger = logging.getLogger("distributed")
    stack.callback(logger.setLevel, logger.level)
    logger.setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=10)
    except (OSError, RuntimeError, ValueError) as error:
        wrong_usage(f"--scheduler {address} gives no dask cluster: {explain(error)}")

    @stack.callback
    def close() -> None:
        with suppress(OSError):
            client.close(timeout=5)

    capacity = partial(_capacity, client, address)

    def submit(job: Callable[[], Outcome]) -> "Future[Outcome]":
        capacity()
        return client.submit(job, pure=False)

    return partial(_finished, submit, capacity)


def workers(jobs: int, scheduler: str | None, stack: ExitStack) -> Workers:
    if scheduler is not None:
        return _cluster(scheduler, stack)
    return _processes(jobs, stack) if jobs > 1 else iter
