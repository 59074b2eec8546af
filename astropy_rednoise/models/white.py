"""White noise."""

import numpy as np
from astropy.modeling import Parameter

from .._typing import Numbers
from .base import VALUE, NoiseModel


class White(NoiseModel):
    """Independent noise at every point, beyond the error bars: the jitter.

    Every calibrated fit has such a part already. Add ``White`` to a sum to
    fix or bound it; the error bars then count as given. White noise has no
    density per unit frequency, so ``evaluate`` returns the variance per point.

    Parameters
    ----------
    amplitude : float or `~astropy.units.Quantity`
        Standard deviation.

    Examples
    --------
    >>> from astropy_rednoise.models import White
    >>> White(amplitude=2)([0.1, 0.2])
    array([4., 4.])
    """

    amplitude = Parameter(default=1.0, min=0)
    _dimensions = {"amplitude": VALUE}

    @staticmethod
    def evaluate(frequency: Numbers, amplitude: Numbers) -> Numbers:
        """Return the variance at every frequency."""
        return amplitude**2 * np.ones(np.shape(frequency))
