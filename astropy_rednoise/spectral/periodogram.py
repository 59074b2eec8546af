"""Periodograms of many series at once, by matrix products or by transforms."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from .._blocks import chunks
from .._cache import digest, shared
from .._threads import parallel_map
from .._typing import Array
from ..series import Series
from .covariance import is_long
from .fourier import FourierSum
from .gram import gram
from .low_rank import factors, useful_rank
from .regression import Regression

_TILE = 256  # frequencies: a tile's powers stay in the processor's cache
_FEW = 48  # frequencies: up to here stored columns beat a transform
_MATRIX_VALUES = 15_000_000  # points times frequencies


class Periodogram(ABC):
    """Power, half the chi-square that a sinusoid removes, on a fixed grid."""

    frequency: Array
    dtype: type
    nbytes: int
    alive: Array  # False where both the cosine and the sine vanish

    @abstractmethod
    def tiles(self, y: Array) -> Iterator[tuple[slice, slice, Array]]:
        """Yield (series, frequencies, power) pieces, each the caller's to change."""

    def __call__(self, y: Array) -> Array:
        power: Array = np.empty((y.shape[1], len(self.frequency)), self.dtype)
        for rows, columns, tile in self.tiles(y):
            power[rows, columns] = tile
        return power

    def highest(self, y: Array) -> Array:
        """Return each series' highest power."""
        peak = np.zeros(y.shape[1])
        for rows, _, tile in self.tiles(y):
            peak[rows] = np.maximum(peak[rows], tile.max(axis=1))
        return peak


class MatrixPeriodogram(Periodogram):
    """One stored pair of columns per frequency; in float32, as factors if smaller."""

    def __init__(self, regression: Regression, frequency: Array, dtype: type) -> None:
        self.frequency, self.dtype = frequency, dtype
        size = min(_TILE, 2_000_000 / len(regression.t))
        self._parts, rank = chunks(len(frequency), size), 0
        if dtype is np.float32 and len(self._parts) > 2:
            sample = frequency[self._parts[1]]
            cycles = np.ptp(sample) * np.ptp(regression.t)
            rank = useful_rank(regression.directions(sample), cycles)

        def tile(part: slice) -> tuple[list[Array], Array]:
            directions = regression.directions(frequency[part])
            alive = np.any(directions[:, : directions.shape[1] // 2], axis=0)
            first, *rest = factors(directions, rank * (directions.shape[1] > rank))
            return [m.astype(dtype) for m in (regression.weigh(first), *rest)], alive

        built = list(parallel_map(tile, self._parts))
        #: For each tile, matrices whose product is its columns.
        self.factors = [matrices for matrices, _ in built]
        self.nbytes = sum(m.nbytes for matrices in self.factors for m in matrices)
        self.alive = np.concatenate([np.zeros(0, bool), *(a for _, a in built)])

    def tiles(self, y: Array) -> Iterator[tuple[slice, slice, Array]]:
        batch: Array = np.ascontiguousarray(y, dtype=self.dtype)
        for part, matrices in zip(self._parts, self.factors, strict=True):
            # Frequencies run down the rows, so both halves are contiguous.
            product = batch
            for matrix in matrices:
                product = matrix.T @ product
            np.square(product, out=product)
            half = len(product) // 2
            product[:half] += product[half:]
            yield slice(None), part, product[:half].T


class TransformPeriodogram(Periodogram):
    """Non-uniform FFTs, with stored columns only where they would lose accuracy."""

    def __init__(
        self, regression: Regression, frequency: Array, dtype: type, effort: float = 1
    ) -> None:
        self.regression, self.frequency, self.dtype = regression, frequency, dtype
        total, twist = gram(regression, frequency, effort)
        weakest = total - np.abs(twist)
        delicate = (weakest < 1e-4 * total) | (weakest < 1e-6 * regression.norm)
        delicate |= len(frequency) <= _FEW and not is_long(regression.t)
        # If whitening has made most of the band faint, storing it would not help.
        self.delicate = np.flatnonzero(delicate)
        most = max(int(effort * _MATRIX_VALUES) // len(regression.t), 8)
        self.delicate = np.sort(self.delicate[np.argsort(weakest[delicate])[:most]])
        self.exact = MatrixPeriodogram(regression, frequency[self.delicate], np.float64)

        # For a Fourier sum x, power = even |x|^2 + Re(odd x^2).
        determinant = total**2 - np.abs(twist) ** 2
        determinant[self.delicate] = np.inf
        determinant[~(determinant > 0)] = np.inf
        self.even, self.odd = total / determinant, -twist.conj() / determinant
        self._transform = FourierSum(
            regression.t, frequency, 1e-7 if dtype is np.float32 else 1e-13
        )
        self.alive = self.even > 0
        self.alive[self.delicate] = self.exact.alive
        self.nbytes = self.exact.nbytes + 5 * self.even.nbytes

    def tiles(self, y: Array) -> Iterator[tuple[slice, slice, Array]]:
        cc, ss = self.even + self.odd.real, self.even - self.odd.real
        cs = -2 * self.odd.imag
        for rows in chunks(y.shape[1], 1_000_000 / max(len(y), len(self.frequency))):
            sums = self._transform(self.regression.precision(y[:, rows]).T)
            power: Array = np.empty(sums.shape, self.dtype)
            for part in chunks(len(sums), 50_000 / len(self.frequency)):
                c, s = sums[part].real, sums[part].imag
                power[part] = (cc * c + cs * s) * c + ss * s * s
            power[:, self.delicate] = self.exact(y[:, rows])
            yield rows, slice(None), np.maximum(power, 0, out=power)


def precise_periodogram(
    regression: Regression, frequency: Array, effort: float = 1
) -> Periodogram:
    """Return the float64 periodogram that is quickest for a few series."""
    if len(frequency) < 16 or len(frequency) * len(regression.t) < 100_000:
        return MatrixPeriodogram(regression, frequency, np.float64)
    return TransformPeriodogram(regression, frequency, np.float64, effort)


def batch_periodogram(series: Series, frequency: Array) -> Periodogram:
    """Return the float32 weighted periodogram that is quickest for many series."""
    small = len(frequency) * len(series) <= _MATRIX_VALUES
    dense = small and (len(frequency) < 128 or not is_long(series.t))
    kind = MatrixPeriodogram if dense else TransformPeriodogram
    return shared(
        (kind, series.sampling_key, digest(frequency)),
        lambda: kind(Regression.weighted(series), frequency, np.float32),
    )


def weighted_periodogram(series: Series, frequency: Array) -> TransformPeriodogram:
    """Return the float64 weighted periodogram, shared between calls."""
    return shared(
        ("precise", series.sampling_key, digest(frequency)),
        lambda: TransformPeriodogram(
            Regression.weighted(series), frequency, np.float64
        ),
    )
