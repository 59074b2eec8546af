"""From a search in bins to one fit of every point."""

from dataclasses import replace
from itertools import chain

import numpy as np
from astropy.stats import mad_std

from .loop import Outcome, Search
from .model.solution import Solution, better
from .model.solver import Solver
from .moves.edit import Edit, tried
from .moves.events import with_events
from .moves.noise import with_outliers, with_term
from .moves.swap import reshaped
from .probability.repeats import shows_rarely
from .probability.verdict import Verdict
from .thresholds import CERTAIN, FEW_OUTLIERS, NOTABLE_GAIN, POOR_FIT


def _start(solver: Solver, binned: Solver, solution: Solution) -> Solution:
    """Return a solution of the bins, with the white noise of single points."""
    x, floors = solution.x.copy(), list(solver.noise(solution).floors)
    x[floors] += np.log(len(solver.series) / len(binned.series))
    # The bins may show no white noise at all, and then many points would seem wild.
    bends = np.diff(solver.residuals(solution), 2) / np.sqrt(6)
    x[floors] = np.maximum(x[floors], 2 * np.log(mad_std(bends) + 1e-300))
    # An outlier that spoilt a bin is found again among its points.
    return replace(
        solution, x=solver.noise(solution).clip(x), extra=0 * solver.series.t
    )


def _verdict(search: Search, solution: Solution, label: int) -> Verdict:
    """Judge a signal beside the events that only points show: its rival has them."""
    solution = with_events(search.solver, solution)
    return search.verdict(solution, label, solution)


def _faster_signal(
    search: Search, solution: Solution, fastest: float
) -> Verdict | None:
    """Return a signal that passes, and that the bins may have smoothed away."""
    views, sharp, extra = [search.solver.view(solution)], [], solution.extra
    # An eclipse that lasts for a bin or two was left as runs of outliers.
    if np.count_nonzero(extra[1:] * extra[:-1]) > FEW_OUTLIERS:
        views.append(search.solver.view(replace(solution, extra=0 * extra)))
    offers = (kind.propose(view) for view in views for kind in search.kinds)
    for one in chain.from_iterable(offers):
        if one.signal.in_covariance:  # a periodogram understates what it gains
            is_promising = one.gain > -2.5 * NOTABLE_GAIN
            top = one.signal.frequency
        else:
            is_promising = one.gain > -0.5 * NOTABLE_GAIN
            top = one.signal.frequency * one.signal.harmonics
        if is_promising and top > fastest:
            sharp.append(one)
    for _, signal in sorted(sharp, key=lambda one: -one.gain)[:2]:
        trial = tried(search.solver, solution, Edit([signal]))
        if trial.score > solution.score - NOTABLE_GAIN:
            verdict = _verdict(search, trial, trial.signals[-1].label)
            if not search.fails(verdict):
                return verdict
    return None


def on_every_point(search: Search, binned: Solver, outcome: Outcome) -> Outcome:
    """Fit the outcome of a search in bins to the points of another search.

    A signal that is not certain, or that shows rarely, is judged again. Any that only
    the points can show is added.
    """
    solver, verdicts = search.solver, []
    failed: list[Verdict] = []
    solution = solver.scored(_start(solver, binned, outcome.solution))
    rare = [s.label for s in outcome.solution.free if shows_rarely(binned.curve(s))]
    # The bins blunted these, and the points at their edges would seem wild.
    for label in rare + [event.label for event in solution.events]:
        solution = reshaped(solver, solver.scored(solution, steps=20), label)
    solution = with_outliers(solver, solver.fit(with_outliers(solver, solution)))
    if solver.view(solution).whiteness < POOR_FIT:  # the bins hid some brief noise
        unused = [term for term in solver.noises.optional if term not in solution.terms]
        for term in unused[:1]:
            solution = solver.fit(
                with_outliers(solver, with_term(solver, solution, term))
            )
    if solver.view(solution).whiteness < POOR_FIT:  # or they smoothed the events
        again = with_events(solver, solver.scored(solution.less(*solution.events)))
        if again.events:
            solution = better(solution, solver.fit(again, wide=True))
    for mode in sorted(solution.modes, key=lambda mode: -mode.rms)[:3]:
        solution = reshaped(solver, solution, mode.label)
    for verdict in outcome.verdicts:
        if verdict.signal.label in rare or verdict.log_false_alarms > CERTAIN:
            verdict = _verdict(search, solution, verdict.signal.label)
            solution = verdict.solution
        if search.fails(verdict):
            solution, failed = verdict.without, [*failed, verdict]
        else:
            verdicts.append(verdict)
    while search.room(solution) > 0 and (
        found := _faster_signal(search, solution, binned.band.grid[-1] / 2)
    ):
        search.progress(found.signal.frequency)
        solution, verdicts = found.solution, [*verdicts, found]

    def carried(other: Solution) -> Solution:
        start = replace(_start(solver, binned, other), extra=solution.extra)
        return solver.scored(start)

    verdicts = [
        replace(one, signal=solution.signal(one.signal.label), solution=solution)
        for one in verdicts
    ]
    for one in outcome.failed:
        own = carried(one.solution)
        failed.append(replace(one, signal=own.signal(one.signal.label), solution=own))
    return Outcome(solution, verdicts, failed, outcome.rivals)
