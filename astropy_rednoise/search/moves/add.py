"""The moves that add signals: one of any kind, a group of modes, or combinations."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, takewhile

import numpy as np

from ..model.outliers import beside_a_sinusoid
from ..model.solution import Solution
from ..model.solver import Solver
from ..signals.base import Candidate, Signal, best
from ..signals.combination import combinations
from ..thresholds import (
    CLEAR_GAIN,
    FEW_OUTLIERS,
    LARGE_SHARE,
    NOTABLE_GAIN,
    SLOW_CYCLES,
)
from ..view import View
from .edit import Edit, unexplained


def _views(solver: Solver, solution: Solution) -> Iterator[View]:
    """Yield the views in which to look: noise and outliers can absorb a signal."""
    yield solver.view(solution)
    if solver.is_red(solution) or solution.extra.any():
        yield solver.white_view(solution)
    if solver.is_red(solution) and np.count_nonzero(solution.extra) > FEW_OUTLIERS:
        yield solver.view(replace(solution, extra=0 * solution.extra))


def _could_hide(solver: Solver, solution: Solution, candidate: Candidate) -> bool:
    """Tell whether the fitted noise or the outliers may have hidden a proposal."""
    gain, signal = candidate
    if signal.in_covariance:  # all red noise has broad peaks
        is_slowest = all(
            3 * signal.frequency < other.frequency for other in solution.quasiperiodic
        )
        return is_slowest and signal.rms**2 > LARGE_SHARE * solver.series.y.var()
    curve, left = solver.curve(signal), solver.left_by(solution)
    restored = np.count_nonzero(unexplained(solver, solution, curve) != solution.extra)
    is_large = curve.var() > LARGE_SHARE * left.var()
    return gain > -NOTABLE_GAIN and bool(is_large or restored > FEW_OUTLIERS)


def new_signals(
    solver: Solver, solution: Solution, kinds: Sequence[type[Signal]]
) -> list[Edit]:
    """Offer each view's best plain signal, and flexible ones that promise more."""
    edits: list[Edit] = []
    span = solver.series.scales.span
    for rank, view in enumerate(_views(solver, solution)):
        found = [one for kind in kinds for one in kind.propose(view)]
        steady = [one for one in found if not one.signal.in_covariance]
        chosen = best([one for one in steady if not one.signal.flexible])
        chosen += [one for one in best(steady) if one.gain > -NOTABLE_GAIN]
        # A periodogram understates what a term of the covariance gains.
        to_beat = max([-NOTABLE_GAIN, *(one.gain for one in steady)])
        for one in (one for one in found if one.signal.in_covariance):
            is_hidden = to_beat < CLEAR_GAIN and _could_hide(solver, solution, one)
            if is_hidden or one.gain > min(to_beat, to_beat / 3):
                chosen.append(one)
        for one in chosen:
            is_new = not any(one.signal.repeats(edit.add[0], span) for edit in edits)
            if is_new and (rank == 0 or _could_hide(solver, solution, one)):
                edits.append(Edit([one.signal]))
    return edits


def among_outliers(
    solver: Solver, solution: Solution, kind: type[Signal]
) -> list[Edit]:
    """Offer a strong signal that a few wild points hide, in a short series."""
    view = solver.white_view(solution)
    if not (found := beside_a_sinusoid(view.series, view.rough_peaks(100))):
        return []
    frequency, extra = found
    view = solver.view(replace(solution, extra=1e3 * extra))
    fitted = best([kind(frequency).refitted(view)])
    return [Edit([one.signal], outliers=extra) for one in fitted]


def _prewhitened(view: View, kind: type[Signal]) -> Iterator[Candidate]:
    """Yield the highest peak of many cycles, then that of what it leaves, and so on."""
    while True:
        peaks = view.rough_peaks(20)
        peaks = peaks[peaks * view.series.scales.span > SLOW_CYCLES[1]]
        if not len(peaks) or view.rough_false_alarms(peaks[0]) > NOTABLE_GAIN / 2:
            return
        found = kind.mode_at(peaks[0], view)
        if found.gain < -NOTABLE_GAIN / 2:
            return
        yield found
        view = view.less(found.signal)


def clear_modes(
    solver: Solver, solution: Solution, kind: type[Signal], most: int
) -> Edit:
    """Offer at ``most`` so many peaks that are clear in the fitted noise."""
    peaks = islice(_prewhitened(solver.view(solution), kind), most)
    clear = takewhile(lambda one: one.gain >= NOTABLE_GAIN, peaks)
    return Edit([one.signal for one in clear])


def hidden_modes(
    solver: Solver, solution: Solution, kind: type[Signal], most: int
) -> Edit:
    """Offer the highest peaks in white noise, which the covariance may have covered.

    Several modes can pass for noise, and each gains little until all are fitted.
    """
    view = solver.white_view(solution.less(*solution.quasiperiodic))
    return Edit([one.signal for one in islice(_prewhitened(view, kind), most)])


def with_combinations(
    solver: Solver, solution: Solution, weakest: float = 0
) -> Solution:
    """Add sums and differences of the modes above some rms, while the score rises."""
    labels = [mode.label for mode in solution.parents if mode.rms > weakest]
    while len(labels) > 1:
        view, parents = solver.view(solution), list(map(solution.signal, labels))
        if not (found := combinations(view, parents, solution.combinations)):
            break
        trial = solver.scored(solution.plus(*found), steps=1)
        if trial.score <= solution.score:
            break
        solution = trial
    return solution
