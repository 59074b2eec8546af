"""The damped, randomly driven oscillator."""

import numpy as np
from astropy.modeling import Parameter

from .._typing import Array, Numbers
from ..series import Scales
from .base import TIME, VALUE, NoiseModel, pure


class QuasiPeriodic(NoiseModel):
    r"""Rotation: a wave that loses its phase as spots come and go.

    With :math:`d = 2\pi/P` and :math:`c = 1/(nP)`,

    .. math::

        k(\Delta t) = A^2 e^{-c |\Delta t|}
        \left(\cos d \Delta t + \frac{c}{d} \sin d |\Delta t|\right), \qquad
        S(f) = \frac{8 A^2 c\, (c^2 + d^2)}
        {((2 \pi f)^2 - c^2 - d^2)^2 + 4 c^2 (2 \pi f)^2}

    This is the oscillator of Foreman-Mackey et al. (2017, AJ 154, 220), with
    quality factor :math:`Q = \sqrt{1 + (2\pi n)^2}/2`.

    Parameters
    ----------
    amplitude : float or `~astropy.units.Quantity`
        Standard deviation, :math:`A`.
    period : float or `~astropy.units.Quantity`
        Rotation period, :math:`P`.
    coherence : float
        Turns :math:`n` over which the correlation falls by a factor e. It is
        searched from 0.5 to 10: a longer-lived wave would imitate a planet.

    Examples
    --------
    >>> from astropy_rednoise.models import QuasiPeriodic
    >>> rotation = QuasiPeriodic(period=25, coherence=3)
    >>> bool(rotation(1 / 25) > 50 * rotation(1 / 100))
    True
    """

    amplitude = Parameter(default=1.0, min=0)
    period = Parameter(default=25.0, min=0)
    coherence = Parameter(default=3.0, min=0)
    _dimensions = {"amplitude": VALUE, "period": TIME}

    @staticmethod
    def evaluate(
        frequency: Numbers, amplitude: Numbers, period: Numbers, coherence: Numbers
    ) -> Numbers:
        """Return the spectral density."""
        c = 1 / coherence
        w2, centre = pure(2 * np.pi * frequency * period) ** 2, c**2 + 4 * np.pi**2
        shape = 8 * c * centre / ((w2 - centre) ** 2 + 4 * c**2 * w2)
        return amplitude**2 * period * shape

    @staticmethod
    def covariance(
        lag: Numbers, amplitude: Numbers, period: Numbers, coherence: Numbers
    ) -> Numbers:
        """Return the covariance."""
        angle, damping = (
            2 * np.pi * pure(np.abs(lag) / period),
            0.5 / (np.pi * coherence),
        )
        wave = np.cos(angle) + damping * np.sin(angle)
        return amplitude**2 * np.exp(-damping * angle) * wave

    @staticmethod
    def _semiseparable(
        amplitude: Array, period: Array, coherence: Array
    ) -> list[list[Array]]:
        c, d = 1 / (coherence * period), 2 * np.pi / period
        return [[amplitude**2, amplitude**2 * c / d, c, d]]

    def _ranges(self, scales: Scales) -> dict[str, tuple[float, float]]:
        shortest = min(2 * scales.spacing, scales.span / 4)
        return {"period": (shortest, scales.span / 2), "coherence": (0.5, 10.0)}
