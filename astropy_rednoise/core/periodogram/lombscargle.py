"""The drop-in subclass of astropy's ``LombScargle``.

It is built in three steps: `PeriodogramMethods`, then `NoiseMethods`, and here the
methods that look for signals. All import the engine only when they are called, so that
importing the package and constructing an object cost what astropy's do.
"""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from astropy.time import Time

from ..._typing import Scalar, Seed, Values
from ..arguments.descriptions import described
from .noise_methods import NoiseMethods

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from astropy.table import QTable

    from ..arguments.specs import ModelLike
    from ..assessment.result import Assessment
    from ..noise.fit import NoiseLike
    from ..search.result import SearchResult
    from ..spectrogram import Spectrogram


class RedNoiseLombScargle(NoiseMethods):
    """A Lomb-Scargle periodogram whose false alarm methods allow for red noise.

    It stands in for `astropy.timeseries.LombScargle`: with the parent's
    arguments alone, the parent's methods return what they do there. Masked rows
    are left out.

    Parameters
    ----------
    t, y, dy, fit_mean, center_data, nterms, normalization
        As in `~astropy.timeseries.LombScargle`. With ``nterms`` above 1 the false
        alarm methods must be ``whittle`` ones.
    instrument : array-like, optional
        A label per point. Each instrument gets an offset of its own.
    trend : int, optional
        Degree of a polynomial in time.
    regressors : array-like or table, optional
        Shape (points, k): activity indices, for example. Offsets, trend and
        regressors are fitted together with the sinusoid at every frequency.
    error_covariance : array-like or `~astropy.units.Quantity`, optional
        The known covariance of the measurement errors, shape (points, points).
        It takes the place of ``dy**2`` in noise fits, resampling, simulation and
        whitening. ``dy`` still weights the ordinary periodogram, and astropy's
        white-noise methods still take the errors to be independent.

    References
    ----------
    Ejaz, Dodson-Robinson & Haley, arXiv:2512.18205.

    Examples
    --------
    >>> from astropy_rednoise import RedNoiseLombScargle, datasets
    >>> data = datasets.load("gj581")
    >>> ls = RedNoiseLombScargle(data["time"], data["value"], data["error"])
    >>> frequency, power = ls.autopower()
    >>> ls.false_alarm_level(
    ...     [0.05, 0.01], method="whittle-ar1", frequency=frequency, rng=1
    ... ).shape
    (2, 2988)
    """

    @property
    def _time_zero(self) -> Time | None:
        """The date from which astropy counts the times, if they are dates."""
        return self.t[0] if isinstance(self.t, Time) else None

    def _signal(self, signal: str) -> str:
        return "periodic" if self._relative and signal == "auto" else signal

    @described
    def find_peaks(
        self,
        false_alarm_probability: float = 0.01,
        noise: "NoiseLike" = "auto",
        *,
        max_peaks: int = 10,
        samples_per_peak: float | None = 5,
        nyquist_factor: float | None = 5,
        minimum_frequency: Scalar | None = None,
        maximum_frequency: Scalar | None = None,
        recipe: str | None = None,
        likelihood: str | None = None,
        time_unit: Scalar | None = None,
        n_draws: int | None = None,
        rng: Seed = None,
        progress: bool | None = None,
        executor: "Executor | None" = None,
    ) -> "QTable":
        """Find the sinusoids that the noise does not explain.

        This is `search` with ``signal='sinusoid'``, on astropy's default band, which
        on evenly spaced times ends at the Nyquist frequency.

        Parameters
        ----------
        false_alarm_probability : float
            The global probability that a peak must beat.
        max_peaks : int
            The most rows to return. There is a warning if more peaks pass.
        {shared}

        Returns
        -------
        `~astropy.table.QTable`
            A row per peak: ``period``, ``frequency``, ``amplitude``, whitened
            ``power``, ``fap``, ``aliases`` (the periods that daily and yearly gaps
            confuse with it; times with no unit count as days) and ``harmonic_of``
            (the period of an earlier row, or masked). Its ``meta`` holds the band,
            the final ``noise`` and ``best_rejected``.

        Examples
        --------
        >>> from astropy_rednoise import RedNoiseLombScargle, datasets
        >>> t, y, dy, instrument = datasets.load("hd164922").itercols()
        >>> ls = RedNoiseLombScargle(t, y, dy, instrument=instrument)
        >>> peaks = ls.find_peaks(noise="ar1", maximum_frequency=0.5 / t.unit)
        >>> sorted(round(period) for period in peaks["period"].value)[:3]
        [12, 42, 76]
        """
        from ..arguments.options import Options
        from ..search.peak_table import PEAK_COLUMNS, peak_table
        from ..search.request import request_for, search

        options = Options(
            noise=noise,
            samples_per_peak=samples_per_peak,
            nyquist_factor=nyquist_factor,
            minimum_frequency=minimum_frequency,
            maximum_frequency=maximum_frequency,
            recipe=recipe,
            likelihood=likelihood,
            time_unit=time_unit,
            n_draws=n_draws,
            rng=rng,
            progress=progress,
            executor=executor,
        )
        cache = self._fit_cache()
        request = request_for(
            cache,
            options,
            false_alarm_probability,
            max_peaks,
            self.normalization,
            astropy_band=True,
        )
        record, _, _ = search(cache.data, options, request)
        return peak_table(record, cache.data.units, PEAK_COLUMNS)

    @described
    def search(
        self,
        false_alarm_probability: float = 0.01,
        noise: "NoiseLike" = "auto",
        *,
        signal: str = "auto",
        known: Values = (),
        transits: "Sequence[tuple[Scalar, Scalar | Time]]" = (),
        indicators: "QTable | Mapping[str, Values] | None" = None,
        rotation: Scalar | str | None = "auto",
        minimum_period: Scalar | None = None,
        maximum_period: Scalar | None = None,
        max_peaks: int = 10,
        progress: bool | None = None,
        minimum_frequency: Scalar | None = None,
        maximum_frequency: Scalar | None = None,
    ) -> "SearchResult":
        """Find the signals in these data, and say which are the star's own.

        Each signal is tested given the others, with the noise fitted both with and
        without it. A drift, outliers, events and activity indicators are taken in where
        the data ask for them. The result never depends on a seed. See
        :doc:`/reference/search`.

        Parameters
        ----------
        false_alarm_probability : float
            The chance that noise alone gives a row.
        noise : str, `~astropy.modeling.Model` or `NoiseFit`
            ``'auto'`` is AR(1) with a jitter for each instrument. Any other name or
            model is fitted in its place, and a fit is used as it is.
        signal : {'auto', 'keplerian', 'periodic', 'sinusoid'}
            What a row is: an orbit; one variation of a light curve with all its
            harmonics, steady or not; or a sinusoid. ``'auto'`` is ``'periodic'`` if the
            values have a unit other than a speed, and else ``'keplerian'``.
        known : array-like or `~astropy.units.Quantity`, optional
            Periods that are known beforehand. Each keeps its row, whose ``fap`` is for
            that one period.
        transits : list of (period, epoch), optional
            Planets whose period and time of transit are known. The epoch is a
            `~astropy.time.Time`, or is counted as the data's times are. Each row is a
            circular orbit of that phase: its ``amplitude`` has a sign, and its ``fap``
            is one-sided.
        indicators : table or dict, optional
            Activity indices, with a value for each point; NaN or a mask is a gap.
        rotation : 'auto', float, `~astropy.units.Quantity` or None
            The star's period, which then enters the noise with its harmonics.
            ``'auto'`` looks for it in the indicators, and then in the velocities
            themselves. None leaves it out.
        minimum_period : float or `~astropy.units.Quantity`, optional
            By default an hour for a light curve, half a day for other nightly data,
            and twice the cadence where that is shorter or the times are even.
        maximum_period : float or `~astropy.units.Quantity`, optional
            By default the span, though a fit may run to three spans.
        max_peaks : int
            The most signals to find. There is a warning if more pass.
        {shared}

        Returns
        -------
        SearchResult

        Examples
        --------
        >>> from astropy_rednoise import RedNoiseLombScargle, datasets
        >>> t, rv, error, instrument = datasets.load("hd164922").itercols()
        >>> result = RedNoiseLombScargle(t, rv, error, instrument=instrument).search()
        >>> len(result.peaks), str(result.peaks["origin"][0])
        (4, 'candidate')
        """
        from ..arguments.options import Options
        from ..search.request import ephemerides, request_for, search
        from ..search.result import SearchResult

        options = Options(
            noise=noise,
            progress=progress,
            minimum_frequency=minimum_frequency,
            maximum_frequency=maximum_frequency,
        )
        cache = self._fit_cache()
        request = request_for(
            cache,
            options,
            false_alarm_probability,
            max_peaks,
            self.normalization,
            signal=self._signal(signal),
            known=known,
            transits=ephemerides(cache.data, transits, self._time_zero),
            magnitudes=self._magnitudes,
            indicators=indicators,
            rotation=rotation,
            minimum_period=minimum_period,
            maximum_period=maximum_period,
        )
        record, data, fit = search(cache.data, options, request)
        if (zero := self._time_zero) is not None:
            record["time_zero"] = {
                "jd": [float(zero.jd1), float(zero.jd2)],
                "scale": zero.scale,
            }
        return SearchResult(record, data, fit)

    @described
    def assess(
        self,
        period: Scalar | None = None,
        *,
        noise: "ModelLike | Sequence[ModelLike] | None" = None,
        trials: float = 1,
        minimum_period: Scalar | None = None,
        maximum_period: Scalar | None = None,
        false_alarm_probability: float = 0.01,
        signal: str = "auto",
        known: Values = (),
        indicators: "QTable | Mapping[str, Values] | None" = None,
        rotation: Scalar | str | None = "auto",
        progress: bool | None = None,
    ) -> "Assessment":
        """Say whether a period is real, under every noise model that fits the data.

        The peak nearest to the period gets the test of `search` under each model, with
        the noise fitted both with the signal and without it. Any other signals that a
        search finds are fitted beside it. See :doc:`/reference/assess`.

        Parameters
        ----------
        period : float or `~astropy.units.Quantity`, optional
            The period that is claimed. By default, that of the strongest peak.
        noise : list of str or `~astropy.modeling.Model`, optional
            By default white noise, a damped random walk (AR(1)), a power law, a bending
            power law and a smooth noise. Each gets a white part too. In a list,
            ``'auto'`` stands for these five.
        trials : int
            The number of objects from which this one was picked as the best.
        minimum_period : float or `~astropy.units.Quantity`, optional
            The shortest period that was searched to find it. The default is that of
            `search`, lowered if need be to take in the period.
        maximum_period : float or `~astropy.units.Quantity`, optional
            Likewise the longest.
        false_alarm_probability : float
            The threshold for the verdict in words, and for the other signals.
        signal : str
            The shapes that a signal may have, as in `search`.
        known : array-like or `~astropy.units.Quantity`, optional
            The periods of other signals, which are fitted beside it.
        indicators : table or dict, optional
            Activity indicators at the same times, as in `search`.
        rotation : float, `~astropy.units.Quantity`, 'auto' or None
            The star's rotation period, as in `search`.
        {shared}

        Returns
        -------
        Assessment

        Examples
        --------
        >>> import numpy as np
        >>> from astropy import units as u
        >>> from astropy_rednoise import RedNoiseLombScargle
        >>> t = np.arange(0, 3000, 50) * u.day
        >>> walk = np.cumsum(np.random.default_rng(0).normal(size=60)) * u.mag
        >>> answer = RedNoiseLombScargle(t, walk).assess(noise=["white", "ar1"])
        >>> answer.models["acceptable"].tolist(), answer.fap < 0.01
        ([False, True], False)
        """
        from ..arguments.options import Options
        from ..assessment.request import assess
        from ..assessment.result import Assessment
        from ..search.request import request_for

        cache = self._fit_cache()
        request = request_for(
            cache,
            Options(noise="auto"),
            false_alarm_probability,
            signal=self._signal(signal),
            magnitudes=self._magnitudes,
            known=known,
            indicators=indicators,
            rotation=rotation,
            minimum_period=minimum_period,
            maximum_period=maximum_period,
        )
        record, curves = assess(cache.data, request, period, noise, trials, progress)
        return Assessment(record, curves, cache.data.units, self._time_zero)

    @described
    def spectrogram(
        self,
        width: Scalar,
        noise: "NoiseLike" = "auto",
        *,
        samples_per_peak: float | None = 5,
        minimum_frequency: Scalar | None = None,
        maximum_frequency: Scalar | None = None,
        n_draws: int | None = None,
        rng: Seed = None,
        progress: bool | None = None,
    ) -> "Spectrogram":
        """Return the whitened periodogram in a moving window.

        The noise and the band are those of `search`, so that a steady signal does not
        pass for noise. Its outliers and single events are left out.

        Parameters
        ----------
        width : float or `~astropy.units.Quantity`
            The length of the window. It should hold several cycles of the signal.
        noise : str, `~astropy.modeling.Model` or `NoiseFit`, optional
            As in `search`.
        n_draws : int, optional
            Series to simulate for the level; 2,000 by default.
        {shared}

        Returns
        -------
        Spectrogram

        Examples
        --------
        >>> import numpy as np
        >>> from astropy_rednoise import RedNoiseLombScargle
        >>> y = np.random.default_rng(0).normal(size=101)
        >>> RedNoiseLombScargle(np.arange(101), y).spectrogram(40).time
        array([20., 30., 40., 50., 60., 70., 80.])
        """
        from ..arguments.options import Options
        from ..spectrogram import Spectrogram

        options = Options(
            noise=noise,
            samples_per_peak=samples_per_peak,
            minimum_frequency=minimum_frequency,
            maximum_frequency=maximum_frequency,
            n_draws=n_draws,
            rng=rng,
            progress=progress,
        )
        return Spectrogram(
            self._fit_cache(), width, options, self._signal("auto"), self._time_zero
        )
