"""The moves that add, drop and swap a solution's signals.

A move is made if it raises the score. Which ones are worth a fit is judged from what
they would gain if the noise kept its form.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from .._typing import Array
from ..spectral.factor import DiagonalFactor
from ..spectral.regression import Regression
from .noise_moves import better, choose_outliers, choose_regressors
from .signals.base import Candidate, Signal, best, near_line, strongest_order
from .signals.combination import combinations
from .signals.eclipses import Eclipses
from .signals.keplerian import EccentricOrbit
from .signals.periodic import PeriodicCurve
from .signals.quasiperiodic import QuasiPeriodicSignal
from .slow import CYCLES
from .solution import Solution
from .solver import Solver
from .view import View, resolved

#: A move is fitted only if it would lose less than this in the score.
_WITHIN_REACH = 5.0
#: ln of the prior odds against a known period that is wrong.
_WRONG_PERIOD = 5.0
#: Only a signal with this share of the variance changes the noise beyond a small step.
_LARGE = 0.1
#: Each slows every later fit, and no star has more such periods.
_MOST_QUASIPERIODIC = 2
_FEW_CYCLES, _FEW_OUTLIERS = 20, 4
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


def _without_drift(solver: Solver, solution: Solution) -> Solution:
    return replace(solution, chosen=solution.chosen - {*solver.drift})


def _without_outliers(solution: Solution) -> Solution:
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
    if growth > 0 and trial.score > solution.score + _WITHIN_REACH:
        return reshaped(solver, trial, label)
    return trial


# Adding


@dataclass(frozen=True, eq=False)
class Additions:
    """The best ways to add one signal of some ``kinds`` to a solution."""

    solver: Solver
    solution: Solution
    kinds: Sequence[type[Signal]]

    @cached_property
    def _views(self) -> list[tuple[Solution, View]]:
        """The views in which to look, each with the solution that it extends.

        The fitted noise can absorb a strong signal, so white noise proposes too. A
        curved drift can absorb a long period, and eclipses can pass for outliers.
        """
        solver, solution = self.solver, self.solution
        views = [(solution, solver.view(solution))]
        is_white = isinstance(solver.factor(solution), DiagonalFactor)
        bases = [] if is_white and not solution.extra.any() else [solution]
        if solution.chosen & {*solver.drift[-1:]}:
            bases.append(_without_drift(solver, solution))
        for base in bases:
            views.append((_without_outliers(base), white_view(solver, base)))
        if not is_white and np.count_nonzero(solution.extra) > _FEW_OUTLIERS:
            restored = _without_outliers(solution)
            views.append((restored, solver.view(restored)))
        return views

    def _candidates(self, flexible: bool) -> list[list[Candidate]]:
        """Return each view's proposals, of the flexible kinds or of the plain ones."""
        kinds = [kind for kind in self.kinds if kind.flexible == flexible]
        return [
            [found for kind in kinds for found in kind.propose(view)]
            for _, view in self._views
        ]

    @cached_property
    def _plain_candidates(self) -> list[list[Candidate]]:
        return self._candidates(flexible=False)

    def _best_fit(self, candidates: list[list[Candidate]]) -> Solution | None:
        """Fit each view's candidates, less the repeats, and return the best."""
        span = self.solver.series.scales.span
        starts: list[Solution] = []
        for (base, _), own in zip(self._views, candidates, strict=True):
            for candidate in own:
                start = base.plus(candidate.signal)
                if not any(_repeats(start, other, span) for other in starts):
                    starts.append(start)
        return better(*map(self._fitted, starts)) if starts else None

    def _fitted(self, start: Solution) -> Solution:
        solver, solution, new = self.solver, self.solution, start.signals[-1]
        start = replace(start, extra=_unexplained(solver, solution, new))
        trial = solver.fit(start, wide=self._share(new) > _LARGE / 3)
        if not np.array_equal(start.extra, solution.extra):
            trial = choose_outliers(solver, trial)
        if start.chosen != solution.chosen:
            trial = choose_regressors(solver, trial)
        if trial.score > solution.score - _WITHIN_REACH or new.harmonics > 4:
            trial = reshaped(solver, trial, new.label)
        return trial

    def _share(self, signal: Signal) -> float:
        """Return a new signal's variance over that of what the solution leaves."""
        series = self._views[min(len(self._views), 2) - 1][1].series
        if isinstance(signal, QuasiPeriodicSignal):
            return float(signal.variances.sum() / series.y.var())
        return float(signal.curve(series).var() / series.y.var())

    def _could_hide(self, candidate: Candidate) -> bool:
        """Tell whether the fitted noise or the outliers may have hidden a proposal."""
        gain, signal = candidate
        if isinstance(signal, QuasiPeriodicSignal):  # all red noise has broad peaks
            is_large = signal.variances.sum() > _LARGE * self.solver.series.y.var()
            return bool(is_large) and not self.solution.quasiperiodic
        if gain < -_WITHIN_REACH:
            return False
        extra = _unexplained(self.solver, self.solution, signal)
        restored = np.count_nonzero(extra != self.solution.extra)
        return restored > _FEW_OUTLIERS or self._share(signal) > _LARGE

    @cached_property
    def plain(self) -> Solution | None:
        """With the best plain mode. That of the fitted noise is tried however poor."""
        fitted, *others = self._plain_candidates
        return self._best_fit(
            [fitted, *([*filter(self._could_hide, own)] for own in others)]
        )

    @cached_property
    def flexible(self) -> Solution | None:
        """With the best flexible signal, if one promises more than a plain mode."""
        promising = []
        for own, plain in zip(
            self._candidates(True), self._plain_candidates, strict=True
        ):
            to_beat = max([-_WITHIN_REACH, *(one.gain for one in plain)])
            terms = [one for one in own if isinstance(one.signal, QuasiPeriodicSignal)]
            steady = best([one for one in own if one not in terms])
            highest = max([to_beat, *(one.gain for one in steady)])
            if len(self.solution.quasiperiodic) == _MOST_QUASIPERIODIC:
                terms = []
            # A periodogram understates what a term of the covariance gains.
            promising.append(
                [one for one in terms if one.gain > min(highest, highest / 3)]
                + [one for one in steady if one.gain > to_beat]
            )
        fitted, *others = promising
        return self._best_fit(
            [fitted, *([*filter(self._could_hide, own)] for own in others)]
        )

    def prewhitened(self, most: int) -> Iterator[Solution]:
        """Yield it with 2, 4, 8 ... of the highest peaks of many cycles, up to ``most``.

        Several modes can pass for red noise, so that none gains until all are fitted.
        """
        solver, trial = self.solver, self.solution
        if not solver.noise(trial).space.amplitudes:
            return
        span = solver.series.scales.span
        for count in range(1, most + 1):
            view = self._views[1][1] if count == 1 else white_view(solver, trial)
            peaks = view.rough_peaks(20)
            peaks = peaks[peaks * span > CYCLES[1]][:3]
            if not len(peaks) or view.rough_false_alarms(peaks[0]) > _WITHIN_REACH / 2:
                return
            starts = peaks[: 3 if most == 2 else 1]
            found = [self.kinds[0](peak).refitted(view) for peak in starts]
            gain, signal = max(found, key=lambda one: one.gain)
            if gain == -np.inf or (count == 2 == most and gain < -_WITHIN_REACH / 2):
                return
            trial = trial.plus(signal)
            if count in (2, 4, 8, 16, most):
                trial = solver.fit(trial, wide=True)
                yield trial


def _unexplained(solver: Solver, solution: Solution, signal: Signal) -> Array:
    """Return the outliers' variances, less those that a new signal may account for."""
    extra = solution.extra
    if not extra.any():
        return extra
    curve = signal.curve(solver.series)[:, None]
    # At an outlier, this is the curve less what the other points predict of it.
    miss = extra * solver.factor(solution).solve(curve - np.median(curve))[:, 0]
    return np.where(np.abs(miss) > np.sqrt(extra) / 3, 0, extra)


def _repeats(start: Solution, earlier: Solution, span: float) -> bool:
    """Tell whether two starts add the same signal, and so would end alike."""
    new, old = start.signals[-1], earlier.signals[-1]
    if type(new) is not type(old) or start.chosen != earlier.chosen:
        return False
    if isinstance(new, QuasiPeriodicSignal):
        return abs(new.frequency - old.frequency) < old.line_width(span)
    restores_outliers = isinstance(new, EccentricOrbit) and earlier.extra.any()
    is_near = not resolved(new.frequency, [old.frequency], span)
    return is_near and new.harmonics <= old.harmonics and not restores_outliers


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
        trial = solver.fit(solution.plus(*found))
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
            rest = solution.less(mode)
            found = PeriodicCurve(line.frequency).refitted(solver.view(rest))
            if found.gain > -np.inf:
                trial = solver.scored(_swapped(solution, mode, found.signal, span), 3)
                return better(solution, solver.fit(with_combinations(solver, trial)))
    return solution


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
    """Swap a steady curve and its side peaks for a quasi-periodic signal, if that gains."""
    steady, series = solution.signal(label), solver.series
    # Red noise can hide the side peaks of a curve of few cycles.
    is_slow = steady.frequency * series.scales.span < _FEW_CYCLES
    may_change = side_peaks or (is_slow and solver.noise(solution).space.amplitudes)
    if steady.known or not (isinstance(steady, PeriodicCurve) and may_change):
        return solution
    rest = reduce(Solution.less, [steady, *side_peaks], solution)
    start = QuasiPeriodicSignal.in_place_of(steady, series)
    if not start or len(rest.quasiperiodic) == _MOST_QUASIPERIODIC:
        return solution
    trial = replace(rest, signals=(*rest.signals, replace(start, label=label)))
    return better(
        solution, solver.fit(solver.scored(trial), wide=True, against=solution)
    )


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
    if signal.harmonics > 4 and np.count_nonzero(solution.extra) > _FEW_OUTLIERS:
        bases.append(_without_outliers(solution))
    if signal.frequency * span < CYCLES[1] and solution.chosen & {*solver.drift}:
        bases.append(_without_drift(solver, solution))

    winner, scores = solution, [(signal.frequency, solution.score)]
    for base in bases:
        view = _view_without(solver, base, signal)
        rivals = [one for one in signal.rivals(view) if one.gain > -np.inf]
        if not rivals:
            continue
        own = signal.refitted(view).gain
        for gain, rival in sorted(rivals, key=lambda one: -one.gain)[:2]:
            is_allowed = flexible or signal.flexible or not rival.flexible
            if is_allowed and gain > own - _WITHIN_REACH:
                trial = _swapped(base, signal, rival, span)
                if base is not solution:
                    trial = replace(trial, extra=_unexplained(solver, solution, rival))
                trial = solver.fit(trial, wide=base is not solution)
                if base is not solution:
                    trial = choose_regressors(solver, choose_outliers(solver, trial))
                trial = with_combinations(solver, trial)
                winner = better(winner, trial)
                scores.append((trial.signal(label).frequency, trial.score))
            elif base is solution or not is_allowed:
                scores.append((rival.frequency, solution.score + gain - own))

    frequency = winner.signal(label).frequency
    losers = [
        Rival(other, winner.score - score)
        for other, score in scores
        if abs(other - frequency) * span > min(1, frequency * span / 4)
        and frequency * span > 1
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
    starts = [solver.scored(rest), solver.scored(rest.with_noise_of(earlier))]
    found = solver.fit(better(*starts), wide=True, against=solution)
    for other in rest.free:
        if _is_related(other, signal, span):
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
