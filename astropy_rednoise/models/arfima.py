"""The fractionally integrated ARMA process."""

from typing import Any

import numpy as np
from astropy.modeling import Parameter

from .._typing import Numbers
from ..series import Scales
from ._discrete import DiscreteModel


class ARFIMA(DiscreteModel):
    r"""Noise with long memory (Hosking 1981, Biometrika 68, 165).

    The spectrum is that of `ARMA` times :math:`|2 \sin \pi f \delta|^{-2d}`, a
    power law of slope :math:`-2d` at low frequencies. It is carried to uneven
    times as `ARMA` is, and held constant below 0.1/span as `PowerLaw` is.

    Parameters
    ----------
    p, q : int
        Orders of the autoregressive and the moving-average part.
    **kwargs
        ``d``, the order of integration, searched from -0.5 to 1.5, and the
        arguments of `ARMA`.

    Examples
    --------
    >>> from astropy_rednoise.models import ARFIMA
    >>> float(ARFIMA(d=0.5)(0.5))
    1.0
    """

    def __init__(self, p: int = 0, q: int = 0, **kwargs: Any) -> None:
        super().__init__(p, q, {"d": Parameter("d", default=0.25)}, **kwargs)

    def evaluate(self, frequency: Numbers, *parameters: Numbers) -> Numbers:
        """Return the spectral density."""
        spectrum, cycles = self._arma(frequency, parameters)
        return spectrum * np.abs(2 * np.sin(np.pi * cycles)) ** (-2 * parameters[-2])

    def _ranges(self, scales: Scales) -> dict[str, tuple[float, float]]:
        return super()._ranges(scales) | {"d": (-0.5, 1.5)}
