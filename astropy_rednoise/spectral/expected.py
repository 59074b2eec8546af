"""The periodogram that a covariance is expected to give at the real times."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from .._cache import digest, shared
from .._threads import parallel_map
from .._typing import Array
from ..series import Series
from .covariance import Covariance, is_long
from .fourier import FourierSum, PairSum
from .periodogram import weighted_periodogram
from .regression import sinusoids

_MAX_GRID = 2**21
_EXPLICIT = 8  # cycles per span below which sinusoids are projected one by one
_LOPSIDED = 48  # the most frequencies that get a window of their own


class _DenseExpectation:
    """E = (a C a + b C b) / 2, exactly, from the matrix."""

    def __init__(self, series: Series, frequency: Array) -> None:
        self._periodogram = weighted_periodogram(series, frequency)
        self._pairs = PairSum(series.t, frequency, 1e-10)
        self.nbytes = self._pairs.nbytes
        regression = self._periodogram.regression
        self._weights = series.weights**2
        self._basis = regression.factor.whiten_transposed(regression.basis)

    def __call__(self, covariance: Covariance) -> Array:
        periodogram, weights, basis = self._periodogram, self._weights, self._basis
        matrix = covariance.matrix()
        delicate = [
            np.sum(columns * (matrix @ columns), axis=0).reshape(2, -1).sum(axis=0)
            for (columns,) in periodogram.exact.factors
        ]
        if len(periodogram.delicate) == len(periodogram.frequency):
            return np.maximum(np.concatenate([np.zeros(0), *delicate]), 0)
        # Weight both sides and project out the design, as a low-rank update.
        pulled = matrix @ basis
        pulled = weights[:, None] * pulled - 0.5 * basis @ (basis.T @ pulled)
        matrix *= weights
        matrix *= weights[:, None]
        matrix -= np.hstack([pulled, basis]) @ np.hstack([basis, pulled]).T
        total, twist = self._pairs(matrix)
        expected = periodogram.even * total + (periodogram.odd * twist).real
        expected[periodogram.delicate] = np.concatenate([np.zeros(0), *delicate])
        return np.maximum(expected, 0)


class _LongExpectation:
    """E as the spectrum convolved with the window, with no matrix.

    The design and the difference between cosine and sine matter only for the
    slowest waves, which therefore go through the periodogram itself, and at a
    few lopsided frequencies such as Nyquist's, which get a window of their own.
    """

    def __init__(self, series: Series, frequency: Array) -> None:
        t, span = series.t, series.scales.span
        self._weights = series.weights**2 / len(t)
        periodogram = weighted_periodogram(series, frequency)
        self._alive, regression = periodogram.alive, periodogram.regression
        self._step = step = 0.4 / span
        self._split = int(_EXPLICIT / 0.4)
        fine = np.geomspace(0.005, 2.5, 20)[:-1]
        edges = step * np.r_[0, fine, np.arange(2.5, self._split)]
        self._slow, self._widths = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
        self._response = np.array(
            [periodogram(sinusoids(t, wave[None])).sum(axis=0) for wave in self._slow],
            dtype=np.float32,
        )

        # The window repeats at the sampling rate; beyond a few repeats it is flat.
        top = int(frequency.max() / step) + 1
        reach = int(max(1.5 / series.scales.resolution, 1.5 * frequency.max()) / step)
        self._reach = min(reach, max(_MAX_GRID - top, top)) + self._split
        self._size = fft.next_fast_len(2 * (self._reach + top) + 2, real=True)
        offsets = step * np.arange(self._size // 2 + 1)
        window = FourierSum(t, offsets, 1e-9)(self._weights[None])[0]
        self._lags = fft.irfft(np.abs(window) ** 2, self._size)[: len(offsets)]
        self._lags[1:] *= 2
        self._lags = self._lags[: int(0.41 * self._size)] * len(t) / 2
        lag = np.arange(len(self._lags)) / (step * self._size)
        self._to_frequency = FourierSum(frequency, lag, 1e-12)

        lopsided = np.abs(periodogram.odd) / np.maximum(periodogram.even, 1e-300)
        lopsided[periodogram.delicate] = self._alive[periodogram.delicate]
        lopsided[frequency * span < 3] += 0.5  # where the design takes its share
        worst = np.argsort(-lopsided)[:_LOPSIDED]
        self._lopsided = worst[lopsided[worst] > 0.1]
        self._grid = step * np.arange(self._split, self._reach)
        self._windows = np.empty((len(self._lopsided), len(self._grid)), np.float32)
        transform = FourierSum(t, self._grid, 1e-7)
        for row, index in zip(self._windows, self._lopsided, strict=True):
            columns = regression.weigh(regression.directions(frequency[[index]]))
            row[:] = np.sum(np.abs(transform(columns.T)) ** 2, axis=0)
        self.nbytes = self._response.nbytes + self._windows.nbytes + 16 * self._size

    def __call__(self, covariance: Covariance) -> Array:
        white = 0.0 if covariance.white is None else self._weights @ covariance.white
        expected = np.zeros(len(self._alive))
        for process in covariance.processes:
            slow = process.density(self._slow) * self._widths
            fast = np.zeros(self._size // 2 + 1)
            grid = self._grid
            fast[self._split : self._reach] = process.density(grid) * self._step
            if process.spectrum is not None:
                beyond = grid[-1] * np.geomspace(1, 1e4, 200)
            else:
                beyond = np.r_[grid[-1], process.nodes[process.nodes > grid[-1]]]
            white += np.trapezoid(process.density(beyond), beyond)
            product = fft.irfft(fast, self._size)[: len(self._lags)] * self._lags
            sums = self._to_frequency.transposed(product[None] * self._size)[0]
            wide = fast[self._split : self._reach].astype(np.float32)
            sums[self._lopsided] = self._windows @ wide
            expected += (
                np.maximum(sums.real, 0) + slow.astype(np.float32) @ self._response
            )
        return (expected + white) * self._alive


def expected_power(
    series: Series, frequency: Array, covariances: Sequence[Covariance]
) -> Array:
    """Return the expected weighted periodogram: (covariances, frequencies)."""
    long = is_long(series.t) and series.error_covariance is None
    kind = _LongExpectation if long else _DenseExpectation
    expectation = shared(
        (kind, series.sampling_key, digest(frequency)), lambda: kind(series, frequency)
    )
    return np.array(list(parallel_map(expectation, covariances)))
