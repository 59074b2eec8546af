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
from .fourier import phasors, regular_step, transform_for
from .gram import accuracy_for, gram
from .regression import Regression
from .segments import SegmentedWaves

_TILE = 256  # frequencies: a tile's powers stay in the processor's cache
_FEW = 48  # frequencies: up to here stored columns beat a transform
_GROUP = 8  # tiles that are projected together
_MAGNIFIED = 10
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


def _squared(product: Array) -> Array:
    """Return the power from both halves of a product, which is overwritten."""
    # Frequencies run down the rows, so both halves are contiguous.
    np.square(product, out=product)
    half = len(product) // 2
    product[:half] += product[half:]
    return product[:half].T


class MatrixPeriodogram(Periodogram):
    """One stored pair of columns per frequency."""

    def __init__(self, regression: Regression, frequency: Array, dtype: type) -> None:
        self.frequency, self.dtype = frequency, dtype
        self._parts = chunks(len(frequency), min(_TILE, 2_000_000 / len(regression.t)))

        def tile(part: slice) -> tuple[Array, Array]:
            directions = regression.directions(frequency[part])
            alive = np.any(directions[:, : directions.shape[1] // 2], axis=0)
            return regression.weigh(directions).astype(dtype), alive

        built = list(parallel_map(tile, self._parts))
        #: Of each tile.
        self.columns = [columns for columns, _ in built]
        self.nbytes = sum(columns.nbytes for columns in self.columns)
        self.alive = np.concatenate([np.zeros(0, bool), *(a for _, a in built)])

    def tiles(self, y: Array) -> Iterator[tuple[slice, slice, Array]]:
        batch: Array = np.ascontiguousarray(y, dtype=self.dtype)
        for part, columns in zip(self._parts, self.columns, strict=True):
            yield slice(None), part, _squared(columns.T @ batch)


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
        accuracy = 1e-7 if dtype is np.float32 else accuracy_for(effort)
        self._transform = transform_for(regression.t, frequency, accuracy)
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


class SegmentedPeriodogram(Periodogram):
    """The weighted periodogram in float32, by way of `SegmentedWaves`."""

    def __init__(self, precise: TransformPeriodogram, waves: SegmentedWaves) -> None:
        self._regression = regression = precise.regression
        self.frequency, self.alive = precise.frequency, precise.alive
        self.dtype, self._points = np.float32, waves.points
        self._parts = chunks(len(self.frequency), waves.tile)

        # The power is the sum of the squares of the real parts of ``axes`` times x.
        lopsided, turn = np.abs(precise.odd), np.exp(0.5j * np.angle(precise.odd))
        axes = np.sqrt(np.maximum(precise.even + np.outer([1, -1], lopsided), 0))
        # Where a sinusoid nearly vanishes, this would magnify the rounding.
        delicate = axes[0] ** 2 * regression.norm > _MAGNIFIED**2
        delicate[precise.delicate] = True
        self._exact = MatrixPeriodogram(
            regression, self.frequency[delicate], np.float32
        )
        counts = np.r_[0, np.cumsum(delicate)]
        self._delicate = [
            (
                np.flatnonzero(delicate[part]),
                slice(counts[part.start], counts[part.stop]),
            )
            for part in self._parts
        ]
        axes = axes * np.outer([1, 1j], turn * ~delicate)

        # A complex row acts as two real ones, its real part and its imaginary part.
        carriers = phasors(regression.t, self.frequency[:: waves.tile])
        carriers = regression.factor.whiten_transposed(carriers).astype(np.complex64)
        self._first = [
            (carriers[part, :, None] * basis[:, None].astype(np.complex64))
            .view(np.float32)
            .reshape(len(basis), len(self._parts), -1)
            for part, basis in zip(waves.points, waves.bases, strict=True)
        ]
        mixes = np.vstack(waves.mixes).T.conj()
        self._second = [
            (axes[:, part, None].conj() * mixes[: part.stop - part.start])
            .astype(np.complex64, order="C")
            .view(np.float32)
            .reshape(-1, 2 * mixes.shape[1])
            for part in self._parts
        ]
        self.nbytes = self._exact.nbytes
        self.nbytes += sum(matrix.nbytes for matrix in self._first + self._second)

    def tiles(self, y: Array) -> Iterator[tuple[slice, slice, Array]]:
        batch = self._regression.residuals(y).astype(np.float32, order="C")
        exact = self._exact(y)
        for group in chunks(len(self._parts), _GROUP):
            size = group.stop - group.start
            sums = [
                (first[:, group].reshape(len(first), -1).T @ batch[points]).reshape(
                    size, -1, y.shape[1]
                )
                for first, points in zip(self._first, self._points, strict=True)
            ]
            for offset, index in enumerate(range(group.start, group.stop)):
                joined = np.concatenate([own[offset] for own in sums])
                power = _squared(self._second[index] @ joined)
                places, sources = self._delicate[index]
                if len(places):
                    power[:, places] = exact[:, sources]
                yield slice(None), self._parts[index], power


def precise_periodogram(
    regression: Regression, frequency: Array, effort: float = 1
) -> Periodogram:
    """Return the float64 periodogram that is quickest for a few series."""
    if len(frequency) < 16 or len(frequency) * len(regression.t) < 100_000:
        return MatrixPeriodogram(regression, frequency, np.float64)
    return TransformPeriodogram(regression, frequency, np.float64, effort)


def batch_periodogram(series: Series, frequency: Array) -> Periodogram:
    """Return the float32 weighted periodogram that is quickest for many series."""

    def build() -> Periodogram:
        small = len(frequency) * len(series) <= _MATRIX_VALUES
        if not small or (len(frequency) >= 128 and is_long(series.t)):
            regression = Regression.weighted(series)
            return TransformPeriodogram(regression, frequency, np.float32)
        step = regular_step(frequency, np.abs(series.t).max())
        many = len(frequency) > _TILE
        if many and step and (waves := SegmentedWaves.of(series.t, step)):
            return SegmentedPeriodogram(weighted_periodogram(series, frequency), waves)
        return MatrixPeriodogram(Regression.weighted(series), frequency, np.float32)

    return shared(("batch", series.sampling_key, digest(frequency)), build)


def weighted_periodogram(series: Series, frequency: Array) -> TransformPeriodogram:
    """Return the float64 weighted periodogram, shared between calls."""
    return shared(
        ("precise", series.sampling_key, digest(frequency)),
        lambda: TransformPeriodogram(
            Regression.weighted(series), frequency, np.float64
        ),
    )
