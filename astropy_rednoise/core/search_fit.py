"""A search's noise as a `NoiseFit`, on its residuals."""

from dataclasses import replace

import numpy as np

from .._typing import Array
from .._warnings import collected
from ..fitting.likelihood import Fit
from ..search.fit import NoiseState, SearchFit
from ..search.signals.base import Sampling, first_harmonic
from ..search.signals.quasiperiodic import QuasiPeriodicSignal
from ..search.solver import independent
from ..search.visits import mean_errors
from ..significance.calibrated import CalibratedRecipe
from .noise_fit import NoiseFit
from .observations import Observations


def _noise_at(data: Observations, fit: SearchFit, noise: NoiseState) -> NoiseFit:
    """Return a noise at the times of some data, as it is."""
    (spec, state, labels), recipe = noise, CalibratedRecipe("exact", fit.band)
    with collected():  # the search has said what there is to say of the columns
        likelihood = recipe._likelihood(spec, data.series, fit.band)
    adopted = Fit.at(likelihood, likelihood.noise.adopt(state, labels))
    return NoiseFit._of(data, recipe, adopted, None)


def _averaged(
    data: Observations,
    fit: SearchFit,
    values: Array,
    columns: list[Array],
    visits: bool,
) -> Observations:
    """Return values less the outliers, as single points or as means of visits."""
    kept = ~fit.outliers
    weights = (np.ones(len(kept)) if data.dy is None else data.dy**-2.0)[kept]
    groups = fit.visits if visits else np.arange(len(kept))
    _, first, numbers = np.unique(groups[kept], return_index=True, return_inverse=True)
    total, scatter = np.bincount(numbers, weights), visits * fit.scatter[kept]

    def mean(column: Array) -> Array:
        return np.bincount(numbers, weights * column[kept]) / total

    columns = [*([] if data.regressors is None else data.regressors.T), *columns]
    rows, matrix = np.flatnonzero(kept)[first], data.error_covariance
    return Observations(
        t=fit.epoch + mean(data.t - fit.epoch),
        y=mean(values),
        dy=None if data.dy is None else mean_errors(data.dy[kept], numbers, scatter),
        units=data.units,
        instrument=None if data.instrument is None else data.instrument[rows],
        trend=max(data.trend, len(fit.drift) - 1),
        regressors=np.column_stack([mean(c) for c in columns]) if columns else None,
        error_covariance=None if matrix is None else matrix[np.ix_(rows, rows)],
    )


def residual_noise(data: Observations, fit: SearchFit) -> NoiseFit:
    """Return the noise of the single points, with each filter on its own scale."""
    if fit.outliers.any() and np.ptp(data.y[~fit.outliers]) == 0:
        raise ValueError(
            f"But for {fit.outliers.sum()} outlier(s), every y is "
            f"{data.y[~fit.outliers][0]:g}, so there is no noise to judge a signal by. "
            "Check that y is the measurement, and not a flag."
        )
    left = _averaged(data, fit, fit.residuals, [], False)
    if fit.filter_scales is None or np.all(fit.filter_scales == 1):
        return _noise_at(left, fit, fit.point_state)
    kept = np.unique(data.series.unsort(data.series.groups)[~fit.outliers])
    scaled = replace(left, scaled=True, filter_scales=fit.filter_scales[kept])
    return _noise_at(scaled, fit, fit.visit_state)  # each point is a visit


def given_others(data: Observations, fit: SearchFit, index: int | None) -> NoiseFit:
    """Return the noise, on visits that hold one signal and fit all the others.

    Of that one they hold the first harmonic. Filters are put on one scale.
    """
    groups = data.series.unsort(data.series.groups)
    at, scale = Sampling(data.t - fit.epoch, groups), fit.scale_of(groups)
    values, columns = fit.residuals / scale, list(fit.regressors.values())
    for k, signal in enumerate(fit.signals):
        if k == index and isinstance(signal, QuasiPeriodicSignal):
            values = values + fit.scale * signal.curve(at)
        elif k == index:
            values = values + fit.scale * first_harmonic(signal, at)
        else:
            columns += list(independent(signal.tangent(at)).T)
    data = replace(data, dy=None if data.dy is None else data.dy / scale)
    return _noise_at(_averaged(data, fit, values, columns, True), fit, fit.visit_state)
