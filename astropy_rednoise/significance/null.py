"""What noise alone does to the ordinary periodogram."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import cached_property, partial
from operator import add
from typing import TypeVar

import numpy as np

from .._blocks import Block, Runner, Stream, stack
from .._cache import digest
from .._typing import Array
from ..fitting.noise import Noise
from ..fitting.recipes import Ranking
from ..fitting.refit import PublishedRefit, Refit, refit_for
from ..series import Series
from ..spectral.band import Band
from ..spectral.periodogram import Periodogram, batch_periodogram, weighted_periodogram
from ..spectral.regression import Regression
from .draws import Draws, draws_for
from .histogram import PointwiseDistribution, add_counts, empty_counts
from .tail import MaximumDistribution, SimulatedLaw

_PILOT_DRAWS = 1000
_REMEMBERED = 8
_Value = TypeVar("_Value")


@dataclass(frozen=True, eq=False)
class _Ratios:
    """P/E of simulated series on one grid. This is what a worker is sent."""

    draws: Draws
    series: Series
    frequency: Array
    table: Array
    refit: Refit | None

    @cached_property
    def periodogram(self) -> Periodogram:
        return batch_periodogram(self.series, self.frequency)

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        # A worker builds the periodogram's columns sooner than it receives them.
        return type(self), tuple(getattr(self, field.name) for field in fields(self))

    def _tiles(
        self, y: Array, refitted: Array
    ) -> Iterator[tuple[slice, slice, Array, Array]]:
        """Yield each tile's place, its powers and their expected values."""
        coefficients = self.refit.coefficients(refitted) if self.refit else None
        for rows, columns, power in self.periodogram.tiles(y):
            expected = self.table[:, columns]
            if coefficients is not None:
                expected = np.matmul(coefficients[rows], expected, np.empty_like(power))
            yield rows, columns, power, expected

    def _refitted(self, y: Array) -> Array:
        return self.refit(y) if self.refit else np.empty((y.shape[1], 0))

    def maxima(self, block: Block) -> Array:
        """Return a row per draw: the highest standard P and E, P/E, and its refit."""
        y = self.draws(block)
        refitted, peak = self._refitted(y), np.zeros((3, block.size))
        for rows, _, power, expected in self._tiles(y, refitted):
            tops = [power.max(axis=1), expected.max(axis=1)]
            tops.append(np.divide(power, expected, out=power).max(axis=1))
            peak[:, rows] = np.maximum(peak[:, rows], np.broadcast_arrays(*tops))
        peak[:2] *= 2 / Regression.weighted(self.series).chi2(y)
        return np.column_stack([*peak, refitted])

    def counts(self, known: Array | None, span: Block) -> Array:
        counts = empty_counts(len(self.periodogram.frequency))
        for block in span.split(self.draws.block_size):
            y = self.draws(block)
            refitted = self._refitted(y) if known is None else known[block.draws]
            for _, columns, power, expected in self._tiles(y, refitted):
                add_counts(counts[columns], np.divide(power, expected, out=power))
        return counts


def _total_power(draws: Draws, periodogram: Periodogram, block: Block) -> Array:
    total = np.zeros(len(periodogram.frequency))
    for _, columns, power in periodogram.tiles(draws(block)):
        total[columns] += power.sum(axis=0)
    return total


class Null:
    """Levels and probabilities, in 'standard' power, from one set of draws.

    Every question is answered from the same seeded draws, simulated when first
    needed. Flat answers have no frequency; the others have it on the last axis.
    """

    def __init__(
        self, ranking: Ranking, band: Band, uncertainty: str, runner: Runner
    ) -> None:
        self._best, self._band, self._seed = ranking.best, band, runner.seed
        self._series = self._best.family.series
        self._draws = draws_for(ranking, uncertainty, runner)
        self._refit = None
        if uncertainty == "refit":
            self._refit = refit_for(ranking.fits, self._best, runner.seed)
        self._maxima: tuple[SimulatedLaw, MaximumDistribution] | None = None
        self._refitted: Array | None = None
        self._expected: dict[str, Array] = {}
        self._pointwise: dict[str, PointwiseDistribution] = {}

    def _alive(self, frequency: Array) -> Array:
        """Step aside from frequencies, such as 0, at which no sinusoid is left."""
        alive = weighted_periodogram(self._series, frequency).alive
        return np.where(alive, frequency, frequency + 0.1 / self._series.scales.span)

    def _expect(self, frequency: Array) -> Array:
        key, family = digest(frequency), self._best.family
        if key not in self._expected:
            if isinstance(family, Noise):
                expected = family.expected(self._best.state, frequency)
            else:  # the published simulations have no covariance in closed form
                periodogram = batch_periodogram(self._series, frequency)
                work = partial(_total_power, Draws(self._best), periodogram)
                pilot = Runner(_PILOT_DRAWS, self._seed)
                total = pilot.run(work, add, Stream.PILOT, self._draws.block_size)
                expected = total / _PILOT_DRAWS
            _remember(self._expected, key, np.maximum(expected, 1e-30))
        return self._expected[key]

    def _ratios(self, frequency: Array) -> _Ratios:
        periodogram = batch_periodogram(self._series, frequency)
        if self._refit is None:
            table = self._expect(frequency)[None].astype(np.float32)
        else:
            table = self._refit.table(frequency)
            if isinstance(self._refit, PublishedRefit):
                table *= self._expect(frequency)
        table[:, ~periodogram.alive] = 1e-20
        return _Ratios(self._draws, self._series, frequency, table, self._refit)

    def _highest(self, runner: Runner) -> tuple[SimulatedLaw, MaximumDistribution]:
        if self._maxima is None:
            ratios = self._ratios(self._band.grid())
            found = runner.run(
                ratios.maxima, stack, Stream.SIMULATE, self._draws.block_size
            )
            flat = SimulatedLaw(found[:, 0])
            if self._refit is not None:
                # Against the top of E, an error in the fit cancels as it does in P/E.
                own = self._refit.coefficients(self._refit.result_for(self._best))
                top = 2 * (own @ ratios.table).max() / self._series.chi2
                flat = SimulatedLaw(found[:, 0], found[:, 1], float(top))
            refitted = self._refit is not None
            self._maxima = flat, MaximumDistribution(found[:, 2], refitted)
            self._refitted = found[:, 3:]
        return self._maxima

    def _at_each(self, frequency: Array, runner: Runner) -> PointwiseDistribution:
        key = digest(frequency)
        if key not in self._pointwise:
            work = partial(self._ratios(frequency).counts, self._refitted)
            size = self._draws.block_size * max(1, 1000 // self._draws.block_size)
            counts = runner.run(work, add, Stream.SIMULATE, size)
            _remember(self._pointwise, key, PointwiseDistribution(counts))
        return self._pointwise[key]

    def _law(
        self, frequency: Array, scope: str, runner: Runner
    ) -> tuple[MaximumDistribution | PointwiseDistribution, Array]:
        """Return the distribution of P/E, and E as standard power."""
        pointwise = scope == "pointwise"
        frequency = self._alive(frequency)
        law = (
            self._at_each(frequency, runner) if pointwise else self._highest(runner)[1]
        )
        return law, 2 * self._expect(frequency) / self._series.chi2

    def level(
        self, probability: Array, frequency: Array | None, scope: str, runner: Runner
    ) -> Array:
        if frequency is None:
            return self._highest(runner)[0].level(probability)
        law, expected = self._law(frequency, scope, runner)
        return law.level(probability) * expected

    def probability(
        self, power: Array, frequency: Array | None, scope: str, runner: Runner
    ) -> Array:
        if frequency is None:
            return self._highest(runner)[0].probability(power)
        law, expected = self._law(frequency, scope, runner)
        return law.probability(power / expected)


def _remember(store: dict[str, _Value], key: str, value: _Value) -> None:
    store[key] = value
    if len(store) > _REMEMBERED:
        del store[next(iter(store))]
