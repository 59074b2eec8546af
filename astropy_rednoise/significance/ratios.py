"""Periodograms of simulated series, each over its own expected power."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from .._blocks import Block
from .._cache import digest, shared
from .._typing import Array
from ..fitting.refit import Refit
from ..series import Series
from ..spectral.band import Band
from ..spectral.multiterm import MultitermPeriodogram, Terms
from ..spectral.periodogram import Periodogram, batch_periodogram
from ..spectral.regression import Regression
from .draws import NoiseSimulator
from .histogram import add_counts, empty_counts


def periodogram_of(
    series: Series, frequency: Array, terms: Terms | None, band: Band | None
) -> Periodogram:
    if terms is None:
        return batch_periodogram(series, frequency)
    key = terms, series.sampling_key, digest(frequency), terms.fast and band
    absolute = not terms.by_trace and series.psd_unit / series.scale**2
    return shared(
        (*key, absolute), lambda: MultitermPeriodogram(series, terms, frequency, band)
    )


@dataclass(frozen=True, eq=False)
class PowerRatios:
    """P/E of simulated series on one grid. This is what a worker is sent."""

    draws: NoiseSimulator
    series: Series
    frequency: Array
    table: Array
    refit: Refit | None
    #: Another periodogram than the plain one, and the band on which it is normalized.
    terms: Terms | None = None
    band: Band | None = None

    @cached_property
    def periodogram(self) -> Periodogram:
        return periodogram_of(self.series, self.frequency, self.terms, self.band)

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
        return self.measure(self.draws(block))

    def measure(self, y: Array) -> Array:
        """Return a row per series: the highest standard P and E, P/E, and its refit."""
        refitted, peak = self._refitted(y), np.zeros((3, y.shape[1]))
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
