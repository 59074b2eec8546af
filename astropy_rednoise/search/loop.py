"""The search's loop: finish rival models, take the best, and drop what does not pass."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from . import moves
from .families import Families, families, size_of
from .moves import Additions, Rival
from .noise_moves import better, choose_noise, choose_outliers
from .probability import Judge, Verdict, rough_false_alarms
from .signals.base import Signal
from .signals.quasiperiodic import QuasiPeriodicSignal
from .solution import Solution
from .solver import Solver

# The next four are logarithms of numbers of false alarms.
#: A signal that is less significant than this is not saved by finding others.
_HOPELESS = -1.0
#: Each further member of a group must make it this much less probable.
_PER_MEMBER = np.log(10)
#: Beyond the first, a signal passes with the noise that it was proposed in. Beyond the
#: second, no choice of the noise brings it back to a threshold.
_CLEAR, _CERTAIN = np.log([1e-4, 1e-15])
_RESHAPED = 3  # modes, when the noise has changed
_BEYOND_DOUBT = 20.0  # ln of the odds against another period
#: Beyond so many signals that get no row, the noise model is at fault.
_MOST_WITHOUT_ROW = 4
#: A signal is large if it gains this much for each point.
_LARGE_GAIN = 0.02


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome:
    """A solution, the verdict on each independent signal, and the best that failed."""

    solution: Solution
    verdicts: list[Verdict]
    rejected: Verdict | None
    #: By label, each signal's best other period.
    rivals: dict[int, Rival | None]


class _Finished(NamedTuple):
    """A model to which no more is added, and the best addition that failed."""

    additions: Additions
    failed: Verdict | None

    @property
    def solution(self) -> Solution:
        return self.additions.solution


def _best_of(*verdicts: Verdict | None) -> Verdict | None:
    given = [verdict for verdict in verdicts if verdict]
    return min(given, key=lambda verdict: verdict.log_false_alarms, default=None)


def _hope(solution: Solution, before: Solution, steps: int) -> float:
    """Return the score after more steps that each gain as much as the last."""
    return solution.score + steps * (solution.score - before.score)


@dataclass(frozen=True, eq=False, kw_only=True)
class Search:
    """Finds signals of some ``kinds`` in a solver's series."""

    solver: Solver
    kinds: tuple[type[Signal], ...]
    #: The logarithm of the number of false alarms at which a signal passes.
    threshold: float
    #: The most rows, and the frequencies that get one.
    max_peaks: int
    reported: tuple[float, float]
    #: The signals that may fail in a row, and still pass together.
    patience: int
    progress: Callable[[float], object]
    #: By label, the model to which a signal was added: its noise suits one without it.
    _before: dict[int, Solution] = field(default_factory=dict)
    #: The kinds and numbers of cycles of the signals that have no close rival.
    _settled: set[tuple[type[Signal], int]] = field(default_factory=set)

    @cached_property
    def _judge(self) -> Judge:
        return Judge(self.solver)

    def run(self, start: Solution) -> Outcome:
        """Search from a solution that holds the known signals."""
        self._before[0] = start
        for signal in start.free:
            start = moves.with_known_period_freed(self.solver, start, signal.label)
            start = self._improved(start, signal.label)
        finished = self._finished(self._additions(start))
        solution, rivals = self._swapped(finished.solution)
        if self._has_moved(solution, finished.solution):
            finished = self._finished(self._additions(solution))
            solution, rivals = self._swapped(finished.solution)

        solution, verdicts, rejected = self._pruned(solution)
        rejected = _best_of(rejected, finished.failed)
        if rejected and self.threshold < rejected.log_false_alarms < _HOPELESS:
            rejected = self._reconsidered(rejected)
        return Outcome(
            solution=solution, verdicts=verdicts, rejected=rejected, rivals=rivals
        )

    # Adding

    def _additions(self, solution: Solution) -> Additions:
        return Additions(self.solver, solution, self.kinds)

    def _finished(self, start: Additions) -> _Finished:
        """Return the best model that grows from a start.

        A flexible signal can cover several modes, and so be the best first step to a
        wrong model. So both paths are followed to their ends, and then compared.
        """
        while True:
            verdict = self._next_flexible(start)
            if verdict and verdict.log_false_alarms <= self.threshold:
                break
            passed, failed = self._next_modes(start)
            if not (passed := passed or self._prewhitened(start, 2)):
                return _Finished(start, _best_of(failed, verdict))
            start = self._additions(passed)

        rival = self._finished(self._additions(self._accepted(verdict)))
        plain = self._with_plain_modes(start, rival.solution.score, verdict)
        if rival.solution.score > plain.solution.score:
            return rival
        return plain if plain.additions is start else self._finished(plain.additions)

    def _next_flexible(self, start: Additions) -> Verdict | None:
        """Judge the best flexible signal, if it is a better step than a plain mode."""
        if not (self._has_room(start.solution) and start.flexible):
            return None
        if start.plain and start.plain.score >= start.flexible.score:
            return None
        return self._tested(start.flexible, start.solution)

    def _with_plain_modes(
        self, start: Additions, to_beat: float, rival: Verdict
    ) -> _Finished:
        """Add plain modes until they fail, or have no hope of a score ``to_beat``.

        That is of the model which grew from a flexible signal, their ``rival``.
        """
        # The noise can hide all the modes that a quasi-periodic signal stands for.
        most = self.max_peaks if isinstance(rival.signal, QuasiPeriodicSignal) else 2
        hope = _hope(start.plain or start.solution, start.solution, 1)
        if most == 2 and hope < rival.solution.score:
            return _Finished(start, None)
        while True:
            solution, (passed, failed) = start.solution, self._next_modes(start)
            if not passed:
                passed = self._prewhitened(
                    start, most if solution.score < to_beat else 2
                )
            if not passed:
                return _Finished(start, failed)
            start = self._additions(passed)
            room = max(self.max_peaks - len(passed.free), 0)
            if _hope(passed, solution, room) < to_beat:
                passed = self._prewhitened(start, most) if most > 2 else None
                if not passed or passed.score < to_beat:
                    return _Finished(start, None)
                start = self._additions(passed)

    def _next_modes(self, start: Additions) -> tuple[Solution | None, Verdict | None]:
        """Add a mode that passes, or a few that fail one by one and pass together.

        Return that solution if there is one, and the verdict on the first mode.
        """
        first, total = None, -_PER_MEMBER
        for _ in range(self.patience):
            if not (self._has_freedom(start.solution) and start.plain):
                break
            verdict = self._tested(start.plain, start.solution)
            first, count = first or verdict, verdict.log_false_alarms
            total += count + _PER_MEMBER
            if not self._has_room(start.solution):
                break
            if max(count, total) <= self.threshold:
                return self._accepted(verdict), first
            if count > _HOPELESS:
                break
            start = self._additions(verdict.solution)
        return None, first

    def _prewhitened(self, start: Additions, most: int) -> Solution | None:
        """Return the best solution with several more modes, if they pass together."""
        solution, found = start.solution, None
        room = self.max_peaks - self._rows(solution)
        if room < 2 or not self._has_room(solution):
            return None
        best = solution.score
        for trial in start.prewhitened(min(most, room)):
            if trial.score > best and self._has_freedom(trial):
                found, best = trial, trial.score
        if found is None:
            return None
        for signal in found.signals[len(solution.signals) :]:
            self._before[signal.label] = solution
            found = moves.reshaped(self.solver, found, signal.label)
        return choose_noise(self.solver, moves.with_combinations(self.solver, found))

    def _tested(self, trial: Solution, before: Solution) -> Verdict:
        """Judge the latest signal of a trial, against the model that it was added to."""
        label = trial.signals[-1].label
        self._before[label] = before
        if _CLEAR < rough_false_alarms(self.solver, trial, label, before) < _HOPELESS:
            # Once it is fitted, outliers or another noise may show.
            trial = self._reshaped(choose_noise(self.solver, trial))
        return self._judge(trial, label, before)

    def _accepted(self, verdict: Verdict) -> Solution:
        is_large = verdict.gain > _LARGE_GAIN * len(self.solver.series)
        if verdict.signal in self._families(verdict.solution).parts:
            return moves.with_combinations(self.solver, verdict.solution)
        self.progress(verdict.signal.frequency)
        return self._improved(verdict.solution, verdict.signal.label, is_large)

    def _improved(
        self, solution: Solution, label: int, is_large: bool = True
    ) -> Solution:
        """Make the moves that a new signal may have opened.

        Only a large one changes what the noise and the other signals need.
        """
        solver = self.solver
        if is_large:
            solution = choose_noise(solver, moves.in_colour(solver, solution, label))
        solution, rival = moves.best_rival(solver, solution, label, flexible=False)
        if not rival or rival.log_odds > _BEYOND_DOUBT:
            self._settled.add(self._place(solution.signal(label)))
        solution = moves.with_combinations(solver, solution)
        solution = moves.with_true_parents(solver, solution)
        return self._reshaped(solution) if is_large else solution

    def _reshaped(self, solution: Solution) -> Solution:
        """Shape the strongest modes again, which were shaped beside another noise."""
        for mode in sorted(solution.modes, key=size_of, reverse=True)[:_RESHAPED]:
            solution = moves.reshaped(self.solver, solution, mode.label)
        return solution

    def _families(self, solution: Solution) -> Families:
        return families(solution, self.solver.series.scales.span)

    def _rows(self, solution: Solution) -> int:
        """Count the signals that were found, and will have rows."""
        low, high = self.reported
        signals = self._families(solution).independent
        return sum(not s.known and low <= s.frequency <= high for s in signals)

    def _has_room(self, solution: Solution) -> bool:
        """Tell whether one more signal may be added, if it passes.

        One too many may: which is then the weakest is decided at the end.
        """
        rows, found = self._rows(solution), sum(not s.known for s in solution.free)
        if rows > self.max_peaks or found - rows >= _MOST_WITHOUT_ROW:
            return False
        return self._has_freedom(solution)

    def _has_freedom(self, solution: Solution) -> bool:
        """Tell whether the data have the degrees of freedom for one more signal."""
        spare = self.solver.series.degrees_of_freedom - len(solution.x)
        used = len(solution.chosen) + sum(signal.freedom for signal in solution.steady)
        return spare >= 3 and not (solution.signals and 1.5 * (used + 3) >= spare)

    # Swapping and dropping

    def _swapped(self, solution: Solution) -> tuple[Solution, dict[int, Rival | None]]:
        """Weigh each row's period against its rivals, given all the other signals."""
        for label, side_peaks in self._families(solution).side_peaks.items():
            solution = moves.as_quasiperiodic(self.solver, solution, label, side_peaks)
        rivals = {}
        for signal in self._families(solution).independent:
            if self._place(signal) in self._settled:
                continue
            solution, rivals[signal.label] = moves.best_rival(
                self.solver, solution, signal.label, flexible=True
            )
        return solution, rivals

    def _place(self, signal: Signal) -> tuple[type[Signal], int]:
        return type(signal), round(signal.frequency * self.solver.series.scales.span)

    def _has_moved(self, solution: Solution, before: Solution) -> bool:
        span = self.solver.series.scales.span
        return any(
            abs(signal.frequency - before.signal(signal.label).frequency) * span > 1
            for signal in solution.free
        )

    def _verdict(self, solution: Solution, label: int) -> Verdict:
        """Judge a signal against the best model that can be found without it."""
        solver, earlier = self.solver, self._before.get(label, self._before[0])
        side_peaks = self._families(solution).side_peaks.get(label, [])
        without = moves.dropped(
            solver, solution, [solution.signal(label), *side_peaks], earlier
        )
        if _CERTAIN < rough_false_alarms(solver, solution, label, without) < 1:
            without = choose_noise(solver, without)
        return self._judge(solution, label, without)

    def _pruned(
        self, solution: Solution
    ) -> tuple[Solution, list[Verdict], Verdict | None]:
        """Drop the weakest signal until all pass, each given the others.

        Return the solution, its verdicts, and that on the last signal to be dropped.
        """
        rejected = None
        while True:
            rows = self._families(solution).independent
            verdicts = [self._verdict(solution, signal.label) for signal in rows]
            tested = [verdict for verdict in verdicts if not verdict.signal.known]
            weakest = max(tested, key=lambda one: one.log_false_alarms, default=None)
            if weakest is None:
                return solution, verdicts, rejected
            passes = weakest.log_false_alarms <= self.threshold
            if passes and self._rows(solution) <= self.max_peaks:
                return solution, verdicts, rejected
            # The fit without it may have found a noise that suits the whole model.
            again = self.solver.fit(solution.with_noise_of(weakest.without))
            again = choose_outliers(self.solver, again)
            if again.score > solution.score + 1:
                solution = again
            else:
                solution, rejected = weakest.without, weakest

    def _reconsidered(self, rejected: Verdict) -> Verdict:
        """Give a signal that failed the alias and the test that a row gets."""
        label = rejected.signal.label
        self._before[label] = rejected.without
        solution = moves.best_rival(self.solver, rejected.solution, label, True)[0]
        verdict = self._verdict(solution, label)
        # The choice of alias must not make a detection of it.
        count = max(verdict.log_false_alarms, rejected.log_false_alarms)
        return replace(verdict, log_false_alarms=count)
