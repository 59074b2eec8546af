"""The false alarm probability of a gain in log likelihood.

A sinusoid follows Baluev (2008, MNRAS 385, 1279), and an orbit a simplified form of
Baluev (2015, MNRAS 446, 1478). The risk is spread over the band as planets are: half
of it evenly in frequency, and half evenly in the logarithm of the period.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from .._typing import Array
from ..spectral.band import Band
from .signal import Signal

#: Each shape's inverse share of the risk, times a constant of its law.
_SINUSOID, _ORBIT, _SERIES = 1.25, 10.0, 100.0


@dataclass(frozen=True)
class Risk:
    """The band that is searched, for times whose effective span is ``duration``."""

    band: Band
    duration: float
    size: int  # points
    orbits: bool  # whether they take a share of the risk

    @classmethod
    def of(cls, band: Band, t: Array, weights: Array, orbits: bool) -> "Risk":
        spread = np.cov(t, aweights=weights, ddof=0)
        return cls(band, float(np.sqrt(4 * np.pi * spread)), len(t), orbits)

    def trials(self, frequency: Array | float) -> Array:
        """Return the independent frequencies that a peak here must compete with."""
        low, high = self.band.minimum, self.band.maximum
        # In the logarithm, periods beyond the span count as the span.
        floor = min(max(low, 1 / self.duration), high)
        reach = np.log(high / floor) + 1 - low / floor
        density = 0.5 / (high - low) + 0.5 / (np.maximum(frequency, floor) * reach)
        return self.duration / density

    def sinusoid(self, frequency: Array | float, gain: Array | float) -> Array:
        """Return the log of the expected number of noise peaks that gain as much."""
        gain = np.maximum(gain, 0.5)
        share = _SINUSOID if self.orbits else 1
        power = -self.size / 2 * np.expm1(-2 * gain / self.size)
        return np.log(share * (1 + self.trials(frequency) * np.sqrt(power))) - gain

    def series(
        self, frequency: Array | float, harmonics: int, gain: Array | float
    ) -> Array:
        """Return the same for a Fourier series, from the tail of the gamma law."""
        gain = np.maximum(gain, harmonics)
        tail = harmonics * np.log(gain) - gain - gammaln(harmonics)
        return (
            np.log(_SERIES * harmonics * self.trials(frequency) / np.sqrt(gain)) + tail
        )

    def log_count(self, signal: Signal, gain: float) -> float:
        """Return the same for any signal."""
        if signal.harmonics > 1:
            return float(self.series(signal.frequency, signal.harmonics, gain))
        if signal.eccentric is None and signal.known:
            return -max(gain, 0) + (0 if signal.held else 0.5 * np.log(max(gain, 1)))
        if signal.eccentric is None:
            return float(self.sinusoid(signal.frequency, gain))
        gain = max(gain, 1.5)
        trials = (
            1 if signal.known else 1 + self.trials(signal.frequency) * np.sqrt(gain)
        )
        return float(
            np.log(_ORBIT * trials * gain / (1 - signal.eccentricity) ** 2) - gain
        )

    def level(self, frequency: Array, probability: float) -> Array:
        """Return the gain that a sinusoid needs at each frequency."""
        gain = np.full(np.shape(frequency), 10.0)
        for _ in range(8):
            gain = (
                gain + self.sinusoid(frequency, gain) - np.log(-np.log1p(-probability))
            )
        return gain


def probability(log_count: float) -> float:
    """Return the chance of at least one false peak; never 0."""
    return float(max(-np.expm1(-np.exp(min(log_count, 50))), np.finfo(float).tiny))
