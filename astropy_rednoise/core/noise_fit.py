"""A fitted noise model."""

from dataclasses import replace
from functools import cached_property
from os import PathLike
from typing import Any

import numpy as np
from astropy.modeling import Model
from astropy.table import QTable

from .. import _limits
from .._blocks import Block, Stream
from .._threads import single_blas
from .._typing import Array
from ..fitting.estimator import Fit
from ..fitting.noise import Noise
from ..fitting.posterior import MAX_STEPS, sample_posterior
from ..fitting.published import PublishedNoise
from ..fitting.recipes import Recipe
from ..fitting.resampling import resample
from ..fitting.terms import model_name
from ..fitting.whittle import WhittleBase
from ..models.base import FREQUENCY, TIME, VALUE
from ..significance.draws import Draws
from ..significance.goodness import goodness_of_fit
from ..spectral.periodogram import weighted_periodogram
from .data import Data
from .inputs import whole_number
from .options import Options, frequencies
from .seeds import runner_for, seed_from
from .specs import fitted_model
from .units import with_unit


class NoiseFit:
    """A noise model fitted to one time series.

    It comes from `RedNoiseLombScargle.fit_noise` or from `read`, and can be
    passed as ``noise=`` to any method, which then uses it as it is.

    Examples
    --------
    >>> from astropy_rednoise import RedNoiseLombScargle, datasets
    >>> data = datasets.load("gj581")
    >>> ls = RedNoiseLombScargle(data["time"], data["value"], data["error"])
    >>> fit = ls.fit_noise("ar1")
    >>> list(fit.parameters)
    ['amplitude', 'tau', 'jitter', 'error_scale']
    >>> fit.simulate(3, rng=1).shape
    (3, 239)
    """

    _data: Data
    _recipe: Recipe
    _fit: Fit
    _seed: int | None  # of the resampling that chose this model, if any did

    def __init__(self) -> None:
        raise TypeError("A NoiseFit comes from fit_noise() or NoiseFit.read().")

    @classmethod
    def _of(cls, data: Data, recipe: Recipe, fit: Fit, seed: int | None) -> "NoiseFit":
        self = object.__new__(cls)
        self._data, self._recipe, self._fit, self._seed = data, recipe, fit, seed
        return self

    @property
    def recipe(self) -> str:
        """``'calibrated'`` or ``'published'``."""
        return self._recipe.name

    @property
    def likelihood(self) -> str:
        """``'debiased'``, ``'whittle'`` or ``'exact'``."""
        return self._recipe.likelihood

    @property
    def model(self) -> Model:
        """A copy of the model, with the fitted values. The white floor is not in it."""
        space = self._fit.family.space
        return fitted_model(space.spec, self._fit.state[: len(space.names)])

    @property
    def _name(self) -> str:
        return model_name(self._fit.family.space.spec.model)

    def _columns(self, states: Array) -> dict[str, Any]:
        """Return each parameter's values in ``states``, with its unit."""
        family, units = self._fit.family, self._data.units
        columns, spec = family.parameters(states), family.space.spec
        if isinstance(family, PublishedNoise) and family.in_paper:
            return {
                k: units.attach(v, TIME) if k == "tau" else v
                for k, v in columns.items()
            }
        for name, values in columns.items():
            if name in family.space.names:
                index = family.space.names.index(name)
                columns[name] = with_unit(
                    values / spec.factors[index], spec.units[index]
                )
            elif name.removeprefix("white_").startswith("jitter"):
                columns[name] = units.attach(values, VALUE)
        return columns

    @property
    def parameters(self) -> dict[str, Any]:
        """The fitted values by name.

        In the calibrated recipe: the model's, then ``jitter`` and, if there are
        error bars, ``error_scale``. The exact likelihood has these two for each
        instrument, as ``jitter_LABEL``. In the published recipe: ``phi``,
        ``sigma`` and ``tau``; or ``slope`` and ``intercept``; or ``level``.
        """
        columns = self._columns(self._fit.state[None])
        return {
            k: v[0] if hasattr(v, "unit") else float(v[0]) for k, v in columns.items()
        }

    @cached_property
    def at_bounds(self) -> tuple[str, ...]:
        """The model's parameters that ended on a bound, so are not measured."""
        with single_blas():
            return self._fit.at_bounds()

    @property
    def _psd_unit(self) -> Any:
        if self.recipe == "published":
            return 1.0
        return with_unit(self._data.series.psd_unit, self._data.power_unit("psd"))

    @property
    def _nll_offset(self) -> float:
        series = self._data.series
        if self.likelihood == "exact":
            return series.degrees_of_freedom * np.log(np.sqrt(2 * np.pi) * series.scale)
        size = len(self._fit.estimator.frequency)
        return 0.0 if self.recipe == "published" else size * np.log(series.psd_unit)

    @property
    def nll(self) -> float:
        """The negative log-likelihood at the fit."""
        return float(self._fit.nll + self._nll_offset)

    @property
    def frequency(self) -> Any:
        """The frequencies at which the model is compared with the periodogram."""
        return self._data.units.attach(self._fit.estimator.frequency.copy(), FREQUENCY)

    @property
    def power(self) -> Any:
        """The ``'psd'`` periodogram at `frequency`; standardized if published."""
        estimator = self._fit.estimator
        series = getattr(estimator, "observed", estimator.series)
        with single_blas():
            power = weighted_periodogram(series, estimator.frequency)(series.y[:, None])
        return power[0] * self._psd_unit

    @single_blas()
    def expected(self, frequency: Any) -> Any:
        """Return the periodogram that this noise gives on average.

        Parameters
        ----------
        frequency : array-like or `~astropy.units.Quantity`
            Of any shape.

        Returns
        -------
        array-like or `~astropy.units.Quantity`
            On the scale of `power`. In the calibrated recipe it includes the
            leakage of the real times; in the published one it is the spectrum.
        """
        grid, family = frequencies(self._data, frequency), self._fit.family
        reach = grid.max(initial=0) * self._data.series.scales.span
        _limits.check_size(
            max(grid.size, reach),
            _limits.MAX_FREQUENCIES,
            "frequencies",
            _limits.FREQUENCY_ADVICE,
        )
        if isinstance(family, PublishedNoise):
            expected = family.spectrum(self._fit.state[None], grid.ravel())
        else:
            assert isinstance(family, Noise)
            expected = family.expected(self._fit.state, grid.ravel())
        return expected.reshape(grid.shape) * self._psd_unit

    @single_blas()
    def goodness_of_fit(self, n_draws: int = 1000, rng: Any = None) -> float:
        """Return a p-value for whether the periodogram looks as this noise says.

        The ratio of `power` to `expected` is averaged in a dozen bands, and
        compared with the same for series that are simulated and fitted again.

        Parameters
        ----------
        n_draws : int
            Simulated series. The p-value is at least ``1 / (n_draws + 1)``.
        rng : int or `numpy.random.Generator`, optional
            Seed.

        Returns
        -------
        float
            Small if the model is wrong, or if the data hold a strong signal.
        """
        runner = runner_for(Options(n_draws=n_draws), seed_from(rng), n_draws)
        fit = whittle = self._fit
        if not isinstance(fit.estimator, WhittleBase):
            recipe = replace(self._recipe, likelihood="debiased")
            whittle = recipe.estimator(fit.family.space.spec, self._data.series).best()
        return goodness_of_fit(fit, whittle, runner)

    def _table(self, x: Array) -> QTable:
        return QTable(self._columns(self._fit.family.states(x)))

    @single_blas()
    def resample(
        self,
        n_draws: int = 10_000,
        rng: Any = None,
        *,
        progress: bool | None = None,
        executor: Any = None,
    ) -> QTable:
        """Fit the data again and again, with noise added from the error bars.

        Parameters
        ----------
        n_draws : int
            Resampled series.
        rng, progress, executor
            As in `RedNoiseLombScargle.false_alarm_level`.

        Returns
        -------
        `~astropy.table.QTable`
            A row per draw and a column per parameter.
        """
        n_draws = whole_number("n_draws", n_draws, 1, _limits.MAX_DRAWS)
        options = Options(progress=progress, executor=executor)
        runner = runner_for(options, seed_from(rng), n_draws)
        return self._table(resample([self._fit], runner)[0][0])

    @single_blas()
    def sample_posterior(
        self,
        n_draws: int = 10_000,
        rng: Any = None,
        *,
        max_steps: int = MAX_STEPS,
        progress: bool | None = None,
    ) -> QTable:
        """Sample the posterior of the parameters with emcee.

        The chain runs until it is 50 autocorrelation times long. See
        :doc:`/tutorials/posterior` for the priors.

        Parameters
        ----------
        n_draws : int
            Rows to take from the chain.
        rng, progress
            As in `RedNoiseLombScargle.false_alarm_level`.
        max_steps : int
            Steps after which to stop, with a warning.

        Returns
        -------
        `~astropy.table.QTable`
            A row per draw and a column per parameter.
        """
        n_draws = whole_number("n_draws", n_draws, 1, _limits.MAX_DRAWS)
        max_steps = whole_number("max_steps", max_steps, 10, 50 * MAX_STEPS)
        seed = seed_from(rng)
        return self._table(
            sample_posterior(self._fit, n_draws, seed, progress, max_steps)
        )

    @single_blas()
    def simulate(self, n: int = 1, rng: Any = None) -> Any:
        """Return series of this noise at the data's times.

        Parameters
        ----------
        n : int
            Number of series.
        rng : int or `numpy.random.Generator`, optional
            Seed.

        Returns
        -------
        array-like or `~astropy.units.Quantity`
            Shape (n, points), in the data's order and unit, with mean zero.
        """
        series = self._data.series
        n = whole_number("n", n, 1, _limits.MAX_VALUES // len(series))
        y = Draws(self._fit).many(Block(seed_from(rng), Stream.SIMULATE, 0, n))
        return self._data.units.attach(series.unsort(y.T) * series.scale, VALUE)

    def plot(self, ax: Any = None, *, xaxis: str = "frequency") -> Any:
        """Draw the fit over the periodogram.

        Parameters
        ----------
        ax : `matplotlib.axes.Axes`, optional
            Where to draw; a new figure by default.
        xaxis : {'frequency', 'period'}
            What the horizontal axis shows.

        Returns
        -------
        `matplotlib.axes.Axes`
        """
        from ..plotting.fits import plot_fits

        return plot_fits([self], ax, xaxis)

    def write(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Save the fit, with its data and settings, as ECSV.

        Parameters
        ----------
        path : path-like
            The file to write.
        overwrite : bool
            Whether to replace a file that exists.
        """
        from ..io.saved import write_fit

        write_fit(self, path, overwrite)

    @classmethod
    def read(cls, path: str | PathLike[str], *, model: Any = None) -> "NoiseFit":
        """Open a fit saved by `write`. No code is run or imported from the file.

        Parameters
        ----------
        path : path-like
            The file to read.
        model : `~astropy.modeling.Model`, optional
            The model as it was passed to the fit. Needed to restore ``tied``
            and ``prior``, which are code. A model class of your own must be
            defined before you read.

        Returns
        -------
        NoiseFit
        """
        from ..io.saved import read_fit

        with single_blas():
            return read_fit(path, model)

    def __repr__(self) -> str:
        parameters = self.parameters
        width = max(map(len, [*parameters, "nll"]))
        lines = [
            f"{self._name} noise ({self.recipe} recipe, {self.likelihood} likelihood)"
        ]
        lines += [
            f"  {name:<{width}} = {value:.4g}" for name, value in parameters.items()
        ]
        lines.append(f"  {'nll':<{width}} = {self.nll:.3f}")
        if self.at_bounds:
            lines.append(f"  on a bound: {', '.join(self.at_bounds)}")
        return "\n".join(lines)
