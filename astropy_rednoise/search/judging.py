"""The likelihood-ratio test of one signal, given the others."""

from dataclasses import dataclass, replace

from .band import OUTSIDE, SearchBand
from .outliers import gain_of_restoring
from .selection import add_terms
from .signals.base import Signal
from .solution import Solution
from .solver import COLUMN_PENALTY, Solver
from .trials import Trials


@dataclass(frozen=True, eq=False, kw_only=True)
class Verdict:
    """A signal's Δ ln L, and ln of the number of noise peaks that would reach it."""

    signal: Signal
    gain: float
    log_false_alarms: float
    #: The best model of the data without it.
    without: Solution


def judge(solver: Solver, band: SearchBand, solution: Solution, index: int) -> Verdict:
    """Test a signal, with the noise fitted both with and without it.

    Without it, a drift, an indicator, outliers or another signal's shape may take its
    place. It then gains only what is left, and their penalty.
    """
    series, signal = solver.series, solution.signals[index]
    without = plain = solver.refit(solution.less(index), wide=True)[0]
    gain, penalty = signal.gain(solver, plain, solution.x), 0.0
    for k in range(len(plain.signals)):
        without, more = without.signals[k].absorbing(solver, without, signal)
        penalty += more
    without, more = add_terms(solver, without)
    if signal.frequency * series.scales.span < 1:  # it must beat a drift outright
        more -= COLUMN_PENALTY * len({*solver.drift} & without.chosen - plain.chosen)
    if without is not plain:
        gain = min(gain, signal.gain(solver, without, solution.x) + penalty + more)
    if solution.extra.any():  # a false signal can make its own outliers
        gain -= gain_of_restoring(solver.regression(plain), series.y, plain.extra)

    count = _log_false_alarms(solver, band, solution, signal, gain)
    return Verdict(signal=signal, gain=gain, log_false_alarms=count, without=without)


def confirm(
    solver: Solver, band: SearchBand, solution: Solution, verdict: Verdict
) -> Verdict:
    """Take from a verdict what a substitute with no period would gain too."""
    signal = verdict.signal
    if verdict.log_false_alarms > 0 or not (
        lost := signal.gain_of_substitute(solver, verdict.without, solution.x)
    ):
        return verdict
    count = _log_false_alarms(solver, band, solution, signal, verdict.gain - lost)
    return replace(verdict, gain=verdict.gain - lost, log_false_alarms=count)


def _log_false_alarms(
    solver: Solver, band: SearchBand, solution: Solution, signal: Signal, gain: float
) -> float:
    inside = bool(band.holds(signal.frequency)) or signal.known
    weights = solver.factor(solution).diagonal ** -2.0
    trials = Trials.of(
        (band.inner if inside else band.wide).band, solver.series.t, weights
    )
    return signal.log_false_alarms(trials, gain) + (0 if inside else OUTSIDE)
