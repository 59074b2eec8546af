"""The periodogram that a covariance is expected to give at the real times."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from .._blocks import chunks
from .._cache import digest, shared
from .._threads import parallel_map
from .._typing import Array
from ..series import Series
from .covariance import Covariance, is_long
from .fourier import FourierSum, PairSum, RepeatedSum
from .periodogram import batch_periodogram, weighted_periodogram
from .process import Process
from .quadrature import cubic_weights
from .regression import sinusoids

_MAX_GRID = 2**21
_EXPLICIT = 8  # cycles per span below which sinusoids are projected one by one
_LINE = 12  # steps of the grid to either side of a peak, if they hold most of the power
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

    def _projected(self, matrix: Array) -> Array:
        """Weight both sides and project out the design, in place."""
        weights, basis = self._weights, self._basis
        pulled = matrix @ basis
        pulled = weights[:, None] * pulled - 0.5 * basis @ (basis.T @ pulled)
        matrix *= weights
        matrix *= weights[:, None]
        matrix -= np.hstack([pulled, basis]) @ np.hstack([basis, pulled]).T
        return matrix

    def __call__(self, covariances: Sequence[Covariance]) -> Array:
        periodogram = self._periodogram
        matrices = [covariance.matrix() for covariance in covariances]
        delicate = [
            np.sum(columns * (matrix @ columns), axis=0).reshape(2, -1).sum(axis=0)
            for matrix in matrices
            for columns in periodogram.exact.columns
        ]
        expected = np.empty((len(matrices), len(periodogram.frequency)))
        if len(periodogram.delicate) < len(periodogram.frequency):
            total, twist = self._pairs([self._projected(m) for m in matrices])
            expected = periodogram.even * total + (periodogram.odd * twist).real
        if delicate:
            exact = np.concatenate(delicate).reshape(len(matrices), -1)
            expected[:, periodogram.delicate] = exact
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
        self._periodogram, self._t = periodogram, t
        self._alive, regression = periodogram.alive, periodogram.regression
        self._step = step = 0.4 / span
        self._split = int(_EXPLICIT / 0.4)
        # Even in the logarithm below 1/span, and 0.2/span apart above it.
        self._slow = np.logaddexp(0, 0.4 * np.arange(-13, 5 * _EXPLICIT + 2)) / 2 / span
        self._fine = np.interp(
            np.arange(8 * len(self._slow)) / 8, np.arange(len(self._slow)), self._slow
        )
        rough = batch_periodogram(series, frequency)
        self._response = np.array(
            [rough(sinusoids(t, wave[None])).sum(axis=0) for wave in self._slow]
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
        self._lag = lag = np.arange(len(self._lags)) / (step * self._size)
        self._to_frequency = FourierSum(frequency, lag, 1e-12)

        lopsided = np.abs(periodogram.odd) / np.maximum(periodogram.even, 1e-300)
        lopsided[periodogram.delicate] = self._alive[periodogram.delicate]
        lopsided[frequency * span < 3] += 0.5  # where the design takes its share
        worst = np.argsort(-lopsided)[:_LOPSIDED]
        self._lopsided = worst[lopsided[worst] > 0.1]
        self._grid = step * np.arange(self._split, self._reach)
        self._windows = np.empty((len(self._lopsided), len(self._grid)), np.float32)
        transform = RepeatedSum(t, self._grid, 1e-7)
        for row, index in zip(self._windows, self._lopsided, strict=True):
            columns = regression.weigh(regression.directions(frequency[[index]]))
            row[:] = np.sum(np.abs(transform(columns.T)) ** 2, axis=0)
        self.nbytes = self._response.nbytes + self._windows.nbytes + 16 * self._size

    def _slow_power(self, process: Process) -> Array:
        """Share the power below the even grid among the slow waves."""
        end = self._grid[0] - self._step / 2
        edges = np.union1d(np.r_[0, self._fine], process.nodes)
        where, power = _masses(process, np.r_[edges[edges < end], end])
        place = np.log(np.expm1(where * 0.8 / self._step)) / 0.4 + 13
        index, weights = cubic_weights(np.maximum(place, 0), len(self._slow))
        power *= np.minimum(where / self._slow[0], 1) ** 2
        shares = (weights * power[:, None]).ravel()
        return np.bincount(index.ravel(), shares, len(self._slow))

    def _fast_power(self, process: Process) -> tuple[Array, Array, Array]:
        """Return the power on the even grid, then the lines too narrow for it."""
        grid, step, nodes = self._grid, self._step, process.nodes
        power = process.density(grid) * step
        narrow = nodes[:-1][np.diff(nodes) < 1.2 * step]
        cells = np.rint((narrow - grid[0]) / step).astype(int)
        near = power.argmax() + np.arange(-_LINE, _LINE + 1)
        if (
            near[0] > 0
            and near[-1] < len(grid)
            and power[near].sum() > 0.5 * power.sum()
        ):
            cells = (
                np.r_[cells, near] if np.count_nonzero(process.values) > 3 else cells
            )
        cells = np.unique(np.add.outer(cells, [-1, 0, 1]))
        cells = cells[(cells >= 0) & (cells < len(grid))]
        quarters = np.add.outer(grid[cells], step * np.linspace(-0.5, 0.5, 5)).ravel()
        where, lines = _masses(process, np.union1d(quarters, nodes))
        taken = np.isin(np.rint((where - grid[0]) / step), cells) & (lines > 0)
        power[cells] = 0
        return power, where[taken], lines[taken]

    def _explicit(self, where: Array, lines: Array) -> Array:
        """Return the mean periodogram of neighbouring lines, by way of a few waves."""
        step = self._step / 4
        place = (where - where.min()) / step + 1
        index, weights = cubic_weights(place, int(place.max()) + 4)
        power = np.bincount(index.ravel(), (weights * lines[:, None]).ravel())
        waves = where.min() + step * (np.arange(len(power)) - 1)
        total = np.zeros(len(self._alive))
        for share, wave in zip(power, waves, strict=True):
            total += share * self._periodogram(sinusoids(self._t, wave[None])).sum(
                axis=0
            )
        return total

    def __call__(self, covariances: Sequence[Covariance]) -> Array:
        return np.array([self._one(covariance) for covariance in covariances])

    def _one(self, covariance: Covariance) -> Array:
        white = 0.0 if covariance.white is None else self._weights @ covariance.white
        expected, grid = np.zeros(len(self._alive)), self._grid
        for process in covariance.processes:
            power, where, lines = self._fast_power(process)
            if process.spectrum is not None:
                beyond = grid[-1] * np.geomspace(1, 1e4, 200)
            else:
                beyond = np.r_[grid[-1], process.nodes[process.nodes > grid[-1]]]
            white += np.trapezoid(process.density(beyond), beyond)
            # The far side lobes of a strong line need the periodogram itself.
            total = power.sum() + lines.sum()
            while len(lines) and np.count_nonzero(process.values) > 3:
                near = np.abs(where - where[lines.argmax()]) < _LINE * self._step
                if lines[near].sum() < 0.1 * total:
                    break
                expected += self._explicit(where[near], lines[near])
                where, lines = where[~near], lines[~near]
            padded = np.r_[np.zeros(self._split), power]
            lags = fft.irfft(padded, self._size)[: len(self._lags)] * self._size
            if len(lines):
                lags += 2 * FourierSum(where, self._lag, 1e-12)(lines[None])[0].real
                index, weights = cubic_weights(
                    (where - grid[0]) / self._step, len(grid)
                )
                np.add.at(power, index, weights * lines[:, None])
            sums = self._to_frequency.transposed((lags * self._lags)[None])[0].real
            sums[self._lopsided] = self._windows @ power.astype(np.float32)
            slow = self._slow_power(process).astype(np.float32) @ self._response
            expected += np.maximum(sums + slow, 0)
        return (np.maximum(expected, 0) + white) * self._alive


def _masses(process: Process, edges: Array) -> tuple[Array, Array]:
    """Return the middle of each cell, and the power in it."""
    middle = (edges[1:] + edges[:-1]) / 2
    return middle, process.density(middle) * np.diff(edges)


def expected_power(
    series: Series, frequency: Array, covariances: Sequence[Covariance]
) -> Array:
    """Return the expected weighted periodogram: (covariances, frequencies)."""
    long = is_long(series.t) and series.error_covariance is None
    kind = _LongExpectation if long else _DenseExpectation
    expectation = shared(
        (kind, series.sampling_key, digest(frequency)), lambda: kind(series, frequency)
    )
    twos = [covariances[part] for part in chunks(len(covariances), 2)]
    return np.vstack(list(parallel_map(expectation, twos)))
