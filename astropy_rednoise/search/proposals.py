"""New signals to try, from the residuals under the fitted noise and under white."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..spectral.factor import DiagonalFactor
from ..spectral.regression import Regression
from .band import SearchBand
from .signals.base import Signal
from .slow import CYCLES
from .solution import Solution
from .solver import Solver
from .view import View, best

#: Of so many peaks in white noise the best few are fitted, if ln of the number of
#: false alarms is below the last.
_PEAKS, _FITTED, _PROMISING = 20, 3, 2.0


def proposals(
    solver: Solver, kinds: tuple[type[Signal], ...], solution: Solution, fitted: View
) -> list[Solution]:
    """Return the solution with each new signal in turn, the sharp ones first."""
    trials: list[Solution] = []
    for base, view in _views(solver, solution, fitted):
        for signal in (new for kind in kinds for new in kind.propose(view)):
            kept = replace(base, extra=solution.extra) if signal.smooth else base
            if view is fitted or signal.shows_in(fitted):
                trials = _with_trial(trials, kept.plus(signal), view.series.scales.span)
    return sorted(trials, key=lambda trial: trial.signals[-1].smooth)


def short_period(
    solver: Solver,
    band: SearchBand,
    kind: type[Signal],
    solution: Solution,
    limit: float,
) -> list[Signal]:
    """Return the best signal of many cycles in white noise, if it passes a limit."""
    view = _white_view(solver, band, solution, solution.chosen)
    found = [view.fit(kind(peak)) for peak in _promising(view, CYCLES[1])]
    return best([one for one in found if one.log_false_alarms < limit])


def _views(
    solver: Solver, solution: Solution, fitted: View
) -> Iterator[tuple[Solution, View]]:
    """Yield the views in which to look, each with the solution to extend.

    The fitted noise can absorb a strong signal, and take a periastron for outliers, so
    white noise follows it. A curved drift can absorb a long period, and goes next.
    """
    yield solution, fitted
    choices = [solution.chosen]
    if solution.chosen & {*solver.drift[-1:]}:
        choices.append(solution.chosen - {*solver.drift})
    for chosen in choices:
        base = replace(solution, extra=0 * solution.extra, chosen=chosen)
        view = _white_view(solver, fitted.band, solution, chosen)
        # The first signal is always sought, as is one that outliers may stand for.
        if not solution.signals or solution.extra.any() or _promising(view):
            yield base, view


def _promising(view: View, slowest: float = 0) -> list[float]:
    """Return the highest few peaks of enough cycles, unless the first is hopeless."""
    peaks = view.rough_peaks(_PEAKS)
    peaks = peaks[peaks * view.series.scales.span > slowest][:_FITTED].tolist()
    return peaks if peaks and view.rough_false_alarms(peaks[0]) < _PROMISING else []


def _white_view(
    solver: Solver, band: SearchBand, solution: Solution, chosen: frozenset[str]
) -> View:
    """Return the residuals as if they were white, with the columns ``chosen``."""
    series, design = solver.series, solver.design(solution)
    left = series.y - solution.curve(series)
    scatter = np.var(left - design @ (design.T @ left))
    errors = np.zeros(len(series)) if series.errors is None else series.errors
    white = DiagonalFactor(np.sqrt(scatter / 2 + errors**2))
    design = solver.design(replace(solution, chosen=chosen))
    regression = Regression(series.t, white, design)
    return View(replace(series, y=left), regression, solution.signals, band)


def _with_trial(trials: list[Solution], trial: Solution, span: float) -> list[Solution]:
    """Add a proposal, unless it is an earlier one over again.

    At the same period a richer shape is new beside a simpler one, and beside a fit
    that has outliers, since those may be its sharpest feature. Another number of
    harmonics takes the earlier one's place, which the noise had partly absorbed.
    """
    new = trial.signals[-1]
    for earlier in trials:
        old = earlier.signals[-1]
        if abs(new.frequency - old.frequency) >= old.line_width(span):
            continue
        if type(new) is type(old) and new.harmonics != old.harmonics:
            return [trial if other is earlier else other for other in trials]
        restored = earlier.extra.any() and not trial.extra.any()
        richer = new.penalty > (0 if restored else old.penalty)
        alike = len(new.coordinates) == len(old.coordinates)
        if alike and not richer and new.harmonics <= old.harmonics:
            return trials
    return [*trials, trial]
