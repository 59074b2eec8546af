"""Giving each signal the shape and the alias that fit best, given the others."""

from dataclasses import replace

import numpy as np

from .band import SearchBand
from .outliers import could_explain
from .selection import add_terms
from .signals.base import Signal
from .solution import Solution
from .solver import Solver
from .view import View

#: The logarithms of the odds against an alias that is close, and one that is settled.
_CLOSE, _BEYOND_DOUBT = 2.0, 20.0
_MOVED = 0.05  # cycles per span, beyond which the noise is fitted again
_RELEASE_PENALTY = 8.0  # the Δ ln L for which a known period is fitted again


def view_of(
    solver: Solver, band: SearchBand, solution: Solution, index: int | None = None
) -> View:
    """Return the view of a solution's residuals, with any one signal left in."""
    rest = solution if index is None else solution.less(index)
    return View(solver.series, solver.regression(rest), rest.signals, band)


def rival(
    solver: Solver, solution: Solution, signal: Signal, view: View
) -> tuple[Signal, float] | None:
    """Return a signal's best alias in a view, and ln of the odds against that."""
    cycles = round(signal.frequency * solver.series.scales.span)
    key = cycles, signal.smooth, np.count_nonzero(solution.extra)
    if signal.known or key in solver.unrivalled:
        return None
    if not (found := signal.rival(view)):
        return None
    prior = view.band.log_odds_against
    odds = found[1] + prior(found[0].frequency) - prior(signal.frequency)
    if odds > _BEYOND_DOUBT:
        solver.unrivalled.add(key)
    return found[0], odds


def refine(
    solver: Solver,
    band: SearchBand,
    kinds: tuple[type[Signal], ...],
    solution: Solution,
) -> Solution:
    series, changed = solver.series, False
    for index, signal in enumerate(solution.signals):
        view, start = view_of(solver, band, solution, index), signal
        if signal.held:
            free = replace(signal, held=False).tangent(series)
            gain = solver.column_gain(solver.refit(solution)[0], free)[0]
            start = replace(signal, held=gain < _RELEASE_PENALTY)
        start = _likelier_alias(solver, solution, index, view) or start
        if (found := view.refitted(start)).log_false_alarms < np.inf:
            new = found.signal
            changed |= (type(new), new.held) != (type(signal), signal.held)
            changed |= signal.known and new.harmonics != signal.harmonics
            changed |= (
                abs(new.frequency - signal.frequency) * series.scales.span > _MOVED
            )
            solution = solution.swap(index, new)
    solution = solver.converge(solution) if changed else solver.conditioned(solution)
    solution = _with_outliers_restored(solver, band, solution)
    for kind in kinds:
        solution = kind.simplified(solver, solution, view_of(solver, band, solution))
    return solution


def _likelier_alias(
    solver: Solver, solution: Solution, index: int, view: View
) -> Signal | None:
    """Return an alias that beats a signal.

    The noise suits the signal that it was fitted with, so a close alias gets its own.
    """
    signal = solution.signals[index]
    alias, odds = rival(solver, solution, signal, view) or (signal, np.inf)
    if 0 <= odds < _CLOSE:
        other = solver.converge(solution.swap(index, alias))
        again = rival(solver, other, signal, view_of(solver, view.band, other, index))
        if again and alias.covers(again[0].frequency, solver.series.scales.span):
            odds += again[1]
    return alias if odds < 0 else None


def _with_outliers_restored(
    solver: Solver, band: SearchBand, solution: Solution
) -> Solution:
    """Restore the outliers that the latest signal's sharp features can fit.

    At half a binary's period, one of its eclipses passes for outliers.
    """
    last = solution.signals[-1] if solution.signals else None
    if not last or last.harmonics == 1 or not solution.extra.any():
        return solution
    if last.smooth and not could_explain(last.height(solver.series), solution.extra):
        return solution
    trial = replace(solution, extra=0 * solution.extra)
    view = view_of(solver, band, trial, -1)
    other, odds = rival(solver, trial, last, view) or (last, np.inf)
    trial = trial.swap(-1, other if odds < 0 else view.refitted(last).signal)
    trial = add_terms(solver, solver.converge(trial))[0]
    fewer = np.count_nonzero(trial.extra) < np.count_nonzero(solution.extra)
    return trial if fewer else solution
