"""The likelihood-ratio test of one signal, given the others."""

from dataclasses import dataclass, replace

import numpy as np

from ..models import AR1
from . import slow
from .band import OUTSIDE, SearchBand
from .selection import add_terms
from .signals.base import Signal
from .solution import Solution
from .solver import COLUMN_PENALTY, Solver
from .trials import Trials

#: A slow signal that fails is simulated, up to this ln of the number of false alarms.
_HOPELESS = -0.7
#: Beyond this one, nothing is gained by making it fail more.
_FAILED = 1.0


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
    signal = solution.signals[index]
    without = plain = solver.refit(solution.less(index), wide=True)[0]
    gain, penalty = signal.gain(solver, plain, solution.x), 0.0
    if _log_false_alarms(solver, band, solution, signal, gain) < _FAILED:
        for k in range(len(plain.signals)):
            without, more = without.signals[k].absorbing(solver, without, signal)
            penalty += more
        without, more = add_terms(solver, without)
        penalty += more
    if without is not plain:
        if signal.frequency * solver.series.scales.span < 1:  # it must beat a drift
            drift = {*solver.drift} & without.chosen - plain.chosen
            penalty -= COLUMN_PENALTY * len(drift)
        gain = min(gain, signal.gain(solver, without, solution.x) + penalty)
    count = _log_false_alarms(solver, band, solution, signal, gain)
    return Verdict(signal=signal, gain=gain, log_false_alarms=count, without=without)


def _is_ar1(solver: Solver) -> bool:
    """Tell whether the noise is one that the simulation of slow signals covers."""
    models = [type(part.model) for part in solver.noise.space.components]
    return (
        models == [AR1]
        and solver.held is None
        and solver.series.error_covariance is None
    )


def confirm(
    solver: Solver,
    band: SearchBand,
    solution: Solution,
    verdict: Verdict,
    threshold: float,
) -> Verdict:
    """Make the costlier checks, where they could change a verdict."""
    signal, series, count = verdict.signal, solver.series, verdict.log_false_alarms
    if count < 0:
        needed = verdict.gain + count - threshold
        gain = signal.confirmed_gain(solver, verdict, solution, needed)
        count += verdict.gain - gain
        verdict = replace(verdict, gain=gain, log_false_alarms=count)
    cycles = signal.frequency * series.scales.span
    if (
        threshold < count < _HOPELESS
        and slow.CYCLES[0] <= cycles <= slow.CYCLES[1]
        and len(series) <= slow.MOST_POINTS
        and _is_ar1(solver)
        and band.holds(signal.frequency)
        and not signal.known
    ):
        # The loop judges a signal several times, among others that hardly move.
        key = (
            round(2 * cycles),
            len(solution.signals),
            solution.chosen,
            np.count_nonzero(solution.extra),
        )
        if key not in solver.simulated:
            index = solution.signals.index(signal)
            solver.simulated[key] = slow.slow_probability(
                solver, solution, index, verdict.without, slow.SHARE * np.exp(threshold)
            )
        if (chance := solver.simulated[key]) is not None:
            # It has no power where much red noise is left beside the signal.
            count = min(count, float(np.log(chance / slow.SHARE)))
            return replace(verdict, log_false_alarms=count)
    return verdict


def _log_false_alarms(
    solver: Solver, band: SearchBand, solution: Solution, signal: Signal, gain: float
) -> float:
    inside = bool(band.holds(signal.frequency)) or signal.known
    weights = solver.factor(solution).diagonal ** -2.0
    trials = Trials.of(
        (band.inner if inside else band.wide).band, solver.series.t, weights
    )
    return signal.log_false_alarms(trials, gain) + (0 if inside else OUTSIDE)
