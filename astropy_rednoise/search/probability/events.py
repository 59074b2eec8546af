"""The test of a periodic signal against a few unrelated events.

Some period lines up any few bad nights, flares or outbursts into an eclipse, or into
the periastron of an eccentric orbit. Such events need not pass for single outliers.
"""

from dataclasses import replace

import numpy as np

from ..._typing import Array
from ..model.solution import Solution
from ..model.solver import Solver
from ..signals.base import Signal
from ..signals.harmonics import visit_count
from ..signals.keplerian import EccentricOrbit
from ..signals.quasiperiodic import QuasiPeriodicSignal

#: More events than this rarely line up. Together they hold at most a share of the data.
_MOST, _SHARE = 5, 0.25
_NO_WEIGHT = 1e6  # the variance of a point that is left out, on the scale of the series


def _largest(events: Array, height: Array) -> Array:
    sizes = np.bincount(events + 1, height**2)[1:]
    return np.argsort(-sizes, kind="stable")[: min(_MOST, np.count_nonzero(sizes))]


def features(t: Array, frequency: float, height: Array, shows: Array) -> Array:
    """Number the runs of points in which a curve's ``height`` ``shows``; others get -1.

    A run that is seen from start to end, at the phase of a larger one, is a repetition
    and gets no number.
    """
    goes_on = np.r_[False, shows[:-1] & (np.diff(t) * frequency < 0.5)]
    runs = np.where(shows, np.cumsum(shows & ~goes_on) - 1, -1)
    if not shows.any():
        return runs
    first = np.flatnonzero(shows & ~goes_on)
    last = first + np.bincount(runs[shows]) - 1
    gaps = np.diff(t, prepend=-np.inf, append=np.inf)
    whole = np.maximum(gaps[first], gaps[last + 1]) < 1.5 * (t[last] - t[first])
    largest = _largest(runs, height)
    middle = frequency * (t[first] + t[last]) / 2
    apart = np.abs((middle[:, None] - middle[largest] + 0.5) % 1 - 0.5)
    is_at_its_phase = apart <= frequency * (t[last] - t[first])[largest]
    # For each run, the largest one at its phase. That may be the run itself.
    original = largest[is_at_its_phase.argmax(axis=1)]
    is_repeat = (
        whole & is_at_its_phase.any(axis=1) & (original != np.arange(len(first)))
    )
    return np.where(np.isin(runs, np.flatnonzero(is_repeat)), -1, runs)


def gain_over_events(
    solver: Solver, solution: Solution, signal: Signal, gain: float
) -> float:
    """Return what is left of a signal's gain if its largest features are unrelated.

    Their points are left out of both scores. Each event has happened at one of the
    visits, which the signal did not have to pay for.
    """
    is_orbit, series = isinstance(signal, EccentricOrbit), solver.series
    if isinstance(signal, QuasiPeriodicSignal) or not (
        is_orbit or signal.harmonics > 1
    ):
        return gain
    curve = signal.curve(series)
    height = np.abs(curve - np.median(curve))
    shows = height > np.minimum(2 * solver.factor(solution).diagonal, height.max() / 4)
    if is_orbit:  # any one visit may be bad; several in a row are a periastron
        events, visits = np.arange(len(series)), len(series)
    else:
        events = features(series.t, signal.frequency, height, shows)
        visits = visit_count(series.t, signal.frequency)

    largest = _largest(events, height)
    for count in range(len(largest), 0, -1):
        omitted = np.isin(events, largest[:count])
        if omitted.mean() <= _SHARE:
            rest = replace(solution, extra=solution.extra + _NO_WEIGHT * omitted)
            left = solver.scored(rest).score - solver.scored(rest.less(signal)).score
            if left > gain:
                break  # more points would only add to it
            # If the signal shows nowhere else, the first event only sets its epoch.
            predicted = count if shows[~omitted].any() else count - 1
            gain = min(gain, left + predicted * np.log(visits))
    return float(gain)
