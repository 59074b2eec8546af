"""The drop-in subclass of astropy's ``LombScargle``.

The engine is imported inside the methods, so that importing this module and
constructing an object cost what astropy's do.
"""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Self

import numpy as np
from astropy.time import Time
from astropy.timeseries import LombScargle
from astropy.units import Quantity

from .. import _limits, _unofficial
from .._threads import single_blas
from .._typing import Array, Numbers, Record, Scalar, Seed, Times, Values
from .descriptions import described
from .inputs import as_floats, prepare, whole_number
from .observations import Observations
from .timeseries import is_photometry, timeseries_arguments

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from astropy.table import QTable
    from astropy.timeseries import BinnedTimeSeries, TimeSeries
    from matplotlib.axes import Axes

    from .assessment import Assessment
    from .comparison import NoiseComparison
    from .fit_cache import FitCache
    from .noise_fit import NoiseFit, NoiseLike
    from .options import Options
    from .search_result import SearchResult
    from .specs import ModelLike
    from .spectrogram import Spectrogram
    from .whitened import WhitenedLombScargle

_ONE = Quantity(1).unit
_PLAIN = frozenset({np.ndarray, Quantity, float, type(None)})


def _options(arguments: Record) -> "Options":
    from .options import Options

    return Options.among(arguments)


class RedNoiseLombScargle(LombScargle):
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

    instrument: Values | None = None
    trend: int = 0
    regressors: Values | None = None
    error_covariance: Values | None = None
    _regressor_names: tuple[str, ...] = ()
    _rows: Array | None = None
    _relative: bool = False  # the values are known to be no velocities, though unitless
    _cache: "FitCache | None" = None
    _seen: tuple[
        tuple[Values, Numbers, str], ...
    ] = ()  # the last periodograms, to tell where a power is from

    def __init__(
        self,
        t: Times,
        y: Values,
        dy: Values | None = None,
        fit_mean: bool = True,
        center_data: bool = True,
        nterms: int = 1,
        normalization: str = "standard",
        *,
        instrument: Values | None = None,
        trend: int = 0,
        regressors: Values | None = None,
        error_covariance: Values | None = None,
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
        if getattr(y, "unit", None) is _ONE:
            self._relative = True
        if type(trend) is not int or trend:
            self.trend = whole_number("trend", trend, 0, _limits.MAX_TREND)
        super().__init__(t, y, dy, fit_mean, center_data, nterms, normalization)

    @classmethod
    def from_timeseries(
        cls,
        timeseries: "TimeSeries | BinnedTimeSeries",
        signal_column_name: str | None = None,
        uncertainty: Values | None = None,
        **kwargs: object,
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

        Examples
        --------
        >>> from astropy_rednoise import RedNoiseLombScargle, datasets
        >>> ls = RedNoiseLombScargle(*datasets.load("gj581").itercols())
        >>> from astropy.time import Time
        >>> from astropy.timeseries import TimeSeries
        >>> time = Time(ls.t, format="mjd", scale="tdb")
        >>> series = TimeSeries(time=time, data={"index": ls.y})
        >>> len(RedNoiseLombScargle.from_timeseries(series, "index").y)
        239
        """
        self = cls(
            **timeseries_arguments(timeseries, signal_column_name, uncertainty, kwargs)
        )
        if is_photometry(signal_column_name) and getattr(self.y, "unit", "") == "":
            self._relative = True
        return self

    def __getstate__(self) -> Record:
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

    def _fit_cache(self) -> "FitCache":
        """Return the work done on the present data, which users may have changed."""
        from .fit_cache import FitCache

        if self._has_nuisance and not self.fit_mean:
            raise NotImplementedError(
                "instrument, trend and regressors are fitted with an offset, so they "
                "need fit_mean=True."
            )
        data = Observations.of(self)
        if self._cache is None or self._cache.data.key != data.key:
            self._cache = FitCache(data)
        return self._cache

    def _one_term(self, what: str) -> None:
        if self.nterms != 1:
            raise NotImplementedError(
                f"{what} needs nterms=1, not nterms={self.nterms}. The whittle methods "
                "take any number, and search() chooses its own."
            )

    @property
    def _time_zero(self) -> Time | None:
        """The date from which astropy counts the times, if they are dates."""
        return self.t[0] if isinstance(self.t, Time) else None

    def _signal(self, signal: str) -> str:
        return "periodic" if self._relative and signal == "auto" else signal

    def _plain_times(self, t: Times) -> Array:
        return as_floats("t", _unofficial.relative_times(self, t))

    def autofrequency(
        self,
        samples_per_peak: float = 5,
        nyquist_factor: float = 5,
        minimum_frequency: Scalar | None = None,
        maximum_frequency: Scalar | None = None,
        return_freq_limits: bool = False,
    ) -> Numbers:
        """Return astropy's frequency grid, or refuse one too large to hold.

        Examples
        --------
        >>> from astropy_rednoise import RedNoiseLombScargle, datasets
        >>> ls = RedNoiseLombScargle(*datasets.load("gj581").itercols())
        >>> print(ls.autofrequency(maximum_frequency=0.5 / ls.t.unit).unit)
        1 / d
        """
        times = _unofficial.relative_times(self)
        given = {"minimum": minimum_frequency, "maximum": maximum_frequency}
        for name, limit in given.items() if getattr(times, "unit", "") != "" else ():
            if isinstance(limit, Quantity):  # astropy miscounts a grid in another unit
                given[name] = limit.to(times.unit**-1)
            elif limit is not None and np.any(limit):
                raise ValueError(
                    f"{name}_frequency needs a unit, since the times have one: "
                    f"pass a Quantity in {times.unit**-1} or an equivalent."
                )
        band = samples_per_peak, nyquist_factor, *given.values()
        low, high = limits = super().autofrequency(*band, return_freq_limits=True)
        if return_freq_limits:
            return limits
        _limits.check_size(
            float((high - low) * np.ptp(times) * samples_per_peak),
            _limits.MAX_PLAIN_FREQUENCIES,
            "frequencies",
            _limits.FREQUENCY_ADVICE,
        )
        return super().autofrequency(*band)

    def power(
        self,
        frequency: Values,
        normalization: str | None = None,
        method: str = "auto",
        assume_regular_frequency: bool = False,
        method_kwds: Record | None = None,
    ) -> Numbers:
        """Return the power, as `astropy.timeseries.LombScargle.power` does.

        With ``instrument``, ``trend`` or ``regressors`` it is the gain over a fit
        of those alone, and it is exact whichever ``method`` is named.

        Examples
        --------
        >>> from astropy_rednoise import RedNoiseLombScargle, datasets
        >>> ls = RedNoiseLombScargle(*datasets.load("gj581").itercols())
        >>> ls.power([0.01, 0.1] / ls.t.unit).shape
        (2,)
        """
        normalization = normalization or self.normalization
        if self._has_nuisance:
            from .options import check_choice
            from .sinusoid import ordinary_power

            check_choice("method", method, _unofficial.power_methods())
            data = self._fit_cache().data
            power = ordinary_power(
                data, data.series.y, frequency, normalization, self.nterms
            )
            power = power * _unofficial.power_unit(self, normalization)
        else:
            power = super().power(
                frequency, normalization, method, assume_regular_frequency, method_kwds
            )
        self._seen = ((frequency, power, normalization), *self._seen[:2])
        return power

    @described
    def model(
        self,
        t: Times,
        frequency: Values,
        *,
        instrument: Values | None = None,
        regressors: Values | None = None,
    ) -> Numbers:
        """Return the best-fit sinusoid, plus the offsets, trend and regressors.

        Parameters
        ----------
        t : array-like, `~astropy.units.Quantity` or `~astropy.time.Time`
            Times at which to evaluate it.
        frequency : float or `~astropy.units.Quantity`
            Frequency of the sinusoid.
        {shared}

        Returns
        -------
        array-like or `~astropy.units.Quantity`

        Examples
        --------
        >>> from astropy_rednoise import RedNoiseLombScargle, datasets
        >>> ls = RedNoiseLombScargle(*datasets.load("gj581").itercols())
        >>> ls.model(ls.t[:3], 1 / (130 * ls.t.unit)).shape
        (3,)
        """
        if not self._has_nuisance and instrument is None and regressors is None:
            return super().model(t, frequency)
        from .sinusoid import best_fit

        data, t = self._fit_cache().data, self._plain_times(t)
        return best_fit(data, None, t, frequency, instrument, regressors, self.nterms)

    def design_matrix(self, frequency: Values, t: Times | None = None) -> Array:
        """Return astropy's design matrix, with our columns in place of its first.

        They are an offset per instrument in sorted order, Legendre polynomials
        for the trend, and the standardized regressors. ``model_parameters``
        follows the same order.

        Examples
        --------
        >>> from astropy_rednoise import RedNoiseLombScargle, datasets
        >>> ls = RedNoiseLombScargle(*datasets.load("gj581").itercols())
        >>> ls.design_matrix(0.1 / ls.t.unit).shape
        (239, 3)
        """
        if not self._has_nuisance:
            return super().design_matrix(frequency, t)
        from .sinusoid import nuisance_columns

        data, frequency = (
            self._fit_cache().data,
            _unofficial.checked_frequency(self, frequency),
        )
        times = data.t if t is None else self._plain_times(t)
        matrix = super().design_matrix(frequency, t)
        columns = nuisance_columns(data, times, None, None) * matrix[:, :1]
        return np.hstack([columns, matrix[:, 1:]])

    def distribution(self, power: Values, cumulative: bool = False) -> Numbers:
        """Return astropy's distribution, counting the offsets, trend and regressors.

        Examples
        --------
        >>> from astropy_rednoise import RedNoiseLombScargle, datasets
        >>> ls = RedNoiseLombScargle(*datasets.load("gj581").itercols())
        >>> bool(ls.distribution(0.1, cumulative=True) > 0.99)
        True
        """
        if not self._has_nuisance:
            return super().distribution(power, cumulative)
        self._one_term("distribution")
        points = np.arange(self._fit_cache().data.series.degrees_of_freedom + 1.0)
        twin = LombScargle(points, points, normalization=self.normalization)
        return twin.distribution(power, cumulative)

    def _false_alarm(
        self,
        what: str,
        values: Values,
        method: str,
        given: "Options",
        kwds: Record | None,
    ) -> Numbers:
        from ..spectral.multiterm import Terms
        from .advice import Seen
        from .false_alarm import FalseAlarmTest, gather, parent_arguments

        options = gather(method, given, kwds)
        if options.noise is None and not self._has_nuisance:
            if method == "bootstrap":  # which makes its own grids, from 0 and unchecked
                top = self.autofrequency(**options.limits(), return_freq_limits=True)[1]
                span = np.ptp(_unofficial.relative_times(self))
                size, advice = float(5 * top * span), _limits.FREQUENCY_ADVICE
                _limits.check_size(size, _limits.MAX_FREQUENCIES, "frequencies", advice)
                _limits.check_size(
                    options.n_draws or 0,
                    _limits.MAX_DRAWS,
                    "draws",
                    "Lower n_bootstraps.",
                )
            inherited = getattr(super(), f"false_alarm_{what}")
            return inherited(values, method, **parent_arguments(options))
        if options.noise is None:
            self._one_term(f"method={method!r}")
        terms = None if self.nterms == 1 else Terms(self.nterms)
        seen = [Seen(*one) for one in self._seen]
        test = FalseAlarmTest(
            self._fit_cache(), self.normalization, method, options, seen, terms
        )
        return getattr(test, what)(values)

    @described
    def false_alarm_level(
        self,
        false_alarm_probability: Values,
        method: str = "baluev",
        samples_per_peak: float | None = 5,
        nyquist_factor: float | None = 5,
        minimum_frequency: Scalar | None = None,
        maximum_frequency: Scalar | None = None,
        method_kwds: Record | None = None,
        *,
        noise: "NoiseLike | None" = None,
        frequency: Values | None = None,
        scope: str | None = None,
        recipe: str | None = None,
        likelihood: str | None = None,
        time_unit: Scalar | None = None,
        uncertainty: str | None = None,
        n_draws: int | None = None,
        rng: Seed = None,
        progress: bool | None = None,
        executor: "Executor | None" = None,
    ) -> Numbers:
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
        frequency : array-like or `~astropy.units.Quantity`, optional
            Where to give the level. Without it there is one level for all
            frequencies, which red noise sets at the longest periods. A limit of the
            band that is left at its default widens to cover it, and never narrows.
        {shared}

        Returns
        -------
        array-like or `~astropy.units.Quantity`
            In this object's normalization, with the shape of the probabilities
            followed by that of ``frequency``.

        Examples
        --------
        >>> from astropy_rednoise import RedNoiseLombScargle, datasets
        >>> ls = RedNoiseLombScargle(*datasets.load("gj581").itercols())
        >>> frequency, power = ls.autopower()
        >>> level = ls.false_alarm_level(0.01, "whittle-ar1", frequency=frequency)
        >>> bool(level[10] > level[-10])
        True
        """
        options = _options(locals())
        return self._false_alarm(
            "level", false_alarm_probability, method, options, method_kwds
        )

    @described
    def false_alarm_probability(
        self,
        power: Values,
        method: str = "baluev",
        samples_per_peak: float | None = 5,
        nyquist_factor: float | None = 5,
        minimum_frequency: Scalar | None = None,
        maximum_frequency: Scalar | None = None,
        method_kwds: Record | None = None,
        *,
        noise: "NoiseLike | None" = None,
        frequency: Values | None = None,
        scope: str | None = None,
        recipe: str | None = None,
        likelihood: str | None = None,
        time_unit: Scalar | None = None,
        uncertainty: str | None = None,
        n_draws: int | None = None,
        rng: Seed = None,
        progress: bool | None = None,
        executor: "Executor | None" = None,
    ) -> Numbers:
        """Return the chance that noise alone gives a peak as significant as this.

        It is the inverse of `false_alarm_level`.

        Parameters
        ----------
        power : array-like or `~astropy.units.Quantity`
            In this object's normalization.
        method : str
            ``'whittle-ar1'``, ``'whittle-powerlaw'``, ``'whittle-auto'`` or
            ``'whittle-NAME'`` for any other built-in model; ``'whittle'`` with
            ``noise``; or one of astropy's white-noise methods.
        frequency : array-like or `~astropy.units.Quantity`, optional
            That of each power; the two broadcast. Without it the power is held
            against the noise at the longest periods, with a warning if that
            dismisses a peak which passes at its own frequency.
        {shared}

        Returns
        -------
        array-like
            Never 0 for a ``whittle`` method: see :doc:`/reference/calibration`
            for how far the tail has been checked.

        Examples
        --------
        >>> from astropy_rednoise import RedNoiseLombScargle, datasets
        >>> ls = RedNoiseLombScargle(*datasets.load("gj581").itercols())
        >>> frequency, power = ls.autopower()
        >>> k = power.argmax()
        >>> white = ls.false_alarm_probability(power[k])
        >>> red = ls.false_alarm_probability(
        ...     power[k], method="whittle-ar1", frequency=frequency[k], rng=1
        ... )
        >>> bool(white < 1e-10), bool(red > 0.01)
        (True, True)
        """
        options = _options(locals())
        return self._false_alarm("probability", power, method, options, method_kwds)

    @single_blas()
    @described
    def fit_noise(
        self,
        noise: "NoiseLike" = "ar1",
        *,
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
    ) -> "NoiseFit":
        """Fit a noise model. It needs no starting values.

        A model's ``fixed``, ``bounds`` and ``tied`` are honoured. The calibrated fit
        uses every frequency from 1/span to the top of the band.

        Parameters
        ----------
        {shared}

        Returns
        -------
        NoiseFit

        Examples
        --------
        >>> from astropy_rednoise import RedNoiseLombScargle, datasets
        >>> ls = RedNoiseLombScargle(*datasets.load("gj581").itercols())
        >>> list(ls.fit_noise("powerlaw").parameters)[:2]
        ['amplitude', 'slope']
        """
        cache, options = self._fit_cache(), _options(locals())
        return cache.select(noise, options, options.band(cache.data)).best

    @single_blas()
    @described
    def compare_noise(
        self,
        models: "Sequence[ModelLike]" = ("white", "ar1", "powerlaw"),
        *,
        samples_per_peak: float | None = 5,
        nyquist_factor: float | None = 5,
        minimum_frequency: Scalar | None = None,
        maximum_frequency: Scalar | None = None,
        recipe: str | None = None,
        likelihood: str | None = None,
        time_unit: Scalar | None = None,
        uncertainty: str | None = None,
        n_draws: int | None = None,
        rng: Seed = None,
        progress: bool | None = None,
        executor: "Executor | None" = None,
    ) -> "NoiseComparison":
        """Fit several noise models and rank them.

        Parameters
        ----------
        models : sequence of str or `~astropy.modeling.Model`
            The candidates.
        uncertainty : {'resample', 'none'}, optional
            The published recipe ranks by the mean NLL of resampled series, or by
            that of the data if this is ``'none'`` or there is no ``dy``.
        {shared}

        Returns
        -------
        NoiseComparison

        Examples
        --------
        >>> from astropy_rednoise import RedNoiseLombScargle, datasets
        >>> ls = RedNoiseLombScargle(*datasets.load("gj581").itercols())
        >>> print(ls.compare_noise(["white", "ar1"]).table["model"][0])
        AR1
        """
        from .comparison import NoiseComparison

        if not isinstance(models, list | tuple) or not models:
            raise ValueError("models must be a list of names or models, and not empty.")
        cache, options = self._fit_cache(), _options(locals())
        return NoiseComparison(
            *cache.compare(models, options, options.band(cache.data), True)
        )

    @single_blas()
    @described
    def whitened(
        self,
        noise: "NoiseLike" = "ar1",
        *,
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
    ) -> "WhitenedLombScargle":
        """Return the periodogram under the fitted covariance: the most sensitive one.

        A model is fitted by the exact likelihood, with a jitter for each instrument.
        A published fit gives its shape, such as tau, and the rest is fitted.

        Parameters
        ----------
        {shared}

        Returns
        -------
        WhitenedLombScargle

        Examples
        --------
        >>> from astropy_rednoise import RedNoiseLombScargle, datasets
        >>> ls = RedNoiseLombScargle(*datasets.load("gj581").itercols())
        >>> frequency, power = ls.whitened("ar1").autopower()
        >>> bool(power.max() < ls.autopower()[1].max())
        True
        """
        from .whitened import WhitenedLombScargle

        cache, options = self._fit_cache(), _options(locals())
        self._one_term("whitened")
        selected = cache.whitening_noise(noise, options, options.band(cache.data))
        return WhitenedLombScargle(self, selected, options)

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
        from .peak_table import PEAK_COLUMNS, peak_table
        from .searching import request_for, search

        options, cache = _options(locals()), self._fit_cache()
        request = request_for(
            cache,
            options,
            false_alarm_probability,
            max_peaks,
            self.normalization,
            astropy_band=True,
        )
        record, _ = search(cache.data, options, request)
        return peak_table(record, cache.data.units, PEAK_COLUMNS)

    @described
    def search(
        self,
        false_alarm_probability: float = 0.01,
        noise: "NoiseLike" = "auto",
        *,
        signal: str = "auto",
        known: Values = (),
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
        without it. A drift, outliers and activity indicators are taken in where the
        data ask for them. No random numbers are drawn. See :doc:`/reference/search`.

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
            Periods that are known beforehand, as from a transit. Each keeps its row,
            whose ``fap`` is for that one period.
        indicators : table or dict, optional
            Activity indices, with a value for each point; NaN or a mask is a gap.
        rotation : 'auto', float, `~astropy.units.Quantity` or None
            The star's period, which then enters the noise with its harmonics.
            ``'auto'`` looks for it in the indicators, and None leaves it out.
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
        from .search_result import SearchResult
        from .searching import request_for, search

        options, cache = _options(locals()), self._fit_cache()
        request = request_for(
            cache,
            options,
            false_alarm_probability,
            max_peaks,
            self.normalization,
            signal=self._signal(signal),
            known=known,
            indicators=indicators,
            rotation=rotation,
            minimum_period=minimum_period,
            maximum_period=maximum_period,
        )
        record, fit = search(cache.data, options, request)
        if (zero := self._time_zero) is not None:
            record["time_zero"] = {
                "jd": [float(zero.jd1), float(zero.jd2)],
                "scale": zero.scale,
            }
        return SearchResult(record, cache.data, fit)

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
        minimum_period, maximum_period : float or `~astropy.units.Quantity`, optional
            The periods that were searched to find it. The defaults are those of
            `search`, widened to take in the period.
        false_alarm_probability : float
            The threshold for the verdict in words, and for the other signals.
        signal, known, indicators, rotation
            As in `search`.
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
        from .assessing import assess
        from .assessment import Assessment
        from .options import Options
        from .searching import request_for

        cache = self._fit_cache()
        request = request_for(
            cache,
            Options(noise="auto"),
            false_alarm_probability,
            signal=self._signal(signal),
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

        The noise is fitted once, to all the data.

        Parameters
        ----------
        width : float or `~astropy.units.Quantity`
            The length of the window. It should hold several cycles of the signal.
        noise : str, `~astropy.modeling.Model` or `NoiseFit`, optional
            As in `whitened`. ``'auto'`` chooses among white noise, AR(1), a power law
            and a smooth noise.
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
        from .options import Options
        from .spectrogram import Spectrogram

        options = Options(
            noise=noise,
            samples_per_peak=samples_per_peak,
            minimum_frequency=minimum_frequency,
            maximum_frequency=maximum_frequency,
            n_draws=n_draws,
            rng=rng,
            progress=progress,
        )
        return Spectrogram(self._fit_cache(), width, options, self._time_zero)

    @described
    def detection_limit(
        self,
        period: Values,
        false_alarm_probability: float = 0.01,
        *,
        recovery: float = 0.5,
        noise: "NoiseLike" = "ar1",
        samples_per_peak: float | None = 5,
        nyquist_factor: float | None = 5,
        minimum_frequency: Scalar | None = None,
        maximum_frequency: Scalar | None = None,
        recipe: str | None = None,
        likelihood: str | None = None,
        time_unit: Scalar | None = None,
        uncertainty: str | None = None,
        n_draws: int | None = None,
        rng: Seed = None,
        progress: bool | None = None,
        executor: "Executor | None" = None,
    ) -> Numbers:
        """Return the amplitude that the whitened periodogram recovers at a given rate.

        Sinusoids of random phase are added to series simulated from the noise
        fit. One is recovered if its power passes the global level. Any signals in the
        data count as noise here. For the limit of a search, beside the signals that it
        has found, use `SearchResult.detection_limit`.

        Parameters
        ----------
        period : array-like or `~astropy.units.Quantity`
            Of any shape.
        false_alarm_probability : float
            Sets the level.
        recovery : float
            The share of injections to recover.
        n_draws : int, optional
            Injections at each period; 1,000 by default.
        uncertainty : {'refit', 'none'}, optional
            Whether the noise is fitted again with the signal in. By default it is,
            unless ``noise`` is a `NoiseFit`.
        {shared}

        Returns
        -------
        array-like or `~astropy.units.Quantity`
            The semi-amplitude at each period.

        Examples
        --------
        >>> from astropy_rednoise import RedNoiseLombScargle, datasets
        >>> ls = RedNoiseLombScargle(*datasets.load("gj581").itercols())
        >>> short, long = ls.detection_limit([5, 100] * ls.t.unit, n_draws=200, rng=1)
        >>> bool(short < long)
        True
        """
        from .detection import detection_limit

        options = _options(locals())
        self._one_term("detection_limit")
        arguments = period, false_alarm_probability, recovery, noise, options
        return detection_limit(self._fit_cache(), *arguments)

    def pseudowindow(self, f0: Scalar, frequency: Values) -> Numbers:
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

        Examples
        --------
        >>> from astropy_rednoise import RedNoiseLombScargle, datasets
        >>> ls = RedNoiseLombScargle(*datasets.load("gj581").itercols())
        >>> f0 = 1 / (66 * ls.t.unit)
        >>> round(float(ls.pseudowindow(f0, f0)), 6)
        1.0
        """
        from .sinusoid import pseudowindow

        power = pseudowindow(
            self._fit_cache().data, f0, frequency, self.normalization, self.nterms
        )
        return power * _unofficial.power_unit(self, self.normalization)

    @described
    def plot(
        self,
        false_alarm_probability: Values = (0.05, 0.01, 0.001),
        method: str = "whittle",
        *,
        ax: "Axes | None" = None,
        xaxis: str = "period",
        white: str | None = "baluev",
        peaks: "QTable | Values | None" = None,
        samples_per_peak: float | None = 5,
        nyquist_factor: float | None = 5,
        minimum_frequency: Scalar | None = None,
        maximum_frequency: Scalar | None = None,
        method_kwds: Record | None = None,
        noise: "NoiseLike | None" = None,
        frequency: Values | None = None,
        scope: str | None = None,
        recipe: str | None = None,
        likelihood: str | None = None,
        time_unit: Scalar | None = None,
        uncertainty: str | None = None,
        n_draws: int | None = None,
        rng: Seed = None,
        progress: bool | None = None,
        executor: "Executor | None" = None,
    ) -> "Axes":
        """Draw the periodogram with its levels.

        Parameters
        ----------
        false_alarm_probability : array-like
            A level is drawn for each.
        method : str
            Any method of `false_alarm_level`.
        white : str or None
            The white-noise method whose 1% level is drawn for comparison. With several
            terms only ``'whittle-white'`` has one.
        frequency : array-like or `~astropy.units.Quantity`, optional
            Where to draw; astropy's grid by default.
        {shared}

        Returns
        -------
        `matplotlib.axes.Axes`

        Examples
        --------
        >>> from astropy_rednoise import RedNoiseLombScargle, datasets
        >>> ls = RedNoiseLombScargle(*datasets.load("gj581").itercols())
        >>> ls.plot(0.01, "whittle-ar1", n_draws=1000, rng=1).get_xlabel()
        'Period [d]'
        """
        from ..plotting.periodogram import plot_levels

        given = _options(locals()).given()
        given["method_kwds"] = method_kwds
        white = None if self.nterms > 1 and white == "baluev" else white
        return plot_levels(
            self, false_alarm_probability, method, ax, xaxis, white, peaks, given
        )
