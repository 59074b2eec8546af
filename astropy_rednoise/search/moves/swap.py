"""The moves that give a signal another shape or period, or tie it to stronger ones."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..model.solution import Solution, better
from ..model.solver import Solver
from ..signals.base import Signal
from ..signals.combination import offered_combinations
from ..thresholds import NOTABLE_GAIN
from ..view import resolved
from .add import with_combinations
from .edit import Edit, tried


class Rival(NamedTuple):
    """Another period for a signal, and ln of the odds against it."""

    frequency: float
    log_odds: float


def _in_new_shape(solver: Solver, solution: Solution, label: int) -> Solution:
    """Return it with one signal shaped again, under the held covariance."""
    signal = solution.signal(label)
    gain, found = signal.refitted(solver.view(solution, without=signal))
    if gain == -np.inf or found is signal:
        return solution
    trial = solution.swapped(replace(found, label=label), solver.series.scales.span)
    return solver.scored(trial, steps=3)


def reshaped(solver: Solver, solution: Solution, label: int) -> Solution:
    """Give one signal the shape that suits the others and the noise as they now are."""
    while True:
        trial, old = _in_new_shape(solver, solution, label), solution.signal(label)
        growth = trial.signal(label).freedom - old.freedom
        if type(trial.signal(label)) is type(old) and abs(growth) < 2:
            return trial  # the same shape, whose prior was weighed in an earlier noise
        # Finer detail lowers the noise, which can show finer detail still.
        before, solution = solution, better(solution, solver.fit(trial))
        if growth < 0 or solution.score < before.score + NOTABLE_GAIN:
            return solution


def in_colour(solver: Solver, solution: Solution, label: int) -> Solution:
    """Let a curve differ between the filters, if that raises the score."""
    signal = solution.signal(label)
    gain, found = signal.in_colour(solver.view(solution, without=signal))
    if gain == -np.inf:
        return solution
    trial = tried(solver, solution, Edit([found]))
    return reshaped(solver, better(solution, trial), label)


def tied(solver: Solver, solution: Solution, label: int) -> Solution:
    """Swap a mode for a harmonic or a combination of stronger ones."""
    mode, span = solution.signal(label), solver.series.scales.span
    stronger = [other for other in solution.parents if other.rms > mode.rms]
    if mode.known or not stronger:
        return solution
    rest = solution.less(mode)
    places = [mode.frequency, *solver.band.aliases(mode.frequency)]
    sums = offered_combinations(stronger, rest.combinations)[1]
    with_harmonic_there = [
        other
        for other in stronger
        if not resolved(other.frequency * np.arange(2, 9), places, span).all()
    ]
    if resolved(sums, places, span).all() and not with_harmonic_there:
        return solution
    trial = solver.scored(rest)
    for other in with_harmonic_there:
        trial = _in_new_shape(solver, trial, other.label)
    return better(solution, with_combinations(solver, trial, mode.rms))


def best_rival(
    solver: Solver, solution: Solution, label: int, kinds: Sequence[type[Signal]]
) -> tuple[Solution, Rival | None]:
    """Swap a signal for an alias, a half, a double or one of some other ``kinds``.

    With none, a plain signal stays plain. Return the best model, and the best period
    that lost.
    """
    signal, span = solution.signal(label), solver.series.scales.span
    view, is_large = solver.view(solution, signal), solver.is_large(signal, solution)
    rivals = sorted(signal.rivals(view), key=lambda one: -one.gain)[:2]
    own = signal.refitted(view).gain if rivals else 0
    starts, scores = [], [(signal.frequency, solution.score)]
    for gain, rival in rivals:
        is_allowed = bool(kinds) or signal.flexible or not rival.flexible
        # A noise of its own can save a rival that is close, but only a large one.
        if is_allowed and gain > own - NOTABLE_GAIN * is_large:
            starts.append(rival)
        else:
            scores.append((rival.frequency, solution.score + gain - own))
    for kind in kinds if is_large else ():
        starts += kind.in_place_of(signal, view)
    winner = solution
    for start in starts:
        trial = tried(solver, solution, Edit([replace(start, label=label)]))
        if len(trial.combinations) < len(solution.combinations):
            trial = with_combinations(solver, trial)
        winner = better(winner, trial)
        scores.append((trial.signal(label).frequency, trial.score))
    frequency = winner.signal(label).frequency
    losers = [
        Rival(other, winner.score - score)
        for other, score in scores
        if resolved(other, [frequency], span) and frequency * span > 1
    ]
    return winner, min(losers, key=lambda one: one.log_odds, default=None)
