"""Generalised least squares: the periodogram's definition, a frequency at a time."""

from functools import cached_property

import numpy as np

from .._blocks import chunks
from .._typing import Array
from ..series import Series
from .factor import DiagonalFactor, Factor
from .fourier import phasors

# A direction with less than this share of a sinusoid's norm has vanished.
_VANISHED = 1e-14
_FEW_POINTS = 500  # up to which a matrix product beats a recursion


def _dot(first: Array, second: Array) -> Array:
    return np.einsum("ij,ij->j", first, second)


def half_log_determinant(log_pivots: Array, triangle: Array) -> Array:
    """Return ½ ln det C + ½ ln det(Xᵀ C⁻¹ X), as the restricted likelihood has it.

    ``log_pivots`` are those of C's Cholesky factor, and ``triangle`` is the R of the
    whitened design X. Both may be batches.
    """
    diagonal = triangle.diagonal(axis1=-2, axis2=-1)
    return log_pivots.sum(axis=-1) + np.log(np.abs(diagonal)).sum(axis=-1)


class Regression:
    """Sinusoids and the columns of ``design``, weighted by ``factor``.

    Unless it is ``floating``, the design is taken out of the values alone, as in
    the classical periodogram.
    """

    def __init__(
        self, t: Array, factor: Factor, design: Array, floating: bool = True
    ) -> None:
        self.t, self.factor, self.design, self.floating = t, factor, design, floating
        self.basis, self._triangle = np.linalg.qr(factor.whiten(design))

    @classmethod
    def weighted(cls, series: Series) -> "Regression":
        """Return the regression behind the ordinary periodogram."""
        factor = DiagonalFactor(1 / series.weights)
        return cls(series.t, factor, series.design, series.floating)

    def residuals(self, y: Array) -> Array:
        """Return ``y`` whitened, less its fit by the design."""
        white = self.factor.whiten(y)
        white -= self.basis @ (self.basis.T @ white)
        return white

    @cached_property
    def _matrix(self) -> Array:
        return self.residuals(np.eye(len(self.t))).astype(np.float32)

    def rough_residuals(self, y: Array) -> Array:
        """Return `residuals` in float32, which is quicker for many short series."""
        if len(y) > _FEW_POINTS:
            return self.residuals(y).astype(np.float32)
        return self._matrix @ y.astype(np.float32, copy=False)

    def chi2(self, y: Array) -> Array:
        left = self.residuals(y)
        return _dot(left, left)

    @property
    def half_log_determinant(self) -> float:
        """That of the covariance, with the design integrated out."""
        return float(half_log_determinant(np.log(self.factor.diagonal), self._triangle))

    def precision(self, y: Array) -> Array:
        """Apply the inverse covariance, with the design projected out."""
        return self.factor.whiten_transposed(self.residuals(y))

    def precision_diagonal(self, exact: bool = False) -> Array:
        """Return the diagonal of the matrix that `precision` applies.

        Points far apart hardly predict each other, so a long series probes many at
        once: for outliers every 64th, and to be ``exact`` every 2048th.
        """
        size = len(self.t)
        stride = min(size, 2048) if exact or size <= 512 else 64
        whole = np.empty(size)
        if isinstance(self.factor, DiagonalFactor):
            stride = 1
        for part in chunks(stride, 2e6 / size):
            probes = np.arange(size)[:, None] % stride == np.arange(stride)[part]
            whole[probes.any(axis=1)] = self.factor.solve(1.0 * probes)[probes]
        taken = self.factor.whiten_transposed(self.basis)
        return np.maximum(whole - np.sum(taken**2, axis=1), 1e-9 * np.abs(whole))

    @cached_property
    def norm(self) -> float:
        """Typical squared norm of a whitened sinusoid."""
        return float(np.sum(self.factor.diagonal**-2.0))

    def waves(self, frequency: Array) -> tuple[Array, Array]:
        """Return the residuals of the cosines and of the sines."""
        wave = phasors(self.t, frequency)
        left = self.residuals if self.floating else self.factor.whiten
        return left(wave.real), left(wave.imag)

    def directions(self, frequency: Array) -> Array:
        """Return [a, b], orthonormal at each frequency: (points, 2 frequencies)."""
        cos, sin = self.waves(frequency)
        # The longer one goes first, so that only the second can vanish alone.
        swap = _dot(sin, sin) > _dot(cos, cos)
        cos[:, swap], sin[:, swap] = sin[:, swap], cos[:, swap]
        first = self._unit(cos)
        sin -= first * _dot(first, sin)
        return np.hstack([first, self._unit(sin)])

    def _unit(self, vectors: Array) -> Array:
        square = _dot(vectors, vectors)
        vectors /= np.sqrt(np.where(square > _VANISHED * self.norm, square, np.inf))
        return vectors

    def weigh(self, directions: Array) -> Array:
        """Return columns whose squared products with y sum to the power."""
        if not self.floating:
            directions = directions - self.basis @ (self.basis.T @ directions)
        return self.factor.whiten_transposed(directions) * np.sqrt(0.5)

    def fit(self, y: Array, extra: Array) -> Array:
        """Return the coefficients of the design and then of ``extra``."""
        white = self.factor.whiten(np.column_stack([self.design, extra, y]))
        return np.linalg.lstsq(white[:, :-1], white[:, -1], rcond=1e-10)[0]


def sinusoids(t: Array, frequency: Array) -> Array:
    """Return a sine and a cosine column for each frequency, in that order."""
    wave = phasors(t, np.asarray(frequency, dtype=float))
    return np.stack([wave.imag, wave.real], axis=-1).reshape(len(t), -1)
