"""The noise together with the signals that are terms of the covariance."""

from collections.abc import Iterable

import numpy as np

from ..._typing import Array
from ...fitting.parametric import ParametricNoise
from ...spectral.factor import Factor
from ..signals.quasiperiodic import QuasiPeriodicSignal


class JointCovariance:
    """Its coordinates are each signal's in turn, and then those of the noise."""

    def __init__(
        self, noise: ParametricNoise, signals: list[QuasiPeriodicSignal]
    ) -> None:
        self._noise, self._signals = noise, signals
        self.series, self.space = noise.series, noise.space
        own = [signal.coordinates for signal in signals]
        self._ends = np.cumsum([0, *map(len, own)])
        #: The signals' coordinates.
        self.start = np.concatenate([[], *own])
        # A step of a finite difference may pass a signal's bounds, which are wide.
        self.upper = np.r_[self.start + 1e3, noise.upper]
        self.floors = {k + len(self.start): v for k, v in noise.floors.items()}
        #: The direction in which the coordinates multiply the whole covariance.
        is_variance = [np.arange(len(part)) >= 2 for part in own]
        self.scaling = (
            np.concatenate([*is_variance, noise.scaling]) * noise.scaling.any()
        )

    def split(self, x: Array) -> list[Array]:
        """Return the coordinates of each signal, and then those of the noise."""
        return np.split(x, self._ends[1:], axis=-1)

    def factors(self, x: Array, extra: Array) -> Iterable[Factor | None]:
        if not self._signals:
            return self._noise.factors(x, extra)
        *own, noise = self.split(x)
        terms = [s.terms(part) for s, part in zip(self._signals, own, strict=True)]
        return self._noise.factors(noise, extra, np.hstack(terms))

    def floor_slopes(self, x: Array) -> Array:
        return self._noise.floor_slopes(x[len(self.start) :])
