"""False alarm probabilities in closed form, for a known covariance.

Baluev (2008, MNRAS 385, 1279), as carried over to correlated noise by Delisle,
Hara & Ségransan (2020, A&A 635, A83).
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import poch

from .._typing import Array
from ..spectral.band import Band
from ..spectral.covariance import is_long
from ..spectral.factor import DiagonalFactor
from ..spectral.fourier import phasors
from ..spectral.regression import Regression
from .tail import TINY


def _moments(regression: Regression, low: float, high: float) -> Array:
    """Return [[q, s], [s, r]]: the inverse covariance averaged over the band."""
    t, factor = regression.t, regression.factor
    powers = np.column_stack([np.ones(len(t)), t])
    if isinstance(factor, DiagonalFactor):
        return powers.T @ factor.solve(powers)
    if not is_long(t):
        lag = t[:, None] - t
        mean = np.sinc((high - low) * lag) * np.cos(np.pi * (high + low) * lag)
        return powers.T @ (factor.solve(np.eye(len(t))) * mean) @ powers
    total = np.zeros((2, 2))
    for wave in phasors(t, low + (high - low) * (np.arange(24) + 0.5) / 24).T:
        for part in (wave.real, wave.imag):
            white = factor.whiten(powers * part[:, None])
            total += white.T @ white
    return total


def effective_width(regression: Regression, band: Band) -> float:
    """Return the bandwidth times the effective span."""
    # The published formula counts from zero, which costs under 10% unless the
    # band is narrow.
    low = band.minimum if band.minimum > 0.1 * band.maximum else 0.0
    (q, s), (_, r) = _moments(regression, low, band.maximum)
    return float((band.maximum - low) * np.sqrt(4 * np.pi * (r / q - (s / q) ** 2)))


def upcrossings(power: Array, freedom: int) -> Array:
    """Return Baluev's rate of crossings of a power, without its tail factor."""
    return poch((freedom - 1) / 2, 0.5) * np.sqrt(power)


@dataclass(frozen=True)
class AnalyticLaw:
    """The highest 'standard' power, for data with ``freedom`` degrees of freedom.

    ``method`` is one of astropy's. With no ``freedom`` the variance is known and
    the power is 'psd'.
    """

    freedom: int | None
    width: float
    method: str = "baluev"

    def probability(self, power: Array) -> Array:
        if self.freedom is None:
            power = np.clip(power, 0, 1e100)
            single = np.exp(-power)
            crossings = single * np.sqrt(power)
        else:
            power, left = np.clip(power, 0, 1), self.freedom - 2
            single = (1 - power) ** (left / 2)
            crossings = upcrossings(power, self.freedom) * (1 - power) ** (
                (left - 1) / 2
            )
        crossings = crossings * self.width
        with np.errstate(divide="ignore"):
            result = {
                "single": single,
                "naive": -np.expm1(self.width * np.log1p(-single)),
                "davies": single + crossings,
                "baluev": single - (1 - single) * np.expm1(-crossings),
            }[self.method]
        return np.maximum(result, TINY)

    def level(self, probability: Array) -> Array:
        low = np.zeros(np.shape(probability))
        high = low + (800.0 if self.freedom is None else 1.0)
        for _ in range(70):
            middle = (low + high) / 2
            above = self.probability(middle) > probability
            low, high = np.where(above, middle, low), np.where(above, high, middle)
        return high


def analytic_distribution(regression: Regression, band: Band) -> AnalyticLaw:
    """Return the distribution of a regression's highest peak in a band."""
    freedom = len(regression.t) - regression.design.shape[1]
    return AnalyticLaw(freedom, effective_width(regression, band))
