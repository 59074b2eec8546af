"""The moves that add a star's rotation to the noise of its velocities."""

import numpy as np

from ...models import Rotation
from ..model.solution import Solution, better
from ..model.solver import Solver
from ..signals.base import Signal
from .noise import with_term


def with_rotation(
    solver: Solver, solution: Solution, like: Signal | None = None
) -> Solution:
    """Add the rotation, or move its period, if the score rises.

    To be ``like`` a signal, it needs a harmonic there or at an alias.
    """
    if not solver.noises.rotation_periods:
        return solution
    (low, high), shifts = solver.noises.rotation_periods, solver.band.main_shifts
    periods = np.exp(np.arange(np.log(low), np.log(high), 0.06))  # its line is narrow
    if like:
        lines = np.abs(like.frequency + np.r_[0, shifts, -shifts]) + 1e-300
        periods = np.outer([1, 2, 3], 1 / lines).ravel()
        periods = periods[(low < periods) & (periods < high)]
    return with_term(solver, solution, Rotation, periods) if len(periods) else solution


def with_rotation_for_crowds(solver: Solver, solution: Solution) -> Solution:
    """Let a rotation take the place of signals whose periods lie close together."""
    crowd = [
        one
        for one in solution.modes
        if not one.known
        and sum(abs(one.frequency / s.frequency - 1) < 0.15 for s in solution.modes) > 1
    ]
    if not (crowd and solver.noises.rotation_periods):
        return solution
    rest = solver.fit(solution.less(*crowd), wide=True)
    return better(solution, with_rotation(solver, rest))
