"""The moves that add a signal to a solution, or several at once."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice

import numpy as np

from ...spectral.factor import DiagonalFactor
from ..model.solution import Solution
from ..model.solver import Solver
from ..probability.slow import CYCLES
from ..report.families import size_of
from ..signals.base import Candidate, Signal, best, near_line
from ..signals.keplerian import EccentricOrbit
from ..signals.periodic import PeriodicCurve
from ..signals.quasiperiodic import QuasiPeriodicSignal
from ..view import View, resolved
from . import old as moves
from .noise import better, choose_outliers, choose_regressors
from .old import FEW_OUTLIERS, MOST_QUASIPERIODIC, WITHIN_REACH

#: Beyond this gain or loss, the noise's response to a small signal decides nothing.
_CLEAR = 10.0
#: The noise can hide a signal that has this share of the variance.
_HIDDEN = 0.1
#: A smaller change of a steady curve, as a share of its variance, is left to side
#: peaks.
_SLIGHT = 0.001


@dataclass(frozen=True, eq=False)
class Additions:
    """The best ways to add signals of some ``kinds`` to a solution."""

    solver: Solver
    solution: Solution
    kinds: Sequence[type[Signal]]
    #: Every solution with one more signal that has been fitted so far.
    tried: list[Solution] = field(default_factory=list)

    @cached_property
    def _fitted_view(self) -> View:
        return self.solver.view(self.solution)

    @cached_property
    def _white_view(self) -> View:
        return moves.white_view(self.solver, self.solution)

    @cached_property
    def _views(self) -> list[tuple[Solution, View]]:
        """The views in which to look, each with the solution that it extends.

        The fitted noise can absorb a strong signal, so white noise proposes too. A
        curved drift can absorb a long period, and eclipses can pass for outliers.
        """
        solver, solution = self.solver, self.solution
        views = [(solution, self._fitted_view)]
        is_red = not isinstance(solver.factor(solution), DiagonalFactor)
        if is_red or solution.extra.any():
            views.append((solution, self._white_view))
        if solution.chosen & {*solver.drift[-1:]}:
            bare = moves.without_drift(solver, solution)
            views.append((bare, moves.white_view(solver, bare)))
        if is_red and np.count_nonzero(solution.extra) > FEW_OUTLIERS:
            views.append((solution, solver.view(moves.without_outliers(solution))))
        return views

    def _proposals(self, flexible: bool) -> list[list[Candidate]]:
        """Return each view's proposals, of the flexible kinds or of the plain ones."""
        kinds = [kind for kind in self.kinds if kind.flexible == flexible]
        if len(self.solution.quasiperiodic) == MOST_QUASIPERIODIC:
            kinds = [kind for kind in kinds if kind is not QuasiPeriodicSignal]
        return [
            [found for kind in kinds for found in kind.propose(view)]
            for _, view in self._views
        ]

    @cached_property
    def _plain_proposals(self) -> list[list[Candidate]]:
        return self._proposals(flexible=False)

    @cached_property
    def plain(self) -> Solution | None:
        """With the best plain mode. That of the fitted noise is tried however poor."""
        fitted, *others = self._plain_proposals
        hidden = [[one for one in own if self._could_hide(one)] for own in others]
        return self._best_fit([fitted, *hidden])

    @cached_property
    def flexible(self) -> Solution | None:
        """With the best flexible signal, if one promises more than a plain mode."""
        promising: list[list[Candidate]] = []
        for own, plain in zip(
            self._proposals(True), self._plain_proposals, strict=True
        ):
            to_beat = max([-WITHIN_REACH, *(one.gain for one in plain)])
            terms = [one for one in own if isinstance(one.signal, QuasiPeriodicSignal)]
            found = best(
                [one for one in own if one not in terms and one.gain > to_beat]
            )
            # A periodogram understates what a term of the covariance gains.
            highest = max([to_beat, *(one.gain for one in found)])
            for one in filter(self._is_worth_a_term, terms):
                is_hidden = highest < _CLEAR and self._could_hide(one)
                if is_hidden or one.gain > min(highest, highest / 3):
                    found.append(one)
            is_fitted_view = not promising
            promising.append(
                [one for one in found if is_fitted_view or self._could_hide(one)]
            )
        return self._best_fit(promising)

    def _is_worth_a_term(self, candidate: Candidate) -> bool:
        """Tell if a quasi-periodic proposal is more than a mode's slight change."""
        signal, span = candidate.signal, self.solver.series.scales.span
        return not any(
            near_line(mode, signal.frequency, span)
            and size_of(signal) ** 2 < _SLIGHT * size_of(mode) ** 2
            for mode in self.solution.modes
        )

    def _could_hide(self, candidate: Candidate) -> bool:
        """Tell whether the fitted noise or the outliers may have hidden a proposal."""
        (gain, signal), solution = candidate, self.solution
        if isinstance(signal, QuasiPeriodicSignal):  # all red noise has broad peaks
            is_large = signal.variances.sum() > _HIDDEN * self.solver.series.y.var()
            # Beside another, only one that is much slower can have stayed in the noise.
            others = solution.quasiperiodic
            is_apart = all(3 * signal.frequency < other.frequency for other in others)
            return bool(is_large) and is_apart
        if gain < -WITHIN_REACH:
            return False
        extra = moves.unexplained(self.solver, solution, signal)
        restored = int(np.count_nonzero(extra != solution.extra))
        share = self.solver.curve(signal).var() / self._white_view.series.y.var()
        return restored > FEW_OUTLIERS or bool(share > _HIDDEN)

    def _best_fit(self, candidates: list[list[Candidate]]) -> Solution | None:
        """Fit each view's candidates, less the repeats, and return the best."""
        span = self.solver.series.scales.span
        starts: list[Solution] = []
        for (base, _), own in zip(self._views, candidates, strict=True):
            for candidate in own:
                start = base.plus(candidate.signal)
                if not any(_repeats(start, other, span) for other in starts):
                    starts.append(start)
        trials = [self._fitted(start) for start in starts]
        trials = [trial for trial in trials if not self._is_plain_again(trial)]
        self.tried.extend(trials)
        return better(*trials) if trials else None

    def _is_plain_again(self, trial: Solution) -> bool:
        """Tell whether a quasi-periodic signal came out as the steady mode."""
        signal, span = trial.signals[-1], self.solver.series.scales.span
        if not (isinstance(signal, QuasiPeriodicSignal) and signal.is_steady(span)):
            return False
        fitted, *_ = self._plain_proposals
        return not resolved(
            signal.frequency, [one.signal.frequency for one in fitted], span
        )

    def _fitted(self, start: Solution) -> Solution:
        solver, solution, new = self.solver, self.solution, start.signals[-1]
        start = replace(start, extra=moves.unexplained(solver, solution, new))
        restores = not np.array_equal(start.extra, solution.extra)
        is_small = not solver.is_large(new, solution)
        if is_small and not restores:
            start = solver.scored(start, steps=3)
            if not -WITHIN_REACH < start.score - solution.score < _CLEAR:
                return start
        trial = solver.fit(start, wide=not is_small)
        if restores:
            trial = choose_outliers(solver, trial)
        if start.chosen != solution.chosen:
            trial = choose_regressors(solver, trial)
        if trial.score > solution.score - WITHIN_REACH or new.harmonics > 4:
            trial = moves.reshaped(solver, trial, new.label)
        return trial

    def _peaks(
        self, view: View, tried: int, sinusoids: bool = False
    ) -> Iterator[Candidate]:
        """Yield the best peak of many cycles, then that of what it leaves, and so on.

        Each is the best of so many that are ``tried``. ``sinusoids`` get no harmonics.
        """
        span = view.series.scales.span

        def fitted(frequency: float) -> Candidate:
            if sinusoids:
                return PeriodicCurve(frequency).refitted(view, longest=1)
            return self.kinds[0](frequency).refitted(view)

        while True:
            peaks = view.rough_peaks(20)
            peaks = peaks[peaks * span > CYCLES[1]][:tried]
            if not len(peaks) or view.rough_false_alarms(peaks[0]) > WITHIN_REACH / 2:
                return
            found = best([fitted(peak) for peak in peaks])
            if not found:
                return
            yield found[0]
            view = view.less(
                self.solver.curve(found[0].signal), found[0].signal.frequency
            )

    def clear_peaks(self, most: int, sinusoids: bool = False) -> Solution | None:
        """Return it with at ``most`` so many peaks that are clear in its noise."""
        signals: list[Signal] = []
        for gain, signal in self._peaks(self._fitted_view, 1, sinusoids):
            if gain < _CLEAR or len(signals) == most:
                break
            signals.append(signal)
        return self.solver.fit(self.solution.plus(*signals)) if signals else None

    def prewhitened(self, most: int, uncover: bool = False) -> Iterator[Solution]:
        """Yield it with 2, 4, 8 ... ``most`` of the highest peaks in white noise.

        Several modes can pass for noise, and each gains little until all are fitted.
        With ``uncover``, the peaks include those that a quasi-periodic signal covers.
        """
        solver, trial, count = self.solver, self.solution, 2

        def view_of(solution: Solution) -> View:
            if uncover:
                solution = replace(solution, signals=tuple(solution.steady))
            return moves.white_view(solver, solution)

        view = view_of(trial) if uncover else self._white_view
        while (new := min(count, most) + len(self.solution.free) - len(trial.free)) > 0:
            found = list(islice(self._peaks(view, 3 if most == 2 else 1), new))
            if len(found) < min(new, 2) or (
                most == 2 and found[-1].gain < -WITHIN_REACH / 2
            ):
                return
            trial = solver.fit(trial.plus(*(one.signal for one in found)), wide=True)
            trial = moves.with_combinations(solver, trial)
            yield trial
            view, count = view_of(trial), 2 * count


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
