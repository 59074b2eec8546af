"""Power and best-fit curve of a sinusoid beside offsets, trend and regressors."""

import numpy as np

from ... import _limits
from ..._blocks import chunks
from ..._threads import single_blas
from ..._typing import Array, Numbers, Scalar, Values
from ...models.base import FREQUENCY, VALUE
from ...spectral.multiterm import MultitermPeriodogram, Terms
from ...spectral.normalization import from_standard
from ...spectral.periodogram import precise_periodogram
from ...spectral.regression import Regression, sinusoids
from ..arguments.inputs import labels_from, regressors_from
from ..arguments.observations import Observations


def standard_power(regression: Regression, y: Array, frequency: Array) -> Array:
    """Return the 'standard' power at frequencies of any shape."""
    if not np.isfinite(frequency).all():
        raise ValueError("frequency must be finite.")
    grid, column = np.abs(frequency).ravel(), y[:, None]
    _limits.check_size(
        grid.max(initial=0) * np.ptp(regression.t),
        _limits.MAX_PLAIN_FREQUENCIES,
        "independent frequencies",
        _limits.FREQUENCY_ADVICE,
    )
    power = np.empty(len(grid))
    for part in chunks(len(grid), 2_000_000):
        power[part] = precise_periodogram(regression, grid[part])(column)[0]
    return np.minimum(2 * power / regression.chi2(column), 1).reshape(frequency.shape)


def _multiterm_power(
    data: Observations, y: Array, frequency: Array, nterms: int
) -> Array:
    if not (np.isfinite(frequency).all() and nterms > 0):
        raise ValueError("frequency must be finite, and nterms positive.")
    power = [np.zeros(0)]
    for part in chunks(frequency.size, 100_000):
        grid = np.abs(frequency.ravel()[part])
        periodogram = MultitermPeriodogram(
            data.series, Terms(nterms), grid, dtype=np.float64
        )
        power.append(periodogram(y[:, None])[0])
    return np.concatenate(power).reshape(frequency.shape)


@single_blas()
def ordinary_power(
    data: Observations, y: Array, frequency: Values, normalization: str, nterms: int = 1
) -> Array:
    """Return the weighted periodogram of ``y``, sorted and scaled as the series."""
    regression = Regression.weighted(data.series)
    grid = data.units.strip("frequency", frequency, FREQUENCY)
    if nterms == 1:
        z = standard_power(regression, y, grid)
    else:
        z = _multiterm_power(data, y, grid, nterms) * 2 / regression.chi2(y[:, None])[0]
    chi2 = regression.chi2(y[:, None])[0] * data.series.psd_unit
    return from_standard(z, normalization, chi2)


def pseudowindow(
    data: Observations,
    f0: Scalar,
    frequency: Values,
    normalization: str,
    nterms: int = 1,
) -> Array:
    """Return the periodogram of a cosine of unit amplitude."""
    series, f0 = data.series, data.units.strip("f0", f0, FREQUENCY)
    if f0.ndim or not 0 < f0 < np.inf:
        raise ValueError("f0 must be one positive frequency.")
    cosine = np.cos(2 * np.pi * f0 * data.t[series.order]) / series.scale
    return ordinary_power(data, cosine, frequency, normalization, nterms)


def nuisance_columns(
    data: Observations, t: Array, instrument: Values, regressors: Values
) -> Array:
    """Return the offset, trend and regressor columns at any times.

    The data's own times keep their labels and regressors. Elsewhere those
    that are not given take their means.
    """
    series, nuisance = data.series, data.series.nuisance
    if np.array_equal(t, data.t):
        instrument = data.instrument if instrument is None else instrument
        regressors = data.regressors if regressors is None else regressors
    groups = np.zeros(len(t), dtype=int)
    if instrument is not None:
        labels = labels_from(instrument)[0]
        if (
            labels.shape not in ((), t.shape)
            or not np.isin(labels, nuisance.labels).all()
        ):
            raise ValueError(
                f"instrument must be one of {nuisance.labels}, or one of them per time."
            )
        groups += np.searchsorted(nuisance.labels, labels)
    if regressors is not None:
        regressors = regressors_from(regressors)[0]
        if regressors.shape != (shape := (len(t), len(nuisance.centre))):
            raise ValueError(f"regressors has shape {regressors.shape}, not {shape}.")
    columns = nuisance.columns(t - nuisance.epoch, groups, regressors)
    if instrument is None:
        columns[:, : len(nuisance.labels)] = np.bincount(series.groups) / len(series)
    return columns


@single_blas()
def best_fit(
    data: Observations,
    regression: Regression | None,
    t: Array,
    frequency: Values,
    instrument: Values,
    regressors: Values,
    nterms: int = 1,
) -> Numbers:
    """Return the fitted curve at times ``t``; by default, with the ordinary weights."""
    frequency = data.units.strip("frequency", frequency, FREQUENCY)
    if frequency.ndim:
        raise ValueError("frequency must be a scalar")
    series, times = data.series, t.ravel()
    harmonics = frequency * np.arange(1, nterms + 1)
    regression = regression or Regression.weighted(series)
    fit = series.scale * regression.fit(series.y, sinusoids(series.t, harmonics))
    curve = nuisance_columns(data, times, instrument, regressors)
    curve = curve @ (series.coefficients + fit[: -2 * nterms])
    curve += sinusoids(times - series.nuisance.epoch, harmonics) @ fit[-2 * nterms :]
    return data.units.attach(curve.reshape(t.shape), VALUE)
