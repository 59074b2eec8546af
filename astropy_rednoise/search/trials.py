"""How many independent frequencies a peak competes with.

Half of the false alarm probability is spread evenly in frequency, and half evenly in
the logarithm of the period, as planets and variable stars are.
"""

from dataclasses import dataclass

import numpy as np

from .._typing import Array
from ..significance.analytic import upcrossings
from ..spectral.band import Band


@dataclass(frozen=True)
class Trials:
    """The band that is searched, for ``size`` times of effective span ``duration``."""

    band: Band
    duration: float
    size: int

    @classmethod
    def of(cls, band: Band, t: Array, weights: Array | None = None) -> "Trials":
        spread = np.cov(t, aweights=weights, ddof=0)
        return cls(band, float(np.sqrt(4 * np.pi * spread)), len(t))

    def density(self, frequency: Array | float) -> Array:
        """Return the prior probability per unit of frequency."""
        low, high = self.band.minimum, self.band.maximum
        # In the logarithm, periods beyond the span count as the span.
        floor = min(max(low, 1 / self.duration), high)
        width = np.log(high / floor) + 1 - low / floor
        return 0.5 / (high - low) + 0.5 / (np.maximum(frequency, floor) * width)

    def at(self, frequency: Array | float) -> Array:
        """Return the number of trials that is charged to a peak at a frequency."""
        return self.duration / self.density(frequency)

    def log_false_alarms(self, frequency: Array | float, gain: Array | float) -> Array:
        """Return ln of the expected number of noise peaks whose Δ ln L is ``gain``.

        This is for a sinusoid (Baluev 2008, MNRAS 385, 1279).
        """
        gain = np.maximum(gain, 0.5)
        power = -np.expm1(-2 * gain / self.size)
        return np.log1p(self.at(frequency) * upcrossings(power, self.size)) - gain

    def level(self, frequency: Array, probability: float) -> Array:
        """Return the Δ ln L that a sinusoid needs at each frequency."""
        gain = np.full(np.shape(frequency), 10.0)
        for _ in range(8):
            gain += self.log_false_alarms(frequency, gain) - log_expected(probability)
        return gain


def log_expected(probability: float) -> float:
    """Return ln of the expected number of false alarms that has a probability."""
    return float(np.log(-np.log1p(-probability)))


def probability(log_false_alarms: float) -> float:
    """Return the chance of at least one false alarm; never 0."""
    chance = -np.expm1(-np.exp(min(log_false_alarms, 50)))
    return float(max(chance, np.finfo(float).tiny))
