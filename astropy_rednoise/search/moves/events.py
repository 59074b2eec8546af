"""The moves that add and drop events."""

from dataclasses import replace

import numpy as np

from ..model.solution import Solution
from ..model.solver import Solver
from ..signals.base import Signal
from ..signals.event import Event
from ..thresholds import NOTABLE_GAIN
from .edit import Edit
from .noise import with_outliers

MOST_EVENTS = 12


def with_events(
    solver: Solver, solution: Solution, to_beat: float = -np.inf
) -> Solution:
    """Add events under the held covariance, for as long as they raise the score.

    It stops early where the rest could not reach the score ``to_beat``.
    """
    for room in range(MOST_EVENTS - len(solution.events), 0, -1):
        # A run of outliers may be one event.
        is_outlier = np.pad(solution.extra > 0, 1)
        is_alone = ~(is_outlier[:-2] | is_outlier[2:])
        view = solver.view(replace(solution, extra=solution.extra * is_alone))
        ((gain, event),) = Event.propose(view)
        # The gain is for a noise whose scale is free.
        most = room * 2 * (gain + 2 * NOTABLE_GAIN) * max(view.chi2 / view.freedom, 1)
        is_hopeless = gain < -NOTABLE_GAIN or solution.score + most < to_beat
        if is_hopeless or solver.spare_freedom(solution) <= 0:
            break
        trial = Edit([event.refitted(view).signal]).applied(solver, solution)
        trial = with_outliers(solver, solver.scored(trial))
        if trial.score <= solution.score:
            break
        solution = trial
    return solution


def as_events(solver: Solver, rest: Solution, signal: Signal) -> Solution:
    """Add an unrelated event for each time that a signal shows, if it has few."""
    events = Event.occurrences(signal, solver.series)
    if len(events) > MOST_EVENTS:
        return rest
    covered = sum(event.columns(solver.series)[:, 0] for event in events)
    rest = replace(rest, extra=np.where(covered, 0, rest.extra))
    for event in events:
        rest = solver.scored(rest.plus(event.in_detail(solver.view(rest)).signal))
    return without_needless_events(solver, with_outliers(solver, rest))


def without_needless_events(solver: Solver, solution: Solution) -> Solution:
    """Drop those that later signals, or the noise, have come to explain."""
    for event in solution.events:
        if (trial := solver.scored(solution.less(event))).score > solution.score:
            solution = trial
    return solution
