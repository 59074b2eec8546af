"""A default band gives way to an obvious signal beyond it, whose trials then count."""

from dataclasses import replace

import numpy as np

from .._limits import MAX_FREQUENCIES
from ..series import Series
from ..spectral.band import Band
from ..spectral.factor import DiagonalFactor
from ..spectral.regression import Regression
from .band import SearchBand, highest_frequency
from .model.solution import Solution
from .model.solver import Solver
from .request import Request
from .thresholds import OBVIOUS, UNEXPECTED
from .trials import Trials
from .view import View, sinusoid_gains

_FASTEST_DAYS = 4 / 1440  # as far as a look beyond a light curve's band goes


def _widened(request: Request, top: float, peak: float) -> Request:
    band = replace(request.band, maximum=top)
    return replace(request, band=band, fastest_sought=min(1.5 * peak, top))


def widened_at_sight(series: Series, request: Request) -> Request:
    """Widen the band of velocities to a light curve's, for the data's highest peak."""
    top = highest_frequency(series, request.day, light_curve=True)
    if request.reported[1] < np.inf or top <= request.band.maximum:
        return request
    wider = replace(request, band=replace(request.band, maximum=top))
    errors = np.zeros(len(series)) if series.errors is None else series.errors
    white = Regression(
        series.t, DiagonalFactor(np.sqrt(0.5 + errors**2)), series.design
    )
    view = View(series, white, SearchBand.of(series, wider), assumed_white=True)
    peaks = view.rough_peaks(20)
    if not len(peaks):
        return request
    gains = sinusoid_gains(white, series.y, peaks) * view.freedom / len(series)
    is_beyond, peak = peaks > request.band.maximum, float(peaks[gains.argmax()])
    is_obvious = view.band.wide.log_false_alarms(top, gains.max()) < OBVIOUS
    is_highest = gains.max() > gains[~is_beyond].max(initial=0) + UNEXPECTED
    return _widened(request, top, peak) if is_obvious and is_highest else request


def widened_for_residuals(
    solver: Solver, solution: Solution, request: Request
) -> Request | None:
    """Widen a light curve's band for an obvious peak in what a search has left.

    Such a signal would pass for white noise, so only a star with much of that beyond
    its error bars is looked at. On a steady cadence it shows as its mirror image.
    """
    series, band, span = solver.series, request.band, solver.series.scales.span
    is_default = request.light_curve and request.reported[1] == np.inf
    if not (is_default and request.day) or solver.band.cadence:
        return None
    top = min(1 / (_FASTEST_DAYS * request.day), MAX_FREQUENCIES / 5.1 / span)
    white = np.median(solver.factor(solution).diagonal) ** 2
    errors = 0 if series.errors is None else np.median(series.errors) ** 2
    if top <= band.maximum or white < max(2 * errors, series.y.var() / 4):
        return None
    trials = Trials.of(Band(band.maximum, top, 2 * band.step), series.t)
    above = replace(solver.band, inner=trials, wide=trials)
    view = replace(solver.view(solution), band=above)
    for peak in view.rough_peaks(1):
        gain = sinusoid_gains(view.regression, view.series.y, np.array([peak]))[0]
        if trials.log_false_alarms(peak, gain) < OBVIOUS:
            return _widened(request, top, float(peak))
    return None
