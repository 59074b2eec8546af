"""The periodogram itself: astropy's methods, with offsets, a trend and regressors."""

from typing import TYPE_CHECKING, Self

import numpy as np
from astropy.timeseries import LombScargle
from astropy.units import Quantity

from ... import _limits, _unofficial
from ..._typing import Array, Numbers, Record, Scalar, Times, Values
from ..arguments.descriptions import described
from ..arguments.inputs import as_floats, fastest_of, prepare, whole_number
from ..arguments.observations import Observations
from ..arguments.timeseries import is_photometry, timeseries_arguments

if TYPE_CHECKING:
    from astropy.timeseries import BinnedTimeSeries, TimeSeries

    from ..noise.cache import FitCache

_ONE = Quantity(1).unit
_PLAIN = frozenset({np.ndarray, Quantity, float, type(None)})


class PeriodogramMethods(LombScargle):
    """The part of `RedNoiseLombScargle` that needs no noise model."""

    instrument: Values | None = None
    trend: int = 0
    regressors: Values | None = None
    error_covariance: Values | None = None
    _regressor_names: tuple[str, ...] = ()
    _rows: Array | None = None
    _relative: bool = False  # the values are known to be no velocities, though unitless
    _magnitudes: bool = False  # or to be magnitudes
    _cache: "FitCache | None" = None
    #: The last periodograms, to tell where a power is from.
    _seen: tuple[
        tuple[Values, Numbers, str], ...
    ] = ()  #: The highest frequency at which it has computed power.
    _fastest_seen: Scalar | None = None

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
        # Plain arrays go straight to astropy, so that they cost no more than there.
        is_plain = type(t) in _PLAIN and type(y) in _PLAIN and type(dy) in _PLAIN
        holds_dates = getattr(getattr(t, "dtype", None), "kind", "") in ("O", "M")
        is_bare = instrument is None and regressors is None and error_covariance is None
        if holds_dates or not (is_plain and is_bare):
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
            self._magnitudes = "mag" in str(signal_column_name).lower()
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
        from ..noise.cache import FitCache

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
            from ..arguments.options import check_choice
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
        self._fastest_seen = fastest_of(self._fastest_seen, frequency)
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
