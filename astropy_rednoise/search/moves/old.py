"""The moves that swap and drop a solution's signals, and add their combinations.

A move is made if it raises the score. Which ones are worth a fit is judged from what
they would gain if the noise kept its form.
"""

from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from ..._typing import Array
from ...spectral.factor import DiagonalFactor
from ...spectral.regression import Regression
from ..band import FEW_CYCLES, FEWEST_CYCLES
from ..model.solution import Solution
from ..model.solver import Solver
from ..probability.slow import CYCLES
from ..report.families import size_of
from ..signals.base import Signal, near_line, strongest_order
from ..signals.combination import combinations, offered_combinations
from ..signals.eclipses import Eclipses
from ..signals.periodic import PeriodicCurve
from ..signals.quasiperiodic import WEAK_FIRST, QuasiPeriodicSignal
from ..view import View, resolved
from .noise import better, choose_outliers, choose_regressors

#: A move is fitted only if it would lose less than this in the score.
WITHIN_REACH = 5.0
#: ln of the prior odds against a known period that is wrong.
_WRONG_PERIOD = 5.0
#: Each slows every later fit, and no star has more such periods.
MOST_QUASIPERIODIC = 2
FEW_OUTLIERS = 4  # which no signal is needed to explain
#: The noise cannot make up so much of the score for the loss of a small signal.
_FAR = 15.0
_STANDS_OUT = 3  # times the amplitude of the harmonics below it
_HARMONICS = np.arange(2, 9)  # for which a weaker mode may have been taken
_ROUNDS = 6  # of combinations, each a step farther from the modes


class Rival(NamedTuple):
    """Another period for a signal, and ln of the odds against it."""

    frequency: float
    log_odds: float


def white_view(solver: Solver, solution: Solution) -> View:
    """Return what a solution leaves, as if that were white and had no outliers."""
    series, design = solver.series, solver.design(solution)
    left = series.y - sum(map(solver.curve, solution.signals))
    scatter = np.var(left - design @ (design.T @ left))
    errors = np.zeros(len(series)) if series.errors is None else series.errors
    white = DiagonalFactor(np.sqrt(scatter / 2 + errors**2 + 1e-300))
    fitted = tuple(mode.frequency for mode in solution.modes)
    regression = Regression(series.t, white, design)
    return View(
        replace(series, y=left), regression, solver.band, fitted, assumed_white=True
    )


def without_drift(solver: Solver, solution: Solution) -> Solution:
    return replace(solution, chosen=solution.chosen - {*solver.drift})


def without_outliers(solution: Solution) -> Solution:
    return replace(solution, extra=0 * solution.extra)


def _swapped(solution: Solution, old: Signal, new: Signal, span: float) -> Solution:
    """Put one signal in another's place. If it lies elsewhere, the combinations go."""
    if resolved(new.frequency, [old.frequency], span):
        tied_to_it = [line for line in solution.combinations if line.multiple_of(old)]
        for line in tied_to_it:
            solution = solution.less(line)
    return solution.updated(replace(new, label=old.label))


def _view_without(solver: Solver, solution: Solution, signal: Signal) -> View:
    """Return the view in which a signal stands. Its combinations stay fitted."""
    others = tuple(other for other in solution.signals if other.label != signal.label)
    return solver.view(replace(solution, signals=others))


def reshaped(solver: Solver, solution: Solution, label: int) -> Solution:
    """Give one signal the shape that suits the others and the noise as they now are."""
    signal, span = solution.signal(label), solver.series.scales.span
    found = signal.refitted(_view_without(solver, solution, signal))
    if found.gain == -np.inf or found.signal is signal:
        return solution
    trial, growth = (
        _swapped(solution, signal, found.signal, span),
        found.signal.freedom - signal.freedom,
    )
    if type(found.signal) is type(signal) and abs(growth) < 2:
        # The same shape, whose prior was weighed under an earlier noise.
        return solver.scored(trial, steps=3)
    trial = better(solution, solver.fit(trial))
    # Finer detail lowers the noise, which can show finer detail still.
    if growth > 0 and trial.score > solution.score + WITHIN_REACH:
        return reshaped(solver, trial, label)
    return trial


def unexplained(solver: Solver, solution: Solution, signal: Signal) -> Array:
    """Return the outliers' variances, less those that a new signal may account for."""
    extra = solution.extra
    if not extra.any():
        return extra
    curve = signal.curve(solver.series)[:, None]
    # At an outlier, this is the curve less what the other points predict of it.
    miss = extra * solver.factor(solution).solve(curve - np.median(curve))[:, 0]
    return np.where(np.abs(miss) > np.sqrt(extra) / 3, 0, extra)


# Combinations


def with_combinations(solver: Solver, solution: Solution) -> Solution:
    """Add the sums and differences of a light curve's modes that raise the score."""
    for _ in range(_ROUNDS):
        modes: list[Signal] = [
            m for m in solution.modes if isinstance(m, PeriodicCurve)
        ]
        if len(modes) < 2:
            break
        found = combinations(solver.view(solution), modes, solution.combinations)
        if not found:
            break
        trial = solver.scored(solver.fit_noise(solution.plus(*found)), steps=1)
        if trial.score <= solution.score:
            break
        solution = trial
    return solution


def with_true_parents(solver: Solver, solution: Solution) -> Solution:
    """Move a mode to any of its sums or differences that is stronger than it is.

    Whitening favours high frequencies, so 2 f1 + f2 can be found before f2.
    """
    span = solver.series.scales.span
    for mode in solution.modes:
        lines = [
            one for one in solution.combinations if abs(one.multiple_of(mode)) == 1
        ]
        if mode.known or not lines:
            continue
        line = max(lines, key=lambda one: one.lines()[1][0])
        is_weakest_parent = all(
            other.lines()[1].max() >= mode.lines()[1].max()
            for other in solution.modes
            if line.multiple_of(other)
        )
        if is_weakest_parent and line.lines()[1][0] > mode.lines()[1].max():
            # What was fitted beside the line would keep a mode from its place.
            beside = [
                other
                for other in solution.free
                if other is not mode
                and not other.known
                and size_of(other) < size_of(line)
                and near_line(other, line.frequency, span)
            ]
            base = reduce(Solution.less, beside, solution)
            found = PeriodicCurve(line.frequency).refitted(solver.view(base.less(mode)))
            if found.gain > -np.inf:
                trial = solver.scored(_swapped(base, mode, found.signal, span), 3)
                trial = solver.fit(with_combinations(solver, trial))
                return better(solution, reshaped(solver, trial, mode.label))
    return solution


def with_mode_tied(solver: Solver, solution: Solution, label: int) -> Solution:
    """Swap a mode for a harmonic or a combination of stronger ones.

    A line that the noise hid when it was offered is found later as a mode, at its own
    frequency or at an alias.
    """
    mode, span = solution.signal(label), solver.series.scales.span
    if mode.known or type(mode) is not PeriodicCurve:
        return solution
    stronger: list[Signal] = [
        other
        for other in solution.modes
        if isinstance(other, PeriodicCurve) and size_of(other) > size_of(mode)
    ]
    places = [mode.frequency, *solver.band.aliases(mode.frequency)]
    rest = solution.less(mode)
    _, sums = offered_combinations(stronger, rest.combinations)
    with_harmonic_there = [
        other
        for other in stronger
        if not resolved(other.frequency * _HARMONICS, places, span).all()
    ]
    if resolved(sums, places, span).all() and not with_harmonic_there:
        return solution
    trial = solver.scored(rest)
    for other in with_harmonic_there:
        trial = reshaped(solver, trial, other.label)
    return better(solution, with_combinations(solver, trial))


# Swapping


def in_colour(solver: Solver, solution: Solution, label: int) -> Solution:
    """Let a curve differ between the filters, if that raises the score."""
    signal = solution.signal(label)
    if len(solver.series.nuisance.labels) == 1 or not isinstance(
        signal, PeriodicCurve | Eclipses
    ):
        return solution
    gain, found = signal.in_colour(_view_without(solver, solution, signal))
    if gain == -np.inf or found.freedom < signal.freedom + 1:
        return solution
    trial = reshaped(solver, solver.fit(solution.updated(found), wide=True), label)
    return better(solution, trial)


def as_quasiperiodic(
    solver: Solver, solution: Solution, label: int, side_peaks: list[Signal]
) -> Solution:
    """Swap a steady curve and its side peaks for a quasi-periodic signal."""
    steady, series = solution.signal(label), solver.series
    # Red noise can hide the side peaks of a curve of few cycles.
    is_slow = steady.frequency * series.scales.span < FEW_CYCLES
    may_change = side_peaks or (is_slow and solver.noise(solution).space.amplitudes)
    if steady.known or not (isinstance(steady, PeriodicCurve) and may_change):
        return solution
    rest = reduce(Solution.less, [steady, *side_peaks], solution)
    if len(rest.quasiperiodic) == MOST_QUASIPERIODIC:
        return solution
    best = solution
    for start in QuasiPeriodicSignal.in_place_of(steady, series):
        trial = replace(rest, signals=(*rest.signals, replace(start, label=label)))
        trial = solver.fit(solver.scored(trial), wide=True, against=solution)
        if not trial.quasiperiodic[-1].is_steady(series.scales.span):
            best = better(best, trial)
    return best


def with_true_quasi_period(solver: Solver, solution: Solution, label: int) -> Solution:
    """Swap a quasi-periodic signal for one whose strongest line is another harmonic.

    Spots on opposite sides give two waves a turn. The longer period must beat the
    signals that were found at its other harmonics, and takes their place.
    """
    signal, span = solution.signal(label), solver.series.scales.span
    if not isinstance(signal, QuasiPeriodicSignal):
        return solution
    is_first = strongest_order(signal) == 1
    other = signal.with_line_as(2 if is_first else 1)
    covered = [
        one
        for one in solution.free
        if one is not signal and not one.known and near_line(other, one.frequency, span)
    ]
    if other.frequency * span < FEWEST_CYCLES:
        return solution
    trial = solver.scored(reduce(Solution.less, covered, solution).updated(other))
    return better(solution, solver.fit(trial, wide=True, against=solution))


def with_harmonic_freed(
    solver: Solver, solution: Solution, label: int, side_peaks: list[Signal]
) -> Solution:
    """Swap a curve for two modes, if its two strongest lines stand out alone.

    Among many modes, two may lie near a simple ratio, or its alias, by chance.
    """
    mode = solution.signal(label)
    if type(mode) is not PeriodicCurve or mode.known or mode.harmonics < 3:
        return solution
    lines, amplitudes = mode.lines()
    low, high = np.sort(np.argsort(amplitudes)[-2:])
    skipped = np.delete(amplitudes[:high], low)
    if not len(skipped) or amplitudes[[low, high]].min() < _STANDS_OUT * skipped.max():
        return solution
    frequencies, cadence = lines[[high, low]], solver.band.cadence
    if cadence:
        frequencies[0] = abs(frequencies[0] - cadence * round(frequencies[0] / cadence))
    if not solver.band.holds(frequencies[0]):
        return solution
    trial = reduce(Solution.less, [mode, *side_peaks], solution)
    for frequency in frequencies.tolist():
        gain, found = PeriodicCurve(frequency).refitted(solver.view(trial))
        if gain == -np.inf:
            return solution
        trial = trial.plus(found)
    trial = with_combinations(solver, solver.fit(trial, wide=True))
    # The normal prior of a curve's harmonics does not know that an empty first is rare.
    # With few cycles, though, red noise can hide it.
    is_slow = mode.frequency * solver.series.scales.span < FEW_CYCLES
    log_prior = WEAK_FIRST if low > 0 and not is_slow else 0
    return trial if trial.score > solution.score + log_prior else solution


def with_known_period_freed(solver: Solver, solution: Solution, label: int) -> Solution:
    """Fit a known period again, if the data demand it."""
    signal = solution.signal(label)
    if not signal.held:
        return solution
    start = solver.scored(solution.updated(replace(signal, held=False)), steps=20)
    trial = solver.fit(start)
    return trial if trial.score > solution.score + _WRONG_PERIOD else solution


def best_rival(
    solver: Solver, solution: Solution, label: int, flexible: bool
) -> tuple[Solution, Rival | None]:
    """Swap a signal for an alias, a half or a double if that raises the score.

    Return too the best period that lost. A ``flexible`` signal may take its place only
    if that is set.
    """
    signal, span = solution.signal(label), solver.series.scales.span
    if signal.known:
        return solution, None
    # At half a binary's period, one of its eclipses passes for outliers. And a slow
    # signal may be what a drift leaves of a long orbit.
    bases = [solution]
    if signal.harmonics > 4 and np.count_nonzero(solution.extra) > FEW_OUTLIERS:
        bases.append(without_outliers(solution))
    if signal.frequency * span < CYCLES[1] and solution.chosen & {*solver.drift}:
        bases.append(without_drift(solver, solution))

    # A noise of its own can save a rival that is close, but only a large one.
    reach = WITHIN_REACH if solver.is_large(signal, solution.less(signal)) else 0
    winner, scores = solution, [(signal.frequency, solution.score)]
    for base in bases:
        view = _view_without(solver, base, signal)
        rivals = [one for one in signal.rivals(view) if one.gain > -np.inf]
        if not rivals:
            continue
        own = signal.refitted(view).gain
        for gain, rival in sorted(rivals, key=lambda one: -one.gain)[:2]:
            is_allowed = flexible or signal.flexible or not rival.flexible
            if is_allowed and gain > own - reach:
                trial = _swapped(base, signal, rival, span)
                if base is not solution:
                    trial = replace(trial, extra=unexplained(solver, solution, rival))
                trial = solver.fit(trial, wide=base is not solution)
                if base is not solution:
                    trial = choose_regressors(solver, choose_outliers(solver, trial))
                if len(trial.signals) < len(solution.signals):
                    trial = with_combinations(solver, trial)
                winner = better(winner, trial)
                scores.append((trial.signal(label).frequency, trial.score))
            elif base is solution or not is_allowed:
                scores.append((rival.frequency, solution.score + gain - own))

    frequency = winner.signal(label).frequency
    losers = [
        Rival(other, winner.score - score)
        for other, score in scores
        if resolved(other, [frequency], span) and frequency * span > 1
    ]
    return winner, min(losers, key=lambda one: one.log_odds, default=None)


# Dropping


def _is_related(one: Signal, other: Signal, span: float) -> bool:
    """Tell whether one signal could take on another by a change of its shape."""
    line = strongest_order(other) * other.frequency
    if near_line(one, line, span):
        return True
    # It may be at the second harmonic itself, as the other is at a higher one.
    order = round(2 * line / one.frequency)
    return 3 <= order <= 8 and abs(order * one.frequency / 2 - line) * span < 1


def dropped(
    solver: Solver, solution: Solution, signals: list[Signal], earlier: Solution
) -> Solution:
    """Return the best solution without some signals.

    Its noise starts from the solution's own, or from an ``earlier`` one that was fitted
    before they were found. Related signals may take the place of the first.
    """
    signal, span = signals[0], solver.series.scales.span
    rest = reduce(Solution.less, signals, solution)
    found = solver.scored(rest)
    if solver.is_large(signal, rest):
        found = better(found, solver.scored(rest.with_noise_of(earlier)))
        found = solver.fit(found, wide=True, against=solution)
    elif found.score > solution.score - _FAR:
        found = solver.fit(found, against=solution)
    for other in rest.free:
        if _is_related(other, signal, span) and size_of(other) > size_of(signal) / 10:
            view = white_view(solver, found.less(other))
            if isinstance(other, QuasiPeriodicSignal):
                variances = np.maximum(other.variances, 0.01 * other.variances.max())
                start: Signal = replace(other, variances=variances)
            else:
                start = found.signal(other.label).refitted(view).signal
            trial = _swapped(found.with_noise_of(solution), other, start, span)
            trial = solver.fit(solver.scored(trial), wide=True, against=solution)
            trial = reshaped(solver, trial, other.label)
            found = better(found, with_combinations(solver, trial))
    return found
