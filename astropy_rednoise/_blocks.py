"""Random draws in seeded blocks, run on threads or on an executor."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass
from enum import IntEnum
from functools import partial, reduce
from typing import TypeVar

import numpy as np

from ._progress import progress_bar
from ._threads import parallel_map
from ._typing import Array

_Result = TypeVar("_Result")
_BLOCK_VALUES = 1_000_000
# An executor is sent the tables with every task, so it gets few tasks.
_MAX_TASKS = 32


class Stream(IntEnum):
    """Uses of one seed, each with independent random numbers."""

    SIMULATE = 0
    RESAMPLE = 1
    POSTERIOR = 2
    PILOT = 3
    INJECT = 4
    CLIMB = 5
    CHOOSE_STEP = 6


def generator(seed: int, stream: Stream, index: int = 0) -> np.random.Generator:
    """Return the random numbers of one block of one stream."""
    sequence = np.random.SeedSequence(seed, spawn_key=(int(stream), index))
    return np.random.default_rng(sequence)


@dataclass(frozen=True)
class Block:
    """Draws ``start`` to ``start + size``, and where their random numbers come from."""

    seed: int
    stream: Stream
    start: int
    size: int

    @property
    def draws(self) -> slice:
        return slice(self.start, self.start + self.size)

    def rng(self) -> np.random.Generator:
        return generator(self.seed, self.stream, self.start)

    def split(self, size: int) -> list["Block"]:
        """Cut into blocks of ``size`` draws."""
        return [
            Block(
                self.seed, self.stream, self.start + part.start, part.stop - part.start
            )
            for part in chunks(self.size, size)
        ]


def _run_task(
    work: Callable[[Block], _Result],
    merge: Callable[[Iterable[_Result]], _Result],
    blocks: list[Block],
) -> _Result:
    return merge(map(work, blocks))


def stack(parts: Iterable[Array]) -> Array:
    """Merge per-draw results."""
    return np.concatenate(list(parts))


def total(parts: Iterable[Array]) -> Array:
    """Merge sums, one at a time."""
    return reduce(np.add, parts)


@dataclass(frozen=True)
class Runner:
    """How many draws to make, from which seed, and where."""

    n_draws: int
    seed: int
    executor: Executor | None = None
    progress: bool | None = False

    def run(
        self,
        work: Callable[[Block], _Result],
        merge: Callable[[Iterable[_Result]], _Result],
        stream: Stream,
        size: int,
    ) -> _Result:
        """Merge ``work(block)`` over blocks of ``size`` draws, in order."""
        blocks = Block(self.seed, stream, 0, self.n_draws).split(size)
        # Our own threads take few blocks at a time, to stop soon on Ctrl-C.
        step = -(-len(blocks) // _MAX_TASKS) if self.executor else 1
        tasks = [blocks[i : i + step] for i in range(0, len(blocks), step)]
        results = parallel_map(partial(_run_task, work, merge), tasks, self.executor)
        with closing(results):
            return merge(self._with_bar(results, tasks, stream))

    def _with_bar(
        self, results: Iterator[_Result], tasks: list[list[Block]], stream: Stream
    ) -> Iterator[_Result]:
        title = stream.name.lower()
        with progress_bar(self.progress, title, "draw", self.n_draws) as advance:
            for result, task in zip(results, tasks, strict=True):
                advance(sum(block.size for block in task))
                yield result


def block_size(n_points: int) -> int:
    """Return the draws per block. It must not depend on the workers."""
    return int(np.clip(_BLOCK_VALUES // n_points, 4, 500))


def chunks(count: int, size: float) -> list[slice]:
    """Cut ``range(count)`` into slices of about ``size``, at least one long."""
    step = max(1, int(size))
    return [slice(i, min(i + step, count)) for i in range(0, count, step)]
