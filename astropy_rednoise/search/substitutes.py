"""One orbit in the place of two things that together imitate it."""

from dataclasses import replace

import numpy as np

from .proposals import ECCENTRICITY_PRICE, orbit_starts
from .signal import Signal, apart, polish
from .solution import COLUMN_PRICE, Solution, Solver

_SLOW = 2.5  # cycles in the span


def absorbing(
    solver: Solver, solution: Solution, index: int, overtone: Signal
) -> Solution:
    """Fit a signal afresh as the one orbit that also accounts for an overtone."""
    rest, signal = solution.less(index), solution.signals[index]
    base = overtone.frequency / round(overtone.frequency / signal.frequency)
    centres = np.array([signal.frequency] + [base] * (not signal.held))
    starts = orbit_starts(solver.regression(rest), solver.series.y, centres, 4)
    starts.append(replace(signal, eccentric=signal.eccentric or (0.0, 0.0)))
    trials = []
    for start in starts:
        signals = [*solution.signals]
        signals[index] = replace(start, known=signal.known, held=signal.held)
        trials.append(solver.polished(replace(solution, signals=signals))[0])
    y = solver.series.y[:, None]
    return solver.converge(min(trials, key=lambda s: solver.regression(s).chi2(y)[0]))


def with_distant_orbit(solver: Solver, solution: Solution) -> Solution:
    """Let one long orbit replace a drift and a slow signal, if it does as well.

    A parabola follows a distant companion only roughly, and what it leaves looks
    like a signal of a cycle or two.
    """
    t, span = solver.series.t, solver.series.scales.span
    drift = solution.chosen & {*solver.drift}
    slow = [
        index
        for index, signal in enumerate(solution.signals)
        if signal.frequency * span < _SLOW and not signal.known
    ]
    if not (drift and slow):
        return solution
    index = min(slow, key=lambda k: solution.signals[k].frequency)
    signal = solution.signals[index]
    rest = replace(solution.less(index), chosen=solution.chosen - drift)
    regression, y = solver.regression(rest), solver.series.y
    centres = np.geomspace(solver.limits[0], 1 / span, 5)
    fits = [
        polish(regression, y, [start], solver.limits, 40)
        for start in orbit_starts(regression, y, centres, 3)
    ]
    (orbit,), _ = min(fits, key=lambda fit: fit[1])
    signals = [*rest.signals[:index], orbit, *rest.signals[index:]]
    if not apart(orbit.frequency, rest.signals, span):
        return solution
    trial = solver.converge(replace(rest, signals=signals))
    both = np.column_stack([signal.tangent(t), *(solver.optional[n] for n in drift)])
    none = solver.refit(rest, wide=True)[0]
    old = solver.column_gain(none, both, solution.x)[0] - COLUMN_PRICE * len(drift)
    new = solver.column_gain(none, trial.signals[index].tangent(t), trial.x)[0]
    new -= ECCENTRICITY_PRICE * (signal.eccentric is None)
    return trial if new > old else solution
