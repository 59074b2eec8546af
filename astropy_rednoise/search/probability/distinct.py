"""How many of a light curve's trials are distinct, at its own times.

The formula counts every high peak of the noise. But on sparse times they come together:
a peak has aliases, and a few points that happen to scatter widely make many peaks. So
series are drawn from the fitted noise, with a fixed seed, and each one's best signal is
held against the formula (Gross & Vitells 2010, EPJC 70, 525).
"""

from dataclasses import replace

import numpy as np

from ..band import SearchBand, nightly
from ..model.solution import Solution
from ..model.solver import Solver
from ..signals.base import Signal
from ..signals.periodic import PeriodicCurve
from ..thresholds import FEW_CYCLES
from .formula import log_false_alarms

#: The stronger half of so many draws gives the share to a third.
_DRAWS = 16
#: The share holds at the second of these values of the formula's ln N, as the draws
#: reach it. It rises to 1 at the first, as a higher peak stands out from its aliases;
#: and at the last, where it would change no verdict.
_MARGINAL = np.log([1e-7, 2.5, 3.5])


def _count_in_noise(solver: Solver, noise: Solution, fast: SearchBand) -> float:
    """Return the false alarms that the formula expects above the best fast signal."""
    without = solver.fit(noise)
    for _, signal in PeriodicCurve.propose(replace(solver.view(without), band=fast)):
        trial = without.plus(signal)
        can_follow = solver.could_follow(signal, without)
        trial = solver.fit(trial) if can_follow else solver.scored(trial, steps=3)
        gain = trial.score - without.score
        return float(np.exp(min(log_false_alarms(solver.band, signal, gain), 50)))
    return np.inf


def distinct_share(solver: Solver, without: Solution) -> float:
    """Return the true number of false alarms over the formula's, in a model's noise."""
    band, noise = solver.band, replace(without, signals=())
    shares = solver.distinct_shares
    if noise.terms not in shares:
        slowest = FEW_CYCLES / solver.series.scales.span
        fast = replace(band, limits=(slowest, band.limits[1]))
        draws = solver.factor(noise).simulate(_DRAWS, np.random.default_rng(0))
        counts = [_count_in_noise(solver.with_values(y), noise, fast) for y in draws.T]
        # The counts are exponential, with the share for their rate.
        total = np.minimum(counts, np.sort(counts)[_DRAWS // 2 - 1]).sum()
        shares[noise.terms] = float(np.clip(_DRAWS // 2 / total, 0.03, 1))
    return shares[noise.terms]


def among_distinct_trials(
    solver: Solver, signal: Signal, without: Solution, count: float
) -> float:
    """Return ln N, with a light curve's peak and its aliases counted as one trial.

    A steady cadence has no aliases in its band. And what makes a slow peak is red noise
    whose form is uncertain, which draws from one fit of it would leave out.
    """
    band, weight = solver.band, np.interp(count, _MARGINAL, [0, 1, 0])
    is_fast = signal.frequency * solver.series.scales.span > FEW_CYCLES
    was_sought = signal.normal_prior and is_fast and not signal.known
    is_steady = band.nyquist < np.inf or (
        band.cadence and not nightly(solver.series, band.day)
    )
    if is_steady or not (weight and was_sought and band.light_curve):
        return count
    return float(count + weight * np.log(distinct_share(solver, without)))
