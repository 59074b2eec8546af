"""The drop-in subclass of astropy's ``LombScargle``.

The engine is imported inside the methods, so that importing this module and
constructing an object cost what astropy's do.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from astropy.timeseries import LombScargle
from astropy.timeseries.periodograms.lombscargle.implementations.main import METHODS
from astropy.units import Quantity

from .. import _limits
from .._threads import single_blas
from .._typing import Array
from .data import Data
from .inputs import as_floats, prepare, whole_number
from .timeseries import timeseries_arguments

if TYPE_CHECKING:
    from astropy.table import QTable

    from .analysis import Analysis
    from .comparison import NoiseComparison
    from .noise_fit import NoiseFit
    from .options import Options
    from .whitened import WhitenedLombScargle

_PLAIN = frozenset({np.ndarray, Quantity, float, type(None)})


class RedNoiseLombScargle(LombScargle):
    """A Lomb-Scargle periodogram whose false alarm methods allow for red noise.

    It stands in for `astropy.timeseries.LombScargle`: with the parent's
    arguments alone, the parent's methods return what they do there. Masked rows
    are left out.

    Parameters
    ----------
    t, y, dy, fit_mean, center_data, nterms, normalization
        As in `~astropy.timeseries.LombScargle`. Everything that this class adds
        needs ``fit_mean=True`` and ``nterms=1``.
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

    instrument: Any = None
    trend: int = 0
    regressors: Any = None
    error_covariance: Any = None
    _regressor_names: tuple[str, ...] = ()
    _rows: Array | None = None
    _cache: "Analysis | None" = None
    _seen: tuple[Any, ...] = ()  # the last periodograms, to tell where a power is from

    def __init__(
        self,
        t: Any,
        y: Any,
        dy: Any = None,
        fit_mean: bool = True,
        center_data: bool = True,
        nterms: int = 1,
        normalization: str = "standard",
        *,
        instrument: Any = None,
        trend: int = 0,
        regressors: Any = None,
        error_covariance: Any = None,
    ) -> None:
        plain = type(t) in _PLAIN and type(y) in _PLAIN and type(dy) in _PLAIN
        bare = instrument is None and regressors is None and error_covariance is None
        if not (plain and bare) or getattr(getattr(t, "dtype", None), "kind", "") in (
            "O",
            "M",
        ):
            (t, y, dy), extras = prepare(
                t, y, dy, instrument, regressors, error_covariance
            )
            for name, value in extras.items():
                setattr(self, name, value)
        if type(trend) is not int or trend:
            self.trend = whole_number("trend", trend, 0, _limits.MAX_TREND)
        super().__init__(t, y, dy, fit_mean, center_data, nterms, normalization)

    @classmethod
    def from_timeseries(
        cls,
        timeseries: Any,
        signal_column_name: str | None = None,
        uncertainty: Any = None,
        **kwargs: Any,
    ) -> Self:
        """Take the data from a time series, or from a lightkurve object.

        Parameters
        ----------
        timeseries : `~astropy.timeseries.TimeSeries`
            Or a `~astropy.timeseries.BinnedTimeSeries`. Rows that are masked, or
            whose signal or uncertainty is NaN, are left out.
        signal_column_name : str
            The column of values.
        uncertainty : str or array-like, optional
            The column of errors, or the errors.
        **kwargs
            Constructor arguments. ``instrument`` may be a column name, and
            ``regressors`` a list of them.

        Returns
        -------
        RedNoiseLombScargle
        """
        return cls(
            **timeseries_arguments(timeseries, signal_column_name, uncertainty, kwargs)
        )

    def __getstate__(self) -> dict[str, Any]:
        return {
            name: value
            for name, value in vars(self).items()
            if name not in ("_cache", "_seen")
        }

    @property
    def _has_nuisance(self) -> bool:
        return (
            self.instrument is not None or self.regressors is not None or self.trend > 0
        )

    def _analysis(self) -> "Analysis":
        """Return the work done on the present data, which users may have changed."""
        from .analysis import Analysis

        if self.nterms != 1:
            raise NotImplementedError(
                "Red-noise methods, instrument, trend and regressors need nterms=1, "
                f"not nterms={self.nterms}."
            )
        if self._has_nuisance and not self.fit_mean:
            raise NotImplementedError(
                "instrument, trend and regressors are fitted with an offset, so they "
                "need fit_mean=True."
            )
        data = Data.of(self)
        if self._cache is None or self._cache.data.key != data.key:
            self._cache = Analysis(data)
        return self._cache

    def _plain_times(self, t: Any) -> Array:
        return as_floats("t", self._validate_t(self._as_relative_time("t", t)))

    def autofrequency(
        self,
        samples_per_peak: float = 5,
        nyquist_factor: float = 5,
        minimum_frequency: Any = None,
        maximum_frequency: Any = None,
        return_freq_limits: bool = False,
    ) -> Any:
        """Return astropy's frequency grid, or refuse one too large to hold."""
        band = samples_per_peak, nyquist_factor, minimum_frequency, maximum_frequency
        if getattr(self._trel, "unit", "") != "":
            for name, limit in (("minimum", band[2]), ("maximum", band[3])):
                if limit is not None and not hasattr(limit, "unit") and np.any(limit):
                    raise ValueError(
                        f"{name}_frequency needs a unit, since the times have one: "
                        f"pass a Quantity in {self._trel.unit**-1} or an equivalent."
                    )
            unit = self._trel.unit**-1  # astropy miscounts a grid in any other
            band = (
                *band[:2],
                *(x.to(unit) if hasattr(x, "unit") else x for x in band[2:]),
            )
        low, high = limits = super().autofrequency(*band, return_freq_limits=True)
        if return_freq_limits:
            return limits
        _limits.check_size(
            float((high - low) * np.ptp(self._trel) * samples_per_peak),
            _limits.MAX_PLAIN_FREQUENCIES,
            "frequencies",
            _limits.FREQUENCY_ADVICE,
        )
        return super().autofrequency(*band)

    def power(
        self,
        frequency: Any,
        normalization: str | None = None,
        method: str = "auto",
        assume_regular_frequency: bool = False,
        method_kwds: dict[str, Any] | None = None,
    ) -> Any:
        """Return the power, as `astropy.timeseries.LombScargle.power` does.

        With ``instrument``, ``trend`` or ``regressors`` it is the gain over a fit
        of those alone, and it is exact whichever ``method`` is named.
        """
        normalization = normalization or self.normalization
        if self._has_nuisance:
            from .options import check_choice
            from .sinusoid import ordinary_power

            check_choice("method", method, ["auto", *METHODS])
            data = self._analysis().data
            power = ordinary_power(data, data.series.y, frequency, normalization)
            power = power * self._power_unit(normalization)
        else:
            power = super().power(
                frequency, normalization, method, assume_regular_frequency, method_kwds
            )
        self._seen = ((frequency, power, normalization), *self._seen[:2])
        return power

    def model(
        self, t: Any, frequency: Any, *, instrument: Any = None, regressors: Any = None
    ) -> Any:
        """Return the best-fit sinusoid, plus the offsets, trend and regressors.

        Parameters
        ----------
        t : array-like, `~astropy.units.Quantity` or `~astropy.time.Time`
            Times at which to evaluate it.
        frequency : float or `~astropy.units.Quantity`
            Frequency of the sinusoid.
        instrument, regressors : array-like, optional
            Their values at ``t``; one label may stand for all. By default the
            data's own times keep theirs, and other times take the mean offset
            and the mean of each regressor.

        Returns
        -------
        array-like or `~astropy.units.Quantity`
        """
        if not self._has_nuisance and instrument is None and regressors is None:
            return super().model(t, frequency)
        from .sinusoid import best_fit

        data, t = self._analysis().data, self._plain_times(t)
        return best_fit(data, None, t, frequency, instrument, regressors)

    def design_matrix(self, frequency: Any, t: Any = None) -> Array:
        """Return astropy's design matrix, with our columns in place of its first.

        They are an offset per instrument in sorted order, Legendre polynomials
        for the trend, and the standardized regressors. ``model_parameters``
        follows the same order.
        """
        if not self._has_nuisance:
            return super().design_matrix(frequency, t)
        from .sinusoid import nuisance_columns

        data, frequency = self._analysis().data, self._validate_frequency(frequency)
        times = data.t if t is None else self._plain_times(t)
        matrix = super().design_matrix(frequency, t)
        columns = nuisance_columns(data, times, None, None) * matrix[:, :1]
        return np.hstack([columns, matrix[:, 1:]])

    def distribution(self, power: Any, cumulative: bool = False) -> Any:
        """Return astropy's distribution, counting the offsets, trend and regressors."""
        if not self._has_nuisance:
            return super().distribution(power, cumulative)
        points = np.arange(self._analysis().data.series.degrees_of_freedom + 1.0)
        twin = LombScargle(points, points, normalization=self.normalization)
        return twin.distribution(power, cumulative)

    def _false_alarm(self, what: str, values: Any, arguments: dict[str, Any]) -> Any:
        from .advice import Seen
        from .false_alarm import Question, gather, parent_arguments

        method = arguments.pop("method")
        merged = gather(method, arguments, arguments.pop("method_kwds"))
        if "noise" not in merged and not self._has_nuisance:
            inherited = getattr(super(), f"false_alarm_{what}")
            return inherited(values, method, **parent_arguments(merged))
        question = Question(
            self._analysis(),
            self.normalization,
            method,
            merged,
            [Seen(*one) for one in self._seen],
        )
        return getattr(question, what)(values)

    def false_alarm_level(
        self,
        false_alarm_probability: Any,
        method: str = "baluev",
        samples_per_peak: float = 5,
        nyquist_factor: float = 5,
        minimum_frequency: Any = None,
        maximum_frequency: Any = None,
        method_kwds: dict[str, Any] | None = None,
        *,
        noise: Any = None,
        frequency: Any = None,
        scope: str | None = None,
        recipe: str | None = None,
        likelihood: str | None = None,
        time_unit: Any = None,
        uncertainty: str | None = None,
        n_draws: int | None = None,
        rng: Any = None,
        progress: bool | None = None,
        executor: Any = None,
    ) -> Any:
        """Return the power that noise alone exceeds with a given probability.

        The simulation is kept, so another call with the same settings, or one to
        `false_alarm_probability`, is quick and agrees with this one.

        Parameters
        ----------
        false_alarm_probability : array-like
            Between 0 and 1.
        method : str
            ``'whittle-ar1'``, ``'whittle-powerlaw'``, ``'whittle-white'`` or
            ``'whittle-NAME'`` for any other built-in model; ``'whittle-auto'`` to
            choose among the first three; ``'whittle'`` with ``noise``; or one of
            astropy's white-noise methods.
        samples_per_peak, nyquist_factor, minimum_frequency, maximum_frequency
            The band that was searched, as in astropy. A limit that is left at
            its default widens to cover ``frequency``, and never narrows.
        method_kwds : dict, optional
            Another place for the arguments below.
        noise : str, `~astropy.modeling.Model` or `NoiseFit`, optional
            A model is fitted; a fit is used as it is. The default is ``'auto'``.
        frequency : array-like or `~astropy.units.Quantity`, optional
            Where to give the level. Without it there is one flat level, for the
            highest peak, which red noise sets at the longest periods.
        scope : {'global', 'pointwise'}, optional
            The chance of crossing the level anywhere in the band (the default),
            or at one frequency that was chosen beforehand.
        recipe : {'calibrated', 'published'}, optional
            See :doc:`/reference/method`. The default is ``'calibrated'``.
        likelihood : {'debiased', 'whittle', 'exact'}, optional
            For the calibrated fit. The default is ``'debiased'``.
        time_unit : float or `~astropy.units.Quantity`, optional
            The published recipe's time step; the median spacing by default.
        uncertainty : {'refit', 'resample', 'posterior', 'none'}, optional
            How the uncertainty of the noise parameters enters. The default is
            ``'refit'``; or ``'resample'`` in the published recipe; or ``'none'``
            for a `NoiseFit` of other data.
        n_draws : int, optional
            Simulated series: 10,000 by default, and at least 100.
        rng : int or `numpy.random.Generator`, optional
            Seed. A generator is drawn from once for each object.
        progress : bool, optional
            Whether to show a bar on stderr. By default it appears for long work
            in a terminal or a notebook.
        executor : `concurrent.futures.Executor`, optional
            Where blocks of draws run. It does not change the result.

        Returns
        -------
        array-like or `~astropy.units.Quantity`
            In this object's normalization, with the shape of the probabilities
            followed by that of ``frequency``.
        """
        arguments = dict(locals())
        del arguments["self"], arguments["false_alarm_probability"]
        return self._false_alarm("level", false_alarm_probability, arguments)

    def false_alarm_probability(
        self,
        power: Any,
        method: str = "baluev",
        samples_per_peak: float = 5,
        nyquist_factor: float = 5,
        minimum_frequency: Any = None,
        maximum_frequency: Any = None,
        method_kwds: dict[str, Any] | None = None,
        **options: Any,
    ) -> Any:
        """Return the chance that noise alone gives a peak as significant as this.

        It is the inverse of `false_alarm_level`, and takes the same arguments.

        Parameters
        ----------
        power : array-like or `~astropy.units.Quantity`
            In this object's normalization.
        method, samples_per_peak, nyquist_factor, minimum_frequency, maximum_frequency
            See `false_alarm_level`.
        method_kwds, **options
            Likewise. ``frequency`` is that of each power; the two broadcast.

        Returns
        -------
        array-like
            Never 0 for a ``whittle`` method: see :doc:`/reference/calibration`
            for how far the tail has been checked.

        Examples
        --------
        >>> from astropy_rednoise import RedNoiseLombScargle, datasets
        >>> data = datasets.load("gj581")
        >>> ls = RedNoiseLombScargle(data["time"], data["value"], data["error"])
        >>> frequency, power = ls.autopower()
        >>> k = power.argmax()
        >>> white = ls.false_alarm_probability(power[k])
        >>> red = ls.false_alarm_probability(
        ...     power[k], method="whittle-ar1", frequency=frequency[k], rng=1
        ... )
        >>> bool(white < 1e-10), bool(red > 0.01)
        (True, True)
        """
        arguments = dict(locals()) | options
        del arguments["self"], arguments["power"], arguments["options"]
        return self._false_alarm("probability", power, arguments)

    def _begin(
        self, given: dict[str, Any], *extra: str
    ) -> tuple["Analysis", "Options"]:
        from .options import BAND, DRAWS, FIT, Options

        return self._analysis(), Options().updated(given, BAND + FIT + DRAWS + extra)

    @single_blas()
    def fit_noise(self, noise: Any = "ar1", **options: Any) -> "NoiseFit":
        """Fit a noise model. It needs no starting values.

        Parameters
        ----------
        noise : str or `~astropy.modeling.Model`
            A built-in model's name, ``'auto'``, or a model, whose ``fixed``,
            ``bounds`` and ``tied`` are honoured and which is left unchanged.
        **options
            The band, ``recipe``, ``likelihood`` and ``time_unit``, as in
            `false_alarm_level`. The calibrated fit uses every frequency from
            1/span to the top of the band.

        Returns
        -------
        NoiseFit
        """
        analysis, settings = self._begin(options)
        return analysis.choice(noise, settings, settings.band(analysis.data)).best

    @single_blas()
    def compare_noise(
        self, models: Sequence[Any] = ("white", "ar1", "powerlaw"), **options: Any
    ) -> "NoiseComparison":
        """Fit several noise models and rank them.

        Parameters
        ----------
        models : sequence of str or `~astropy.modeling.Model`
            The candidates.
        **options
            As in `fit_noise`. The published recipe ranks by the mean NLL of
            ``n_draws`` resampled series (seeded by ``rng``), or by the NLL of the
            data if there is no ``dy`` or ``uncertainty='none'``.

        Returns
        -------
        NoiseComparison
        """
        from .comparison import NoiseComparison

        if not isinstance(models, list | tuple) or not models:
            raise ValueError("models must be a list of names or models, and not empty.")
        analysis, settings = self._begin(options, "uncertainty")
        band, resample = settings.band(analysis.data), analysis.resamples(settings)
        return NoiseComparison(*analysis.compare(models, settings, band, resample))

    @single_blas()
    def whitened(self, noise: Any = "ar1", **options: Any) -> "WhitenedLombScargle":
        """Return the periodogram under the fitted covariance: the most sensitive one.

        Parameters
        ----------
        noise : str, `~astropy.modeling.Model` or `NoiseFit`
            A model is fitted by the exact likelihood, with a jitter for each
            instrument. A calibrated fit is used as it is. A published fit gives
            its shape, such as tau, and the amplitude and jitter are fitted.
        **options
            As in `fit_noise`.

        Returns
        -------
        WhitenedLombScargle
        """
        from .whitened import WhitenedLombScargle

        analysis, settings = self._begin(options)
        choice = analysis.exact_choice(noise, settings, settings.band(analysis.data))
        return WhitenedLombScargle(self, choice, settings)

    def find_peaks(
        self,
        false_alarm_probability: float = 0.01,
        noise: Any = "auto",
        *,
        max_peaks: int = 10,
        **options: Any,
    ) -> "QTable":
        """Find the periodic signals that the noise does not explain.

        Peaks of the whitened periodogram are added one by one, with the noise
        fitted again each time. Then each is tested given the others, and the
        weakest dropped, until all pass. A significant peak is a periodic signal,
        not yet a planet: a star's rotation passes too, unless the noise model
        includes it.

        Parameters
        ----------
        false_alarm_probability : float
            The global probability that a peak must beat.
        noise : str, `~astropy.modeling.Model` or `NoiseFit`
            As in `whitened`.
        max_peaks : int
            The most rows to return. There is a warning if more peaks pass.
        **options
            As in `fit_noise`. On evenly spaced times the default band ends at
            the Nyquist frequency. The search draws no random numbers.

        Returns
        -------
        `~astropy.table.QTable`
            A row per peak, in the order found: ``period``, ``frequency``,
            ``amplitude``, whitened ``power``, ``fap``, ``aliases`` (the periods
            that daily and yearly gaps confuse with it; times with no unit count
            as days) and ``harmonic_of`` (an earlier period, or masked). Its
            ``meta`` holds the band, the final ``noise`` and ``best_rejected``.

        Examples
        --------
        >>> from astropy_rednoise import RedNoiseLombScargle, datasets
        >>> data = datasets.load("hd164922")
        >>> t, y, dy, instrument = data.itercols()
        >>> ls = RedNoiseLombScargle(t, y, dy, instrument=instrument)
        >>> peaks = ls.find_peaks(noise="ar1")
        >>> sorted(round(period) for period in peaks["period"].value)[:3]
        [12, 42, 76]
        """
        from .peaks import find_peaks

        analysis, settings = self._begin(options)
        arguments = false_alarm_probability, noise, max_peaks, settings
        return find_peaks(analysis, self.normalization, *arguments)

    def detection_limit(
        self,
        period: Any,
        false_alarm_probability: float = 0.01,
        *,
        recovery: float = 0.5,
        noise: Any = "ar1",
        **options: Any,
    ) -> Any:
        """Return the amplitude that the whitened periodogram recovers at a given rate.

        Sinusoids of random phase are added to series simulated from the noise
        fit. One is recovered if its power passes the global level. Subtract known
        signals first, or pass them as regressors, lest they count as noise.

        Parameters
        ----------
        period : array-like or `~astropy.units.Quantity`
            Of any shape.
        false_alarm_probability : float
            Sets the level.
        recovery : float
            The share of injections to recover.
        noise : str, `~astropy.modeling.Model` or `NoiseFit`
            As in `whitened`.
        **options
            As in `false_alarm_level`, with 1,000 draws by default. With
            ``uncertainty='none'``, or for a `NoiseFit`, the noise is not fitted
            again with the signal in.

        Returns
        -------
        array-like or `~astropy.units.Quantity`
            The semi-amplitude at each period.
        """
        from .peaks import detection_limit

        analysis, settings = self._begin(options, "uncertainty")
        arguments = period, false_alarm_probability, recovery, noise, settings
        return detection_limit(analysis, *arguments)

    def pseudowindow(self, f0: Any, frequency: Any) -> Any:
        """Return the periodogram of a pure cosine at these times.

        It shows where a signal at ``f0`` leaks to.

        Parameters
        ----------
        f0 : float or `~astropy.units.Quantity`
            Frequency of the cosine, whose amplitude is 1.
        frequency : array-like or `~astropy.units.Quantity`
            Where to evaluate the periodogram.

        Returns
        -------
        array-like or `~astropy.units.Quantity`
            With this object's weights and normalization.
        """
        from .sinusoid import pseudowindow

        power = pseudowindow(self._analysis().data, f0, frequency, self.normalization)
        return power * self._power_unit(self.normalization)

    def plot(
        self,
        false_alarm_probability: Any = (0.05, 0.01, 0.001),
        method: str = "whittle",
        *,
        ax: Any = None,
        xaxis: str = "period",
        white: str | None = "baluev",
        peaks: Any = None,
        **options: Any,
    ) -> Any:
        """Draw the periodogram with its levels.

        Parameters
        ----------
        false_alarm_probability : array-like
            A level is drawn for each.
        method : str
            As in `false_alarm_level`.
        ax : `matplotlib.axes.Axes`, optional
            Where to draw; a new figure by default.
        xaxis : {'period', 'frequency'}
            What the horizontal axis shows.
        white : str or None
            The white-noise method whose 1% level is drawn for comparison.
        peaks : table or array-like, optional
            The result of `find_peaks`, or periods, to label.
        **options
            The other arguments of `false_alarm_level`.

        Returns
        -------
        `matplotlib.axes.Axes`
        """
        from ..plotting.periodogram import plot_levels

        return plot_levels(
            self, false_alarm_probability, method, ax, xaxis, white, peaks, options
        )
