"""Whittle's likelihood, plain and debiased (Sykulski et al. 2019)."""

from abc import abstractmethod
from functools import cached_property

import numpy as np

from .._blocks import Stream, block_size, chunks, generator
from .._cache import digest, shared
from .._typing import Array
from ..spectral.factor import DiagonalFactor, Factor
from ..spectral.periodogram import batch_periodogram, weighted_periodogram
from .gaussian import GaussianNoise
from .likelihood import Likelihood
from .optimise import nudged

_CACHED_VALUES = 300_000  # per chunk of draws, so that it stays in the cache


class WhittleLikelihood(Likelihood):
    """NLL = sum(ln E + P/E), with E = coefficients @ table."""

    @abstractmethod
    def coefficients(self, x: Array) -> Array:
        """Return the coefficients for each row of coordinates."""

    @abstractmethod
    def expand(self, coefficients: Array, dtype: type) -> Array:
        """Return E at the fit's frequencies."""

    def expected(self, x: Array, dtype: type = np.float64) -> Array:
        return self.expand(self.coefficients(x), dtype)

    def observe(self, y: Array) -> Array:
        return batch_periodogram(self.observed, self.frequency)(y)

    @cached_property
    def data(self) -> Array:
        periodogram = weighted_periodogram(self.observed, self.frequency)
        return periodogram(self.observed.y[:, None])

    def nll(self, x: Array, data: Array) -> Array:
        with np.errstate(all="ignore"):
            expected = self.expected(x)
            nll = np.sum(np.log(expected) + data / expected, axis=1)
        return np.where(np.isnan(nll), np.inf, nll)

    def objective(
        self, data: Array, x: Array, rows: Array
    ) -> tuple[Array, Array, Array]:
        size = x.shape[1] + 1
        nll, products = np.empty(len(x)), np.empty((len(x), size, size))
        points, steps = nudged(x, self.noise.upper, 1e-6)
        with np.errstate(all="ignore"):
            stack = self.coefficients(points.reshape(len(x) * size, size - 1))
            stack = stack.reshape(len(x), size, -1)
            stack[:, 1:] = (stack[:, 1:] - stack[:, :1]) / steps[:, :, None]
            for part in chunks(len(x), _CACHED_VALUES / (size * data.shape[1])):
                flat = stack[part].reshape(-1, stack.shape[2])
                # Per draw: E, then its derivatives; turned in place into the
                # residual and the derivatives of ln E.
                block = self.expand(flat, data.dtype.type).reshape(
                    -1, size, data.shape[1]
                )
                inverse = 1 / block[:, 0]
                ratio = data[rows[part]] * inverse
                block *= inverse[:, None]
                np.subtract(1, ratio, out=block[:, 0])
                ratio -= np.log(inverse, out=inverse)
                nll[part] = ratio.sum(axis=1)
                for i in range(1, size):
                    column = np.vecdot(block[:, : i + 1], block[:, i, None])
                    products[part, i, : i + 1] = products[part, : i + 1, i] = column
        products = np.nan_to_num(products[:, 1:], posinf=0, neginf=0)
        return (
            np.where(np.isnan(nll), np.inf, nll),
            products[:, :, 0],
            products[:, :, 1:],
        )

    def _candidates(self) -> Array:
        size = 192 if len(self.noise.lower) <= 3 else 1536
        return self.noise.candidates(int(np.clip(2e7 / len(self.frequency), 48, size)))

    def _entries(self, x: Array) -> tuple[Array, Array, Array]:
        with np.errstate(all="ignore"):
            inverse = 1 / self.expected(x, np.float32)
            log_sum = -np.log(inverse).sum(axis=1, dtype=float)
        valid = np.isfinite(log_sum)
        return x[valid], inverse[valid].T, log_sum[valid]

    @cached_property
    def _dictionary(self) -> tuple[Array, Array, Array]:
        return self._entries(self._candidates())

    def scan(self, data: Array, near: Array | None) -> tuple[Array, Array, Array]:
        entries = [self._dictionary] + ([] if near is None else [self._entries(near)])
        power, size = data.astype(np.float32, copy=False), data.shape[1]
        total = np.hstack([power @ entry[1] for entry in entries]).astype(float)
        x, log_sum = (np.concatenate([e[i] for e in entries]) for i in (0, 2))
        if not self.noise.scaling.any():
            return x, log_sum + total, np.zeros(total.shape)
        scale = np.log(total / size)
        return x, log_sum + size * (scale + 1), scale


class CalibratedWhittle(WhittleLikelihood):
    """The calibrated recipe's Whittle fits."""

    noise: GaussianNoise

    def __init__(self, noise: GaussianNoise, grid: Array, debiased: bool) -> None:
        self.noise, self.series, self._debiased = noise, noise.series, debiased
        self.frequency = grid[weighted_periodogram(self.series, grid).alive]

    @cached_property
    def _table(self) -> Array:
        if self._debiased:
            return self.noise.table(self.frequency)
        # The periodogram of even samples would be the spectrum over twice their gap.
        rate = (len(self.series) - 1) / self.series.scales.span / 2
        rows = np.zeros(len(self.frequency)), self.series.weights**2 / len(self.series)
        return np.array(
            [
                sum((rate * p.density(self.frequency) for p in c.processes), rows[0])
                + (0 if c.white is None else rows[1] @ c.white)
                + (0 if c.known is None else rows[1] @ c.known.diagonal())
                for part in self.noise.covariances()
                for c in part
            ],
            dtype=np.float32,
        )

    @cached_property
    def _precise_table(self) -> Array:
        return self._table.astype(float)

    def coefficients(self, x: Array) -> Array:
        return self.noise.coefficients(x)

    def expand(self, coefficients: Array, dtype: type) -> Array:
        table = self._table if dtype is np.float32 else self._precise_table
        return coefficients.astype(dtype) @ table

    @cached_property
    def overcount(self) -> float:  # type: ignore[override]
        white = DiagonalFactor(1 / self.series.weights)
        key = "overcount", self.series.sampling_key, digest(self.frequency)
        return shared(key, lambda: self.overcount_for(white, np.ones(1)))

    def overcount_for(self, factor: Factor, expected: Array) -> float:
        """Return the variance of sum(P/E), over its value for independent powers."""
        rng, size = generator(0, Stream.PILOT), len(self.series)
        sums = [
            np.sum(
                self.observe(factor.simulate(part.stop - part.start, rng)) / expected, 1
            )
            for part in chunks(400 if size < 5000 else 100, block_size(size))
        ]
        return max(1.0, float(np.var(np.concatenate(sums))) / len(self.frequency))
