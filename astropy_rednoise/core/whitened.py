"""The periodogram under a fitted covariance."""

from copy import copy
from typing import Any

from .._threads import single_blas
from ..fitting.exact import whitening
from ..models.base import FREQUENCY
from ..significance.analytic import analytic_law
from ..significance.simulated import whitened_law
from ..spectral.normalization import from_standard
from .analysis import Choice
from .false_alarm import as_standard
from .options import BAND, DRAWS, Options, check_choice, probabilities
from .sinusoid import best_fit, standard_power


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

    def __init__(self, ls: Any, choice: Choice, options: Options) -> None:
        self.noise, self.normalization = choice.best, ls.normalization
        self._ls, self._analysis = copy(ls), ls._analysis()
        self._choice, self._options, self._data = choice, options, self._analysis.data
        self._regression = whitening(choice.ranking.best)
        self._chi2 = float(self._regression.chi2(self._data.series.y[:, None])[0])

    def autofrequency(self, **band: Any) -> Any:
        """Return the grid that `autopower` uses for a band."""
        options = self._options.updated(band, BAND)
        return self._ls.autofrequency(**{name: getattr(options, name) for name in BAND})

    def autopower(
        self, *, normalization: str | None = None, **band: Any
    ) -> tuple[Any, Any]:
        """Return ``(frequency, power)`` on astropy's grid for a band."""
        frequency = self.autofrequency(**band)
        return frequency, self.power(frequency, normalization)

    @single_blas()
    def power(self, frequency: Any, normalization: str | None = None) -> Any:
        """Return the power at frequencies of any shape.

        ``'psd'`` power is half the chi-square that the sinusoid removes, so it
        has no unit.
        """
        grid = self._data.units.strip("frequency", frequency, FREQUENCY)
        z = standard_power(self._regression, self._data.series.y, grid)
        power = from_standard(z, normalization or self.normalization, self._chi2)
        return power * self._ls._power_unit("standard")

    def model(
        self, t: Any, frequency: Any, *, instrument: Any = None, regressors: Any = None
    ) -> Any:
        """Return the best-fit curve; arguments as in `RedNoiseLombScargle.model`."""
        t = self._ls._plain_times(t)
        return best_fit(
            self._data, self._regression, t, frequency, instrument, regressors
        )

    def _law(self, method: str, given: dict[str, Any]) -> Any:
        check_choice("method", method, ("analytic", "baluev", "simulate"))
        options = self._options.updated(given, BAND + DRAWS)
        band, choice = options.band(self._data), self._choice
        if method != "simulate":
            key: tuple[Any, ...] = "analytic", self._regression, band
            return self._analysis.cached(
                key, lambda: analytic_law(self._regression, band)
            )
        runner = self._analysis.runner(options)
        return self._analysis.cached(
            ("whitened", choice.ranking, band, runner.n_draws, runner.seed),
            lambda: whitened_law(choice.ranking, band, not choice.foreign, runner),
        )

    @single_blas()
    def false_alarm_probability(
        self, power: Any, method: str = "analytic", **options: Any
    ) -> Any:
        """Return the chance that noise alone reaches a power anywhere in the band.

        Parameters
        ----------
        power : array-like
            In this object's normalization.
        method : {'analytic', 'simulate'}
            The closed form, also named ``'baluev'``, takes the covariance as
            known. The simulation fits the noise again in each draw.
        **options
            The band, and ``n_draws``, ``rng``, ``progress`` and ``executor``, as
            in `RedNoiseLombScargle.false_alarm_level`.

        Returns
        -------
        array-like
        """
        z = as_standard(power, "", self.normalization, self._chi2)
        return self._law(method, options).probability(z)[()]

    @single_blas()
    def false_alarm_level(
        self, false_alarm_probability: Any, method: str = "analytic", **options: Any
    ) -> Any:
        """Return the power of a given probability; see `false_alarm_probability`."""
        wanted = probabilities("false_alarm_probability", false_alarm_probability)
        level = self._law(method, options).level(wanted)
        return from_standard(level, self.normalization, self._chi2)[()]

    def plot(
        self,
        false_alarm_probability: Any = (0.05, 0.01, 0.001),
        method: str = "analytic",
        *,
        ax: Any = None,
        xaxis: str = "period",
        peaks: Any = None,
        **options: Any,
    ) -> Any:
        """Draw the periodogram with its levels; see `RedNoiseLombScargle.plot`."""
        from ..plotting.periodogram import plot_whitened

        return plot_whitened(
            self, false_alarm_probability, method, ax, xaxis, peaks, options
        )
