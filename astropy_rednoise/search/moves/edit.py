"""A change to a model's signals, and its trial."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._typing import Array
from ..model.solution import Solution
from ..model.solver import Solver
from ..signals.base import Signal
from ..thresholds import CLEAR_GAIN, NOTABLE_GAIN
from .noise import with_outliers


@dataclass(frozen=True, eq=False)
class Edit:
    """Add these signals. One with a label takes the place of the model's own."""

    add: Sequence[Signal]
    #: The variances of other outliers, which the signals need.
    outliers: Array | None = None

    def applied(self, solver: Solver, solution: Solution) -> Solution:
        """Return the changed model, with the outliers that it may explain restored."""
        trial = solution
        for signal in self.add:
            if signal.label:
                trial = trial.swapped(signal, solver.series.scales.span)
            else:
                trial = trial.plus(signal)
        if self.outliers is not None:
            return replace(trial, extra=self.outliers)
        change = solver.residuals(solution) - solver.residuals(trial)
        return replace(trial, extra=unexplained(solver, solution, change))


def unexplained(solver: Solver, solution: Solution, curve: Array) -> Array:
    """Return the outliers' variances, less those that a new curve may account for."""
    if not (extra := solution.extra).any():
        return extra
    # At an outlier, this is the curve less what the other points predict of it.
    miss = (
        extra * solver.factor(solution).solve(curve[:, None] - np.median(curve))[:, 0]
    )
    return np.where(np.abs(miss) > np.sqrt(extra) / 3, 0, extra)


def tried(solver: Solver, solution: Solution, edit: Edit) -> Solution:
    """Score an edit under the held covariance, and fit the noise only if it matters.

    It does for an edit that is slow, dominant, marginal or a part of the covariance.
    """
    trial = edit.applied(solver, solution)
    restores = not np.array_equal(trial.extra, solution.extra)
    is_large = any(solver.is_large(signal, solution) for signal in edit.add)
    if not (is_large or restores):
        trial = solver.scored(trial, steps=3)
        is_marginal = -CLEAR_GAIN < trial.score - solution.score < NOTABLE_GAIN
        matters = any(solver.could_follow(signal, solution) for signal in edit.add)
        return solver.fit(trial) if is_marginal and matters else trial
    trial = solver.fit(solver.scored(trial), wide=True, against=solution)
    return with_outliers(solver, trial, refit=True) if restores else trial
