"""The power law."""

from astropy.modeling import Parameter

from .._typing import Numbers
from ..series import Scales
from .base import DENSITY, FREQUENCY, NoiseModel, pure


class PowerLaw(NoiseModel):
    r"""Noise with no preferred time scale, as from turbulence.

    .. math:: S(f) = A \, (f / f_0)^\alpha

    Its variance is infinite, so a calibrated fit holds the spectrum constant
    below 0.1/span and leaves the power above what the times resolve to the
    white part. See Ejaz, Dodson-Robinson & Haley (arXiv:2512.18205).

    Parameters
    ----------
    amplitude : float or `~astropy.units.Quantity`
        Spectral density :math:`A` at the pivot.
    slope : float
        :math:`\alpha`, negative for red noise; searched from -4 to 0.
    pivot : float or `~astropy.units.Quantity`
        Reference frequency :math:`f_0`; fixed.

    Examples
    --------
    >>> from astropy_rednoise.models import PowerLaw
    >>> float(PowerLaw(amplitude=3, slope=-2)(0.5))
    12.0
    """

    amplitude = Parameter(default=1.0, min=0)
    slope = Parameter(default=-1.0)
    pivot = Parameter(default=1.0, min=0, fixed=True)
    _dimensions = {"amplitude": DENSITY, "pivot": FREQUENCY}

    @staticmethod
    def evaluate(
        frequency: Numbers, amplitude: Numbers, slope: Numbers, pivot: Numbers
    ) -> Numbers:
        """Return the spectral density."""
        return amplitude * pure(frequency / pivot) ** slope

    def _ranges(self, scales: Scales) -> dict[str, tuple[float, float]]:
        return {"slope": (-4.0, 0.0)}
