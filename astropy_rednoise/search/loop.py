"""The search's loop: add signals until they fail, then drop the weakest."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .band import SearchBand
from .judging import Verdict, confirm, judge
from .proposals import proposals, short_period
from .refining import refine, rival, view_of
from .selection import add_terms, choose_error_scales, fit_all
from .signals.base import Signal
from .solution import Solution
from .solver import Solver
from .view import View

# The next three are logarithms of numbers of false alarms.
#: A signal that fails by more than this cannot be saved by finding others.
_HOPELESS = 3.5
#: Each further member of a group must make it this much less probable.
_PER_MEMBER = np.log(10)
_CERTAIN = np.log(1e-15)
#: Beyond so many, another kind of signal is fitted only if it shows beside the first.
_MANY_POINTS = 5000
_OUTSIDERS = 10  # signals outside the band, beyond which the noise model is at fault


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome:
    """A solution, the verdict on each of its signals, and the best one that failed."""

    solution: Solution
    verdicts: list[Verdict]
    rejected: Verdict | None


@dataclass(frozen=True, eq=False, kw_only=True)
class Search:
    """Finds signals of some ``kinds`` in a solver's series."""

    solver: Solver
    band: SearchBand
    kinds: tuple[type[Signal], ...]
    #: The logarithm of the number of false alarms at which a signal passes.
    threshold: float
    #: The most rows, and the frequencies that get one.
    max_peaks: int
    reported: tuple[float, float]
    #: The proposals that may fail in a row.
    patience: int
    progress: Callable[[float], object]

    def run(self, start: Solution) -> Outcome:
        """Search from a solution that holds the known signals."""
        passed, solution, rejected = self._add_signals(self._refine(start))
        if solution is not passed or rejected is None:
            solution = self._refine(fit_all(self.solver, solution))
        outcome = self._prune(solution)
        if rejected and self._alike(outcome.solution, passed):
            return replace(outcome, rejected=rejected)
        found = self._next(outcome.solution)
        if not found:
            return replace(outcome, rejected=rejected)
        # One that passes here has failed in a group, or is one too many.
        passes = found[1].log_false_alarms <= self.threshold
        return replace(outcome, rejected=(passes and outcome.rejected) or found[1])

    def _alike(self, one: Solution, other: Solution) -> bool:
        """Tell whether two solutions have the same signals and columns."""
        if len(one.signals) != len(other.signals) or one.chosen != other.chosen:
            return False
        pairs = zip(one.signals, other.signals, strict=True)
        return all(
            a.covers(b.frequency, self.solver.series.scales.span) for a, b in pairs
        )

    def _add_signals(
        self, solution: Solution
    ) -> tuple[Solution, Solution, Verdict | None]:
        """Add signals until several in a row fail.

        Return the solution of those that passed, the one to prune, and the first that
        failed. Signals that fail narrowly one by one can pass together, so they stay.
        """
        passed, hopeless = solution, self.threshold + _HOPELESS * (self.patience > 1)
        failed: list[Verdict] = []
        while len(failed) < self.patience and self._count(solution) <= self.max_peaks:
            if (found := self._next(solution)) is None:
                break
            solution, verdict = found
            if verdict.log_false_alarms <= self.threshold:
                self.progress(verdict.signal.frequency)
                solution = choose_error_scales(
                    self.solver, fit_all(self.solver, solution)
                )
                passed = solution = self._refine(solution)
                failed = []
                continue
            failed.append(verdict)
            if verdict.log_false_alarms > hopeless:
                break
        if failed and self.patience > 1 and (pair := self._hidden_pair(passed)):
            for signal in pair.signals[-2:]:
                self.progress(signal.frequency)
            return self._add_signals(pair)
        if failed and min(verdict.log_false_alarms for verdict in failed) > hopeless:
            solution = passed
        return passed, solution, failed[0] if failed else None

    def _hidden_pair(self, solution: Solution) -> Solution | None:
        """Add two signals that pass together, though the noise hides each alone.

        They pass for red noise of a short memory, so white noise must propose them.
        """
        pair = solution
        for limit in (np.inf, self.threshold + 1):
            found = short_period(self.solver, self.band, self.kinds[0], pair, limit)
            if not (found and self._has_room(pair)):
                return None
            pair = pair.plus(*found)
        pair = self.solver.converge(pair)
        if judge(self.solver, self.band, pair, -1).log_false_alarms > self.threshold:
            return None
        pair = self._prune(self._refine(fit_all(self.solver, pair))).solution
        return pair if len(pair.signals) == len(solution.signals) + 2 else None

    def _prune(self, solution: Solution) -> Outcome:
        """Drop the weakest signal until all pass, each given the others and in groups.

        Noise peaks can prop each other up, so the weakest two must pass together, and
        the weakest three, until one is certain. The last one dropped is the rejected.
        """
        kept: Outcome | None = None
        total, dropped = 0.0, None
        while True:
            indices = range(len(solution.signals))
            verdicts = [self._verdict(solution, k) for k in indices]
            outcome = kept or Outcome(
                solution=solution, verdicts=verdicts, rejected=dropped
            )
            tested = [verdict for verdict in verdicts if not verdict.signal.known]
            if not tested:
                return outcome
            weakest = max(tested, key=lambda verdict: verdict.log_false_alarms)
            total = weakest.log_false_alarms + (total + _PER_MEMBER if kept else 0)
            if total > self.threshold or self._count(solution) > self.max_peaks:
                kept, dropped = None, replace(weakest, log_false_alarms=total)
            elif total < _CERTAIN or len(tested) == 1:
                return outcome
            else:
                kept = outcome
            solution = fit_all(self.solver, weakest.without)
            solution = solution if kept else self._refine(solution)

    def view_of(self, solution: Solution, index: int | None = None) -> View:
        return view_of(self.solver, self.band, solution, index)

    def _refine(self, solution: Solution) -> Solution:
        return refine(self.solver, self.band, self.kinds, solution)

    def _verdict(self, solution: Solution, index: int) -> Verdict:
        verdict = judge(self.solver, self.band, solution, index)
        return confirm(self.solver, self.band, solution, verdict, self.threshold)

    def _count(self, solution: Solution) -> int:
        """Count the signals that were found, and will have rows."""
        low, high = self.reported
        return sum(not s.known and low <= s.frequency <= high for s in solution.signals)

    def _has_room(self, solution: Solution) -> bool:
        """Tell whether the data have the degrees of freedom for one more signal."""
        solver, series = self.solver, self.solver.series
        spare = series.degrees_of_freedom - len(solver.noise.lower)
        used = solver.design(solution).shape[1] - series.design.shape[1]
        if sum(not s.known for s in solution.signals) > self.max_peaks + _OUTSIDERS:
            return False
        return spare >= 3 and not (solution.signals and 1.5 * (used + 3) >= spare)

    def _next(self, solution: Solution) -> tuple[Solution, Verdict] | None:
        """Add the best signal that any kind proposes in any view, and test it."""
        if not self._has_room(solution):
            return None
        fitted = self.view_of(solution)
        tested = self._tested(
            solution, fitted, proposals(self.solver, self.kinds, solution, fitted)
        )
        confirmed = []
        for trial, verdict in sorted(tested, key=lambda pair: pair[1].log_false_alarms):
            verdict = confirm(self.solver, self.band, trial, verdict, self.threshold)
            confirmed.append((trial, verdict))
            if verdict.log_false_alarms <= self.threshold:
                break
        return min(confirmed, key=lambda pair: pair[1].log_false_alarms, default=None)

    def _tested(
        self, solution: Solution, fitted: View, trials: list[Solution]
    ) -> list[tuple[Solution, Verdict]]:
        """Fit and judge each proposal that is needed and stays a new signal."""
        solver, series = self.solver, self.solver.series
        tested: list[tuple[Solution, Verdict]] = []
        for trial in trials:
            if any(self._needless(trial.signals[-1], *earlier) for earlier in tested):
                continue
            bare = trial.chosen != solution.chosen
            trial = solver.converge(trial)
            trial = solver.converge(add_terms(solver, trial)[0]) if bare else trial
            if (new := trial.signals[-1]).harmonics > 1:
                # Their number suited another noise.
                new = new.refitted(self.view_of(trial, -1)).signal
                trial = trial.swap(-1, new)
            amplitude = np.sqrt(2) * new.curve(series).std()
            if not new.smooth or fitted.is_free(new.frequency, amplitude):
                tested.append((trial, judge(solver, self.band, trial, -1)))
        return tested

    def _needless(self, new: Signal, solution: Solution, verdict: Verdict) -> bool:
        """Tell whether a signal that was just tested saves the fit of a smooth one."""
        old, count = verdict.signal, verdict.log_false_alarms
        if not new.smooth or count > self.threshold:
            return False
        if not old.smooth and count < _CERTAIN:
            return True  # no smooth curve can stand for it
        costly = len(self.solver.series) > _MANY_POINTS and type(new) is not type(old)
        return costly and not new.shows_in(self.view_of(solution))

    def best_alias(self, rejected: Verdict) -> Verdict:
        """Return the verdict on a rejected signal's alias, if that is the likelier."""
        solution = rejected.without.plus(rejected.signal)
        alias = rival(
            self.solver, solution, rejected.signal, self.view_of(solution, -1)
        )
        if not alias or alias[1] >= 0:
            return rejected
        other = self._verdict(self.solver.converge(solution.swap(-1, alias[0])), -1)
        # The choice of alias must not make a detection of it.
        count = max(other.log_false_alarms, rejected.log_false_alarms)
        return replace(other, log_false_alarms=count)
