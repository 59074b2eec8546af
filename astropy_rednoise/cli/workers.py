"""Where the stars run: here one by one, in processes, or on a dask cluster."""

import logging
import multiprocessing
import signal
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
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
_RESUME = "With --output, the same command goes on from the finished stars."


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
                yield running.pop(future), future.result


def _processes(count: int, stack: ExitStack) -> Workers:
    context = multiprocessing.get_context("spawn")
    deaf = signal.SIGINT, signal.SIG_IGN  # Ctrl-C is for the command to answer
    pool = ProcessPoolExecutor(count, context, signal.signal, deaf)
    before = set(multiprocessing.active_children())

    @stack.callback
    def stop() -> None:
        for child in set(multiprocessing.active_children()) - before:
            child.terminate()
        pool.shutdown(cancel_futures=True)

    def finished(jobs: Iterable[Job]) -> Iterator[Job]:
        try:
            yield from _finished(pool.submit, lambda: count, jobs)
        except BrokenExecutor:
            raise WorkersLost(
                f"a process died, perhaps for lack of memory. {_RESUME}"
            ) from None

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
