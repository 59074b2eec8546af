"""The moves that change a solution's noise, outliers and regressors.

Each takes a scored solution, and returns one whose score is at least as high.
"""

from dataclasses import replace

import numpy as np

from ..._typing import Array
from ...models import Rotation
from ..model import outliers
from ..model.noise import Term
from ..model.solution import COLUMN, SMALL_ERRORS, Solution, better, price_of
from ..model.solver import Solver
from ..signals.base import Signal
from ..thresholds import NOTABLE_GAIN


def with_outliers(solver: Solver, solution: Solution, refit: bool = False) -> Solution:
    """Set outliers aside, and ``refit`` the noise or hold it. Each can show another."""
    while True:
        regression, y = solver.regression(solution), solver.residuals(solution)
        before, wide = solution, not solution.extra.any()
        for extra in outliers.choices(regression, y, before.extra, solver.band.visits):
            trial = replace(before, extra=extra)
            trial = solver.fit(trial, wide) if refit else solver.scored(trial)
            if (solution := better(solution, trial)) is trial and refit:
                break
        if solution.score <= before.score + 1:
            return solution


def choose_regressors(solver: Solver, solution: Solution) -> Solution:
    """Add and drop the terms of a drift, and the indicators."""
    while True:
        choices, before = solver.other_regressors(solution), solution
        trials = [solver.scored(replace(before, chosen=chosen)) for chosen in choices]
        for trial in sorted(trials, key=lambda one: -one.score)[:2]:
            if trial.score > before.score - COLUMN / 2:
                solution = better(solution, solver.fit(trial))
        if solution is before:
            return solution


def _without_term(solver: Solver, solution: Solution, term: Term) -> Solution:
    """Return it without a term of the noise, if that raises the score."""
    terms, starts = solver.noises.starts_without(term, solution.terms, solution.x)
    reach = solver.nll(solution) + price_of(term) + NOTABLE_GAIN
    trial = replace(solution, terms=terms, x=starts[0])
    trial, nll = solver.fit_from(trial, starts, below=reach)
    return better(solution, solver.scored(trial)) if nll < reach else solution


def with_term(
    solver: Solver, solution: Solution, term: Term, periods: Array | None = None
) -> Solution:
    """Return it with one more term of the noise, if that raises the score.

    The term may take the place of another.
    """
    noises, states = solver.noises, solver.noises.states(solution.terms, solution.x)
    terms, starts, may_replace = noises.starts_with(
        term, solution.terms, solution.x, solver.band.visits, periods
    )
    trial, before = replace(solution, terms=terms, x=starts[0]), solver.nll(solution)
    reach = before + (len(solver.series) ** 0.5 / 2 if may_replace else 0)
    trial, nll = solver.fit_from(trial, starts, below=reach)
    if not nll < before - (0 if states else price_of(term) / 2):
        return solution
    trial = solver.scored(trial, steps=3)
    if nll < before - 4 * NOTABLE_GAIN:  # a fit that gains much stops short
        trial = better(trial, solver.scored(solver.fit_noise(trial)))
    for other in (other for other in states if other is not term):
        trial = _without_term(solver, trial, other)
    return better(solution, trial)


def with_rotation(
    solver: Solver, solution: Solution, like: Signal | None = None
) -> Solution:
    """Add a rotation, or move its period: anywhere, or to be ``like`` a signal."""
    lines = None
    if like and solver.noises.rotation_periods:
        shifts = solver.band.main_shifts
        lines = np.abs(like.frequency + np.r_[0, shifts, -shifts])
    periods = solver.noises.rotation_starts(lines)
    return with_term(solver, solution, Rotation, periods) if len(periods) else solution


def choose_terms(solver: Solver, solution: Solution) -> Solution:
    """Drop and add the optional terms of the noise."""
    tried = solution.terms
    for term in tried:
        solution = _without_term(solver, solution, term)
    optional = solver.noises.optional
    for rank, term in enumerate(optional):
        # A term is tried only if the next rougher one, or a smoother one, is needed.
        is_next = rank == 0 or {*solution.terms} & {*optional[rank - 1 :]}
        if term not in tried and is_next:
            solution = with_term(solver, solution, term)
    return solution


def choose_error_scales(solver: Solver, solution: Solution) -> Solution:
    """Let the white noise fall below the error bars."""
    floors = solver.noise(solution).floors
    if solver.noises.held is not None or solver.series.errors is None:
        return solution
    pressed = {
        group
        for group, (place, given) in enumerate(floors.items())
        if abs(solution.x[place] - given) < 1e-6
    }
    if not pressed - solution.shrunk:
        return solution
    freed = replace(solution, shrunk=solution.shrunk | pressed)
    freed = solver.scored(solver.fit_noise(freed, deficit=SMALL_ERRORS))
    if freed.score < solution.score - SMALL_ERRORS * (len(pressed) ** 0.5 - 0.2):
        return solution
    return better(solution, solver.fit(freed, wide=True))


def restarted(solver: Solver, solution: Solution) -> Solution:
    """Fit the noise from an unrelated start: a brief and a slow one can both fit."""
    noise = solver.noise(solution)
    if solver.noises.held is not None:
        return solution
    starts = solver.unrelated_starts(solution)
    # The optional terms get new starts by being dropped and added.
    firsts = [own[0] for own in solver.noises.places(solution.terms).values()]
    shapes = min(firsts, default=len(noise.space.ranges) - len(noise.space.amplitudes))
    is_far = np.abs(starts - solution.x)[:, :shapes].max(axis=1, initial=0) > 2
    if not is_far.any():
        return solution
    trial = solver.fit_from(solution, starts[is_far])[0]
    return better(solution, solver.scored(trial, steps=3))


def choose_noise(solver: Solver, solution: Solution) -> Solution:
    """Make each of the moves."""
    solution = choose_terms(solver, restarted(solver, solution))
    solution = choose_error_scales(solver, solution)
    robust = with_outliers(solver, solution, refit=True)
    if np.count_nonzero(robust.extra) > np.count_nonzero(solution.extra):
        robust = choose_terms(solver, robust)  # outliers hide weak red noise
    return choose_regressors(solver, robust)
