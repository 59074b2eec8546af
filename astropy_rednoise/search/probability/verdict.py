"""A signal's false alarm probability, from the score with it and the score without."""

from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np

from ..model.solution import COLUMN, NOISE_TERM, Solution
from ..model.solver import Solver
from ..signals.base import Signal
from ..signals.event import EVENT_FORM
from ..signals.periodic import PeriodicCurve
from ..thresholds import CERTAIN, FEWEST_CYCLES, MARGINAL
from . import slow
from .distinct import among_distinct_trials
from .formula import log_false_alarms
from .repeats import as_repeating_box

#: A slow signal is simulated if the formula's ln N is marginal, up to this.
_HOPELESS = -0.7


@dataclass(frozen=True, eq=False, kw_only=True)
class Verdict:
    """What a signal adds to the score, and ln of the number of false alarms that do."""

    signal: Signal
    gain: float
    log_false_alarms: float
    #: The best models of the data with it and without it.
    solution: Solution
    without: Solution


def _gain(
    solver: Solver, solution: Solution, signal: Signal, without: Solution
) -> float:
    """Return the difference of the scores, less the priors that are no evidence.

    The noise is not charged for the terms or the forms of event that it needs to
    imitate the signal, nor for a drift in the place of a signal that does not repeat: a
    probability must hold for any noise.
    Nor is a planet less significant for being rare.
    """
    charged = NOISE_TERM * max(len(without.terms) - len(solution.terms), 0)
    events = max(len(without.events) - len(solution.events), 0)
    bad_points = np.count_nonzero(without.extra) - np.count_nonzero(solution.extra)
    charged += EVENT_FORM * (events + (signal.harmonics > 4 and bad_points > 1))
    if signal.frequency * solver.series.scales.span < FEWEST_CYCLES:
        charged += COLUMN * len({*solver.drift} & without.chosen - solution.chosen)
    rarity = 0 if signal.known else solver.band.log_rarity(signal.frequency)
    return solution.score - without.score - charged + rarity


def rough_false_alarms(
    solver: Solver, solution: Solution, label: int, without: Solution
) -> float:
    """Return ln N by the formula alone, for the signal that has a label."""
    signal = solution.signal(label)
    return log_false_alarms(
        solver.band, signal, _gain(solver, solution, signal, without)
    )


@dataclass(frozen=True, eq=False)
class Judge:
    """Gives verdicts on the signals of one series."""

    solver: Solver
    #: Whether slow signals are simulated in more cases, at some cost in time.
    thorough: bool = False
    #: The model in whose noise the trials are counted, if not that without the signal.
    usual: Solution | None = None
    #: A search judges a slow signal several times, among others that hardly move.
    _simulated: dict[Hashable, float] = field(default_factory=dict)

    def __call__(self, solution: Solution, label: int, without: Solution) -> Verdict:
        """Judge one signal of a solution, against the best solution without it."""
        solver, signal = self.solver, solution.signal(label)
        tested = self._as_detected(solution, signal)
        gain = _gain(solver, tested, signal, without)
        if gain < -CERTAIN:
            boxed = as_repeating_box(solver, tested, signal, without)
            gain = max(gain, _gain(solver, boxed, signal, without))
        count = log_false_alarms(solver.band, signal, gain)
        count = among_distinct_trials(solver, signal, self.usual or without, count)
        if MARGINAL < count < _HOPELESS and slow.applies(
            solver, solution, signal, self.thorough
        ):
            # The simulation has no power where much red noise is left beside the
            # signal.
            count = min(count, self._by_simulation(solution, signal, without))
        return Verdict(
            signal=signal,
            gain=gain,
            log_false_alarms=count,
            solution=solution,
            without=without,
        )

    def _as_detected(self, solution: Solution, signal: Signal) -> Solution:
        """Take from a curve those differences between filters that noise could make."""
        if not (
            isinstance(signal, PeriodicCurve) and signal.has_colour(self.solver.band)
        ):
            return solution
        shared = signal.as_detected(self.solver.view(solution.less(signal)))
        return self.solver.fit(solution.updated(shared), wide=True)

    def _by_simulation(
        self, solution: Solution, signal: Signal, without: Solution
    ) -> float:
        cycles = signal.frequency * self.solver.series.scales.span
        outliers = np.count_nonzero(solution.extra)
        key = round(2 * cycles), len(solution.signals), solution.chosen, outliers
        if key not in self._simulated:
            chance = slow.slow_probability(self.solver, solution, signal, without)
            self._simulated[key] = float(np.log(chance / slow.SHARE))
        return self._simulated[key]
