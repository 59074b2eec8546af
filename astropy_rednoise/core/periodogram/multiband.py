"""The drop-in subclass of astropy's ``LombScargleMultiband``."""

from collections.abc import Sequence
from functools import wraps
from typing import TYPE_CHECKING, Self

import numpy as np
from astropy.timeseries import LombScargleMultiband
from astropy.utils.masked import Masked

from ..._typing import Numbers, Record, Scalar, Seed, Times, Values
from ..._warnings import warn
from ..arguments.descriptions import described
from ..arguments.inputs import fastest_of, prepare
from ..arguments.options import Options, check_choice
from .lombscargle import RedNoiseLombScargle

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from astropy.table import QTable
    from astropy.timeseries import BinnedTimeSeries, TimeSeries
    from matplotlib.axes import Axes

    from ...spectral.multiterm import Terms
    from ..assessment.result import Assessment
    from ..noise.cache import FitCache
    from ..noise.fit import NoiseFit, NoiseLike
    from ..search.result import SearchResult


class RedNoiseLombScargleMultiband(LombScargleMultiband):
    """A periodogram of several filters, with false alarm methods for red noise.

    It stands in for `astropy.timeseries.LombScargleMultiband`, which has none. The
    noise is one red process that the filters share, each with its own scale and
    jitter. Levels are in the ``'standard'`` normalization, which is what ``power``
    returns by default. Masked rows are left out.

    Parameters
    ----------
    t, y, bands, dy, normalization, nterms_base, nterms_band
        As in `~astropy.timeseries.LombScargleMultiband`.
    reg_base, reg_band, regularize_by_trace, center_data, fit_mean
        The same. Levels need ``center_data`` and ``fit_mean``.

    Examples
    --------
    >>> import numpy as np
    >>> from astropy_rednoise import RedNoiseLombScargleMultiband
    >>> rng = np.random.default_rng(0)
    >>> t, bands = rng.uniform(0, 100, 90), np.resize(["g", "r", "i"], 90)
    >>> mag = np.sin(2 * np.pi * t / 3.3) + rng.normal(0, 0.5, 90)
    >>> ls = RedNoiseLombScargleMultiband(t, mag, bands, 0.5)
    >>> frequency, power = ls.autopower()
    >>> level = ls.false_alarm_level(0.01, frequency=frequency, n_draws=500, rng=1)
    >>> round(float(1 / frequency[np.argmax(power / level)]), 1)
    3.3
    """

    _cache: "FitCache | None" = None
    #: The highest frequency at which it has computed power.
    _fastest_seen: Scalar | None = None

    def __init__(
        self,
        t: Times,
        y: Values,
        bands: Values,
        dy: Values | None = None,
        normalization: str = "standard",
        nterms_base: int = 1,
        nterms_band: int = 1,
        reg_base: float | None = None,
        reg_band: float | None = 1e-6,
        regularize_by_trace: bool = True,
        center_data: bool = True,
        fit_mean: bool = True,
    ) -> None:
        if np.ndim(t) == 1 and np.shape(bands) == np.shape(t) == np.shape(y):
            (t, y, dy), extras = prepare(t, y, dy, bands, None, None)
            bands = np.asarray(bands)[extras["_rows"]] if "_rows" in extras else bands
        regularization = reg_base, reg_band, regularize_by_trace
        terms = normalization, nterms_base, nterms_band
        super().__init__(
            t, y, bands, dy, *terms, *regularization, center_data, fit_mean
        )

    @classmethod
    def from_timeseries(
        cls,
        timeseries: "TimeSeries | BinnedTimeSeries",
        signal_column: Sequence[str] | None = None,
        uncertainty_column: Sequence[str] | None = None,
        band_labels: Sequence[str] | None = None,
        **kwargs: object,
    ) -> Self:
        """Take a column for each filter from a time series, as astropy does.

        Examples
        --------
        >>> from astropy import units as u
        >>> from astropy.timeseries import TimeSeries
        >>> from astropy_rednoise import RedNoiseLombScargleMultiband
        >>> data = {"g": [1.0, 2.0, 4.0], "r": [2.0, 1.0, 3.0]}
        >>> series = TimeSeries(data, time_start="2020-01-01", time_delta=1 * u.day)
        >>> len(RedNoiseLombScargleMultiband.from_timeseries(series, ["g", "r"]).y)
        6
        """
        timeseries = timeseries.copy(copy_data=False)
        for name in [*(signal_column or ()), *(uncertainty_column or ())]:
            column = timeseries.columns.get(name)
            if isinstance(column, Masked):  # astropy can leave out a NaN, but not these
                timeseries[name] = (1.0 * column).filled(
                    np.nan * getattr(column, "unit", 1)
                )
        # astropy needs some column for the errors, even if there are none.
        errors = signal_column if uncertainty_column is None else uncertainty_column
        self = super().from_timeseries(
            timeseries, signal_column, errors, band_labels, **kwargs
        )
        if uncertainty_column is None:
            self.dy = None
        return self

    def __getstate__(self) -> Record:
        return {name: value for name, value in vars(self).items() if name != "_cache"}

    def _single(self) -> RedNoiseLombScargle:
        """Return the present data, with the filters as instruments."""
        single = RedNoiseLombScargle(self.t, self.y, self.dy, instrument=self.bands)
        single._relative = getattr(self.y, "unit", "") == ""
        return single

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
        >>> from astropy_rednoise import RedNoiseLombScargleMultiband
        >>> t, y, bands = [0, 1, 3, 10], [1, 2, 1, 3], ["g", "r", "g", "r"]
        >>> len(RedNoiseLombScargleMultiband(t, y, bands).autofrequency())
        51
        """
        band = samples_per_peak, nyquist_factor, minimum_frequency, maximum_frequency
        grid = RedNoiseLombScargle(self.t, self.y).autofrequency(
            *band, return_freq_limits
        )
        if getattr(grid[0], "unit", "") == "":
            return grid
        # astropy counts this grid in days, which can round to another length.
        return super().autofrequency(*band, return_freq_limits)

    def power(
        self,
        frequency: Values,
        method: str = "flexible",
        sb_method: str = "auto",
        normalization: str = "standard",
    ) -> Numbers:
        """Return astropy's power. The default band of the levels then covers the grid.

        Examples
        --------
        >>> from astropy_rednoise import RedNoiseLombScargleMultiband
        >>> t, y, bands = [0, 1, 3, 10], [1, 2, 1, 3], ["g", "r", "g", "r"]
        >>> RedNoiseLombScargleMultiband(t, y, bands).power([0.1, 0.2]).shape
        (2,)
        """
        power = super().power(frequency, method, sb_method, normalization)
        self._fastest_seen = fastest_of(self._fastest_seen, frequency)
        return power

    def _fit_cache(self) -> "FitCache":
        """Return the work done on the present data, with the filters on one scale."""
        from ..arguments.observations import Observations
        from ..noise.cache import FitCache

        data = Observations.of(self._single(), scaled=True)
        if self._cache is None or self._cache.data.key != data.key:
            self._cache = FitCache(data)
        return self._cache

    def _terms(self, power_method: str) -> "Terms":
        from ...spectral.multiterm import Terms

        check_choice("power_method", power_method, ("flexible", "fast"))
        if not (self.center_data and self.fit_mean):
            raise NotImplementedError("Levels need center_data=True and fit_mean=True.")
        fast = power_method == "fast"
        regularization = (
            self.reg_base or 0.0,
            self.reg_band or 0.0,
            self.regularize_by_trace,
        )
        terms = Terms(self.nterms_base, self.nterms_band, fast, *regularization)
        needed = 2 + 2 * (terms.base if fast else self.nterms_band)
        labels, counts = np.unique(self.bands, return_counts=True)
        if counts.min() < needed:
            few = (
                f"Filter {str(labels[counts.argmin()])!r} has {counts.min()} point(s), "
                f"which its own terms fit exactly at every frequency; "
                f"it needs {needed}."
            )
            if fast or counts.max() < needed:
                raise ValueError(f"{few} Leave it out, or lower the number of terms.")
            warn(f"{few} The level allows for that, but it adds nothing.")
        return terms

    def _false_alarm(
        self,
        what: str,
        values: Values | None,
        method: str,
        power_method: str,
        given: Options,
        method_kwds: Record | None,
    ) -> Numbers:
        from .false_alarm import FalseAlarmTest, gather

        if values is None or not str(method).startswith("whittle"):
            raise NotImplementedError(
                "astropy has no white-noise false alarm methods for several filters. "
                "Pass a value, and a method such as 'whittle-ar1' or 'whittle-white'."
            )
        options = gather(method, given, method_kwds)
        terms = self._terms(power_method)
        test = FalseAlarmTest(
            self._fit_cache(),
            "standard",
            method,
            options,
            (),
            self._fastest_seen,
            terms,
        )
        return getattr(test, what)(values)

    @described
    def false_alarm_level(
        self,
        false_alarm_probability: Values | None = None,
        method: str = "whittle",
        samples_per_peak: float | None = 5,
        nyquist_factor: float | None = 5,
        minimum_frequency: Scalar | None = None,
        maximum_frequency: Scalar | None = None,
        method_kwds: Record | None = None,
        *,
        power_method: str = "flexible",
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

        Parameters
        ----------
        false_alarm_probability : array-like
            Between 0 and 1.
        method : str
            A ``whittle`` method of `RedNoiseLombScargle.false_alarm_level`.
        frequency : array-like or `~astropy.units.Quantity`, optional
            Where to give the level. Without it there is one for all frequencies.
        {shared}

        Returns
        -------
        array-like

        Examples
        --------
        >>> import numpy as np
        >>> from astropy_rednoise import RedNoiseLombScargleMultiband
        >>> t, y = np.random.default_rng(0).random((2, 60))
        >>> ls = RedNoiseLombScargleMultiband(t, y, np.resize(["g", "r"], 60))
        >>> bool(0 < ls.false_alarm_level(0.01, n_draws=200, rng=1) < 1)
        True
        """
        options = Options(
            samples_per_peak=samples_per_peak,
            nyquist_factor=nyquist_factor,
            minimum_frequency=minimum_frequency,
            maximum_frequency=maximum_frequency,
            noise=noise,
            frequency=frequency,
            scope=scope,
            recipe=recipe,
            likelihood=likelihood,
            time_unit=time_unit,
            uncertainty=uncertainty,
            n_draws=n_draws,
            rng=rng,
            progress=progress,
            executor=executor,
        )
        return self._false_alarm(
            "level", false_alarm_probability, method, power_method, options, method_kwds
        )

    @described
    def false_alarm_probability(
        self,
        power: Values | None = None,
        method: str = "whittle",
        samples_per_peak: float | None = 5,
        nyquist_factor: float | None = 5,
        minimum_frequency: Scalar | None = None,
        maximum_frequency: Scalar | None = None,
        method_kwds: Record | None = None,
        *,
        power_method: str = "flexible",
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

        Parameters
        ----------
        power : array-like
            As ``power`` returns it by default.
        method : str
            A ``whittle`` method of `RedNoiseLombScargle.false_alarm_probability`.
        frequency : array-like or `~astropy.units.Quantity`, optional
            That of each power. Without it, it is held against the slowest noise.
        {shared}

        Returns
        -------
        array-like

        Examples
        --------
        >>> import numpy as np
        >>> from astropy_rednoise import RedNoiseLombScargleMultiband
        >>> t, y = np.random.default_rng(0).random((2, 60))
        >>> ls = RedNoiseLombScargleMultiband(t, y, np.resize(["g", "r"], 60))
        >>> bool(ls.false_alarm_probability(0.9, n_draws=200, rng=1) < 0.01)
        True
        """
        options = Options(
            samples_per_peak=samples_per_peak,
            nyquist_factor=nyquist_factor,
            minimum_frequency=minimum_frequency,
            maximum_frequency=maximum_frequency,
            noise=noise,
            frequency=frequency,
            scope=scope,
            recipe=recipe,
            likelihood=likelihood,
            time_unit=time_unit,
            uncertainty=uncertainty,
            n_draws=n_draws,
            rng=rng,
            progress=progress,
            executor=executor,
        )
        return self._false_alarm(
            "probability", power, method, power_method, options, method_kwds
        )

    @wraps(RedNoiseLombScargle.fit_noise, assigned=("__name__", "__doc__"))
    def fit_noise(self, noise: "NoiseLike" = "ar1", **options: object) -> "NoiseFit":
        single = self._single()
        single._fit_cache = self._fit_cache  # type: ignore[method-assign]
        if options.get("likelihood") is None and options.get("recipe") != "published":
            # Only this likelihood gives each filter its own jitter.
            options["likelihood"] = getattr(noise, "likelihood", "exact")
        return single.fit_noise(noise, **options)  # type: ignore[arg-type]

    @wraps(RedNoiseLombScargle.search, assigned=("__name__", "__doc__"))
    def search(self, *arguments: object, **options: object) -> "SearchResult":
        return self._single().search(*arguments, **options)  # type: ignore[arg-type]

    @wraps(RedNoiseLombScargle.assess, assigned=("__name__", "__doc__"))
    def assess(self, period: Scalar | None = None, **options: object) -> "Assessment":
        return self._single().assess(period, **options)  # type: ignore[arg-type]

    @described
    def plot(
        self,
        false_alarm_probability: Values = (0.05, 0.01, 0.001),
        method: str = "whittle",
        *,
        power_method: str = "flexible",
        ax: "Axes | None" = None,
        xaxis: str = "period",
        white: str | None = None,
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
        white : str, optional
            ``'whittle-white'`` adds the 1% level of white noise, for comparison.
        frequency : array-like or `~astropy.units.Quantity`, optional
            Where to draw; astropy's grid by default.
        {shared}

        Returns
        -------
        `matplotlib.axes.Axes`

        Examples
        --------
        >>> import numpy as np
        >>> from astropy_rednoise import RedNoiseLombScargleMultiband
        >>> t, y = np.random.default_rng(0).random((2, 60))
        >>> ls = RedNoiseLombScargleMultiband(t, y, np.resize(["g", "r"], 60))
        >>> ls.plot(0.01, n_draws=200, rng=1).get_ylabel()
        'Power (standard)'
        """
        from ...plotting.periodogram import plot_levels

        options = Options(
            samples_per_peak=samples_per_peak,
            nyquist_factor=nyquist_factor,
            minimum_frequency=minimum_frequency,
            maximum_frequency=maximum_frequency,
            noise=noise,
            frequency=frequency,
            scope=scope,
            recipe=recipe,
            likelihood=likelihood,
            time_unit=time_unit,
            uncertainty=uncertainty,
            n_draws=n_draws,
            rng=rng,
            progress=progress,
            executor=executor,
        )
        given = options.given() | {"method_kwds": method_kwds}
        if frequency is None:
            frequency = self.autofrequency(**options.limits())
        given |= {"power_method": power_method, "frequency": frequency}
        power = self.power(np.ravel(frequency), power_method)
        return plot_levels(
            self, false_alarm_probability, method, ax, xaxis, white, peaks, given, power
        )
