"""The moves that change a solution's noise, outliers and regressors.

Each takes a scored solution, and returns one whose score is at least as high.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._typing import Array
from ..model import outliers
from ..model.noise import Term, TermState
from ..model.solution import COLUMN, NOISE_TERM, SMALL_ERRORS, Solution
from ..model.solver import Solver, independent

#: A move is fitted only if its start loses less than this in the score.
_WITHIN_REACH = 3.0
_TIME_SCALES = 7  # that are scanned for a new term
_STARTS = 16  # that are scanned for another noise
_ROUNDS = 6


def better(*solutions: Solution) -> Solution:
    """Return the one of the highest score; of equals, the first."""
    return max(solutions, key=lambda solution: solution.score)


def _bad_points(solver: Solver, solution: Solution) -> list[Array]:
    regression, y = solver.regression(solution), solver.residuals(solution)
    return outliers.bad_points(regression, y, solution.extra)


def _outlier_choices(solver: Solver, solution: Solution) -> Iterator[Array]:
    """Yield new variances for the outliers, if they differ from the present ones."""
    choices = _bad_points(solver, solution)
    if (visits := solver.band.visits) is not None:
        regression, y = solver.regression(solution), solver.residuals(solution)
        choices += outliers.bad_visits(regression, y, solution.extra, visits)
    seen = [solution.extra]
    for extra in choices:
        if not any(np.all((extra <= 4 * old) & (old <= 4 * extra)) for old in seen):
            seen.append(extra)
            yield extra


def choose_outliers(solver: Solver, solution: Solution) -> Solution:
    """Choose the outliers and fit the noise in turn."""
    for _ in range(_ROUNDS):
        for extra in _outlier_choices(solver, solution):
            trial = solver.scored(replace(solution, extra=extra))
            # Each outlier that is set aside can show another beside it.
            for _ in range(_ROUNDS if np.count_nonzero(extra) > _ROUNDS else 0):
                choices = _bad_points(solver, trial)
                if np.array_equal(choices[0], choices[1]):
                    choices.pop()
                again = better(
                    *(solver.scored(replace(trial, extra=one)) for one in choices)
                )
                if again.score < trial.score + 1:
                    break
                trial = again
            trial = solver.fit(trial, wide=not solution.extra.any())
            if trial.score > solution.score:
                break
        else:
            return solution
        solution, gain = trial, trial.score - solution.score
        if gain < 1:
            break
    return solution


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
    reach = solver.nll(solution) + NOISE_TERM + 2 * _WITHIN_REACH
    trial, nll = solver.fit_from(
        replace(solution, terms=terms, x=x), starts, below=reach
    )
    return better(solution, solver.scored(trial)) if nll < reach else solution


def _with_term(solver: Solver, solution: Solution, term: Term) -> Solution:
    """Return it with one more term of the noise, if that raises the score.

    The term may take the place of another.
    """
    noises, scales = solver.noises, solver.series.scales
    states = noises.states(solution.terms, solution.x)
    noise = solver.noise(solution)
    red, white = list(noise.space.amplitudes), list(noise.floors)
    # It starts with a part of the white noise, or of a red noise that is as brief.
    times = solver.series.t
    if (visits := solver.band.visits) is not None and states:
        times = times[np.unique(visits, return_index=True)[1]]
    shortest = max(float(np.median(np.diff(times))), scales.spacing)
    is_brief = len(states) == len(red) and all(
        state.log_tau < np.log(shortest) for state in states.values()
    )
    brief = white + red if is_brief else white
    levels = list(solution.x[red]) if is_brief else []
    if white:  # a typical point's: what suits the worst instrument swamps the best
        levels.append(np.median(solution.x[white][solver.series.groups]))
    donors = [(brief, 0.3, max(levels) - 1.5)] if brief else []
    # Or it starts beside the red noise, or in its place.
    may_replace = bool(red) and not (states and is_brief)
    if may_replace:
        total = np.logaddexp.reduce(solution.x[red])
        donors += [(red, 0.3, total), (red, 3, total), (red, 8, total)]
    starts = []
    taus = np.geomspace(shortest, scales.span / 4, _TIME_SCALES)
    # Where the times are clustered, a noise may last only as long as a cluster.
    within_cluster = max(float(np.quantile(np.diff(times), 0.2)), scales.resolution)
    if red and within_cluster < shortest / 10:
        taus = np.r_[np.sqrt(within_cluster * shortest), taus]
    for tau in taus:
        for places, loss, log_variance in donors:
            x = solution.x.copy()
            x[places] -= loss
            new = noises.states(solution.terms, x)
            new[term] = TermState(np.log(tau), log_variance)
            terms, x = noises.with_states(solution.terms, x, new)
            starts.append(x)

    if len(states) < len(red):  # the base may have to change its part altogether
        starts += list(noises[terms].candidates(_STARTS))
    trial, before = replace(solution, terms=terms, x=starts[0]), solver.nll(solution)
    reach = before + (len(solver.series) ** 0.5 / 2 if may_replace else 0)
    trial, nll = solver.fit_from(trial, np.array(starts), below=reach)
    if not nll < before - (0 if states else NOISE_TERM / 2):
        return solution
    trial = solver.scored(trial, steps=3)
    for other in states:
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
            solution = _with_term(solver, solution, term)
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
    starts = noise.candidates(_STARTS)
    # The optional terms get new starts by being dropped and added.
    shapes = len(noise.space.ranges) - len(noise.space.amplitudes) - len(solution.terms)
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
