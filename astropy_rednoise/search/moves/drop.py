"""The best model without one of its signals, against which that one is judged."""

import numpy as np

from ..._typing import Array
from ...models import Rotation
from ..model.solution import Solution, better
from ..model.solver import Solver
from ..probability.verdict import rough_false_alarms
from ..signals.base import Signal
from ..view import resolved
from .edit import CLEAR_GAIN
from .events import MOST_EVENTS, as_events, with_events
from .noise import choose_noise, choose_outliers, with_outliers
from .rotation import with_rotation
from .swap import reshaped

#: ln of so few false alarms that no choice of the noise brings them to a threshold.
CERTAIN = np.log(1e-15)


def dropped(
    solver: Solver,
    solution: Solution,
    label: int,
    earlier: Solution,
    in_bins: bool = False,
) -> Solution:
    """Return the best solution without the signal that has a label.

    A fit with no signal can stick, so its noise starts from the solution's own and from
    an ``earlier`` one, which was fitted before the signal was found. A signal
    that is certain needs no fit. Only single points, and not bins, can tell whether one
    that shows rarely is some unrelated events.
    """
    signal = solution.signal(label)
    rest, is_large = solution.less(signal), solver.is_large(signal, solution)
    found = held = solver.scored(rest)
    is_marginal = held.score > solution.score - CLEAR_GAIN
    if is_large:
        # No fit of the earlier noise would find a rotation again.
        if Rotation not in solution.terms:
            found = better(found, solver.scored(rest.with_noise_of(earlier)))
        if found.score > solution.score - 10 * CLEAR_GAIN:
            found = solver.fit(found, wide=True, against=solution)
    elif is_marginal and solver.could_follow(signal, rest):
        found = choose_outliers(solver, solver.fit(found))
    count = rough_false_alarms(solver, solution, label, found)
    if is_large and CERTAIN < count < 1:
        found = choose_noise(solver, found)
    if -10 * CLEAR_GAIN < count < 1:
        found = with_rotation(solver, found, like=signal)
    for other in rest.modes if is_large else ():
        if _is_harmonic(signal, other, solver.series.scales.span):  # it may take it on
            refitted = solver.fit(found, wide=True)
            found = better(found, reshaped(solver, refitted, other.label))
    if not (is_large or signal.harmonics > 1) or _recurs(solver, solution, signal):
        return found
    is_rare = shows_rarely(solver.curve(signal))
    if is_rare and in_bins:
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


def _is_harmonic(signal: Signal, other: Signal, span: float) -> bool:
    """Tell whether a signal lies at twice or three times another's frequency."""
    order = round(signal.frequency / other.frequency)
    line = order * other.frequency
    return 1 < order < 4 and not resolved(signal.frequency, [line], span / 2)


def _recurs(solver: Solver, solution: Solution, signal: Signal) -> bool:
    """Tell whether a signal is certain even without the cycles that events could be."""
    t, curve = solver.series.t, solver.curve(signal)
    white = solver.factor(solution).whiten(curve[:, None] - np.median(curve))[:, 0]
    cycles = np.unique(np.floor(signal.frequency * t), return_inverse=True)[1]
    # An event may lie across the end of a cycle.
    gains = np.sort(np.bincount(cycles, white**2 / 2))[: -2 * MOST_EVENTS]
    return bool(gains.sum() > 10 * CLEAR_GAIN)


def shows_rarely(curve: Array) -> bool:
    """Tell whether a few outliers could hold most of a curve's variance."""
    squares = np.sort((curve - np.median(curve)) ** 2)[::-1]
    return bool(squares[: min(len(curve) // 5, 50)].sum() > 0.8 * squares.sum())
