"""The methods that fit a noise, and that give its levels and probabilities."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ... import _limits, _unofficial
from ..._threads import single_blas
from ..._typing import Numbers, Record, Scalar, Seed, Values
from ..arguments.descriptions import described
from .power_methods import PeriodogramMethods

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from astropy.table import QTable
    from matplotlib.axes import Axes

    from ..arguments.options import Options
    from ..arguments.specs import ModelLike
    from ..noise.comparison import NoiseComparison
    from ..noise.fit import NoiseFit, NoiseLike
    from .whitened import WhitenedLombScargle


class NoiseMethods(PeriodogramMethods):
    """The part of `RedNoiseLombScargle` that judges the periodogram as it stands."""

    def _false_alarm(
        self,
        what: str,
        values: Values,
        method: str,
        given: "Options",
        kwds: Record | None,
    ) -> Numbers:
        from ...spectral.multiterm import Terms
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
            self._fit_cache(),
            self.normalization,
            method,
            options,
            seen,
            self._fastest_seen,
            terms,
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
            band that is left at its default widens to cover it, and every grid on
            which this object has computed power. It never narrows.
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
        from ..arguments.options import Options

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
        from ..arguments.options import Options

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
        from ..arguments.options import Options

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
        from ..arguments.options import Options
        from ..noise.comparison import NoiseComparison

        options = Options(
            samples_per_peak=samples_per_peak,
            nyquist_factor=nyquist_factor,
            minimum_frequency=minimum_frequency,
            maximum_frequency=maximum_frequency,
            recipe=recipe,
            likelihood=likelihood,
            time_unit=time_unit,
            uncertainty=uncertainty,
            n_draws=n_draws,
            rng=rng,
            progress=progress,
            executor=executor,
        )
        if not isinstance(models, list | tuple) or not models:
            raise ValueError("models must be a list of names or models, and not empty.")
        cache = self._fit_cache()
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
        from ..arguments.options import Options
        from .whitened import WhitenedLombScargle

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
        self._one_term("whitened")
        selected = cache.whitening_noise(noise, options, options.band(cache.data))
        return WhitenedLombScargle(self, selected, options)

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
        from ..arguments.options import Options
        from .detection import detection_limit

        options = Options(
            noise=noise,
            samples_per_peak=samples_per_peak,
            nyquist_factor=nyquist_factor,
            minimum_frequency=minimum_frequency,
            maximum_frequency=maximum_frequency,
            recipe=recipe,
            likelihood=likelihood,
            time_unit=time_unit,
            uncertainty=uncertainty,
            n_draws=n_draws,
            rng=rng,
            progress=progress,
            executor=executor,
        )
        self._one_term("detection_limit")
        arguments = period, false_alarm_probability, recovery, noise, options
        return detection_limit(self._fit_cache(), *arguments)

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
        from ...plotting.periodogram import plot_levels
        from ..arguments.options import Options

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
        given = options.given()
        given["method_kwds"] = method_kwds
        white = None if self.nterms > 1 and white == "baluev" else white
        return plot_levels(
            self, false_alarm_probability, method, ax, xaxis, white, peaks, given
        )
