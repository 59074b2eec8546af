"""The base class of noise models."""

from typing import ClassVar

from astropy.modeling import Fittable1DModel

from .._typing import Numbers
from ..series import Scales

VALUE, TIME, FREQUENCY, DENSITY = (1, 0), (0, 1), (0, -1), (2, 1)


class NoiseModel(Fittable1DModel):
    """A noise process, defined by its power spectrum.

    A subclass needs only parameters and ``evaluate(frequency, *parameters)``,
    which returns the one-sided spectral density: its integral over positive
    frequencies is the variance. An optional ``covariance(lag, *parameters)``
    replaces the numerical transform of the spectrum. Models add with ``+``.

    Both methods receive plain arrays in the units of the data. During a fit
    each parameter is a column with a row per simulated series, so write them
    with numpy functions.

    Examples
    --------
    >>> from astropy.modeling import Parameter
    >>> from astropy_rednoise.models import NoiseModel
    >>> class Bending(NoiseModel):
    ...     amplitude = Parameter(default=1.0, min=0)
    ...     knee = Parameter(default=0.05, min=0)
    ...
    ...     @staticmethod
    ...     def evaluate(frequency, amplitude, knee):
    ...         return amplitude / (1 + (frequency / knee) ** 3)
    >>> float(Bending()(0.05))
    0.5
    """

    #: For each dimensional parameter, its powers of the value and time units.
    _dimensions: ClassVar[dict[str, tuple[int, int]]] = {}

    # astropy would take the type annotations of ``evaluate`` for units.
    input_units = None
    return_units = None

    def _ranges(self, scales: Scales) -> dict[str, tuple[float, float]]:
        """Return where to search for each shape parameter; others are probed.

        A range of positive numbers is searched in the logarithm.
        """
        return {}

    def _defaults(self, scales: Scales) -> dict[str, float]:
        """Return the parameter values that follow from the sampling."""
        return {}

    def _cutoff(self, *parameters: float) -> float | None:
        """Return the frequency at which the spectrum ends, if it does."""
        return None

    def _is_semiseparable(self, *parameters: float) -> bool:
        """Tell whether ``_semiseparable``, if there is one, holds for fixed values."""
        return True

    def _admissible(self, *parameters: Numbers) -> Numbers:
        """Tell which parameter sets are allowed, beyond their bounds."""
        return True

    def _structure(self) -> dict[str, int]:
        """Return the arguments, other than parameters, that rebuild the model."""
        return {}


def timescale_range(scales: Scales) -> tuple[float, float]:
    """Return the correlation times that differ from white noise and from a drift."""
    return scales.resolution / 2, 10 * scales.span


def pure(number: Numbers) -> Numbers:
    """Return a dimensionless `~astropy.units.Quantity`, or an array, as an array."""
    return number.to_value("") if hasattr(number, "to_value") else number
