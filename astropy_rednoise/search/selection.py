"""Choosing a solution's drift, regressors, outliers and error scales, by Δ ln L."""

from dataclasses import replace

import numpy as np

from .._typing import Array
from ..models._smooth import Smooth, VerySmooth
from . import outliers
from .signals.base import Signal
from .solution import Solution
from .solver import COLUMN_PENALTY, Solver, independent

# Error bars count as too large only on this Δ ln L, since signals can fit the scatter.
_SHRINK_PENALTY = 6.0
#: The share of their penalty that columns must gain before the noise is fitted again.
_PROMISING = 0.55


def choose_error_scales(solver: Solver, solution: Solution) -> Solution:
    """Let the white noise fall below the error bars where the data demand it."""
    if solver.held is not None:
        return solution
    given = replace(solution, shrunk=frozenset())
    bounds = solver.lower(given)
    below, solution = np.flatnonzero(solution.x < bounds), given
    if len(below):
        solution = replace(given, shrunk=frozenset(below.tolist()))
        given = replace(given, x=np.maximum(given.x, bounds))
        given = solver.refit(given, wide=True)[0]
        loss = solver.nll(given) - solver.nll(solution)
        solution = given if loss <= _SHRINK_PENALTY * len(below) ** 0.5 else solution
    bounds = solver.lower(solution)
    pressed = np.flatnonzero(
        (solution.x <= bounds + 1e-6) & (bounds > solver.noise.lower)
    )
    if not len(pressed):
        return solution
    freed = replace(solution, shrunk=solution.shrunk | {*pressed.tolist()})
    freed, gain = solver.refit(freed, wide=True)
    return freed if gain > _SHRINK_PENALTY * len(pressed) ** 0.5 else solution


def _best_columns(solver: Solver, solution: Solution) -> Solution:
    """Add the drift term or the regressor that gains most over its penalty."""
    regression, best, most = solver.regression(solution), solution, 0.0
    left = regression.residuals(solver.series.y[:, None])[:, 0]
    offers = [solver.drift[: k + 1] for k in range(len(solver.drift))]
    offers += [(name,) for name in solver.optional if name not in solver.drift]
    for names in filter(None, (frozenset(offer) - solution.chosen for offer in offers)):
        columns, penalty = solver.columns(names), COLUMN_PENALTY * len(names)
        basis = independent(regression.residuals(columns))
        if np.sum((left @ basis) ** 2) / 2 > _PROMISING * penalty:
            gain, x = solver.column_gain(solution, columns)
            if gain - penalty > most:
                best = replace(solution, x=x, chosen=solution.chosen | names)
                most = gain - penalty
    return best


def add_terms(solver: Solver, solution: Solution) -> tuple[Solution, float]:
    """Add the columns and outliers that gain more than their penalty; return that."""
    y, penalty = solver.series.y, 0.0
    for _ in range(len(solver.optional) + 3):
        regression = solver.regression(solution)
        found = outliers.extra_variance(regression, y, solution.extra)
        if solver.visits is not None and not found[solution.extra == 0].any():
            found = outliers.worst_visit(regression, y, solver.visits)
            # A miss within a curve's amplitude may be the curve's own fault.
            found *= found > np.ptp(solution.curve(solver.series)) ** 2 / 4
        fresh = (found > 0) & (solution.extra == 0)
        if fresh.any() and np.mean(fresh | (solution.extra > 0)) <= outliers.MOST:
            penalty += outliers.penalty(len(y)) * fresh.sum()
            solution = replace(solution, extra=np.where(fresh, found, solution.extra))
            solution = solver.refit(solution, wide=len(y) < 1000)[0]
        elif (larger := _best_columns(solver, solution)) is not solution:
            penalty += COLUMN_PENALTY * len(larger.chosen - solution.chosen)
            solution = larger
        else:
            break
    return solution, penalty


def _drop_terms(solver: Solver, solution: Solution) -> Solution:
    """Drop the columns and outliers that are no longer needed."""
    for name in sorted(solution.chosen, reverse=True):
        if name in solver.drift[:-1] and solver.drift[-1] in solution.chosen:
            continue
        without = replace(solution, chosen=solution.chosen - {name})
        if solver.chi2(without) - solver.chi2(solution) < 8 * COLUMN_PENALTY:
            without, column = solver.refit(without)[0], solver.optional[name][:, None]
            if solver.column_gain(without, column, solution.x)[0] < COLUMN_PENALTY:
                solution = without
    if solution.extra.any():
        regression, y = solver.regression(solution), solver.series.y
        found = outliers.extra_variance(regression, y, solution.extra)
        still_outliers = replace(solution, extra=found * (solution.extra > 0))
        solution = solver.refit(still_outliers)[0]
    return solution


def fit_all(solver: Solver, solution: Solution) -> Solution:
    """Fit everything, and decide afresh on the columns and the outliers."""
    solution = solver.converge(solution)
    decided = add_terms(solver, _drop_terms(solver, solution))[0]
    same = np.array_equal(decided.extra > 0, solution.extra > 0)
    return (
        decided
        if same and decided.chosen == solution.chosen
        else solver.converge(decided)
    )


def _smooth_starts(solver: Solver) -> list[Array]:
    """Return starts in which a smooth term has nearly all of the variance.

    Beside so little white noise, few of the usual starts come near its time scale.
    """
    noise, series = solver.noise, solver.series
    space = noise.space
    if not space.components or not isinstance(
        space.components[-1].model, (Smooth, VerySmooth)
    ):
        return []
    taus = np.log(np.geomspace(series.scales.spacing, series.scales.span / 4, 10))
    x = np.full((len(taus), len(noise.lower)), np.log(np.var(np.diff(series.y, 2)) / 6))
    *others, last = space.amplitudes
    shapes = len(space.ranges) - len(space.amplitudes)
    x[:, :shapes], x[:, others], x[:, last] = taus[2], x[:, others] - 1, 0
    x[:, shapes - 1] = taus
    return [x]


def fit_noise(solver: Solver) -> Solution:
    """Fit the noise from scratch, with no signal."""
    solution = Solution(signals=[], x=np.zeros(0), extra=np.zeros(len(solver.series)))
    if solver.held is not None:
        return replace(solution, x=solver.held)
    count = 1 + (len(solver.starts) > 16)
    starts = np.vstack([solver.starts, *_smooth_starts(solver)])
    return choose_error_scales(solver, solver.fit_from(solution, starts, count)[0])


def first_solution(
    solver: Solver, known: list[Signal], noise: Solution | None = None
) -> Solution:
    """Return the solution with only the known signals, from any ``noise`` fit."""
    solution = solver.polished(replace(noise or fit_noise(solver), signals=known))[0]
    return fit_all(solver, solution) if known else add_terms(solver, solution)[0]
