"""What is said of each signal: its elements, its origin and its notes."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...models import Rotation
from ...spectral.factor import DiagonalFactor
from ...spectral.regression import Regression
from ..aliases import window_peaks
from ..indicators import StellarRotation
from ..loop import Outcome, Search
from ..model.solution import Solution
from ..model.solver import Solver
from ..moves.swap import Rival
from ..notes import Note, rival_note
from ..probability.slow import is_slow
from ..probability.verdict import Verdict
from ..request import Request
from ..setup import Setup
from ..signals.base import Signal
from ..signals.quasiperiodic import QuasiPeriodicSignal
from ..thresholds import MARGINAL
from ..trials import log_expected, probability
from ..view import log_gain
from .families import families
from .origins import origin

AT_EDGE = Note("at the edge of the band")
_RELATED = {2: "double", 3: "triple", 1 / 2: "half", 1 / 3: "third"}
#: A slow signal is possible up to this probability, which 8% of red series reach.
_POSSIBLE = 0.27
_RIVAL_ODDS = 100  # up to which an alias is named


@dataclass(frozen=True, eq=False, kw_only=True)
class Row:
    """A signal with its elements, on the scale of the series."""

    signal: Signal
    elements: dict[str, float]
    #: The chi-square without it, and the share of that which it takes.
    chi2: float
    power: float
    fap: float
    origin: str = "candidate"
    notes: tuple[Note, ...] = ()


class Rows(NamedTuple):
    """The signals that pass, the strongest first; those outside the band; and hints.

    ``parts`` are the signals that belong to rows. ``reported`` is the solution less the
    ``surplus`` signals beyond the most that were asked for.
    """

    detected: list[Row]
    outside: list[Row]
    possible: list[Row]
    parts: list[Signal]
    reported: Solution
    surplus: list[Signal]
    #: The best signal that has no row.
    rejected: Verdict | None


def found_in_band(solution: Solution, request: Request, span: float) -> list[Signal]:
    """Return the signals that were found, and may have rows."""
    (low, high), signals = request.reported, families(solution, span).independent
    return [s for s in signals if not s.known and low <= s.frequency <= high]


def _surplus(solver: Solver, solution: Solution, request: Request) -> list[Signal]:
    """Return the signals beyond ``max_peaks``, by falling chi-square in the noise."""
    factor = solver.factor(replace(solution, signals=()))

    def chi2(signal: Signal) -> float:
        if signal.in_covariance:  # it has no fixed curve
            return np.inf
        curve = solver.curve(signal)[:, None]
        return float(np.sum(factor.whiten(curve - curve.mean()) ** 2))

    found = found_in_band(solution, request, solver.series.scales.span)
    return sorted(found, key=chi2, reverse=True)[request.max_peaks :]


def measured(solver: Solver, verdict: Verdict) -> Row:
    """Return the row of a signal, given the others of its solution."""
    signal, solution = verdict.signal, verdict.solution
    view = solver.view(solution, without=signal)
    elements = signal.elements(view.regression, view.series)
    if isinstance(signal, QuasiPeriodicSignal):
        covariance = solver.covariances(solution)[signal.label]
        elements["period_error"] = signal.period_error(covariance)
    else:
        frequency_error = solver.errors(solution).frequency_error(signal)
        elements["period_error"] = frequency_error / signal.frequency**2
        elements |= signal.timing(solver.errors(solution).of(signal))
    return Row(
        signal=signal,
        elements=elements,
        chi2=view.chi2,
        power=1 - solver.view(solution).chi2 / view.chi2,
        fap=elements.get("fap", probability(verdict.log_false_alarms)),
    )


def _period_notes(setup: Setup, signal: Signal, rival: Rival | None) -> list[Note]:
    series, band = setup.visits.series, setup.request.band
    frequency, span = signal.frequency, series.scales.span
    notes = []
    if signal.known:
        again = ", fitted again as it did not fit" * (not signal.held)
        notes.append(Note(f"known period{again}"))
    notes += signal.notes(series)
    # The default band has no edge at its slow end, since a fit may go on.
    edges = [band.maximum] + [band.minimum] * bool(
        setup.request.reported[0] * span >= 1.01
    )
    if frequency * span < 1:
        notes.append(Note("period beyond the span, so the elements are uncertain"))
    elif not (signal.known or band.minimum <= frequency <= band.maximum):
        notes.append(Note("outside the default band"))
    elif not signal.known and np.abs(np.array(edges) - frequency).min() * span < 0.5:
        notes.append(AT_EDGE)
    if rival and rival.log_odds < np.log(_RIVAL_ODDS):
        ratio = frequency / rival.frequency
        what = next(
            (
                name
                for times, name in _RELATED.items()
                if abs(ratio / times - 1) < min(0.01, 1 / (frequency * span))
            ),
            "alias",
        )
        notes.append(rival_note(what, 1 / rival.frequency, np.exp(rival.log_odds)))
    return notes


def strongest_first(verdicts: list[Verdict], light_curve: bool) -> list[Verdict]:
    if light_curve:  # where a tiny sharp wiggle can be the most significant
        return sorted(verdicts, key=lambda one: -one.signal.rms)
    return sorted(verdicts, key=lambda one: round(one.log_false_alarms, 3))


def rows_of(setup: Setup, search: Search, outcome: Outcome) -> Rows:
    request, solver, solution = setup.request, search.solver, outcome.solution
    window = window_peaks(setup.visits.series, request.day)
    family = families(solution, solver.series.scales.span)
    surplus = _surplus(solver, solution, request)
    reported = solution.less(
        *(one for own in surplus for one in (own, *family.side_peaks[own.label]))
    )
    parts = [signal for signal in family.parts if signal.label in reported.labels]
    listed = [signal for signal in family.independent if signal not in surplus]
    verdicts = [verdict for verdict in outcome.verdicts if verdict.signal in listed]
    rotation = setup.rotation
    if state := solver.noises.states(solution.terms, solution.x).get(Rotation):
        rotation = StellarRotation(float(np.exp(state.log_tau)), "", True)
    rows, outside, (low, high) = [], [], request.reported
    for verdict in strongest_first(verdicts, request.light_curve):
        row, signal = measured(solver, verdict), verdict.signal
        if not (signal.known or low <= signal.frequency <= high):
            outside.append(row)
            continue
        source, notes = origin(
            solver,
            solution,
            verdict,
            setup.indicators,
            rotation=rotation,
            window=window,
            day=request.day,
        )
        notes += _period_notes(setup, signal, outcome.rivals.get(signal.label))
        notes += _side_peak_notes(family.side_peaks[signal.label])
        if row.fap > np.exp(MARGINAL) and not signal.known:
            notes.append(Note("marginal: assess would test it under other noise"))
        rows.append(replace(row, origin=source, notes=tuple(notes)))
    others = [one for one in outcome.verdicts if one.signal in surplus[:1]]
    rejected = min(
        others or outcome.failed, key=lambda one: one.log_false_alarms, default=None
    )
    possible = _possible(setup, search, outcome)
    return Rows(rows, outside, possible, parts, reported, surplus, rejected)


def _side_peak_notes(side_peaks: list[Signal]) -> list[Note]:
    if not side_peaks:
        return []
    periods = ", ".join(f"{1 / one.frequency:.5g}" for one in side_peaks)
    return [Note("with side peaks or overtones at {periods}")(periods=periods)]


def _possible(setup: Setup, search: Search, outcome: Outcome) -> list[Row]:
    """Return the best slow signal that failed, if white noise would pass it."""
    solver, series = search.solver, search.solver.series
    slow = [one for one in outcome.failed if is_slow(solver, one.signal)]
    verdict = min(slow, key=lambda one: one.log_false_alarms, default=None)
    if not verdict or not search.threshold < verdict.log_false_alarms < log_expected(
        _POSSIBLE
    ):
        return []
    signal, (low, high) = verdict.signal, setup.request.reported
    cycles = signal.frequency * series.scales.span
    if not low <= signal.frequency <= high:
        return []
    errors = np.zeros(len(series)) if series.errors is None else series.errors
    left = series.y - outcome.solution.curve(series) - signal.curve(series)
    white = DiagonalFactor(np.sqrt(left.var() / 2 + errors**2 + outcome.solution.extra))
    regression = Regression(
        series.t, white, solver.design(replace(outcome.solution, chosen=frozenset()))
    )
    both = Regression(
        series.t, white, np.column_stack([regression.design, signal.curve(series)])
    )
    y = series.y[:, None]
    gain = float(log_gain(regression, 1 - both.chi2(y)[0] / regression.chi2(y)[0]))
    if solver.band.inner.log_false_alarms(signal.frequency, gain) > search.threshold:
        return []
    row = measured(solver, verdict)
    reason = Note(
        "white noise would pass it, but red noise can mimic {cycles:.1f} cycles"
    )
    notes = reason(cycles=cycles), *_period_notes(setup, signal, None)
    return [replace(row, origin=signal.origin or "candidate", notes=notes)]
