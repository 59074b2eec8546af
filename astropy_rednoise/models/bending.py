"""The bending power law of accreting black holes."""

from astropy.modeling import Parameter

from .._typing import Numbers
from ..series import Scales
from .base import DENSITY, FREQUENCY, NoiseModel, pure


class BendingPowerLaw(NoiseModel):
    r"""A power law that steepens above a bend: the usual noise of active galaxies.

    .. math::

        S(f) = \frac{A \, (f / f_b)^{\alpha_L}}{1 + (f / f_b)^{\alpha_L - \alpha_H}}

    See McHardy et al. (2004, MNRAS 348, 783). Slopes of 0 and -2 give the damped random
    walk, `AR1`. Its name in ``noise=`` and ``method=`` is ``'bending'``.

    Parameters
    ----------
    amplitude : float or `~astropy.units.Quantity`
        :math:`A`, twice the spectral density at the bend.
    bend : float or `~astropy.units.Quantity`
        The frequency of the bend, :math:`f_b`.
    high_slope : float
        :math:`\alpha_H`, above the bend; searched from -5 to -1.5.
    low_slope : float
        :math:`\alpha_L`, below the bend; fixed at -1 unless you free it.

    Examples
    --------
    >>> from astropy_rednoise.models import BendingPowerLaw
    >>> float(BendingPowerLaw(amplitude=10, bend=0.5, high_slope=-3)(1.0))
    1.0
    """

    amplitude = Parameter(default=1.0, min=0)
    bend = Parameter(default=1.0, min=0)
    high_slope = Parameter(default=-2.5)
    low_slope = Parameter(default=-1.0, fixed=True)
    _dimensions = {"amplitude": DENSITY, "bend": FREQUENCY}

    @staticmethod
    def evaluate(
        frequency: Numbers,
        amplitude: Numbers,
        bend: Numbers,
        high_slope: Numbers,
        low_slope: Numbers,
    ) -> Numbers:
        """Return the spectral density."""
        x = pure(frequency / bend)
        return amplitude / (x ** -pure(low_slope) + x ** -pure(high_slope))

    def _ranges(self, scales: Scales) -> dict[str, tuple[float, float]]:
        return {
            "bend": (0.3 / scales.span, 0.5 / scales.resolution),
            "high_slope": (-5.0, -1.5),
            "low_slope": (-1.5, 0.0),
        }
