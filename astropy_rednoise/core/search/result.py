"""The result of a search."""

from functools import cached_property
from importlib.util import find_spec
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from astropy import units as u
from astropy.modeling import Model
from astropy.table import QTable
from astropy.time import Time

from ..._threads import single_blas
from ..._typing import Array, Numbers, Record, Scalar, Times, Values
from ..._warnings import collected
from ...models.base import FREQUENCY, TIME, VALUE
from ...search.fit import SearchFit
from ..arguments.inputs import labels_from, whole_number
from ..arguments.observations import Observations
from ..arguments.options import probabilities
from ..arguments.units import Units
from ..noise.fit import NoiseFit
from ..periodogram.lombscargle import RedNoiseLombScargle
from ..periodogram.whitened import WhitenedLombScargle
from ..tables import ResultTable
from .frequency_table import frequency_table
from .logarithm import as_fluxes
from .peak_table import COLUMNS, DATES, peak_table
from .report import as_html, as_text, has_evidence
from .residuals import detection_limits, holding, predicted_noise, residual_noise

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from radvel.posterior import Posterior


class SearchResult:
    """The signals that `RedNoiseLombScargle.search` has found, and what is left.

    It prints as the ``rednoise`` command does.

    Attributes
    ----------
    peaks : `~astropy.table.QTable`
        A row per signal, the strongest first. It has the columns of
        `~RedNoiseLombScargle.find_peaks`; then ``period_error`` and
        ``amplitude_error``; ``eccentricity``, ``eccentricity_error``, ``omega`` (the
        star's, in radians) and the time of ``periastron``, in RadVel's conventions
        and NaN for sinusoids; ``origin``, which is ``'candidate'``, ``'activity'`` or
        ``'calendar'``; and a ``note`` with the evidence and any caveat. Last come
        the ``shape`` (``'sinusoid'``, ``'keplerian'``, ``'fourier'`` or
        ``'quasiperiodic'``); the number of ``harmonics``; the ``epoch`` at which the
        curve is farthest from its median; and a quasi-periodic row's
        ``coherence_time``. In a light curve ``amplitude`` is half the curve's range, in
        the best measured filter. ``frequency_error`` and ``rms`` follow, and the
        ``quality`` of a quasi-periodic row: its frequency over its full width at half
        maximum. A known period has the 95% upper ``amplitude_limit``, and an orbit its
        time of inferior ``conjunction`` (RadVel's ``tc``) with a ``conjunction_error``.

    Examples
    --------
    >>> from astropy_rednoise import RedNoiseLombScargle, datasets
    >>> t, rv, error, instrument = datasets.load("hd164922").itercols()
    >>> result = RedNoiseLombScargle(t, rv, error, instrument=instrument).search()
    >>> [int(period) for period in sorted(result.peaks["period"].value)[:3]]
    [12, 41, 75]
    """

    def __init__(
        self, record: Record, data: Observations | None, fit: SearchFit | None
    ) -> None:
        self._record, self._points = record, (data, fit) if data and fit else None
        self._units = data.units if data else Units.named(record["units"])
        self._zero = None
        if zero := record.get("time_zero"):
            self._zero = Time(*zero["jd"], format="jd", scale=zero["scale"])
        self.peaks = self._table("peaks")

    def _table(self, key: str) -> QTable:
        table = peak_table(self._record, self._units, key=key)
        for name in DATES if self._zero is not None and len(table) else ():
            if np.isfinite(table[name]).all():
                table[name] = self._zero + table[name]
                table[name].info.format = None
        if "stellar_mass" in self._record:
            masses = [peak["minimum_mass"] for peak in self._record.get(key, [])]
            table["minimum_mass"] = np.array(masses, float) * u.M_earth
        return table

    def _signal_index(self, row: int) -> int:
        """Return a row's place in the fit, since `peaks` may have been sorted."""
        frequency = np.asarray(self.peaks["frequency"])[row]
        return int(np.argmin([abs(s.frequency - frequency) for s in self._fit.signals]))

    @property
    def _whole(self) -> tuple[Observations, SearchFit]:
        if self._points is None:
            raise ValueError(
                "This result was saved in format version 1, which holds the peaks but "
                "not the data. Run the search again."
            )
        return self._points

    @property
    def _fit(self) -> SearchFit:
        return self._whole[1]

    @cached_property
    def noise(self) -> NoiseFit:
        """The noise of the residuals, for ``noise=`` in levels.

        In a light curve of several filters, ``scale_LABEL`` multiplies its red noise.
        """
        with single_blas():
            return residual_noise(*self._whole)

    @cached_property
    def possible(self) -> QTable:
        """A table like `peaks`, of what failed the threshold but deserves a look.

        Each row has its true probability, and the reason in its note. None of them is a
        detection, or a part of `model`.
        """
        return self._table("possible")

    @cached_property
    def frequencies(self) -> QTable:
        """A line for each fitted sinusoid, by falling amplitude.

        Each is ``amplitude * sin(2 pi (frequency (t - epoch) + phase))`` in the best
        measured filter, with ``meta['epoch']``. Its ``label``, such as ``'2f1'`` or
        ``'f1+f2'``, counts the rows of `peaks` from 1. The errors are those under the
        fitted noise, and ``snr`` is the amplitude over the mean amplitude of that noise
        at the same frequency. A quasi-periodic row has no line.
        """
        if "frequencies" not in self._record:
            raise ValueError(
                "This result is from a release that had no table of frequencies. Run "
                "the search again."
            )
        table = frequency_table(self._record["frequencies"], self._units)
        epoch = self._units.attach(self._record["epoch"], TIME)
        table.meta["epoch"] = epoch if self._zero is None else self._zero + epoch
        return table

    @property
    def amplitudes(self) -> QTable:
        """The ``period`` of each row of `peaks`, and its amplitude in each filter.

        The columns are named for the labels in ``instrument``. With none, the one
        column is ``amplitude``.
        """
        by_period = {peak["period"]: peak for peak in self._record["peaks"]}
        peaks = [by_period[period] for period in np.asarray(self.peaks["period"])]
        table = ResultTable({"period": self.peaks["period"]})
        for label in self._points[0].series.nuisance.labels if self._points else [""]:
            own = [p.get("amplitudes", {}).get(label, p["amplitude"]) for p in peaks]
            name = f"{label}_" if label == "period" else label or "amplitude"
            table[name] = self._units.attach(np.array(own), VALUE)
            table[name].info.format = COLUMNS["amplitude"][1]
        return table

    @property
    def trend(self) -> dict[str, Scalar] | None:
        """The drift, or None: ``slope * dt + curvature * dt**2`` from ``epoch``.

        Higher terms of a ``trend`` follow as ``degree_3`` and so on.
        """
        if not (trend := self._record.get("trend")):
            return None
        dimensions = {"epoch": TIME, "slope": (1, -1), "curvature": (1, -2)}
        found = {k: self._units.attach(trend[k], v) for k, v in dimensions.items()}
        for degree, coefficient in enumerate(trend.get("higher", ()), 3):
            found[f"degree_{degree}"] = self._units.attach(coefficient, (1, -degree))
        return (
            found
            if self._zero is None
            else found | {"epoch": self._zero + found["epoch"]}
        )

    @property
    def rotation(self) -> Scalar | None:
        """The rotation period that was given or found, or None."""
        rotation = self._record.get("rotation")
        if not has_evidence(rotation):
            return None
        return self._units.attach(self._record["rotation"]["period"], TIME)

    @cached_property
    def events(self) -> QTable:
        """What happened once, and so has no row in `peaks`.

        Each has a ``kind`` (``'step'``, ``'brightening'`` or ``'dimming'``), the
        ``time`` at which it starts, a ``duration`` (NaN for a step) and an
        ``amplitude``. That of a step has the sign of the change in the values.
        """
        events = self._record.get("events", [])
        table = ResultTable({"kind": np.array([one["kind"] for one in events], str)})
        for name, dimension in (
            ("time", TIME),
            ("duration", TIME),
            ("amplitude", VALUE),
        ):
            values = np.array([one[name] for one in events], float)
            table[name] = self._units.attach(values, dimension)
            table[name].info.format = ".10g" if name == "time" else ".3g"
        if self._zero is not None and events:
            table["time"] = self._zero + table["time"]
        return table

    @property
    def logarithmic(self) -> bool:
        """Whether the search worked on the logarithm of the flux.

        Amplitudes, `model` and `residuals` are of the flux all the same. `noise`,
        `frequencies` and the page are of its logarithm times its geometric mean.
        """
        return self._record.get("logarithmic", False)

    @property
    def outliers(self) -> Array:
        """Whether each point was given less weight, in the order of the data."""
        return self._fit.outliers.copy()

    @property
    def residuals(self) -> Numbers:
        """The data less the signals, offsets, drift and regressors, in their order."""
        data, fit = self._whole
        left = fit.residuals.copy()
        if fit.levels is not None:
            fluxes = as_fluxes(data, fit.levels).y
            left = -fluxes * np.expm1(-left / fit.levels[data.groups])
        return self._units.attach(left, VALUE)

    @single_blas()
    def model(
        self, t: Times, instrument: Values | None = None, noise: bool = False
    ) -> Numbers:
        """Return the sum of the signals in `peaks`, with no offsets or drift.

        It includes their combination frequencies and side peaks, and the `events`.

        Parameters
        ----------
        t : array-like, `~astropy.units.Quantity` or `~astropy.time.Time`
            Times of any shape, in the form of the data's.
        instrument : str or array-like, optional
            The filter, or that of each time. By default the best measured one.
        noise : bool, optional
            Whether to add the red noise and the rotation, as the `residuals` predict
            them at ``t``. That is the curve which a paper subtracts.

        Returns
        -------
        array-like or `~astropy.units.Quantity`

        Examples
        --------
        >>> from astropy_rednoise import RedNoiseLombScargle, datasets
        >>> t, rv, error, instrument = datasets.load("hd192310").itercols()
        >>> result = RedNoiseLombScargle(t, rv, error, instrument=instrument).search(
        ...     minimum_period=20 * t.unit
        ... )
        >>> result.model(t[:3]).shape
        (3,)
        """
        if isinstance(t, Time) != (self._zero is not None):
            raise TypeError("t must be a Time if, and only if, the data's times are.")
        times = self._units.strip(
            "t", t if self._zero is None else t - self._zero, TIME
        )
        (data, fit), groups = self._whole, None
        if instrument is not None:
            labels, given = data.series.nuisance.labels, labels_from(instrument)[0]
            if unknown := set(given.ravel().tolist()) - {*labels}:
                raise ValueError(f"instrument {min(unknown)!r} is not one of {labels}.")
            groups = np.broadcast_to(np.searchsorted(labels, given), times.shape)
        signals = [*fit.signals[: len(self._record["peaks"])], *fit.parts]
        curve = fit.curve(signals, times, groups)
        if noise:
            curve = curve + fit.scale_of(groups) * predicted_noise(self.noise, times)
        return self._units.attach(fit.in_flux(curve, groups)[()], VALUE)

    @single_blas()
    def periodogram(self, k: int | None = None) -> WhitenedLombScargle:
        """Return the periodogram in which a row stands, given the other signals.

        It is that of the visits, less the outliers, under the final noise. An
        eccentric orbit shows there by its first harmonic alone.

        Parameters
        ----------
        k : int, optional
            The index of the row. By default, the periodogram of the residuals.

        Returns
        -------
        WhitenedLombScargle

        Examples
        --------
        >>> from astropy_rednoise import RedNoiseLombScargle, datasets
        >>> t, rv, error, instrument = datasets.load("hd192310").itercols()
        >>> result = RedNoiseLombScargle(t, rv, error, instrument=instrument).search(
        ...     minimum_period=20 * t.unit
        ... )
        >>> frequency, power = result.periodogram(0).autopower()
        >>> offset = frequency[power.argmax()] / result.peaks["frequency"][0] - 1
        >>> bool(abs(offset) < 0.02)
        True
        """
        size = len(self.peaks)
        if k is not None and not -size <= k < size:
            raise IndexError(f"There is no row {k}: the search found {size}.")
        index = (
            None
            if k is None
            else self._signal_index(whole_number("k", k % size, 0, size))
        )
        return self._periodogram(index)

    def _periodogram(self, index: int | None) -> WhitenedLombScargle:
        held = [] if index is None else [index]
        noise, band = holding(*self._whole, held), self._fit.band
        data, units = noise._data, self._units
        low, high = band.minimum, band.maximum
        if index is not None:
            frequency = self._fit.signals[index].frequency
            low, high = min(low, 0.9 * frequency), max(high, frequency + 2 * band.step)
        t = units.attach(data.t, TIME)
        ls = RedNoiseLombScargle(
            t if self._zero is None else self._zero + t,
            units.attach(data.y, VALUE),
            None if data.dy is None else units.attach(data.dy, VALUE),
            normalization=self._fit.normalization,
            instrument=data.instrument,
            trend=data.trend,
            regressors=data.regressors,
            error_covariance=data.error_covariance,
        )
        limits = [units.attach(limit, FREQUENCY) for limit in (low, high)]
        with collected():
            return ls.whitened(
                noise, minimum_frequency=limits[0], maximum_frequency=limits[1]
            )

    def plot(self, figure: "Figure | None" = None) -> "Figure":
        """Draw the page: the data, each signal's evidence, and what is left.

        A triangle marks each signal's period and power. The periodogram is that of a
        sinusoid, so a signal with harmonics can stand above its peak.

        Parameters
        ----------
        figure : `matplotlib.figure.Figure`, optional
            An empty figure to draw on, which is resized; a new one by default.

        Returns
        -------
        `matplotlib.figure.Figure`

        Examples
        --------
        >>> from astropy_rednoise import RedNoiseLombScargle, datasets
        >>> t, rv, error, instrument = datasets.load("hd192310").itercols()
        >>> result = RedNoiseLombScargle(t, rv, error, instrument=instrument).search(
        ...     minimum_period=20 * t.unit
        ... )
        >>> figure = result.plot()
        """
        from ...plotting.page import plot_page

        return plot_page(self, figure)

    def plot_spectrum(self, figure: "Figure | None" = None) -> "Figure":
        """Draw the labelled amplitude spectrum, and that of the residuals.

        The level over the residuals is the amplitude that one more sinusoid would need.

        Parameters
        ----------
        figure : `matplotlib.figure.Figure`, optional
            An empty figure to draw on; a new one by default.

        Returns
        -------
        `matplotlib.figure.Figure`

        Examples
        --------
        >>> import numpy as np
        >>> from astropy_rednoise import RedNoiseLombScargle
        >>> t = np.arange(0, 10, 0.02)
        >>> y = np.sin(31 * t) + np.random.default_rng(0).normal(size=len(t))
        >>> result = RedNoiseLombScargle(t, y).search(signal="periodic")
        >>> figure = result.plot_spectrum()
        """
        from ...plotting.spectrum import plot_spectrum

        return plot_spectrum(self, figure)

    def plot_periodograms(self, figure: "Figure | None" = None) -> "Figure":
        """Draw periodograms one above the other, each with its red-noise level.

        They are those of the data, of what is left after each row of `peaks`, of each
        indicator under its own AR(1) noise, and of the sampling.

        Parameters
        ----------
        figure : `matplotlib.figure.Figure`, optional
            An empty figure to draw on, which is resized; a new one by default.

        Returns
        -------
        `matplotlib.figure.Figure`

        Examples
        --------
        >>> from astropy_rednoise import RedNoiseLombScargle, datasets
        >>> t, rv, error, instrument = datasets.load("hd192310").itercols()
        >>> result = RedNoiseLombScargle(t, rv, error, instrument=instrument).search(
        ...     minimum_period=20 * t.unit
        ... )
        >>> figure = result.plot_periodograms()
        """
        from ...plotting.stack import plot_stack

        return plot_stack(self, figure)

    @single_blas()
    def detection_limit(self, period: Values, recovery: float = 0.5) -> Numbers:
        """Return the semi-amplitude at which this search would find one more planet.

        Circular orbits of many phases are added to the data. They are judged at the
        search's threshold, beside its signals, drift and regressors, and with the noise
        fitted again. For a light curve it is the amplitude of a sinusoid.

        Parameters
        ----------
        period : array-like or `~astropy.units.Quantity`
            Of any shape.
        recovery : float
            The share of the phases at which the planet is to be found.

        Returns
        -------
        array-like or `~astropy.units.Quantity`
            It is infinite outside the band, and where no amplitude would pass: at the
            period of another row, for example.

        Examples
        --------
        >>> from astropy_rednoise import RedNoiseLombScargle, datasets
        >>> t, rv, error, instrument = datasets.load("hd192310").itercols()
        >>> result = RedNoiseLombScargle(t, rv, error, instrument=instrument).search(
        ...     minimum_period=20 * t.unit
        ... )
        >>> limit = result.detection_limit([30, 300] * t.unit)
        >>> bool(limit[0] < limit[1] < result.peaks["amplitude"][0])
        True
        """
        periods = self._units.strip("period", period, TIME)
        if not np.all((periods > 0) & (periods < np.inf)):
            raise ValueError("period must be positive and finite.")
        share = float(probabilities("recovery", recovery, single=True))
        kind, frequency = self._record.get("signal", "sinusoid"), 1 / periods.ravel()
        limits = detection_limits(
            *self._whole,
            kind,
            frequency,
            recovery=share,
            may_rotate=bool(self._record.get("rotation_checked")),
        )
        found = self._units.attach(limits.reshape(periods.shape)[()], VALUE)
        if isinstance(found, u.Quantity):  # for the figure to state
            found.info.meta = {"recovery": share, "threshold": self._fit.probability}
        return found

    @single_blas()
    def to_radvel(self) -> "Posterior":
        """Return the same model as a RadVel posterior, ready to fit and to sample.

        It has the orbits, an offset and a jitter for each instrument, the drift, the
        regressors and the red noise, all at their fitted values and in the units of the
        data. Its points are the means of the visits. A warning names anything that is
        left out. See :doc:`/reference/velocities`.

        Returns
        -------
        ``radvel.posterior.Posterior``

        Examples
        --------
        >>> from astropy_rednoise import RedNoiseLombScargle, datasets
        >>> t, rv, error, instrument = datasets.load("hd192310").itercols()
        >>> result = RedNoiseLombScargle(t, rv, error, instrument=instrument).search(
        ...     minimum_period=20 * t.unit
        ... )
        >>> posterior = result.to_radvel()  # doctest: +SKIP
        >>> round(posterior.params["per1"].value)  # doctest: +SKIP
        74
        """
        if not find_spec("radvel"):
            raise ImportError("to_radvel needs RadVel: pip install radvel.")
        if self.logarithmic:
            raise ValueError("RadVel fits velocities. Search with signal='keplerian'.")
        from ...io.to_radvel import posterior_of

        return posterior_of(*self._whole, 0 if self._zero is None else self._zero.jd)

    def write(
        self,
        path: str | PathLike[str],
        *,
        overwrite: bool = False,
        stellar_mass: Scalar | None = None,
        stellar_mass_error: Scalar = 0,
    ) -> None:
        """Save the result with its data, or write the table of a paper.

        Parameters
        ----------
        path : path-like
            A name that ends in ``.ecsv`` gets the whole result, for `read`. One that
            ends in ``.tex`` gets a LaTeX table, with a column for each planet.
        overwrite : bool
            Whether to replace a file that exists.
        stellar_mass : float or `~astropy.units.Quantity`, optional
            It adds minimum masses and semi-major axes to the LaTeX table. A bare number
            is in solar masses.
        stellar_mass_error : float or `~astropy.units.Quantity`, optional
            It is included in their errors.

        Examples
        --------
        >>> from astropy_rednoise import RedNoiseLombScargle, datasets
        >>> t, rv, error, instrument = datasets.load("hd192310").itercols()
        >>> result = RedNoiseLombScargle(t, rv, error, instrument=instrument).search(
        ...     minimum_period=20 * t.unit
        ... )
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     result.write(f"{folder}/star.ecsv")
        """
        from ...io.saving.files import write_bytes
        from ...io.saving.search import content_for

        path = Path(path).expanduser()
        content = content_for(self, path, stellar_mass, stellar_mass_error)
        write_bytes(path, content, overwrite)

    @classmethod
    def read(
        cls, path: str | PathLike[str], *, model: "Model | None" = None
    ) -> "SearchResult":
        """Open a file of `write` or of ``rednoise --output``. No code in it is run.

        Parameters
        ----------
        path : path-like
            The file to read. A model class of your own must be defined first.
        model : `~astropy.modeling.Model`, optional
            The ``noise`` that the search was given. It is needed, and asked for, where
            its parameters alone do not restore it.

        Returns
        -------
        SearchResult

        Examples
        --------
        >>> from astropy_rednoise import RedNoiseLombScargle, datasets
        >>> t, rv, error, instrument = datasets.load("hd192310").itercols()
        >>> result = RedNoiseLombScargle(t, rv, error, instrument=instrument).search(
        ...     minimum_period=20 * t.unit
        ... )
        >>> import tempfile
        >>> from astropy_rednoise import SearchResult
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     result.write(f"{folder}/star.ecsv")
        ...     str(SearchResult.read(f"{folder}/star.ecsv")) == str(result)
        True
        """
        from ...io.saving.search import read_search

        return cls(*read_search(path, model))

    def __repr__(self) -> str:
        return as_text(self._record)

    def _repr_html_(self) -> str:
        return as_html(self._record)
