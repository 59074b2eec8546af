"""What a search must say of its band: what lies beyond it, and what has moved it."""

from dataclasses import replace

import numpy as np

from ..._limits import MAX_FREQUENCIES
from ...series import Series
from ...spectral.band import Band
from ..band import LONGEST_SPAN_DAYS
from ..model.solution import Solution
from ..model.solver import Solver
from ..request import Request
from ..trials import Trials
from ..view import sinusoid_gains

_FASTEST_DAYS = 4 / 1440  # as far as a look beyond the band goes
_OBVIOUS = np.log(1e-5)  # false alarms
#: So few points are stray if the span is this many times as long with them.
_FEW, _STRETCH = 3, 5


def peak_beyond(solver: Solver, solution: Solution, request: Request) -> float | None:
    """Return the frequency of an obvious peak above a light curve's default band.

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
        if trials.log_false_alarms(peak, gain) < _OBVIOUS:
            return float(peak)
    return None


def stray_times(series: Series) -> list[float]:
    """Return the few times that lie far from all the others, on the user's clock."""
    t, few = series.t, min(_FEW, len(series) // 10)
    for count in range(1, few + 1):
        for early in range(count + 1):
            rest = t[early : len(t) - count + early]
            if np.ptp(t) > _STRETCH * np.ptp(rest) > 0:
                return (np.setdiff1d(t, rest) + series.nuisance.epoch).tolist()
    return []


def is_too_long_for_days(series: Series) -> bool:
    """Tell whether most times span more than any series in days does."""
    return bool(np.ptp(np.quantile(series.t, [0.05, 0.95])) > LONGEST_SPAN_DAYS)
