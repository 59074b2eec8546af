"""Rare maxima, by subset simulation (Au & Beck 2001, Prob. Eng. Mech. 16, 263).

The series with the highest maxima start Markov chains that may not fall below a
floor. The highest that these reach start the next round, whose floor is rarer by
a known share. No shape of the tail is assumed.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._blocks import Block, Runner, Stream, chunks, generator
from .._progress import progress_bar
from .._threads import parallel_map
from .._typing import Array
from .draws import NoiseSimulator

_CHAINS, _ROUNDS, _STEPS = 200, 3, 12
# The share of new noise in a step starts here, and is steered so that a third of
# the steps are taken. Small ones are often taken; large ones explore.
_FIRST_BOLDNESS, _TAKEN = 0.4, 1 / 3
# With fewer draws the chains would cost far more than those; with more points, too
# much memory.
_MIN_DRAWS, _MAX_POINTS = 5000, 50_000


def can_climb(draws: NoiseSimulator, n_points: int, n_draws: int) -> bool:
    """Tell whether chains may follow these draws."""
    return draws.gaussian and n_draws >= _MIN_DRAWS and n_points <= _MAX_POINTS


@dataclass(frozen=True)
class HighestDraws:
    """Which draws had the highest values, and the next value below those."""

    index: Array
    value: Array
    floor: float

    @classmethod
    def among(cls, values: Array) -> "HighestDraws":
        order = np.argsort(-values, kind="stable")
        index = np.sort(order[:_CHAINS])
        return cls(index, values[index], float(values[order[_CHAINS]]))

    def series(self, draws: NoiseSimulator, runner: Runner) -> Array:
        """Simulate those draws again, which spares keeping them."""
        size = draws.block_size
        blocks = Block(runner.seed, Stream.SIMULATE, 0, runner.n_draws).split(size)

        def pick(number: int) -> Array:
            columns = self.index[self.index // size == number] % size
            return draws(blocks[number])[:, columns]

        return np.hstack(list(parallel_map(pick, np.unique(self.index // size))))


def climb(
    start: HighestDraws,
    draws: NoiseSimulator,
    measure: Callable[[Array], Array],
    runner: Runner,
) -> tuple[Array, Array]:
    """Return falling probabilities, and the values of ``measure`` that have them."""
    parts = chunks(_CHAINS, min(draws.block_size, _CHAINS // 2))
    rng = generator(runner.seed, Stream.CHOOSE_STEP)

    def propose(y: Array, step: int, boldness: float) -> tuple[Array, Array]:
        bold = np.minimum(boldness * np.exp(rng.uniform(-0.5, 0.5, _CHAINS)), 0.95)

        def work(part: slice) -> tuple[Array, Array]:
            first, size = step * _CHAINS + part.start, part.stop - part.start
            fresh = draws(Block(runner.seed, Stream.CLIMB, first, size))
            # This mixture leaves a Gaussian as it is (Cotter et al. 2013, Stat.
            # Science 28, 424), so only the floor can refuse a step.
            trial = y[:, part] * np.sqrt(1 - bold[part] ** 2) + fresh * bold[part]
            return trial, measure(trial)

        trials, values = zip(*parallel_map(work, parts), strict=True)
        return np.hstack(trials), np.concatenate(values)

    y, value, floor = start.series(draws, runner), start.value, start.floor
    share, boldness, knots = _CHAINS / runner.n_draws, _FIRST_BOLDNESS, []
    with progress_bar(runner.progress, "tail", "step", _ROUNDS * _STEPS) as advance:
        for done in range(_ROUNDS):
            seen, best, best_value = [value], y, value
            for step in range(done * _STEPS, (done + 1) * _STEPS):
                trial, found = propose(y, step, boldness)
                taken = found > floor
                boldness *= np.exp(taken.mean() - _TAKEN)
                y, value = np.where(taken, trial, y), np.where(taken, found, value)
                seen.append(value)
                best_value = np.r_[best_value, value]
                keep = np.argsort(-best_value, kind="stable")[:_CHAINS]
                best, best_value = np.hstack([best, y])[:, keep], best_value[keep]
                advance(1)
            ranked = np.sort(np.concatenate(seen))[::-1]
            # Chains repeat values, so only well-spaced ranks are read.
            ranks = [3 * _CHAINS, _CHAINS]
            ranks += [_CHAINS // 3, _CHAINS // 9] * (done == _ROUNDS - 1)
            knots += [(share * rank / len(ranked), ranked[rank]) for rank in ranks]
            y, value, floor = best, best_value, ranked[_CHAINS]
            share *= _CHAINS / len(ranked)
    probability, level = np.transpose(knots)
    return probability, level
