"""Going on from a search: its noise as a `NoiseFit`, and its limits."""

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from ..._typing import Array
from ..._warnings import collected
from ...fitting.components import leaves
from ...fitting.gaussian import GaussianNoise
from ...fitting.likelihood import Fit
from ...models import Rotation, White
from ...models._smooth import Smooth
from ...models._visit import Visit
from ...search.band import SearchBand, nightly
from ...search.completeness import Completeness
from ...search.fit import NoiseState, SearchFit
from ...search.indicators import rotation_periods
from ...search.model.noise import NoiseModels, Terms
from ...search.model.solution import Solution
from ...search.model.solver import Solver, independent
from ...search.setup import LIGHT_CURVE_TERMS, has_period, with_terms
from ...search.signals.base import Sampling, first_harmonic
from ...search.signals.event import Event
from ...search.signals.kinds import KINDS
from ...search.signals.quasiperiodic import QuasiPeriodicSignal
from ...search.visits import mean_errors
from ...series import Series
from ...significance.calibrated import CalibratedRecipe
from ..arguments.observations import Observations
from ..arguments.specs import model_spec
from ..noise.fit import NoiseFit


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
    kept = np.unique(data.groups[~fit.outliers])
    scaled = replace(left, scaled=True, filter_scales=fit.filter_scales[kept])
    return _noise_at(scaled, fit, fit.visit_state)  # each point is a visit


def predicted_noise(noise: NoiseFit, t: Array) -> Array:
    """Return the mean of the red noise at some times, given the residuals.

    What the exposures of a visit share is a kind of jitter, and is left out.
    """
    fit = noise._fit
    series, covariance = fit.noise.series, fit.noise.covariance(fit.state)
    offsets = series.design @ series.coefficients / series.scale
    weights = covariance.factor().solve((series.y + offsets)[:, None])[:, 0]
    parts = [part for part in fit.noise.space.components if not part.white]
    times, total = t.ravel() - series.nuisance.epoch, np.zeros(t.size)
    for part, process in zip(parts, covariance.processes, strict=True):
        if not isinstance(part.model, Visit):
            total += process.product(times, series.t, weights)
    return series.scale * total.reshape(t.shape)


def holding(
    data: Observations, fit: SearchFit, held: Sequence[int], whole: bool = False
) -> NoiseFit:
    """Return the noise, on visits that hold some signals and fit all the others.

    They hold the first harmonic of each, or the ``whole``. Filters get one scale.
    """
    groups = data.groups
    at, scale = Sampling(data.t - fit.epoch, groups), fit.scale_of(groups)
    values, columns = fit.residuals / scale, list(fit.regressors.values())
    for k, signal in enumerate(fit.signals):
        if k not in held:
            columns += list(independent(signal.tangent(at)).T)
        elif whole or isinstance(signal, QuasiPeriodicSignal):
            values = values + fit.scale * signal.curve(at)
        else:
            values = values + fit.scale * first_harmonic(signal, at)
    data = replace(data, dy=None if data.dy is None else data.dy / scale)
    return _noise_at(_averaged(data, fit, values, columns, True), fit, fit.visit_state)


def with_signals(data: Observations, fit: SearchFit) -> tuple[Array, NoiseFit]:
    """Return the visits' values with all that is periodic, and the noise without it.

    The values are in the order and on the scale of that noise's series.
    """
    scale, columns = fit.scale_of(data.groups), list(fit.regressors.values())
    periodic = [s for s in (*fit.signals, *fit.parts) if not isinstance(s, Event)]
    whole = fit.residuals + fit.curve(periodic, data.t, data.groups)
    data = replace(data, dy=None if data.dy is None else data.dy / scale)
    visits = _averaged(data, fit, whole / scale, columns, True).series
    left = _averaged(data, fit, fit.residuals / scale, columns, True)
    y = visits.y * visits.scale / left.series.scale
    return y, _noise_at(left, fit, fit.visit_state)


def visits_as_observed(data: Observations, fit: SearchFit) -> NoiseFit:
    """Return the noise on the means of the visits, with the fitted regressors."""
    visits = _averaged(data, fit, data.y, list(fit.regressors.values()), True)
    return _noise_at(visits, fit, fit.visit_state)


def search_band(
    series: Series, data: Observations, fit: SearchFit, kind: str
) -> SearchBand:
    """Return the band of a search for a ``kind`` of signal, on some series of its."""
    is_default = np.isclose(fit.band.minimum * data.series.scales.span, 1)
    return SearchBand.around(
        series,
        fit.band,
        day=data.units.day,
        light_curve=kind == "periodic",
        planets=kind == "keplerian",
        has_longest_period=not is_default,
    )


def _optional_noises(
    noise: GaussianNoise, data: Observations, kind: str, may_rotate: bool
) -> tuple[NoiseModels, Terms]:
    """Return the noises among which a search chose one, and the terms that it took."""
    series, day = noise.series, data.units.day
    spots = kind == "keplerian" and nightly(data.series, day)
    optional = LIGHT_CURVE_TERMS if kind == "periodic" else (Smooth,) if spots else ()
    base, terms = [], []
    for part in leaves(noise.space.spec.model):
        if type(part) in (*optional, Rotation) and not any(part.fixed.values()):
            terms.append(type(part))
        elif type(part) is not White:
            base.append(part)

    def build(terms: Terms) -> GaussianNoise:
        spec = model_spec(with_terms(base, terms, series, day, spots), data.units)
        return GaussianNoise(spec, series, per_instrument=True)

    may_rotate &= kind == "keplerian" and not any(map(has_period, base))
    periods = rotation_periods(series, day) if may_rotate else None
    return NoiseModels(build, optional, rotation_periods=periods, day=day), tuple(terms)


def detection_limits(
    data: Observations,
    fit: SearchFit,
    kind: str,
    frequency: Array,
    *,
    recovery: float,
    may_rotate: bool,
) -> Array:
    """Return the amplitude at which one more sinusoid would get a row."""
    fitted = holding(data, fit, [])._fit
    noise, x = cast("GaussianNoise", fitted.noise), fitted.x[0]
    band = search_band(noise.series, data, fit, kind)
    noises = NoiseModels.only(noise, x if fit.noise_is_held else None)
    terms: Terms = ()
    if fit.noise_is_chosen and not fit.noise_is_held:
        noises, terms = _optional_noises(noise, data, kind, may_rotate)
        x = noises[terms].locate(fitted.state[None])[0]
    floors = enumerate(noise.floors.items())
    shrunk = {group for group, (place, given) in floors if x[place] < given - 1e-6}
    extra = np.zeros(len(noise.series))
    solution = Solution(terms=terms, x=x, extra=extra, shrunk=frozenset(shrunk))
    solver = Solver(noises, band, tolerance=0.1)
    completeness = Completeness(
        solver, solution, KINDS[kind][0], fit.probability, recovery
    )
    limits = np.full(len(frequency), np.inf)
    slack = 1e-9 * frequency  # the ends of the band are in it
    is_sought = band.holds(frequency + slack) | band.holds(frequency - slack)
    for k in np.flatnonzero(is_sought):
        limits[k] = completeness.limit(float(frequency[k]))
    return limits * noise.series.scale
