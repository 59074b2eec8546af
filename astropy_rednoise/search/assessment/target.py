"""The signal that is assessed, in a solution with the others that were found."""

from typing import NamedTuple

import numpy as np

from ..loop import Outcome, Search
from ..model.solution import Solution
from ..moves.swap import reshaped
from ..notes import Note
from ..report.rows import strongest_first
from ..setup import Setup
from ..signals.base import Signal, near_line, strongest_order
from ..view import highest, resolved, sinusoid_gains

#: The data exclude a period that loses so much ln L, which is four standard deviations.
_EXCLUDED = 8.0
#: Times cannot well tell frequencies apart whose sinusoids are so closely correlated.
_ALIKE = 0.7


class Claim(NamedTuple):
    """A frequency that is asked about, and how far rounding may have moved it."""

    frequency: float
    rounding: float


class Target(NamedTuple):
    solution: Solution
    label: int
    notes: tuple[Note, ...] = ()
    #: Whether the data exclude the claimed period, in favour of this signal's.
    is_excluded: bool = False


def _added(search: Search, solution: Solution, frequency: float) -> Target:
    """Add a signal at the peak that is nearest to a frequency, within 1/span."""
    solver, span = search.solver, search.solver.series.scales.span
    view = solver.view(solution)
    grid = frequency + np.linspace(-1, 1, 41) / span
    low, high = solver.band.limits
    grid = grid[view.resolves(grid) & (grid >= low) & (grid <= high)]
    grid = grid if len(grid) else np.array([frequency])
    gains = sinusoid_gains(view.regression, view.series.y, grid)
    peaks = grid[highest(gains, len(grid))]
    nearest = float(peaks[np.abs(peaks - frequency).argmin()])
    solution = solution.plus(search.kinds[0](nearest).refitted(view).signal)
    label = solution.signals[-1].label
    solution = reshaped(solver, solver.fit(solution, wide=True), label)
    return Target(solution, label)


def _strongest(setup: Setup, search: Search, outcome: Outcome) -> Target:
    low, high = setup.request.reported
    found = [
        verdict
        for verdict in strongest_first(outcome.verdicts, setup.request.light_curve)
        if not verdict.signal.known and low <= verdict.signal.frequency <= high
    ]
    if found:
        return Target(outcome.solution, found[0].signal.label)
    best = min(outcome.failed, key=lambda one: one.log_false_alarms, default=None)
    band = search.solver.band
    if best and band.holds(best.signal.frequency):
        return Target(best.solution, best.signal.label)
    view = search.solver.view(outcome.solution)
    may_be_added = band.holds(band.grid) & view.resolves(band.grid)
    counts = np.where(may_be_added, band.log_false_alarms(view.gains), np.inf)
    return _added(search, outcome.solution, float(band.grid[counts.argmin()]))


def _checked(search: Search, target: Target, claim: Claim) -> Target:
    """Mark a target whose own period fits far better than the claimed one."""
    signal, span = (
        target.solution.signal(target.label),
        search.solver.series.scales.span,
    )
    distance = abs(signal.frequency - claim.frequency) - claim.rounding
    if distance < (signal.line_width(span) if signal.in_covariance else 0):
        return target
    view = search.solver.view(target.solution, without=signal)
    steps = np.linspace(-1, 1, 3 + int(min(20 * claim.rounding * span, 2000)))
    grid = np.r_[signal.frequency, claim.frequency + claim.rounding * steps]
    gains = sinusoid_gains(
        view.regression, view.series.y, strongest_order(signal) * grid
    )
    return target._replace(is_excluded=bool(gains[0] - gains[1:].max() > _EXCLUDED))


def _is_alias(search: Search, signal: Signal, frequency: float) -> bool:
    series, band = search.solver.series, search.solver.band
    beat = np.exp(2j * np.pi * (frequency - signal.frequency) * series.t)
    aliases = band.aliases(signal.frequency).tolist()
    return abs(beat.mean()) > _ALIKE or not resolved(
        frequency, aliases, series.scales.span
    )


def target_of(
    setup: Setup, search: Search, outcome: Outcome, claim: Claim | None
) -> Target:
    """Return the signal that a claim stands for, or with none the strongest."""
    if claim is None:
        return _strongest(setup, search, outcome)
    solution, span = outcome.solution, search.solver.series.scales.span
    frequency, asked = claim.frequency, 1 / claim.frequency
    reach = max(1 / span, claim.rounding)

    for signal in sorted(solution.free, key=lambda s: abs(s.frequency - frequency)):
        width = signal.line_width(span) if signal.in_covariance else 0
        if abs(signal.frequency - frequency) < max(reach, width):
            return _checked(search, Target(solution, signal.label), claim)
    for line in solution.combinations:
        if abs(line.frequency - frequency) < reach:
            parents = [1 / s.frequency for s in solution.free if line.multiple_of(s)]
            note = Note(
                "This is a combination frequency of the modes at {periods}, and no "
                "mode of its own."
            )(periods=" and ".join(f"{p:.6g}" for p in parents))
            target = _added(search, solution.less(line), line.frequency)
            return target._replace(notes=(note,))
    strongest = sorted(solution.free, key=lambda signal: -signal.rms)
    for signal in strongest:
        is_faster = frequency > 1.5 * signal.frequency
        if is_faster and near_line(signal, frequency, span / 2):
            note = Note(
                "The period {asked:.6g} is a harmonic of this one, so the whole signal "
                "is assessed."
            )
            return Target(solution, signal.label, (note(asked=asked),))
        is_double = abs(signal.frequency / 2 - frequency) < reach / 2
        if is_double and setup.request.light_curve and not signal.in_covariance:
            note = Note(
                "The period {asked:.6g} is the double of this one, as is the orbit of "
                "a binary whose two minima look alike. That signal is assessed."
            )
            return Target(solution, signal.label, (note(asked=asked),))
    for signal in strongest:
        if not signal.in_covariance and _is_alias(search, signal, frequency):
            note = Note(
                "The period {asked:.6g} is an alias of this one, which is assessed."
            )
            target = Target(solution, signal.label, (note(asked=asked),))
            return _checked(search, target, claim)
    return _checked(search, _added(search, solution, frequency), claim)
