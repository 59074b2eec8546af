"""The noise together with the signals that are terms of the covariance."""

from collections.abc import Hashable, Iterable

import numpy as np

from .._typing import Array
from ..fitting.parametric import ParametricNoise
from ..spectral.factor import Factor
from .signals.base import Signal

#: The latest factors. Fits with different columns mostly start from the same ones.
Recent = dict[Hashable, Factor | None]
#: As many are kept as hold so many values, within limits.
_VALUES, _KEPT = 1_600_000, (2, 256)
#: A batch that would take more than this share of them is made one factor at a time.
_SHARE = 1 / 8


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
        room = _VALUES // (len(extra) * (len(extra) if dense else 10))
        room = min(max(room, _KEPT[0]), _KEPT[1])
        if len(x) > max(_SHARE * room, 1):
            return self._noise.factors(noise, extra, waves)
        recent, outliers = self._recent, extra.tobytes()
        keys = [
            (outliers, row.tobytes(), waves is None or waves[k].tobytes())
            for k, row in enumerate(noise)
        ]
        found = {key: recent.pop(key) for key in keys if key in recent}
        if new := [k for k, key in enumerate(keys) if key not in found]:
            made = self._noise.factors(
                noise[new], extra, None if waves is None else waves[new]
            )
            found.update(zip([keys[k] for k in new], made, strict=True))
        recent.update(found.items())
        while len(recent) > room:
            del recent[next(iter(recent))]
        return [found[key] for key in keys]

    def floor_slopes(self, x: Array) -> Array:
        return self._noise.floor_slopes(x[len(self.start) :])
