"""astropy's periodograms of several terms and several filters, for many series at once.

Each is a quadratic form in the sums of the data with each filter's harmonics
(VanderPlas & Ivezić 2015, ApJ 812, 18), or a weighted mean of such forms.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._blocks import chunks
from .._threads import parallel_map
from .._typing import Array
from ..series import Series
from .band import Band
from .fourier import phasors
from .periodogram import Periodogram
from .regression import Regression

_TILE_VALUES = 150_000  # points times frequencies times terms
#: A direction with less than this share of a sinusoid's norm has vanished.
_VANISHED = 1e-13
#: Where a form magnifies the sums by more than this, they are taken in float64.
_MAGNIFIED = 300


@dataclass(frozen=True)
class Terms:
    """Which periodogram: ``base`` terms for all points, and ``band`` for each filter.

    With ``band=None`` there are no filters. With ``fast``, each filter has its own
    periodogram of ``base`` terms. The rest are astropy's regularization.
    """

    base: int
    band: int | None = None
    fast: bool = False
    reg_base: float = 0.0
    reg_band: float = 0.0
    by_trace: bool = True

    @property
    def harmonics(self) -> int:
        return self.base if self.fast else max(self.base, self.band or 0)


class MultitermPeriodogram(Periodogram):
    """The fast one weighs its filters by their power over the grid of ``band``."""

    def __init__(
        self,
        series: Series,
        terms: Terms,
        frequency: Array,
        band: Band | None = None,
        dtype: type = np.float32,
    ) -> None:
        self.frequency, self.dtype, self._terms = frequency, dtype, terms
        self._series, self._regression = series, Regression.weighted(series)
        groups = series.groups * (terms.band is not None)
        self._rows = [np.flatnonzero(groups == g) for g in range(groups.max() + 1)]
        # Those of the values as they were given.
        self._weights = series.weights / series.point_scales
        size = np.clip(_TILE_VALUES / len(series) / terms.harmonics, 8, 128)
        self._parts = chunks(len(frequency), size)
        self._roots = list(parallel_map(self._root, self._parts))
        self.alive = np.ones(len(frequency), bool)
        self.nbytes = sum(root.nbytes for root in self._roots)
        self._whole = self
        if terms.fast and band and not np.array_equal(band.grid(), frequency):
            self._whole = MultitermPeriodogram(series, terms, band.grid())

    def _waves(self, part: slice, dtype: type) -> list[Array]:
        """Return each filter's weighted waves: (frequencies, 2 harmonics, points)."""
        found = []
        for rows in self._rows:
            first = phasors(self._series.t[rows], self.frequency[part]).T
            first = first.astype(np.result_type(dtype, np.complex64), order="C")
            waves: Array = np.empty(
                (len(first), 2 * self._terms.harmonics, len(rows)), dtype
            )
            wave = first * self._weights[rows].astype(dtype)
            for k in range(self._terms.harmonics):
                wave = wave * first if k else wave
                waves[:, 2 * k], waves[:, 2 * k + 1] = wave.real, wave.imag
            found.append(waves)
        return found

    def _root(self, part: slice) -> Array:
        """Return matrices whose product with the sums, squared, is twice the power."""
        terms, waves = self._terms, self._waves(part, np.float64)
        count, width = len(waves), 2 * terms.harmonics
        inverse = np.zeros((len(waves[0]), count * width, count * width))
        if terms.band is not None and not terms.fast:
            inverse = self._regularized(waves)
        else:
            for g, (own, rows) in enumerate(zip(waves, self._rows, strict=True)):
                if self._series.floating:
                    basis = self._regression.basis[rows]
                    own = own - own @ basis @ basis.T
                floor = _VANISHED * np.sum(self._weights[rows] ** 2) * np.eye(width)
                block = np.s_[
                    :, g * width : (g + 1) * width, g * width : (g + 1) * width
                ]
                inverse[block] = np.linalg.inv(np.linalg.cholesky(own @ own.mT + floor))
        precise = np.abs(inverse).max() * np.linalg.norm(self._weights) > _MAGNIFIED
        return inverse if precise else inverse.astype(self.dtype)

    def _regularized(self, waves: list[Array]) -> Array:
        """Return the same for astropy's base and band models together."""
        terms, series, count = self._terms, self._series, len(waves)
        own, base, band = (
            1 + 2 * terms.harmonics,
            1 + 2 * terms.base,
            1 + 2 * (terms.band or 0),
        )
        # Each of astropy's columns is a sum of the filters' constants and harmonics.
        mix = np.hstack(
            [
                np.tile(np.eye(own, base), (count, 1)),
                np.kron(np.eye(count), np.eye(own, band)),
            ]
        )
        gram = np.zeros((len(waves[0]), count * own, count * own))
        for g, (wave, rows) in enumerate(zip(waves, self._rows, strict=True)):
            level = np.broadcast_to(self._weights[rows], (len(wave), 1, len(rows)))
            columns = np.concatenate([level, wave], axis=1)
            gram[:, g * own : (g + 1) * own, g * own : (g + 1) * own] = (
                columns @ columns.mT
            )
        gram = mix.T @ gram @ mix
        trace = np.trace(gram, axis1=1, axis2=2)[:, None]
        ridge = np.repeat([terms.reg_base, terms.reg_band], [base, count * band])
        ridge = ridge * (trace if terms.by_trace else series.scale**2 / series.psd_unit)
        gram += (ridge + _VANISHED * trace)[:, :, None] * np.eye(len(mix.T))
        root = np.linalg.solve(
            np.linalg.cholesky(gram), mix[np.arange(len(mix)) % own > 0].T
        )
        return np.asarray(np.linalg.qr(root, "r"))

    def _squares(self, y: Array) -> Iterator[tuple[slice, Array]]:
        """Yield tiles (frequencies, terms, series) that sum to twice the power."""
        left = self._regression.residuals(y)
        own = {
            d: [left[rows].astype(d) for rows in self._rows]
            for d in (np.float32, np.float64)
        }
        for part, root in zip(self._parts, self._roots, strict=True):
            waves = self._waves(part, root.dtype.type)
            sums = [
                (wave.reshape(-1, wave.shape[2]) @ values).reshape(
                    len(wave), -1, y.shape[1]
                )
                for wave, values in zip(waves, own[root.dtype.type], strict=True)
            ]
            product = root @ (
                sums[0] if len(sums) == 1 else np.concatenate(sums, axis=1)
            )
            yield part, np.square(product, out=product)

    def _by_filter(self, squares: Array) -> Array:
        return squares.reshape(len(squares), len(self._rows), -1, squares.shape[2]).sum(
            axis=2
        )

    def _shares(self, y: Array) -> Array:
        """Return the fast method's weight for each filter's fall in chi-square."""
        left = self._regression.residuals(y) ** 2
        chi2 = np.array([left[rows].sum(axis=0) for rows in self._rows])
        total = sum(
            np.sum(self._by_filter(s) ** 2, axis=0, dtype=float)
            for _, s in self._whole._squares(y)
        )
        weights = total / chi2**2
        return (weights / weights.sum(axis=0) * chi2.sum(axis=0) / chi2).astype(
            np.float32
        )

    def tiles(self, y: Array) -> Iterator[tuple[slice, slice, Array]]:
        shares = self._shares(y) if self._terms.fast else None
        for part, squares in self._squares(y):
            if shares is not None:
                squares = self._by_filter(squares) * shares
            yield (
                slice(None),
                part,
                (squares.sum(axis=1) / 2).astype(self.dtype, copy=False).T,
            )

    def moments(self, covariance: Array) -> tuple[Array, Array]:
        """Return the power's mean and variance, with the filters' weights equal."""
        matrix = self._regression.residuals(self._regression.residuals(covariance).T)
        order, shares = np.concatenate(self._rows), np.ones(len(self._rows))
        if self._terms.fast:
            own = np.array([matrix.diagonal()[rows].sum() for rows in self._rows])
            shares = own.mean() / own
        matrix = matrix[np.ix_(order, order)]
        ends = np.cumsum([len(rows) for rows in self._rows])[:-1]
        matrices = {
            d: np.split(matrix.astype(d), ends) for d in (np.float32, np.float64)
        }

        def tile(index: int) -> Array:
            root = self._roots[index]
            waves = self._waves(self._parts[index], root.dtype.type)
            pairs = zip(waves, matrices[root.dtype.type], strict=True)
            pulled = [
                (w.reshape(-1, len(m)) @ m).reshape(*w.shape[:2], -1) for w, m in pairs
            ]
            parts = np.split(np.concatenate(pulled, axis=1), ends, axis=2)
            sums = np.concatenate(
                [p @ w.mT for p, w in zip(parts, waves, strict=True)], axis=2
            )
            root = root * np.repeat(np.sqrt(shares), 2 * self._terms.harmonics)
            form = root @ sums @ root.mT / 2
            return np.array(
                [np.trace(form, axis1=1, axis2=2), 2 * np.sum(form**2, axis=(1, 2))]
            )

        mean, variance = np.hstack(list(parallel_map(tile, range(len(self._parts)))))
        return np.maximum(mean, 1e-30), variance
