"""A signal's false alarm probability, from the score with it and the score without.

Noise reaches a Bayes factor B exactly 1/B times as often as signals from the prior do.
Their prior is flat in ln of their variance over a range R, and ln B rises with that
logarithm at a slope s; so they reach each ln B about 1/(R s) of the time. The expected
number of false alarms is then

    N = exp(-gain) / (R s),

where the gain is the difference of the scores. In a known noise s is the signal's
Δ ln L, z, and for a sinusoid this is the formula of Baluev (2008, MNRAS 385, 1279). But
red noise can grow to follow a slow signal, so s is at most about its number of cycles.
"""

from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np

from ..band import FEWEST_CYCLES, SearchBand
from ..model.solution import COLUMN, NOISE_TERM, Solution
from ..model.solver import Solver
from ..signals.base import LOG_RANGE, Signal
from ..signals.periodic import PeriodicCurve
from . import slow

#: The distinct trials are counted where ln N lies between the middle two of these. The
#: count fades out towards the ends, where it would change no verdict.
_MARGINAL = np.log([1e-6, 1e-4, 0.7, 1.5])
#: A slow signal is simulated if the formula's ln N lies between these.
_SIMULATED = np.log(1e-3), -0.7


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

    The noise is not charged for the terms that it needs to imitate the signal, nor for
    a drift in the place of a signal that does not repeat: a probability must hold for
    any noise. Nor is a planet less significant for being rare.
    """
    charged = NOISE_TERM * max(len(without.terms) - len(solution.terms), 0)
    if signal.frequency * solver.series.scales.span < FEWEST_CYCLES:
        charged += COLUMN * len({*solver.drift} & without.chosen - solution.chosen)
    rarity = 0 if signal.known else solver.band.log_rarity(signal.frequency)
    return solution.score - without.score - charged + rarity


def slope_at(z: float, cycles: float) -> float:
    """Return s for a signal of some cycles, whose Δ ln L is z."""
    return min(1 + z, 1.5 * max(cycles, 1))


def log_false_alarms(solver: Solver, signal: Signal, gain: float) -> float:
    """Return ln N for a signal that adds ``gain`` to the score."""
    trials = 1 if signal.known else solver.band.wide.at(signal.frequency)
    # The gain is z, less the Occam factors of the amplitude and of the frequency.
    target, power = gain + np.log(LOG_RANGE * trials), 1 if signal.held else 1.5
    z = 1.0
    for _ in range(4):
        z = max(target + power * np.log1p(z), 0)
    if signal.known:
        return float(-gain - np.log(LOG_RANGE * (1 + z)))
    slope = slope_at(z, signal.frequency * solver.series.scales.span)
    return float(-gain - np.log(LOG_RANGE * slope))


def among_distinct_trials(band: SearchBand, count: float) -> float:
    """Return ln N, with a light curve's peak and its aliases counted as one trial."""
    weight = np.interp(count, _MARGINAL, [0, 1, 1, 0])
    if not (band.light_curve and weight):
        return count
    return float(count + weight * np.log(band.distinct_share))


def rough_false_alarms(
    solver: Solver, solution: Solution, label: int, without: Solution
) -> float:
    """Return ln N by the formula alone, for the signal that has a label."""
    signal = solution.signal(label)
    return log_false_alarms(solver, signal, _gain(solver, solution, signal, without))


@dataclass(frozen=True, eq=False)
class Judge:
    """Gives verdicts on the signals of one series."""

    solver: Solver
    #: Whether slow signals are simulated in more cases, at some cost in time.
    thorough: bool = False
    #: A search judges a slow signal several times, among others that hardly move.
    _simulated: dict[Hashable, float] = field(default_factory=dict)

    def __call__(self, solution: Solution, label: int, without: Solution) -> Verdict:
        """Judge one signal of a solution, against the best solution without it."""
        solver, signal = self.solver, solution.signal(label)
        tested = self._as_detected(solution, signal)
        gain = _gain(solver, tested, signal, without)
        count = log_false_alarms(solver, signal, gain)
        if not signal.known:
            count = among_distinct_trials(solver.band, count)
        if _SIMULATED[0] < count < _SIMULATED[1] and slow.applies(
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
