"""Whether a signal repeats, or is a few unrelated events.

An event may be a box, which an eclipse's smooth terms follow only at a high price. So
against events, a period is given that shape too, as a transit has it.
"""

from dataclasses import replace
from itertools import product

import numpy as np
from scipy.special import logsumexp

from ..._blocks import chunks
from ..._typing import Array
from ..model.solution import Solution
from ..model.solver import Solver
from ..signals.base import LOG_RANGE, Signal
from ..thresholds import CERTAIN
from ..view import View

#: In units of the spacing of the times: the shifts of a mid-time or of the duration.
_SHIFTS = np.linspace(-1, 1, 9)
#: An edge is sharp, or it lasts as long as an exposure or a bin.
_EDGES = 1e-6, 1.0


def shows_rarely(curve: Array) -> bool:
    """Tell whether a few outliers could hold most of a curve's variance."""
    squares = np.sort((curve - np.median(curve)) ** 2)[::-1]
    return bool(squares[: min(len(curve) // 5, 50)].sum() > 0.8 * squares.sum())


def recurs(solver: Solver, solution: Solution, signal: Signal, events: int) -> bool:
    """Tell whether a signal is certain even if its best cycles are so many events."""
    t, curve = solver.series.t, solver.curve(signal)
    curve = curve - np.median(curve)
    white = solver.factor(solution).whiten(curve[:, None])[:, 0]
    cycles = np.rint(signal.frequency * (t - t[np.abs(curve).argmax()]))
    gains = np.bincount(np.unique(cycles, return_inverse=True)[1], white**2 / 2)
    # A third of this would do, were the period known and the noise not fitted again.
    return bool(np.sort(gains)[::-1][events:].sum() > -3 * CERTAIN)


def _summed_gain(view: View, runs: list[Array], cycles: int) -> float:
    """Return ln of the evidence for boxes near the runs, per prior of the frequency.

    A box that lies elsewhere would only add to it.
    """
    t, spacing = view.series.t, view.series.scales.spacing
    shifts, step = spacing * _SHIFTS, spacing * (_SHIFTS[1] - _SHIFTS[0])
    firsts, lasts = ((run[0] + run[-1]) / 2 + shifts for run in (runs[0], runs[-1]))
    durations = np.median([*map(np.ptp, runs)]) + spacing + shifts
    grid = np.array(list(product(firsts, lasts, durations[durations > 0], _EDGES)))
    gains = []
    for part in chunks(len(grid), 128):
        first, last, duration, edge = grid[part].T
        period = (last - first) / cycles
        distance = np.abs((t[:, None] - first + period / 2) % period - period / 2)
        boxes = np.clip(0.5 + (duration / 2 - distance) / (edge * spacing), 0, 1)
        white = view.regression.residuals(boxes)
        taken = (view.residuals @ white) ** 2 / (np.sum(white**2, axis=0) + 1e-300)
        # The cell in frequency, in phase and in ln of the duration.
        cell = step / (cycles * period**2) * step / period * step / duration
        gains.append((taken - np.log1p(taken)) / 2 + np.log(cell))
    ranges = len(_EDGES) * np.log(len(t)) * LOG_RANGE  # of the duration and the depth
    return float(logsumexp(np.concatenate(gains)) - np.log(ranges))


def as_repeating_box(
    solver: Solver, solution: Solution, signal: Signal, without: Solution
) -> Solution:
    """Tie the events that stand for a signal to its period, if there are several."""
    series, others = solver.series, {one.label for one in solution.events}
    events = [one for one in without.events if one.label not in others]
    sizes = [np.abs(one.curve(series)) for one in events if one.outline != "step"]
    runs = sorted((series.t[size >= size.max() / 2] for size in sizes), key=min)
    cycles = round((runs[-1][0] - runs[0][0]) * signal.frequency) if runs else 0
    if cycles < 1 or signal.known:
        return solution
    rest = solver.scored(without.less(*events))
    gain = _summed_gain(solver.view(rest), runs, cycles)
    prior = Signal.prior(signal, solver.band).log_density
    return replace(rest, score=rest.score + gain + prior)
