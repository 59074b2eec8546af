"""The Harvey profile of granulation."""

import numpy as np
from astropy.modeling import Parameter

from .._typing import Numbers
from ..series import Scales
from .base import TIME, VALUE, NoiseModel, pure


class Harvey(NoiseModel):
    r"""Granulation: flat at low frequencies, falling steeply above a knee.

    .. math::

        S(f) = \frac{2 n \sin(\pi / n) \, A^2 \tau}{1 + (2 \pi f \tau)^n}

    Harvey (1985, ESA SP-235, 199) used :math:`n = 2`, which is `AR1`; Kallinger
    et al. (2014, A&A 570, A41) find that 4 suits Kepler stars.

    Parameters
    ----------
    amplitude : float or `~astropy.units.Quantity`
        Standard deviation, :math:`A`.
    tau : float or `~astropy.units.Quantity`
        Time scale of the granules.
    exponent : float
        :math:`n`, above 1; fixed unless you free it.

    Examples
    --------
    >>> from astropy_rednoise.models import Harvey
    >>> round(float(Harvey(amplitude=2, tau=10, exponent=2)(0)), 6)
    160.0
    """

    amplitude = Parameter(default=1.0, min=0)
    tau = Parameter(default=1.0, min=0)
    exponent = Parameter(default=4.0, min=1, fixed=True)
    _dimensions = {"amplitude": VALUE, "tau": TIME}

    @staticmethod
    def evaluate(
        frequency: Numbers, amplitude: Numbers, tau: Numbers, exponent: Numbers
    ) -> Numbers:
        """Return the spectral density."""
        height = 2 * exponent * np.sin(np.pi / exponent) * amplitude**2 * tau
        return height / (1 + pure(2 * np.pi * frequency * tau) ** exponent)

    def _ranges(self, scales: Scales) -> dict[str, tuple[float, float]]:
        return {"tau": (scales.resolution / 2, scales.span), "exponent": (1.2, 8.0)}
