"""The autoregressive moving-average process."""

from typing import Any

from .._typing import Numbers
from ._discrete import DiscreteModel


class ARMA(DiscreteModel):
    r"""ARMA(p, q) noise (Brockwell & Davis 1991, Time Series: Theory and Methods).

    With :math:`z = e^{-2 \pi i f \delta}`,

    .. math::

        S(f) = 2 \delta \sigma^2 \left|
        \frac{1 + \theta_1 z + \dots + \theta_q z^q}
             {1 - \phi_1 z - \dots - \phi_p z^p} \right|^2

    up to :math:`f = 1/(2\delta)`, and zero above. That carries it to uneven
    times as the band-limited process whose samples, one step apart, are the
    discrete one. Fits keep it stationary and invertible.

    Parameters
    ----------
    p, q : int
        Orders of the autoregressive and the moving-average part.
    **kwargs
        ``amplitude``, the standard deviation :math:`\sigma` of the innovations;
        ``ar1``, ``ar2``, ... (:math:`\phi`); ``ma1``, ``ma2``, ...
        (:math:`\theta`); ``step``, the fixed time step :math:`\delta`, which a
        fit sets to the median spacing unless you give it; and the arguments of
        any astropy model.

    Examples
    --------
    >>> from astropy_rednoise.models import ARMA
    >>> model = ARMA(1, 1, ar1=0.5, ma1=0.5)
    >>> model.param_names
    ('amplitude', 'ar1', 'ma1', 'step')
    >>> float(model(0))
    18.0
    """

    def __init__(self, p: int = 1, q: int = 1, **kwargs: Any) -> None:
        super().__init__(p, q, {}, **kwargs)

    def evaluate(self, frequency: Numbers, *parameters: Numbers) -> Numbers:
        """Return the spectral density."""
        return self._arma(frequency, parameters)[0]
