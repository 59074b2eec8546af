"""The moves that add and drop events."""

from dataclasses import replace

import numpy as np

from ..model.solution import Solution, better
from ..model.solver import Solver
from ..signals.base import Signal
from ..signals.event import Event
from .edit import Edit
from .noise import WITHIN_REACH, with_outliers

_FEW_EVENTS, MOST_EVENTS = 6, 12


def with_events(
    solver: Solver, solution: Solution, to_beat: float = -np.inf
) -> Solution:
    """Add events under the held covariance, for as long as they raise the score.

    It stops early where the rest could not reach the score ``to_beat``.
    """
    count = len(solution.events)
    while (room := MOST_EVENTS - len(solution.events)) and solver.spare_freedom(
        solution
    ) > 0:
        # A run of outliers may be one event.
        is_outlier = np.pad(solution.extra > 0, 1)
        is_alone = ~(is_outlier[:-2] | is_outlier[2:])
        view = solver.view(replace(solution, extra=solution.extra * is_alone))
        ((gain, event),) = Event.propose(view)
        # The gain is for a noise whose scale is free.
        most = room * 2 * (gain + 2 * WITHIN_REACH) * max(view.chi2 / view.freedom, 1)
        if gain < -WITHIN_REACH or solution.score + most < to_beat:
            break
        trial = Edit([event.refitted(view).signal]).applied(solver, solution)
        trial = with_outliers(solver, solver.scored(trial))
        if trial.score <= solution.score:
            break
        solution = trial
    return _refitted(solver, solution) if len(solution.events) > count + 1 else solution


def _refitted(solver: Solver, solution: Solution) -> Solution:
    """Fit each event again: the first were fitted with the later ones in the noise."""
    for label in [event.label for event in solution.events]:
        event = solution.signal(label)
        again = event.refitted(solver.view(solution, without=event)).signal
        trial = solution.updated(replace(again, label=label))
        solution = better(solution, solver.scored(trial))
    return solution


def as_events(solver: Solver, rest: Solution, signal: Signal) -> Solution:
    """Add an unrelated event for each time that a signal shows, if it has few."""
    events = Event.occurrences(signal, solver.series)
    if len(events) > _FEW_EVENTS:
        return rest
    covered = sum(event.columns(solver.series)[:, 0] for event in events)
    rest = replace(rest, extra=np.where(covered, 0, rest.extra))
    for event in events:
        rest = solver.scored(rest.plus(event.in_detail(solver.view(rest)).signal))
    rest = with_outliers(solver, _refitted(solver, rest))
    return without_needless_events(solver, rest)


def without_needless_events(solver: Solver, solution: Solution) -> Solution:
    """Drop those that later signals, or the noise, have come to explain."""
    for event in solution.events:
        if (trial := solver.scored(solution.less(event))).score > solution.score:
            solution = trial
    return solution
