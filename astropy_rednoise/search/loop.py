"""The search's loop: add signals in rounds, weigh their rivals, and drop what fails."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .model.solution import Solution, better
from .model.solver import Solver
from .moves import add, swap
from .moves.drop import dropped
from .moves.edit import tried
from .moves.events import with_events, without_needless_events
from .moves.noise import choose_noise, with_rotation
from .probability.slow import is_slow
from .probability.verdict import Judge, Verdict, rough_false_alarms
from .signals.base import Signal, strongest_order
from .signals.combination import PARENTS
from .thresholds import CLEAR_GAIN, NOTABLE_GAIN

#: A flexible signal, or the red noise, may stand for so many plain modes.
_MOST_MODES = 32
#: A round changes the noise if it gains this much in the score for each point.
_LARGE_GAIN = 0.02


class Outcome(NamedTuple):
    """A solution, the verdict on each of its free signals, and those that failed."""

    solution: Solution
    verdicts: list[Verdict]
    failed: list[Verdict]
    #: By label, each signal's best other period.
    rivals: dict[int, swap.Rival | None]


@dataclass(eq=False, kw_only=True)
class Search:
    """Finds signals of some ``kinds`` in a solver's series. The first kind is plain."""

    solver: Solver
    judge: Judge
    kinds: tuple[type[Signal], ...]
    #: The logarithm of the number of false alarms at which a signal passes.
    threshold: float
    #: Tells how many more signals a solution may get.
    room: Callable[[Solution], int]
    progress: Callable[[float], object]
    in_bins: bool = False
    _rivals: dict[int, swap.Rival | None] = field(default_factory=dict)
    _failed: list[Verdict] = field(default_factory=list)
    _modes: Solution | None = None

    def run(self, start: Solution) -> Outcome:
        """Search from a solution that holds the known signals."""
        solution = self.add_signals(start, self.first_signals(start))
        if self.may_cover_modes(solution):
            modes = self.plain_modes(start)
            # Each line that is then tied to others saves the price of its frequency.
            if modes.score + CLEAR_GAIN * (len(modes.free) - 1) > solution.score:
                modes = self.refine(modes, start)
            if modes.score > solution.score + 1:
                solution = self.add_signals(modes, self.next_signals(modes))
        outcome = self.drop_weakest(self.add_untidiness(solution), start)
        # A step, a flare or a rotation may have hidden a signal.
        is_tidier = outcome.solution.score > solution.score + 1
        if is_tidier and (found := self.next_signals(outcome.solution)):
            return self.drop_weakest(self.add_signals(outcome.solution, found), start)
        return outcome

    def add_untidiness(self, solution: Solution) -> Solution:
        """Add events and a rotation: last, lest they take a signal's place."""
        solver = self.solver
        for move in (with_events, with_rotation):
            if (found := move(solver, solution)) is not solution:
                solution = choose_noise(solver, solver.fit(found, wide=True))
        return solution

    def first_signals(self, start: Solution) -> Solution | None:
        """Add the best signal, unless a crowd of plain modes scores higher."""
        found = self.next_signals(start)
        # The harmonics of a sharp curve would make a crowd too.
        if found and self.may_cover_modes(found) and found.signals[-1].harmonics <= 3:
            modes = self.plain_modes(start)
            if len(modes.free) >= _MOST_MODES / 2 and modes.score > found.score:
                self._modes = start  # there is no other model of them to try
                return modes
        return found

    def add_signals(self, solution: Solution, found: Solution | None) -> Solution:
        """Go on in rounds from what was found, until nothing passes or has a rival."""
        reached: dict[int, float] = {}  # the score, by the number of signals
        while found:
            solution = self.refine(found, solution)
            # A marginal signal lowers the score, so rounds could go in a circle.
            count = len(solution.free)
            is_new = solution.score > reached.get(count, -np.inf) + 1
            reached[count] = solution.score
            if not (is_new and (found := self.next_signals(solution))):
                found = self.swap_rivals(solution)
                if not is_new or found.score < solution.score + CLEAR_GAIN:
                    return found if found is solution else self.tie_lines(found)
        return solution

    def next_signals(self, solution: Solution) -> Solution | None:
        """Add the clear modes; or else the best signal; or else some hidden modes."""
        solver, room, count = self.solver, self.room(solution), len(solution.free)
        if room < 1:
            return None
        # The first signals come one by one: later peaks may be their combinations.
        most = min(room, count)
        if count >= PARENTS and (found := self.add_clear_modes(solution, most)):
            return found
        verdicts = self.best_additions(solution)
        self._failed = list(filter(self.fails, verdicts))
        if verdicts and not self.fails(verdicts[0]):
            return verdicts[0].solution
        for edit in add.among_outliers(solver, solution, self.kinds[0]):
            verdict = self.judge_new(tried(solver, solution, edit), solution)
            if not self.fails(verdict):
                return verdict.solution
        found = self.add_hidden_modes(solution, min(room, 2))
        return found or self.add_weak_planets(verdicts, room)

    def best_additions(self, solution: Solution) -> list[Verdict]:
        """Judge the best new signal; and if that fails, the best of few cycles too."""
        solver = self.solver
        edits = add.new_signals(solver, solution, self.kinds)
        trials: list[Solution] = []
        for edit in edits:
            # A slow signal is dear to fit, and can wait for a round with no clear one.
            is_clear = any(t.score > solution.score + NOTABLE_GAIN for t in trials)
            if not (is_clear and solution.free and is_slow(solver, edit.add[0])):
                trials.append(tried(solver, solution, edit))
        if not trials:
            return []
        best = self.judge_new(better(*trials), solution)
        slow = [trial for trial in trials if is_slow(solver, trial.signals[-1])]
        if not (slow and self.fails(best)) or is_slow(solver, best.signal):
            return [best]
        trial = better(*slow)
        return [best, self.judge(trial, trial.signals[-1].label, solution)]

    def add_weak_planets(self, verdicts: list[Verdict], room: int) -> Solution | None:
        """Go on from a planet that fails narrowly, since several may pass together."""
        for _ in range(min(room - 1, 2) if self.solver.band.planets else 0):
            if not verdicts or verdicts[0].log_false_alarms > -1:
                break
            verdicts = self.best_additions(verdicts[0].solution)
            if verdicts and not self.fails(verdicts[0]):
                return verdicts[0].solution
        return None

    def judge_new(self, trial: Solution, before: Solution) -> Verdict:
        """Judge a trial's latest signal, against the model that it was added to."""
        solver, signal = self.solver, trial.signals[-1]
        if trial.score > before.score - NOTABLE_GAIN or signal.harmonics > 4:
            trial = swap.reshaped(solver, trial, signal.label)
        # Once a large signal is fitted, outliers or another noise may show.
        count = rough_false_alarms(solver, trial, signal.label, before)
        if np.log(1e-4) < count < -1 and solver.is_large(signal, before):
            trial = swap.reshaped(solver, choose_noise(solver, trial), signal.label)
        return self.judge(trial, signal.label, before)

    def add_clear_modes(self, solution: Solution, most: int) -> Solution | None:
        edit = add.clear_modes(self.solver, solution, self.kinds[0], most)
        found = tried(self.solver, solution, edit) if edit.add else solution
        return found if found.score > solution.score else None

    def add_hidden_modes(self, solution: Solution, most: int) -> Solution | None:
        """Add 2, 4, 8 ... ``most`` modes until the score falls, and keep the best."""
        solver, trials, count = self.solver, [solution], 2
        while solver.is_red(solution) and count <= most:
            new = count + len(solution.free) - len(trials[-1].free)
            edit = add.hidden_modes(solver, trials[-1], self.kinds[0], new)
            if len(edit.add) < min(new, 2):
                break
            trial = solver.scored(edit.applied(solver, trials[-1]))
            trials.append(solver.fit(trial, wide=True, against=solution))
            if len(edit.add) < new or (
                count > 2 and trials[-1].score < trials[-2].score
            ):
                break
            count *= 2
        found = better(*trials)
        return None if found is solution else found

    def may_cover_modes(self, solution: Solution) -> bool:
        """Tell whether noise, a flexible signal or harmonics may stand for modes."""
        nyquist = self.solver.band.nyquist
        return len(self.kinds) > 1 and (
            len(solution.free) > PARENTS
            or any(s.flexible or strongest_order(s) > 1 for s in solution.free)
            or any(s.frequency * s.harmonics > nyquist for s in solution.free)
            or self.solver.is_red(solution)
        )

    def plain_modes(self, start: Solution) -> Solution:
        """Build a model from sinusoids, and tie no line until all are fitted."""
        if self._modes:
            return self._modes
        solver, solution = self.solver, start
        while (room := max(self.room(solution), _MOST_MODES - len(solution.free))) > 0:
            most = min(room, max(len(solution.free), PARENTS))
            found = self.add_clear_modes(solution, most)
            found = found or self.add_hidden_modes(solution, room)
            if not (found and solver.spare_freedom(found) > 0):
                break
            solution = solver.fit(found)
        self._modes = solution
        return solution

    def tie_lines(self, solution: Solution) -> Solution:
        """Make harmonics and combinations of the modes that lie at their places."""
        for mode in sorted(solution.parents, key=lambda mode: -mode.rms):
            solution = swap.tied(self.solver, solution, mode.label)
        return add.with_combinations(self.solver, solution)

    def refine(self, solution: Solution, before: Solution) -> Solution:
        """Tie the new signals to the others, and fit the noise once for the round."""
        solver, old = self.solver, before.labels
        new = [signal.label for signal in solution.free if signal.label not in old]
        for label in new:
            self.progress(solution.signal(label).frequency)
        solution = self.tie_lines(solution)
        if solution.score - before.score < _LARGE_GAIN * len(solver.series):
            return solver.fit(solution) if new else solution
        strongest = sorted(solution.modes, key=lambda mode: -mode.rms)[:3]
        for label in (mode.label for mode in strongest if mode.label in new):
            solution = swap.in_colour(solver, solution, label)
        solution = choose_noise(solver, solver.fit(solution))
        for mode in strongest:
            if mode.label in new:
                solution = swap.best_rival(solver, solution, mode.label, ())[0]
            solution = swap.reshaped(solver, solution, mode.label)
        return add.with_combinations(solver, solution)

    def swap_rivals(self, solution: Solution) -> Solution:
        """Weigh each signal against its other periods and kinds, given all the rest."""
        # In a full model, a flexible signal would gain by the modes that found no room.
        kinds = self.kinds if (room := self.room(solution)) >= 0 else ()
        most = len(solution.free) + min(room, 0) + PARENTS
        for signal in sorted(solution.free, key=lambda one: -one.rms)[:most]:
            if not signal.known and signal.label in solution.labels:
                solution, self._rivals[signal.label] = swap.best_rival(
                    self.solver, solution, signal.label, kinds
                )
        return solution

    def drop_weakest(self, solution: Solution, start: Solution) -> Outcome:
        """Drop the weakest signals until all pass, each given the others."""
        while True:
            solution = without_needless_events(self.solver, solution)
            verdicts = [self.verdict(solution, s.label, start) for s in solution.free]
            if not (failing := list(filter(self.fails, verdicts))):
                return Outcome(solution, verdicts, self._failed, self._rivals)
            for verdict in sorted(failing, key=lambda one: -one.log_false_alarms):
                if verdict.solution is not solution:
                    verdict = self.verdict(solution, verdict.signal.label, start)
                if self.fails(verdict):
                    solution, self._failed = verdict.without, [*self._failed, verdict]

    def fails(self, verdict: Verdict) -> bool:
        return verdict.log_false_alarms > self.threshold and not verdict.signal.known

    def verdict(self, solution: Solution, label: int, start: Solution) -> Verdict:
        """Judge a signal against the best model that can be found without it."""
        without = dropped(self.solver, solution, label, start, self.in_bins)
        return self.judge(solution, label, without)
