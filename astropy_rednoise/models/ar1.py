"""The first-order autoregressive process."""

import numpy as np
from astropy.modeling import Parameter

from .._typing import Array, Numbers
from ..series import Scales
from .base import TIME, VALUE, NoiseModel, timescale_range


class AR1(NoiseModel):
    r"""Noise that forgets its past exponentially: AR(1) in continuous time.

    .. math::

        k(\Delta t) = A^2 e^{-|\Delta t|/\tau}, \qquad
        S(f) = \frac{4 A^2 \tau}{1 + (2 \pi f \tau)^2}

    The published recipe fits the discrete form of Ejaz, Dodson-Robinson & Haley
    (arXiv:2512.18205), with :math:`\phi = e^{-1/\tau}` per ``time_unit``.

    Parameters
    ----------
    amplitude : float or `~astropy.units.Quantity`
        Standard deviation, :math:`A`.
    tau : float or `~astropy.units.Quantity`
        Persistence time.

    Examples
    --------
    >>> from astropy_rednoise.models import AR1
    >>> float(AR1(amplitude=2, tau=10)(0))
    160.0
    """

    amplitude = Parameter(default=1.0, min=0)
    tau = Parameter(default=1.0, min=0)
    _dimensions = {"amplitude": VALUE, "tau": TIME}

    @staticmethod
    def evaluate(frequency: Numbers, amplitude: Numbers, tau: Numbers) -> Numbers:
        """Return the spectral density."""
        return 4 * amplitude**2 * tau / (1 + (2 * np.pi * frequency * tau) ** 2)

    @staticmethod
    def covariance(lag: Numbers, amplitude: Numbers, tau: Numbers) -> Numbers:
        """Return the covariance."""
        return amplitude**2 * np.exp(-np.abs(lag) / tau)

    @staticmethod
    def _semiseparable(amplitude: Array, tau: Array) -> list[list[Array]]:
        return [[amplitude**2, 0 * tau, 1 / tau, 0 * tau]]

    def _ranges(self, scales: Scales) -> dict[str, tuple[float, float]]:
        return {"tau": timescale_range(scales)}
