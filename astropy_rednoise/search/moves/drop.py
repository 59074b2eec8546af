"""The best model without one of its signals, against which that one is judged."""

import numpy as np

from ..model.solution import Solution, better
from ..model.solver import Solver
from ..probability.verdict import rough_false_alarms
from .edit import CLEAR_GAIN
from .noise import choose_noise, choose_outliers

#: ln of so few false alarms that no choice of the noise brings them to a threshold.
_CERTAIN = np.log(1e-15)


def dropped(
    solver: Solver, solution: Solution, label: int, earlier: Solution
) -> Solution:
    """Return the best solution without the signal that has a label.

    A fit with no signal can stick, so its noise starts from the solution's own and from
    an ``earlier`` one, which was fitted before the signal was found. A small signal
    that is certain needs no fit.
    """
    signal = solution.signal(label)
    rest, is_large = solution.less(signal), solver.is_large(signal, solution)
    found = solver.scored(rest)
    if is_large:
        found = better(found, solver.scored(rest.with_noise_of(earlier)))
        found = solver.fit(found, wide=True, against=solution)
        if _CERTAIN < rough_false_alarms(solver, solution, label, found) < 1:
            found = choose_noise(solver, found)
    elif found.score > solution.score - CLEAR_GAIN and solver.could_follow(
        signal, rest
    ):
        found = choose_outliers(solver, solver.fit(found))
    return found
