"""A star's rotation, with its harmonics."""

import numpy as np
from astropy.modeling import Parameter

from .._typing import Array, Numbers
from ..series import Scales
from .base import TIME, VALUE, NoiseModel
from .quasiperiodic import QuasiPeriodic


def _waves(
    amplitude: Numbers, period: Numbers, coherence: Numbers, *ratios: Numbers
) -> list[tuple[Numbers, Numbers, Numbers]]:
    """Return the parameters of the oscillator at each harmonic."""
    unit = amplitude / np.sqrt(1 + ratios[0] ** 2 + ratios[1] ** 2)
    return [
        (unit * ratio, period / k, coherence * k)
        for k, ratio in enumerate((1, *ratios), 1)
    ]


class Rotation(NoiseModel):
    r"""Spots on a rotating star: waves at :math:`P`, :math:`P/2` and :math:`P/3`.

    Each is a `QuasiPeriodic` oscillator, and all three lose their phase in the same
    time, the life of the spots.

    Parameters
    ----------
    amplitude : float or `~astropy.units.Quantity`
        Standard deviation of the three together.
    period : float or `~astropy.units.Quantity`
        Rotation period, :math:`P`.
    coherence : float
        Rotations over which the correlation falls by a factor e. It is searched
        from 0.5 to 10: a longer-lived wave would imitate a planet.
    second, third : float
        Amplitudes at :math:`P/2` and :math:`P/3`, over that at :math:`P`; searched
        from 0.05 to 3.

    Examples
    --------
    >>> from astropy_rednoise.models import Rotation
    >>> spots = Rotation(period=25)
    >>> bool(spots(2 / 25) > 5 * spots(1.5 / 25))
    True
    """

    amplitude = Parameter(default=1.0, min=0)
    period = Parameter(default=25.0, min=0)
    coherence = Parameter(default=2.0, min=0)
    second = Parameter(default=0.6, min=0)
    third = Parameter(default=0.3, min=0)
    _dimensions = {"amplitude": VALUE, "period": TIME}

    @staticmethod
    def evaluate(frequency: Numbers, *parameters: Numbers) -> Numbers:
        """Return the spectral density."""
        return sum(QuasiPeriodic.evaluate(frequency, *w) for w in _waves(*parameters))

    @staticmethod
    def covariance(lag: Numbers, *parameters: Numbers) -> Numbers:
        """Return the covariance."""
        return sum(QuasiPeriodic.covariance(lag, *w) for w in _waves(*parameters))

    @staticmethod
    def _semiseparable(*parameters: Array) -> list[list[Array]]:
        return [QuasiPeriodic._semiseparable(*w)[0] for w in _waves(*parameters)]

    def _ranges(self, scales: Scales) -> dict[str, tuple[float, float]]:
        harmonics = dict.fromkeys(("second", "third"), (0.05, 3.0))
        return QuasiPeriodic._ranges(self, scales) | harmonics
