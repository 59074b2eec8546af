"""The Matérn family."""

import numpy as np
from astropy.modeling import Parameter

from .._typing import Array, Numbers
from ..series import Scales
from .base import TIME, VALUE, NoiseModel, pure

_POLYNOMIALS: dict[float, list[float]] = {0.5: [1], 1.5: [1, 1], 2.5: [1 / 3, 1, 1]}


class Matern(NoiseModel):
    r"""Noise with a time scale and a chosen smoothness.

    With :math:`\lambda = \sqrt{2\nu}/\tau` and :math:`x = \lambda |\Delta t|`, the
    covariance is :math:`A^2 e^{-x}` times 1, :math:`1 + x` or
    :math:`1 + x + x^2/3` for :math:`\nu` = 1/2, 3/2 or 5/2, and

    .. math::

        S(f) = \frac{4 \sqrt{\pi}\, \Gamma(\nu + 1/2)}{\Gamma(\nu)}
        \frac{A^2 / \lambda}{(1 + (2 \pi f / \lambda)^2)^{\nu + 1/2}}

    (Rasmussen & Williams 2006, Gaussian Processes for Machine Learning).

    Parameters
    ----------
    amplitude : float or `~astropy.units.Quantity`
        Standard deviation, :math:`A`.
    tau : float or `~astropy.units.Quantity`
        Correlation time.
    nu : {0.5, 1.5, 2.5}
        Smoothness; fixed. 0.5 is `AR1`.

    Examples
    --------
    >>> from astropy_rednoise.models import Matern
    >>> round(float(Matern(amplitude=2, tau=10, nu=0.5)(0)), 6)
    160.0
    """

    amplitude = Parameter(default=1.0, min=0)
    tau = Parameter(default=1.0, min=0)
    nu = Parameter(default=1.5, fixed=True)
    _dimensions = {"amplitude": VALUE, "tau": TIME}

    @staticmethod
    def evaluate(
        frequency: Numbers, amplitude: Numbers, tau: Numbers, nu: Numbers
    ) -> Numbers:
        """Return the spectral density."""
        from scipy.special import poch

        time = tau / np.sqrt(2 * nu)
        shape = (1 + pure(2 * np.pi * frequency * time) ** 2) ** -(nu + 0.5)
        return 4 * np.sqrt(np.pi) * poch(nu, 0.5) * amplitude**2 * time * shape

    @staticmethod
    def covariance(
        lag: Numbers, amplitude: Numbers, tau: Numbers, nu: Numbers
    ) -> Numbers:
        """Return the covariance."""
        if float(nu) not in _POLYNOMIALS:
            raise ValueError(f"Matern's nu must be fixed at 0.5, 1.5 or 2.5, not {nu}.")
        x = np.sqrt(2 * nu) * pure(np.abs(lag) / tau)
        return amplitude**2 * np.polyval(_POLYNOMIALS[float(nu)], x) * np.exp(-x)

    @staticmethod
    def _semiseparable(amplitude: Array, tau: Array, nu: Array) -> list[list[Array]]:
        # A wave this slow is critically damped to a part in a million.
        rate, slowness = np.sqrt(3) / tau, 1e-3
        return [[amplitude**2, amplitude**2 / slowness, rate, slowness * rate]]

    def _is_semiseparable(self, *parameters: float) -> bool:
        return parameters[-1] == 1.5 and bool(self.nu.fixed)

    def _ranges(self, scales: Scales) -> dict[str, tuple[float, float]]:
        return {"tau": (scales.resolution, 2 * scales.span)}
