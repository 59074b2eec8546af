"""Factors L of a covariance C = L L^T: diagonal, dense and semiseparable."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import lru_cache
from typing import Self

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


class ScaledFactor(Factor):
    """The noise of another factor, with each point multiplied by its ``scale``."""

    def __init__(self, factor: Factor, scale: Array) -> None:
        self._factor, self._scale = factor, scale[:, None]
        self.diagonal = factor.diagonal * scale

    def colour(self, z: Array) -> Array:
        return self._factor.colour(z) * self._scale

    def whiten(self, y: Array) -> Array:
        return self._factor.whiten(y / self._scale)

    def whiten_transposed(self, z: Array) -> Array:
        return self._factor.whiten_transposed(z) / self._scale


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


@lru_cache(64)
def _layout(waving: tuple[bool, ...]) -> tuple[Array, Array, Array]:
    """Return each column's term, which columns are sines, and where those are.

    A wave has a column for its cosine and one for its sine, and a decay has one.
    """
    owner = np.repeat(np.arange(len(waving)), np.add(waving, 1))
    sine = np.diff(owner, prepend=-1) == 0
    return owner, sine, np.flatnonzero(sine)


def _generators(t: Array, terms: Array) -> Iterator[tuple[Array, Array, Array]]:
    """Yield the decay rates, and the two matrices whose product is the covariance.

    ``terms`` has the shape (covariances, terms, 4). They share the cosines and sines.
    """
    waving = np.asarray(terms[:, :, 3].any(axis=0))
    if not waving.any():
        right = np.ones((len(t), len(waving)))
        for a, c in zip(terms[:, :, 0], terms[:, :, 2].copy(), strict=True):
            yield c, np.dot(right, np.diag(a)), right
        return
    owner, sine, pairs = _layout(tuple(waving.tolist()))
    a, b, c, d = terms.transpose(2, 0, 1).take(owner, axis=2)
    frequencies = [*dict.fromkeys(d.ravel().tolist())]
    places = {wave: 2 * k for k, wave in enumerate(frequencies)}
    table = np.exp(t[:, None] * (1j * np.array(frequencies))).view(float)
    size = len(owner)
    mixes = np.zeros((len(terms), size * size))
    mixes[:, :: size + 1] = a
    mixes[:, pairs * (size + 1) - 1] = b[:, pairs]
    mixes[:, pairs * (size + 1) - size] = -b[:, pairs]
    before = None
    for rates, mix, waves in zip(c, mixes, d.tolist(), strict=True):
        if waves != before:
            right, before = table.take([places[w] for w in waves] + sine, axis=1), waves
        yield rates, np.dot(right, mix.reshape(size, size)), right


def covariance_product(terms: Array, t: Array, times: Array, weights: Array) -> Array:
    """Return the covariance of ``t`` with the sorted ``times``, times ``weights``."""
    order, total = np.argsort(t, kind="stable"), np.zeros((len(t), 1))
    if len(times) and len(t):
        rates, left, right = next(_generators(t := t[order], terms[None]))
        _, own_left, own_right = next(_generators(times, terms[None]))
        for half, pair in (("lower", (left, own_right)), ("upper", (right, own_left))):
            product = celerite(f"general_matmul_{half}")
            total = product(t, times, rates, *pair, weights[:, None].copy(), total)
    return total[np.argsort(order), 0]


class SemiseparableFactor(Factor):
    """White noise plus damped waves, in linear time (Foreman-Mackey et al. 2017).

    Each row (a, b, c, d) of ``terms`` adds the covariance
    exp(-c lag) (a cos(d lag) + b sin(d lag)).
    """

    _generators: tuple[Array, Array, Array, Array]

    def __init__(self, t: Array, terms: Array, variance: Array) -> None:
        (factor,) = self.many(t, terms[None], variance[None])
        if factor is None:
            raise np.linalg.LinAlgError("The covariance is not positive definite.")
        self._generators, self.diagonal = factor._generators, factor.diagonal

    @classmethod
    def many(cls, t: Array, terms: Array, variance: Array) -> Iterator[Self | None]:
        """Yield the factor for each row of the arguments, or None if it has none."""
        valid = np.asarray(np.isfinite(terms).all(axis=(1, 2)))
        terms = np.where(valid[:, None, None], terms, 0)
        totals = np.add(variance, terms[:, :, :1].sum(axis=1) * (1 + 1e-13), order="C")
        decompose, error = celerite("factor"), celerite_error()
        for fine, total, (rates, left, right) in zip(
            valid, totals, _generators(t, terms), strict=True
        ):
            factor, result = cls.__new__(cls), np.empty_like(right)
            try:
                pivots, result = decompose(t, rates, total, left, right, total, result)
            except error:
                fine = False
            else:
                factor._generators = t, rates, left, result
                factor.diagonal = np.sqrt(pivots)
            yield factor if fine else None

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
