"""The smooth parts of a light curve's noise."""

from math import factorial

import numpy as np
from astropy.modeling import Parameter

from .._typing import Array, Numbers
from ..series import Scales
from .base import TIME, VALUE, NoiseModel, pure

#: The first terms of the series of exp(x), the highest first.
_SERIES = np.array([1 / factorial(k) for k in range(6, -1, -1)])


def _poles() -> tuple[Array, Array, float]:
    """Return the decay rates of 1/_SERIES(w^2), their weights, and its integral."""
    roots = np.roots(_SERIES)
    roots = roots[roots.imag > 0]
    rates = np.sqrt(-roots)
    weights = 1 / (rates * np.polyval(np.polyder(_SERIES), roots))
    return rates, weights / weights.real.sum(), float(weights.real.sum())


_RATES, _WEIGHTS, _INTEGRAL = _poles()


class Smooth(NoiseModel):
    """`Harvey` with exponent 4: the steepest oscillator that has no peak."""

    amplitude = Parameter(default=1.0, min=0)
    tau = Parameter(default=1.0, min=0)
    _dimensions = {"amplitude": VALUE, "tau": TIME}

    @staticmethod
    def evaluate(frequency: Numbers, amplitude: Numbers, tau: Numbers) -> Numbers:
        """Return the spectral density."""
        x = pure(2 * np.pi * frequency * tau) ** 2
        return 4 * np.sqrt(2) * amplitude**2 * tau / (1 + x * x)

    @staticmethod
    def covariance(lag: Numbers, amplitude: Numbers, tau: Numbers) -> Numbers:
        """Return the covariance."""
        x = pure(np.abs(lag) / tau) / np.sqrt(2)
        return amplitude**2 * np.exp(-x) * (np.cos(x) + np.sin(x))

    @staticmethod
    def _semiseparable(amplitude: Array, tau: Array) -> list[list[Array]]:
        rate = 1 / (np.sqrt(2) * tau)
        return [[amplitude**2, amplitude**2, rate, rate]]

    def _ranges(self, scales: Scales) -> dict[str, tuple[float, float]]:
        return {"tau": (scales.resolution / 2, scales.span)}


class VerySmooth(NoiseModel):
    """Nearly a Gaussian spectrum, as the inverse of a polynomial in the frequency.

    Hartikainen & Särkkä (2010, IEEE Machine Learning for Signal Processing, 379).
    """

    amplitude = Parameter(default=1.0, min=0)
    tau = Parameter(default=1.0, min=0)
    _dimensions = {"amplitude": VALUE, "tau": TIME}

    @staticmethod
    def evaluate(frequency: Numbers, amplitude: Numbers, tau: Numbers) -> Numbers:
        """Return the spectral density."""
        x = pure(2 * np.pi * frequency * tau) ** 2
        return 2 * amplitude**2 * tau / _INTEGRAL / np.polyval(_SERIES, np.asarray(x))

    @staticmethod
    def covariance(lag: Numbers, amplitude: Numbers, tau: Numbers) -> Numbers:
        """Return the covariance."""
        x = np.asarray(pure(np.abs(lag) / tau))
        return amplitude**2 * (np.exp(-x[..., None] * _RATES) @ _WEIGHTS).real

    @staticmethod
    def _semiseparable(amplitude: Array, tau: Array) -> list[list[Array]]:
        return [
            [amplitude**2 * w.real, amplitude**2 * w.imag, r.real / tau, r.imag / tau]
            for w, r in zip(_WEIGHTS, _RATES, strict=True)
        ]

    def _ranges(self, scales: Scales) -> dict[str, tuple[float, float]]:
        return {"tau": (scales.resolution / 2, scales.span)}
