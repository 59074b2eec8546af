"""The smooth part of a light curve's noise."""

import numpy as np
from astropy.modeling import Parameter

from .._typing import Array, Numbers
from ..series import Scales
from .base import TIME, VALUE, NoiseModel, pure


class Smooth(NoiseModel):
    """`Harvey` with exponent 4, in closed form: the steepest oscillator with no peak."""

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
