"""The signal that is assessed, in a solution with the others that were found."""

from typing import NamedTuple

import numpy as np

from ..loop import Outcome, Search
from ..model.solution import Solution
from ..moves.swap import reshaped
from ..notes import Note
from ..report.rows import strongest_first
from ..setup import Setup
from ..signals.base import Signal, near_line
from ..view import highest, resolved, sinusoid_gains

#: A peak is looked for within so many cycles per span of the period that is asked for.
_REACH = 1.0
_PART = Note(
    "The period {asked:.6g} is a harmonic of this one, so the whole signal is assessed."
)
_ALIAS = Note(
    "This period is an alias of {period:.6g}, which fits better. That signal is fitted "
    "beside it, so only what it leaves is assessed."
)


class Target(NamedTuple):
    solution: Solution
    label: int
    notes: tuple[Note, ...] = ()


def _added(search: Search, solution: Solution, frequency: float) -> Target:
    """Add a signal at the peak that is nearest to a frequency."""
    solver, span = search.solver, search.solver.series.scales.span
    view = solver.view(solution)
    grid = frequency + np.linspace(-_REACH, _REACH, 41) / span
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


def target_of(
    setup: Setup, search: Search, outcome: Outcome, frequency: float | None
) -> Target:
    """Return the signal at a frequency, or with none the strongest."""
    if frequency is None:
        return _strongest(setup, search, outcome)
    band, span = search.solver.band, search.solver.series.scales.span

    def is_at_it(signal: Signal) -> bool:
        is_broad = signal in solution.quasiperiodic
        reach = signal.line_width(span) if is_broad else _REACH / span
        return abs(signal.frequency - frequency) < reach

    solution = outcome.solution
    by_distance = sorted(solution.free, key=lambda s: abs(s.frequency - frequency))
    for signal in filter(is_at_it, by_distance):
        return Target(solution, signal.label)
    for signal in solution.free:
        is_harmonic = frequency > 1.5 * signal.frequency
        if is_harmonic and near_line(signal, frequency, span / 2):
            return Target(solution, signal.label, (_PART(asked=1 / frequency),))
    notes = tuple(
        _ALIAS(period=1 / signal.frequency)
        for signal in solution.modes
        if not resolved(frequency, band.aliases(signal.frequency).tolist(), span)
    )
    return _added(search, solution, frequency)._replace(notes=notes)
