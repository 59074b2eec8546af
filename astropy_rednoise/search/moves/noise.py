"""The moves that change a solution's noise, outliers and regressors.

Each takes a scored solution, and returns one whose score is at least as high.
"""

from dataclasses import replace

import numpy as np

from ..._typing import Array
from ..model import outliers
from ..model.noise import Term
from ..model.solution import COLUMN, SMALL_ERRORS, Solution, better, price_of
from ..model.solver import Solver, independent

#: A move is fitted only if its start loses less than this in the score.
WITHIN_REACH = 5.0
_STARTS = 16  # that are scanned for another noise


def _with_best_outliers(solver: Solver, solution: Solution) -> Solution | None:
    """Return it with the best other outliers under its covariance, if it has any."""
    regression, y = solver.regression(solution), solver.residuals(solution)
    found = outliers.choices(regression, y, solution.extra, solver.band.visits)
    trials = [solver.scored(replace(solution, extra=extra)) for extra in found]
    return better(*trials) if trials else None


def with_outliers(solver: Solver, solution: Solution) -> Solution:
    """Set outliers aside under the held covariance. Each can show another beside it."""
    while (more := _with_best_outliers(solver, solution)) and (
        more.score > solution.score + 1
    ):
        solution = more
    return solution


def choose_outliers(solver: Solver, solution: Solution) -> Solution:
    """Choose the outliers and fit the noise in turn."""
    while True:
        regression, y = solver.regression(solution), solver.residuals(solution)
        for extra in outliers.choices(
            regression, y, solution.extra, solver.band.visits
        ):
            trial = solver.fit(
                replace(solution, extra=extra), wide=not solution.extra.any()
            )
            if np.count_nonzero(extra) > outliers.FEW_OUTLIERS:
                trial = with_outliers(solver, trial)
            if trial.score > solution.score:
                break
        else:
            return solution
        if trial.score < solution.score + 1:
            return trial
        solution = trial


def _regressor_choices(solver: Solver, solution: Solution) -> list[frozenset[str]]:
    """Return its sets of columns with one indicator, or the drift's degree, changed."""
    chosen, drift = solution.chosen, frozenset(solver.drift)
    choices = [chosen ^ {name} for name in solver.optional if name not in drift]
    for degree in range(len(drift) + 1):
        choices.append((chosen - drift) | {*solver.drift[:degree]})
    return [choice for choice in choices if choice != chosen]


def _regressor_gains(solver: Solver, solution: Solution) -> dict[frozenset[str], float]:
    """Return about what each other set of columns gains, if all else stays as it is."""
    view = solver.view(replace(solution, chosen=frozenset()))

    def worth(chosen: frozenset[str]) -> float:
        if not chosen:
            return 0.0
        columns = np.column_stack([solver.optional[name] for name in chosen])
        along = view.residuals @ independent(view.regression.residuals(columns))
        return float(along @ along) / 2 - COLUMN * len(chosen)

    present = worth(solution.chosen)
    return {one: worth(one) - present for one in _regressor_choices(solver, solution)}


def choose_regressors(solver: Solver, solution: Solution) -> Solution:
    """Add and drop the terms of a drift, and the indicators."""
    for _ in range(len(solver.optional) + 1):
        before, gains = solution, _regressor_gains(solver, solution)
        for chosen in sorted(gains, key=lambda one: -gains[one])[:2]:
            if gains[chosen] > -COLUMN / 2:
                solution = better(solution, solver.fit(replace(before, chosen=chosen)))
        if solution is before:
            break
    return solution


def _without_term(solver: Solver, solution: Solution, term: Term) -> Solution:
    """Return it without a term of the noise, if that raises the score."""
    states = solver.noises.states(solution.terms, solution.x)
    gone = states.pop(term)
    terms, x = solver.noises.with_states(solution.terms, solution.x, states)
    # Its variance may be lost, or may go to any other part of the noise.
    noise = solver.noises[terms]
    heirs = [[], *([place] for place in noise.space.amplitudes), list(noise.floors)]
    starts = np.tile(x, (len(heirs), 1))
    for start, places in zip(starts, heirs, strict=True):
        start[places] = np.logaddexp(start[places], gone.log_variance)
    reach = solver.nll(solution) + price_of(term) + WITHIN_REACH
    trial, nll = solver.fit_from(
        replace(solution, terms=terms, x=x), starts, below=reach
    )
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
    if nll < before - 4 * WITHIN_REACH:  # a fit that gains much stops short
        trial = better(trial, solver.scored(solver.fit_noise(trial)))
    for other in (other for other in states if other is not term):
        trial = _without_term(solver, trial, other)
    return better(solution, trial)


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
    """Let the white noise fall below the error bars, or hold it to them again."""
    floors = solver.noise(solution).floors
    if solver.noises.held is not None or solver.series.errors is None:
        return solution
    if solution.shrunk:
        trusting = replace(solution, shrunk=frozenset())
        solution = better(solver.fit(trusting, wide=True), solution)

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
    starts = solver.unrelated_starts(solution, _STARTS)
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
    robust = choose_outliers(solver, solution)
    if np.count_nonzero(robust.extra) > np.count_nonzero(solution.extra):
        # Outliers hide weak red noise, and a bad visit passes for some.
        robust = choose_terms(solver, robust)
    return choose_regressors(solver, robust)
