"""The best model without one of its signals, against which that one is judged."""

from ..model.solution import Solution, better
from ..model.solver import Solver
from ..probability.repeats import recurs, shows_rarely
from ..probability.verdict import rough_false_alarms
from ..thresholds import CERTAIN, CLEAR_GAIN
from .events import MOST_EVENTS, as_events, with_events
from .noise import choose_noise, with_outliers, with_rotation


def dropped(
    solver: Solver, solution: Solution, label: int, start: Solution, in_bins: bool
) -> Solution:
    """Return the best solution without the signal that has a label.

    A fit with no signal can stick, so it tries the noise of the search's ``start`` too.
    A signal that is certain needs no fit. Only single points, and not bins, can tell
    whether one that shows rarely is some unrelated events.
    """
    signal = solution.signal(label)
    rest, is_large = solution.less(signal), solver.is_large(signal, solution)
    found = held = solver.scored(rest)
    is_marginal = held.score > solution.score - CLEAR_GAIN
    if is_large:
        if {*solution.terms} <= {*solver.noises.optional}:  # any other would be lost
            found = better(found, solver.scored(rest.with_noise_of(start)))
        if found.score > solution.score - 10 * CLEAR_GAIN:
            found = solver.fit(found, wide=True, against=solution)
    elif is_marginal and solver.could_follow(signal, rest):
        found = with_outliers(solver, solver.fit(found), refit=True)
    count = rough_false_alarms(solver, solution, label, found)
    if is_large and CERTAIN < count < 1:
        found = choose_noise(solver, found)
    if -10 * CLEAR_GAIN < count < 1:
        found = with_rotation(solver, found, like=signal)
    if not (is_large or signal.harmonics > 1):
        return found
    is_rare = shows_rarely(solver.curve(signal))
    if (is_rare and in_bins) or recurs(solver, solution, signal, MOST_EVENTS):
        return found
    # Some period lines up any few events or bad nights. They show best in the noise
    # that the signal leaves.
    unrelated = with_events(solver, held, solution.score - CLEAR_GAIN)
    if is_rare:
        unrelated = better(unrelated, as_events(solver, held, signal))
    if unrelated is not held or is_rare:
        unrelated = solver.fit(with_outliers(solver, unrelated), against=solution)
        if unrelated.score > solution.score - 3 * CLEAR_GAIN:
            unrelated = choose_noise(solver, unrelated)
    return better(found, unrelated)
