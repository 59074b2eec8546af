"""The periodogram under a fitted covariance."""

from copy import copy
from typing import TYPE_CHECKING

from ..._threads import single_blas
from ..._typing import Numbers, Scalar, Seed, Times, Values
from ..._unofficial import power_unit
from ...fitting.exact import whitening
from ...models.base import FREQUENCY
from ...significance.analytic import AnalyticLaw, analytic_distribution
from ...significance.simulated import whitened_distribution
from ...significance.tail import SimulatedLaw
from ...spectral.normalization import from_standard
from ..arguments.descriptions import described
from ..arguments.inputs import fastest_of
from ..arguments.options import Options, check_choice, probabilities
from ..noise.cache import SelectedNoise
from .false_alarm import as_standard
from .sinusoid import best_fit, standard_power

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from astropy.table import QTable
    from matplotlib.axes import Axes

    from .power_methods import PeriodogramMethods


class WhitenedLombScargle:
    """The periodogram with the noise's correlations taken out.

    It comes from `RedNoiseLombScargle.whitened`. The sinusoid is fitted by
    generalised least squares, so one flat level holds at every period, and red
    noise no longer buries weak short-period signals (Delisle, Hara & Ségransan
    2020, A&A 635, A83). The band and the options given to ``whitened`` are the
    defaults of its methods.

    Attributes
    ----------
    noise : `NoiseFit`
        The noise that whitens.
    normalization : str
        That of the object it came from.

    Examples
    --------
    >>> from astropy_rednoise import RedNoiseLombScargle, datasets
    >>> data = datasets.load("hd164922")
    >>> ls = RedNoiseLombScargle(
    ...     data["time"], data["value"], data["error"], instrument=data["instrument"]
    ... )
    >>> whitened = ls.whitened("ar1")
    >>> frequency, power = whitened.autopower()
    >>> bool(whitened.false_alarm_probability(power.max()) < 0.01)
    True
    """

    def __init__(
        self, ls: "PeriodogramMethods", selected: SelectedNoise, options: Options
    ) -> None:
        self.noise, self.normalization = selected.best, ls.normalization
        self._ls, self._fit_cache = copy(ls), ls._fit_cache()
        self._selected, self._options = selected, options
        self._data = self._fit_cache.data
        self._fastest_seen: Scalar | None = None
        self._regression = whitening(selected.ranking.best)
        self._chi2 = float(self._regression.chi2(self._data.series.y[:, None])[0])

    @described
    def autofrequency(
        self,
        *,
        samples_per_peak: float | None = None,
        nyquist_factor: float | None = None,
        minimum_frequency: Scalar | None = None,
        maximum_frequency: Scalar | None = None,
    ) -> Numbers:
        """Return the grid that `autopower` uses for a band.

        Parameters
        ----------
        {shared}

        Returns
        -------
        array-like or `~astropy.units.Quantity`

        Examples
        --------
        >>> from astropy_rednoise import RedNoiseLombScargle, datasets
        >>> ls = RedNoiseLombScargle(*datasets.load("gj581").itercols())
        >>> whitened = ls.whitened("ar1")
        >>> whitened.autofrequency().shape
        (2988,)
        """
        options = Options(
            samples_per_peak=samples_per_peak,
            nyquist_factor=nyquist_factor,
            minimum_frequency=minimum_frequency,
            maximum_frequency=maximum_frequency,
        )
        return self._ls.autofrequency(**(self._options | options).limits())

    @described
    def autopower(
        self,
        *,
        normalization: str | None = None,
        samples_per_peak: float | None = None,
        nyquist_factor: float | None = None,
        minimum_frequency: Scalar | None = None,
        maximum_frequency: Scalar | None = None,
    ) -> tuple[Numbers, Numbers]:
        """Return the periodogram on astropy's grid for a band.

        Parameters
        ----------
        {shared}

        Returns
        -------
        frequency, power : array-like or `~astropy.units.Quantity`

        Examples
        --------
        >>> from astropy_rednoise import RedNoiseLombScargle, datasets
        >>> ls = RedNoiseLombScargle(*datasets.load("gj581").itercols())
        >>> whitened = ls.whitened("ar1")
        >>> frequency, power = whitened.autopower()
        >>> bool(power.max() < 1)
        True
        """
        options = Options(
            samples_per_peak=samples_per_peak,
            nyquist_factor=nyquist_factor,
            minimum_frequency=minimum_frequency,
            maximum_frequency=maximum_frequency,
        )
        frequency = self.autofrequency(**options.given())
        return frequency, self.power(frequency, normalization)

    @single_blas()
    @described
    def power(self, frequency: Values, normalization: str | None = None) -> Numbers:
        """Return the power.

        Parameters
        ----------
        frequency : array-like or `~astropy.units.Quantity`
            Of any shape.
        {shared}

        Returns
        -------
        array-like
            ``'psd'`` power is half the chi-square that the sinusoid removes, so it
            has no unit.

        Examples
        --------
        >>> from astropy_rednoise import RedNoiseLombScargle, datasets
        >>> ls = RedNoiseLombScargle(*datasets.load("gj581").itercols())
        >>> whitened = ls.whitened("ar1")
        >>> whitened.power([0.01, 0.1] / ls.t.unit).shape
        (2,)
        """
        grid = self._data.units.strip("frequency", frequency, FREQUENCY)
        self._fastest_seen = fastest_of(self._fastest_seen, frequency)
        z = standard_power(self._regression, self._data.series.y, grid)
        power = from_standard(z, normalization or self.normalization, self._chi2)
        return power * power_unit(self._ls, "standard")

    @described
    def model(
        self,
        t: Times,
        frequency: Scalar,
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
        >>> whitened = ls.whitened("ar1")
        >>> whitened.model(ls.t[:3], 1 / (130 * ls.t.unit)).shape
        (3,)
        """
        times = self._ls._plain_times(t)
        return best_fit(
            self._data, self._regression, times, frequency, instrument, regressors
        )

    def _distribution(self, method: str, given: Options) -> AnalyticLaw | SimulatedLaw:
        check_choice("method", method, ("analytic", "baluev", "simulate"))
        options, cache, selected = (
            self._options | given,
            self._fit_cache,
            self._selected,
        )
        band = options.band(self._data, seen=self._fastest_seen)
        if method != "simulate":
            key = "analytic", self._regression, band
            return cache.cached(
                key, lambda: analytic_distribution(self._regression, band)
            )
        runner = cache.runner(options)
        return cache.cached(
            ("whitened", selected.ranking, band, runner.n_draws, runner.seed),
            lambda: whitened_distribution(
                selected.ranking, band, not selected.foreign, runner
            ),
        )

    @single_blas()
    @described
    def false_alarm_probability(
        self,
        power: Values,
        method: str = "analytic",
        *,
        samples_per_peak: float | None = None,
        nyquist_factor: float | None = None,
        minimum_frequency: Scalar | None = None,
        maximum_frequency: Scalar | None = None,
        n_draws: int | None = None,
        rng: Seed = None,
        progress: bool | None = None,
        executor: "Executor | None" = None,
    ) -> Numbers:
        """Return the chance that noise alone reaches a power anywhere in the band.

        Parameters
        ----------
        power : array-like
            In this object's normalization.
        method : {'analytic', 'simulate'}
            The closed form, also named ``'baluev'``, takes the covariance as
            known. The simulation fits the noise again in each draw.
        {shared}

        Returns
        -------
        array-like

        Examples
        --------
        >>> from astropy_rednoise import RedNoiseLombScargle, datasets
        >>> ls = RedNoiseLombScargle(*datasets.load("gj581").itercols())
        >>> whitened = ls.whitened("ar1")
        >>> bool(whitened.false_alarm_probability(0.2) < 0.01)
        True
        """
        options = Options(
            samples_per_peak=samples_per_peak,
            nyquist_factor=nyquist_factor,
            minimum_frequency=minimum_frequency,
            maximum_frequency=maximum_frequency,
            n_draws=n_draws,
            rng=rng,
            progress=progress,
            executor=executor,
        )
        z = as_standard(power, "", self.normalization, self._chi2)
        return self._distribution(method, options).probability(z)[()]

    @single_blas()
    @described
    def false_alarm_level(
        self,
        false_alarm_probability: Values,
        method: str = "analytic",
        *,
        samples_per_peak: float | None = None,
        nyquist_factor: float | None = None,
        minimum_frequency: Scalar | None = None,
        maximum_frequency: Scalar | None = None,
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
        method : {'analytic', 'simulate'}
            The closed form, or a simulation that fits the noise in each draw.
        {shared}

        Returns
        -------
        array-like

        Examples
        --------
        >>> from astropy_rednoise import RedNoiseLombScargle, datasets
        >>> ls = RedNoiseLombScargle(*datasets.load("gj581").itercols())
        >>> whitened = ls.whitened("ar1")
        >>> round(float(whitened.false_alarm_level(0.01)), 1)
        0.1
        """
        options = Options(
            samples_per_peak=samples_per_peak,
            nyquist_factor=nyquist_factor,
            minimum_frequency=minimum_frequency,
            maximum_frequency=maximum_frequency,
            n_draws=n_draws,
            rng=rng,
            progress=progress,
            executor=executor,
        )
        wanted = probabilities("false_alarm_probability", false_alarm_probability)
        level = self._distribution(method, options).level(wanted)
        return from_standard(level, self.normalization, self._chi2)[()]

    @described
    def plot(
        self,
        false_alarm_probability: Values = (0.05, 0.01, 0.001),
        method: str = "analytic",
        *,
        ax: "Axes | None" = None,
        xaxis: str = "period",
        peaks: "QTable | Values | None" = None,
        samples_per_peak: float | None = None,
        nyquist_factor: float | None = None,
        minimum_frequency: Scalar | None = None,
        maximum_frequency: Scalar | None = None,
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
        method : {'analytic', 'simulate'}
            The closed form, or a simulation that fits the noise in each draw.
        {shared}

        Returns
        -------
        `matplotlib.axes.Axes`

        Examples
        --------
        >>> from astropy_rednoise import RedNoiseLombScargle, datasets
        >>> ls = RedNoiseLombScargle(*datasets.load("gj581").itercols())
        >>> whitened = ls.whitened("ar1")
        >>> whitened.plot(0.01).get_ylabel()
        'Whitened power (standard)'
        """
        from ...plotting.periodogram import plot_whitened

        options = Options(
            samples_per_peak=samples_per_peak,
            nyquist_factor=nyquist_factor,
            minimum_frequency=minimum_frequency,
            maximum_frequency=maximum_frequency,
            n_draws=n_draws,
            rng=rng,
            progress=progress,
            executor=executor,
        )
        given = options.given()
        return plot_whitened(
            self, false_alarm_probability, method, ax, xaxis, peaks, given
        )
