"""A fitted noise model."""

from concurrent.futures import Executor
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from astropy.modeling import Model
from astropy.table import QTable

from ... import _limits
from ..._blocks import Block, Stream
from ..._text import amount
from ..._threads import single_blas
from ..._typing import Array, Numbers, Record, Seed, Values
from ...fitting.components import model_name
from ...fitting.likelihood import Fit
from ...fitting.posterior import MAX_STEPS, sample_posterior
from ...fitting.resampling import resample
from ...models.base import FREQUENCY, VALUE
from ...significance.draws import NoiseSimulator
from ...significance.goodness import goodness_of_fit
from ...significance.recipe import Recipe
from ...spectral.periodogram import weighted_periodogram
from ..arguments.descriptions import described
from ..arguments.inputs import whole_number
from ..arguments.observations import Observations
from ..arguments.options import Options, frequencies
from ..arguments.seeds import runner_for, seed_from
from ..arguments.specs import ModelLike, fitted_model
from ..arguments.units import with_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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

    _data: Observations
    _recipe: Recipe
    _fit: Fit
    _seed: int | None  # of the resampling that chose this model, if any did

    def __init__(self) -> None:
        raise TypeError("A NoiseFit comes from fit_noise() or NoiseFit.read().")

    @classmethod
    def _of(
        cls, data: Observations, recipe: Recipe, fit: Fit, seed: int | None
    ) -> "NoiseFit":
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
        space = self._fit.noise.space
        return fitted_model(space.spec, self._fit.state[: len(space.names)])

    @property
    def _name(self) -> str:
        return model_name(self._fit.noise.space.spec.model)

    def _columns(self, states: Array) -> Record:
        """Return each parameter's values in ``states``, with its unit."""
        noise, units = self._fit.noise, self._data.units
        columns, space, own = noise.parameters(states), noise.space, noise.dimensions()
        for name, values in columns.items():
            if name in own:
                columns[name] = units.attach(values, own[name] or (0, 0))
            elif name in space.names:
                index = space.names.index(name)
                factor, unit = space.spec.factors[index], space.spec.units[index]
                columns[name] = with_unit(values / factor, unit)
        series = self._data.series
        for label, scale in zip(
            series.nuisance.labels,
            () if series.filter_scales is None else series.filter_scales,
            strict=False,
        ):
            columns[f"scale_{label}"] = np.full(len(states), scale)
            if f"jitter_{label}" in columns:
                columns[f"jitter_{label}"] = columns[f"jitter_{label}"] * scale
        return columns

    @property
    def parameters(self) -> Record:
        """The fitted values by name.

        In the calibrated recipe: the model's, then ``jitter`` and, if there are
        error bars, ``error_scale``. The exact likelihood has these two for each
        instrument, as ``jitter_LABEL``; and with several filters, ``scale_LABEL``
        multiplies the model's noise in each. In the published recipe: ``phi``,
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
    def _psd_unit(self) -> Numbers:
        if self._recipe.standardizes:
            return 1.0
        return with_unit(self._data.series.psd_unit, self._data.power_unit("psd"))

    @property
    def nll(self) -> float:
        """The negative log-likelihood at the fit."""
        unit = float(np.asarray(self._psd_unit))
        return self._fit.nll + self._fit.likelihood.normalising_term(unit)

    @property
    def frequency(self) -> Numbers:
        """The frequencies at which the model is compared with the periodogram."""
        return self._data.units.attach(self._fit.likelihood.frequency.copy(), FREQUENCY)

    @property
    def power(self) -> Numbers:
        """The ``'psd'`` periodogram at `frequency`; standardized if published."""
        likelihood = self._fit.likelihood
        series = likelihood.observed
        with single_blas():
            power = weighted_periodogram(series, likelihood.frequency)(
                series.y[:, None]
            )
        return power[0] * self._psd_unit

    @single_blas()
    def expected(self, frequency: Values) -> Numbers:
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

        Examples
        --------
        >>> from astropy_rednoise import RedNoiseLombScargle, datasets
        >>> ls = RedNoiseLombScargle(*datasets.load("gj581").itercols())
        >>> fit = ls.fit_noise("ar1")
        >>> slow, fast = fit.expected([0.01, 0.2] / ls.t.unit)
        >>> bool(slow > fast)
        True
        """
        grid, noise = frequencies(self._data, frequency), self._fit.noise
        reach = grid.max(initial=0) * self._data.series.scales.span
        _limits.check_size(
            max(grid.size, reach),
            _limits.MAX_FREQUENCIES,
            "frequencies",
            _limits.FREQUENCY_ADVICE,
        )
        expected = noise.expected(self._fit.state, grid.ravel())
        return expected.reshape(grid.shape) * self._psd_unit

    @single_blas()
    def goodness_of_fit(self, n_draws: int = 1000, rng: Seed = None) -> float:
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

        Examples
        --------
        >>> from astropy_rednoise import RedNoiseLombScargle, datasets
        >>> ls = RedNoiseLombScargle(*datasets.load("gj581").itercols())
        >>> fit = ls.fit_noise("ar1")
        >>> 0 < fit.goodness_of_fit(200, rng=1) <= 1
        True
        """
        runner = runner_for(Options(n_draws=n_draws), seed_from(rng), n_draws)
        return goodness_of_fit(self._fit, *self._recipe.whittle(self._fit), runner)

    def _table(self, x: Array) -> QTable:
        return QTable(self._columns(self._fit.noise.states(x)))

    @single_blas()
    @described
    def resample(
        self,
        n_draws: int = 10_000,
        rng: Seed = None,
        *,
        progress: bool | None = None,
        executor: Executor | None = None,
    ) -> QTable:
        """Fit the data again and again, with noise added from the error bars.

        Parameters
        ----------
        n_draws : int
            Resampled series.
        {shared}

        Returns
        -------
        `~astropy.table.QTable`
            A row per draw and a column per parameter.

        Examples
        --------
        >>> from astropy_rednoise import RedNoiseLombScargle, datasets
        >>> ls = RedNoiseLombScargle(*datasets.load("gj581").itercols())
        >>> fit = ls.fit_noise("ar1")
        >>> len(fit.resample(200, rng=1)["tau"])
        200
        """
        n_draws = whole_number("n_draws", n_draws, 1, _limits.MAX_DRAWS)
        options = Options(progress=progress, executor=executor)
        runner = runner_for(options, seed_from(rng), n_draws)
        return self._table(resample([self._fit], runner)[0][0])

    @single_blas()
    @described
    def sample_posterior(
        self,
        n_draws: int = 10_000,
        rng: Seed = None,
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
        {shared}
        max_steps : int
            Steps after which to stop, with a warning.

        Returns
        -------
        `~astropy.table.QTable`
            A row per draw and a column per parameter.

        Examples
        --------
        >>> from astropy_rednoise import RedNoiseLombScargle, datasets
        >>> ls = RedNoiseLombScargle(*datasets.load("gj581").itercols())
        >>> fit = ls.fit_noise("ar1")
        >>> len(fit.sample_posterior(200, rng=1)["tau"])
        200
        """
        n_draws = whole_number("n_draws", n_draws, 1, _limits.MAX_DRAWS)
        max_steps = whole_number("max_steps", max_steps, 10, 50 * MAX_STEPS)
        seed = seed_from(rng)
        return self._table(
            sample_posterior(self._fit, n_draws, seed, progress, max_steps)
        )

    @single_blas()
    def simulate(self, n: int = 1, rng: Seed = None) -> Numbers:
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

        Examples
        --------
        >>> from astropy_rednoise import RedNoiseLombScargle, datasets
        >>> ls = RedNoiseLombScargle(*datasets.load("gj581").itercols())
        >>> fit = ls.fit_noise("ar1")
        >>> fit.simulate(3, rng=1).shape
        (3, 239)
        """
        series = self._data.series
        n = whole_number("n", n, 1, _limits.MAX_VALUES // len(series))
        y = NoiseSimulator(self._fit).many(Block(seed_from(rng), Stream.SIMULATE, 0, n))
        return self._data.units.attach(
            series.unsort(y.T * series.point_scales) * series.scale, VALUE
        )

    def plot(self, ax: "Axes | None" = None, *, xaxis: str = "frequency") -> "Axes":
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

        Examples
        --------
        >>> from astropy_rednoise import RedNoiseLombScargle, datasets
        >>> ls = RedNoiseLombScargle(*datasets.load("gj581").itercols())
        >>> fit = ls.fit_noise("ar1")
        >>> fit.plot(xaxis="period").get_xlabel()
        'Period [d]'
        """
        from ...plotting.noise import plot_fits

        return plot_fits([self], ax, xaxis)

    def write(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Save the fit, with its data and settings, as ECSV.

        Parameters
        ----------
        path : path-like
            The file to write.
        overwrite : bool
            Whether to replace a file that exists.

        Examples
        --------
        >>> from astropy_rednoise import RedNoiseLombScargle, datasets
        >>> ls = RedNoiseLombScargle(*datasets.load("gj581").itercols())
        >>> fit = ls.fit_noise("ar1")
        >>> import tempfile
        >>> from astropy_rednoise import NoiseFit
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     fit.write(f"{folder}/noise.ecsv")
        ...     again = NoiseFit.read(f"{folder}/noise.ecsv")
        >>> again.parameters == fit.parameters
        True
        """
        from ...io.saving.files import write_bytes
        from ...io.saving.noise_fit import fit_bytes

        saved = self._data, self._recipe, self._fit, self._seed
        content = fit_bytes(*saved, self.parameters, self.nll)
        write_bytes(Path(path).expanduser(), content, overwrite)

    @classmethod
    def read(
        cls, path: str | PathLike[str], *, model: ModelLike | None = None
    ) -> "NoiseFit":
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

        Examples
        --------
        >>> from astropy_rednoise import RedNoiseLombScargle, datasets
        >>> ls = RedNoiseLombScargle(*datasets.load("gj581").itercols())
        >>> fit = ls.fit_noise("ar1")
        >>> import tempfile
        >>> from astropy_rednoise import NoiseFit
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     fit.write(f"{folder}/noise.ecsv")
        ...     again = NoiseFit.read(f"{folder}/noise.ecsv")
        >>> again.parameters == fit.parameters
        True
        """
        from ...io.saving.noise_fit import read_fit

        with single_blas():
            return cls._of(*read_fit(path, model))

    def __repr__(self) -> str:
        parameters = self.parameters
        width = max(map(len, [*parameters, "nll"]))
        lines = [
            f"{self._name} noise ({self.recipe} recipe, {self.likelihood} likelihood)"
        ]
        for name, value in parameters.items():
            number, unit = float(np.asarray(value)), getattr(value, "unit", "")
            lines.append(f"  {name:<{width}} = {amount(number, unit)}")
        lines.append(f"  {'nll':<{width}} = {self.nll:.3f}")
        if self.at_bounds:
            lines.append(f"  on a bound: {', '.join(self.at_bounds)}")
        return "\n".join(lines)


NoiseLike: TypeAlias = ModelLike | NoiseFit
