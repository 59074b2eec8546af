"""The whitened periodogram against time."""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from astropy.time import Time

from .. import _limits
from .._threads import single_blas
from .._typing import Array, Numbers, Scalar, Values
from .._warnings import collected
from ..models.base import FREQUENCY, TIME
from ..significance.moving import MovingPeriodogram
from ..significance.tail import MaximumDistribution
from ..spectral.band import Band
from .arguments.options import Options, probabilities
from .noise.cache import FitCache
from .search.request import one_period, request_for, search
from .search.residuals import with_signals

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DRAWS = 2000


class Spectrogram:
    """The whitened periodogram in a moving window: when is there a signal?

    `RedNoiseLombScargle.spectrogram` makes it.

    Attributes
    ----------
    time : array-like, `~astropy.units.Quantity` or `~astropy.time.Time`
        The middle of each window. Neighbours overlap by three quarters.
    frequency : array-like or `~astropy.units.Quantity`
        From one cycle in a window upwards.
    power : `numpy.ndarray`
        The Δ ln L of a sinusoid, with a row for each time and a column for each
        frequency. It is about 1 in noise, and NaN in a window with too few points.

    Examples
    --------
    >>> import numpy as np
    >>> from astropy_rednoise import RedNoiseLombScargle
    >>> t = np.arange(200.0)
    >>> y = 2 * np.sin(t) * (t > 150) + np.random.default_rng(0).normal(size=200)
    >>> moving = RedNoiseLombScargle(t, y).spectrogram(50, rng=1)
    >>> passes = moving.power.max(axis=1) > moving.false_alarm_level(0.01)
    >>> bool(passes[0]), bool(passes[-1])
    (False, True)
    """

    @single_blas()
    def __init__(
        self,
        cache: FitCache,
        width: Scalar,
        options: Options,
        signal: str,
        zero: Time | None,
    ) -> None:
        data, span = cache.data, cache.data.series.scales.span
        length, self._units = one_period(data, "width", width), data.units
        if length > span:
            raise ValueError(
                f"width is {width}, but the data span only "
                f"{data.units.attach(span, TIME):.6g}."
            )
        low = options.limit(data, "minimum_frequency") or 1 / length
        # A rotation stays out of the noise, since a map is made to show such things.
        request = request_for(
            cache,
            replace(options, minimum_frequency=None),
            0.01,
            signal=signal,
        )
        with collected():  # the search is only asked for its noise and its band
            _, searched, fit = search(data, options, request)
            y, noise = with_signals(searched, fit)
        step = 1 / length / (options.samples_per_peak or 5)
        most = _limits.MAX_FREQUENCIES * step * length / (4.1 * span)
        high = options.limit(data, "maximum_frequency") or min(fit.band.maximum, most)
        if not low < high:
            raise ValueError(
                f"There are no frequencies from {low:.6g} to {high:.6g}. Raise width "
                "or maximum_frequency."
            )
        grid = Band(low, high, step).grid()
        advice = "Lower maximum_frequency."
        _limits.check_size(
            4 * len(grid) * span / length, _limits.MAX_FREQUENCIES, "powers", advice
        )
        self._moving = MovingPeriodogram(noise._fit, y, length, grid)
        self._runner = cache.runner(options, _DRAWS)
        self._times: Array = self._moving.times + noise._data.series.nuisance.epoch
        times = data.units.attach(self._times, TIME)
        self.time: Numbers | Time = times if zero is None else zero + times
        self.frequency: Numbers = data.units.attach(grid, FREQUENCY)
        self.power: Array = self._moving.power()

    @cached_property
    def _distribution(self) -> MaximumDistribution:
        with single_blas():
            return self._moving.distribution(self._runner)

    def false_alarm_level(self, false_alarm_probability: Values) -> Numbers:
        """Return the power that noise exceeds anywhere in the map with a probability.

        The level is global, over all times and frequencies together. It comes from
        series that are simulated from the fitted noise.

        Parameters
        ----------
        false_alarm_probability : array-like
            Between 0 and 1.

        Returns
        -------
        array-like

        Examples
        --------
        >>> import numpy as np
        >>> from astropy_rednoise import RedNoiseLombScargle
        >>> y = np.random.default_rng(0).normal(size=100)
        >>> moving = RedNoiseLombScargle(np.arange(100), y).spectrogram(30, rng=1)
        >>> bool(moving.power.max() < moving.false_alarm_level(0.01))
        True
        """
        wanted = probabilities("false_alarm_probability", false_alarm_probability)
        return np.reshape(self._distribution.level(wanted.ravel()), wanted.shape)[()]

    def plot(
        self, false_alarm_probability: Values = (0.1, 0.01), *, ax: "Axes | None" = None
    ) -> "Axes":
        """Draw the map, with a contour at each global level.

        Parameters
        ----------
        false_alarm_probability : array-like
            A level is drawn for each, and marked on the colour bar.
        ax : `matplotlib.axes.Axes`, optional
            Where to draw; a new figure by default.

        Returns
        -------
        `matplotlib.axes.Axes`

        Examples
        --------
        >>> import numpy as np
        >>> from astropy_rednoise import RedNoiseLombScargle
        >>> y = np.random.default_rng(0).normal(size=100)
        >>> ax = RedNoiseLombScargle(np.arange(100), y).spectrogram(30, rng=1).plot()
        """
        from ..plotting.spectrogram import plot_spectrogram

        wanted = probabilities(
            "false_alarm_probability", false_alarm_probability
        ).ravel()
        levels = dict(zip(wanted, self.false_alarm_level(wanted), strict=True))
        return plot_spectrogram(self, levels, ax)
