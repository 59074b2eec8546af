"""Factors L of a covariance C = L L^T: diagonal, dense and semiseparable."""

from abc import ABC, abstractmethod

import numpy as np
from scipy.linalg import blas, lapack

from .._typing import Array
from .._unofficial import celerite, celerite_error


class Factor(ABC):
    """A lower-triangular square root. Arguments have shape (points, series)."""

    diagonal: Array

    @abstractmethod
    def colour(self, z: Array) -> Array:
        """Return L z: white noise becomes noise with covariance C."""

    @abstractmethod
    def whiten(self, y: Array) -> Array:
        """Return the solution of L z = y."""

    @abstractmethod
    def whiten_transposed(self, z: Array) -> Array:
        """Return the solution of L^T y = z."""

    def solve(self, y: Array) -> Array:
        """Return the inverse of C times y."""
        return self.whiten_transposed(self.whiten(y))

    def simulate(self, size: int, rng: np.random.Generator) -> Array:
        """Return ``size`` Gaussian series with covariance C."""
        return self.colour(rng.standard_normal((len(self.diagonal), size)))


class DiagonalFactor(Factor):
    """Independent points with standard deviations ``sigma``."""

    def __init__(self, sigma: Array) -> None:
        self.diagonal = sigma

    def colour(self, z: Array) -> Array:
        return z * self.diagonal[:, None]

    def whiten(self, y: Array) -> Array:
        return y / self.diagonal[:, None]

    def whiten_transposed(self, z: Array) -> Array:
        return self.whiten(z)


class DenseFactor(Factor):
    """The Cholesky factor of any covariance matrix."""

    def __init__(self, matrix: Array) -> None:
        lower, failed = lapack.dpotrf(matrix.T, lower=True)
        # Rounding can leave a very smooth covariance just short of definite.
        for nugget in (1e-12, 1e-10, 1e-8, 1e-6):
            if failed:
                lifted = matrix + np.diag(nugget * matrix.diagonal())
                lower, failed = lapack.dpotrf(lifted.T, lower=True)
        if failed:
            raise np.linalg.LinAlgError(
                "The noise covariance is not positive definite. If the model has a "
                "covariance method, check that it is the transform of its spectrum."
            )
        self._lower = lower
        self.diagonal = lower.diagonal().copy()

    # Transposed, a C-ordered batch is what BLAS wants, with no copy.
    def colour(self, z: Array) -> Array:
        return blas.dtrmm(1.0, self._lower, z.T, side=1, lower=1, trans_a=1).T

    def whiten(self, y: Array) -> Array:
        return blas.dtrsm(1.0, self._lower, y.T, side=1, lower=1, trans_a=1).T

    def whiten_transposed(self, z: Array) -> Array:
        return blas.dtrsm(1.0, self._lower, z.T, side=1, lower=1).T


def _generators(
    t: Array, terms: Array, known: dict[float, Array] | None = None
) -> tuple[Array, Array, Array]:
    """Return the decay rates, and the two matrices whose product is the covariance.

    ``known`` keeps the phasors of each angular frequency, for the next call.
    """
    if not terms[:, 3].any():
        right = np.ones((len(t), len(terms)))
        return terms[:, 2].copy(), right * terms[:, 0], right
    known = {} if known is None else known
    (a, b, c, d), decays = terms[terms[:, 3] != 0].T, terms[terms[:, 3] == 0]
    size = 2 * len(d)
    left, right = np.empty((2, len(t), size + len(decays)))
    left[:, size:], right[:, size:] = decays[:, 0], 1
    for wave in set(d.tolist()) - known.keys():
        known[wave] = np.exp(1j * wave * t)
    # A complex column holds a cosine and a sine.
    phasors = np.stack([known[wave] for wave in d.tolist()], axis=1)
    right[:, :size] = phasors.view(float)
    np.multiply(phasors, a - 1j * b, out=left[:, :size].view(complex))
    return np.concatenate([np.repeat(c, 2), decays[:, 2]]), left, right


def covariance_product(terms: Array, t: Array, times: Array, weights: Array) -> Array:
    """Return the covariance of ``t`` with the sorted ``times``, times ``weights``."""
    order, total = np.argsort(t, kind="stable"), np.zeros((len(t), 1))
    if len(times) and len(t):
        rates, left, right = _generators(t := t[order], terms)
        _, own_left, own_right = _generators(times, terms)
        for half, pair in (("lower", (left, own_right)), ("upper", (right, own_left))):
            product = celerite(f"general_matmul_{half}")
            total = product(t, times, rates, *pair, weights[:, None].copy(), total)
    return total[np.argsort(order), 0]


class SemiseparableFactor(Factor):
    """White noise plus damped waves, in linear time (Foreman-Mackey et al. 2017).

    Each row (a, b, c, d) of ``terms`` adds the covariance
    exp(-c lag) (a cos(d lag) + b sin(d lag)). Factors at the same times can share
    a dictionary of ``phasors``, which they fill.
    """

    def __init__(
        self,
        t: Array,
        terms: Array,
        variance: Array,
        phasors: dict[float, Array] | None = None,
    ) -> None:
        rates, left, right = _generators(t, terms, phasors)
        total = variance + terms[:, 0].sum() * (1 + 1e-13)
        try:
            pivots, right = celerite("factor")(
                t, rates, total, left, right, total, right
            )
        except celerite_error() as error:
            raise np.linalg.LinAlgError(str(error)) from None
        self._generators = t, rates, left, right
        self.diagonal = np.sqrt(pivots)

    def _solve(self, routine: str, values: Array) -> Array:
        values = np.array(values, float, order="C")
        if values.size == 0:
            return values
        return celerite(routine)(*self._generators, values, values)

    def colour(self, z: Array) -> Array:
        scaled = np.ascontiguousarray(z * self.diagonal[:, None])
        if scaled.size == 0:
            return scaled
        return celerite("matmul_lower")(*self._generators, scaled, scaled.copy())

    def whiten(self, y: Array) -> Array:
        white = self._solve("solve_lower", y)
        white /= self.diagonal[:, None]
        return white

    def whiten_transposed(self, z: Array) -> Array:
        return self._solve("solve_upper", z / self.diagonal[:, None])
