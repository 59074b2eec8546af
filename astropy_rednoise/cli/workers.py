"""Where the stars run: here one by one, or on a dask cluster."""

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from functools import partial
from typing import Any

from .._threads import as_worker
from .console import explain, wrong_usage

#: A number, and a call with no arguments.
Job = tuple[int, Callable[[], Any]]


def connect(jobs: int, scheduler: str | None, stack: ExitStack) -> Any:
    """Return a dask client, or None to run here."""
    if scheduler is None and jobs == 1:
        return None
    try:
        from distributed import Client, LocalCluster
    except ImportError:
        wrong_usage("--jobs and --scheduler need dask: pip install 'dask[distributed]'")
    try:
        if scheduler is not None:
            return stack.enter_context(Client(scheduler, timeout=10))
        cluster = LocalCluster(
            n_workers=jobs,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
        )
        return stack.enter_context(Client(stack.enter_context(cluster)))
    except (OSError, RuntimeError, ValueError) as error:
        flag = f"--scheduler {scheduler}" if scheduler else "--jobs"
        wrong_usage(f"{flag} gives no dask cluster: {explain(error)}")


def _call(job: Callable[[], Any]) -> Any:
    return job()


def finished(jobs: Iterable[Job], client: Any) -> Iterator[Job]:
    """Yield each job as it ends, with a call that returns its result or raises."""
    if client is None:
        yield from jobs
        return
    from distributed import as_completed

    running, numbers = as_completed(), {}
    # Only a few stars wait at a time, so that memory does not grow with the survey.
    for number, job in jobs:
        future = client.submit(partial(as_worker, _call, job), pure=False)
        numbers[future.key] = number
        running.add(future)
        while len(numbers) > 4 + 4 * sum(client.nthreads().values()):
            future = next(running)
            yield numbers.pop(future.key), future.result
    for future in running:
        yield numbers.pop(future.key), future.result
