"""The noise together with the signals that are terms of the covariance."""

from collections.abc import Hashable, Iterable

import numpy as np

from .._typing import Array
from ..fitting.parametric import ParametricNoise
from ..spectral.factor import Factor
from .signals.base import Signal

#: The latest factors. Fits with different columns mostly start from the same ones.
Recent = dict[Hashable, list[Factor | None]]
#: So many are kept if they hold fewer values than this, and otherwise two single ones.
_KEPT, _VALUES = 8, 200_000


class JointCovariance:
    """Its coordinates are each signal's in turn, and then those of the noise."""

    def __init__(
        self,
        noise: ParametricNoise,
        signals: list[Signal],
        limits: tuple[float, float],
        recent: Recent,
    ) -> None:
        self._noise, self._signals, self._recent = noise, signals, recent
        self.series, self.space, self.scaling = noise.series, noise.space, noise.scaling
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

    def factors(self, x: Array, extra: Array) -> Iterable[Factor | None]:
        noise, waves = x, None
        if len(self.start):
            *own, noise = self.split(x)
            terms = [s.terms(part) for s, part in zip(self._signals, own, strict=True)]
            waves = np.concatenate(terms, axis=1)
        dense = (
            self.series.error_covariance is not None or not self._noise.semiseparable
        )
        values = len(extra) * (len(extra) if dense else 10)
        if len(x) > 1 and len(x) * values > _VALUES:
            return self._noise.factors(noise, extra, waves)
        key = x.shape, x.tobytes(), extra.tobytes(), waves is None or waves.tobytes()
        found = self._recent.pop(key, None) or [
            *self._noise.factors(noise, extra, waves)
        ]
        self._recent[key] = found
        if len(self._recent) > (_KEPT if values < _VALUES else 2):
            del self._recent[next(iter(self._recent))]
        return found

    def floor_slopes(self, x: Array) -> Array:
        return self._noise.floor_slopes(x[len(self.start) :])
