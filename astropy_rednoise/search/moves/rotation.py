"""The moves that add a star's rotation to the noise of its velocities."""

from dataclasses import replace

import numpy as np

from ...models import Rotation
from ..model.solution import Solution, better
from ..model.solver import Solver
from .noise import WITHIN_REACH, with_term


def with_rotation(solver: Solver, solution: Solution) -> Solution:
    """Add the rotation, or move its period, if the score rises."""
    if not solver.noises.rotation_periods:
        return solution
    if (found := with_term(solver, solution, Rotation)) is solution:
        return solution
    # Any rotation fits the second harmonic of a double, which must be clearly better.
    x = found.x.copy()
    x[solver.noises.places(found.terms)[Rotation][0]] -= np.log(2)
    half = solver.fit(replace(found, x=solver.noise(found).clip(x)), against=found)
    return found if found.score > half.score + WITHIN_REACH else better(solution, half)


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
