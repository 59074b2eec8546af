"""The noise together with the signals that are terms of the covariance."""

import numpy as np

from .._typing import Array
from ..fitting.parametric import ParametricNoise
from ..spectral.factor import Factor
from .signals.base import Signal


class JointCovariance:
    """Its coordinates are each signal's in turn, and then those of the noise."""

    def __init__(
        self, noise: ParametricNoise, signals: list[Signal], limits: tuple[float, float]
    ) -> None:
        self._noise, self._signals = noise, signals
        self.series, self.space = noise.series, noise.space
        own = [signal.coordinates for signal in signals]
        self._ends = np.cumsum([0, *map(len, own)])
        #: The signals' coordinates, and their bounds.
        self.start = np.concatenate([[], *own])
        bounds = [signal.bounds(noise.series, limits) for signal in signals]
        self.lowest = np.concatenate([[], *(low for low, _ in bounds)])
        self.upper = np.concatenate([*(high for _, high in bounds), noise.upper])
        self.floors = {k + len(self.start): v for k, v in noise.floors.items()}

    def split(self, x: Array) -> list[Array]:
        """Return the coordinates of each signal, and then those of the noise."""
        return np.split(x, self._ends[1:], axis=-1)

    def factors(self, x: Array, extra: Array | float = 0) -> list[Factor | None]:
        if not len(self.start):
            return self._noise.factors(x, extra)
        *own, noise = self.split(x)
        terms = [s.terms(part) for s, part in zip(self._signals, own, strict=True)]
        return self._noise.factors(noise, extra, np.concatenate(terms, axis=1))

    def floor_slopes(self, x: Array) -> Array:
        return self._noise.floor_slopes(x[len(self.start) :])
