"""The search's loop: finish rival models, take the best, and drop what fails."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from .model.solution import Solution
from .model.solver import Solver
from .moves import old as moves
from .moves.additions import Additions
from .moves.noise import better, choose_noise, choose_outliers
from .moves.old import Rival
from .probability.slow import CYCLES
from .probability.verdict import Judge, Verdict, rough_false_alarms
from .report.families import Families, families, size_of
from .signals.base import Signal
from .signals.periodic import PeriodicCurve
from .signals.quasiperiodic import QuasiPeriodicSignal
from .view import resolved

# The next four are logarithms of numbers of false alarms.
#: A signal that is less significant than this is not saved by finding others.
_HOPELESS = -1.0
#: Each further member of a group must make it this much less probable.
_PER_MEMBER = np.log(10)
#: Beyond the first, a signal passes with the noise that it was proposed in. Beyond the
#: second, no choice of the noise brings it back to a threshold.
_CLEAR, _CERTAIN = np.log([1e-4, 1e-15])
#: So many modes are added one by one, since later peaks may be their combinations.
_ONE_BY_ONE = 4
#: Against a flexible signal, so many plain modes are tried. They go on for as long as
#: the second number of steps like the last would catch up with it.
_HIDDEN_MODES, _HOPEFUL_STEPS = 32, 8
#: A quasi-periodic signal so many cycles per span wide may cover so many steady modes.
_BROAD, _COVERED_MODES = 5.0, 8
#: Among so many modes, some lie near the harmonics and sums of others by chance.
_MANY_MODES = 12
_RESHAPED = 3  # modes, when the noise has changed
_BEYOND_DOUBT = 20.0  # ln of the odds against another period
#: Beyond so many signals that get no row, and more than do, the noise is at fault.
_MOST_WITHOUT_ROW = 6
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
    #: The best signal of few cycles that failed.
    slow: Verdict | None
    #: The solution less the signals beyond the most that were asked for.
    reported: Solution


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


def _hope(solution: Solution, before: Solution, steps: float) -> float:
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
        finished = self._grown(start)
        solution, rivals = self._swapped(finished.solution)
        if self._has_moved(solution, finished.solution):
            finished = self._finished(self._additions(solution))
            solution, rivals = self._swapped(finished.solution)

        solution, verdicts, rejected = self._pruned(solution)
        rejected = _best_of(rejected, finished.failed)
        if rejected and self.threshold < rejected.log_false_alarms < _HOPELESS:
            rejected = self._reconsidered(rejected)
        reported = solution
        if surplus := self._by_strength(solution)[self.max_peaks :]:
            rejected = self._verdict(solution, surplus[0].label)
            side_peaks = self._families(solution).side_peaks
            for signal in surplus:
                reported = reduce(
                    Solution.less, [signal, *side_peaks[signal.label]], reported
                )
        return Outcome(
            solution=solution,
            verdicts=[one for one in verdicts if one.signal not in surplus],
            rejected=rejected,
            rivals=rivals,
            slow=self._slow(finished.additions, rejected),
            reported=reported,
        )

    # Adding

    def _additions(self, solution: Solution) -> Additions:
        return Additions(self.solver, solution, self.kinds)

    def _grown(self, start: Solution) -> _Finished:
        """Return the finished model. One of many modes must beat plain sinusoids."""
        first = replace(self, max_peaks=min(self.max_peaks, _HIDDEN_MODES))
        finished = first._finished(self._additions(start))
        solution = finished.solution
        if min(len(solution.modes), self.max_peaks) < _MANY_MODES:
            return finished
        return self._finished(self._additions(self._from_sinusoids(solution)))

    def _from_sinusoids(self, solution: Solution) -> Solution:
        """Build a model of many modes again from sinusoids, if that raises the score.

        The first modes were shaped while the others counted as noise, so their
        harmonics may have taken those. Here no line is tied until all are fitted.
        """
        solver = self.solver
        curves = [
            signal
            for signal in solution.free
            if isinstance(signal, PeriodicCurve | QuasiPeriodicSignal)
            and not signal.known
        ]
        trial = solver.scored(reduce(Solution.less, curves, solution))
        before: dict[int, Solution] = {}
        while (room := self.max_peaks + 1 - self._rows(trial)) > 0:
            most = min(room, max(len(trial.free), _MANY_MODES))
            more = self._additions(trial).clear_peaks(most, sinusoids=True)
            if not (more and more.score > trial.score and self._has_freedom(more)):
                break
            before |= {signal.label: trial for signal in more.free[len(trial.free) :]}
            trial = more
        trial = choose_noise(solver, trial)
        for mode in trial.modes:
            trial = moves.with_mode_tied(solver, trial, mode.label)
        if trial.score <= solution.score:
            return solution
        self._before.update(before)
        return trial

    def _finished(self, start: Additions) -> _Finished:
        """Return the best model that grows from a start.

        A flexible signal can cover several modes, and so be the best first step to a
        wrong model. So both paths are followed to their ends, and then compared.
        """
        while True:
            verdict = self._next_flexible(start)
            if verdict and verdict.log_false_alarms <= self.threshold:
                break
            passed, failed = self._more_modes(start, 2)
            if not passed:
                return _Finished(start, _best_of(failed, verdict))
            start = self._additions(passed)

        rival = self._finished(self._additions(self._accepted(verdict)))
        if isinstance(verdict.signal, QuasiPeriodicSignal):
            # It can stand for more modes than may have rows, and noise can hide them
            # all.
            wider = replace(self, max_peaks=max(self.max_peaks, _HIDDEN_MODES))
            plain = wider._with_plain_modes(start, rival.solution.score, _HIDDEN_MODES)
        elif (
            _hope(start.plain or start.solution, start.solution, 1)
            > verdict.solution.score
        ):
            plain = self._with_plain_modes(start, rival.solution.score, 2)
        else:
            return rival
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
        self, start: Additions, to_beat: float, hidden: int
    ) -> _Finished:
        """Add plain modes until they fail, or have no hope of a score ``to_beat``.

        While they are short of that, the noise may hide so many as ``hidden``.
        """
        while True:
            before = start.solution
            passed, failed = self._more_modes(
                start, hidden if before.score < to_beat else 2
            )
            if not passed:
                return _Finished(start, failed)
            start = self._additions(passed)
            room = min(self.max_peaks - len(passed.free), _HOPEFUL_STEPS)
            steps = room / max(len(passed.free) - len(before.free), 1)
            if _hope(passed, before, max(steps, 0)) < to_beat:
                passed = self._prewhitened(start, hidden)
                if not passed or passed.score < to_beat:
                    return _Finished(start, None)
                start = self._additions(passed)

    def _more_modes(
        self, start: Additions, hidden: int
    ) -> tuple[Solution | None, Verdict | None]:
        """Add any plain modes that pass; or else return the best that failed."""
        solution = start.solution
        room = self.max_peaks + 1 - self._rows(solution)
        if len(solution.free) >= _ONE_BY_ONE and self._has_room(solution):
            trial = start.clear_peaks(min(room, len(solution.free)))
            if trial and trial.score > solution.score and self._has_freedom(trial):
                return self._accepted_together(trial, solution), None
        passed, failed = self._next_modes(start)
        is_red = bool(self.solver.noise(solution).space.amplitudes)
        if is_red and not passed:
            passed = self._prewhitened(start, hidden)
        return passed, failed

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
        solution = start.solution
        room = self.max_peaks - self._rows(solution)
        if room < 2 or not self._has_room(solution):
            return None
        return self._best_group(start.prewhitened(min(most, room)), solution)

    def _uncovered(self, solution: Solution) -> Solution:
        """Add the steady modes that stand out within a broad quasi-periodic signal."""
        span = self.solver.series.scales.span
        if all(one.line_width(span) * span < _BROAD for one in solution.quasiperiodic):
            return solution
        trials = self._additions(solution).prewhitened(_COVERED_MODES, uncover=True)
        return self._best_group(trials, solution) or solution

    def _best_group(
        self, trials: Iterable[Solution], solution: Solution
    ) -> Solution | None:
        """Accept the best of some ever larger additions, up to the first that falls."""
        found, best, last = None, solution.score, -np.inf
        for trial in trials:
            if trial.score > best and self._has_freedom(trial):
                found, best = trial, trial.score
            elif trial.score < last:
                break
            last = trial.score
        return found and self._accepted_together(found, solution)

    def _accepted_together(self, solution: Solution, before: Solution) -> Solution:
        for signal in solution.free[len(before.free) :]:
            self._before[signal.label] = before
            self.progress(signal.frequency)
        solution = moves.with_combinations(self.solver, solution)
        if not self._is_large(solution.score - before.score):
            return solution
        return self._in_detail(choose_noise(self.solver, solution))

    def _tested(self, trial: Solution, before: Solution) -> Verdict:
        """Judge a trial's latest signal, against the model that it was added to."""
        label = trial.signals[-1].label
        self._before[label] = before
        count = rough_false_alarms(self.solver, trial, label, before)
        if _CLEAR < count < _HOPELESS and self.solver.is_large(
            trial.signal(label), before
        ):
            # Once it is fitted, outliers or another noise may show.
            trial = self._reshaped(choose_noise(self.solver, trial))
        return self._judge(trial, label, before)

    def _accepted(self, verdict: Verdict) -> Solution:
        is_large = self._is_large(verdict.gain)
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
            solution = moves.in_colour(solver, solution, label)
        before = solution.score
        solution = moves.with_true_parents(
            solver, moves.with_combinations(solver, solution)
        )
        is_large = is_large or self._is_large(solution.score - before)
        if is_large:
            solution = choose_noise(solver, solution)
        solution, rival = moves.best_rival(solver, solution, label, flexible=False)
        if not rival or rival.log_odds > _BEYOND_DOUBT:
            self._settled.add(self._place(solution.signal(label)))
        return self._in_detail(solution) if is_large else solution

    def _is_large(self, gain: float) -> bool:
        return gain > _LARGE_GAIN * len(self.solver.series)

    def _reshaped(self, solution: Solution) -> Solution:
        """Shape the strongest modes again, which were shaped beside another noise."""
        for mode in sorted(solution.modes, key=size_of, reverse=True)[:_RESHAPED]:
            solution = moves.reshaped(self.solver, solution, mode.label)
        return solution

    def _in_detail(self, solution: Solution) -> Solution:
        """Add the harmonics and combinations that an earlier, larger noise hid."""
        solution = self._reshaped(solution)
        combined = moves.with_combinations(self.solver, solution)
        return solution if combined is solution else self._reshaped(combined)

    def _families(self, solution: Solution) -> Families:
        return families(solution, self.solver.series.scales.span)

    def _rows(self, solution: Solution) -> int:
        """Count the signals that were found, and will have rows."""
        return len(self._found(solution))

    def _found(self, solution: Solution) -> list[Signal]:
        low, high = self.reported
        signals = self._families(solution).independent
        return [s for s in signals if not s.known and low <= s.frequency <= high]

    def _by_strength(self, solution: Solution) -> list[Signal]:
        """Return those signals by falling chi-square in the fitted noise."""
        factor = self.solver.factor(replace(solution, signals=()))

        def chi2(signal: Signal) -> float:
            if isinstance(signal, QuasiPeriodicSignal):  # it has no fixed curve
                return np.inf
            curve = self.solver.curve(signal)[:, None]
            return float(np.sum(factor.whiten(curve - curve.mean()) ** 2))

        return sorted(self._found(solution), key=chi2, reverse=True)

    def _has_room(self, solution: Solution) -> bool:
        """Tell whether one more signal may be added, if it passes.

        One too many may: which is then the weakest is decided at the end.
        """
        rows, found = self._rows(solution), sum(not s.known for s in solution.free)
        if rows > self.max_peaks or found - rows >= max(_MOST_WITHOUT_ROW, rows):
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
        solution = moves.with_true_parents(self.solver, self._uncovered(solution))
        for label, side_peaks in self._families(solution).side_peaks.items():
            if label in {signal.label for signal in solution.free}:
                solution = moves.as_quasiperiodic(
                    self.solver, solution, label, side_peaks
                )
                solution = moves.with_true_quasi_period(self.solver, solution, label)
                solution = moves.with_harmonic_freed(
                    self.solver, solution, label, side_peaks
                )
        rivals = {}
        surplus = self._by_strength(solution)[self.max_peaks + 1 :]
        for signal in self._families(solution).independent:
            if signal in surplus or self._place(signal) in self._settled:
                continue
            solution, rivals[signal.label] = moves.best_rival(
                self.solver, solution, signal.label, flexible=True
            )
        for signal in self._families(solution).independent:
            solution = moves.with_mode_tied(self.solver, solution, signal.label)
        return solution, rivals

    def _place(self, signal: Signal) -> tuple[type[Signal], int]:
        return type(signal), round(signal.frequency * self.solver.series.scales.span)

    def _has_moved(self, solution: Solution, before: Solution) -> bool:
        """Tell whether any signal lies where there was none before."""
        now, then = (
            [signal.frequency for signal in one.free] for one in (solution, before)
        )
        return bool(
            resolved(np.array(now), then, self.solver.series.scales.span / 2).any()
        )

    def _verdict(self, solution: Solution, label: int) -> Verdict:
        """Judge a signal against the best model that can be found without it."""
        solver, earlier = self.solver, self._before.get(label, self._before[0])
        side_peaks = self._families(solution).side_peaks.get(label, [])
        without = moves.dropped(
            solver, solution, [solution.signal(label), *side_peaks], earlier
        )
        if _CERTAIN < rough_false_alarms(solver, solution, label, without) < 1:
            is_large = solver.is_large(solution.signal(label), without)
            without = (choose_noise if is_large else choose_outliers)(solver, without)
        return self._judge(solution, label, without)

    def _pruned(
        self, solution: Solution
    ) -> tuple[Solution, list[Verdict], Verdict | None]:
        """Drop the weakest signal until all pass, each given the others.

        Return the solution, its verdicts, and that on the last signal to be dropped.
        """
        rejected = None
        while True:
            untested = self._by_strength(solution)[self.max_peaks + 1 :]
            rows = [
                s for s in self._families(solution).independent if s not in untested
            ]
            verdicts = [self._verdict(solution, signal.label) for signal in rows]
            tested = [verdict for verdict in verdicts if not verdict.signal.known]
            weakest = max(tested, key=lambda one: one.log_false_alarms, default=None)
            if weakest is None or weakest.log_false_alarms <= self.threshold:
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
        if not self.solver.is_large(rejected.signal, rejected.without):
            return rejected
        self._before[label] = rejected.without
        solution = moves.best_rival(self.solver, rejected.solution, label, True)[0]
        verdict = self._verdict(solution, label)
        # The choice of alias must not make a detection of it.
        count = max(verdict.log_false_alarms, rejected.log_false_alarms)
        return replace(verdict, log_false_alarms=count)

    def _slow(self, additions: Additions, rejected: Verdict | None) -> Verdict | None:
        """Return the verdict on the best signal of few cycles that was not added."""
        span = self.solver.series.scales.span

        def is_slow(signal: Signal) -> bool:
            return CYCLES[0] <= signal.frequency * span <= CYCLES[1]

        if rejected and is_slow(rejected.signal):
            return rejected
        trials = [trial for trial in additions.tried if is_slow(trial.signals[-1])]
        if not trials:
            return None
        trial = better(*trials)
        return self._judge(trial, trial.signals[-1].label, additions.solution)
